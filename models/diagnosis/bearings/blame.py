"""From each sensor's candidates to findings: which part of which bearing, and how bad."""

from collections.abc import Sequence
from dataclasses import replace

from rigwatch.models.baseline.bands import CLEARLY_STRONGER
from rigwatch.models.diagnosis.advice import advice_for
from rigwatch.models.diagnosis.bearings.families import (
    CAGE,
    ELEMENT,
    INNER,
    OUTER,
    UNLOCATED,
    Candidate,
    Family,
)
from rigwatch.models.diagnosis.bearings.odds import DOMINANT_DEPTH, IN_NOISE
from rigwatch.models.diagnosis.bearings.spall import spall_length_mm
from rigwatch.models.diagnosis.scene import (
    FOUND,
    SUSPECTED,
    Scene,
    Verdict,
    probability,
    wait_and_watch,
)
from rigwatch.models.machine.lines import SLIP
from rigwatch.models.measure.measurement import Reading
from rigwatch.models.report.records import SEVERITY_ORDER, Finding, Severity, rounded

# A second bearing's comb in one envelope must be this deep beside the first, not a by-product.
_SECOND = 0.6
# Log odds, where two bearings fit: a sensor hears its own the best.
_OWN_BEARING = 1.0
# Sensors that hear one defect agree on its frequency more closely than two bearings slip alike.
SAME_DEFECT = 0.01
# A bearing with no sensor of its own is taken to be this loud, beside the loudest sensor.
_UNHEARD = 0.7

# Moderate and severe: RMS over its baseline, RMS in g, and the defect's own lines in mm/s.
_GROWTH = (1.5, 3.0)
_RMS_G = (0.3, 1.0)
_VELOCITY_MM_S = (1.0, 2.8)


def survivors(candidates: Sequence[Candidate]) -> list[Candidate]:
    """One sensor's candidates that no likelier one explains."""
    deepest = max(
        (c.depth for c in candidates if c.family.fault not in (CAGE, UNLOCATED)), default=0
    )

    def precedence(c: Candidate) -> tuple[bool, bool, bool, float]:
        # Cage lines come with every other fault, and impacts put their sidebands in the plain
        # spectrum too, where they pass for other parts.
        telling = c.family.fault not in (CAGE, UNLOCATED) or (
            c.family.fault == CAGE and _SECOND * c.depth > deepest
        )
        own = c.family.component == c.reading.sensor.bearing
        return c.log_odds >= FOUND, telling, bool(c.depth), c.log_odds + _OWN_BEARING * own

    races = [c.family for c in candidates if c.family.fault in (OUTER, INNER, ELEMENT)]
    kept: list[Candidate] = []
    for c in sorted(candidates, key=precedence, reverse=True):
        # A part that the comb fits has been judged already, and with more to go on.
        judged = c.fault == UNLOCATED and any(
            family.holds(c.frequency_hz / n) for family in races for n in (1, 2)
        )
        faint = c.log_odds < SUSPECTED or (c.log_odds < 0 and c.against == IN_NOISE)
        if not (judged or faint or any(_explains(better, c) for better in kept)):
            kept.append(c)
    return kept


def _explains(better: Candidate, other: Candidate) -> bool:
    if other.family is better.family or (other.fault == better.fault and not other.depth):
        return False  # the same defect, in the plain spectrum
    vague = other.family.fault in (CAGE, UNLOCATED)
    own = other.family.component == better.family.component
    return own or vague or other.depth < _SECOND * better.depth


def blame(
    scene: Scene,
    families: Sequence[Family],
    candidates: Sequence[Candidate],
    damaged: frozenset[str],
) -> Verdict:
    """Neighbours hear a defect too, so each is blamed on one bearing, and each bearing once."""
    groups: list[list[Candidate]] = []
    for c in sorted(
        candidates, key=lambda c: (c.log_odds < FOUND, c.fault == UNLOCATED, -c.amplitude_g)
    ):
        if same := next((group for group in groups if _same_defect(scene, group[0], c)), None):
            same.append(c)
        else:
            groups.append([c])

    def precedence(group: list[Candidate]) -> tuple[bool, bool, float]:
        log_odds = max(c.log_odds for c in group)
        return log_odds >= FOUND, group[0].family.fault not in (CAGE, UNLOCATED), log_odds

    found: dict[str, Finding] = {}
    suspected: dict[str, Finding] = {}
    for group in sorted(groups, key=precedence, reverse=True):
        sure, telling, log_odds = precedence(group)
        component = _component(scene, families, group, damaged)
        if component not in found and (telling or not found):
            own = [c for c in group if c.reading.sensor.bearing == component] or group
            note = _estimate_note(families, own[0], component)
            if doubt := _speed_note(scene, families, own[0], component):
                own, note = [replace(c, fault=UNLOCATED) for c in own], doubt
            finding = _finding(scene, own, component, log_odds, note)
            (found if sure else suspected).setdefault(component, finding)
    return Verdict(tuple(found.values()), tuple(suspected.values()))


def dismissed(scene: Scene, candidates: Sequence[Candidate]) -> tuple[Finding, ...]:
    """Each part's best candidate, with the reason against it as its advice."""
    best = {
        (c.family.component or scene.machine.name, c.family.fault): c
        for c in sorted(candidates, key=lambda c: c.log_odds)
    }
    return tuple(
        Finding(fault, component, probability(c.log_odds), "slight", c.evidence[:1], c.against)
        for (component, fault), c in sorted(best.items())
    )


def loudest_unlearned(scene: Scene) -> Reading | None:
    """The loudest sensor at a severe level, where no baseline says whether that is usual."""
    unlearned = (r for r in scene.readings if r.sensor.calibrated and not scene.normal(r, "rms_g"))
    loud = (reading for reading in unlearned if reading.statistics.rms >= _RMS_G[1])
    return max(loud, key=lambda reading: reading.statistics.rms, default=None)


def loud_line(scene: Scene, candidates: Sequence[Candidate]) -> str | None:
    """A sound machine can be as loud and show such a line, but only a baseline would prove it."""
    lines = [c for c in candidates if c.fault in (OUTER, INNER) and c.against != IN_NOISE]
    if not (lines and (loud := loudest_unlearned(scene))):
        return None
    label = max(lines, key=lambda c: c.log_odds).family.label
    return f"{loud.sensor.name} is loud ({loud.statistics.rms:.2g} g RMS), and {label} shows"


def _finding(
    scene: Scene, own: list[Candidate], component: str, log_odds: float, note: str
) -> Finding:
    best = own[0]
    other_spectrum = next((c for c in own if bool(c.depth) != bool(best.depth)), None)
    evidence = best.evidence + (other_spectrum.evidence if other_spectrum else ())
    if log_odds < FOUND:
        loud = loud_line(scene, own)
        advice = (advice_for("bearing", "loud") if loud else wait_and_watch(best.against)) + note
        return Finding(best.fault, component, probability(log_odds), "slight", evidence, advice)
    severity, look_for = _severity(scene, own), f"{advice_for(best.fault)}.{note}"
    advice = f"{advice_for('bearing', severity)}; {look_for}"
    confidence, length_mm = probability(log_odds), _spall_length_mm(scene, best, component)
    return Finding(
        best.fault, component, confidence, severity, evidence, advice, length_mm, look_for
    )


def _speed_note(scene: Scene, families: Sequence[Family], best: Candidate, component: str) -> str:
    """The damage is there at any speed, but the name of its part needs the right one."""
    rival_hz, named = scene.speed.rival_hz, best.fault != UNLOCATED
    if not (rival_hz and named) or (best.fault, component) in scene.standing:
        return ""
    # The defect's line may be a second harmonic, and so may the rival's.
    lines_hz = [n * best.frequency_hz * scene.shaft_hz / rival_hz for n in (0.5, 1, 2)]
    fit = {f.fault for f in families for hz in lines_hz if abs(hz / f.frequency_hz - 1) < SLIP}
    if fit == {best.family.fault} or not (fit or scene.speed.disputed):
        return ""
    return (
        f" Its lines fit {best.family.label} at {60 * scene.shaft_hz:.0f} rpm, "
        f"but the shaft may turn at {60 * rival_hz:.0f}: check the speed."
    )


def _estimate_note(families: Sequence[Family], best: Candidate, component: str) -> str:
    """With many elements, neighbouring counts fit one line, and all of them are named."""
    own = [family for family in families if family.component == component]
    estimate = next((family.bearing.estimate for family in own if family.bearing), None)
    if estimate is None:
        return ""
    counts = [
        family.elements
        for family in own
        if family.elements and family.fault == best.fault and family.holds(best.frequency_hz)
    ]
    fit = f", and the lines fit {estimate.elements(counts)}" if counts else ""
    return f" The geometry is estimated from the bearing's size{fit}."


def _same_defect(scene: Scene, louder: Candidate, other: Candidate) -> bool:
    """Also where the other sensor has caught only a harmonic."""
    harmonic = max(round(other.frequency_hz / louder.frequency_hz), 1)
    if harmonic > 1 and louder.family.fault == CAGE:
        return False
    reach_hz = max(SAME_DEFECT * other.frequency_hz, scene.transform.resolution_hz / 2)
    return abs(other.frequency_hz - harmonic * louder.frequency_hz) <= reach_hz


def _component(
    scene: Scene, families: Sequence[Family], group: list[Candidate], damaged: frozenset[str]
) -> str:
    loudest = group[0]
    alike = (
        f for f in families if f.fault == loudest.family.fault and f.holds(loudest.frequency_hz)
    )
    names = [name for name in (loudest.family.component, *(f.component for f in alike)) if name]
    names = names or [bearing.name for bearing in scene.machine.bearings]

    def loudness(name: str) -> float:
        own = [reading for reading in scene.readings if reading.sensor.bearing == name]
        # The blame moves from the bearing that came first only to one that is clearly louder.
        weight = CLEARLY_STRONGER if name in damaged else 1.0
        if heard := [c.amplitude_g for c in group if c.reading.sensor.bearing == name]:
            return weight * max(heard)
        # Advanced damage can drown its own lines while a neighbour still hears them.
        drowned = name in damaged and any(
            reading.statistics.rms > loudest.reading.statistics.rms for reading in own
        )
        return weight * loudest.amplitude_g * (1.0 if drowned else 0.0 if own else _UNHEARD)

    return max(names, key=loudness, default=loudest.reading.sensor.name)


def _severity(scene: Scene, own: list[Candidate]) -> Severity:
    grade = 0
    for candidate in own:
        reading, rms_g = candidate.reading, candidate.reading.statistics.rms
        if usual_g := scene.normal(reading, "rms_g"):
            grade = max(grade, sum(rms_g >= growth * usual_g for growth in _GROWTH))
        if reading.sensor.calibrated and candidate.depth >= DOMINANT_DEPTH / 2:
            grade = max(grade, sum(rms_g >= level_g for level_g in _RMS_G))
        grade = max(
            grade,
            sum(candidate.velocity_mm_s >= level for level in _VELOCITY_MM_S),
            candidate.depth >= DOMINANT_DEPTH,
        )
    return SEVERITY_ORDER[grade]


def _spall_length_mm(scene: Scene, best: Candidate, component: str) -> float | None:
    geometry = next((b.geometry for b in scene.machine.bearings if b.name == component), None)
    if not geometry or best.fault not in (OUTER, INNER) or best.depth < DOMINANT_DEPTH:
        return None
    samples_g = scene.samples_g[best.reading.row]
    length_mm = spall_length_mm(samples_g, scene.rate_hz, best.frequency_hz, best.fault, geometry)
    return length_mm and rounded(length_mm, 2)
