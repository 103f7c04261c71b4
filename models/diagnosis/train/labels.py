"""What makes a line at a given frequency. A name is a match of frequencies, and not a finding."""

import math

import numpy as np

from rigwatch.models.diagnosis.scene import Scene
from rigwatch.models.machine.lines import Family, defect_families, expected_families
from rigwatch.models.machine.mains import mains_line

# A bearing's slip lets its higher harmonics fit too much, so those are named only as a comb.
_LONE_BEARING_HARMONICS = 2
# Past this share of their spacing, high orders would be hit by chance too often.
_WIDEST = 0.1
# A comb is believed if chance would give as many teeth less often than this.
_COMB_CHANCE = 0.01
_SIDEBANDS = 3


def label_lines(scene: Scene, lines_hz: list[float]) -> list[str | None]:
    """Of the families that fit, the most exactly known wins, and then the lowest harmonic."""
    if not lines_hz:
        return []
    families = [
        family._replace(harmonics=_LONE_BEARING_HARMONICS) if family.kind == "bearing" else family
        for family in expected_families(scene.machine, scene.shaft_hz)
        if family.kind != "gear_cycle" and not family.estimated
    ]
    base_hz, doubt, most = np.array([family[3:6] for family in families]).T
    hz = np.array(lines_hz)[:, None]
    harmonic = np.clip(np.rint(hz / base_hz), 1, most)
    miss_hz = np.abs(hz - harmonic * base_hz)
    allowed_hz = np.minimum((scene.speed_doubt + doubt) * hz, _WIDEST * base_hz)
    fits = miss_hz <= scene.transform.resolution_hz / 2 + allowed_hz
    cost = np.where(fits, (miss_hz / hz + doubt / 2 + 0.002) * np.sqrt(harmonic), np.inf)
    train = scene.machine.train
    carriers = [
        (family, shaft if len(train.shafts) > 1 else "shaft", train.ratio(shaft) * scene.shaft_hz)
        for family in families
        for shaft in _modulating_shafts(scene, family)
    ]
    turning = [family for family in families if family.kind in ("mesh", "shaft")]
    labels = [
        _label(families[best], harmonic.item(line, best))
        if fits.item(line, best)
        else _sideband_label(scene, carriers, lines_hz[line])
        or _order_label(scene, turning, lines_hz[line])
        for line, best in enumerate(cost.argmin(axis=1).tolist())
    ]
    _name_combs(scene, [*families, *_estimated_families(scene)], lines_hz, labels)
    return labels


def _name_combs(
    scene: Scene, families: list[Family], lines_hz: list[float], labels: list[str | None]
) -> None:
    """A comb fits exactly, where slip lets an inner race's sideband fit almost anything."""
    # Like bearings have the same lines, so what one has not found the next need not look for.
    spent: set[tuple[str, float, float]] = set()
    for family in families:
        if family.name not in ("BPFO", "BPFI") or (family.name, family.hz, family.doubt) in spent:
            continue
        vague = [not label or " BPFI +" in label or " BPFI −" in label for label in labels]
        if not any(vague):
            return
        known = f" {family.name} ({family.part})"
        open_lines = [i for i, label in enumerate(labels) if vague[i] or known in str(label)]
        named = _comb(scene, family, [lines_hz[i] for i in open_lines])
        if not any(named):
            spent.add((family.name, family.hz, family.doubt))
        for index, label in zip(open_lines, named, strict=True):
            labels[index] = label if label and vague[index] else labels[index]


def _estimated_families(scene: Scene) -> list[Family]:
    """For every count of elements. Some would fit any lone line, so they name only combs."""
    return [
        family
        for bearing in scene.machine.bearings
        if bearing.estimate
        for orders in bearing.possible_orders()
        for family in defect_families(scene.machine, scene.shaft_hz, bearing, orders)
    ]


def _label(family: Family, harmonic: float, side: int = 0, shaft: str = "shaft") -> str:
    sideband = f" {'+' if side > 0 else '−'} {abs(side)}× {shaft}" if side else ""
    return f"{harmonic:g}× {family.name}{sideband} ({family.part})"


def _modulating_shafts(scene: Scene, family: Family) -> list[str]:
    train, name = scene.machine.train, family.component
    if family.kind == "mesh":
        return [shaft for gear in train.gears if gear.name == name for shaft, _ in gear.wheels]
    if family.kind == "pump":
        return [pump.shaft for pump in train.pumps if pump.name == name]
    if family.name == "BPFI":
        return [b.shaft or train.main for b in scene.machine.bearings if b.name == name]
    return []


def _slack_hz(scene: Scene, hz: float) -> float:
    return scene.transform.resolution_hz / 2 + scene.speed_doubt * hz


def _sideband_label(
    scene: Scene, carriers: list[tuple[Family, str, float]], hz: float
) -> str | None:
    """Each carrier comes with a shaft that modulates it, and that shaft's speed."""
    slack_hz, sidebands = _slack_hz(scene, hz), []
    for family, shaft, shaft_hz in carriers:
        if 0 < (k := round(hz / family.hz)) <= family.harmonics:
            side = round((hz - k * family.hz) / shaft_hz)
            miss_hz = abs(hz - k * family.hz - side * shaft_hz)
            if 0 < abs(side) <= _SIDEBANDS and miss_hz <= slack_hz + family.doubt * hz:
                sidebands.append(
                    (miss_hz + abs(side) * slack_hz / 4, _label(family, k, side, shaft))
                )
    return min(sidebands)[1] if sidebands else None


def _order_label(scene: Scene, turning: list[Family], hz: float) -> str | None:
    """Half orders and high orders of shafts and meshes, and hum."""
    for family in turning:
        halves, allowed_hz = round(2 * hz / family.hz), _slack_hz(scene, hz) + family.doubt * hz
        plausible = 0 < halves < 10 or (halves and halves % 2 == 0)
        if plausible and abs(hz - halves * family.hz / 2) <= allowed_hz <= _WIDEST * family.hz:
            return _label(family, halves / 2)
    return mains_line(hz, scene.transform.resolution_hz / 4)


def _comb(scene: Scene, family: Family, lines_hz: list[float]) -> list[str | None]:
    """A race's harmonics all slip alike, so one frequency must fit many lines exactly."""
    nothing: list[str | None] = [None] * len(lines_hz)
    resolution_hz = scene.transform.resolution_hz
    near_hz = max(resolution_hz / 2, 0.3)
    # Several sensors hear one line, which counts once.
    hz = np.sort(lines_hz)
    hz = hz[np.diff(hz, prepend=0) > 4 * near_hz]
    if hz.size < 2:
        return nothing
    shafts = _modulating_shafts(scene, family)
    sides = np.arange(-2, 3) if shafts else np.zeros(1, int)
    sides_hz = sides * scene.shaft_hz * scene.machine.train.ratio(shafts[0] if shafts else None)
    carriers_hz = hz[:, None] - sides_hz
    tried_hz = (carriers_hz / np.maximum(np.rint(carriers_hz / family.hz), 1)).ravel()
    tried_hz = tried_hz[np.abs(tried_hz / family.hz - 1) <= family.doubt + scene.speed_doubt]
    if not tried_hz.size:
        return nothing
    each_hz = tried_hz[:, None, None]
    hits = np.abs(carriers_hz - np.rint(carriers_hz / each_hz) * each_hz) <= near_hz
    best = int(hits.any(axis=2).sum(axis=1).argmax())
    base_hz = float(tried_hz[best])
    # The line that gave the frequency is bound to fit it, and so are its sidebands.
    more = max(np.unique(np.rint(carriers_hz[hits[best]] / base_hz)).size - 1, 0)
    chance = 2 * near_hz * sides.size / family.hz
    if tried_hz.size * math.comb(hz.size - 1, more) * chance**more > _COMB_CHANCE:
        return nothing

    carriers_hz = np.array(lines_hz)[:, None] - sides_hz
    harmonic = np.rint(carriers_hz / base_hz)
    miss_hz = np.where(harmonic > 0, np.abs(carriers_hz - harmonic * base_hz), np.inf)
    return [
        _label(family, harmonic.item(line, at), int(sides[at]))
        if miss_hz[line, at] <= 2 * near_hz
        else None
        for line, at in enumerate(miss_hz.argmin(axis=1).tolist())
    ]
