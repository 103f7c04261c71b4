"""A broken or cracked tooth: one impact per turn, in the synchronous average of its wheel."""

from collections.abc import Iterator

import numpy as np

from rigwatch.dsp.arrays import Float32
from rigwatch.dsp.synchronous import cut_turns, without_orders
from rigwatch.models.diagnosis.train.evidence import AS_A_STEP, Candidate, Excess, TrainLines
from rigwatch.models.diagnosis.train.meshes import Mesh, meshes

# With fewer, a knock cannot be told from an impact that repeats.
_FEWEST_TURNS = 3
# The impact over the rest of the turn's RMS. Noise peaks at about 4, and healthy gearboxes at 8.
_CREST, _HEALTHY_CREST = 6.0, 9.0
# An impact this large beside the mesh is no slight error of pitch.
_BESIDE_MESH = 0.5
# The impact and its ringing lie within this share of a turn, each way.
_ZONE = 0.12
# Elsewhere in the turn, nothing may reach this share of it.
_ALONE = 0.65
# Three turns of four must repeat the others' impact this well, 1 being exactly.
_REPEATS = 0.3


def gear_tooth(lines: TrainLines) -> Iterator[Candidate]:
    scene = lines.scene
    for gear in lines.train.gears:
        if (mesh := next(meshes(lines, gear), None)) is None:
            continue
        reading = mesh.spectrum.reading
        samples_g = scene.samples_g[reading.row]
        pilot = max((1, 2, 3), key=lambda k: mesh.tones[k - 1].g)
        for shaft, teeth in gear.wheels:
            hz = lines.speeds_hz[shaft]
            if (samples_g.size - 1) * hz / scene.rate_hz < _FEWEST_TURNS:
                continue
            turns_g = cut_turns(samples_g, scene.rate_hz / hz, pilot * teeth)
            impact_g, crest = _impact(turns_g, _regular_orders(lines, hz, teeth, turns_g.shape[1]))
            size = impact_g / (_BESIDE_MESH * mesh.g)
            if min(size, crest / _CREST) < 1 or not _is_nearest_mesh(lines, mesh, shaft):
                continue
            doubt = ""
            if scene.other_duty and crest < 2 * _HEALTHY_CREST:
                doubt = AS_A_STEP
            elif crest < _HEALTHY_CREST and not scene.worsened:
                doubt = "healthy gearboxes knock as hard"
            label = f"one impact per turn of {shaft}, averaged over {len(turns_g)} turns"
            impact = scene.evidence(reading, label, "waveform", hz, impact_g, impact_g / crest)
            excess = Excess(min(size / 2, crest / _HEALTHY_CREST), min(size, crest / _CREST), doubt)
            case = Candidate("gear_tooth", gear.name, excess, mesh.spectrum, {}, shaft=shaft)
            yield case._replace(measures=(impact,), proven=True)


def _regular_orders(lines: TrainLines, hz: float, teeth: int, points: int) -> list[int]:
    """What a sound wheel's average holds: low orders, and each mesh with its first sidebands."""
    orders = list(range(teeth // 2))
    for family in lines.families:
        if family.kind in ("mesh", "pump", "blades"):
            centres = np.rint(np.arange(1, points / 2 * hz / family.hz) * family.hz / hz)[:12]
            orders += [max(int(centre) + side, 0) for centre in centres for side in (-1, 0, 1)]
    return orders


def _impact(turns_g: Float32, regular_orders: list[int]) -> tuple[float, float]:
    """The size and the crest of the average's one impact, or zeros if it has none."""
    residual_g = without_orders(turns_g.mean(axis=0), regular_orders)
    at = int(np.abs(residual_g).argmax())
    reach = max(round(_ZONE * residual_g.size), 1)
    zone = np.arange(at - reach, at + reach + 1) % residual_g.size
    impact_g, rest_g = abs(float(residual_g[at])), np.delete(residual_g, zone)
    if not rest_g.any() or np.abs(rest_g).max() > _ALONE * impact_g:
        return 0.0, 0.0

    # Only the impact's tallest part is compared, since the rest of the zone is mostly noise.
    core = zone[np.abs(residual_g[zone]) > impact_g / 3]
    each_g = without_orders(turns_g, regular_orders)[:, core]
    others_g = (each_g.sum(axis=0) - each_g) / (len(each_g) - 1)
    repeats = (each_g * others_g).sum(axis=1) / np.square(residual_g[core]).sum()
    if np.sort(repeats)[len(repeats) // 4] < _REPEATS:
        return 0.0, 0.0
    return impact_g, impact_g / float(rest_g.std())


def _is_nearest_mesh(lines: TrainLines, mesh: Mesh, shaft: str) -> bool:
    """Of two wheels on one shaft, blame that whose mesh is the more disturbed once a turn."""

    def disturbed(other: Mesh) -> float:
        hz = lines.speeds_hz[shaft]
        pairs = (other.spectrum.sidebands(other.tones[0], hz, n) for n in (2, 3, 4))
        return sum(lower.g + upper.g for lower, upper in pairs) / other.g

    gears = [gear for gear in lines.train.gears if shaft in (gear.driver, gear.driven)]
    shown = filter(None, (next(meshes(lines, gear), None) for gear in gears))
    return max(shown, key=disturbed).gear is mesh.gear
