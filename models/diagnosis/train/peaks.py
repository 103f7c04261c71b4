"""Every strong peak, with its name or the admission that it has none."""

from collections.abc import Collection
from statistics import median

import numpy as np

from rigwatch.dsp.arrays import Float64
from rigwatch.dsp.peaks import find_peaks
from rigwatch.dsp.transform import HANN_LEAST_BIN, Transform
from rigwatch.models.diagnosis.scene import Scene
from rigwatch.models.diagnosis.train.evidence import PROOF
from rigwatch.models.diagnosis.train.labels import label_lines
from rigwatch.models.machine.iso10816 import BAND_TOP_HZ
from rigwatch.models.report.records import MOST_LISTED, Peak, rounded

# A strong peak has this share of the tallest one's acceleration, or of its velocity.
_STRONG = 0.2
# So is one as tall as the peak with the most velocity, down to this share of the tallest.
_LEAST = 0.05
# Noise must not split a row of equal lines that are just strong enough.
_SLACK = 0.975
# Times the spectrum's mean, so that noise alone does not make every bin a candidate.
_ABOVE_MEAN = 3.0
# Peaks nearer than this share of their frequency may be one line, split by the speed's wander.
_SPLIT = 0.0005
# Wander fills the bins between its peaks. Between two lines, most fall under this share of them.
_VALLEY = 0.1


def name_peaks(scene: Scene, damaged: Collection[str] = ()) -> tuple[Peak, ...]:
    """Sensor by sensor, in rising frequency. `damaged` are the parts that have been blamed."""
    if not scene.readings:
        return ()
    sensors = {reading.row: reading.sensor for reading in scene.readings}
    kept: dict[int, list[tuple[float, float]]] = {row: [] for row in sensors}
    for row, hz, g in _strongest_first(scene).tolist():
        own = kept.get(int(row))
        if own is None or len(own) == MOST_LISTED:
            continue
        near_hz = [other_hz for other_hz, _ in own if abs(hz - other_hz) <= _SPLIT * hz]
        if all(_separate(scene.transform, int(row), hz, g, other_hz) for other_hz in near_hz):
            own.append((hz, g))
    found = [(sensors[row], hz, g) for row, own in kept.items() for hz, g in sorted(own)]
    labels = label_lines(
        scene, [hz for _, hz, _ in found], [s.bearing for s, _, _ in found], damaged
    )
    return tuple(
        Peak(
            sensor.name,
            round(hz, 2),
            round(hz / scene.shaft_hz, 3),
            rounded(g, 3) if sensor.calibrated else None,
            label,
        )
        for (sensor, hz, g), label in zip(found, labels, strict=True)
    )


def _separate(spectrum: Transform, row: int, hz: float, peak_g: float, other_hz: float) -> bool:
    """Whether a peak is a line of its own, and no part of the stronger one at `other_hz`."""
    between_g = spectrum.amplitude()[row, spectrum.span(min(hz, other_hz), max(hz, other_hz))]
    return bool(median(between_g.tolist()) < _VALLEY * peak_g)


def _strongest_first(scene: Scene) -> Float64:
    """A row for each strong peak: its sensor's row, Hz and g."""
    spectrum = scene.transform
    amplitude_g = spectrum.amplitude()
    tallest_g = amplitude_g.max(axis=1, keepdims=True)
    mean_g = amplitude_g[:, ::8].mean(axis=1, keepdims=True)

    low_hz = min(scene.band_bottom_hz, scene.shaft_hz / 3)
    band = spectrum.span(max(low_hz, spectrum.resolution_hz), BAND_TOP_HZ)
    velocity = amplitude_g[:, band] / np.arange(band.start, band.stop, dtype=np.float32)
    fastest = velocity.max(axis=1, keepdims=True, initial=1e-30)
    fastest_g = amplitude_g[:, band].max(
        axis=1, keepdims=True, where=velocity == fastest, initial=0
    )
    least_g = _SLACK * np.clip(fastest_g, _LEAST * tallest_g, _STRONG * tallest_g)
    least_velocity = _SLACK * _STRONG * fastest

    candidates = amplitude_g > np.maximum(HANN_LEAST_BIN * least_g, _ABOVE_MEAN * mean_g)
    candidates[:, band] |= velocity > HANN_LEAST_BIN * least_velocity
    rows, position, found_g, _ = find_peaks(amplitude_g, candidates, PROOF)
    in_band = (band.start <= position + 0.5) & (position + 0.5 < band.stop)
    kept = (found_g > least_g[rows, 0]) | in_band & (found_g > position * least_velocity[rows, 0])
    strength = found_g / np.minimum(tallest_g[rows, 0], position * fastest[rows, 0])
    peaks: Float64 = np.column_stack([rows, position * spectrum.resolution_hz, found_g])[kept]
    return peaks[np.argsort(-strength[kept])]
