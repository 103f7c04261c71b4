"""Blades or vanes that strike an uneven flow."""

from collections.abc import Iterator

from rigwatch.models.diagnosis.train.evidence import MAJOR_SHARE, Candidate, TrainLines
from rigwatch.models.diagnosis.train.spectra import LineSpectrum, total_mm_s


def blade_pass(lines: TrainLines) -> Iterator[Candidate]:
    for fan in lines.train.blades:
        hz = fan.count * lines.speeds_hz[fan.shaft]
        for spectrum in lines.spectra:
            tones = {f"{k}× blade pass": lines.free(spectrum.tone(k * hz)) for k in (1, 2, 3)}
            own = list(tones.values())
            excess = lines.by_growth(
                lines.velocity_excess(spectrum, f"{fan.name}.blade_pass_mm_s", own, MAJOR_SHARE)
            )
            if excess and total_mm_s(own) > _rivals_mm_s(lines, spectrum, hz):
                yield Candidate("blade_pass", fan.name, excess, spectrum, tones)


def _rivals_mm_s(lines: TrainLines, spectrum: LineSpectrum, pass_hz: float) -> float:
    """A shaft's fault may put a harmonic on blade pass, but then the rest of its row is as tall."""
    slower = [shaft for shaft in lines.shafts if lines.speeds_hz[shaft] < pass_hz]
    return max((total_mm_s(lines.harmonics(spectrum, shaft)[1:]) for shaft in slower), default=0)
