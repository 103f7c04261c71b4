"""[machine.NAME.sensor.NAME], and users' own limits."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from rigwatch.daemon.config.chain import ChainKeys
from rigwatch.daemon.config.names import Name
from rigwatch.drivers.errors import suggest
from rigwatch.drivers.settings import ChannelKey, Settings
from rigwatch.drivers.units import LOAD_UNITS, quantity_of
from rigwatch.models.machine.description import Direction, Limit
from rigwatch.models.report.alarms import LEVELS
from rigwatch.models.report.records import INDICATORS


class LimitTable(Settings):
    warning: float | None = None
    alarm: float | None = None
    trip: float | None = None

    @model_validator(mode="after")
    def _rising(self) -> Self:
        values = [value for level in LEVELS if (value := getattr(self, level)) is not None]
        if values != sorted(values):
            raise ValueError("the limits must rise from warning to alarm to trip")
        return self


def _indicator(name: str) -> str:
    if name not in INDICATORS:
        raise ValueError(f'no indicator "{name}". {suggest(name, INDICATORS)}')
    return name


Limits = dict[Annotated[str, AfterValidator(_indicator)], LimitTable]


def flatten_limits(tables: Limits) -> tuple[Limit, ...]:
    return tuple(
        Limit(indicator, level, value)
        for indicator, table in tables.items()
        for level in LEVELS
        if (value := getattr(table, level)) is not None
    )


class SensorTable(ChainKeys):
    """Without `channel`, the channel that has the sensor's own name."""

    source: str | None = None
    sender: Name | None = None
    channel: ChannelKey | None = None
    bearing: str | None = None
    direction: Direction = "radial"
    limits: Limits = {}
    renamed_from: Name | None = None
    load: Annotated[bool, Field(strict=True)] = False

    @property
    def holds_value(self) -> bool:
        """Whether these keys alone show it to be a load or a temperature."""
        return self.load or quantity_of(self.stated_unit) in ("force", "temperature")

    @property
    def may_vibrate(self) -> bool:
        """Whether these keys show it to be neither a value nor a tachometer."""
        return not (self.holds_value or self.pulses_per_turn)

    @model_validator(mode="after")
    def _load_alone(self) -> Self:
        if not self.load and self.stated_unit in LOAD_UNITS:
            raise ValueError(
                f"a channel in {self.stated_unit} is a load. Add load = true, or make it a value"
            )
        for key in ("bearing", "pulses_per_turn", "range"):
            if self.load and getattr(self, key) is not None:
                raise ValueError(f"`{key}` does not apply to the machine's `load`. Remove one")
        return self
