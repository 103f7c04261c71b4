"""The units that rigwatch can use, however people spell them."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from rigwatch.drivers.errors import InputError
from rigwatch.dsp.arrays import STANDARD_GRAVITY_M_S2

Quantity = Literal["acceleration", "velocity", "voltage", "speed", "force", "temperature", "load"]
MAY_VIBRATE: tuple[Quantity, ...] = ("acceleration", "velocity", "voltage")


@dataclass(frozen=True, slots=True)
class Measure:
    """A value times `factor`, plus `offset`, is in g, m/s, V, rpm, N or °C."""

    quantity: Quantity
    factor: float = 1.0
    offset: float = 0.0
    spellings: str = ""


_G_PER_M_S2 = 1 / STANDARD_GRAVITY_M_S2

UNITS = {
    "g": Measure("acceleration", spellings="gs g's g-s gn"),
    "mg": Measure("acceleration", 1e-3),
    "ug": Measure("acceleration", 1e-6),
    "m/s2": Measure("acceleration", _G_PER_M_S2),
    "cm/s2": Measure("acceleration", 1e-2 * _G_PER_M_S2, spellings="gal"),
    "mm/s2": Measure("acceleration", 1e-3 * _G_PER_M_S2),
    "in/s2": Measure("acceleration", 0.0254 * _G_PER_M_S2),
    "ft/s2": Measure("acceleration", 0.3048 * _G_PER_M_S2),
    "m/s": Measure("velocity"),
    "cm/s": Measure("velocity", 1e-2),
    "mm/s": Measure("velocity", 1e-3),
    "um/s": Measure("velocity", 1e-6),
    "in/s": Measure("velocity", 0.0254, spellings="ips"),
    "V": Measure("voltage", spellings="volt volts"),
    "mV": Measure("voltage", 1e-3, spellings="millivolt millivolts"),
    "rpm": Measure("speed", spellings="1/min /min min-1 r/min rev/min u/min tr/min upm"),
    "krpm": Measure("speed", 1e3),
    "rev/s": Measure("speed", 60.0, spellings="rps r/s"),
    "N": Measure("force", spellings="newton newtons"),
    "kN": Measure("force", 1e3),
    "lbf": Measure("force", 0.45359237 * STANDARD_GRAVITY_M_S2),
    "°C": Measure("temperature", spellings="c oc degc degreec degreesc celsius"),
    "°F": Measure("temperature", 5 / 9, -160 / 9, spellings="degf degreef degreesf fahrenheit"),
}
G_PER_UNIT = {name: unit.factor for name, unit in UNITS.items() if unit.quantity == "acceleration"}
# Only a sensor's table may name these: in a file's header, an A is as often an axis or a phase.
# A load is only ever compared with itself, so it stays in its own unit.
LOAD_UNITS = dict.fromkeys(("A", "mA", "W", "kW", "hp", "Nm", "kNm", "%"), Measure("load"))

_BY_SPELLING = {
    spelling: name
    for name, unit in UNITS.items()
    for spelling in (name.lower(), *unit.spellings.split())
}
_REWRITES = (
    (r"[\s^*·⋅._()\[\]]", ""),
    ("−", "-"),
    ("μ", "u"),
    # A waveform's values are the same whether or not its unit is marked as peak.
    (r",?(0-?(to-?)?p(ea)?k|0-p|p(ea)?k)$", ""),
    ("squared", "2"),
    (r"sec(ond)?s?", "s"),
    (r"met(er|re)s?", "m"),
    (r"inch(es)?", "in"),
    ("per", "/"),
    (r"/s/s$|/ss$|s-2$", "/s2"),
    (r"s-1$", "/s"),
)


def known_unit(text: str) -> str | None:
    """A key of UNITS, or None."""
    spelling = unicodedata.normalize("NFKC", text).lower()
    for pattern, replacement in _REWRITES:
        spelling = re.sub(pattern, replacement, spelling)
    return _BY_SPELLING.get(spelling)


def canonical_unit(text: str) -> str:
    if unit := known_unit(text):
        return unit
    raise InputError(
        f'"{text}" is not a unit of acceleration, velocity, voltage, speed, force or temperature. '
        f"Use one of {', '.join(UNITS)}, with a scale if the values are counts"
    )


def sensor_unit(text: str) -> str:
    """A key of UNITS or of LOAD_UNITS."""
    spelling = re.sub(r"[\s*·⋅.()]", "", text).lower()
    if unit := next((name for name in LOAD_UNITS if name.lower() == spelling), None):
        return unit
    try:
        return canonical_unit(text)
    except InputError as error:
        raise InputError(f"{error}. A load may also be in {', '.join(LOAD_UNITS)}") from None


def quantity_of(unit: str | None) -> Quantity | None:
    """None for a unit that is missing or is no key of UNITS."""
    return UNITS[unit].quantity if unit in UNITS else None
