"""Impacts that no defect frequency accounts for: dirt, a tumbling element, or a rattle."""

import numpy as np

from rigwatch.dsp.arrays import Float32
from rigwatch.models.diagnosis.advice import advice_for
from rigwatch.models.diagnosis.bearings.families import UNLOCATED
from rigwatch.models.diagnosis.scene import Scene, Verdict
from rigwatch.models.machine.growth import BEYOND_DUTY
from rigwatch.models.measure.measurement import Reading
from rigwatch.models.report.records import Evidence, Finding

# Gaussian noise has a kurtosis of 3, and one of a thousand samples stays below 4.
IMPULSIVE = 5.0
# A knock fills one or two pieces of a window, bursts more, and debris most of them.
_PIECES, _BURST_PIECES, _DEBRIS_PIECES = 8, 3, 5
# With no baseline, debris must strike as hard as what ended good running on the reference rig.
# Sound gears strike harder.
_LARGE_G = 2.0
# Impacts repeat with a part if this share of their power's variation lies in its lines.
_IN_STEP = 0.3


def judge_impacts(scene: Scene) -> Verdict:
    """For a machine in which no bearing's defect has been found."""
    struck = [
        (reading, pieces)
        for reading in scene.readings
        if reading.statistics.kurtosis >= IMPULSIVE
        and (pieces := _impulsive_pieces(scene, reading)) >= _BURST_PIECES
    ]
    if not struck:
        return Verdict()
    reading, pieces = max(struck, key=lambda pair: pair[0].statistics.peak)
    sensor, kurtosis = reading.sensor, reading.statistics.kurtosis
    if _periodic(scene, reading):
        return Verdict(
            unexplained=f"{sensor.name} has strong, regular impacts (kurtosis {kurtosis:.1f}) that "
            "fit no fault; look for a rub, a rattle or something loose"
        )
    bearings = scene.machine.bearings
    component = sensor.bearing or (bearings[0].name if len(bearings) == 1 else sensor.name)
    label = f"random impacts, kurtosis {kurtosis:.1f}"
    evidence = (Evidence(sensor.name, label, "waveform", amplitude_g=reading.report.peak_g),)
    in_bursts = advice_for(UNLOCATED, "in bursts")
    if pieces < _DEBRIS_PIECES or not _large(scene, reading):
        return Verdict((), (Finding(UNLOCATED, component, 0.5, "slight", evidence, in_bursts),))
    # Every real recording of such impacts at a high rate is of a damaged ball, and none of dirt.
    unsure = scene.has_envelope and not scene.normal(reading, "peak_g")
    fault = UNLOCATED if unsure else "contamination"
    advice = in_bursts if unsure else advice_for(fault)
    return Verdict((Finding(fault, component, 0.8, "moderate", evidence, advice),))


def _large(scene: Scene, reading: Reading) -> bool:
    peak_g = reading.statistics.peak
    if usual_g := scene.normal(reading, "peak_g"):
        crest = usual_g / (scene.normal(reading, "rms_g") or usual_g)
        return peak_g >= BEYOND_DUTY * usual_g and reading.statistics.crest > 1.5 * crest
    return reading.sensor.calibrated and peak_g >= _LARGE_G and not scene.machine.train.gears


def _power(scene: Scene, reading: Reading, parts: int) -> Float32:
    samples = scene.samples_g[reading.row] - np.float32(reading.statistics.mean)
    whole = samples[: samples.size // parts * parts] / np.float32(reading.statistics.peak)
    power: Float32 = np.square(whole).reshape(parts, -1)
    return power


def _impulsive_pieces(scene: Scene, reading: Reading) -> int:
    power = _power(scene, reading, _PIECES)
    kurtotic = np.square(power).mean(axis=1) >= IMPULSIVE * np.square(power.mean(axis=1))
    return int(np.count_nonzero(kurtotic))


def _periodic(scene: Scene, reading: Reading) -> bool:
    """Whether sharp lines, up to twenty orders, hold much of the variation in its power."""
    from scipy.ndimage import median_filter

    turns = scene.shaft_hz / scene.transform.resolution_hz
    parts = int(min(max(40 * turns, 64), scene.samples_g.shape[1]))
    power = _power(scene, reading, parts).mean(axis=1)
    lines = np.square(np.abs(np.fft.rfft((power - power.mean()) * np.hanning(parts))))
    floor = median_filter(lines, 15, mode="mirror")
    return bool(lines[lines > 8 * floor].sum() > _IN_STEP * lines.sum())
