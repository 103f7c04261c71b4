"""Teeth that bear on one edge: the mesh's second and third harmonics rise, with sidebands."""

from collections.abc import Iterator

from rigwatch.models.diagnosis.train.evidence import Candidate, TrainLines
from rigwatch.models.diagnosis.train.meshes import BY_LINES, shape_case, sidebands, unjudged_meshes
from rigwatch.models.diagnosis.train.spectra import total_g

# The second and third harmonics together, over the first. Load raises the first the most.
_HARMONICS = 1.2


def gear_misalignment(lines: TrainLines) -> Iterator[Candidate]:
    for mesh in unjudged_meshes(lines):
        first, *higher = mesh.tones
        ratio = total_g(higher) / max(first.g, mesh.g / 10)
        case = shape_case(lines, mesh, "gear_misalignment", "harmonics", ratio, _HARMONICS)
        if not case.excess:
            continue
        harmonic = 2 if higher[0].g >= higher[1].g else 3
        pairs = (sidebands(lines, mesh, harmonic, shaft) for shaft, _ in mesh.gear.wheels)
        pair = max(pairs, key=lambda tones: total_g(tones.values()))
        mean_g = sum(tone.g for tone in pair.values()) / max(len(pair), 1)
        # A housing's resonance can lift a sound harmonic as high, but gives it no sidebands.
        # Sidebands taller than their carrier mean that it is not the mesh that was found.
        if BY_LINES * mesh.tones[harmonic - 1].g < mean_g < mesh.tones[harmonic - 1].g:
            tones = {f"{k}× gear mesh": tone for k, tone in enumerate(mesh.tones, 1)} | pair
            yield case._replace(tones=tones)
