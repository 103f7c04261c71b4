"""Fits the weights of a bearing's comb to the real recordings, and prints them.

Run: python -m benchmarks.fit
"""

import math
from collections import Counter
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.derived import at_speed, hosts, masked, mixed
from benchmarks.records import RACES, all_records, ims_records
from rigwatch.models.diagnosis.bearings import odds
from rigwatch.models.diagnosis.bearings.combs import measure_combs
from rigwatch.models.diagnosis.bearings.envelope_spectra import EnvelopeSpectra
from rigwatch.models.diagnosis.bearings.families import (
    CAGE,
    ELEMENT,
    INNER,
    UNLOCATED,
    any_bearing,
    bearing_families,
)
from rigwatch.models.diagnosis.scene import set_scene
from rigwatch.models.machine.description import Bearing
from rigwatch.models.machine.kinematics import Geometry
from rigwatch.models.measure.measurement import measure

NAMES = list(odds.WEIGHTS)
# Recordings of one machine are left out together.
_SAME_MACHINE = {"gearbox-helical": "gearbox", "gearbox-spur": "gearbox", "ims-2": "others"}
# The share of labelled faults that leave no trace in a given kind of comb. An element has three.
# Another rig, mixed in, hides more.
_HIDDEN_RACE, _HIDDEN_MIXED, _HIDDEN_ELEMENT = 0.12, 0.4, 0.6
# A ridge penalty on the features' weights, and on the kinds' distance from their mean.
_RIDGE = 0.25
# Physics gives each weight's sign: these speak against damage by at least this much, and the rest
# for it. Few recordings have two parts near one line, where the better fit must decide.
_AGAINST = {"misfit": -0.5, "finer_comb": 0.0, "on_order": 0.0}
# How sharply the fit picks the best band and sensor, as the diagnosis does.
_SHARPNESS = 5.0
_BEST_BANDS = 16


class Example(NamedTuple):
    """One kind of comb in one recording: a row for each of its best bands and sensors.

    `groups` are those of the rigs that it was made of.
    """

    groups: frozenset[str]
    damaged: bool
    hidden: float
    weight: float
    features: np.ndarray
    fixed: np.ndarray


def group_of(record):
    return _SAME_MACHINE.get(record.rig, record.rig)


def _variants(record, random):
    """(machine, window, weight), and the record that is mixed in if there is one.

    As recorded, as the daemon's window, from further away, at another speed, and on another rig.
    """
    machine, window = record.machine, record.window()
    if record.index == "ims" and not record.sound_bearings:
        window = replace(window, sensors=window.sensors[:1], samples_g=window.samples_g[:1])
    yield machine, window, 1.0
    count = int(window.rate_hz * math.ceil(600 / machine.rpm / machine.train.slowest_ratio))
    if count < window.samples_g.shape[1]:
        yield machine, replace(window, samples_g=window.samples_g[:, -count:]), 0.6
        yield machine, masked(window, random), 0.3
    yield *at_speed(machine, window, random.uniform(0.7, 1.4)), 0.5
    if record.label in RACES and (sound := hosts(record)):
        host = sound[random.integers(len(sound))]
        yield machine, mixed(machine, window, host, random.choice([0.5, 1, 2])), 0.3, host


def _descriptions(record, random):
    """(bearings, weight): its own; with other slip; and for a sound machine, any others."""
    own = record.machine.bearings[: 1 if record.index == "ims" else None]

    def slipped(orders, share):
        bpfi = orders.bpfi - orders.bpfo * share
        rest = {name: getattr(orders, name) * (1 + share) for name in ("bpfo", "bsf", "ftf")}
        return replace(orders, bpfi=bpfi, **rest)

    share = random.choice([-0.012, 0.012])
    yield own, 1.0
    yield tuple(replace(b, orders=slipped(b.orders, share)) for b in own), 0.5
    for _ in range(2 * record.sound_bearings):
        count = int(random.integers(7, 14))
        geometry = Geometry(count, random.uniform(0.5, 0.75) * math.sin(math.pi / count), 1)
        yield (Bearing("other", geometry.orders),), 0.4


def _examples(record, random, rig_weight):
    for machine, window, window_weight, *host in _variants(record, random):
        measurement = measure(machine, window, search=True)
        scene = set_scene(machine, measurement, measurement.point.speed)
        own = bearing_families(scene)
        spectra = [EnvelopeSpectra(scene, reading, own) for reading in scene.readings]
        for number, (bearings, weight) in enumerate(_descriptions(record, random)):
            families = bearing_families(replace(scene, machine=replace(machine, bearings=bearings)))
            families += [any_bearing(scene)] * (number == 0)
            found = [comb for each in spectra for comb in measure_combs(scene, each, families)]
            for kind in {odds.kind_of(comb.family) for comb in found}:
                alike = [comb for comb in found if odds.kind_of(comb.family) == kind]
                yield _example(record, host, alike, rig_weight * window_weight * weight)


def _example(record, host, alike, weight):
    family = alike[0].family
    kind, fault = odds.kind_of(family), family.fault
    damaged = record.label == {CAGE: ELEMENT}.get(fault, fault)
    if fault == UNLOCATED:
        damaged = not record.sound_bearings
    # Naming the wrong part of a damaged bearing is a lesser error than a false alarm.
    weight *= 1 if damaged or record.sound_bearings else 0.3
    log_odds = np.concatenate([comb.log_odds for comb in alike])
    features = np.column_stack(
        [
            np.concatenate([comb.features[name] for comb in alike])
            if name in alike[0].features
            else np.full(log_odds.size, name == kind)
            for name in NAMES
        ]
    )
    # What is left of the log odds without the weights is the part that is not fitted.
    fixed = log_odds - features @ [odds.WEIGHTS[name] for name in NAMES]
    best = np.argsort(-features[:, :3].sum(axis=1) - fixed)[:_BEST_BANDS]
    hidden = _HIDDEN_MIXED if host else _HIDDEN_RACE if record.label in RACES else _HIDDEN_ELEMENT
    groups = frozenset(map(group_of, (record, *host)))
    return Example(groups, damaged, hidden, weight, features[best], fixed[best])


@cache
def examples():
    """Where damaged bearings were fitted but the part is not known, nothing can be learned."""
    records = [record for record in all_records() if "+bearing" not in record.label]
    records += ims_records()[:-3:6]
    counts, random = Counter(record.rig for record in records), np.random.default_rng(0)
    return [
        example
        for record in records
        for example in _examples(record, random, min(math.sqrt(60 / counts[record.rig]), 2))
    ]


@cache
def fit(without=None):
    """The weights, from all but one group of rigs."""
    used = [example for example in examples() if without not in example.groups]
    _, damaged, hidden, weight, features, fixed = zip(*used, strict=True)
    damaged, hidden, weight = map(np.array, (damaged, hidden, weight))
    owner = np.repeat(np.arange(len(used)), list(map(len, fixed)))
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    features, fixed = np.vstack(features), np.concatenate(fixed)
    kinds = np.array([name.startswith(("bearing", "smeared")) for name in NAMES])

    # An element's comb has sidebands as an inner race's does, and too few examples of its own.
    tie = np.eye(len(NAMES))
    tie[NAMES.index(ELEMENT)] = tie[NAMES.index(INNER)]

    def loss(free):
        weights = tie @ free
        each = features @ weights + fixed
        best = np.maximum.reduceat(each, starts)
        pull = np.exp(_SHARPNESS * (each - best[owner]))
        pull /= np.add.reduceat(pull, starts)[owner]
        soft = np.add.reduceat(pull * each, starts)
        p = expit(soft)
        likelihood = np.where(damaged, hidden + (1 - hidden) * p, 1 - p + 1e-9)
        slope = -weight * np.where(damaged, 1 - hidden, -1) * p * (1 - p) / likelihood
        slope = slope[owner] * pull * (1 + _SHARPNESS * (each - soft[owner]))
        spread = weights - kinds * weights[kinds].mean()
        total = _RIDGE * spread @ spread - weight @ np.log(likelihood)
        return total / 100, (slope @ features + 2 * _RIDGE * spread) @ tie / 100

    start = np.array([2.0 * (name == "depth") for name in NAMES]) + 3 * kinds
    bounds = [
        (None, None) if kind else (None, _AGAINST[name]) if name in _AGAINST else (0, None)
        for name, kind in zip(NAMES, kinds, strict=True)
    ]
    # With the default tolerances it may stop on a plateau, and rounding would decide the weights.
    tight = {"ftol": 1e-14, "gtol": 1e-8}
    weights = (
        tie @ minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=tight).x
    )
    return dict(zip(NAMES, weights.round(2).tolist(), strict=True))


if __name__ == "__main__":
    for name, value in fit().items():
        print(f'    "{name}": {value},')
