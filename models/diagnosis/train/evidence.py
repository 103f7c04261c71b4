"""What the drive train's rules share: the lines, whose they are, and when one is too strong."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from rigwatch.dsp.integration import velocity_and_displacement_rms
from rigwatch.models.baseline.bands import CLEARLY_STRONGER
from rigwatch.models.diagnosis.advice import advice_for
from rigwatch.models.diagnosis.scene import (
    FOUND,
    RESOLVED_BINS,
    SUSPECTED,
    Scene,
    Source,
    probability,
    wait_and_watch,
)
from rigwatch.models.diagnosis.train.spectra import (
    LineSpectrum,
    Tone,
    line_spectra,
    measure_speeds,
    most_mm_s,
    total_mm_s,
)
from rigwatch.models.machine.growth import GROWTH
from rigwatch.models.machine.iso10816 import BAND_TOP_HZ, DEFAULT_SEVERITY, band_bottom_hz
from rigwatch.models.machine.lines import (
    FEWEST_SHAFT_TURNS,
    SHAFT_HARMONICS,
    distinct_shafts,
    shaft_component,
    train_families,
)
from rigwatch.models.report.records import Evidence, Finding, rounded

# Of the B/C bound. A sound machine has little at a belt's rate, a motor's hum or a resonance. It
# always has its shaft's and its blades' lines, which may take all that noise and the rest leave.
MINOR_SHARE = 0.5
MAJOR_SHARE = 0.8
# Beside their carrier, 14 dB down: no sound rotor, wheel or pump has sidebands so tall.
TALL_SIDEBANDS = 0.2
# The ratio of the C/D bound to the B/C bound in ISO 10816-1, used for shapes too.
SEVERE = 2.5
# With no unit, a pattern counts only if it makes this share of the whole velocity.
_DOMINANT = 0.9
# Noise does not get this far above its floor. A finding needs one such line.
PROOF = 8.0
# A pattern that has grown must still reach this share of what is a fault on any machine.
_GROWN_SHAPE = 0.5
# No real recording tells how odds rise with a level, so a finding has one of two confidences.
_SEVERE_CONFIDENCE = 0.95
AS_A_STEP = "it came as a step, as another load or a remounted sensor would"


@dataclass(frozen=True, slots=True)
class Excess:
    """How far past a limit that holds for any machine, and past its own normal. 1 is the limit.

    With a `doubt`, it can be no more than a suspicion.
    """

    level: float = 0.0
    growth: float = 0.0
    doubt: str = ""

    @property
    def worst(self) -> float:
        return max(self.level, self.growth)

    def __bool__(self) -> bool:
        return self.worst >= 1


class Candidate(NamedTuple):
    """A rule's case from one sensor. It is a fault only if it has an `excess`.

    Unless the rule has `proven` in its own way that it is no noise, a tone must stand well clear.
    A `rival` is another fault that fits the same lines nearly as well. Its advice goes by its
    `pattern`, and may name its `shaft`.
    """

    fault: str
    component: str
    excess: Excess
    spectrum: LineSpectrum
    tones: Mapping[str, Tone]
    quantity: Source = "velocity"
    measures: tuple[Evidence, ...] = ()
    proven: bool = False
    rival: str = ""
    pattern: str = ""
    shaft: str = ""


class TrainLines:
    """One window's lines. Those that a finding rests on are taken, and hidden from later rules."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.train = scene, scene.machine.train
        self.resolution_hz = scene.transform.resolution_hz
        nominal = train_families(scene.machine, self.train.speeds_hz(scene.shaft_hz))
        self.spectra = line_spectra(scene, 1.2 * max(f.hz * f.harmonics for f in nominal))
        self.speeds_hz = measure_speeds(scene, self.spectra)
        self.families = list(train_families(scene.machine, self.speeds_hz))
        self.shafts = {
            shaft: alike
            for shaft, alike in distinct_shafts(self.train).items()
            if self.speeds_hz[shaft] >= FEWEST_SHAFT_TURNS * self.resolution_hz
        }
        self._iso = scene.machine.iso or DEFAULT_SEVERITY
        self.limit_mm_s = self._iso.velocity_mm_s[1]
        self.features: dict[str, dict[str, float]] = {}
        self.findings: list[Finding] = []
        self.suspected: list[Finding] = []
        self.dismissed: list[Finding] = []
        self._taken_hz: list[float] = []
        self._rows: dict[tuple[int, str], list[Tone]] = {}

    def resolves(self, spacing_hz: float) -> bool:
        return spacing_hz >= RESOLVED_BINS * self.resolution_hz

    def free(self, tone: Tone) -> Tone:
        """The tone, unless an earlier finding has taken it."""
        taken = tone.g and any(abs(tone.hz - hz) < self.resolution_hz for hz in self._taken_hz)
        return tone.hidden() if taken else tone

    def explained(self, hz: float, *, below: int, but: float | None = None) -> bool:
        """Whether a harmonic `below` that number, of any exact frequency `but` one, lies there."""
        for family in self.families:
            if family.kind in ("shaft", "mesh", "pump", "blades") and family.hz != but:
                k = round(hz / family.hz)
                if 0 < k < below and abs(hz - k * family.hz) < self.resolution_hz:
                    return True
        return False

    def harmonics(self, spectrum: LineSpectrum, shaft: str) -> list[Tone]:
        """From 1× up. A line that is a lower harmonic of something else is left to that."""
        key = (spectrum.reading.row, shaft)
        if key not in self._rows:
            hz = self.speeds_hz[shaft]
            row = (spectrum.tone(k * hz) for k in range(1, SHAFT_HARMONICS + 1))
            self._rows[key] = [
                tone.hidden() if tone.g and self.explained(tone.hz, below=k, but=hz) else tone
                for k, tone in enumerate(row, 1)
            ]
        return [self.free(tone) for tone in self._rows[key]] if self._taken_hz else self._rows[key]

    def component(self, spectrum: LineSpectrum, shaft: str) -> str:
        """Of shafts that turn alike, the one whose bearing the sensor is on."""
        machine = self.scene.machine
        own = (b.shaft for b in machine.bearings if b.name == spectrum.reading.sensor.bearing)
        return shaft_component(
            machine, next((s for s in own if s in self.shafts[shaft]), shaft) or shaft
        )

    def normal(self, spectrum: LineSpectrum, feature: str, value: float) -> float | None:
        """Asks for the feature to be learned, and gives its usual value once that is known."""
        self.features.setdefault(spectrum.reading.sensor.name, {})[feature] = rounded(value, 3)
        return self.scene.normal(spectrum.reading, feature)

    def velocity_excess(
        self,
        spectrum: LineSpectrum,
        feature: str,
        tones: list[Tone],
        share: float,
        pattern_mm_s: float = 0.0,
    ) -> Excess:
        """The tones, or their whole pattern, may take a `share` of the bound of zones B and C."""
        # A line that was under the floor while the baseline was learned was not nothing.
        normal_mm_s = self.normal(spectrum, feature, most_mm_s(tones))
        gain = self.scene.gain(spectrum.reading)
        mm_s = total_mm_s(tones) / gain
        growth = mm_s / (GROWTH * normal_mm_s) if normal_mm_s else 0.0
        level = 0.0
        if spectrum.reading.sensor.calibrated:
            change = (mm_s - (normal_mm_s or 0)) / self._iso.significant_change_mm_s
            level, growth = (
                max(mm_s, pattern_mm_s / gain) / (share * self.limit_mm_s),
                min(growth, change),
            )
        doubt = ""
        if self.scene.other_duty and level < SEVERE:
            doubt = AS_A_STEP
        elif (
            normal_mm_s
            and 0 < level < SEVERE
            and (change < 1 or mm_s < CLEARLY_STRONGER * normal_mm_s)
        ):
            doubt = "it has risen by little since its baseline"
        return Excess(level, growth, doubt)

    def by_growth(self, excess: Excess) -> Excess:
        """For parts whose limits have met no real fault: short of severe, they must have grown."""
        if excess.level >= SEVERE and not self.scene.other_duty:
            return excess
        if excess.growth < 1:
            return replace(excess, doubt="no baseline shows that it has grown")
        return replace(excess, doubt=AS_A_STEP) if self.scene.other_duty else excess

    def shape_excess(
        self, spectrum: LineSpectrum, feature: str, ratio: float, limit: float
    ) -> Excess:
        """For a ratio of lines, which needs no unit and does not follow the load."""
        normal = self.normal(spectrum, feature, ratio)
        if normal is None:
            return Excess(ratio / limit)
        return Excess(ratio / limit, ratio / max(GROWTH * normal, _GROWN_SHAPE * limit))

    def unscaled_excess(self, spectrum: LineSpectrum, pattern: list[Tone]) -> Excess:
        """With no unit there is no level to judge: a telling pattern must dwarf all else."""
        if spectrum.reading.sensor.calibrated:
            return Excess()
        low_hz = min(band_bottom_hz(None), *self.speeds_hz.values())
        all_mm_s, _ = velocity_and_displacement_rms(self.scene.transform, low_hz, BAND_TOP_HZ)
        share = total_mm_s(pattern) / max(float(all_mm_s[spectrum.reading.row]), most_mm_s(pattern))
        return Excess(growth=share / _DOMINANT)

    def has_finding(self, component: str) -> bool:
        return any(finding.component == component for finding in self.findings + self.suspected)

    def judge(self, candidates: Iterable[Candidate]) -> None:
        """The sensor that shows a fault worst names the component and gives the evidence."""
        for each in sorted(candidates, key=lambda c: (bool(c.excess.doubt), -c.excess.worst)):
            if not (each.excess or self.scene.explain):
                continue
            tones = [tone for tone in each.tones.values() if tone.g]
            if not each.proven and all(tone.g < PROOF * tone.floor_g for tone in tones):
                continue
            kind = each.fault, each.component
            if not each.excess:
                if each.excess.level and all(
                    (f.fault, f.component) != kind for f in self.dismissed
                ):
                    self.dismissed.append(self._finding(each))
                continue
            if kind in self.scene.standing:  # it was found without that doubt, and is still there
                each = each._replace(excess=replace(each.excess, doubt=""), rival="")
            known = any((f.fault, f.component) == kind for f in self.findings + self.suspected)
            if not known and (not tones or self.free(max(tones, key=lambda t: t.mm_s)).g):
                unsure = each.excess.doubt or each.rival
                (self.suspected if unsure else self.findings).append(self._finding(each))
            # A faint suspicion must not hide a line from a rule that would find a fault in it.
            if not each.excess.doubt or each.excess.level >= 1:
                self._taken_hz += [tone.hz for tone in tones]

    def _finding(self, candidate: Candidate) -> Finding:
        reading, excess = candidate.spectrum.reading, candidate.excess
        advice = advice_for(candidate.fault, candidate.pattern, candidate.shaft)
        lines = tuple(
            self.scene.evidence(reading, label, candidate.quantity, *tone)
            for label, tone in candidate.tones.items()
            if tone.g
        )
        confidence = _SEVERE_CONFIDENCE if excess.level >= SEVERE else probability(FOUND)
        if not excess:
            confidence = round(probability(SUSPECTED) * excess.worst, 2)
            advice = f"it is at {100 * excess.worst:.0f} % of its limit"
        elif excess.doubt:
            confidence, advice = 0.5, wait_and_watch(excess.doubt)
        elif candidate.rival:
            confidence = 0.5
            advice += f" Rule out {candidate.rival} too, which fits nearly as well."
        return Finding(
            candidate.fault,
            candidate.component,
            confidence,
            "severe" if excess.level >= SEVERE else "moderate" if excess.level >= 1 else "slight",
            (*candidate.measures, *lines),
            advice,
        )


def shaft_labels(spectrum: LineSpectrum, row: Iterable[Tone]) -> dict[str, Tone]:
    """A faulty shaft's evidence includes the harmonics that it shares with another part."""
    return {
        f"{k}× shaft": tone if tone.g else spectrum.tone(tone.hz) for k, tone in enumerate(row, 1)
    }
