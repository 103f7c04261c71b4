"""Real machines: single recordings against their labels, and runs against their own baselines."""

from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from itertools import cycle, islice

import numpy as np
import soundfile

from benchmarks.records import DATA, IMS, RACES, ims_records, machine_records, monitor
from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.offline.replay import playlist, replay
from rigwatch.drivers.files.name_time import time_in_name
from rigwatch.models.alarms.kinds import is_fault
from rigwatch.models.machine.iso10816 import SEVERITIES
from tests.slow_values import slow_values

GEARBOXES = ("gearbox-spur", "gearbox-helical")
SHAFT_FAULTS = {"unbalance", "misalignment", "looseness"}
SHAFT_LABELS = {
    "unbalance": {"unbalance"},
    "misalignment": {"misalignment"},
    "bent_shaft": {"unbalance", "misalignment"},
}
_BEARING = ("bearing_", "contamination")
_HEALTHY_IMS, _IMS_STEP = 125, 60


def is_knock(record, fault, advice):
    """The "healthy" helical box really does knock once in each turn of its idler."""
    return record.rig == "gearbox-helical" and fault == "gear_tooth" and "on idler" in advice


def tally(reports):
    """The names of the records behind each figure for single recordings."""
    names = defaultdict(list)
    for record, report in reports.items():
        faults, suspected = (
            [f.fault for f in each] for each in (report.findings, report.suspected)
        )
        found, doubted = (
            [f for f in each if f.startswith(_BEARING)] for each in (faults, suspected)
        )
        gears = [
            f
            for f in report.findings
            if f.fault.startswith("gear_") and not is_knock(record, f.fault, f.advice)
        ]
        sound = record.sound_bearings and record.rig in ("rotor", *GEARBOXES)
        race = record.label in RACES and record.index
        shaft = next((fault for fault in faults if fault in SHAFT_FAULTS), None)
        for key, counts in {
            "sound, found": sound and found,
            "sound, suspected": sound and doubted and not found,
            "gears": record.label == "healthy" and gears,
            f"{race}, found": race and found[:1] == [record.label],
            f"{race}, either": race and record.label in (found or doubted)[:1],
            "balls called sound": "_HBF_" in record.name and not (found or doubted),
            "shafts": record.label == "healthy" and record.rig in GEARBOXES and shaft,
            "unbalance": record.label == shaft == "unbalance",
        }.items():
            names[key] += [record.name] * bool(counts)
    return names


def record_rows(reports):
    count = Counter({key: len(names) for key, names in tally(reports).items()})
    yield (
        "94 sound bearings of rotor and gearboxes: found; suspected",
        "4; 23",
        f"{count['sound, found']}; {count['sound, suspected']}",
    )
    yield "40 healthy gearboxes: a gear finding, the knock aside", "2", count["gears"]
    yield (
        "more.csv, 20 races: found; with the suspected",
        "15; 17",
        f"{count['more, found']}; {count['more, either']}",
    )
    yield "The same 40: a shaft finding, by ISO class I", "", count["shafts"]
    yield "The rotor's 24 races: found", "21", count["rotor, found"]
    yield "Its 6 heavy ball faults: called sound", "0", count["balls called sound"]
    yield "Its 24 unbalances: the first shaft finding is right", "20", count["unbalance"]


def looped(record, start_s, count, window_s=2):
    """The recording as the daemon's windows, each from another place in it."""
    whole = record.window()
    size = int(window_s * whole.rate_hz)
    starts = np.linspace(0, whole.samples_g.shape[1] - size, 7).astype(int)
    return [
        replace(whole, start_s=start_s + n * window_s, samples_g=whole.samples_g[:, at : at + size])
        for n, at in enumerate(islice(cycle(starts), count))
    ]


def raised(outcomes):
    return [event for o in outcomes for event in o.events if event.change == "raised"]


def gearbox_trials(rig, speeds_hz=(30, 35, 40, 45, 50), loads=("High", "Low")):
    """(what followed run 1, its record, the alarms that it raised), for each speed and load."""
    records = {record.name: record for record in machine_records(rig)}
    box = rig.removeprefix("gearbox-")
    for hz in speeds_hz:
        for load in loads:
            first = records[f"{box}1_{hz}hz_{load}_1"]
            machine = first.machine
            *_, learned = monitor(machine, looped(first, 0, machine.baseline_windows + 2))
            other = "Low" if load == "High" else "High"
            later = [("run 2", records[f"{box}1_{hz}hz_{load}_2"])]
            later += [("another load", records[f"{box}1_{hz}hz_{other}_1"])]
            later += [
                ("a fault", record)
                for name, record in records.items()
                if name.endswith(f"_{hz}hz_{load}_1") and record.label != "healthy"
            ]
            for what, record in later:
                yield what, record, raised(monitor(machine, looped(record, 100, 7), learned.state))


def unseen_speed_trials(rig, loads=("High", "Low")):
    """(a record at 30, 40 or 50 Hz, the alarms that it raised), after run 1 at 35 and 45 Hz."""
    records = {record.name: record for record in machine_records(rig)}
    box = rig.removeprefix("gearbox-")
    for load in loads:
        firsts = [records[f"{box}1_{hz}hz_{load}_1"] for hz in (35, 45)]
        machine = replace(firsts[0].machine, rpm_range=(1700, 3100))
        count = machine.baseline_windows + 2
        windows = [w for n, first in enumerate(firsts) for w in looped(first, 100 * n, count)]
        *_, learned = monitor(machine, windows)
        for name, record in records.items():
            if record.machine.rpm in (1800, 2400, 3000) and f"hz_{load}_" in name:
                yield record, raised(monitor(machine, looped(record, 200, 7), learned.state))


def unseen_speed_rows():
    counts, changed = Counter(), Counter()
    for record, events in (trial for rig in GEARBOXES for trial in unseen_speed_trials(rig)):
        healthy = record.label == "healthy"
        counts[healthy] += 1
        changed[healthy] += any(healthy or event.kind == "vibration_change" for event in events)
    yield (
        "Gearboxes learned at 35 and 45 Hz, at 30, 40 or 50: faulty changed; healthy alarmed",
        "18 of 24; 0 of 24",
        "; ".join(f"{changed[healthy]} of {counts[healthy]}" for healthy in (False, True)),
    )


def with_duty(record, windows):
    """With the speed of the gearbox's tachometer, at ten pulses a turn, and its load."""
    samples, rate_hz = soundfile.read(record.path)
    high = samples[:, 2] > samples[:, 2].mean()
    edges = np.flatnonzero(high[1:] & ~high[:-1])
    shaft_hz = rate_hz / 10 / np.diff(edges).mean()
    values = slow_values(rpm=60 * shaft_hz, load=100.0 if "High" in record.name else 50.0)
    return [replace(window, values=values) for window in windows]


def duty_pair_trials(rig):
    """(a record, whether it raised a change), after each other speed and load alone was learned."""
    records = [record for record in machine_records(rig) if record.name.endswith("_1")]
    machine = replace(records[0].machine, rpm_range=(1700, 3100), baseline_windows=14)
    later = {record: with_duty(record, looped(record, 100, 5, 1)) for record in records}
    for first in (record for record in records if record.label == "healthy"):
        *_, learned = monitor(machine, with_duty(first, looped(first, 0, 16, 1)))
        for record, windows in later.items():
            if record.name.split("_")[1:] != first.name.split("_")[1:]:
                events = raised(monitor(machine, windows, learned.state))
                yield record, any(event.kind == "vibration_change" for event in events)


def duty_pair_rows():
    trials = [trial for rig in GEARBOXES for trial in duty_pair_trials(rig)]
    faulty, healthy = (
        [changed for record, changed in trials if (record.label == "healthy") == sound]
        for sound in (False, True)
    )
    yield (
        "Gearboxes learned in one duty, in each other: faulty changed; healthy changed",
        "",
        "; ".join(f"{sum(each)} of {len(each)}" for each in (faulty, healthy)),
    )


def start_stop_windows(config, one_by_one):
    """(at rest or at full speed by its level, the state said), but for the windows of ramps.

    The files are played as one history, or each by itself.
    """
    entries = playlist(config)
    for played in ([entry] for entry in entries) if one_by_one else [entries]:
        seen = []
        list(
            replay(played, [], lambda _, window, outcome, seen=seen: seen.append((window, outcome)))
        )
        for window, outcome in seen:
            samples_g = window.samples_g[:, : window.samples_g.shape[1] // 400 * 400]
            levels_g = samples_g.reshape(3, -1, 400).std(axis=2).max(axis=0)
            if levels_g.max() < 0.025 or levels_g.min() > 0.15:
                yield "stopped" if levels_g.max() < 0.025 else "running", outcome.report.state


def start_stop_rows():
    config = load_config(DATA / "machines-more" / "start-stop" / "rig.toml")
    for way, one_by_one in (("as one history", False), ("each file by itself", True)):
        pairs = list(start_stop_windows(config, one_by_one))
        wrong = sum(truth != said for truth, said in pairs)
        yield f"Real starts and stops, {way}: windows misjudged", "0", f"{wrong} of {len(pairs)}"


def gearbox_rows():
    counts, alarmed, named = Counter(), Counter(), Counter()
    for rig in GEARBOXES:
        for what, record, events in gearbox_trials(rig):
            events = [e for e in events if not is_knock(record, e.kind, e.advice)]
            counts[what] += 1
            alarmed[what] += bool(events)
            named[what] += any(is_fault(event.kind) for event in events)
            alarmed[what, "change"] += any(event.kind == "vibration_change" for event in events)

    def of(tally, what):
        return f"{tally[what]} of {counts[what]}"

    yield "Gearboxes, run 2 after run 1: any new alarm but the knock", "0", of(alarmed, "run 2")
    changed = alarmed["a fault", "change"]
    yield (
        "Each fault after run 1: an alarm",
        "9 in 10",
        f"{of(alarmed, 'a fault')}; {changed} as a change",
    )
    yield "A load never seen: a fault is named", "0", of(named, "another load")


def _scaled(*gains):
    return lambda window: window.samples_g * np.array(gains, np.float32)[:, None]


def _uneven_load(window):
    """More at one end of the shaft than the other, and more at high frequencies."""
    bins = np.fft.rfft(window.samples_g)
    tilt = np.linspace(0.8, 1.3, bins.shape[1])
    return np.fft.irfft(bins * tilt * np.array([[2.6], [1.6], [1.2], [1.1]])).astype(np.float32)


def _two_loads(window):
    later = window.start_s > time_in_name("2004.02.15.00.00.00")
    return _scaled(*((3.5, 3, 5, 2.5) if later else (1.9, 1.7, 2.2, 1.5)))(window)


def _neighbour(order, mm_s):
    def samples_g(window):
        hz = order * IMS.rpm / 60
        time_s = np.arange(window.samples_g.shape[1]) / window.rate_hz
        tone_g = mm_s * 2**0.5 * 2 * np.pi * hz / 9806.65 * np.sin(2 * np.pi * hz * time_s)
        return (window.samples_g + np.array([[1.0], [0.8], [0.6], [0.5]]) * tone_g).astype(
            np.float32
        )

    return samples_g


DISTURBANCES = {
    "one sensor at 2×": _scaled(1, 2, 1, 1),
    "one sensor at 5×": _scaled(5, 1, 1, 1),
    "an uneven load": _uneven_load,
    "two steps of load": _two_loads,
    "a neighbour at 1.98×": _neighbour(1.98, 3),
    "a neighbour at 2.03×": _neighbour(2.03, 6),
}


@cache
def _healthy_ims():
    machine = replace(IMS, iso=SEVERITIES["class-2"])
    windows = [record.window() for record in ims_records()[:_HEALTHY_IMS]]
    *_, learned = monitor(machine, windows[:_IMS_STEP])
    return machine, learned.state, windows[_IMS_STEP:]


def disturbed_ims(disturb):
    """IMS set 2's healthy days, disturbed from the middle on."""
    machine, state, windows = _healthy_ims()
    return list(monitor(machine, (replace(w, samples_g=disturb(w)) for w in windows), state))


def disturbance_rows():
    for name, disturb in DISTURBANCES.items():
        outcomes = disturbed_ims(disturb)
        kinds = {event.kind for event in raised(outcomes)}
        false = sorted(kind for kind in kinds if is_fault(kind) or kind == "remaining_life")
        yield f"Healthy IMS with {name}: fault and life alarms", "0", ", ".join(false) or 0
