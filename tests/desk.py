"""Cases with no signals: alarms are raised by name, and handled as a person would."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from rigwatch.models.alarms.tracks import Condition, standing, update_alarms
from rigwatch.models.machine.description import Bearing, Machine
from rigwatch.models.monitor.actions import Action
from rigwatch.models.monitor.between_windows import after_action, housekeep
from rigwatch.models.monitor.casework import after_window
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.report.records import Report

NOON = datetime(2024, 1, 1, 12, tzinfo=UTC)


def sign(kind="unbalance", component="fan", level="warning", message="Bad.", **more):
    return Condition(kind, component, level, level, message, f"Fix {kind}.", **more)


class Desk:
    """`events` are all so far, and `latest` those of the last window or action."""

    def __init__(self, name="rig", now=NOON, life=None):
        self.machine = Machine(name, 2400, bearings=(Bearing("front", None),), confirm_windows=1)
        self.state, self.report, self.now, self.life = MachineState(), None, now, life or {}
        self.events, self.latest = [], ()

    def see(self, *signs, windows=1, state="running"):
        """A running window that shows these and nothing else."""
        for _ in range(windows):
            self.now += timedelta(seconds=1)
            name = self.machine.name
            alarms, events = update_alarms(
                self.state.alarms,
                signs,
                judged=lambda _: state == "running",
                machine=name,
                time=self.now,
                confirm_windows=1,
            )
            report = Report(self.now, name, None, state, 2400, 1.0, (), life=self.life)
            report = replace(report, alarms=standing(alarms))
            self.keep(after_window(Outcome(replace(self.state, alarms=alarms), report, events)))
        return self

    def act(self, kind, target=None, **keys):
        """On the worst case, unless a `target` is given."""
        self.now += timedelta(seconds=1)
        action = Action(kind, self.machine.name, self.now, target or self.cases[0].id, **keys)
        return self.keep(after_action(self.machine, self.state, self.report, action))

    def wait(self, hours):
        self.now += timedelta(hours=hours)
        outcome = housekeep(self.machine, self.state, self.report, self.now, (), ())
        return self.keep(outcome or Outcome(self.state, self.report, ()))

    def keep(self, outcome):
        self.state, self.report, self.latest = outcome.state, outcome.report, outcome.events
        self.events += outcome.events
        return self

    @property
    def cases(self):
        return self.report.cases

    @property
    def case(self):
        [case] = self.cases
        return case
