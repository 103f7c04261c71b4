"""Whether one machine's data is coming and being analysed, and the alarms if it is not."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta

from rigwatch.daemon.channels.reported import Reported
from rigwatch.daemon.channels.setup import Setup
from rigwatch.daemon.config.inputs import Input, OverallLevels
from rigwatch.daemon.live.silence import Cadences, Hearing
from rigwatch.daemon.records.status import MachineStatus
from rigwatch.drivers.devices.mqtt.source import MqttSource
from rigwatch.models.alarms.tracks import Condition
from rigwatch.models.measure.cadence import usual_pace
from rigwatch.models.report.records import Report

# An overload or a loss is over once nothing has been dropped or has failed for this long.
_CALM_S = 60.0
# One odd window is logged. This many in a row leave the machine unwatched.
_FAILED_WINDOWS = 3
# No window takes this long unless something has hung.
_STUCK_S = 120.0
# This long after a machine's last level has gone stale, the cause has been seen and can be told.
_CAUSE_KNOWN_S = 2.0
_MACHINE_ADVICE = "The machine is not being watched. Check the device, {}."
_WIRED = "its cable and its power, or the program that saves the files"
_LINKED = "its power or battery, and its link"
_SENSOR_ADVICE = "The machine is watched without {}. Check the device, its power and its link."


def daemon_condition(kind: str, component: str, message: str, advice: str) -> Condition:
    return Condition(kind, component, "warning", "warning", message, advice, immediate=True)


class LaneHealth:
    """Times are monotonic, so that a step of the system clock raises nothing."""

    def __init__(self) -> None:
        self.shared: Sequence[Condition] = ()
        self.reported: Sequence[Reported] = ()
        self._started_at_s = time.monotonic()
        self._hearings: dict[str, Hearing] = {}
        self._blind = False
        self._dropped_at_s = -math.inf
        self._busy_since_s: float | None = None
        self._windows = self._dropped_windows = self._failed_windows = 0
        self.failure: str | None = None
        self._lag_s = self._window_s = 0.0
        self._grace_began_s, self._first_analysed_s = self._started_at_s, math.inf
        self._unanalysed, self._unanalysed_at_s = "", -math.inf

    def of(self, input_name: str) -> Hearing:
        return self._hearings.get(input_name) or self._hearings.setdefault(input_name, Hearing())

    def dropped(self) -> None:
        self._dropped_windows += 1
        self._dropped_at_s = time.monotonic()

    def analysed(self, failure: str | None, *, grave: bool = False) -> None:
        """A `grave` failure raises the alarm by itself."""
        self.failure, weight = failure, _FAILED_WINDOWS if grave else 1
        self._failed_windows = self._failed_windows + weight if failure else 0
        self._windows += failure is None
        self._first_analysed_s = min(self._first_analysed_s, time.monotonic())

    def unanalysed(self, message: str) -> None:
        """Of data that its sender will not give again."""
        self._unanalysed, self._unanalysed_at_s = message, time.monotonic()

    def begin_grace(self) -> None:
        """The rig is about to be started, and its recorder and its values perhaps only with it."""
        self._grace_began_s, self._first_analysed_s = time.monotonic(), math.inf
        for each in self.reported:
            each.await_anew()

    def since_grace_s(self, setup: Setup, cadences: Cadences) -> float:
        """Negative during it. It lasts as long as any silence may, or until the first window."""
        inputs = self._inputs(setup)
        longest_s = max(self.of(x.name).patience_s(x, cadences.get(x.name)) for x in inputs)
        return time.monotonic() - min(self._grace_began_s + longest_s, self._first_analysed_s)

    @contextmanager
    def working(self, offered_at_s: float) -> Iterator[None]:
        self._busy_since_s = began_s = time.monotonic()
        yield
        self._busy_since_s, now_s = None, time.monotonic()
        self._lag_s, self._window_s = now_s - offered_at_s, now_s - began_s

    @property
    def busy_s(self) -> float:
        """How long the present window has taken so far."""
        return 0.0 if self._busy_since_s is None else time.monotonic() - self._busy_since_s

    @property
    def stuck(self) -> bool:
        return self.busy_s > _STUCK_S

    def status(self) -> MachineStatus:
        hearings = list(self._hearings.values())
        causes = "; ".join(dict.fromkeys(each.problem for each in hearings if each.problem))
        own = "the analysis has hung" if self.stuck else causes or self.failure
        # A machine with no waveform is silent for the same cause that its levels are left out.
        left_out = (x.problem for x in self.reported if not own or own not in (x.problem or ""))
        problems = filter(None, (own, *left_out))
        heard_at_s = max((each.heard_at_s for each in hearings), default=self._started_at_s)
        return MachineStatus(
            self._windows,
            self._dropped_windows,
            round(self._lag_s, 4),
            round(1e3 * self._window_s, 2),
            round(time.monotonic() - heard_at_s, 1),
            "; ".join(problems) or None,
        )

    def is_stale(self, setup: Setup, cadences: Cadences, report: Report | None) -> bool:
        """Whether nothing new has come from any input, though it should have."""
        if report is None or not report.channels:
            return False
        end = report.time + timedelta(seconds=report.duration_s)
        inputs = self._inputs(setup)
        return all(self.of(x.name).is_stale(x, cadences.get(x.name), end) for x in inputs)

    def conditions(self, setup: Setup, cadences: Cadences) -> tuple[list[Condition], set[str]]:
        """Also the kinds and the alarms that it is too soon after a start to call over."""
        now_s, name = time.monotonic(), setup.machine.name
        silences, unheard = self._silences(setup, cadences)
        found = [*self.shared, *silences]
        if now_s - self._dropped_at_s < _CALM_S:
            found.append(
                daemon_condition(
                    "overload",
                    name,
                    f"The computer cannot keep up: {self._dropped_windows} windows dropped.",
                    "Lower the sample rate or the number of channels, or free the CPU or the disk.",
                )
            )
        if self._failed_windows >= _FAILED_WINDOWS:
            found.append(
                daemon_condition(
                    "analysis_failed",
                    name,
                    f"The analysis fails: {self.failure}.",
                    "The machine is not being watched. Report this, with the daemon's log.",
                )
            )
        if now_s - self._unanalysed_at_s < _CALM_S:
            advice = "Report this, with the daemon's log and any message that was kept."
            found.append(daemon_condition("data_unanalysed", name, self._unanalysed, advice))
        too_soon = {
            "analysis_failed": self._windows == 0,
            "overload": now_s - self._started_at_s < _CALM_S,
        }
        return found, {kind for kind, soon in too_soon.items() if soon} | unheard

    def _inputs(self, setup: Setup) -> Sequence[Input]:
        """A machine with no waveform may be silent for as long as any of its levels is believed."""
        ages_s = [x.history.max_age_s for x in self.reported if x.table.role == "velocity"]
        if setup.machine.has_waveform or not ages_s:
            return setup.inputs
        levels = OverallLevels(kind="overall", silent_after_s=max(ages_s) + _CAUSE_KNOWN_S)
        return [replace(each, source=levels) for each in setup.inputs]

    def _silences(self, setup: Setup, cadences: Cadences) -> tuple[list[Condition], set[str]]:
        """One alarm for the machine if all its inputs are lost, and else one for each that is."""
        name, inputs = setup.machine.name, {each.name: each for each in self._inputs(setup)}
        for gone in self._hearings.keys() - inputs.keys():
            del self._hearings[gone]
        lost = [x for x in inputs.values() if self.of(x.name).is_lost(x, cadences.get(x.name))]
        was_blind, self._blind = self._blind, bool(lost) and len(lost) == len(inputs)
        if was_blind and not self._blind:
            for each in lost:
                self.of(each.name).begin_again()
            lost = []
        unheard = [x for x in inputs.values() if not self.of(x.name).has_heard]
        waiting = {f"no_data-{_component(name, x)}" for x in unheard if x.origin}
        waiting |= {f"no_data-{name}"} if unheard and len(unheard) == len(inputs) else set()
        if self._blind:
            said = self._no_data(lost, cadences)
            linked = all(isinstance(each.source, MqttSource | OverallLevels) for each in lost)
            advice = _MACHINE_ADVICE.format(_LINKED if linked else _WIRED)
            return [daemon_condition("no_data", name, said, advice)], {"no_data"}
        return [
            daemon_condition(
                "no_data",
                _component(name, each),
                self._no_data([each], cadences),
                _SENSOR_ADVICE.format(", ".join(each.table.sensor)),
            )
            for each in lost
        ], waiting

    def _no_data(self, lost: Sequence[Input], cadences: Cadences) -> str:
        hearing, cadence = self.of(lost[0].name), cadences.get(lost[0].name)
        late = hearing.late * "its latest files are dated in the past"
        problem = hearing.problem or late or usual_pace(cadence)
        names = ", ".join(each.name for each in lost)
        said = f"No data from the source {names}{f': {problem}' if problem else ''}"
        return said if said.endswith(("?", ".")) else f"{said}."


def _component(machine: str, lost: Input) -> str:
    """Its first sensor. The machine's own name stands for all of them."""
    sensor = next(iter(lost.table.sensor))
    return f"{sensor} sensor" if sensor == machine else sensor
