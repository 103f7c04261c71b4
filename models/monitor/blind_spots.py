"""What a report cannot tell, so that silence is not taken for health."""

from collections.abc import Collection, Iterator, Mapping

from rigwatch.models.alarms.kinds import ZONE_KIND, heading, is_damage
from rigwatch.models.alarms.tracks import Track
from rigwatch.models.life.estimate import NO_WEAR
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.iso10816 import BAND_TOP_HZ, SEVERITIES
from rigwatch.models.machine.review import doubtful_bearings
from rigwatch.models.measure.shaft_lines import FEWEST_TURNS, Speed, within
from rigwatch.models.measure.told_speed import stated_rpm
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.judgement import Judgement
from rigwatch.models.report.alarms import rank
from rigwatch.models.report.records import NO_ALL_CLEAR

_ROUGH_IN_ANY_CLASS_MM_S = max(each.velocity_mm_s[2] for each in SEVERITIES.values())
_NO_SPEED = "the speed is not known, so no fault can be named (--rpm, or `rpm` in a config)"


def blind_spots(machine: Machine, judged: Judgement, *, alone: bool) -> dict[str, str]:
    """By the Report's field, for a running machine. A window that is `alone` has no baseline."""
    window, speed = judged.measurement.window, judged.point.speed
    failed = _open_questions(machine, judged)
    reasons = {
        "speed_rpm": "" if speed else _NO_SPEED,
        "findings": "; ".join([*failed, *(_caveats(machine, window, speed) if speed else ())]),
        "changes": "" if alone else "; ".join(_not_compared(machine, judged)),
    }
    failed += _ungraded(machine, judged)
    reasons["file"] = window.doubt or ""
    reasons[NO_ALL_CLEAR] = window.doubt or next(iter(failed), reasons["changes"])
    return {key: reason for key, reason in reasons.items() if reason}


def _open_questions(machine: Machine, judged: Judgement) -> list[str]:
    """Why the search for faults settles nothing."""
    window, speed = judged.measurement.window, judged.point.speed
    failed = [*_failed_searches(machine, window, speed)] if speed else [_NO_SPEED]
    return [*failed, *filter(None, [judged.verdict.unexplained])]


def _failed_searches(machine: Machine, window: Window, speed: Speed) -> Iterator[str]:
    if speed.rival_hz and speed.contradicted and speed.origin == "assumed":
        yield _rival(speed, speed.rival_hz)
    for bearing in machine.bearings:
        if possible := bearing.possible_orders():
            shaft_hz = speed.shaft_hz * machine.train.ratio(bearing.shaft)
            # A defect's lines need as many bins between them as a shaft's do.
            needed_s = FEWEST_TURNS / (possible[0].bpfo * shaft_hz)
            needed_hz = 2.2 * possible[-1].bpfi * shaft_hz
            if window.duration_s < needed_s:
                yield f"{bearing.name} needs a window of {needed_s:.2g} s or more"
            if window.rate_hz < needed_hz:
                yield f"{bearing.name} needs a rate of {needed_hz:.0f} Hz or more"
    if window.rate_hz < 2 * BAND_TOP_HZ:
        yield (
            f"a rate of {window.rate_hz:.0f} Hz shows nothing above {window.rate_hz / 2:.0f} Hz, "
            "where damage to bearings and gears begins"
        )


def _caveats(machine: Machine, window: Window, speed: Speed) -> Iterator[str]:
    if speed.origin == "vibration" and not machine.rpm_range:
        if not (rpm := stated_rpm(machine, window)):
            yield "no speed was given, so findings rest on a guess at it (--rpm)"
        elif not within(60 * speed.shaft_hz, rpm, rpm):
            yield (
                f"findings rest on the {60 * speed.shaft_hz:.0f} rpm that the vibration shows, "
                f"and not on the stated {rpm:.0f} (correct `rpm` or give `rpm_range`)"
            )
    if speed.rival_hz and not speed.contradicted:
        yield _rival(speed, speed.rival_hz)
    if not any(bearing.orders for bearing in machine.bearings):
        yield "no bearing is described (--bearing, or a config), so no part can be named"
    yield from doubtful_bearings(machine)


def _rival(speed: Speed, rival_hz: float) -> str:
    if speed.origin == "vibration":
        return (
            f"the line at the stated speed may not be the shaft's own, as {60 * rival_hz:.0f} rpm "
            "shows three harmonics (correct `rpm` or give `rpm_range`)"
        )
    in_hz = abs(rival_hz / (60 * speed.shaft_hz) - 1) < 0.05
    fix = (
        "it seems to have been given in Hz"
        if in_hz
        else "that may be its true speed (correct `rpm` or give `rpm_range`)"
    )
    return f"no line shows at the stated speed, but one does at {60 * rival_hz:.0f} rpm; {fix}"


def _not_compared(machine: Machine, judged: Judgement) -> Iterator[str]:
    seen = judged.comparison
    if not seen.levels:
        yield "the speed is changing too fast to compare with a baseline"
        return
    # A change from the former baseline keeps a new one from being learned.
    rises = seen.rises if judged.change.cause else seen.own_rises
    if not any(rise.thirds_db.size for rise in rises):
        yield "what is normal for this machine is still being learned"
        return
    measured = {levels.key for levels in seen.levels}
    for band in (band for band in machine.bands if band.key not in measured):
        needed = "a higher rate" if judged.point.speed or band.hz else "a speed"
        yield f"the band {band.name} needs {needed}"
    compared = {rise.sensor for rise in rises}
    for name in (reading.sensor.name for reading in judged.measurement.readings):
        profile = seen.duty.spectrum(name)
        if name not in compared:
            yield f"what is normal for {name} is still being learned"
        elif profile and not profile.fits(judged.measurement.window):
            yield "the envelope was learned from windows of another length or rate"
            return


def unconfirmed(machine: str, tracks: Mapping[str, Track], *, running: bool) -> str | None:
    """What has been seen lately, but not yet often enough for its alarm.

    One window is enough only if it is the latest, or was at the trip level. At a standstill, only
    two at the trip level count: they may be why the machine was stopped.
    """
    pending = [track for track in tracks.values() if not track.standing]
    trips = max((track.sightings.count(rank("trip")) for track in pending), default=0)
    if trips >= (1 if running else 2):
        return f"the trip level was passed in {trips} of the latest running windows"
    for track in pending if running else ():
        if (count := track.unconfirmed) > 1 or (count and track.sightings.latest):
            what = heading(track.kind, track.component, machine)
            return f'"{what}" showed in {count} of the latest windows, and is not confirmed'
    return None


def dismissed_zone(machine: str, tracks: Mapping[str, Track], judged: Judgement) -> str | None:
    """A verdict of a false alarm ends the alarm of zone D, but gives no all-clear there."""
    track = tracks.get(f"{ZONE_KIND}-{machine}")
    if not (track and track.dismissal and track.dismissal.verdict == "false_alarm"):
        return None
    rough = next((c.name for c in judged.measurement.channels if c.iso_zone == "D"), None)
    return rough and f"{rough} reads ISO zone D, which was closed as a false alarm"


def _ungraded(machine: Machine, judged: Judgement) -> Iterator[str]:
    """With no ISO class the shafts' rules still judge the level, but not with no velocity."""
    for channel in judged.measurement.channels:
        if reason := channel.unknown.get("iso_zone" if machine.iso else "velocity_rms_mm_s"):
            yield reason
        elif not machine.iso and (channel.velocity_rms_mm_s or 0) > _ROUGH_IN_ANY_CLASS_MM_S:
            yield f"{channel.name} is in zone D of every ISO class (--iso, or `iso` in a config)"


def life_reasons(
    machine: Machine,
    reasons: Mapping[str, str],
    judged: Judgement,
    damaged: Collection[str],
    unheard: Collection[str],
) -> dict[str, str]:
    """A bearing that may be damaged, or that no sensor hears, is not said to show no wear."""
    found, suspected = (
        [each.component for each in findings if is_damage(each.fault)]
        for findings in (judged.verdict.findings, judged.verdict.suspected)
    )
    unsure = judged.point.running and _open_questions(machine, judged)
    truer = dict.fromkeys(reasons if unsure else (), "wear cannot be ruled out")
    truer |= {f"life.{name}": "damage is suspected, but starts no estimate" for name in suspected}
    truer |= {f"life.{name}": "its sensor is not working" for name in unheard}
    truer |= {
        f"life.{name}": "it is damaged, but there is no trend yet" for name in (*found, *damaged)
    }
    return {key: truer.get(key, why) if why == NO_WEAR else why for key, why in reasons.items()}
