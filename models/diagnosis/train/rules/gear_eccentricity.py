"""A wheel that runs out of true: sidebands of the mesh at that wheel's speed."""

from collections.abc import Iterator

from rigwatch.models.diagnosis.train.evidence import TALL_SIDEBANDS, Candidate, TrainLines
from rigwatch.models.diagnosis.train.meshes import shape_case, sidebands, unjudged_meshes


def gear_eccentricity(lines: TrainLines) -> Iterator[Candidate]:
    for mesh in unjudged_meshes(lines):
        for shaft, _ in mesh.gear.wheels:
            pair = sidebands(lines, mesh, 1, shaft)
            if not pair:
                continue
            # A mesh at a node of the housing would make any sideband look tall.
            carrier_g = max(mesh.tones[0].g, mesh.g / 2)
            depth = sum(tone.g for tone in pair.values()) / len(pair) / carrier_g
            case = shape_case(
                lines, mesh, "gear_eccentricity", f"sidebands.{shaft}", depth, TALL_SIDEBANDS
            )
            yield case._replace(tones={"1× gear mesh": mesh.tones[0]} | pair, shaft=shaft)
