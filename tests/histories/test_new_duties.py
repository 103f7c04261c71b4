"""What a line may do at a speed or a load that is new, and what it may not."""

from dataclasses import replace

import pytest

from benchmarks import machines
from benchmarks.records import machine_records, monitor
from tests.histories.belts import BeltedPump
from tests.histories.bench import Bench, Plant
from tests.histories.chapters import Answer
from tests.histories.pump import Pump
from tests.histories.test_stories import CHANGE, learned


def test_a_speed_that_creeps_down_does_not_launder_a_line_that_grows():
    bench = learned(Pump(noise_g=0.01), speed_by="tachometer", iso=None)
    assert CHANGE in bench.move(40, speed=2 / 3, unbalance_mm_s=2.4).run(6).kinds


def test_a_pump_on_stiff_mounts_may_double_its_speed():
    pump = Pump(shaft_mm_s=2.0, shaft_by_speed=3, noise_g=0.01, noise_by_speed=2)
    assert not Bench(Plant(pump, "tachometer")).set(speed=0.5).run(16).set(speed=1).run(6).raised


def test_a_resonance_that_is_closed_as_normal_excuses_nothing_at_a_known_speed():
    bench = learned(speed_by="tachometer", iso=None).set(speed=1.09, second_mm_s=2.0).run(6)
    Answer("normal").play(bench)
    assert not bench.run(16).kinds
    assert CHANGE in bench.set(speed=1).run(6).kinds


def test_a_neighbour_that_is_closed_as_normal_is_normal_at_the_next_speed_too():
    bench = learned(speed_by="tachometer").set(speed=1.09).run(16).set(tone_mm_s=0.5).run(6)
    Answer("normal").play(bench)
    assert bench.run(16).set(speed=1).run(6).raised == [CHANGE]


def test_a_load_that_was_once_missing_gives_no_allowance_where_it_is_known():
    once, never = learned(load_by="machine").run(8, load_missing=True), learned(load_by="machine")
    assert once.set(damage_db=8).run(6).raised == never.set(damage_db=8).run(6).raised == [CHANGE]


@pytest.mark.parametrize(
    ("first", "then"),
    [("35hz_Low", "40hz_Low"), ("40hz_Low", "40hz_High"), ("45hz_Low", "50hz_High")],
)
def test_a_small_band_of_a_healthy_gearbox_may_jump_in_a_new_duty(data, first, then):
    records = {record.name: record for record in machine_records("gearbox-spur")}
    before, after = records[f"spur1_{first}_1"], records[f"spur1_{then}_2"]
    windows = machines.with_duty(before, machines.looped(before, 0, 32, 1))
    windows += machines.with_duty(after, machines.looped(after, 100, 5, 1))
    outcomes = list(monitor(before.machine, windows))
    assert outcomes[-1].state.baselines[0].windows == 5
    assert CHANGE not in {event.kind for event in machines.raised(outcomes)}


@pytest.mark.parametrize(("first", "then"), [(0.6, 1.0), (0.6, 1.1), (1.0, 0.8)])
def test_a_resonance_that_stays_hides_no_damage_beside_it_at_a_new_speed(data, first, then):
    bench = Bench(Plant(Pump(recorded=True), "tachometer")).set(speed=first).run(16)
    assert bench.set(speed=then, damage_db=11).run(6).raised[:1] == [CHANGE]


@pytest.mark.parametrize(("first", "then"), [(0.6, 1.0), (1.0, 0.7)])
def test_noise_whose_peaks_all_move_with_the_speed_is_no_change(data, first, then):
    bench = Bench(Plant(Pump(recorded=True, resampled=True), "tachometer")).set(speed=first)
    assert not bench.run(16).set(speed=then).run(16).raised


@pytest.mark.parametrize("then", [{"speed": 0.87}, {"load": 0.65}, {"speed": 0.55, "load": 0.3}])
@pytest.mark.parametrize(("damage_db", "result"), [(12, "repair_failed"), (0, "repair_worked")])
def test_a_bearing_change_gets_a_true_result_in_a_new_duty(then, damage_db, result):
    bench = Bench(Plant(speed_by="tachometer", load_by="machine")).set(speed=0.8).run(16)
    bench.set(damage_db=12).run(6).act("change_bearing", "de", failed=True)
    changes = {event.change for event in bench.set(damage_db=damage_db, **then).run(50).events}
    assert {change for change in changes if change.startswith("repair_")} == {result}


def test_all_the_noise_may_not_rise_by_12_db_with_a_third_more_load():
    bench = Bench(Plant(load_by="machine")).set(load=0.6).run(16)
    bench.plant = replace(bench.plant, pump=Pump(noise_g=4 * bench.plant.pump.noise_g))
    assert CHANGE in bench.set(load=0.8).run(6).kinds


@pytest.mark.parametrize("teeth", [23, 41])
def test_a_gears_harmonics_may_pass_the_edges_of_the_carrier_and_the_spectrum(teeth):
    bench = Bench(Plant(Pump(teeth=teeth, noise_g=0.02), "tachometer")).run(16)
    assert not bench.move(40, speed=0.5).run(4).raised


def test_a_belt_that_goes_slack_while_a_duty_is_being_learned_is_not_learned():
    bench = learned(BeltedPump(rpm=2950, noise_g=0.01), speed_by="tachometer")
    assert "belt_slip" in bench.set(speed=0.8).run(3).set(slip_percent=4).run(16).kinds
