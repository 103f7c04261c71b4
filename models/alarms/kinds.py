"""The kinds of alarm and of record, in one table. Nothing is read from a kind's spelling."""

from dataclasses import dataclass
from typing import Literal

from rigwatch.models.report.records import INDICATORS

# fault:   a diagnosis, at a part of the machine.
# life:    a bearing has little time left.
# symptom: tells of the machine's vibration, but names no cause.
# value:   a slow value is beyond its limit. It is measured at a standstill too.
# sensor:  a signal cannot be believed.
# daemon:  rigwatch itself is in trouble, or asks for something. It takes no verdict.
# record:  an event with no level.
Sort = Literal["fault", "life", "symptom", "value", "sensor", "daemon", "record"]


@dataclass(frozen=True, slots=True)
class Kind:
    """`heading` is its name in plain words. A stop criterion may name a whole `group` of faults.

    `damage` is a bearing's, and is `unlocated` if no part of the bearing is named. A kind that
    `needs_baseline` or `needs_iso` means nothing without one. A limit is on that `indicator`.
    A `latched` alarm tells of something that is over, so it stands until it is acknowledged.
    While a `blind` one stands, no window is analysed. A fault `at_any_load` shows at its shaft's
    1×, which the load does not move. A `broad` one lifts many bands, as damage does.
    """

    heading: str
    sort: Sort
    group: Literal["bearing", "gear"] | None = None
    damage: bool = False
    unlocated: bool = False
    at_any_load: bool = False
    broad: bool = False
    needs_baseline: bool = False
    needs_iso: bool = False
    indicator: str | None = None
    latched: bool = False
    blind: bool = False


LIFE_KIND, CHANGE_KIND, ZONE_KIND = "remaining_life", "vibration_change", "iso_zone"
# A tachometer, a controller and the vibration disagree. Its component is the machine.
SPEED_KIND = "sensor_speed"
REPAIR_KIND, CASE_KIND = "repair", "case"
# Only a reset or a new test ends it.
STOP_KIND = "stop_request"

_INDICATOR_WORDS = {
    "mean_g": "mean acceleration",
    "rms_g": "RMS acceleration",
    "peak_g": "peak acceleration",
    "peak_to_peak_g": "peak-to-peak acceleration",
    "crest": "crest factor",
    "velocity_rms_mm_s": "vibration velocity",
    "displacement_rms_um": "displacement",
}


def indicator_words(name: str) -> str:
    return _INDICATOR_WORDS.get(name) or name.replace("_", " ")


def _capital(words: str) -> str:
    return words[:1].upper() + words[1:]


KINDS: dict[str, Kind] = {
    "bearing_outer_race": Kind("Bearing damage on the outer race", "fault", "bearing", damage=True),
    "bearing_inner_race": Kind("Bearing damage on the inner race", "fault", "bearing", damage=True),
    "bearing_rolling_element": Kind(
        "Bearing damage on a ball or roller", "fault", "bearing", damage=True
    ),
    "bearing_cage": Kind("Bearing cage damage", "fault", "bearing", damage=True),
    "bearing_unlocated": Kind("Bearing damage", "fault", "bearing", damage=True, unlocated=True),
    "contamination": Kind("Dirt in the lubricant", "fault"),
    "unbalance": Kind("Unbalance", "fault", at_any_load=True),
    "misalignment": Kind("Misalignment", "fault"),
    "looseness": Kind("Something is loose", "fault", broad=True),
    "resonance": Kind("Resonance", "fault"),
    "electrical": Kind("Electrical fault in the motor", "fault"),
    "belt_wear": Kind("Worn belt", "fault"),
    "belt_slip": Kind("Belt slip", "fault"),
    "pulley_eccentricity": Kind("Pulley runs off centre", "fault", at_any_load=True),
    "blade_pass": Kind("Disturbed flow at the blades", "fault"),
    "pump_wear": Kind("Worn pump", "fault", broad=True),
    "gear_tooth": Kind("Damaged gear tooth", "fault", "gear", broad=True),
    "gear_wear": Kind("Worn gears", "fault", "gear", broad=True),
    "gear_eccentricity": Kind("Gear runs off centre", "fault", "gear", broad=True),
    "gear_looseness": Kind("Loose gear", "fault", "gear", broad=True),
    "gear_misalignment": Kind("Misaligned gears", "fault", "gear", broad=True),
    LIFE_KIND: Kind("Bearing nearing the end of its life", "life"),
    ZONE_KIND: Kind("Vibration too high", "symptom", needs_iso=True),
    "iso_change": Kind("Vibration has changed", "symptom", needs_baseline=True, needs_iso=True),
    CHANGE_KIND: Kind("Vibration has risen out of its baseline", "symptom", needs_baseline=True),
    **{
        f"limit_{name}": Kind(
            f"{_capital(indicator_words(name))} over its limit",
            "symptom",
            indicator=name,
        )
        for name in INDICATORS
    },
    "value_high": Kind("Reading too high", "value"),
    "value_low": Kind("Reading too low", "value"),
    "value_stale": Kind("No fresh reading", "sensor"),
    "sensor_flat": Kind("Sensor gives no signal", "sensor"),
    "sensor_invalid": Kind("Sensor gives invalid readings", "sensor"),
    "sensor_wrapped": Kind("Sensor's numbers wrap around", "sensor"),
    "sensor_clipped": Kind("Sensor overloaded", "sensor"),
    "sensor_settling": Kind("Sensor drifting", "sensor"),
    "sensor_ski_slope": Kind("Sensor upset, perhaps by impacts", "sensor"),
    "sensor_hum": Kind("Sensor picks up mains hum", "sensor"),
    "sensor_spikes": Kind("Sensor's signal has electrical spikes", "sensor"),
    SPEED_KIND: Kind("Speed signal cannot be trusted", "sensor"),
    "no_data": Kind("No data", "daemon", blind=True),
    "analysis_failed": Kind("The analysis fails", "daemon", blind=True),
    "overload": Kind("The computer cannot keep up", "daemon"),
    "store_failing": Kind("Results cannot be saved", "daemon"),
    "store_damaged": Kind("Saved results were damaged", "daemon", latched=True),
    "data_dropped": Kind("Results were dropped before they were sent", "daemon", latched=True),
    "data_refused": Kind("The database refused some results", "daemon", latched=True),
    "data_unanalysed": Kind("A message could not be analysed", "daemon", latched=True),
    "clock_stepped": Kind("The computer's clock jumped", "daemon"),
    STOP_KIND: Kind("Stop requested", "daemon"),
    "baseline": Kind("Baseline relearned", "record"),
    "bearing_change": Kind("Bearing changed", "record"),
    "config": Kind("Config changed", "record"),
    CASE_KIND: Kind("Case changed", "record"),
    REPAIR_KIND: Kind("Repair checked", "record"),
    "test": Kind("Test", "record"),
    "reset": Kind("Stop request reset", "record"),
    "note": Kind("Note", "record"),
}


def kind_of(name: str) -> Kind:
    """A diagnosis that is not in the table is still a fault, and readable."""
    return KINDS.get(name) or Kind(name.replace("_", " ").capitalize(), "fault")


def of_machine(kind: str) -> bool:
    """Whether it is about the machine, and not about a sensor or the daemon."""
    return kind_of(kind).sort not in ("sensor", "daemon")


def of_sensor(kind: str) -> bool:
    return kind_of(kind).sort == "sensor"


def of_daemon(kind: str) -> bool:
    return kind_of(kind).sort == "daemon"


def is_symptom(kind: str) -> bool:
    return kind_of(kind).sort == "symptom"


def is_fault(kind: str) -> bool:
    return kind_of(kind).sort == "fault"


def is_damage(kind: str) -> bool:
    """Whether it is a bearing's damage."""
    return kind_of(kind).damage


def is_wear(kind: str) -> bool:
    """Whether it tells of a bearing's damage or of its life."""
    return is_damage(kind) or kind == LIFE_KIND


def heading(kind: str, component: str, machine: str, joint: str = " at ") -> str:
    """Such as "Unbalance at fan"."""
    # Of the daemon's own alarms, only `no_data` can be about one sensor.
    placed = component != machine and (kind == "no_data" or not of_daemon(kind))
    return fault_words(kind) + place(component, joint) * placed


def place(component: str, joint: str = " at ") -> str:
    """With no config, the machine and its one bearing have no names of their own."""
    return "" if component in ("bearing", "machine") else joint + component


def fault_words(kind: str) -> str:
    """An alarm's kind or a finding's fault, as a heading."""
    return kind_of(kind).heading
