"""What a file's single values, such as `fs` or `Header.Unit`, say of the arrays near them."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from rigwatch.drivers.files.formats.labels import (
    FASTEST_SHAFT_HZ,
    SURELY_SECONDS,
    is_unit,
    names_rate,
    names_rpm,
    names_scale,
    names_step,
    names_unit,
    seconds_per,
    split_unit,
    stated_rpm,
    unit_of,
    words,
)
from rigwatch.drivers.files.formats.recording import Statement, not_a_time_record
from rigwatch.drivers.files.formats.text.cells import number
from rigwatch.drivers.files.formats.timeline import rate_from_step
from rigwatch.drivers.units import known_unit

Single: TypeAlias = float | str
Meaning = TypeVar("Meaning")

# One called just `speed` is in rpm only within these. Under them it may be in Hz or km/h.
_PLAIN_RPM = (200.0, 100_000.0)
_NOT_A_SHAFTS = re.compile(r"\b(baud|bus|can|link|port|serial|spi|clock|sampl\w*|sound|wind)\b")
# `Channel_1_Header` describes `Channel_1_Data`.
_PART = re.compile(r"(?i)(?<=.)[ _](header|info|meta(data)?|data|values|samples)$")
_NUMBERED = re.compile(r"(.*)_(\d+)")
_LISTED_SENSOR = re.compile(r"(?i)(?:(.*)\.)?(?:sensors|channels|columns|axes)_(\d+)")
_NAME = re.compile(r"((signal|channel|column) )?names?|columns|channels|axes")
_MEASURE = re.compile(r"\s*([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s*([^\d\s]\S{0,9})?\s*")
# Under these names a factor is never one that the values already include.
_TO_APPLY = re.compile(r"(?i)(.*\.)?(scale_factor|unit_transformation\.factor)(_\d+)?")
_OF_AXIS = re.compile(r"(?i)(^|\.)(x[ _]?(values|axis)|abscissa)")


@dataclass(frozen=True, slots=True)
class Description:
    """Of one channel. `own_unit` is false where the unit is stated for several arrays at once."""

    name: str | None
    unit: str | None
    own_unit: bool
    rate_hz: float | None
    factor: float | None
    offset: float
    missing: float | None


@dataclass(frozen=True, slots=True)
class _Said:
    """`about` are the arrays that share the most of its path, and `depth` is how much that is."""

    path: str
    key: str
    value: Single
    about: tuple[str, ...]
    depth: int
    own: bool
    place: int | None


class Descriptions:
    """A value describes the arrays nearest to it. In a list, each describes one channel."""

    def __init__(self, singles: Mapping[str, Single], widths: Mapping[str, int]) -> None:
        """`widths` has each array's count of channels."""
        self._singles, self._widths = singles, widths
        steps = {path: _steps(path) for path in widths}
        self._said = [_placed(path, value, steps, singles) for path, value in singles.items()]
        self._by_array: dict[str, list[_Said]] = {path: [] for path in widths}
        for said in sorted(self._said, key=lambda said: -said.depth):
            for path in said.about:
                self._by_array[path].append(said)
        axes = (s.value for s in self._said if _OF_AXIS.search(s.path) and _is_unit_key(s))
        self._axis_unit = next((str(unit) for unit in axes), None)
        if (self._axis_unit or "").lower() == "hz":
            raise not_a_time_record("a spectrum")

    def of(self, path: str, channel: int, *, whole_numbers: bool) -> Description:
        """`channel` counts from 0. A plain `scale` is applied only to whole numbers."""
        near = [s for s in self._by_array[path] if self._fits(s, path, channel)]
        own = [said for said in near if not _OF_AXIS.search(said.path)]
        unit = next((said for said in own if _unit(said)), None)
        scales = (
            s for s in own if names_scale(s.key) and (whole_numbers or _TO_APPLY.match(s.path))
        )
        factor = _first([*scales], lambda said: plain_number(said.value))
        alone = self._widths[path] == 1
        named = [s for s in own if s.place or (alone and len(s.about) == 1 and s.depth)]
        return Description(
            _first(named, lambda s: _text(s) if _NAME.fullmatch(words(s.key)) else None),
            _unit(unit) if unit else None,
            bool(unit and (unit.own or unit.place)),
            _first([*near, *self._said], self._rate_hz),
            None if factor == 1 else factor,
            _first(own, lambda s: _number_of(s, r"(^|\.)(add_|unit_transformation\.)offset$")) or 0,
            _first(own, lambda s: _number_of(s, r"\.(_FillValue|missing_value)$")),
        )

    def speed_rpm(self, paths: Sequence[str]) -> tuple[float | None, list[str]]:
        """The one speed of these arrays, or else a note that there are several."""
        near = self._about(paths)
        speeds = [*speeds_rpm((said.key, said.value) for said in near)]
        if not speeds and any(names_rate(s.key) or s.key == "dt" for s in self._said):
            turns = (plain_number(s.value) for s in near if s.key.lower() == "rate")
            speeds = [("rate", 60 * hz) for hz in turns if hz and 0 < hz < FASTEST_SHAFT_HZ]
        return stated_rpm(speeds)

    def statements(self, paths: Sequence[str]) -> list[Statement]:
        """For the proof of the reading. A shaft's `rate` is no statement of the sample rate."""
        return [
            _statement(said)
            for said in self._about(paths)
            if said.key.lower() != "rate" and not _OF_AXIS.search(said.path)
        ]

    def nearest(self, path: str) -> list[Statement]:
        """What is stated of one array, the nearest first."""
        return [_statement(s) for s in self._by_array.get(path, ()) if self._fits(s, path, 0)]

    def _about(self, paths: Sequence[str]) -> list[_Said]:
        wanted = set(paths)
        return [said for said in self._said if not wanted.isdisjoint(said.about)]

    def _fits(self, said: _Said, path: str, channel: int) -> bool:
        if said.place is None:
            return True
        before, _, after = said.path.rpartition(f"_{said.place}")
        # A list may leave out the time, or any other array that is no signal.
        for arrays in (said.about, [p for p in said.about if self._widths[p] > 1], [path]):
            count = sum(self._widths[each] for each in arrays)
            last, beyond = (f"{before}_{n}{after}" in self._singles for n in (count, count + 1))
            if last and not beyond and path in arrays:
                earlier = sum(self._widths[each] for each in arrays[: arrays.index(path)])
                return said.place == earlier + channel + 1
        return False

    def _rate_hz(self, said: _Said) -> float | None:
        return stated_rate_hz(said.key, said.value, self._axis_unit)


def stated_rate_hz(key: str, value: Single, time_unit: str | None = None) -> float | None:
    """What a rate or a step gives, also as text with its unit."""
    if not (size := plain_number(value)) or size < 0:
        return None
    unit = _after_number(value) or split_unit(key)[1] or words(key).rpartition(" ")[2]
    if names_rate(key) and not seconds_per(unit):
        # Nobody means 25,600 Hz as a fraction.
        grouped = re.match(r"\s*[1-9]\d?,\d{3}\b", str(value))
        return size * (1e3 if unit.lower() in ("khz", "ks/s", "ksps") or grouped else 1)
    if names_rate(key) or names_step(key):
        tick_s = seconds_per(unit) or seconds_per(time_unit)
        sure = tick_s or size < SURELY_SECONDS or key.lower() == "dt"
        return rate_from_step(size * (tick_s or 1)) if sure else None
    return size if key.lower() == "rate" and size >= FASTEST_SHAFT_HZ else None


def speeds_rpm(stated: Iterable[tuple[str, object]]) -> Iterator[tuple[str, float]]:
    """Each named value that is a shaft's speed, also where it is written as text."""
    for key, value in stated:
        if (
            not isinstance(value, int | float | str)
            or not (size := plain_number(value))
            or size < 0
        ):
            continue
        unit, name = _after_number(value), words(key)
        plain = name.endswith(("speed", "drehzahl")) and not _NOT_A_SHAFTS.search(name)
        in_rpm = known_unit(unit) == "rpm" if unit else _PLAIN_RPM[0] <= size <= _PLAIN_RPM[1]
        if (names_rpm(key) and (in_rpm or not unit)) or (plain and in_rpm):
            yield key, size


def plain_number(value: Single) -> float | None:
    """Text may have a decimal comma, and a unit after the number."""
    if not isinstance(value, str):
        return float(value) if abs(value) < float("inf") else None
    found = _MEASURE.fullmatch(value)
    return number(found[1], "comma" if "," in found[1] else "point") if found else None


def _statement(said: _Said) -> Statement:
    return said.key, said.value if isinstance(said.value, str) else f"{said.value!r}"


def _after_number(value: Single) -> str | None:
    found = _MEASURE.fullmatch(value) if isinstance(value, str) else None
    return found[2] if found else None


def _placed(
    path: str, value: Single, arrays: Mapping[str, list[str]], singles: Mapping[str, Single]
) -> _Said:
    owner, _, key = path.rpartition(".")
    place = None
    if listed := _NUMBERED.fullmatch(key):
        key, place = listed[1], int(listed[2])
    elif (listed := _LISTED_SENSOR.fullmatch(owner)) and not any(
        array.startswith(f"{owner}.") for array in arrays
    ):
        # An entry with no samples of its own describes the array that it names, or a column.
        named = [a for a in arrays if a.rpartition(".")[2] == singles.get(f"{owner}.name")]
        owner, place = (named[0], None) if named else (listed[1] or "", int(listed[2]))
    # `x_unit` beside `x` is as good as `x.unit`.
    name, _, rest = key.rpartition("_")
    if name and (beside := f"{owner}.{name}".lstrip(".")) in arrays:
        owner, key = beside, rest
    steps = _steps(owner)
    shared = {array: _shared(steps, own) for array, own in arrays.items()}
    depth = max(shared.values(), default=0)
    about = tuple(array for array in arrays if shared[array] == depth)
    return _Said(path, key, value, about, depth, any(arrays[a] == steps for a in about), place)


def shared_steps(path: str, other: str) -> int:
    """How many groups or structs both paths lie in."""
    return _shared(_steps(path), _steps(other))


def _shared(one: list[str], other: list[str]) -> int:
    differing = (place for place, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differing, min(len(one), len(other)))


def _steps(path: str) -> list[str]:
    return [_PART.sub("", step) for step in path.split(".") if step]


def _first(said: Sequence[_Said], meaning: Callable[[_Said], Meaning | None]) -> Meaning | None:
    return next((found for found in map(meaning, said) if found is not None), None)


def _is_unit_key(said: _Said) -> bool:
    return isinstance(said.value, str) and (names_unit(said.key) or "quantity.label" in said.path)


def _unit(said: _Said) -> str | None:
    """Only an array's own unit may be one of time, or one that is not known."""
    if not _is_unit_key(said):
        return None
    unit = unit_of("", str(said.value).strip())
    plain = words(said.key) in ("unit", "units") or is_unit(unit or "")
    return unit if said.own or said.place or (plain and not seconds_per(unit)) else None


def _text(said: _Said) -> str | None:
    return said.value.strip() or None if isinstance(said.value, str) else None


def _number_of(said: _Said, pattern: str) -> float | None:
    return plain_number(said.value) if re.search(pattern, said.path) else None
