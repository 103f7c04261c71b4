"""A gear pump pulses when it is sound. Only growth of the ripple, and sidebands, are faults."""

from collections.abc import Iterator

from rigwatch.models.diagnosis.train.evidence import TALL_SIDEBANDS, Candidate, Excess, TrainLines
from rigwatch.models.diagnosis.train.spectra import total_g, total_mm_s
from rigwatch.models.machine.growth import GROWTH


def pump_wear(lines: TrainLines) -> Iterator[Candidate]:
    for pump in lines.train.pumps:
        hz = lines.speeds_hz[pump.shaft]
        for spectrum in lines.spectra:
            tones = {f"{k}× pump ripple": spectrum.tone(k * pump.count * hz) for k in (1, 2, 3)}
            ripple, ripple_g = tones["1× pump ripple"], total_g(tones.values())
            if not ripple.g:
                continue
            normal_g = lines.normal(spectrum, f"{pump.name}.ripple_g", ripple_g)
            lower, upper = map(lines.free, spectrum.sidebands(ripple, hz))
            # A loose shaft's harmonics pass through the sidebands, but are taller below them.
            row = lines.harmonics(spectrum, pump.shaft)[2 : pump.count - 3]
            in_row = len(row) > 1 and min(t.mm_s for t in row[-2:]) > total_mm_s((lower, upper)) / 2
            depth = (lower.g + upper.g) / 2 / ripple.g if lower.g and upper.g and not in_row else 0
            uneven = lines.by_growth(
                lines.shape_excess(spectrum, f"{pump.name}.sidebands", depth, TALL_SIDEBANDS)
            )
            if uneven:
                tones |= {"pump ripple − 1× shaft": lower, "pump ripple + 1× shaft": upper}
                yield Candidate(
                    "pump_wear",
                    pump.name,
                    uneven,
                    spectrum,
                    tones,
                    "acceleration",
                    pattern="uneven",
                )
            elif normal_g and not in_row:
                growth = ripple_g / (GROWTH * normal_g)
                grown = lines.by_growth(Excess(growth / 2, growth))
                yield Candidate(
                    "pump_wear", pump.name, grown, spectrum, tones, "acceleration", pattern="grown"
                )
