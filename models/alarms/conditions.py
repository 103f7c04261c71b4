"""What one window says about each alarm: sensors, ISO severity, users' limits and faults."""

from collections.abc import Iterable, Iterator, Mapping

from rigwatch.models.alarms.deadline import advised, task_of, urgency_for
from rigwatch.models.alarms.kinds import SPEED_KIND, ZONE_KIND, indicator_words, kind_of, place
from rigwatch.models.alarms.tracks import Condition
from rigwatch.models.baseline.duties import Duty
from rigwatch.models.machine.description import Limit
from rigwatch.models.machine.iso10816 import Severity
from rigwatch.models.measure.measurement import Measurement, Reading
from rigwatch.models.measure.point import OperatingPoint
from rigwatch.models.measure.sensor_health import PROBLEMS
from rigwatch.models.report.alarms import Level, rank
from rigwatch.models.report.records import Finding
from rigwatch.models.report.sentences import Measure, Sentence, Unit, measured

# A level is kept until the reading is a tenth below the limit that raised it.
HYSTERESIS = 0.9

# These two are told in the reader's units.
_MEASURES: dict[str, tuple[str, Unit]] = {
    "velocity_rms_mm_s": ("velocity", "mm/s"),
    "displacement_rms_um": ("displacement", "µm"),
}
_ZONE_ADVICE: dict[Level, str] = {
    "warning": "Not fit for long-term running: find the cause and plan a repair.",
    "alarm": "Find the cause now, and repair at the next chance.",
    "trip": "Vibration this strong does damage: stop the machine.",
}


def speed_conditions(machine: str, point: OperatingPoint) -> Iterator[Condition]:
    """Only a disagreement that has outlasted any run-down."""
    if point.disagreement and point.disagreement_lasts:
        message = f"{point.disagreement[0].upper()}{point.disagreement[1:]}."
        advice = (
            "Check the tachometer, or the controller's signal and its scale. A controller must "
            "report the true speed, and not its set point."
        )
        yield Condition(SPEED_KIND, machine, "warning", "warning", message, advice)


def sensor_conditions(measurement: Measurement) -> Iterator[Condition]:
    for channel in measurement.channels:
        if channel.sensor in PROBLEMS:
            problem, advice = PROBLEMS[channel.sensor]
            kind, message = f"sensor_{channel.sensor}", f"Sensor {channel.name}: {problem}."
            yield Condition(kind, channel.name, "warning", "warning", message, advice)


def iso_conditions(
    machine: str, iso: Severity, readings: Iterable[Reading], duty: Duty
) -> Iterator[Condition]:
    """One alarm for the machine, named after its worst sensor, and not one for each axis."""
    zones, changes = [], []
    for reading in readings:
        name, channel = reading.sensor.name, reading.report
        velocity_mm_s, displacement_um = channel.velocity_rms_mm_s, channel.displacement_rms_um
        if velocity_mm_s is None or displacement_um is None:
            continue
        normal_mm_s = duty.of(name).normal.get("velocity_rms_mm_s")
        zones.append(
            zone_condition(
                machine, name, iso, velocity_mm_s, displacement_um, normal_mm_s, channel.iso_zone
            )
        )
        if normal_mm_s is None:
            continue
        # A fall is the work of a repair, if one was recorded or the level called for one.
        unsound = "velocity_rms_mm_s" in duty.of(name).damaged or iso.zone(normal_mm_s, 0) >= "C"
        if not ((duty.mended or unsound) and velocity_mm_s < normal_mm_s):
            changes.append((name, velocity_mm_s, normal_mm_s))
    if zones:
        yield max(zones, key=lambda each: (rank(each.level), rank(each.holds), each.strength))
    if changes:
        furthest = max(changes, key=lambda each: abs(each[1] - each[2]))
        yield change_from_baseline(machine, iso, *furthest)


def zone_condition(
    component: str,
    sensor: str,
    iso: Severity,
    velocity_mm_s: float,
    displacement_um: float,
    normal_mm_s: float | None,
    zone: str | None,
) -> Condition:
    level, holds = (
        _zone_level(iso, velocity_mm_s / margin, displacement_um / margin, normal_mm_s)
        for margin in (1, HYSTERESIS)
    )
    message = f"{sensor} reads ", measured("mm/s", velocity_mm_s), f", ISO zone {zone}."
    advice = _ZONE_ADVICE[level or holds or "warning"]
    return Condition(ZONE_KIND, component, level, holds, message, advice, strength=velocity_mm_s)


def limit_conditions(machine: str, readings: Iterable[Reading]) -> Iterator[Condition]:
    """One alarm for each indicator, named after the worst sensor."""
    limited: dict[str, list[tuple[Limit, float, str]]] = {}
    for reading in readings:
        for limit in reading.sensor.limits:
            if (value := getattr(reading.report, limit.indicator)) is not None:
                limited.setdefault(limit.indicator, []).append((limit, value, reading.sensor.name))
    for indicator, entries in limited.items():
        close = [e for e in entries if e[1] > e[0].above - (1 - HYSTERESIS) * abs(e[0].above)]
        passed = [entry for entry in close if entry[1] > entry[0].above]
        if close:
            limit, value, name = max(passed or close, key=lambda e: (rank(e[0].level), e[1]))
        else:
            limit, value, name = max(entries, key=lambda e: e[1] - e[0].above)
        yield Condition(
            f"limit_{indicator}",
            machine,
            limit.level if passed else None,
            max((entry[0].level for entry in close), key=rank, default=None),
            _against_limit(name, value, limit),
            f"Inspect the machine at {name}.",
            strength=abs(value),
        )


def _against_limit(sensor: str, value: float, limit: Limit) -> str | Sentence:
    if limit.indicator in _MEASURES:
        words, measure = _MEASURES[limit.indicator]
        now, above = measured(measure, value), Measure((limit.above,), measure)
        return f"{sensor}: {words} is ", now, "; the limit is ", above, "."
    words, unit = indicator_words(limit.indicator), " g" if limit.indicator.endswith("_g") else ""
    return f"{sensor}: {words} is {value:.3g}{unit}; the limit is {limit.above:g}{unit}."


def fault_conditions(findings: Iterable[Finding], due: Mapping[str, int]) -> Iterator[Condition]:
    """`due` is each bearing's urgency."""
    for finding in findings:
        level: Level = "alarm" if finding.severity == "severe" else "warning"
        kind, words = kind_of(finding.fault), finding.fault.replace("_", " ")
        if kind.damage:
            words = "bearing damage" if kind.unlocated else f"{words} damage"
        yield Condition(
            finding.fault,
            finding.component,
            level,
            level,
            f"{finding.severity.capitalize()} {words}{place(finding.component)}.",
            advised(finding, due).advice,
            lasting=True,
            strength=_strength(finding),
            severity=finding.severity,
            urgency=urgency_for(finding, due),
            task=task_of(finding, due),
        )


def _strength(finding: Finding) -> float | None:
    """Its largest line."""
    lines_g = [item.amplitude_g for item in finding.evidence if item.amplitude_g]
    lines_mm_s = [item.velocity_mm_s for item in finding.evidence if item.velocity_mm_s]
    return max(lines_g or lines_mm_s, default=None)


def change_from_baseline(
    component: str, iso: Severity, sensor: str, velocity_mm_s: float, normal_mm_s: float
) -> Condition:
    change = abs(velocity_mm_s - normal_mm_s) / iso.significant_change_mm_s
    message: Sentence
    if change > HYSTERESIS:
        message = f"{sensor} has gone from ", measured("mm/s", normal_mm_s, velocity_mm_s), "."
    else:
        now, normal = measured("mm/s", velocity_mm_s), measured("mm/s", normal_mm_s)
        message = f"{sensor} reads ", now, "; its baseline is ", normal, "."
    advice = "Find what changed: load, speed, mounting or the machine itself."
    if velocity_mm_s < normal_mm_s:
        advice += " If the machine has been balanced or aligned, relearn its baseline."
    return Condition(
        "iso_change",
        component,
        "warning" if change > 1 else None,
        "warning" if change > HYSTERESIS else None,
        message,
        advice,
        strength=change,
    )


def _zone_level(
    iso: Severity, velocity_mm_s: float, displacement_um: float, normal_mm_s: float | None
) -> Level | None:
    zone = iso.zone(velocity_mm_s, displacement_um)
    if velocity_mm_s > iso.trip_mm_s:
        return "trip"
    if zone == "D" or (zone == "C" and velocity_mm_s > iso.alarm_mm_s(normal_mm_s)):
        return "alarm"
    return "warning" if zone == "C" else None
