import random
import tempfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.live.lane_health import daemon_condition
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.simulator.rig import Defect, Rig, RigState
from rigwatch.models.machine.description import Sensor
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.measure.values import SlowValue
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.actions import Action
from rigwatch.models.monitor.between_windows import after_action, housekeep
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.monitor.step import step
from rigwatch.models.monitor.stopping import stop_after_window
from rigwatch.models.monitor.values import after_values
from rigwatch.models.report.records import Finding
from tests.support import RATE_HZ, START_S, noise, rows, tone

NOW = datetime.fromtimestamp(START_S, UTC)
SENSORS = (Sensor("a", "front"), Sensor("b", "rear"))


def machine_with(stops):
    text = f"""
        source.daq.kind = "simulator"
        [machine.rig]
        rpm = 2400
        stopped_below_g = 0.005
        bearing = {{ front.designation = "1207 EKTN9", rear.designation = "2207 EKTN9" }}
        sensor = {{ a.bearing = "front", b.bearing = "rear" }}
        value.oil = {{ unit = "bar" }}
        [machine.rig.stop]
        {stops}"""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "rig.toml")).write_text(text)
        return load_config(path).machine["rig"].machine("rig")


class Run:
    def __init__(self, stops):
        self.machine, self.state, self.report = machine_with(stops), MachineState(), None
        self.events, self.count = [], 0

    def feed(self, *levels_g, b_g=0.05, **more):
        """Whether a stop is requested after each window."""
        return [
            self.take(rows(*(noise(g, seed=self.count) + tone(40, g) for g in (a_g, b_g))), **more)
            for a_g in levels_g
        ]

    def take(self, samples_g, rate_hz=RATE_HZ, **more):
        window = Window(START_S + self.count, rate_hz, SENSORS, samples_g, follows=True, **more)
        self.count += 1
        return self.keep(step(self.machine, self.state, window))

    def act(self, kind, target=None, **keys):
        action = Action(kind, "rig", NOW + timedelta(seconds=self.count), target, **keys)
        return self.keep(after_action(self.machine, self.state, self.report, action))

    def look(self, bar, **more):
        values = {"oil": SlowValue(bar, "bar", time_s=START_S + self.count, **more)}
        return self.keep(after_values(self.machine, self.state, self.report, NOW, values))

    def tick(self, after_s, *conditions):
        now = NOW + timedelta(seconds=after_s)
        outcome = housekeep(self.machine, self.state, self.report, now, conditions, ())
        return self.keep(outcome) if outcome else self.report.stop is not None

    def keep(self, outcome):
        self.state, self.report = outcome.state, outcome.report
        self.events += outcome.events
        return self.report.stop is not None


@pytest.mark.parametrize("seed", range(8))
def test_a_stop_comes_with_the_window_that_completes_its_count(seed):
    chance = random.Random(seed)
    latest = chance.randint(1, 6)
    needed, loud = chance.randint(1, latest), [chance.random() < 0.5 for _ in range(14)]
    met = [sum(loud[max(n + 1 - latest, 0) : n + 1]) >= needed for n in range(len(loud))]
    run = Run(f'rough = {{ of = "rms_g", above = 0.5, windows = [{needed}, {latest}] }}')
    stops = run.feed(*(1.0 if each else 0.05 for each in loud))
    assert stops == [any(met[: n + 1]) for n in range(len(loud))]


def test_only_a_reset_or_the_next_test_ends_a_request():
    run = Run('rough = { of = "rms_g", above = 0.5, windows = 2 }')
    run.act("start_test", "one")
    assert run.feed(1, 1, *[0.05] * 6) == [False, *[True] * 7]
    request, [alarm] = run.report.stop, [a for a in run.report.alarms if a.level == "trip"]
    assert (request.criterion, request.since) == ("rough", NOW + timedelta(seconds=1))
    assert "rms_g of a is 1.2" in request.message
    with pytest.raises(ModelError):
        run.act("close", alarm.id, verdict="false_alarm")
    assert run.act("acknowledge", alarm.id)
    assert all(run.tick(seconds) for seconds in range(5))
    assert run.act("change_bearing", "front", failed=True)
    assert run.act("relearn")
    assert alarm.id in {each.id for each in run.report.alarms}

    assert not run.act("reset_stop")
    assert alarm.id not in {each.id for each in run.report.alarms}
    assert run.feed(1, 1) == [False, True]
    assert run.act("end_test", failed=True)
    assert run.state.test.reason == run.report.stop.message
    assert 3600 * run.state.test.stop_h == pytest.approx(10)
    assert not run.act("start_test", "two")
    assert run.report.alarms == ()


def test_a_criterion_for_one_place_passes_over_the_others():
    for place in ('sensor = "b"', 'bearing = "rear"'):
        run = Run(f'rough = {{ of = "peak_g", above = 2, {place} }}')
        assert run.feed(3) + run.feed(0.05, b_g=3) == [False, True]


def test_a_standstill_is_not_too_quiet():
    run = Run('quiet = { of = "rms_g", below = 0.02 }')
    assert run.feed(0.05) + run.feed(0.001, b_g=0.001) + run.feed(0.01) == [False, False, True]


@pytest.mark.parametrize(("of", "limit"), [("operating_h", 2.5 / 3600), ("revolutions", 100)])
def test_hours_and_turns_are_the_tests_own(of, limit):
    run = Run(f'done = {{ of = "{of}", above = {limit} }}')
    assert run.feed(0.05, 0.05, 0.05) == [False, False, True]
    run.act("start_test", "one", bearings=("front",))
    assert run.feed(0.05, 0.05, 0.05) == [False, False, True]
    assert 3600 * run.report.usage["rear"].operating_h == pytest.approx(6)


@pytest.mark.parametrize(
    ("keys", "stops"),
    [
        ('of = "fault"', True),
        ('of = "bearing", bearing = "front"', True),
        ('of = "bearing_outer_race"', True),
        ('of = "bearing_inner_race"', False),
        ('of = "fault", bearing = "rear"', False),
        ('of = "gear"', False),
    ],
)
def test_a_found_fault_stops_the_rig(keys, stops):
    run, rig = Run(f"damage = {{ {keys} }}"), Rig(25_600, 0)
    assert not run.take(rig.samples_g(RigState(), 25_600)[::3], 25_600)
    worn = RigState(defects=(Defect("front", "outer", 2),))
    assert [run.take(rig.samples_g(worn, 25_600)[::3], 25_600) for _ in range(12)][-1] == stops
    assert run.report.findings[0].fault == "bearing_outer_race"


@pytest.mark.parametrize(
    ("of", "fault", "stops"),
    [
        ("belt_slip", "belt_slip", True),
        ("gear", "gear_tooth", True),
        ("gear", "looseness", False),
        ("bearing", "bearing_unlocated", True),
        ("bearing", "bearing_current", False),
    ],
)
def test_a_criterion_names_a_fault_or_its_group_in_the_table_of_kinds(of, fault, stops):
    run = Run(f'x.of = "{of}"')
    run.feed(0.05)
    report = replace(run.report, findings=(Finding(fault, "drive", 0.9, "slight", (), ""),))
    assert run.keep(stop_after_window(run.machine, Outcome(run.state, report, ()))) == stops


def test_the_case_and_the_alarm_each_say_once_to_stop_the_machine():
    run = Run('rough = { of = "rms_g", above = 0.5 }')
    run.feed(1)
    [case] = run.report.cases
    for text in (f"{case.deadline}. {case.advice}", case.alarms[0].advice):
        assert (text.count("Stop the machine"), text.count("reset the request")) == (1, 1)


def test_dead_sensors_are_a_loss_of_data_if_all_are_or_a_criterion_needs_one():
    blind = 'blind = { of = "no_data", windows = 2 }\n'
    run = Run(blind)
    assert run.feed(0, 0) + run.feed(0, 0, b_g=0) == [False, False, False, True]
    run = Run(blind + 'rough = { of = "rms_g", above = 1, sensor = "a" }')
    assert run.feed(0, 0) == [False, True]


def test_a_criterion_whose_indicator_cannot_be_told_says_so():
    run = Run('rough = { of = "velocity_rms_mm_s", above = 1 }')
    assert not run.take(rows(noise(5, 256), noise(5, 256)))
    assert "stop criterion rough needs, is not known" in run.report.unknown["stop.rough"]
    run.feed(0.01, b_g=0.01)
    assert "stop.rough" not in run.report.unknown


def test_silence_is_counted_from_the_daemons_alarm_and_the_request_outlasts_it():
    run, silent = (
        Run('blind = { of = "no_data", windows = 5 }'),
        daemon_condition("no_data", "rig", "No data from the source daq.", ""),
    )
    run.feed(0.05)
    assert [run.tick(seconds, silent) for seconds in (10, 13, 14)] == [False, False, True]
    assert run.report.stop.message == "Stop criterion blind: no data from the source daq."
    assert run.tick(20)
    assert run.feed(0.05) == [True]


def test_a_value_is_too_high_at_a_standstill_too_but_too_low_only_while_running():
    run, still = Run('oil = { of = "oil", above = 6, below = 1 }'), {"b_g": 0.001}
    assert run.feed(0.001, **still, values={"oil": SlowValue(0.0, "bar")}) == [False]
    assert run.feed(0.05, values={"oil": SlowValue(0.5, "bar")}) == [True]
    assert run.report.stop.message == "Stop criterion oil: oil is 0.5 bar, below 1 bar."
    run.act("reset_stop")
    assert run.feed(0.001, **still, values={"oil": SlowValue(7.0, "bar")}) == [True]


def test_a_value_from_a_topic_is_judged_between_windows_and_each_reading_counts_once():
    run = Run('oil = { of = "oil", above = 6, windows = 3 }\nblind.of = "no_data"')
    run.act("start_test", "one")
    assert [run.look(7.0), run.look(7.0)] == [False, False]
    assert run.feed(0.05, values={"oil": SlowValue(7.0, "bar", time_s=START_S)}) == [False]
    assert run.look(7.0)
    assert (run.events[-1].kind, run.events[-1].test) == ("stop_request", "one")
    assert "stop_request" in {case.kind for case in run.report.cases}
    run.act("reset_stop")
    assert [run.look(None, awaited=True), run.look(2.0), run.look(None)] == [False, False, True]
    assert run.report.stop.criterion == "blind"


def test_a_late_window_asks_for_nothing():
    run = Run('rough = { of = "rms_g", above = 0.5 }')
    run.feed(*[0.05] * 3)
    old = Window(START_S - 100, RATE_HZ, SENSORS, rows(noise(2), noise(2)), "old.wav")
    state = replace(run.state, timeline=replace(run.state.timeline, leap=None))
    outcome = step(run.machine, state, old)
    assert (outcome.report.late, outcome.report.stop, outcome.events) == (True, None, ())


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ('of = "rms", above = 1', 'x.of: no value, indicator or fault "rms". Did you mean "rms_g"'),
        ('of = "rms_g"', "x.above: missing"),
        ('of = "rms_g", above = "2 g"', "x.above"),
        ('of = "rms_g", above = 1, below = 2', "x.below: it must be less"),
        ('of = "rms_g", above = 1, sensor = "c"', 'x.sensor: no sensor "c"'),
        ('of = "rms_g", above = 1, sensor = "a", bearing = "rear"', "x.bearing: no such sensor"),
        ('of = "fault", above = 1', "x.above: this key does not apply"),
        ('of = "no_data", windows = [5, 2]', "two of the last five"),
    ],
)
def test_a_criterion_that_cannot_work_is_refused(keys, said):
    with pytest.raises(InputError, match=said):
        machine_with(f"x = {{ {keys} }}")
