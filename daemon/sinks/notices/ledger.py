"""The alerts that wait for one recipient, and when they may go. State in, state out."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from rigwatch.daemon.config.notices import NoticeTable
from rigwatch.models.alarms.kinds import REPAIR_KIND, heading
from rigwatch.models.report.alarms import LEVELS, Alarm, Case, Event, rank

# A trip waits only for the other events of its own window.
_TRIP_GATHER_S = 1.0
# More than the store can offer a second time after a crash.
_REMEMBERED_EVENTS = 1000


@dataclass(frozen=True, slots=True)
class Alert:
    """One case. `event` is its worst news, and `latest` says what has become of it since. It is
    `known` if the recipient has heard of it before.

    Or the end of one that was told earlier, or the result of its repair.
    """

    event: Event
    latest: Event
    came_s: float
    times: int = 1
    known: bool = False

    @property
    def case(self) -> Case:
        """As it was at its worst."""
        return case_of(self.event)

    @property
    def ending(self) -> bool:
        return not _asks(self.event)


@dataclass(frozen=True, slots=True)
class Ledger:
    """It is stored, so new fields need defaults. `sent_s` is by `_allowance`, in Unix time.

    `told` has the last event of each case whose end the recipient is still to hear of.
    """

    waiting: tuple[Alert, ...] = ()
    sent_s: dict[str, float] = field(default_factory=dict)
    taken_ids: tuple[str, ...] = ()
    told: tuple[Event, ...] = ()
    summarised_s: float | None = None

    def take(self, events: Iterable[Event], table: NoticeTable, now_s: float) -> "Ledger":
        ledger = self
        for event in events:
            if event.event_id in ledger.taken_ids:
                continue
            ledger = ledger._with_case_ids(event)
            if _asks(event) and rank(case_of(event).level) >= rank(table.level):
                ledger = ledger._add(event, now_s) if table.takes(event.machine) else ledger
            elif _ends(event):
                ledger = ledger._end(event, table, now_s)
            ledger = ledger.update([event])
        return ledger

    def update(self, events: Iterable[Event]) -> "Ledger":
        """Brings what waits up to date. What has been shelved goes."""
        latest = {_key(event): event for event in events}
        alerts = (
            a if a.ending else replace(a, latest=latest.get(_key(a.event), a.latest))
            for a in self.waiting
        )
        kept = (alert for alert in alerts if case_of(alert.latest).state != "shelved")
        return replace(self, waiting=tuple(kept))

    def wait_s(self, table: NoticeTable, now_s: float) -> float | None:
        """Until the next message, which takes all that waits. None if nothing does."""

        def left_s(since_s: float | None, span_s: float) -> float:
            # A time in the future means that the clock was set back, and must not hold an alert.
            return since_s + span_s - now_s if since_s is not None and since_s <= now_s else 0.0

        def own_s(alert: Alert) -> float:
            longest_s = (
                _TRIP_GATHER_S
                if alert.case.level == "trip" and not alert.ending
                else table.gather_s
            )
            return max(
                left_s(alert.came_s, min(table.gather_s, longest_s)),
                left_s(self.sent_s.get(_allowance(alert.event)), table.min_interval_s),
                0.0,
            )

        return min(map(own_s, self.waiting), default=None)

    def sent(self, alerts: tuple[Alert, ...], now_s: float, *, all_clear: bool = True) -> "Ledger":
        """A message uses up the allowance of its own level and of those below it."""
        worst = max((rank(alert.case.level) for alert in alerts if not alert.ending), default=0)
        used = [*LEVELS[:worst], *(_allowance(alert.event) for alert in alerts)]
        gone = {alert.event.event_id: alert for alert in alerts}
        waiting: list[Alert] = []
        for alert in self.waiting:
            if (went := gone.get(alert.event.event_id)) is None:
                waiting.append(alert)
            elif case_of(went.latest).stands and not case_of(alert.latest).stands:
                # It ended while the message was on its way.
                waiting += [Alert(alert.latest, alert.latest, now_s)] * all_clear
        return replace(
            self, waiting=tuple(waiting), sent_s=self.sent_s | dict.fromkeys(used, now_s)
        )

    def _add(self, event: Event, now_s: float) -> "Ledger":
        """News takes the place of an ending that waits. An ending waits behind another."""
        waiting, key = list(self.waiting), _key(event)
        alert = Alert(event, event, now_s, known=any(_key(each) == key for each in self.told))
        old = next((each for each in waiting if _key(each.event) == key), None)
        if old and not old.ending:
            worst = max(event, old.event, key=lambda each: rank(case_of(each).level))
            again = not case_of(old.latest).stands
            alert = Alert(worst, event, old.came_s, old.times + again, old.known)
        if not alert.ending:
            waiting = [each for each in waiting if _key(each.event) != key]
        taken_ids = (*self.taken_ids, event.event_id)[-_REMEMBERED_EVENTS:]
        ledger = replace(self, waiting=(*waiting, alert), taken_ids=taken_ids)
        return ledger if alert.ending else ledger._telling(event)

    def _end(self, event: Event, table: NoticeTable, now_s: float) -> "Ledger":
        """Only those who heard of a case hear of its end. One that still waits tells its own."""
        told = tuple(each for each in self.told if _key(each) != _key(event))
        if told == self.told:
            return self
        ledger, case = replace(self, told=told), case_of(event)
        if case.stands or case.state == "checking":
            ledger = ledger._telling(event)
        waits = any(_key(a.event) == _key(event) and not a.ending for a in self.waiting)
        wanted = table.all_clear or event.change in ("repair_failed", "repair_unproven")
        return ledger._add(event, now_s) if wanted and not waits else ledger

    def _telling(self, event: Event) -> "Ledger":
        return replace(self, told=(*(e for e in self.told if _key(e) != _key(event)), event))

    def _with_case_ids(self, event: Event) -> "Ledger":
        """What a release before cases has left, of the alarms of this event's case."""
        case, machine = case_of(event), event.former_machine or event.machine
        alarm_ids = {event.former_id or event.id, *(alarm.id for alarm in case.alarms)}
        alarm_ids.add(f"{REPAIR_KIND}-{case.kind}-{case.component}")

        def joined(old: Event) -> Event:
            its = not old.case_id and old.machine == machine and old.id in alarm_ids
            return replace(old, case_id=event.case_id) if its else old

        def moved(old: Event) -> Event:
            renamed = event.former_id and _key(old) == _key(event)
            return replace(old, machine=event.machine) if renamed else old

        waiting = tuple(replace(a, event=moved(joined(a.event))) for a in self.waiting)
        return replace(self, waiting=waiting, told=tuple(moved(joined(e)) for e in self.told))


def case_of(event: Event) -> Case:
    """An event that a release before cases has stored is a case of its one alarm, with no id."""
    if event.case:
        return event.case
    level, title = event.level or "warning", heading(event.kind, event.component, event.machine)
    shared = (event.kind, event.component, level, event.state, event.since)
    alarm = Alarm(event.id, *shared, event.message, event.advice, sentence=event.sentence)
    return Case(
        event.case_id or "", *shared, title, advice=event.advice, life=event.life, alarms=(alarm,)
    )


def _asks(event: Event) -> bool:
    if event.case:
        return event.case_change in ("opened", "asks_again") and event.case.state == "active"
    rises = ("raised", "escalated", "worsened", "unshelved")
    return event.change in rises and event.state == "active"


def _ends(event: Event) -> bool:
    """A case, or the check of its repair."""
    if event.case:
        return event.case_change == "ended" or event.kind == REPAIR_KIND
    return event.state in ("cleared", "normal") and event.change != "renamed"


def _key(event: Event) -> str | tuple[str, str]:
    return event.case_id or (event.machine, event.id)


def _allowance(event: Event) -> str:
    """One machine's trip never waits for another's, and no alarm waits for an all-clear."""
    if not _asks(event):
        return "ending"
    level = case_of(event).level
    return f"trip {event.machine}" if level == "trip" else level
