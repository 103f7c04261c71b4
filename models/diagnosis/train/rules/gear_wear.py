"""Worn teeth or backlash: a natural frequency rings, and swells once in each turn of a wheel."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rigwatch.dsp.arrays import Float32
from rigwatch.dsp.envelope import envelope
from rigwatch.dsp.transform import HANN_BANDWIDTH_BINS
from rigwatch.models.diagnosis.train.evidence import Candidate, TrainLines
from rigwatch.models.diagnosis.train.meshes import meshes, shape_case
from rigwatch.models.diagnosis.train.spectra import ABOVE_NOISE, LineSpectrum

# Each way from the ringing, in the fastest shaft's orders: enough to show a bearing's impacts too.
_BAND_ORDERS = 14
# The ringing's amplitude beside the mesh's. Below this it is a sound gearbox's hiss.
_BESIDE_MESH = 0.25
# The swell's depth, which is twice the height of its sidebands.
_DEPTH = 0.3
# A bearing's or a tooth's impacts give the envelope other lines of more than this share.
_ALONE = 0.6
# The envelope's mean hides this many of its first bins.
_MEAN_BINS = 3


class _Ringing(NamedTuple):
    hz: float
    g: float
    depths: Float32


def gear_wear(lines: TrainLines) -> Iterator[Candidate]:
    rings: dict[int, _Ringing | None] = {}
    blamed = {s for g in lines.train.gears if lines.has_finding(g.name) for s, _ in g.wheels}
    for gear in lines.train.gears:
        if (mesh := next(meshes(lines, gear), None)) is None:
            continue
        reading, row = mesh.spectrum.reading, mesh.spectrum.reading.row
        if row not in rings:
            rings[row] = _ringing(lines, mesh.spectrum)
        if (ring := rings[row]) is None:
            continue
        for shaft in (gear.driver, gear.driven):
            hz = lines.speeds_hz[shaft]
            depth = _swell(ring, hz / lines.resolution_hz)
            size = min(ring.g / (_BESIDE_MESH * mesh.g), depth / _DEPTH)
            case = shape_case(lines, mesh, "gear_wear", f"swell.{shaft}", size, 1.0)
            if shaft in blamed or size < 1 or not case.excess:
                continue
            blamed.add(shaft)
            label = f"its sidebands at 1× {shaft}"
            evidence = (
                lines.scene.evidence(reading, "natural frequency", "acceleration", ring.hz, ring.g),
                lines.scene.evidence(reading, label, "envelope", hz, depth * ring.g),
            )
            yield case._replace(shaft=shaft, measures=evidence, proven=True)


def _ringing(lines: TrainLines, spectrum: LineSpectrum) -> _Ringing | None:
    """The strongest band that is no mesh, with the depth of each line in its envelope."""
    bins, resolution_hz = lines.scene.transform.bins[spectrum.reading.row], lines.resolution_hz
    # Tapered, so that the lines taken out leave no skirts. The envelope then has the taper too.
    tapered = np.zeros_like(bins)
    tapered[1:-1] = bins[1:-1] - (bins[:-2] + bins[2:]) / 2
    speeds_hz = np.array(list(lines.speeds_hz.values()))
    for family in lines.families:
        if family.kind in ("mesh", "pump", "blades"):
            sides_hz = np.concatenate([[0], speeds_hz, -speeds_hz])
            at = np.add.outer(np.arange(1, 9) * family.hz, sides_hz).ravel() / resolution_hz
            near = np.add.outer(np.rint(at).astype(int), np.arange(-2, 3))
            tapered[np.clip(near, 0, bins.size - 1)] = 0
    reach = round(_BAND_ORDERS * speeds_hz.max() / resolution_hz)
    # Below this lie the shafts' own harmonics, which are a turn apart too.
    tapered[: reach * 3 // 4] = 0
    block = max(reach // 4, 1)
    power = np.square(np.abs(tapered))
    sums = np.add.reduceat(power, np.arange(0, bins.size, block))
    centre = int(sums.argmax()) * block + block // 2
    band = slice(max(centre - reach, 0), centre + reach)
    swells = np.abs(np.fft.rfft(envelope(tapered[band]), norm="forward"))
    if not swells[0] or reach < 8 * _MEAN_BINS:
        return None
    at_bin = np.average(np.arange(bins.size)[band], weights=np.square(power[band], dtype=float))
    return _Ringing(
        float(at_bin * resolution_hz),
        float(np.sqrt(power[band].sum() / HANN_BANDWIDTH_BINS)),
        2 * swells / swells[0],
    )


def _swell(ring: _Ringing, at_bin: float) -> float:
    """The depth at a wheel's speed, if that is the envelope's one clear line."""
    at = round(at_bin)
    if not _MEAN_BINS <= at < ring.depths.size // 4:
        return 0.0
    depth = float(ring.depths[at])
    others = ring.depths.copy()
    others[:_MEAN_BINS] = others[at - 1 : at + 2] = others[2 * at - 2 : 2 * at + 3] = 0
    floor = float(np.median(ring.depths[: max(6 * at, 60)]))
    return depth if depth > ABOVE_NOISE * floor and others.max() < _ALONE * depth else 0.0
