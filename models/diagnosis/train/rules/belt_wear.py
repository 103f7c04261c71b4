"""A worn or damaged belt: harmonics of belt pass, most of all the second."""

from collections.abc import Iterator

from rigwatch.models.diagnosis.train.evidence import MINOR_SHARE, Candidate, TrainLines
from rigwatch.models.diagnosis.train.spectra import fit_scale, total_mm_s
from rigwatch.models.machine.train import SLIP_DOUBT

# The second harmonic is seldom more than this many times the rest.
_SHARED = 2.5


def belt_wear(lines: TrainLines) -> Iterator[Candidate]:
    for belt in (family for family in lines.families if family.kind == "belt"):
        pass_hz, harmonics = belt.hz, range(1, belt.harmonics + 1)
        # The belt creeps on its driver, and is longer than its label says once it has stretched.
        pass_hz *= fit_scale(lines.spectra, [k * pass_hz for k in harmonics], SLIP_DOUBT)
        for spectrum in lines.spectra:
            tones = {f"{k}× belt pass": lines.free(spectrum.tone(k * pass_hz)) for k in harmonics}
            own = [tone for tone in tones.values() if not lines.explained(tone.hz, below=4)]
            # Two lines of its own prove the family, and one that it shares then counts too.
            family_mm_s = min(total_mm_s(tones.values()), _SHARED * total_mm_s(own))
            feature = f"{belt.component}.belt_pass_mm_s"
            excess = lines.by_growth(
                lines.velocity_excess(spectrum, feature, own, MINOR_SHARE, family_mm_s)
            )
            if sum(tone.g > 0 for tone in own) >= 2:
                yield Candidate("belt_wear", belt.component, excess, spectrum, tones)
