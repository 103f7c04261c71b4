"""The bytes that the store writes in a day, for the six-channel rig at one window a second.

Every duty is learned first. The kernel counts the bytes, so TMPDIR must be on a real disk.

Run: python -m benchmarks.writes
"""

import itertools
import tempfile
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.simulated import MACHINE, SENSORS
from benchmarks.table import print_table
from rigwatch.daemon.store.outbox import Store
from rigwatch.drivers.simulator.rig import RPM, Rig, RigState
from rigwatch.models.measure.values import Role, SlowValue
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.actions import Action
from rigwatch.models.monitor.between_windows import after_action
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step

RATE_HZ, MEASURED_WINDOWS, WINDOWS_A_DAY = 12_800, 640, 86_400
AGED_S = 3000


def written_bytes():
    fields = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(fields["write_bytes"])


def gigabytes_a_day(duties, dwell_windows, tested=False):
    """The rig goes round its duties, and stays in each for that many windows.

    A test's trend is measured once it is as long as it gets, so that old points are being merged.
    """
    points = [(RPM * 0.88 ** (n // 4), 100 * 0.7 ** (n % 4)) for n in range(duties)]
    rig, state, seconds = Rig(RATE_HZ, 0), MachineState(), itertools.count()

    def outcomes(count, dwell):
        nonlocal state
        for number in range(count):
            rpm, load = points[number // dwell % duties]
            window = Window(
                1e9 + next(seconds), RATE_HZ, SENSORS, rig.samples_g(RigState(rpm), RATE_HZ)
            )
            values = {
                "speed": SlowValue(rpm, "rpm", Role("speed", rpm)),
                "load": SlowValue(load, "%", Role("load", load)),
            }
            outcome = step(MACHINE, state, replace(window, values=values))
            state = outcome.state
            yield outcome

    if tested:
        start = Action("start_test", MACHINE.name, datetime.fromtimestamp(1e9, UTC), "a")
        state = after_action(MACHINE, state, None, start).state
    first_windows = 2 * MACHINE.baseline_windows
    *_, learned = outcomes(duties * first_windows, first_windows)
    assert sum(duty.learned for duty in state.baselines) == duties
    with tempfile.TemporaryDirectory() as folder, closing(Store(Path(folder))) as store:
        store.commit(learned)
        if tested:
            *_, surveyed = (outcome for outcome in outcomes(20, dwell_windows) if outcome.survey)
            for second in range(100, AGED_S):
                report = replace(surveyed.report, test_h=second / 3600)
                survey = None if second % 10 else surveyed.survey
                store.commit(replace(surveyed, report=report, survey=survey, events=()))
            state = replace(state, test=replace(state.test, operating_h=AGED_S / 3600))
            store.flush()
        before = written_bytes()
        for outcome in outcomes(MEASURED_WINDOWS, dwell_windows):
            store.commit(outcome)
            store.advance("influxdb", "reports")
    return (written_bytes() - before) / MEASURED_WINDOWS * WINDOWS_A_DAY / 1e9


def rows():
    for name, *case in (
        ("One duty", 1, 1),
        ("32 duties, another every 20 s", 32, 20),
        ("32 duties, another every second", 32, 1),
        ("One duty, in a test", 1, 1, True),
        ("32 duties, another every second, in a test", 32, 1, True),
    ):
        yield name, "1.5 GB a day", f"{gigabytes_a_day(*case):.2f} GB"


if __name__ == "__main__":
    print_table(rows())
