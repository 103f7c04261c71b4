"""A gear pair as its best-placed sensors show it."""

from collections.abc import Iterator
from typing import NamedTuple

from rigwatch.models.diagnosis.train.evidence import SEVERE, Candidate, Excess, TrainLines
from rigwatch.models.diagnosis.train.spectra import LineSpectrum, Tone, total_g
from rigwatch.models.machine.train import GearPair

# A sensor that shows a mesh less than this well, beside the best one, is far from it.
_NEAR = 0.5
# Beside a sound mesh, its sidebands and an assembly phase's lines stay under this share.
BY_LINES = 0.12


class Mesh(NamedTuple):
    """`tones` are the first three harmonics."""

    gear: GearPair
    hz: float
    spectrum: LineSpectrum
    tones: list[Tone]

    @property
    def g(self) -> float:
        return total_g(self.tones)


def meshes(lines: TrainLines, gear: GearPair) -> Iterator[Mesh]:
    """The loudest first. There are none if no sensor shows the mesh."""
    hz = gear.teeth[0] * lines.speeds_hz[gear.driver]
    shown = [
        Mesh(gear, hz, spectrum, [spectrum.tone(k * hz) for k in (1, 2, 3)])
        for spectrum in lines.spectra
    ]
    shown.sort(key=lambda mesh: -mesh.g)
    return (mesh for mesh in shown if mesh.g > _NEAR * shown[0].g)


def unjudged_meshes(lines: TrainLines) -> Iterator[Mesh]:
    """A gear with a finding has been explained: one fault raises the signs of several."""
    for gear in lines.train.gears:
        if not lines.has_finding(gear.name):
            yield from meshes(lines, gear)


def shape_case(
    lines: TrainLines, mesh: Mesh, fault: str, feature: str, ratio: float, limit: float
) -> Candidate:
    """Healthy gearboxes differ too much for any shape to count, except as a change.

    While its alarm stands, the shape alone keeps it.
    """
    name = mesh.gear.name
    excess = lines.shape_excess(mesh.spectrum, f"{name}.{feature}", ratio, limit)
    if (fault, name) not in lines.scene.standing:
        grown = Excess(excess.growth / SEVERE, excess.growth)
        doubted = Excess(0, excess.growth, "load changes a gear's shape too")
        excess = grown if lines.scene.worsened else doubted
    return Candidate(fault, name, excess, mesh.spectrum, {}, "acceleration")


def sidebands(lines: TrainLines, mesh: Mesh, harmonic: int, shaft: str) -> dict[str, Tone]:
    """The first pair at one wheel's speed, less any that is another part's own line."""
    hz = lines.speeds_hz[shaft]
    if not lines.resolves(hz):
        return {}
    pair = zip("−+", mesh.spectrum.sidebands(mesh.tones[harmonic - 1], hz), strict=True)
    return {
        f"{harmonic}× gear mesh {sign} 1× {shaft}": tone
        for sign, tone in pair
        if not lines.explained(tone.hz, below=5)
    }
