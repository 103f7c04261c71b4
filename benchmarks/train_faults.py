"""Simulated shaft, gear, belt, pump and motor faults, with random geometry, speed and noise.

python -m benchmarks.train_faults [MACHINES_PER_CASE [FIRST_SEED]]
"""

import math
import sys
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.train_rig import SENSORS, TrainCondition, TrainRig
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.models.machine.iso10816 import SEVERITIES
from rigwatch.models.measure.window import ShaftAngle, Window
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step

# The rules were developed on seeds below this.
HELD_OUT_SEED = 10_000
MACHINES_PER_CASE = 20
_BASELINE_WINDOWS = 3
_BY_CHANGE = (
    "pump_growth",
    "more_load",
    "gear_misalignment",
    "gear_eccentricity",
    "gear_wear",
    "gear_looseness",
)


class Case(NamedTuple):
    """The kinds of machine that it is tried on, and the one finding that is right."""

    kinds: tuple[str, ...]
    fault: str | None
    advice: str = ""


_ANY = ("bare", "motor", "gear", "belt", "pump", "fan")
CASES = {
    "unbalance": Case(_ANY, "unbalance"),
    "angular_misalignment": Case(_ANY, "misalignment", "angle"),
    "parallel_misalignment": Case(_ANY, "misalignment", "parallel"),
    "looseness": Case(_ANY, "looseness"),
    "blade_pass": Case(("fan", "belt"), "blade_pass"),
    "stator": Case(("motor",), "electrical", "stator"),
    "rotor_bars": Case(("motor",), "electrical", "rotor"),
    "resonance": Case(("bare", "fan"), "resonance"),
    "gear_tooth": Case(("gear",), "gear_tooth", "on {shaft}"),
    "gear_misalignment": Case(("gear",), "gear_misalignment"),
    "gear_eccentricity": Case(("gear",), "gear_eccentricity", "on {shaft}"),
    "gear_wear": Case(("gear",), "gear_wear", "on {shaft}"),
    "gear_looseness": Case(("gear",), "gear_looseness"),
    "pump_growth": Case(("pump",), "pump_wear"),
    "pump_tooth": Case(("pump",), "pump_wear"),
    "belt_wear": Case(("belt",), "belt_wear"),
    "pulley_eccentricity": Case(("belt",), "pulley_eccentricity", "on {shaft}"),
    "healthy": Case(_ANY, None),
    "more_load": Case(("gear", "gear", "pump", "belt", "fan"), None),
    "knock": Case(("gear", "gear", "bare", "pump"), None),
}


def random_machine(kind, random):
    """A config table, and the true speed in Hz. The stated speed is up to 2 % off."""

    def whole(low, high):
        return int(random.integers(low, high + 1))

    shaft_hz, keys = random.uniform(12, 55), {}
    if kind == "motor":
        poles, mains_hz = 2 * whole(1, 3), float(random.choice([50, 60]))
        supply = {"inverter": True}
        if random.random() < 0.5:
            supply, shaft_hz = (
                {"mains_hz": mains_hz},
                2 * mains_hz / poles * random.uniform(0.95, 0.985),
            )
        keys = {
            "motor": {"motor": {"poles": poles, **supply}},
            "coupling": {"tyre": {"driven": "out"}},
        }
    if kind == "gear":
        pinion = whole(15, 35)
        keys = {
            "gear": {"pair": {"driven": "out", "teeth": [pinion, whole(pinion + 5, 4 * pinion)]}}
        }
    if kind == "gear" and random.random() < 0.4:
        pinion = whole(15, 30)
        teeth = [pinion, whole(pinion + 5, 3 * pinion)]
        keys["gear"]["second"] = {"driver": "out", "driven": "slow", "teeth": teeth}
    if kind == "belt":
        small_mm = random.uniform(80, 200)
        large_mm = small_mm * random.uniform(1.2, 3)
        centres_mm = (small_mm + large_mm) * random.uniform(0.7, 2)
        belt = {"driven": "out", "diameters_mm": [small_mm, large_mm], "centres_mm": centres_mm}
        keys = {"belt": {"vee": belt}, "blades": {"fan": {"shaft": "out", "count": whole(5, 12)}}}
    if kind == "pump":
        keys = {"pump": {"oil": {"teeth": whole(8, 16)}}}
    if kind == "fan":
        keys = {"blades": {"fan": {"count": whole(4, 12)}}}
    table = {
        "rpm": 60 * shaft_hz * random.uniform(0.98, 1.02),
        "iso": random.choice([None, "class-1", "class-2", "class-3", "group-2-rigid"]),
        "baseline_windows": _BASELINE_WINDOWS,
    }
    return MachineTable.model_validate(table | keys), shaft_hz


def trial(name, seed):
    """Whether the last window has just the right finding, or "suspected"; and what it has."""
    case = CASES[name]
    random = np.random.default_rng([seed, list(CASES).index(name)])
    kind = case.kinds[seed % len(case.kinds)]
    table, shaft_hz = random_machine(kind, random)
    machine = table.machine("m")
    rig = TrainRig(
        machine.train,
        rate_hz=float(random.choice([20_480, 25_600] if kind == "gear" else [5120, 12_000])),
        limit_mm_s=(machine.iso or SEVERITIES["class-2"]).velocity_mm_s[1],
        noise_g=math.exp(random.uniform(math.log(0.005), math.log(0.08))),
        seed=int(random.integers(2**31)),
    )
    shaft = "main" if kind == "motor" else str(random.choice(list(machine.train.shafts)))
    if name == "blade_pass":
        shaft = machine.train.blades[0].shaft
    condition = TrainCondition(name, shaft, random.random(), random.uniform(0.8, 1.2))
    if name.startswith("gear_"):
        gears = [gear.name for gear in machine.train.gears if shaft in (gear.driver, gear.driven)]
        condition = replace(condition, gear=str(random.choice(gears)))
    if name == "more_load":
        condition = replace(condition, load=random.uniform(1.4, 2.2 if kind == "pump" else 3))
    if name == "knock":
        condition = replace(condition, knock_g=random.uniform(2, 20))

    # Where a fault can show in one recording, half of the machines are met with it already there.
    learns = name in _BY_CHANGE or random.random() < 0.5
    history = [(TrainCondition(), shaft_hz)] * _BASELINE_WINDOWS * learns + [(condition, shaft_hz)]
    if name == "resonance":
        history = [(condition, shaft_hz * share) for share in np.linspace(1, 0.75, 8)]
    # The default window does not resolve pole pass, which `check` says.
    window_s = 8 if kind == "motor" else table.window_length_s()

    state = MachineState()
    for take, (now, hz) in enumerate(history):
        samples_g = rig.samples_g(now, hz, window_s, take)
        window = Window(take * window_s, rig.rate_hz, SENSORS, samples_g)
        if name == "resonance":
            times_s = np.array([0.0, window_s])
            window = replace(window, angle=ShaftAngle(times_s, hz * times_s))
        outcome = step(machine, state, window)
        state = outcome.state
    report = outcome.report
    findings = report.findings or (report.suspected if case.fault else ())
    found = [finding.fault for finding in findings]
    advice = case.advice.format(shaft=shaft)
    if found != [case.fault]:
        return not found and not case.fault, found
    # An impact or a swell once a turn names the shaft, and not which of its wheels is to blame.
    by_mesh = condition.gear and name not in ("gear_tooth", "gear_wear")
    right_part = not by_mesh or findings[0].component == condition.gear
    if not report.findings:
        return right_part and "suspected", found
    return right_part and advice in findings[0].advice, found


def scores(machines=MACHINES_PER_CASE, first_seed=HELD_OUT_SEED):
    """For each case: how many were right, and what the others gave."""
    for name in CASES:
        trials = [trial(name, seed) for seed in range(first_seed, first_seed + machines)]
        misses = Counter(" + ".join(found) or "nothing" for right, found in trials if not right)
        yield name, Counter(right for right, _ in trials), misses


def summary(results):
    for check, faulty in (
        ("Simulated shaft, gear, belt, pump and motor faults", True),
        ("Simulated sound drive trains, with more load and knocks", False),
    ):
        counts = sum(
            (each for name, each, _ in results if bool(CASES[name].fault) == faulty), Counter()
        )
        suspected = f"; {counts['suspected']} more suspected" * faulty
        yield (
            check,
            "" if faulty else "no finding",
            f"{counts[True]} of {counts.total()} right{suspected}",
        )


def rows():
    return list(summary(list(scores())))


def main(machines=MACHINES_PER_CASE, first_seed=HELD_OUT_SEED):
    results = []
    for name, counts, misses in scores(machines, first_seed):
        results.append((name, counts, misses))
        others = ", ".join(f"{count}× {found}" for found, count in misses.most_common())
        print(
            f"{name:22} {counts[True]:4} right, {counts['suspected']:3} suspected  {others}",
            flush=True,
        )
    for check, _, measured in summary(results):
        print(f"{check}: {measured}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
