"""The alarm for a spectrum that has risen out of its baseline."""

from rigwatch.models.alarms.kinds import CHANGE_KIND
from rigwatch.models.alarms.tracks import Condition
from rigwatch.models.baseline.bands import BAND_WORDS
from rigwatch.models.baseline.causes import Cause
from rigwatch.models.baseline.change import Change
from rigwatch.models.baseline.rises import HYSTERESIS_DB
from rigwatch.models.report.alarms import Level
from rigwatch.models.report.sentences import MOST_NAMED, Measure

# Ten times the amplitude: Randall's figure for a serious change.
_ALARM_DB = 20.0

_NORMAL = "If so, close this as normal; if not, inspect the machine."
_ADVICE: dict[Cause, str] = {
    "load": f"It came as a step, as another load would. Has the load changed? {_NORMAL}",
    "sensor": "It came as a step on one sensor, alike in every band. Check that sensor's mounting "
    "and gain, and relearn it if they were changed.",
    "neighbour": "It is a new line that is out of step with the shafts. Has a neighbouring machine "
    f"started? {_NORMAL}",
    "machine": "It came suddenly. Inspect the machine near that sensor.",
    "wear": "It has been growing, as wear does. Check the lubrication, and inspect the machine "
    "near that sensor.",
}


def change_condition(machine: str, change: Change) -> Condition:
    if change.cause is None:
        message = "Every band is within its baseline."
        return Condition(CHANGE_KIND, machine, None, None, message, "")
    sensor = change.bands[0].sensor
    own = [band for band in change.bands if band.sensor == sensor]
    named: list[str | Measure] = []
    for band in own[:MOST_NAMED]:
        named += [f"{', ' if named else ''}{band.rise_db:.0f} dB at "]
        named += BAND_WORDS.get(band.band, [band.band])
    more = len(change.bands) - len(own[:MOST_NAMED])
    rest = f", and in {more} more band{'s' * (more > 1)}" if more else ""
    rise_db = max(band.rise_db for band in change.bands)

    def level(margin_db: float) -> Level:
        return "alarm" if change.cause == "wear" and rise_db > _ALARM_DB - margin_db else "warning"

    advice = _ADVICE[change.cause]
    if change.new_duty:
        advice += " It has not run at this speed and load before, so a resonance may be the cause."
    return Condition(
        CHANGE_KIND,
        machine,
        level(0) if change.risen and change.persists else None,
        level(HYSTERESIS_DB),
        (f"{sensor} has risen by ", *named, f"{rest}."),
        advice,
        strength=10 ** (rise_db / 20),
        bands=tuple(f"{band.sensor} {band.band}" for band in change.bands),
    )
