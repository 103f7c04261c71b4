"""Bearing findings from every sensor of a machine, with evidence built up over windows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from rigwatch.dsp.statistics import is_knock
from rigwatch.models.diagnosis.bearings import odds
from rigwatch.models.diagnosis.bearings.blame import (
    blame,
    dismissed,
    loud_line,
    loudest_unlearned,
    survivors,
)
from rigwatch.models.diagnosis.bearings.combs import measure_combs
from rigwatch.models.diagnosis.bearings.envelope_lines import envelope_candidate
from rigwatch.models.diagnosis.bearings.envelope_spectra import EnvelopeSpectra
from rigwatch.models.diagnosis.bearings.families import (
    CAGE,
    INNER,
    OUTER,
    UNLOCATED,
    Candidate,
    Family,
    any_bearing,
    bearing_families,
)
from rigwatch.models.diagnosis.bearings.impacts import IMPULSIVE, judge_impacts
from rigwatch.models.diagnosis.bearings.odds import Comb
from rigwatch.models.diagnosis.bearings.plain_lines import PlainSpectrum
from rigwatch.models.diagnosis.scene import SUSPECTED, Scene, Verdict
from rigwatch.models.machine.growth import BEYOND_DUTY
from rigwatch.models.measure.measurement import Reading
from rigwatch.models.report.records import DefectLevel, rounded

# Each sensor's bands are all searched this often, one sensor after another, so no window is slow.
SEARCH_EVERY_S = 10.0
# After a finding or a suspicion, each bearing is watched for this many windows.
_WATCH_WINDOWS = 5
# A comb has risen when its score is three standard deviations over its baseline, and also so many
# times it that its depth has nearly doubled.
_RISE, _RISE_FACTOR = 3.0, 1.5
# Impacts that fit none of the described bearings come from another one time in eight.
_UNDESCRIBED_LOG_ODDS = -2.0
# Evidence is averaged over this long. Among a year of seconds, chance would give any three.
_EVIDENCE_S = 60.0
# The average may differ from the present window by these log odds, so clear damage need not wait.
_INERTIA = 1.5


@dataclass(frozen=True, slots=True)
class Watch:
    """What the last search of one sensor found, and the bands in which to go on watching.

    By family: `margins` is how far its score has risen past its baseline's bar, `levels_g` its size
    and `log_odds` their running mean. `watched` has the size of each that came near to counting.
    """

    searched_s: float
    bands_hz: tuple[tuple[float, float], ...]
    margins: dict[str, float] = field(default_factory=dict)
    levels_g: dict[str, float] = field(default_factory=dict)
    log_odds: dict[str, float] = field(default_factory=dict)
    watched: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class BearingState:
    """`suspected` holds the windows left to watch for each fault that was lately in view."""

    watches: dict[str, Watch] = field(default_factory=dict)
    suspected: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class _Look:
    """One sensor in one window."""

    reading: Reading
    watch: Watch
    candidates: list[Candidate] = field(default_factory=list)
    features: dict[str, float] = field(default_factory=dict)


def diagnose_bearings(
    scene: Scene, state: BearingState, damaged: frozenset[str], *, survey: bool, search: bool
) -> tuple[BearingState, Verdict]:
    """Defect levels are given only for a `survey`. With `search`, no sensor waits for its turn."""
    families = bearing_families(scene)
    watching = _best_placed(scene, state) if state.suspected else set()

    def look(reading: Reading, search: bool) -> _Look:
        last = state.watches.get(reading.sensor.name)
        if search or last is None or _due(scene, reading, last):
            return _search(scene, reading, families, last)
        if reading.sensor.name in watching:
            return _watch(scene, reading, families, last)
        return _Look(reading, last)

    def judge(looks: Sequence[_Look]) -> Verdict:
        left = [c for each in looks for c in survivors(each.candidates)]
        return blame(scene, families, left, damaged)

    looks = [look(reading, search) for reading in scene.readings]
    verdict = judge(looks)
    new = any(
        f.component not in damaged and f.fault not in state.suspected for f in verdict.findings
    )
    if new and any(each.watch.searched_s != scene.time_s for each in looks):
        # A neighbour's turn may have come first. Before a bearing is blamed, all must be searched.
        looks = [
            each if each.watch.searched_s == scene.time_s else look(each.reading, True)
            for each in looks
        ]
        verdict = judge(looks)

    in_view = {fault: left - 1 for fault, left in state.suspected.items() if left > 1}
    in_view |= {f.fault: _WATCH_WINDOWS for f in (*verdict.findings, *verdict.suspected)}
    # A spall sheds debris and strikes at random too. That is no second fault.
    if not verdict.findings and not damaged:
        impacts = judge_impacts(scene)
        suspected = () if impacts.findings else verdict.suspected or impacts.suspected
        loud = loud_line(scene, [c for each in looks for c in each.candidates])
        verdict = replace(impacts, suspected=suspected, unexplained=impacts.unexplained or loud)
    return BearingState({e.reading.sensor.name: e.watch for e in looks}, in_view), replace(
        verdict,
        features={each.reading.sensor.name: each.features for each in looks},
        defects=tuple(_defect_levels(scene, families, looks)) if survey else (),
        dismissed=dismissed(scene, [c for each in looks for c in each.candidates if scene.explain]),
    )


def _best_placed(scene: Scene, state: BearingState) -> set[str]:
    """On each bearing, the sensor that shows each watched family the loudest."""
    sizes = sorted(
        (size, key, reading.sensor.bearing or "", reading.sensor.name)
        for reading in scene.readings
        if (watch := state.watches.get(reading.sensor.name))
        for key, size in watch.watched.items()
    )
    return set({(key, bearing): sensor for _, key, bearing, sensor in sizes}.values())


def _due(scene: Scene, reading: Reading, last: Watch) -> bool:
    turn = reading.row / len(scene.samples_g)
    then, now = (math.floor(s / SEARCH_EVERY_S + turn) for s in (last.searched_s, scene.time_s))
    return then != now


def _search(
    scene: Scene, reading: Reading, families: Sequence[Family], last: Watch | None
) -> _Look:
    """Every family, in every band."""
    spectra = EnvelopeSpectra(scene, reading, families)
    distinct = _distinct(reading, families)
    combs = measure_combs(scene, spectra, [*distinct, any_bearing(scene)])
    plain = PlainSpectrum(scene, reading, distinct)
    races = [comb for comb in combs if comb.family.fault in (OUTER, INNER)]
    features = {comb.family.key: comb.best_score for comb in races} | plain.levels_g()
    features["window_s"] = 1 / scene.transform.resolution_hz
    watch = _remember(scene, reading, last or Watch(-math.inf, ()), spectra, combs)
    candidates = _candidates(scene, watch, spectra, combs) + plain.candidates()
    near = survivors([replace(c, log_odds=c.log_odds + _INERTIA) for c in candidates])
    bands_hz = tuple(dict.fromkeys(band_hz for c in near for band_hz in c.bands_hz))
    watched = {c.family.key: rounded(c.amplitude_g, 3) for c in reversed(near)}
    return _Look(reading, replace(watch, bands_hz=bands_hz, watched=watched), candidates, features)


def _watch(scene: Scene, reading: Reading, families: Sequence[Family], watch: Watch) -> _Look:
    """Only what came near to counting in the last search, where it showed best."""
    distinct = (*_distinct(reading, families), any_bearing(scene))
    watched = [family for family in distinct if family.key in watch.watched]
    candidates = PlainSpectrum(scene, reading, watched).candidates() if watched else []
    if watched and watch.bands_hz:
        spectra = EnvelopeSpectra(scene, reading, families, watch.bands_hz)
        bearings = {family.component for family in watched}
        races = [f for f in families if f.fault in (OUTER, INNER) and f.component in bearings]
        combs = measure_combs(scene, spectra, list(dict.fromkeys(watched + races)))
        combs = [comb for comb in combs if comb.family.key in watch.watched]
        candidates += _candidates(scene, watch, spectra, combs)
    return _Look(reading, watch, candidates)


def _candidates(
    scene: Scene, watch: Watch, spectra: EnvelopeSpectra, combs: Sequence[Comb]
) -> list[Candidate]:
    candidates, louder = [], _far_louder(scene, spectra.reading)
    for comb in combs:
        name, now = comb.family.key, comb.best_log_odds
        log_odds = min(max(watch.log_odds.get(name, now), now - _INERTIA), now + _INERTIA)
        margin = -math.inf if scene.other_duty else watch.margins.get(name, -math.inf)
        if louder and comb.family.fault in (OUTER, INNER):
            margin = max(margin, comb.best_score - odds.SIGNIFICANT)
        if margin > -math.inf:
            log_odds = max(log_odds, odds.risen_log_odds(comb, margin))
        log_odds = _beyond_the_fit(scene, spectra.reading, comb, log_odds)
        if scene.explain or log_odds > SUSPECTED - _INERTIA:
            grown = margin > 0
            candidates.append(envelope_candidate(scene, spectra, comb, log_odds, grown=grown))
    return candidates


def _beyond_the_fit(scene: Scene, reading: Reading, comb: Comb, log_odds: float) -> float:
    """With what the fit, which sees one comb at a time, cannot know."""
    fault, kurtosis = comb.family.fault, reading.statistics.kurtosis
    if fault == UNLOCATED and any(bearing.orders for bearing in scene.machine.bearings):
        return log_odds + _UNDESCRIBED_LOG_ODDS
    # Sound gears are loud, and strike, by themselves.
    geared = bool(scene.machine.train.gears)
    # In a loud machine, a race that would only be watched is suspected.
    if fault in (OUTER, INNER) and log_odds < 0 and not geared and loudest_unlearned(scene):
        return min(log_odds + _INERTIA, 0)
    # A sound bearing's cage modulates its noise by up to 0.25, but does not strike.
    if (
        fault == CAGE
        and comb.depth.max() < odds.DOMINANT_DEPTH
        and (geared or kurtosis < IMPULSIVE)
    ):
        log_odds = min(log_odds, 0)
    # A cage's lines lie where one knock lifts the whole envelope spectrum.
    if fault == CAGE and log_odds > 2 * SUSPECTED and is_knock(scene.samples_g[reading.row]):
        return 2 * SUSPECTED
    return log_odds


def _far_louder(scene: Scene, reading: Reading) -> bool:
    """Than its baseline. A change of gain would lift the velocity as much."""
    rise = reading.statistics.rms / (scene.normal(reading, "rms_g") or math.inf)
    usual_mm_s = scene.normal(reading, "velocity_rms_mm_s") or math.inf
    return rise >= max(BEYOND_DUTY, 2 * (reading.report.velocity_rms_mm_s or 0) / usual_mm_s)


def _distinct(reading: Reading, families: Sequence[Family]) -> list[Family]:
    """Like bearings are measured once, as the sensor's own if that is among them."""
    own_last = sorted(families, key=lambda family: family.component == reading.sensor.bearing)
    return list({family.key: family for family in own_last}.values())


def _remember(
    scene: Scene, reading: Reading, last: Watch, spectra: EnvelopeSpectra, combs: Sequence[Comb]
) -> Watch:
    weight = 1 - math.exp(-abs(scene.time_s - last.searched_s) / _EVIDENCE_S)

    def averaged(before: float, now: float) -> float:
        return round(before + weight * (now - before), 2)

    # The same line scores more in a longer window than the baseline's.
    longer = 1 / scene.transform.resolution_hz / (scene.normal(reading, "window_s") or math.inf)
    margins, levels_g, log_odds = {}, {}, {}
    for comb in combs:
        family, name = comb.family, comb.family.key
        now = max(comb.best_log_odds, SUSPECTED - 2 * _INERTIA)
        log_odds[name] = averaged(last.log_odds.get(name, now), now)
        if not family.smeared and family.bearing and reading.sensor.calibrated:
            levels_g[family.key] = rounded(float((comb.depth * spectra.mean_g).max()), 3)
        if family.fault in (OUTER, INNER) and (usual := scene.normal(reading, name)) is not None:
            bar = max(usual + _RISE, _RISE_FACTOR * usual)
            margin = comb.best_score / max(longer, 1) ** 0.5 - bar
            margins[name] = averaged(last.margins.get(name, -_RISE), margin)
    return Watch(scene.time_s, (), margins, levels_g, log_odds=log_odds)


def _defect_levels(
    scene: Scene, families: Sequence[Family], looks: Sequence[_Look]
) -> Iterator[DefectLevel]:
    """From a bearing's own sensors, or from all of them if it has none."""
    calibrated = [each for each in looks if each.reading.sensor.calibrated]
    placed = {reading.sensor.bearing for reading in scene.readings}
    amplitude_g = scene.transform.amplitude()
    for family in (family for family in families if not family.smeared):
        name = family.component
        if own := [e for e in calibrated if name not in placed or e.reading.sensor.bearing == name]:
            rows, span = [e.reading.row for e in own], scene.transform.span(*family.span_hz)
            yield DefectLevel(
                family.component,
                family.label,
                rounded(family.frequency_hz, 5),
                max(each.watch.levels_g.get(family.key, 0.0) for each in own),
                rounded(float(amplitude_g[rows, span].max(initial=0)), 3),
            )
