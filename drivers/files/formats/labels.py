"""What a column or a variable is, going by its name and unit."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from rigwatch.drivers.units import known_unit, quantity_of

Role = Literal["time", "index", "frequency", "speed", "other", "signal"]

_SECONDS = {
    "s|secs?|seconds?|sek": 1.0,
    "ms|msecs?|millis(econds?)?": 1e-3,
    "[uµμ]s|[uµμ]secs?|micros(econds?)?": 1e-6,
    "ns|nanos(econds?)?": 1e-9,
    "min|minutes?": 60.0,
}
# The first that fits wins. Names are in lower case, with single spaces between their words.
_ROLES: dict[Role, str] = {
    "time": r"(t|ts|x value|seconds|secs?|millis|micros|ms|us|epoch)( \d+)?|t [a-zµμ]*s(ec)?"
    r"|(\w+ )?(elapsed|uptime)( \w+)?"
    r"|((elapsed|rel|relative|abs|absolute|unix|date|sample) ?)?"
    r"(time|zeit|temps|tiempo|tempo|tijd|czas)( ?stamps?|stempel)?\b(?! (signal|data|wave)).*",
    "index": r"#|n|i|no|nr|id|idx|index|row|seq|sequence|counter|unnamed 0"
    r"|(packet|block|frame)( (number|counter|id|no|nr))?|samples?( (no|nr|number|index))?",
    "frequency": r"f|(freq|frequency|frequenz|fréquence|orders?)( k?hz| cpm)?|k?hz|cpm",
    "signal": r".*\b(acc|vib).*|.*\d{3} ?rpm\b.*",
    "speed": r".*rpm\b.*|.*\b(speed|drehzahl)\b.*",
    "other": r"(.* )?(temp|temperature?|load|force|torque|current|pressure|humidity|tacho?"
    r"|tachometer|keyphasor|trigger|gyro?\w*|label|class|status|flag|date|comment)"
    r"( ?\d+)?( [xyz])?",
}
_BRACKETS = re.compile(r"(.*?)\s*[\[({]\s*([^\[\](){}]*?)\s*[\])}]")
_RATE = re.compile(
    r"(fs|sr|odr|sampl(e|ing) ?(rate|freq|frequency)|abtastrate|abtastfrequenz"
    r"|((output )?data|scan|acquisition) ?rate|samples per sec(ond)?)( k?hz)?|rate hz"
)
_STEP = re.compile(
    r"((sampl(e|ing)|time|x|x axis) ?(interval|period|increment|step|delta)|increment"
    r"|dt|delta ?[tx]|t ?interval)( (s|sec|ms|us))?|interval (ms|us)"
)
_SCALE = re.compile(
    r"((y|data|value|accel\w*|cal|calibration|conversion|scal(e|ing)) ?)?"
    r"(scal(e|ing)|factor|multiplier|slope)( [xyz]| ?\d+)?"
)
_UNIT_KEY = re.compile(
    r"((y|y axis|vertical|data|signal|sensor|amplitude|value|channel|eng\w*|accel\w*) ?)?"
    r"(units?|einheit)( string| name| label)?|eu"
)
# A number with one of these in its name is a setting of the recorder, and no shaft's speed.
_SETTING = re.compile(r"\b(max|min|limit|range|chan|pulse|ppr|threshold|scal|tolerance)")
# Such as `256 LSB/g` or `3.9 mg/LSB`.
STATED_SENSITIVITY = re.compile(
    r"(?i)(?<![\w.])\d[\d.]* ?((lsb|counts?|digits?) ?/ ?m?g|[mµu]?g ?/ ?(lsb|count|digit|bit))\b"
)
# A value called just `rate` is a shaft's turns a second under this, and samples over it.
FASTEST_SHAFT_HZ = 500.0
# With no unit, a longer step could as well be in ms.
SURELY_SECONDS = 0.011
# Speeds this close differ only by rounding.
_SAME_SPEED = 0.005


def seconds_per(unit: str | None) -> float | None:
    """None unless it is a unit of time."""
    word = (unit or "").strip().lower()
    return next((size for names, size in _SECONDS.items() if re.fullmatch(names, word)), None)


def is_unit(text: str) -> bool:
    """Of any quantity that stands beside vibration in a table."""
    other = (
        r"k?hz|cpm|[kmh]?pa|m?bar|psi|[µμumck]?m(/m)?|ma|n ?m|%|counts?|lsb|raw|.*/.*hz.*"
        r"|(deg|°|rad)(rees?)?(/s(ec)?)?|m?dps|[µμumn]t|m?gauss|dbm?|km/h"
    )
    return bool(known_unit(text) or seconds_per(text) or re.fullmatch(other, text.lower()))


def split_unit(label: str) -> tuple[str, str | None]:
    """The name and unit in `x [g]`, `x (m/s²)`, `x / g` or `x_g`. The last keeps its whole name."""
    label = re.sub(r"\s*(\(\)|\[\])$", "", label.strip()[:200]) or label.strip()
    if match := _BRACKETS.fullmatch(label):
        if re.search("[/°µμ]", match[2]):
            return match[1], match[2]
        if is_unit(match[2]):
            # The name keeps `(g pk)`, which over values of one sign shows a trend.
            return label if re.search(r"(?i)p(ea)?k$", match[2]) else match[1], match[2]
    # The s of `speed mm/s` is no time.
    if "/" in (last := re.split(r"[ _]", label)[-1]) and is_unit(last):
        return label, last
    if (match := re.fullmatch(r"(.+?)\s*(?:/| in |,)\s*(.+)", label)) and is_unit(match[2]):
        return match[1], match[2]
    spelled = re.sub(r"(?i)(?<=[ _])(c?m|mm)(?:_s|ps|s)2$", r"\1/s2", label)
    spelled = re.sub(r"(?i)(?<=[ _])mm_s$", "mm/s", spelled)
    last = re.split(r"[ _]", spelled)[-1]
    # A lone letter after a name is more often a direction or a count: acc_v, bearing_n.
    in_g = last == "g" or (last == "G" and names_sensor(label[:-1]))
    if last != spelled and known_unit(last) and (len(last) > 1 or in_g):
        return label, last
    if role(label, None) == "time" and (ticks := list(filter(seconds_per, words(label).split()))):
        return label, ticks[-1]
    return label, "g" if label == "gs" else None


def unit_of(name: str, written: str | None) -> str | None:
    """That in `Acceleration (g)`, whether this is `written` as the unit or is the name."""
    if written and is_unit(written):
        return written
    return split_unit(written or name)[1] or written or None


def stem(name: str) -> str:
    """Its words without their numbers, so that `Value 1` and `value_2` have the same."""
    return " ".join(re.sub(r"\d+", " ", words(name)).split())


@lru_cache(maxsize=4096)
def role(name: str, unit: str | None) -> Role:
    """A unit says more than a name does."""
    if seconds_per(unit):
        return "time"
    if unit and (known := known_unit(unit)):
        return "speed" if quantity_of(known) == "speed" else "signal"
    spoken = words(name)
    if (unit or "").lower() in ("hz", "khz", "cpm") and not re.fullmatch(_ROLES["speed"], spoken):
        return "frequency"
    return next((kind for kind, names in _ROLES.items() if re.fullmatch(names, spoken)), "signal")


def names_sensor(name: str) -> bool:
    """Whether it is plainly an accelerometer's, or one of its axes'."""
    return bool(re.search(r"\b(acc|vib|a?[xyz]\b)", words(name)))


def names_rate(name: str) -> bool:
    return bool(_RATE.fullmatch(words(name)))


def names_step(name: str) -> bool:
    return bool(_STEP.fullmatch(words(name)))


def names_scale(name: str) -> bool:
    return bool(_SCALE.fullmatch(words(name)))


def names_unit(name: str) -> bool:
    return bool(_UNIT_KEY.fullmatch(words(name)))


def names_rpm(name: str) -> bool:
    return "rpm" in name.lower()


def stated_rpm(speeds_rpm: Iterable[tuple[str, float]]) -> tuple[float | None, list[str]]:
    """The one speed among named numbers, or else a note that there are several."""
    found = [(name, rpm) for name, rpm in speeds_rpm if not _SETTING.search(words(name))]
    for name, rpm in found:
        if abs(rpm / found[0][1] - 1) > _SAME_SPEED:
            both = f'"{found[0][0].strip()}" is {found[0][1]:g} and "{name.strip()}" is {rpm:g}'
            return None, [f"{both}, so neither is taken as the shaft's speed. Give --rpm"]
    return next((rpm for _, rpm in found), None), []


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """In lower case, with a space between them."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name[:200])
    return " ".join(re.findall(r"[^\W_]+|#", spaced.lower()))
