"""From a file, or from flags, to a valid Config."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pydantic import BaseModel, ValidationError

from rigwatch.daemon.config.errors import explain
from rigwatch.daemon.config.like import LikeError, expand, likes, without_repeats
from rigwatch.daemon.config.toml_file import read_toml, refuse
from rigwatch.drivers.errors import InputError

if TYPE_CHECKING:
    from rigwatch.daemon.config.root import Config

log = logging.getLogger(__name__)

Table = TypeVar("Table", bound=BaseModel)

_OUTPUTS = ("mqtt", "influxdb", "notice", "web")


def load_config(path: Path, *, outputs: bool = True) -> "Config":
    """Without its `outputs`, a command needs no right to read their secrets."""
    # It brings every driver and sink's table with it, which flags alone do not need.
    from rigwatch.daemon.config.root import Config

    given = {key: value for key, value in read_toml(path).items() if outputs or key not in _OUTPUTS}
    try:
        data = expand(given)
        config = Config.model_validate(data, context={"folder": path.absolute().parent})
    except LikeError as error:
        refuse(path, [error.args])
    except ValidationError as error:
        refuse(path, without_repeats(given, explain(error, Config, data)))
    if problems := list(config.problems()):
        refuse(path, without_repeats(given, problems))
    for what, name, like in likes(given):
        if what == "machine" and (read := _channels(config, name)) & _channels(config, str(like)):
            log.warning(
                "%s: machine.%s reads sensors of %s, on the source %s. Give it its own `source` "
                "or `sender`, or its sensors their own `channel`",
                *(path, name, like, min(read)[0]),
            )
    return config


def _channels(config: "Config", machine: str) -> set[tuple[str, str]]:
    """Each with its input. A machine with no sensor tables reads them all."""
    if not (table := config.machine[machine]).has_waveform:
        return {(config.source_of(machine), spec.setup) for spec in table.machine(machine).overall}
    return {
        (each.name, channel)
        for each in config.inputs_of(machine)
        for channel in [str(s.channel or key) for key, s in each.table.sensor.items()] or [""]
    }


def from_flags(model: type[Table], data: Mapping[str, object], flags: Mapping[str, str]) -> Table:
    """Flags pass the same checks as a config's keys. `flags` names the flag behind each key."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        lines = (
            f"{next((flag for k, flag in flags.items() if key.startswith(k)), key)}: {problem}"
            for key, problem in explain(error, model, data)
        )
        raise InputError("\n".join(lines)) from None
