"""Signals written out by hand, so that they owe nothing to the simulator."""

import numpy as np
import pytest
from pydantic import TypeAdapter

from rigwatch.daemon.config.machine import MachineTable
from rigwatch.models.baseline.duties import Baseline
from rigwatch.models.diagnosis.scene import Scene
from rigwatch.models.diagnosis.train.diagnosis import TrainState, diagnose_train
from rigwatch.models.diagnosis.train.peaks import name_peaks
from rigwatch.models.machine.description import Sensor
from rigwatch.models.measure.measurement import measure
from rigwatch.models.measure.shaft_lines import Speed
from rigwatch.models.measure.window import Window
from tests.support import RATE_HZ, noise, rows, tone, velocity_tone_g

HZ = 24.6
RADIAL = Sensor("s")
GEAR = {"gear": {"pair": {"driven": "out", "teeth": [25, 58]}}}


def scene(signal, sensor=RADIAL, normal=None, hz=HZ, rate_hz=RATE_HZ, **keys):
    machine = MachineTable.model_validate({"rpm": 60 * hz, **keys}).machine("rig")
    samples_g = rows(signal + noise(0.01, len(signal)))
    measured = measure(machine, Window(0, rate_hz, (sensor,), samples_g))
    baselines = {"s": Baseline(normal or {})}
    speed = Speed(hz, 0.002, "vibration")
    return Scene(
        machine, measured.readings, samples_g, rate_hz, measured.transform, speed, baselines
    )


def verdict(*arguments, **keys):
    return diagnose_train(scene(*arguments, **keys), TrainState())[1]


def faults(*arguments, **keys):
    return [finding.fault for finding in verdict(*arguments, **keys).findings]


def shaking(mm_s_by_order, hz=HZ):
    return sum(velocity_tone_g(k * hz, mm_s) for k, mm_s in mm_s_by_order.items())


def test_unbalance_comes_with_its_order_frequency_and_amplitude():
    (finding,) = verdict(shaking({1: 5, 2: 0.5})).findings
    (line,) = finding.evidence
    assert (finding.fault, finding.component, finding.severity) == ("unbalance", "rig", "moderate")
    assert (line.order, line.frequency_hz, line.velocity_mm_s) == pytest.approx((1, HZ, 5), 0.01)


def test_the_iso_class_says_how_much_1x_is_too_much():
    assert faults(shaking({1: 2.2}), iso="class-1") == ["unbalance"]
    assert faults(shaking({1: 2.2})) == []
    assert faults(shaking({1: 5}), iso="class-4") == []


@pytest.mark.parametrize(
    ("usual", "now", "found"), [(0.3, 1.5, ["unbalance"]), (1.0, 1.9, []), (0.05, 0.5, [])]
)
def test_growth_counts_if_it_is_large_both_as_a_ratio_and_in_mm_s(usual, now, found):
    normal = verdict(shaking({1: usual})).features["s"]
    assert faults(shaking({1: now}), normal=normal) == found


def test_a_line_that_noise_hid_while_learning_has_not_grown():
    normal = verdict(shaking({1: 1}) + noise(1.2, seed=5)).features["s"]
    assert faults(shaking({1: 1}), normal=normal) == []


def test_the_advice_tells_the_two_misalignments_apart():
    (angular,) = verdict(shaking({1: 4, 2: 2, 3: 1}), Sensor("s", direction="axial")).findings
    (parallel,) = verdict(shaking({1: 2, 2: 4, 3: 1})).findings
    assert angular.fault == parallel.fault == "misalignment"
    assert "angle" in angular.advice
    assert "offset" in parallel.advice


def test_without_a_unit_only_a_pattern_is_judged():
    unknown = Sensor("s", calibrated=False)
    assert faults(shaking({1: 50, 2: 5}), unknown) == []
    loose = shaking({0.5: 1, 1: 2, 1.5: 1, 2: 3, 3: 2, 4: 1, 5: 1})
    (finding,) = verdict(loose, unknown).findings
    assert finding.fault == "looseness"
    assert {(line.amplitude_g, line.velocity_mm_s) for line in finding.evidence} == {(None, None)}


def test_two_blades_are_not_misalignment_unless_no_one_said_so():
    signal = shaking({1: 0.5, 2: 4})
    fan = {"blades": {"fan": {"count": 2}}}
    alone = verdict(signal, **fan)
    assert (alone.findings, [each.fault for each in alone.suspected]) == ((), ["blade_pass"])
    normal = verdict(shaking({1: 0.5, 2: 1}), **fan).features["s"]
    assert faults(signal, normal=normal, **fan) == ["blade_pass"]
    assert faults(signal) == ["misalignment"]


def test_a_two_pole_motors_hum_is_told_from_its_2x():
    motor = {"hz": 48.7, "motor": {"m": {"poles": 2, "mains_hz": 50}}}
    assert faults(shaking({1: 1}, 48.7) + velocity_tone_g(100, 4), **motor) == ["electrical"]
    assert faults(shaking({1: 1, 2: 4}, 48.7), **motor) == ["misalignment"]


def test_a_hum_beside_a_larger_unbalance_is_only_suspected():
    motor = {"hz": 48.7, "motor": {"m": {"poles": 2, "mains_hz": 50}}}
    result = verdict(shaking({1: 20}, 48.7) + velocity_tone_g(100, 4), **motor)
    assert [f.fault for f in (*result.findings, *result.suspected)] == ["unbalance", "electrical"]
    assert len(result.findings) == 1


def test_a_shaft_fault_with_an_equal_rival_is_suspected_and_names_the_rival():
    result = verdict(shaking({1: 5, 2: 3.5}))
    [suspicion] = result.suspected
    assert (result.findings, suspicion.fault) == ((), "unbalance")
    assert "misalignment" in suspicion.advice


def test_a_row_of_shaft_harmonics_is_loose_only_where_no_gear_makes_it():
    row = shaking({1: 1, 2: 1, 3: 1.5, 4: 1.5, 5: 1, 6: 1})
    assert (faults(row), faults(row, **GEAR)) == (["looseness"], [])


def test_a_belts_driven_shaft_is_found_though_it_slips_more_than_was_said():
    belt = {"v": {"driven": "out", "diameters_mm": [200, 100], "length_mm": 1500}}
    (finding,) = verdict(shaking({1: 0.5, 2 * 0.962: 5}), belt=belt).findings
    assert (finding.fault, finding.component) == ("unbalance", "out")


def test_a_tooth_fault_repeats_every_turn_and_a_bearings_impacts_do_not():
    time_s = np.arange(2 * RATE_HZ) / RATE_HZ
    mesh = tone(25 * HZ, 0.3, duration_s=2)

    def ringing(hz):
        since_s = (time_s * hz + 0.3) % 1 / hz
        return 2 * np.exp(-600 * since_s) * np.sin(2 * np.pi * 1500 * since_s)

    (finding,) = verdict(mesh + ringing(HZ * 25 / 58), **GEAR).findings
    assert finding.fault == "gear_tooth"
    assert "on out" in finding.advice
    load_zone = np.maximum(np.cos(2 * np.pi * HZ * time_s), 0)
    assert faults(mesh + ringing(5.415 * HZ) * load_zone, **GEAR) == []
    assert faults(mesh + ringing(3.585 * HZ), **GEAR) == []


@pytest.mark.parametrize(
    ("stray_hz", "found"),
    [(lambda hz: 137, ["resonance"]), (lambda hz: 5.57 * hz, []), (lambda hz: 100, [])],
    ids=["stays", "follows", "mains"],
)
def test_a_resonance_is_a_peak_that_stays_put_as_the_speed_changes(stray_hz, found):
    state, seen, codec = TrainState(), [], TypeAdapter(TrainState)
    for hz in (HZ, HZ, HZ, HZ, HZ, 23.5, 21.1):
        signal = shaking({1: 0.5}, hz) + velocity_tone_g(stray_hz(hz), 3)
        state, result = diagnose_train(scene(signal, hz=hz), state)
        assert codec.validate_json(codec.dump_json(state)) == state
        seen.append([finding.fault for finding in result.findings])
    assert seen == [[]] * 6 + [found]


def test_every_strong_peak_is_named_or_listed_as_unexplained():
    lines_hz = (HZ, 333.3, 25 * HZ, 25 * HZ + HZ * 25 / 58)
    peaks = name_peaks(scene(sum(tone(hz, 0.3) for hz in lines_hz), **GEAR))
    assert [peak.frequency_hz for peak in peaks] == pytest.approx(lines_hz, abs=0.02)
    assert [peak.amplitude_g for peak in peaks] == pytest.approx([0.3] * 4, rel=0.02)
    assert [peak.label for peak in peaks] == [
        "1× shaft (main)",
        None,
        "1× gear mesh (pair)",
        "1× gear mesh + 1× out (pair)",
    ]


def test_a_races_high_harmonics_are_named_only_as_a_comb():
    bearing = {"b": {"designation": "6205"}}
    race_hz = 3.5848 * HZ * 0.993
    comb = name_peaks(scene(sum(tone(k * race_hz, 1) for k in range(17, 23)), bearing=bearing))
    assert [peak.label for peak in comb] == [f"{k}× BPFO (b)" for k in range(17, 23)]
    assert [peak.label for peak in name_peaks(scene(tone(17 * race_hz, 1), bearing=bearing))] == [
        None
    ]


@pytest.mark.parametrize(
    ("damaged", "named"), [((), "rear"), (("front",), "front"), (("front", "rear"), "rear")]
)
@pytest.mark.parametrize("harmonics", [[1], range(17, 23)])
def test_of_like_bearings_a_peak_names_a_damaged_one_or_the_sensors_own(harmonics, damaged, named):
    bearings = {name: {"designation": "6205"} for name in ("front", "rear")}
    signal = sum(tone(k * 3.5848 * HZ, 1) for k in harmonics)
    peaks = name_peaks(scene(signal, Sensor("s", "rear"), bearing=bearings), damaged)
    assert [peak.label for peak in peaks] == [f"{k}× BPFO ({named})" for k in harmonics]


@pytest.mark.parametrize("seed", range(150))
def test_noise_is_never_a_fault_whatever_the_machine_rate_and_window(seed):
    random = np.random.default_rng(seed)
    teeth = [int(z) for z in random.integers(1, 200, 2)]
    keys = {
        "gear": {"g": {"driven": "b", "teeth": teeth}},
        "belt": {"v": {"driver": "b", "driven": "c", "diameters_mm": [90, 300], "length_mm": 2000}},
        "pump": {"p": {"teeth": 2 + seed % 12}},
        "blades": {"f": {"shaft": "c", "count": 2 + seed % 7}},
        "motor": {"m": {"poles": 4, **({"inverter": True} if seed % 2 else {"mains_hz": 50})}},
    }
    hz, rate_hz, count, rms_g = np.exp(
        random.uniform(np.log([0.2, 100, 64, 0.01]), np.log([500, 5e4, 3e4, 5]))
    )
    seen = scene(noise(rms_g, int(count), seed + 1), hz=float(hz), rate_hz=float(rate_hz), **keys)
    assert diagnose_train(seen, TrainState())[1].findings == ()
    assert len(name_peaks(seen)) <= 1
