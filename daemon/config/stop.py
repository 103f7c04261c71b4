"""[machine.NAME.stop.NAME]"""

from collections.abc import Collection, Iterator
from typing import Annotated

from pydantic import BeforeValidator, Field

from rigwatch.drivers.errors import suggest
from rigwatch.drivers.settings import Settings
from rigwatch.models.alarms.kinds import KINDS, is_fault
from rigwatch.models.machine.stop import ANY_FAULT, USAGES, StopCriterion, Subject
from rigwatch.models.report.records import INDICATORS, Severity

_MOST_WINDOWS = 1000
_SUBJECTS: dict[str, Subject] = {
    **dict.fromkeys(INDICATORS, "indicator"),
    **dict.fromkeys(USAGES, "usage"),
    ANY_FAULT: "fault",
    **{kind.group: "fault" for kind in KINDS.values() if kind.group},
    **dict.fromkeys(filter(is_fault, KINDS), "fault"),
    "speed_rpm": "speed",
    "no_data": "no_data",
}
_KEYS: dict[Subject, tuple[str, ...]] = {
    "value": ("above", "below"),
    "speed": ("above", "below"),
    "indicator": ("above", "below", "sensor", "bearing"),
    "usage": ("above", "bearing"),
    "fault": ("severity", "bearing"),
    "no_data": (),
}


def _windows(given: object) -> tuple[int, int]:
    match [given, given] if isinstance(given, int) else given:
        case [int(needed), int(latest)] if 1 <= needed <= latest <= _MOST_WINDOWS:
            return needed, latest
    raise ValueError(
        f"give a count in a row, such as 3, or [2, 5] for two of the last five; "
        f"up to {_MOST_WINDOWS}"
    )


class StopTable(Settings):
    of: str
    above: Annotated[float, Field(strict=True)] | None = None
    below: Annotated[float, Field(strict=True)] | None = None
    windows: Annotated[tuple[int, int], BeforeValidator(_windows)] = (1, 1)
    sensor: str | None = None
    bearing: str | None = None
    severity: Severity | None = None

    def problems(
        self, values: Collection[str], sensors: dict[str, str | None], bearings: Collection[str]
    ) -> Iterator[tuple[str, str]]:
        """By key. `sensors` gives each one's bearing. A stop that could never come is refused."""
        if self.of not in (*values, *_SUBJECTS):
            fix = suggest(self.of, [*values, *_SUBJECTS])
            yield "of", f'no value, indicator or fault "{self.of}". {fix}'
            return
        subject = self._subject(values)
        for key in sorted(self.model_fields_set - {"of", "windows", *_KEYS[subject]}):
            yield key, f'this key does not apply to "{self.of}". Remove it'
        if "above" in _KEYS[subject] and self.above is None and self.below is None:
            yield "above", f'missing. Say above or below what "{self.of}" asks for a stop'
        if self.above is not None and self.below is not None and self.below >= self.above:
            yield "below", "it must be less than `above`, or every reading would ask for a stop"
        if self.sensor is not None and self.sensor not in sensors:
            yield (
                "sensor",
                f'no sensor "{self.sensor}" is described. {suggest(self.sensor, sensors)}',
            )
        elif self.bearing is not None and self.bearing not in bearings:
            yield "bearing", f'no bearing "{self.bearing}". {suggest(self.bearing, bearings)}'
        elif subject == "indicator" and self.bearing is not None:
            places = [on for name, on in sensors.items() if self.sensor in (None, name)]
            if self.bearing not in places:
                yield "bearing", f'no such sensor is on the bearing "{self.bearing}"'

    def criterion(self, name: str, values: Collection[str], window_s: float) -> StopCriterion:
        return StopCriterion(
            name,
            self._subject(values),
            self.of,
            self.above,
            self.below,
            *self.windows,
            self.sensor,
            self.bearing,
            self.severity or "slight",
            window_s,
        )

    def _subject(self, values: Collection[str]) -> Subject:
        """The user's own names come first."""
        return "value" if self.of in values else _SUBJECTS.get(self.of, "value")
