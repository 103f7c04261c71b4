"""What makes a line at a given frequency. A name is a match of frequencies, and not a finding."""

import math
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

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


class _Match(NamedTuple):
    """A harmonic of a family, or that harmonic's sideband so many turns of a `shaft` away."""

    family: Family
    harmonic: float
    side: int = 0
    shaft: str = "shaft"


def label_lines(
    scene: Scene, lines_hz: list[float], heard_at: Sequence[str | None], damaged: Collection[str]
) -> list[str | None]:
    """`heard_at` is the bearing of each line's sensor.

    Like bearings have the same lines. A `damaged` one is named, since its neighbours hear it too,
    and else the sensor's own.
    """
    if not lines_hz:
        return []
    alike = _alike(scene)
    like = {family: group for group in alike for family in group}

    def label(match: _Match, bearing: str | None) -> str:
        family = max(
            like[match.family], key=lambda f: (f.component in damaged, f.component == bearing)
        )
        side = match.side
        sideband = f" {'+' if side > 0 else '−'} {abs(side)}× {match.shaft}" if side else ""
        return f"{match.harmonic:g}× {family.name}{sideband} ({family.part})"

    known = [group[0] for group in alike if not group[0].estimated]
    matches = _lone_matches(scene, known, lines_hz)
    for group in alike:
        # Each bearing slips in its own way, so another may account for the lines that are left.
        for family in group if group[0].name in ("BPFO", "BPFI") else ():
            if not _match_comb(scene, family, lines_hz, matches):
                break
    return [
        label(match, bearing) if isinstance(match, _Match) else match
        for match, bearing in zip(matches, heard_at, strict=True)
    ]


def _alike(scene: Scene) -> list[list[Family]]:
    """Every family that may name a line, with those of like bearings together."""
    expected = expected_families(scene.machine, scene.shaft_hz)
    known = (f for f in expected if f.kind != "gear_cycle" and not f.estimated)
    groups: dict[object, list[Family]] = {}
    for f in (*known, *_estimated_families(scene)):
        key = (f.name, f.hz, f.doubt, f.estimated) if f.kind == "bearing" else f
        groups.setdefault(key, []).append(f)
    return list(groups.values())


def _most_harmonics(family: Family) -> int:
    return _LONE_BEARING_HARMONICS if family.kind == "bearing" else family.harmonics


def _lone_matches(
    scene: Scene, families: list[Family], lines_hz: list[float]
) -> list[_Match | str | None]:
    """Of the families that fit, the most exactly known wins, and then the lowest harmonic."""
    base_hz, doubt, most = np.array([(f.hz, f.doubt, _most_harmonics(f)) for f in families]).T
    hz = np.array(lines_hz)[:, None]
    harmonic = np.rint(hz / base_hz).clip(1, most)
    miss_hz = np.abs(hz - harmonic * base_hz)
    allowed_hz = np.minimum((scene.speed.doubt + doubt) * hz, _WIDEST * base_hz)
    fits = miss_hz <= scene.transform.resolution_hz / 2 + allowed_hz
    cost = np.where(fits, (miss_hz / hz + doubt / 2 + 0.002) * np.sqrt(harmonic), np.inf)
    train = scene.machine.train
    carriers = [
        (family, shaft if len(train.shafts) > 1 else "shaft", train.ratio(shaft) * scene.shaft_hz)
        for family in families
        for shaft in _modulating_shafts(scene, family)
    ]
    turning = [family for family in families if family.kind in ("mesh", "shaft")]
    return [
        _Match(families[best], harmonic.item(line, best))
        if fits.item(line, best)
        else _sideband(scene, carriers, lines_hz[line])
        or _order(scene, turning, lines_hz[line])
        or mains_line(lines_hz[line], scene.transform.resolution_hz / 4)
        for line, best in enumerate(cost.argmin(axis=1).tolist())
    ]


def _match_comb(
    scene: Scene, family: Family, lines_hz: list[float], matches: list[_Match | str | None]
) -> bool:
    """Whether there is one. It fits exactly, where slip lets a sideband fit almost anything."""
    vague = [_is_vague(match) for match in matches]
    if not any(vague):
        return False
    open_lines = [i for i, match in enumerate(matches) if vague[i] or _is_of(match, family)]
    teeth = _comb(scene, family, [lines_hz[i] for i in open_lines])
    for index, tooth in zip(open_lines, teeth, strict=True):
        if tooth and vague[index]:
            matches[index] = tooth
    return any(teeth)


def _is_vague(match: _Match | str | None) -> bool:
    if isinstance(match, _Match):
        return match.family.name == "BPFI" and match.side != 0
    return match is None


def _is_of(match: _Match | str | None, family: Family) -> bool:
    """Whatever its count of elements."""
    if not isinstance(match, _Match):
        return False
    return (match.family.component, match.family.name) == (family.component, family.name)


def _estimated_families(scene: Scene) -> list[Family]:
    """For every count of elements. Some would fit any lone line, so they name only combs."""
    return [
        family
        for bearing in scene.machine.bearings
        if bearing.estimate
        for orders in bearing.possible_orders()
        for family in defect_families(scene.machine, scene.shaft_hz, bearing, orders)
    ]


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
    return scene.transform.resolution_hz / 2 + scene.speed.doubt * hz


def _sideband(scene: Scene, carriers: list[tuple[Family, str, float]], hz: float) -> _Match | None:
    """Each carrier comes with a shaft that modulates it, and that shaft's speed."""
    slack_hz, sidebands = _slack_hz(scene, hz), []
    for family, shaft, shaft_hz in carriers:
        if 0 < (k := round(hz / family.hz)) <= _most_harmonics(family):
            side = round((hz - k * family.hz) / shaft_hz)
            miss_hz = abs(hz - k * family.hz - side * shaft_hz)
            if 0 < abs(side) <= _SIDEBANDS and miss_hz <= slack_hz + family.doubt * hz:
                sidebands.append(
                    (miss_hz + abs(side) * slack_hz / 4, _Match(family, k, side, shaft))
                )
    return min(sidebands)[1] if sidebands else None


def _order(scene: Scene, turning: list[Family], hz: float) -> _Match | None:
    """Half orders and high orders of shafts and meshes."""
    for family in turning:
        halves, allowed_hz = round(2 * hz / family.hz), _slack_hz(scene, hz) + family.doubt * hz
        plausible = 0 < halves < 10 or (halves and halves % 2 == 0)
        if plausible and abs(hz - halves * family.hz / 2) <= allowed_hz <= _WIDEST * family.hz:
            return _Match(family, halves / 2)
    return None


def _comb(scene: Scene, family: Family, lines_hz: list[float]) -> list[_Match | None]:
    """A race's harmonics all slip alike, so one frequency must fit many lines exactly."""
    nothing: list[_Match | None] = [None] * len(lines_hz)
    resolution_hz = scene.transform.resolution_hz
    near_hz = max(resolution_hz / 2, 0.3)
    # Several sensors hear one line, which counts once.
    rising_hz = pairwise([0, *sorted(lines_hz)])
    hz = np.array([high for low, high in rising_hz if high - low > 4 * near_hz])
    if hz.size < 2:
        return nothing
    shafts = _modulating_shafts(scene, family)
    sides = np.arange(-2, 3) if shafts else np.zeros(1, int)
    sides_hz = sides * scene.shaft_hz * scene.machine.train.ratio(shafts[0] if shafts else None)
    carriers_hz = hz[:, None] - sides_hz
    tried_hz = (carriers_hz / np.maximum(np.rint(carriers_hz / family.hz), 1)).ravel()
    tried_hz = tried_hz[np.abs(tried_hz / family.hz - 1) <= family.doubt + scene.speed.doubt]
    if not tried_hz.size:
        return nothing
    each_hz = tried_hz[:, None, None]
    hits = np.abs(carriers_hz - np.rint(carriers_hz / each_hz) * each_hz) <= near_hz
    best = int(hits.any(axis=2).sum(axis=1).argmax())
    base_hz = float(tried_hz[best])
    # The line that gave the frequency is bound to fit it, and so are its sidebands.
    more = max(len(set(np.rint(carriers_hz[hits[best]] / base_hz).tolist())) - 1, 0)
    chance = 2 * near_hz * sides.size / family.hz
    if tried_hz.size * math.comb(hz.size - 1, more) * chance**more > _COMB_CHANCE:
        return nothing

    carriers_hz = np.array(lines_hz)[:, None] - sides_hz
    harmonic = np.rint(carriers_hz / base_hz)
    miss_hz = np.where(harmonic > 0, np.abs(carriers_hz - harmonic * base_hz), np.inf)
    return [
        _Match(family, harmonic.item(line, at), sides.item(at))
        if miss_hz.item(line, at) <= 2 * near_hz
        else None
        for line, at in enumerate(miss_hz.argmin(axis=1).tolist())
    ]
