"""The measuring chain's keys, written as a calibration sheet gives them."""

import math
import re
from dataclasses import asdict, dataclass
from typing import Annotated

from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator

from rigwatch.drivers.settings import Positive, Settings
from rigwatch.drivers.units import UNITS, canonical_unit, sensor_unit

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*"


@dataclass(frozen=True, slots=True)
class Sensitivity:
    volts: float
    per_unit: str


@dataclass(frozen=True, slots=True)
class Amount:
    value: float
    unit: str


def sensitivity_per_any_unit(text: object) -> Sensitivity:
    found = re.fullmatch(rf"{_NUMBER}(m?V)\s*(?:/|per)(.+)", str(text), re.IGNORECASE)
    if not found or not 0 < abs(float(found[1])) < math.inf:
        raise ValueError(
            'give a number and its unit in quotes, such as "100 mV/g" or "10.2 mV/(m/s2)". '
            "For a charge sensor, give the charge amplifier's output"
        )
    volts = float(found[1]) * UNITS[canonical_unit(found[2])].factor
    unit = found[3].strip()
    return Sensitivity(volts, unit[1:-1] if re.fullmatch(r"\([^()]*\)", unit) else unit)


def _sensitivity(text: object) -> Sensitivity:
    stated = sensitivity_per_any_unit(text)
    return Sensitivity(stated.volts, sensor_unit(stated.per_unit))


def _amount(text: object) -> Amount:
    found = re.fullmatch(rf"\s*(?:±|\+/?-)?{_NUMBER}([^\d.].*)", str(text))
    if not found or not 0 < float(found[1]) < math.inf:
        raise ValueError('give a number and its unit in quotes, such as "50 g"')
    return Amount(float(found[1]), canonical_unit(found[2]))


class ChainKeys(Settings):
    """What stands between a quantity and its channel's numbers."""

    unit: Annotated[str, AfterValidator(sensor_unit)] | None = None
    scale: Positive = 1.0
    sensitivity: (
        Annotated[Sensitivity, PlainValidator(_sensitivity), PlainSerializer(asdict)] | None
    ) = None
    gain: Positive = 1.0
    offset_v: Annotated[float, Field(strict=True)] = 0.0
    range: Annotated[Amount, PlainValidator(_amount), PlainSerializer(asdict)] | None = None
    range_v: Positive | None = None
    pulses_per_turn: Positive | None = None

    @property
    def stated_unit(self) -> str | None:
        """That of the quantity at the sensor, if these keys give it."""
        return self.sensitivity.per_unit if self.sensitivity else self.unit
