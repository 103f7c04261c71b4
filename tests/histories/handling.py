"""People who handle a pump's cases in any order, and what must hold whatever they do."""

import random
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from rigwatch.models.alarms.kinds import of_machine
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.report.alarms import VERDICTS, rank
from tests.histories import chapters as c
from tests.histories.bench import TRIP_MM_S, Plant
from tests.histories.draw import History
from tests.histories.pump import Pump

_SHARE = 0.12
_DEEDS = (
    *("acknowledge", "acknowledge", "shelve", "unshelve"),
    *VERDICTS,
    *("repaired", "change_bearing"),
)


@dataclass(frozen=True)
class Visit:
    """Each deed is tried on a case, by its id or by an alarm's, and may be refused.

    The machine may be `stopped` for the visit, and `mended`. Each request may be sent `twice`.
    """

    deeds: tuple[str, ...]
    stopped: bool = False
    mended: bool = False
    twice: bool = False
    seed: int = 0

    def play(self, bench):
        chance, speed = random.Random(self.seed), bench.now.speed
        if self.stopped:
            bench.set(speed=0).run(2)
        if self.mended:
            bench.set(damage_db=0.0, unbalance_mm_s=0.0)
        for deed in self.deeds if bench.report else ():
            ids = [each.id for case in bench.report.cases for each in (case, *case.alarms)]
            kind, target = ("close" if deed in VERDICTS else deed), chance.choice(ids or [None])
            keys = {"note": f"note {len(bench.moments)}", "request_id": str(len(bench.moments))}
            keys |= {"hours": 1.0, "failed": True, "verdict": deed if deed in VERDICTS else None}
            with suppress(ModelError):
                for again in [False, True][: 1 + self.twice]:
                    bench.act(kind, "de" if kind == "change_bearing" else target, again, **keys)
        bench.set(speed=speed)


def draw_handling(seed):
    """One history for some seeds, and none for the rest."""
    chance = random.Random(f"handling {seed}")
    if chance.random() > _SHARE:
        return []
    pick = chance.choice
    plant = Plant(
        Pump(noise_by_load=pick([0, 0.5])),
        pick(["rpm", "tachometer", "plc"]),
        load_by="machine",
        sensors=pick([1, 2]),
        every_s=pick([None, None, 600.0]),
    )
    troubles = [
        c.Damage(10, pick([12.0, 25.0])),
        c.Unbalance(8, pick([2.5, 6.0])),
        c.Unbalance(8, 2 * TRIP_MM_S),
        c.BadSensor(6, ("flat",)),
    ]
    chapters = []
    for _ in range(4):
        deeds = tuple(chance.choices(_DEEDS, k=pick([1, 2, 4])))
        stopped = chance.random() < 0.6
        mended = stopped and chance.random() < 0.6
        chapters += [pick(troubles), Visit(deeds, stopped, mended, pick([False, True]), seed)]
        chapters += [pick([c.Steady(4), c.Steady(4), c.Restart(), c.Steady(34)])]
    return [History(seed, plant, c.Steady(16), (*chapters, c.Steady(8)), None)]


def each_alarm_is_in_one_case(history, moments):
    for at, moment in enumerate(moments):
        report = moment.outcome.report
        filed = [alarm for case in report.cases if case.stands for alarm in case.alarms]
        if sorted(filed, key=lambda a: a.id) != sorted(report.alarms, key=lambda a: a.id):
            yield at, f"{report.alarms} stand, but the cases hold {filed}"
        for case in (each for each in report.cases if each.stands):
            if rank(case.level) < max(rank(alarm.level) for alarm in case.alarms):
                yield at, f"{case} is milder than one of its alarms"
        for event in moment.outcome.events:
            # The last event under an old name is no part of the case, which goes on.
            left_behind = event.change == "renamed" and not event.former_id
            if event.level and not (event.case_id or left_behind):
                yield at, f"{event} has no case"


def a_case_keeps_its_id_and_its_notes_until_an_event_ends_it(history, moments):
    for at, (before, moment) in enumerate(pairwise(moments), 1):
        now = {case.id: case for case in moment.outcome.report.cases if case.stands}
        changes = [event for event in moment.outcome.events if event.case_change]
        told = [(event.case_id, event.case_change) for event in changes]
        # With staggered sensors, a moment has a window of each.
        if len({(event.case_id, event.case.revision) for event in changes}) != len(told):
            yield at, f"one case changes twice at once: {told}"
        for old in (case for case in before.outcome.report.cases if case.stands):
            if (old.id not in now) != ((old.id, "ended") in told):
                yield at, f"{old} ends with no event, or goes on after one"
            elif (case := now.get(old.id)) and old.notes and old.notes[-1] not in case.notes:
                yield at, f"{old} has lost its note"
            elif case and case.state == "active" != old.state and not _says_why(case, told):
                yield at, f"{case} asks again with no reason"


def _says_why(case, told):
    return case.news and (case.id, "asks_again") in told


def a_verdict_ends_its_case_and_counts_once(history, moments):
    counted = 0
    for at, moment in enumerate(moments):
        events = moment.outcome.events
        verdicts = [event for event in events if event.verdict]
        counted += len(verdicts)
        if counted != sum(moment.outcome.state.verdicts.values()):
            yield at, "the verdicts that are counted are not those that were told"
        if moment.what == "close" and (len(verdicts) > 1 or any(e.case.stands for e in events)):
            yield at, "a verdict counts twice, or leaves some of its case standing"
        if moment.what == "again" and (
            events or moment.outcome.state != moments[at - 1].outcome.state
        ):
            yield at, "an action that was sent twice has acted twice"


def a_repair_has_worked_only_on_a_well_machine(history, moments):
    for at, moment in enumerate(moments):
        for event in (e for e in moment.outcome.events if e.change == "repair_worked"):
            unwell = [a for a in moment.outcome.report.alarms if of_machine(a.kind)]
            if unwell and of_machine(event.case.kind):
                yield at, f"a repair has worked, though {unwell} stand"


PROMISES = (
    each_alarm_is_in_one_case,
    a_case_keeps_its_id_and_its_notes_until_an_event_ends_it,
    a_verdict_ends_its_case_and_counts_once,
    a_repair_has_worked_only_on_a_well_machine,
)
