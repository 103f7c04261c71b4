import numpy as np
import pytest
import scipy.signal
import soundfile

from rigwatch.models.diagnosis.bearings.spall import spall_length_mm
from rigwatch.models.machine.kinematics import Geometry

BEARING = Geometry(9, 7.94, 39.04)
RATE_HZ, OVERSAMPLING = 51_200, 4


def defect_hz(race, shaft_hz):
    return shaft_hz * (BEARING.orders.bpfo if race == "outer" else BEARING.orders.bpfi)


def recording(race, length_mm, shaft_hz=10, step=1.0, noise=0.02, modes_hz=(1200, 9000), seed=0):
    """A housing with two modes. An element sheds its load at entry, and strikes at the exit."""
    random, rate_hz = np.random.default_rng(seed), RATE_HZ * OVERSAMPLING
    # An element that does not slide rolls over both raceways at this speed.
    rolling_mm_s = np.pi * shaft_hz * (39.04**2 - 7.94**2) / (2 * 39.04)
    gap, unloading = (round(mm / rolling_mm_s * rate_hz) for mm in (length_mm, 0.15))
    strikes = np.arange(1, int(defect_hz(race, shaft_hz)) - 1)
    force = np.zeros(rate_hz)
    for at_s in (strikes + random.normal(0, 0.01, strikes.size)) / defect_hz(race, shaft_hz):
        load = max(np.cos(2 * np.pi * shaft_hz * at_s), 0) if race == "inner" else 1
        load *= random.lognormal(0, 0.15)
        entry = round(at_s * rate_hz)
        force[entry : entry + gap] -= load * step * np.minimum(np.arange(gap) / unloading, 1)
        force[entry + gap : entry + gap + 10] += load * 12 * np.hanning(10)
    acceleration = np.zeros(rate_hz)
    for mode_hz, damping in zip(modes_hz, (0.15, 0.03), strict=True):
        omega = 2 * np.pi * mode_hz
        mode = scipy.signal.bilinear([1, 0, 0], [1, 2 * damping * omega, omega**2], rate_hz)
        acceleration += scipy.signal.lfilter(*mode, force)
    samples = scipy.signal.resample_poly(acceleration, 1, OVERSAMPLING)
    return (samples + random.normal(0, noise, RATE_HZ)).astype("f4")


def length_of(samples, race, shaft_hz=10):
    fault = f"bearing_{race}_race"
    return spall_length_mm(samples, RATE_HZ, defect_hz(race, shaft_hz), fault, BEARING)


@pytest.mark.parametrize("race", ["outer", "inner"])
@pytest.mark.parametrize("length_mm", [0.6, 1.2, 2.5])
def test_a_simulated_spall_is_measured(race, length_mm):
    assert length_of(recording(race, length_mm), race) == pytest.approx(length_mm, rel=0.1)


def random_case(seed):
    random = np.random.default_rng(seed)
    return {
        "race": ("outer", "inner")[seed % 2],
        "length_mm": random.uniform(0.3, 3),
        "shaft_hz": random.uniform(8, 30),
        "noise": 10 ** random.uniform(-2.5, -0.5),
        "modes_hz": (random.uniform(600, 2500), random.uniform(4000, 12_000)),
        "seed": seed,
    }


def test_on_random_housings_a_length_is_right_or_withheld():
    errors = []
    for case in map(random_case, range(60)):
        if found_mm := length_of(recording(**case), case["race"], case["shaft_hz"]):
            errors.append(abs(found_mm / case["length_mm"] - 1))
    assert len(errors) >= 45
    assert max(errors) < 0.05


def test_ringing_impacts_with_no_entry_give_no_length_even_beside_a_tone():
    time_s = np.arange(RATE_HZ) / RATE_HZ
    for case in map(random_case, range(60)):
        line_hz = defect_hz(case["race"], case["shaft_hz"]) * (case["seed"] % 5)
        samples = recording(step=0, **case) + np.sin(2 * np.pi * line_hz * time_s, dtype="f4")
        assert length_of(samples, case["race"], case["shaft_hz"]) is None


@pytest.mark.parametrize("size", [0, 64, RATE_HZ])
def test_silence_and_noise_give_no_length(size):
    assert length_of(np.zeros(size, "f4"), "outer") is None
    assert length_of(np.random.default_rng(0).normal(size=size).astype("f4"), "outer") is None


def test_on_real_records_a_length_matches_the_machined_arc_or_is_withheld(data):
    """The HIT files are named by race, arc in degrees and speed, as in IR8_1200."""
    errors = []
    for path in data.glob("bearings/hit/[IO]R*.flac"):
        race, raceway_mm = ("inner", 31.1) if path.stem[0] == "I" else ("outer", 46.98)
        arc_deg, rpm = map(int, path.stem[2:].split("_"))
        samples, _ = soundfile.read(path, dtype="float32")
        for window in samples[: 5 * RATE_HZ].reshape(5, -1):
            if found_mm := length_of(window, race, rpm / 60):
                errors.append(abs(found_mm / (np.pi * raceway_mm * arc_deg / 360) - 1))
    assert errors
    assert max(errors) < 0.15
