"""A defect's own line in the plain spectrum: late damage, or a rate too low for an envelope.

No real recording at hand shows a fault only in this way, so these odds are reasoned, not fitted.
"""

import math
from collections.abc import Iterable, Sequence

from rigwatch.dsp.arrays import MM_S_PER_G_HZ
from rigwatch.dsp.combs import centre_bin, find_lines
from rigwatch.models.diagnosis.bearings.envelope_spectra import SHARP
from rigwatch.models.diagnosis.bearings.families import ELEMENT, INNER, OUTER, Candidate, Family
from rigwatch.models.diagnosis.bearings.odds import SIGNIFICANT
from rigwatch.models.diagnosis.scene import SURE_SPEED, Scene
from rigwatch.models.measure.measurement import Reading
from rigwatch.models.report.records import Evidence, rounded

# A heavily loaded sound bearing shows its outer race's line at up to a fifth of the RMS. Odds are
# even there, and rise as this power of the share, as they do of an envelope's depth.
_SOUND_SHARE, _POWER = 0.2, 5.0
# A smaller line does no harm, and is as likely to be a neighbouring machine's.
_SMALL_MM_S, _SMALL_LONE_G = 0.5, 0.1
# Log odds against a line that is one of a row, a turn apart, as tall as itself.
_IN_A_ROW = 6.0
# Log odds against a line with no sidebands. A part that passes through the load zone has them.
_LONE = {OUTER: 0.0, INNER: 1.0, ELEMENT: 3.0}
# Log odds for a line at so many times its baseline, and for each line at most.
_GROWN, _GROWTH, _SUREST = 3.0, 4.0, 2.2
# Seven real races in eight show in the envelope too. By itself, a line is then only a suspicion.
_NO_IMPACTS = 2.0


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
        if not self._line_g(line_hz) or self._of_shaft(line_hz) or self._scene.sound_cause(line_hz):
            return None
        # The load zone can move most of an inner race's power into one sideband.
        lines = [(f"1× {family.label}", line_hz)]
        lines += family.sidebands(line_hz) if family.fault == INNER else []
        lines = [(label, hz) for label, hz in lines if self._line_g(hz)]
        peak_g = math.hypot(*(self._line_g(hz) for _, hz in lines))
        velocity_mm_s = math.hypot(*(self._velocity_mm_s(hz) for _, hz in lines))
        against = self._doubts(family, [hz for _, hz in lines], peak_g, velocity_mm_s)
        lines += [(f"2× {family.label}", 2 * line_hz)] if self._line_g(2 * line_hz) else []
        grown, doubt = self._grown(family), max(against, key=against.__getitem__)
        log_odds = _GROWN * grown - sum(against.values())
        log_odds = min(log_odds, _SUREST + log_odds / 100)
        if self._scene.has_envelope and not grown:
            doubt = "the envelope shows no impacts to go with this line" if log_odds > 0 else doubt
            log_odds -= _NO_IMPACTS
        return Candidate(
            self._reading.row,
            family,
            family.fault,
            line_hz,
            log_odds,
            float(self._lines.score[0, round(line_hz / self._hz)]),
            peak_g,
            tuple(self._evidence(label, hz) for label, hz in lines),
            doubt,
            velocity_mm_s=velocity_mm_s if self._reading.sensor.calibrated else 0.0,
        )

    def _doubts(
        self, family: Family, lines_hz: Sequence[float], peak_g: float, velocity_mm_s: float
    ) -> dict[str, float]:
        """Log odds against it, by reason."""
        line_hz, reading = lines_hz[0], self._reading
        share = peak_g / math.sqrt(2) / reading.statistics.rms
        size = velocity_mm_s / self._scene.gain(reading) / _SMALL_MM_S
        if len(lines_hz) == 1 and not self._line_g(2 * line_hz):
            size = min(size, peak_g / _SMALL_LONE_G)
        row_g = self._tallest_g(line_hz + n * family.shaft_hz for n in (-2, 2))
        return {
            "it is no larger a part of the vibration than a sound bearing's can be": _POWER
            * math.log(_SOUND_SHARE / share),
            "it is small enough to be a neighbouring machine's": 2
            * _POWER
            * -math.log(min(size, 1))
            if reading.sensor.calibrated
            else _POWER / 2,
            "it is one of a row of lines, a turn apart": _IN_A_ROW
            * min(row_g / self._tallest_g(lines_hz), 1),
            "it has no sidebands": _LONE[family.fault] * (len(lines_hz) == 1),
            "it is far from the bearing's frequency": (
                (line_hz - family.frequency_hz) / family.scatter_hz
            )
            ** 2,
            "the bearing's geometry is only estimated": family.freedom,
        }

    def _grown(self, family: Family) -> bool:
        usual_g = self._scene.normal(self._reading, f"{family.key} g")
        return not self._scene.other_duty and self._level_g(family) >= _GROWTH * (
            usual_g or math.inf
        )

    def _of_shaft(self, line_hz: float) -> bool:
        """On an order of a speed that is sure, or of one whose other orders show."""
        scene, slack_hz = self._scene, self._hz / 4
        for shaft, shaft_hz in scene.machine.train.speeds_hz(scene.shaft_hz).items():
            doubt = scene.speed.doubt + scene.machine.train.doubt(shaft)
            order = max(round(line_hz / shaft_hz), 1)
            miss = (abs(line_hz - order * shaft_hz) - slack_hz) / line_hz
            others_hz = (line_hz * n / order for n in range(1, order + 3) if n % order)
            if miss <= min(doubt, SURE_SPEED) or (
                miss <= doubt and any(self._centred(hz, 2 * slack_hz) for hz in others_hz)
            ):
                return True
        return False

    def _centred(self, line_hz: float, within_hz: float) -> bool:
        centre_hz = self._hz * centre_bin(self._amplitude_g, line_hz / self._hz, 1)
        return bool(self._line_g(line_hz)) and abs(centre_hz - line_hz) < within_hz

    def _evidence(self, label: str, line_hz: float) -> Evidence:
        sensor, floor = self._reading.sensor, self._lines.floor[0, round(line_hz / self._hz)]
        return Evidence(
            sensor.name,
            label,
            "acceleration",
            frequency_hz=rounded(line_hz, 5),
            order=rounded(line_hz / self._scene.shaft_hz, 4),
            amplitude_g=rounded(self._line_g(line_hz), 3) if sensor.calibrated else None,
            velocity_mm_s=rounded(self._velocity_mm_s(line_hz), 3) if sensor.calibrated else None,
            above_floor_db=round(10 * math.log10(1 + self._line_g(line_hz) ** 2 / float(floor)), 1),
        )

    def _tallest_g(self, lines_hz: Iterable[float]) -> float:
        return max(map(self._line_g, lines_hz))

    def _line_g(self, line_hz: float) -> float:
        """0 where no line stands out of the noise."""
        at = round(line_hz / self._hz)
        stands = 0 < at < self._amplitude_g.size and self._lines.score[0, at] >= SIGNIFICANT
        return float(self._lines.amplitude[0, at]) if stands else 0.0

    def _velocity_mm_s(self, line_hz: float) -> float:
        return MM_S_PER_G_HZ * self._line_g(line_hz) / line_hz
