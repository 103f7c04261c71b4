"""The alarms of slow values: too high, too low, or stale."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from rigwatch.models.alarms.kinds import kind_of
from rigwatch.models.alarms.tracks import Condition, Track, update_alarms
from rigwatch.models.machine.description import Machine, ValueSpec
from rigwatch.models.measure.values import SlowValue, Values
from rigwatch.models.report.alarms import Event, Level, rank
from rigwatch.models.report.values import amount_text

HIGH_KIND, LOW_KIND, STALE_KIND = "value_high", "value_low", "value_stale"
# Of the limit. By judgement: a supply or a speed runs within a few per cent of its limits.
_DEADBAND_SHARE = 0.02
_ADVICE: dict[Level, str] = {
    "warning": "Find the cause, and watch its trend.",
    "alarm": "Find the cause now.",
    "trip": "Stop the machine, and find the cause.",
}


def update_value_alarms(
    machine: Machine, tracks: Mapping[str, Track], values: Values, time: datetime, *, running: bool
) -> tuple[dict[str, Track], list[Event]]:
    """Only the alarms of these `values` move. A limit's alarm outlasts the loss of its value."""
    conditions = [
        condition
        for spec in machine.values
        if spec.name in values
        for condition in _conditions(spec, values[spec.name], running=running)
    ]
    if not conditions:
        return dict(tracks), []
    checked = {(condition.kind, condition.component) for condition in conditions}
    return update_alarms(
        tracks,
        conditions,
        judged=lambda track: (track.kind, track.component) in checked,
        machine=machine.name,
        time=time,
        confirm_windows=machine.confirm_windows,
    )


def is_of_value(machine: Machine, track: Track) -> bool:
    """Whether a value's readings move this alarm, and no waveform does."""
    of_overall = kind_of(track.kind).needs_iso and track.component != machine.name
    return kind_of(track.kind).sort == "value" or track.kind == STALE_KIND or of_overall


def is_watched(machine: Machine, track: Track) -> bool:
    """Whether the config still has the limit that a value's alarm is about."""
    spec = next((each for each in machine.values if each.name == track.component), None)
    if spec is None:
        return False
    limits = {HIGH_KIND: spec.high, LOW_KIND: spec.low, STALE_KIND: spec.limited}
    return bool(limits.get(track.kind, spec.is_velocity))


def unchecked(machine: Machine, values: Values) -> str | None:
    """Why some value's limits could not be checked."""
    for spec in machine.values:
        if spec.limited and (value := values.get(spec.name)) and value.number is None:
            return f"{spec.name} is not known: {value.reason}"
    return None


def _conditions(spec: ValueSpec, value: SlowValue, *, running: bool) -> Iterator[Condition]:
    if not spec.limited:
        return
    if value.number is None:
        if not value.awaited:
            yield Condition(
                STALE_KIND,
                spec.name,
                "warning",
                "warning",
                f"{spec.name} has no fresh reading: {value.reason}.",
                "Its limits are not being watched. Check its sensor, and what passes it on.",
            )
        return
    reading = f"{spec.name} is {amount_text(value.number, value.unit)}"
    yield Condition(STALE_KIND, spec.name, None, None, f"{reading}.", "")
    for kind, limits in ((HIGH_KIND, spec.high), (LOW_KIND, spec.low)):
        if limits and (running or not spec.only_running):
            yield _against_limits(kind, limits, spec, value.number, value.unit)


def _against_limits(
    kind: str, limits: Mapping[Level, float], spec: ValueSpec, number: float, unit: str
) -> Condition:
    sign, side = (1, "upper") if kind == HIGH_KIND else (-1, "lower")
    excess = {level: sign * (number - limit) for level, limit in limits.items()}
    deadbands = {
        level: _DEADBAND_SHARE * abs(limit) if spec.deadband is None else spec.deadband
        for level, limit in limits.items()
    }
    level = max((each for each in limits if excess[each] > 0), key=rank, default=None)
    holds = max(
        (each for each in limits if excess[each] > -deadbands[each]), key=rank, default=None
    )
    told = level or holds or min(limits, key=rank)
    return Condition(
        kind,
        spec.name,
        level,
        holds,
        f"{spec.name} is {amount_text(number, unit)}; "
        f"its {side} {told} limit is {amount_text(limits[told], unit)}.",
        _ADVICE[told],
        strength=max(*excess.values(), 0),
        task="Find the cause." if told == "trip" else "",
    )
