"""A defect's own line in the plain spectrum: late damage, or a rate too low for an envelope.

No real recording at hand shows a fault only in this way, so there are no odds to fit. A line
is held against limits, and is found, suspected or dismissed.
"""

import math
from collections.abc import Sequence

from rigwatch.dsp.combs import centre_bin, find_lines
from rigwatch.models.diagnosis.bearings.envelope_spectra import SHARP
from rigwatch.models.diagnosis.bearings.families import ELEMENT, INNER, OUTER, Candidate, Family
from rigwatch.models.diagnosis.bearings.odds import SIGNIFICANT
from rigwatch.models.diagnosis.scene import FOUND, SURE_SPEED, Scene
from rigwatch.models.diagnosis.train.spectra import Tone, total_g, total_mm_s
from rigwatch.models.machine.growth import BEYOND_DUTY
from rigwatch.models.measure.measurement import Reading

# Shares of the RMS. Under heavy load a sound outer race's line passes only the first.
_SUSPECTED_SHARE, _FOUND_SHARE = 0.15, 0.25
# A part that passes through the load zone has sidebands. With none, it needs so many times as much.
_LONE = {OUTER: 1.0, INNER: 1.25, ELEMENT: 2.0}
# A smaller line does no harm, and is as likely to be a neighbouring machine's.
_SMALL_MM_S, _SMALL_LONE_G = 0.5, 0.1
# A line needs so many times as much where the bearing's geometry or the unit is not known.
_UNSURE = 1.5
# Log odds that are too low to be watched.
_DISMISSED = -10.0


class PlainSpectrum:
    """A cage's line is left out: it lies among the half orders of rubs and the whirl of oil."""

    def __init__(self, scene: Scene, reading: Reading, families: Sequence[Family]) -> None:
        self._scene, self._reading = scene, reading
        self._hz = hz = scene.transform.resolution_hz
        self._families = [
            f
            for f in families
            if f.fault in _LONE and not f.smeared and 1.1 * f.frequency_hz < scene.transform.top_hz
        ]
        top_hz = 2.3 * max((family.frequency_hz for family in self._families), default=0)
        # Rounded up, so that a slightly different speed meets the same cached plans.
        span = scene.transform.span(0, 64 * hz * (top_hz // (64 * hz) + 1))
        amplitude_g = scene.transform.amplitude()[reading.row : reading.row + 1, span]
        self._amplitude_g, self._lines = amplitude_g[0], find_lines(amplitude_g, SHARP)

    def levels_g(self) -> dict[str, float]:
        """For the baseline."""
        return {f"{family.key} g": self._level_g(family) for family in self._families}

    def _level_g(self, family: Family) -> float:
        return float(self._amplitude_g[self._scene.transform.span(*family.span_hz)].max(initial=0))

    def candidates(self) -> list[Candidate]:
        return list(filter(None, map(self._candidate, self._families)))

    def _candidate(self, family: Family) -> Candidate | None:
        low, high = (edge_hz / self._hz for edge_hz in family.span_hz)
        line_hz = self._hz * centre_bin(self._amplitude_g, (low + high) / 2, (high - low) / 2)
        scene, reading, line = self._scene, self._reading, self._tone(line_hz)
        if not line.g or self._of_shaft(line_hz) or scene.sound_cause(line_hz):
            return None
        # The load zone can move most of an inner race's power into one sideband.
        sides = family.sidebands(line_hz) if family.fault == INNER else []
        lines = {f"1× {family.label}": line} | {label: self._tone(hz) for label, hz in sides}
        tones = [tone for tone in lines.values() if tone.g]
        lines[f"2× {family.label}"] = self._tone(2 * line_hz)
        share = total_g(tones) / math.sqrt(2) / reading.statistics.rms
        share /= _LONE[family.fault] if len(tones) == 1 else 1
        # It counts for less the further it is from its place.
        share /= max(abs(line_hz - family.frequency_hz) / family.scatter_hz, 1)
        share /= 1 if reading.sensor.calibrated and not family.order_doubt else _UNSURE
        log_odds, against = self._judge(family, tones, share)
        return Candidate(
            reading,
            family,
            family.fault,
            line_hz,
            log_odds + share / 100,  # which decides between two that fit
            total_g(tones),
            tuple(scene.evidence(reading, k, "acceleration", *t) for k, t in lines.items() if t.g),
            against,
            velocity_mm_s=total_mm_s(tones) if reading.sensor.calibrated else 0.0,
        )

    def _judge(self, family: Family, tones: Sequence[Tone], share: float) -> tuple[float, str]:
        """For a line and its sidebands: the log odds of its verdict, and what speaks against it."""
        scene, reading, line = self._scene, self._reading, tones[0]
        usual_g = None if scene.other_duty else scene.normal(reading, f"{family.key} g")
        grown = usual_g and self._level_g(family) >= BEYOND_DUTY * usual_g
        small = total_mm_s(tones) / scene.gain(reading) < _SMALL_MM_S or (
            len(tones) == 1 and line.g < _SMALL_LONE_G and not self._tone(2 * line.hz).g
        )
        if small and reading.sensor.calibrated:
            return _DISMISSED, "it is small enough to be a neighbouring machine's"
        row_g = max(self._tone(line.hz + n * family.shaft_hz).g for n in (-2, 2))
        if row_g > max(tone.g for tone in tones) / 2:
            return _DISMISSED, "it is one of a row of lines, a turn apart"
        faint = "it is no larger a part of the vibration than a sound bearing's can be"
        # Seven real races in eight show in the envelope too, where the rate allows one.
        silent = scene.has_envelope and not grown
        if share < (_FOUND_SHARE if silent else _SUSPECTED_SHARE):
            return _DISMISSED, faint
        if silent:
            return 0.0, "the envelope shows no impacts to go with this line"
        return FOUND if grown or share >= _FOUND_SHARE else 0.0, faint

    def _of_shaft(self, line_hz: float) -> bool:
        """On an order of a speed that is sure, or of a shaft whose own line shows there."""
        scene = self._scene
        for shaft, shaft_hz in scene.machine.train.speeds_hz(scene.shaft_hz).items():
            doubt = scene.speed.doubt + scene.machine.train.doubt(shaft)
            order = max(round(line_hz / shaft_hz), 1)
            miss = (abs(line_hz - order * shaft_hz) - self._hz / 4) / line_hz
            if miss <= doubt and (miss <= SURE_SPEED or self._tone(line_hz / order).g):
                return True
        return False

    def _tone(self, hz: float) -> Tone:
        at, lines = round(hz / self._hz), self._lines
        if 0 < at < self._amplitude_g.size and lines.score[0, at] >= SIGNIFICANT:
            return Tone(hz, lines.amplitude.item(0, at), math.sqrt(lines.floor[0, at]))
        return Tone(hz)
