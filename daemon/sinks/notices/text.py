"""What a message says: what, where, how bad, how long is left, and what to do."""

from collections.abc import Iterable, Iterator, Sequence
from urllib.parse import quote, urlencode

from rigwatch.daemon.records.units import USUAL, Units
from rigwatch.daemon.sinks.notices.ledger import Alert, case_of
from rigwatch.daemon.sinks.notices.messenger import Message
from rigwatch.models.alarms.kinds import REPAIR_KIND, fault_words, kind_of, of_daemon
from rigwatch.models.report.alarms import Case, Change, Event, Note, rank
from rigwatch.models.report.life import Life
from rigwatch.models.report.life_words import life_words

_ENDINGS: dict[Change, str] = {
    "repair_failed": "REPAIR FAILED",
    "repair_worked": "REPAIR WORKED",
    "repair_unproven": "REPAIR NOT PROVEN",
    "closed": "CLOSED",
    "merged": "MERGED",
    "removed": "NO LONGER WATCHED",
}
_BASES = {"rating": "by its rating", "history": "by earlier bearings", "trend": "by its trend"}
_NAMED_IN_TITLE = 3


def compose(
    alerts: Sequence[Alert],
    node: str,
    page_url: str | None = None,
    told: Sequence[Event] = (),
    units: Units = USUAL,
) -> Message:
    """A part for each case, the most urgent first, and then what has ended.

    The daemon's own trouble is one part for all machines. `told` has an event of each case that
    the reader has heard of, and that has not ended.
    """
    groups: dict[object, list[Alert]] = {}
    for alert in sorted((a for a in alerts if not a.ending), key=lambda a: -rank(a.case.level)):
        shared = of_daemon(alert.case.kind)
        groups.setdefault(alert.case.title if shared else alert.event.event_id, []).append(alert)
    endings = [alert.event for alert in alerts if alert.ending]
    parts = ["\n".join(_lines(group, page_url, units)) for group in groups.values()]
    parts += [
        "\n".join(_ending_lines(machine, endings, told, page_url, units))
        for machine in _once(event.machine for event in endings)
    ]
    more = f" (and {len(parts) - 1} more)" * (len(parts) > 1)
    body = "\n\n".join([*parts, signature(node)])
    if not groups:
        return Message(_ending_title(min(endings, key=_ending_order), told) + more, body)
    first = next(iter(groups.values()))
    return Message(_title(first) + more, body, first[0].case.level)


def signature(node: str) -> str:
    return f"Sent by rigwatch on {node}."


def link(page_url: str, machine: str, evidence: str | None = None) -> str:
    """To a machine on the page, opened at the `evidence` of one of its components."""
    place = {"machine": machine} | ({"evidence": evidence} if evidence else {})
    return f"{page_url.rstrip('/')}/#{urlencode(place, quote_via=quote)}"


def forecast(life: Life) -> str:
    return f"{life_words(life)}, {_BASES[life.basis]}"


def _title(alerts: list[Alert]) -> str:
    first, machines = alerts[0], _once(alert.event.machine for alert in alerts)
    where = ", ".join(machines) if len(machines) <= _NAMED_IN_TITLE else f"{len(machines)} machines"
    mark = ""
    if not any(case_of(alert.latest).stands for alert in alerts):
        mark = " (cleared)"
    elif first.case.repair == "failed":
        mark = " (repair failed)"
    elif first.known and first.event.change in ("raised", "escalated", "worsened"):
        mark = " (worse)"
    return f"{first.case.level.upper()}{mark} {where}: {first.case.title}"


def _lines(alerts: list[Alert], page_url: str | None, units: Units) -> Iterator[str]:
    first = alerts[0]
    case, machine = first.case, first.event.machine
    alarms = [alarm for alert in alerts for alarm in alert.case.alarms]
    yield f"What: {'; '.join(_once(fault_words(alarm.kind) for alarm in alarms))}"
    parts = _once(alarm.component for alarm in alarms if not of_daemon(alarm.kind))
    places = ", ".join(part for part in parts if part not in (machine, "bearing"))
    machines = ", ".join(_once(alert.event.machine for alert in alerts))
    yield f"Where: {machines}" + f", at {places}" * bool(places)
    if case.news and (first.known or case.repair):
        yield f"What is new: {case.news}"
    yield f"How bad: {case.level.capitalize()}. {' '.join(_once(map(units.message, alarms)))}"
    if kind_of(case.kind).sort in ("fault", "life", "symptom"):
        yield f"Time left: {_time_left(first)}"
    if case.deadline:
        yield f"By when: {case.deadline}"
    yield f"What to do: {case.advice}"
    yield f"Since: {case.since:%Y-%m-%d %H:%M:%S} UTC"
    if written := [note for note in case.notes if note.text]:
        yield f"Last note: {written[-1].change.replace('_', ' ')}{_signed(written[-1])}"
    if ids := _once(alert.case.id for alert in alerts):
        yield f"Case: {', '.join(ids)}"
    if page_url:
        shown = None if of_daemon(case.kind) else case.component
        yield f"Evidence: {link(page_url, machine, shown)}"
    for alert in alerts:
        if later := ", ".join(_since_then(alert)):
            yield f"Update: {alert.case.title} on {alert.event.machine}: {later}"


def _time_left(alert: Alert) -> str:
    case, event = alert.case, alert.event
    if case.life:
        return f"{case.component} has {forecast(case.life)}"
    if event.life and event.life.basis == "trend" and event.component == event.machine:
        return f"the most worn bearing has {forecast(event.life)}"
    return "cannot be told"


def _since_then(alert: Alert) -> Iterator[str]:
    latest, case = alert.latest, case_of(alert.latest)
    if alert.times > 1:
        yield f"raised {alert.times} times"
    if not case.stands:
        yield f"now {_ENDINGS.get(latest.change, 'cleared').lower()}"
    elif case.level != alert.case.level:
        yield f"now at {case.level} level"
    if latest.change == "unshelved":
        yield "no longer shelved"
    if latest.change == "acknowledged":
        yield "acknowledged" + _signed(latest)


def _ending_order(event: Event) -> tuple[bool, bool]:
    return event.change != "repair_failed", event.kind != REPAIR_KIND


def _ending_title(event: Event, told: Sequence[Event]) -> str:
    """Not "all clear" while another case stands, nor when no reading has said so."""
    measured = event.change == "cleared" and not event.forced
    clear = "ALL CLEAR" if measured and not _standing(event.machine, told) else "CLEARED"
    return f"{_ENDINGS.get(event.change, clear)} {event.machine}: {case_of(event).title}"


def _ending_lines(
    machine: str,
    endings: Sequence[Event],
    told: Sequence[Event],
    page_url: str | None,
    units: Units,
) -> Iterator[str]:
    own = [event for event in endings if event.machine == machine]
    for event in own:
        if event.forced or event.change != "cleared":
            yield f"{machine}: {units.message(event)}"
        else:
            sentences = [event.sentence, *(alarm.sentence for alarm in case_of(event).alarms)]
            readings = _once(map(units.said, sentences))
            yield " ".join([f"{machine}: {case_of(event).title} is over.", *readings])
    yield from (f"Done{signed}" for signed in _once(map(_signed, own)))
    if standing := _standing(machine, told):
        yield f"Still standing: {'; '.join(standing)}"
    yield f"At: {max(event.time for event in own):%Y-%m-%d %H:%M:%S} UTC"
    if ids := _once(case_of(event).id for event in own):
        yield f"Case: {', '.join(ids)}"
    if page_url:
        yield f"Page: {link(page_url, machine)}"


def _standing(machine: str, told: Sequence[Event]) -> list[str]:
    cases: Iterator[Case] = (case_of(event) for event in told if event.machine == machine)
    return [case.title for case in cases if case.stands]


def _signed(act: Event | Note) -> str:
    written = act.text if isinstance(act, Note) else act.note
    note, by = (" ".join(text.split()) for text in (written, act.by))
    return f" by {by}" * bool(by) + f' ("{note}")' * bool(note)


def _once(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, texts)))
