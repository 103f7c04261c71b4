"""Every accuracy figure of the diagnosis, with one set of defaults.

Each real recording is scored with weights from a fit that left its rig out.

Run: python -m benchmarks.diagnosis
"""

from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from unittest.mock import patch

import numpy as np

from benchmarks import beyond, machines, simulated, train_faults
from benchmarks.beyond import of_bearings
from benchmarks.fit import fit, group_of
from benchmarks.records import PARTS, RACES, all_records, bearing_records, ims_records, ims_run
from benchmarks.table import print_table
from rigwatch.models.diagnosis.bearings import odds
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step

_CONFIDENCES = (0.2, 0.5, 0.8, 0.95, 1.01)


@contextmanager
def left_out(record):
    """With weights from a fit that never saw this record's rig."""
    with patch.dict(odds.WEIGHTS, fit(group_of(record))):
        yield


def unseen(record, *arguments):
    with left_out(record):
        return record.report(*arguments)


def unseen_window(record, machine, window):
    with left_out(record):
        return step(machine, MachineState(), window, alone=True).report


def score(report_of):
    """Of `index.csv`: the names of the records missed, wrongly named and falsely flagged."""
    tally = {"missed Y": [], "wrong part": [], "missed other": [], "flagged": []}
    for record in bearing_records():
        faults, name = [f.fault for f in report_of(record).findings], record.name
        if record.label == "healthy":
            tally["flagged"] += [name] * bool(faults)
        elif not record.grade:
            tally["missed other"] += [name] * (faults[:1] != [record.label])
        else:
            tally["missed Y"] += [name] * (record.grade[0] == "Y" and faults[:1] != [record.label])
            tally["wrong part"] += [name] * bool(set(faults) & PARTS - {record.label})
    return tally


def by_rig(reports):
    print(
        "| Rig | Bearings | Records | Named right | Other bearing finding | Suspected | Nothing |"
    )
    print("|---|---|---|---|---|---|---|")
    rows = {}
    for record, report in reports.items():
        state = "sound" if record.sound_bearings else "race" if record.label in RACES else "element"
        state = "damaged" if "+bearing" in record.label else state
        found, suspected = of_bearings(report.findings), of_bearings(report.suspected)
        answer = 0 if found[:1] == [record.label] else 1 if found else 2 if suspected else 3
        rows.setdefault((record.rig, state), Counter())[answer] += 1
    for (rig, state), counts in sorted(rows.items()):
        cells = (rig, state, counts.total(), *(counts[answer] for answer in range(4)))
        print("| " + " | ".join(map(str, cells)) + " |")
    print()


def calibration(reports):
    """A part that is named must be the labelled one. A bent shaft fairly has either name."""
    print("| Confidence | Bearing calls | Right | Shaft calls | Right |\n|---|---|---|---|---|")
    bearing, shaft = [], []
    for record, report in reports.items():
        for f in (*report.findings, *report.suspected):
            if f.fault in PARTS and "+bearing" not in record.label:
                bearing.append((f.confidence, f.fault == record.label))
            elif of_bearings([f]):
                bearing.append((f.confidence, not record.sound_bearings))
            elif f.fault in machines.SHAFT_FAULTS and record.label in machines.SHAFT_LABELS:
                shaft.append((f.confidence, f.fault in machines.SHAFT_LABELS[record.label]))
    for low, high in pairwise(_CONFIDENCES):
        cells = [f"{low:g} to {min(high, 1):g}"]
        for calls in (bearing, shaft):
            right = [right for confidence, right in calls if low <= confidence < high]
            cells += [len(right), f"{np.mean(right):.0%}" if right else ""]
        print("| " + " | ".join(map(str, cells)) + " |")
    print()


def record_rows():
    tally = score(unseen)
    missed = len(tally["missed Y"]) + len(tally["missed other"])
    yield (
        "CWRU, graded Y: first finding right",
        "42 of 44",
        f"{44 - len(tally['missed Y'])}; missed {tally['missed Y']}",
    )
    yield "CWRU, all 60: a wrong part named", "3 or fewer", len(tally["wrong part"])
    yield "MFPT and HIT faults", "26 of 26", 26 - len(tally["missed other"])
    yield "Healthy records with any finding", "0 of 4", len(tally["flagged"])
    for factor in (0.97, 1.03):
        off = score(lambda record, factor=factor: unseen(record, factor))
        more = len(off["missed Y"]) + len(off["missed other"]) - missed
        yield (
            f"Speed stated {factor - 1:+.0%}: more missed, healthy flagged",
            "2, 0",
            f"{more}, {len(off['flagged'])}",
        )


def degraded_rows():
    random = np.random.default_rng(0)
    for name, degrade in {
        "Only each record's first second": lambda x, rate_hz: x[:, :rate_hz],
        "Noise added, as strong as the record": lambda x, _: x + random.normal(0, x.std(), x.shape),
    }.items():

        def report_of(record, degrade=degrade):
            window = record.window()
            samples_g = degrade(window.samples_g, window.rate_hz).astype(np.float32)
            with left_out(record):
                return step(
                    record.machine, MachineState(), replace(window, samples_g=samples_g)
                ).report

        yield summary_row(name, report_of)
    yield summary_row("No speed stated", lambda record: unseen(record, None))


def summary_row(name, report_of):
    tally = {key: len(names) for key, names in score(report_of).items()}
    right = 70 - tally["missed Y"] - tally["missed other"]
    figures = f"{right} of 70, {tally['wrong part']}, {tally['flagged']}"
    return f"{name}: right, wrong part, healthy flagged", "", figures


def run_rows():
    with left_out(ims_records()[0]):
        events = [e for o in ims_run() for e in o.events if e.kind.startswith("bearing_")]
    yield (
        "IMS set 2: the first bearing alarm",
        "02:32:39 to 04:32:39 on 02-16",
        f"{events[0].time:%m-%d %H:%M:%S}, {events[0].id}",
    )
    yield "IMS set 2: other alarms on bearings", "0", len({e.id for e in events}) - 1
    yield (
        "IMS set 2: times eased or cleared",
        "0",
        sum(e.change in ("eased", "cleared") for e in events),
    )
    right = [
        simulated.faults_raised(simulated.run(name, every_h=0.2, seed=seed)) == answer
        for name, answer in simulated.RIGHT_ANSWERS.items()
        for seed in range(12)
    ]
    yield "The reference rig's 8 runs, simulated at 2400 Hz with 12 seeds", "96 of 96", sum(right)


def baseline_rows():
    with left_out(machines.machine_records(machines.GEARBOXES[0])[0]):
        yield from machines.gearbox_rows()
        yield from machines.unseen_speed_rows()
        yield from machines.duty_pair_rows()
    yield from machines.start_stop_rows()
    with left_out(ims_records()[0]):
        yield from machines.disturbance_rows()


def healthy_rows():
    for rate_hz in (2400, 25_600):
        alarms = sum(
            (simulated.false_alarms(2500, rate_hz, seed)[0] for seed in range(4)), Counter()
        )
        yield f"10,000 simulated healthy windows at {rate_hz} Hz: alarms", "0", dict(alarms) or 0


if __name__ == "__main__":
    reports = {record: unseen(record) for record in all_records()}
    by_rig(reports)
    calibration(reports)
    print_table(
        machines.record_rows(reports),
        beyond.rows(unseen_window),
        baseline_rows(),
        record_rows(),
        run_rows(),
        degraded_rows(),
        healthy_rows(),
        train_faults.rows(),
    )
