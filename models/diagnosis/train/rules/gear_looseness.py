"""Teeth that rattle in their mesh: lines at 0.5 and 1.5 times it."""

from collections.abc import Iterator

from rigwatch.models.diagnosis.train.evidence import Candidate, TrainLines
from rigwatch.models.diagnosis.train.meshes import BY_LINES, shape_case, unjudged_meshes


def gear_looseness(lines: TrainLines) -> Iterator[Candidate]:
    for mesh in unjudged_meshes(lines):
        tones = {f"{k:g}× gear mesh": mesh.spectrum.tone(k * mesh.hz) for k in (0.5, 1.5)}
        own_g = [tone.g for tone in tones.values() if not lines.explained(tone.hz, below=4)]
        ratio = min(own_g, default=0) / mesh.g if all(t.g for t in tones.values()) else 0
        case = shape_case(lines, mesh, "gear_looseness", "halves", ratio, BY_LINES)
        yield case._replace(tones=tones | {"2× gear mesh": mesh.tones[1]})
