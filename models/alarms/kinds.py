"""The kinds of alarm: which sort each is, and its name in plain words."""

from rigwatch.models.measure.sensor_health import PROBLEMS

# A tachometer, a controller and the vibration disagree. Its component is the machine.
SPEED_KIND = "sensor_speed"
SENSOR_KINDS = frozenset({SPEED_KIND, *(f"sensor_{problem}" for problem in PROBLEMS)})
# These tell of something that is over, so they stand until someone has acknowledged them.
LATCHED_KINDS = ("store_damaged", "data_dropped", "data_refused")
BLIND_KINDS = ("no_data", "analysis_failed")
DAEMON_KINDS = frozenset(
    {*LATCHED_KINDS, *BLIND_KINDS, "overload", "store_failing", "clock_stepped"}
)
LIFE_KIND = "remaining_life"
# These measure against the baseline, so they mean nothing once it is learned anew.
CHANGE_KINDS = ("iso_change", "vibration_change")

_KINDS = {
    "bearing_outer_race": "Bearing damage on the outer race",
    "bearing_inner_race": "Bearing damage on the inner race",
    "bearing_rolling_element": "Bearing damage on a ball or roller",
    "bearing_cage": "Bearing cage damage",
    "bearing_unlocated": "Bearing damage",
    "contamination": "Dirt in the lubricant",
    "unbalance": "Unbalance",
    "misalignment": "Misalignment",
    "looseness": "Something is loose",
    "resonance": "Resonance",
    "electrical": "Electrical fault in the motor",
    "belt_wear": "Worn belt",
    "pulley_eccentricity": "Pulley runs off centre",
    "blade_pass": "Disturbed flow at the blades",
    "pump_wear": "Worn pump",
    "gear_tooth": "Damaged gear tooth",
    "gear_wear": "Worn gears",
    "gear_eccentricity": "Gear runs off centre",
    "gear_looseness": "Loose gear",
    "gear_misalignment": "Misaligned gears",
    "iso_zone": "Vibration too high",
    "iso_change": "Vibration has changed",
    "vibration_change": "Vibration has risen out of its baseline",
    "remaining_life": "Bearing nearing the end of its life",
    "sensor_flat": "Sensor gives no signal",
    "sensor_invalid": "Sensor gives invalid readings",
    "sensor_wrapped": "Sensor's numbers wrap around",
    "sensor_clipped": "Sensor overloaded",
    "sensor_settling": "Sensor drifting",
    "sensor_ski_slope": "Sensor upset, perhaps by impacts",
    "sensor_speed": "Speed signal cannot be trusted",
    "no_data": "No data",
    "overload": "The computer cannot keep up",
    "analysis_failed": "The analysis fails",
    "store_failing": "Results cannot be saved",
    "store_damaged": "Saved results were damaged",
    "data_dropped": "Results were dropped before they were sent",
    "data_refused": "The database refused some results",
    "clock_stepped": "The computer's clock jumped",
    "baseline": "Baseline relearned",
    "bearing_change": "Bearing changed",
    "repair": "Repair checked",
}
_INDICATORS = {
    "mean_g": "Mean acceleration",
    "rms_g": "RMS acceleration",
    "peak_g": "Peak acceleration",
    "peak_to_peak_g": "Peak-to-peak acceleration",
    "crest": "Crest factor",
    "velocity_rms_mm_s": "Vibration velocity",
    "displacement_rms_um": "Displacement",
}


def of_machine(kind: str) -> bool:
    """Whether it is about the machine, and not about a sensor or the daemon."""
    return kind not in DAEMON_KINDS and kind not in SENSOR_KINDS


def is_symptom(kind: str) -> bool:
    """Whether it tells of the vibration, but names no cause."""
    return kind in CHANGE_KINDS or kind.startswith(("iso_", "limit_"))


def is_fault(kind: str) -> bool:
    return of_machine(kind) and not is_symptom(kind) and kind != LIFE_KIND


def is_wear(kind: str) -> bool:
    """Whether it tells of a bearing's damage or of its life."""
    return kind.startswith(("bearing_", LIFE_KIND))


def heading(kind: str, component: str, machine: str, joint: str = " at ") -> str:
    """Such as "Unbalance at fan"."""
    placed = component != machine and kind not in DAEMON_KINDS
    return fault_words(kind) + place(component, joint) * placed


def place(component: str, joint: str = " at ") -> str:
    """With no config, the machine and its one bearing have no names of their own."""
    return "" if component in ("bearing", "machine") else joint + component


def fault_words(kind: str) -> str:
    """An alarm's kind or a finding's fault, as a heading."""
    if kind.startswith("limit_"):
        indicator = kind.removeprefix("limit_")
        return f"{_INDICATORS.get(indicator) or _spaced(indicator)} over its limit"
    return _KINDS.get(kind) or _spaced(kind)


def _spaced(name: str) -> str:
    return name.replace("_", " ").capitalize()
