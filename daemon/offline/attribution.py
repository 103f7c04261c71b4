"""Whose past recordings they are: which machine's, and which of its sensors'."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.inputs import Input
from rigwatch.daemon.config.root import Config
from rigwatch.drivers.block import Channel
from rigwatch.drivers.errors import InputError, suggest

Named = TypeVar("Named")


@dataclass(frozen=True, slots=True)
class Owner:
    """With no `input`, the file holds all the sensors of a machine that has several inputs."""

    machine: str
    input: Input | None


class Attribution:
    """`machine` and `order` are what the user has said: the one machine, and a file's sensors."""

    def __init__(self, config: Config, machine: str | None, order: Sequence[str]) -> None:
        self._config, self._order = config, order
        names = [machine] if machine else list(config.machine)
        self._inputs = {name: found for name in names if (found := config.inputs_of(name))}
        for name in self._inputs if order else ():
            sensors = config.machine[name].sensor
            for sensor in (each for each in order if each not in sensors):
                raise InputError(f'--sensors: {name} has no "{sensor}". {suggest(sensor, sensors)}')
            if sorted(order) != sorted(sensors):
                raise InputError(f"--sensors: name each of {name}'s once: {', '.join(sensors)}")

    def owners(self, path: Path) -> list[Owner]:
        """By the names in a path. Raises InputError if they do not tell."""
        machines = list(self._inputs)
        places = {tuple(each.name for each in inputs) for inputs in self._inputs.values()}
        if len(places) > 1:
            by_name = {name: {name} for name in machines}
            for name, inputs in self._inputs.items():
                for each in inputs:
                    by_name.setdefault(each.sender or each.source_name, set()).add(name)
            named = _named_in(path, {name: name for name in machines}) or _named_in(
                path, {key: min(names) for key, names in by_name.items() if len(names) == 1}
            )
            if named is None:
                raise InputError("its path names no machine. Give --machine")
            machines = [named]
        return [Owner(name, self._input_in(path, self._inputs[name])) for name in machines]

    def feed(self, owner: Owner, channels: Sequence[Channel]) -> Feed:
        """A file of all the sensors has them by name, or else in the config's order."""
        if owner.input:
            return Feed(owner.machine, owner.input.table, origin=owner.input.origin)
        table, names = self._config.machine[owner.machine], [each.name for each in channels]
        signals = [each.number for each in channels if not each.aside]
        columns: Mapping[str, int | str] = {name: name for name in table.sensor}
        if self._order or not set(names) >= columns.keys():
            if len(signals) != len(table.sensor):
                raise InputError(
                    f"it has {len(signals)} channels, and {owner.machine} has {len(table.sensor)} "
                    "sensors. Put a sensor's or a sender's name in the path of its own files"
                )
            columns = dict(zip(self._order or table.sensor, signals, strict=True))
        sensors = {k: s.model_copy(update={"channel": columns[k]}) for k, s in table.sensor.items()}
        return Feed(owner.machine, table.model_copy(update={"sensor": sensors}))

    def _input_in(self, path: Path, inputs: Sequence[Input]) -> Input | None:
        if self._order:
            return None
        if len(inputs) == 1:
            return inputs[0]
        names = {each.sender or each.source_name: each for each in inputs}
        return _named_in(path, {s: each for each in inputs for s in each.table.sensor} | names)


def _named_in(path: Path, by_name: Mapping[str, Named]) -> Named | None:
    """The longest name that stands as a word, so that pump-1 is not found in pump-12."""
    text = path.as_posix().casefold()
    for name in sorted(by_name, key=len, reverse=True):
        word = re.escape(name.casefold())
        if name.casefold() in text and re.search(rf"(?<![^\W_]){word}(?![^\W_])", text):
            return by_name[name]
    return None
