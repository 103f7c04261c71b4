"""Whose past recordings they are: which machine's, and which of its sensors'."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.inputs import Input
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.config.root import Config
from rigwatch.drivers.block import Channel
from rigwatch.drivers.errors import InputError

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
        tables = [config.machine[name] for name in names]
        tables += [each.table for inputs in self._inputs.values() for each in inputs]
        if order and not any(map(self._is_ordered, tables)):
            lists = dict.fromkeys(",".join(table.sensor) for table in tables if table.sensor)
            fix = f"in the files' order: {' or '.join(lists)}" if lists else "in the config first"
            raise InputError(f"--sensors: name each of a machine's or a device's once, {fix}")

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
        return [Owner(name, self._input_in(path, name)) for name in machines]

    def table_of(self, owner: Owner) -> MachineTable:
        """With only the sensors that the file holds."""
        return owner.input.table if owner.input else self._config.machine[owner.machine]

    def feed(self, owner: Owner, channels: Sequence[Channel]) -> Feed:
        """A file of several devices' sensors has them by name, or else in the config's order."""
        table = self.table_of(owner)
        origin, order = owner.input.origin if owner.input else None, list(table.sensor)
        columns: Mapping[str, int | str] = {name: name for name in order}
        if self._is_ordered(table):
            columns = _in_order(self._order, channels)
        elif owner.input:
            return Feed(owner.machine, table, origin=origin)
        elif not {each.name for each in channels} >= columns.keys():
            columns = _in_order(order, channels)
        sensors = {k: s.model_copy(update={"channel": columns[k]}) for k, s in table.sensor.items()}
        return Feed(owner.machine, table.model_copy(update={"sensor": sensors}), origin=origin)

    def _is_ordered(self, table: MachineTable) -> bool:
        """Whether the user's order is of its sensors. A folder may hold other machines too."""
        return bool(self._order) and sorted(self._order) == sorted(table.sensor)

    def _input_in(self, path: Path, machine: str) -> Input | None:
        inputs = self._inputs[machine]
        if len(inputs) == 1:
            return inputs[0]
        if self._is_ordered(self._config.machine[machine]):
            return None
        names = {each.sender or each.source_name: each for each in inputs}
        named = _named_in(path, {s: each for each in inputs for s in each.table.sensor} | names)
        return named or next((each for each in inputs if self._is_ordered(each.table)), None)


def _in_order(sensors: Sequence[str], channels: Sequence[Channel]) -> dict[str, int]:
    signals = [each.number for each in channels if not each.aside]
    if len(signals) != len(sensors):
        raise InputError(
            f"it has {len(signals)} channels for the sensors {', '.join(sensors)}. "
            "Put a sensor's or a sender's name in the path of its own files"
        )
    return dict(zip(sensors, signals, strict=True))


def _named_in(path: Path, by_name: Mapping[str, Named]) -> Named | None:
    """The longest name that stands as a word, so that pump-1 is not found in pump-12."""
    text = path.as_posix().casefold()
    for name in sorted(by_name, key=len, reverse=True):
        word = re.escape(name.casefold())
        if name.casefold() in text and re.search(rf"(?<![^\W_]){word}(?![^\W_])", text):
            return by_name[name]
    return None
