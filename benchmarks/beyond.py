"""Beyond the recordings that were fitted: a pump, other speeds, mixed rigs, no bearing described.

Each function is given `analyse(record, machine, window)`, which returns the report.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks.derived import at_speed, hosts, mixed
from benchmarks.machines import SHAFT_FAULTS, looped, raised
from benchmarks.records import PARTS, RACES, all_records, machine_records, monitor, pump_records
from rigwatch.models.measure.shaft_lines import within

SPEEDS = (1, 0.7, 0.85, 1.2, 1.4)


def of_bearings(findings):
    return [f.fault for f in findings if f.fault.startswith(("bearing_", "contamination"))]


def answers(record, report):
    """What the report counts towards."""
    found, suspected = of_bearings(report.findings), of_bearings(report.suspected)
    faults = [finding.fault for finding in report.findings]
    shaft = next((fault for fault in faults if fault in SHAFT_FAULTS), None)
    part = "races" if record.label in RACES else "balls"
    sound, unbalanced = record.sound_bearings, record.label == "unbalance"
    counts = {
        f"{part} named": found[:1] == [record.label],
        "wrong part": record.label in PARTS and set(found) & PARTS - {record.label},
        "damage seen": not sound and (found or suspected),
        "sound found": sound and found,
        "sound suspected": sound and suspected and not found,
        "unbalance named": unbalanced and shaft == "unbalance",
        "unbalance misnamed": unbalanced and shaft not in (None, "unbalance"),
        "electrical": "electrical" in faults,
    }
    return Counter(key for key, counted in counts.items() if counted)


def _row(check, target, keys, counts):
    total = sum(counts, Counter())
    return f"{check}: {'; '.join(keys)}", target, "; ".join(str(total[key]) for key in keys)


def pump_counts(analyse, records):
    return [answers(r, analyse(r, r.machine, r.window())) for r in records]


def pump_alarms(later):
    """What that record raises, after the six of the healthy pump."""
    healthy = [record for record in pump_records() if record.label == "healthy"]
    played = [*healthy, *healthy, later, later]
    windows = [w for n, record in enumerate(played) for w in looped(record, 5 * n, 5, 1)]
    return {event.kind for event in raised(monitor(later.machine, windows))}


def pump_rows(analyse):
    keys = ("damage seen", "sound found", "electrical")
    yield _row("The water pump's 21", "2; 0; 0", keys, pump_counts(analyse, pump_records()))
    damaged = [record for record in pump_records() if not record.sound_bearings]
    alarmed = sum(record.label in pump_alarms(record) for record in damaged)
    yield "The damaged pump after the healthy one: a bearing alarm", "2 of 2", alarmed


def speed_rows(analyse):
    keys = ("races named", "balls named", "wrong part", "sound found", "sound suspected")
    keys += ("unbalance named", "unbalance misnamed")
    for factor in SPEEDS:
        counts = (
            answers(r, analyse(r, *at_speed(r.machine, r.window(), factor)))
            for r in machine_records("rotor")
        )
        yield _row(f"The rotor at {factor:g} times its speed", "", keys, counts)


def wrong_speed_rows(analyse):
    keys = ("races named", "wrong part", "damage seen", "sound found", "true speed offered")
    for factor in (0.5, 0.83, 1.2, 2):
        counts = []
        for record in all_records():
            rpm = record.machine.rpm
            report = analyse(record, replace(record.machine, rpm=factor * rpm), record.window())
            offered = re.findall(r"(\d+) rpm", report.unknown.get("findings", ""))
            true = any(within(float(each), rpm, rpm) for each in offered)
            counts.append(answers(record, report) + Counter({"true speed offered": true}))
        yield _row(f"The speed stated as {factor:g} times the true one", "", keys, counts)


def mixed_rows(analyse):
    races = [record for record in all_records() if record.label in RACES]
    for share in (1, 0.5):
        random = np.random.default_rng(1)
        counts = (
            answers(r, analyse(r, r.machine, mixed(r.machine, r.window(), host, share)))
            for r in races
            if (sound := hosts(r))
            for host in [sound[random.integers(len(sound))]]
        )
        check = f"Races on another rig's sound record, at {share:g} times its RMS"
        yield _row(check, "", ("races named", "wrong part", "damage seen"), counts)


def undescribed_rows(analyse):
    counts = (
        answers(r, analyse(r, replace(r.machine, bearings=()), r.window()))
        for r in (*all_records(), *pump_records())
    )
    keys = ("damage seen", "sound found", "sound suspected")
    yield _row("With no bearing described", "", keys, counts)


def rows(analyse):
    for each in (pump_rows, speed_rows, wrong_speed_rows, mixed_rows, undescribed_rows):
        yield from each(analyse)
