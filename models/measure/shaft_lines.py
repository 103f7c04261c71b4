"""A shaft's speed, read from its lines in the spectrum."""

import math
from dataclasses import dataclass

import numpy as np

from rigwatch.dsp.arrays import Float32
from rigwatch.dsp.combs import centre_bin, noise_floor
from rigwatch.dsp.transform import Transform
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.mains import mains_line
from rigwatch.models.measure.window import ShaftAngle
from rigwatch.models.report.records import SpeedOrigin, rounded

# A nameplate speed, or a stated sample rate, can be this far out.
STATED_DOUBT = 0.04
# What an inverter commonly makes of a machine's stated speed.
INVERTER_RANGE = (0.25, 1.3)
# Half a line's width in the envelope: a speed that moves by less needs no order tracking.
STEADY = 0.004
# Above this order, a stated speed's doubt spans most of the gap between one harmonic and the next.
MOST_HARMONICS = 8
# A race's line that is this near a whole order may be taken for it.
_CONFUSABLE = 0.025
# Amplitudes over the noise's RMS. One bin in 8000 is a faint line by chance, and none a clear one.
_FAINT, CLEAR = 3.0, 5.0
# With fewer turns in the window, a line's place says less than the nameplate does.
FEWEST_TURNS = 8
# Under this share of its size, a shaft's line has gone, and what is there is some other part's.
GONE = 0.4
# A motor with no load turns almost with its field, and the grid or a clock may be this far out.
_OVER_FIELD = 1.005


@dataclass(frozen=True, slots=True)
class Speed:
    """The true speed is within the share `doubt` of this.

    `angle` is given where it is changing. `rival_hz` is another speed that the spectrum shows. If
    that is unmistakably a shaft's, and this one has no line, this one is `contradicted`.
    A `guessed` speed is a lone line's, somewhere in a range, which could be a neighbour's.
    A `faint` line has shown only in the latest windows taken together.
    """

    shaft_hz: float
    doubt: float
    origin: SpeedOrigin
    angle: ShaftAngle | None = None
    rival_hz: float | None = None
    contradicted: bool = False
    guessed: bool = False
    faint: bool = False

    @property
    def disputed(self) -> bool:
        """Whether the rival is the likelier. A far slower one is a belt's or a neighbour's."""
        possible = (self.rival_hz or 0) >= INVERTER_RANGE[0] * self.shaft_hz
        return self.contradicted and possible and self.origin != "tachometer"


def within(shaft_hz: float, low_hz: float, high_hz: float) -> bool:
    """As far as a stated speed can be trusted."""
    return (1 - STATED_DOUBT) * low_hz <= shaft_hz <= (1 + STATED_DOUBT) * high_hz


def safe_harmonics(machine: Machine) -> int:
    """How many harmonics lie below any that a race's lines, or their sidebands, could pass for."""
    lines = [
        (harmonic * order, _CONFUSABLE + bearing.doubt(race))
        for bearing in machine.bearings
        if machine.train.ratio(bearing.shaft) == 1
        for orders in bearing.possible_orders()
        for race, order in (("bpfo", orders.bpfo), ("bpfi", orders.bpfi))
        for harmonic in (1, 2)
    ]
    confusable = [round(order) for order, near in lines if abs(round(order) / order - 1) < near]
    return max(min([MOST_HARMONICS + 1, *confusable]) - 1, 2)


def fastest_hz(machine: Machine) -> float:
    """A motor on the mains never outruns its field. One that is stated to is wrongly described."""
    train, stated_hz = machine.train, (machine.rpm or max(machine.rpm_range or [0])) / 60
    limits_hz = (
        (_OVER_FIELD + train.doubt(m.shaft)) * 2 * m.mains_hz / m.poles / train.ratio(m.shaft)
        for m in train.motors
        if m.mains_hz
    )
    return min((hz for hz in limits_hz if hz >= stated_hz), default=math.inf)


class ShaftLines:
    """The low end of the spectrum, each bin from the sensor on which it stands out the most.

    Only the machine's safe harmonics are read, and no speed is found that it cannot reach.
    """

    def __init__(
        self, machine: Machine, spectrum: Transform, rows: list[int], high_hz: float
    ) -> None:
        self.machine, self.fastest_hz = machine, fastest_hz(machine)
        self.resolution_hz = spectrum.resolution_hz
        self.harmonics = np.arange(1, safe_harmonics(machine) + 1)
        amplitude = spectrum.amplitude(MOST_HARMONICS * high_hz)[rows]
        ratios = amplitude / np.sqrt(noise_floor(amplitude * amplitude))
        self.rows, self.ratios = rows, ratios
        self.ratio: Float32 = ratios.max(axis=0)
        self.velocity: Float32 = amplitude.max(axis=0) / np.arange(
            0.5, amplitude.shape[1], dtype="f4"
        )

    def near(self, expected_hz: float, reach: float = STATED_DOUBT) -> Speed | None:
        """The speed whose harmonics stand out most, if the first or second is among them."""
        expected = expected_hz / self.resolution_hz
        if 2 * expected >= self.ratio.size or not self._is_resolved(expected):
            return None
        tried = expected * np.linspace(
            1 - reach, 1 + reach, min(int(32 * reach * expected) + 3, 4001)
        )
        ratios = self.ratio.take(np.rint(np.outer(tried, self.harmonics)).astype(int), mode="clip")
        gains = np.log(np.clip(ratios, _FAINT, 30) / _FAINT) @ (1 / self.harmonics)
        gains[tried > self.fastest_hz / self.resolution_hz] = -1
        lines: dict[int, float] = {}
        shaft, weight = float(tried[gains.argmax()]), 0.0
        # From the lowest up, so that a bearing's line near a high harmonic cannot drag the speed.
        for harmonic in self.harmonics.tolist():
            centre = centre_bin(self.ratio, harmonic * shaft, 1)
            ratio = float(self.ratio[min(round(centre), self.ratio.size - 1)])
            hum = harmonic > 1 and mains_line(centre * self.resolution_hz, 0)
            astray = weight and abs(centre - harmonic * shaft) > 0.3 + 2 * harmonic / weight**0.5
            if ratio >= _FAINT and not hum and not astray:
                lines[harmonic] = ratio
                weight += (harmonic * min(ratio, 10)) ** 2
                shaft += (centre / harmonic - shaft) * (harmonic * min(ratio, 10)) ** 2 / weight
        first, second = (lines.get(harmonic, 0) for harmonic in (1, 2))
        early = sum(harmonic <= 4 for harmonic in lines)
        enough = min(3, self.harmonics.size)
        if not (first >= CLEAR or (early >= enough and (first or second >= CLEAR))):
            return None
        if abs(shaft / expected - 1) > reach + 0.5 / expected:
            return None
        if shaft > self.fastest_hz / self.resolution_hz + 1.5 / weight**0.5:
            return None
        # A line's centre is known to about a bin over its ratio to the noise.
        doubt = max(1.5 / weight**0.5 / shaft, STEADY / 4)
        if len(lines) < enough:  # so few could be a neighbour's
            doubt = max(doubt, abs(shaft / expected - 1))
        return Speed(shaft * self.resolution_hz, min(doubt, STATED_DOUBT), "vibration")

    def _is_resolved(self, turns: float) -> bool:
        """In a range, a line of fewer turns is better than none, unless it is a slope's."""
        if turns >= FEWEST_TURNS:
            return True
        if turns < FEWEST_TURNS / 2 or not self.machine.rpm_range:
            return False
        below, line = self.ratio[round(turns) - 2], self.ratio[round(turns)]
        return bool(line >= _FAINT and below < line / 2)

    def largest_hz(self, low_hz: float, high_hz: float) -> float | None:
        """The largest line in velocity, if it is clear of the noise."""
        low, high = (round(hz / self.resolution_hz) for hz in (low_hz * 0.97, high_hz * 1.03))
        velocity = np.where(self.ratio >= CLEAR, self.velocity, 0)[low : high + 1]
        if not velocity.any() or velocity.max() < 0.5 * self.velocity[low : high + 1].max():
            return None
        return centre_bin(self.ratio, low + int(velocity.argmax()), 0) * self.resolution_hz

    def size(self, line_hz: float) -> float:
        """Its velocity, in no unit."""
        at = round(line_hz / self.resolution_hz)
        return rounded(float(self.velocity[at - 1 : at + 2].max(initial=0)) / self.resolution_hz, 3)

    def prominence(self, line_hz: float) -> float:
        """Its amplitude over the noise's."""
        at = round(line_hz / self.resolution_hz)
        return round(float(self.ratio[at - 1 : at + 2].max(initial=0)), 1)

    def anywhere(
        self, low_hz: float, high_hz: float, usual_hz: float | None, usual_size: float = 0.0
    ) -> Speed | None:
        """Unbalance nearly always makes the shaft's own line the largest."""
        peak_hz = self.largest_hz(low_hz, high_hz)
        if peak_hz is None:
            return None
        reach = 0.5 * self.resolution_hz / peak_hz
        if usual_hz and abs(peak_hz / usual_hz - 1) <= STATED_DOUBT:
            return self.near(peak_hz, reach)
        # Misalignment or looseness can lift a harmonic above the shaft's own line.
        for divisor in (3, 2):
            shaft_hz = peak_hz / divisor
            own = self.ratio[round(shaft_hz / self.resolution_hz)] >= CLEAR
            if own and shaft_hz >= low_hz and (found := self.near(shaft_hz, reach)):
                return found
        # A shaft that still shows where it was has not moved. The peak is another's, or a rub's.
        usual = self.near(usual_hz) if usual_hz else None
        if usual and self.size(usual.shaft_hz) < GONE * usual_size:
            usual = None
        found = self._across_belt(peak_hz, low_hz, high_hz) or self.near(peak_hz, reach)
        # One that was never seen there is only said to be, and its line must rival the peak.
        if usual and found and not usual_size:
            usual = usual if self.size(usual.shaft_hz) >= GONE * self.size(found.shaft_hz) else None
        if usual and found and self._is_driven_by(usual.shaft_hz, found.shaft_hz):
            return found
        if usual and found:
            multiple = usual.shaft_hz / found.shaft_hz
            halved = round(multiple) > 1 and abs(multiple / round(multiple) - 1) < STEADY
            # At half the speed its old line is a harmonic, and seldom keeps its size.
            return found if halved and not usual_size else usual
        return usual or found

    def _across_belt(self, peak_hz: float, low_hz: float, high_hz: float) -> Speed | None:
        """The main shaft, if the peak is from beyond a belt. A fan can outdo its motor's line."""
        train = self.machine.train
        for name in (name for name, shaft in train.shafts.items() if shaft.belts):
            ratio, doubt = train.ratio(name), train.doubt(name)
            found = self.near(peak_hz / ratio, doubt)
            if not found or not within(found.shaft_hz, low_hz, high_hz):
                continue
            harmonic_hz = round(found.shaft_hz / peak_hz) * peak_hz
            own = abs(found.shaft_hz - harmonic_hz) > self.resolution_hz
            if own and not self.near(peak_hz * ratio, doubt):
                return found
        return None

    def _is_driven_by(self, line_hz: float, main_hz: float) -> bool:
        """Whether the line is where a belt would put a shaft, and drives no such shaft itself."""
        train = self.machine.train
        return any(
            abs(line_hz / (main_hz * train.ratio(name)) - 1) <= train.doubt(name)
            and not self.near(line_hz * train.ratio(name), train.doubt(name))
            for name, shaft in train.shafts.items()
            if shaft.belts
        )

    def unmistakable(self, shaft_hz: float) -> bool:
        """Three harmonics and nothing between them: what it takes where no speed was given."""

        def stands(order: float) -> bool:
            index = round(order * shaft_hz / self.resolution_hz)
            return bool(self.ratio[index - 1 : index + 2].max(initial=0) >= _FAINT)

        return all(map(stands, (1, 2, 3))) and not (stands(1.5) and (stands(0.5) or stands(2.5)))

    def clearest_row(self, low_hz: float, high_hz: float) -> tuple[int, float]:
        """The sensor with the strongest line in a range, and that line's ratio to the noise."""
        span = slice(int(low_hz / self.resolution_hz), int(high_hz / self.resolution_hz) + 2)
        peaks = self.ratios[:, span].max(axis=1, initial=0)
        return self.rows[int(peaks.argmax())], float(peaks.max())
