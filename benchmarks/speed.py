"""Speed, side by side with a plain SciPy script and with two other packages.

Run: pip install '.[benchmark]' && python -m benchmarks.speed [--quick]

--quick leaves out the live daemon, which takes half an hour.
"""

import contextlib
import io
import itertools
import math
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.fft
import scipy.signal
import scipy.stats

from benchmarks import live, simulated
from benchmarks.table import print_table
from rigwatch.daemon import api
from rigwatch.daemon.allocator import keep_freed_memory
from rigwatch.daemon.store.outbox import Store
from rigwatch.drivers.simulator.rig import CHANNELS, Defect, Rig, RigState
from rigwatch.dsp.envelope import envelope_spectrum
from rigwatch.dsp.integration import velocity_and_displacement_rms
from rigwatch.dsp.kurtogram import kurtogram
from rigwatch.dsp.transform import transform
from rigwatch.models.machine.catalog import find_bearing
from rigwatch.models.machine.description import Bearing, Sensor
from rigwatch.models.measure.measurement import measure
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step
from tests.support import RIGWATCH

RATE_HZ, BAND_HZ = 51_200, (2000, 6000)
FILTER = scipy.signal.butter(4, BAND_HZ, "bandpass", fs=RATE_HZ, output="sos")
DAMAGED = RigState(defects=(Defect("front", "outer", 2.0),))


def median_ms(*works, repeat=21):
    """Of CPU time. Taken in turns, so that a busy moment slows them all alike."""
    times_s = np.empty((repeat, len(works)))
    for row, (column, work) in itertools.product(times_s, enumerate(works)):
        began_s = cpu_s()
        work()
        row[column] = cpu_s() - began_s
    return 1e3 * np.median(times_s, axis=0)


def cpu_s():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def ratio(theirs_ms, ours_ms):
    return f"{theirs_ms / ours_ms:.1f} times ({ours_ms:.3g} ms against {theirs_ms:.3g})"


def plain(samples_g):
    """The indicators and the envelope's strongest line, as most people would write it."""
    results = []
    for x in samples_g.astype(float):
        x = x - x.mean()
        rms, _, _ = np.sqrt(np.mean(x**2)), np.abs(x).max(), np.ptp(x)
        _, kurtosis = scipy.stats.skew(x), scipy.stats.kurtosis(x, fisher=False)
        f, psd = scipy.signal.welch(x, RATE_HZ, nperseg=RATE_HZ)
        band = (f >= 10) & (f <= 1000)
        velocity = 9806.65 * np.sqrt(np.sum(psd[band] / (2 * np.pi * f[band]) ** 2))
        envelope = np.abs(scipy.signal.hilbert(scipy.signal.sosfiltfilt(FILTER, x)))
        lines = np.abs(np.fft.rfft((envelope - envelope.mean()) * np.hanning(x.size)))
        results.append((rms, kurtosis, velocity, lines.argmax()))
    return results


def tuned(samples_g):
    measurement = measure(simulated.MACHINE, Window(0, RATE_HZ, simulated.SENSORS, samples_g))
    lines, _ = envelope_spectrum(measurement.transform, *BAND_HZ)
    return [
        (c.rms_g, c.kurtosis, c.velocity_rms_mm_s, row.argmax())
        for c, row in zip(measurement.channels, lines, strict=True)
    ]


def one_bearing_each(count):
    names, orders = [f"b{number}" for number in range(count)], find_bearing("1207").orders
    machine = replace(simulated.MACHINE, bearings=tuple(Bearing(name, orders) for name in names))
    return machine, tuple(Sensor(f"at_{name}", name) for name in names)


def script_and_pipeline_ms(machine, sensors, rig_state):
    """Per channel-second, once all is learned. Ten windows in a row hold every sensor's search."""
    rigs = [Rig(RATE_HZ, seed) for seed in range(math.ceil(len(sensors) / len(CHANNELS)))]
    state, seconds = MachineState(), itertools.count()
    healthy, now = (
        [np.vstack([rig.samples_g(s, RATE_HZ) for rig in rigs])[: len(sensors)] for _ in range(10)]
        for s in (RigState(), rig_state)
    )

    def watch(windows):
        nonlocal state
        for samples_g in windows:
            outcome = step(machine, state, Window(1e9 + next(seconds), RATE_HZ, sensors, samples_g))
            store.commit(outcome)
            state = outcome.state
        return outcome.report

    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Store(Path(folder))) as store:
        assert bool(watch(31 * healthy + now).alarms) == bool(rig_state.defects)
        times_ms = median_ms(lambda: list(map(plain, now)), lambda: watch(now), repeat=11)
        return times_ms / len(now) / len(sensors)


def core_rows():
    samples_g = Rig(RATE_HZ, 0).samples_g(DAMAGED, RATE_HZ)
    np.testing.assert_allclose(tuned(samples_g), plain(samples_g), rtol=0.01)
    script_ms, ours_ms = median_ms(lambda: plain(samples_g), lambda: tuned(samples_g)) / 6
    yield (
        "Indicators, velocity and an envelope spectrum, against the script",
        "20 times faster",
        ratio(script_ms, ours_ms),
    )
    ours_ms, fft_ms = median_ms(
        lambda: tuned(samples_g), lambda: scipy.fft.rfft(samples_g), repeat=301
    )
    yield "The same, over a bare float32 FFT", "at most 3 times", f"{ours_ms / fft_ms:.1f} times"


def pipeline_rows():
    six = simulated.MACHINE, simulated.SENSORS
    for name, target, rig in (
        ("32 sensors on 32 sound bearings", 8, (*one_bearing_each(32), RigState())),
        ("the sound six-channel rig", 3, (*six, RigState())),
        ("the damaged six-channel rig", 6, (*six, DAMAGED)),
    ):
        figures = ratio(*script_and_pipeline_ms(*rig))
        yield f"The whole pipeline on {name}, against the script", f"{target} times faster", figures


def peer_rows():
    import endaq
    import pandas as pd
    from openconmo.benchmark_methods import benchmark_method
    from openconmo.kurtogram import fast_kurtogram

    record = Rig(RATE_HZ, 0).samples_g(DAMAGED, 10 * RATE_HZ)[0]
    second, exact = record[:RATE_HZ], record.astype(float)
    frame = pd.DataFrame({"x": exact}, pd.Index(np.arange(exact.size) / RATE_HZ))

    def their_diagnosis():
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            benchmark_method(exact.copy(), RATE_HZ)

    def our_diagnosis():
        report = api.analyze(record, RATE_HZ, unit="g", rpm=2400, bearing="1207")
        assert report.findings[0].fault == "bearing_outer_race"

    def their_velocity():
        _, velocity = endaq.calc.integrate.integrals(frame, n=1, highpass_cutoff=10)
        return endaq.calc.stats.rms(velocity.to_numpy())

    pairs = {
        "Kurtogram of 1 s, against openconmo": (
            lambda: fast_kurtogram(exact[:RATE_HZ].copy(), RATE_HZ, nlevel=7),
            lambda: kurtogram(transform(second[None], RATE_HZ).bins[0], 1.0, levels=7),
        ),
        "Diagnosis of a 10 s record, against openconmo": (their_diagnosis, our_diagnosis),
        "Welch of 10 s, against endaq": (
            lambda: endaq.calc.psd.welch(frame),
            lambda: api.psd(record, RATE_HZ),
        ),
        "Velocity RMS of 10 s, against endaq": (
            their_velocity,
            lambda: velocity_and_displacement_rms(transform(record[None], RATE_HZ), 10, 1000),
        ),
    }
    for name, works in pairs.items():
        yield (
            name,
            "5 times faster" if "openconmo" in name else "faster",
            ratio(*median_ms(*works, repeat=3)),
        )


def scaling_rows():
    def diagnosis(channels, count, rate_hz=RATE_HZ):
        samples_g = np.tile(Rig(rate_hz, 0).samples_g(DAMAGED, count)[:1], (channels, 1))
        return lambda: api.analyze(samples_g, rate_hz, unit="g", rpm=2400, bearing="1207")

    for name, target, usual, others in (
        ("Ten times the channels: 6 to 60", 12, (6, RATE_HZ), [(60, RATE_HZ)]),
        ("Ten times the length: 6 s to 60 s", 12, (1, 6 * RATE_HZ), [(1, 60 * RATE_HZ)]),
        (
            "The worst of three prime rates and lengths",
            2,
            (6, RATE_HZ),
            [(6, n, n) for n in (51_193, 51_199, 51_203)],
        ),
    ):
        usual_ms, *others_ms = median_ms(
            *(diagnosis(*sizes) for sizes in (usual, *others)), repeat=5
        )
        yield name, f"at most {target} times the time", f"{max(others_ms) / usual_ms:.1f} times"
    [help_ms] = median_ms(
        lambda: subprocess.run([RIGWATCH, "--help"], capture_output=True, check=True)
    )
    yield "`rigwatch --help`", "under 0.3 s", f"{help_ms / 1e3:.2f} s"


if __name__ == "__main__":
    keep_freed_memory()  # as the commands do
    print_table(
        core_rows(),
        pipeline_rows(),
        peer_rows(),
        scaling_rows(),
        () if "--quick" in sys.argv else live.rows(),
    )
