"""An induction motor's magnetic pull: twice the supply frequency, and pole-pass sidebands."""

from collections.abc import Iterator
from dataclasses import replace

from rigwatch.models.diagnosis.train.evidence import (
    MINOR_SHARE,
    TALL_SIDEBANDS,
    Candidate,
    TrainLines,
)
from rigwatch.models.diagnosis.train.spectra import LineSpectrum, Tone
from rigwatch.models.machine.lines import expected_lines, pole_pass_hz, twice_supply
from rigwatch.models.machine.train import Motor

# A carrier below this share of the B/C bound is too faint for its sidebands to matter.
_AUDIBLE = 0.1


def electrical(lines: TrainLines) -> Iterator[Candidate]:
    for motor in lines.train.motors:
        rotor_hz = lines.speeds_hz[motor.shaft]
        for spectrum in lines.spectra:
            hum = _hum(lines, spectrum, motor)
            tones = {"twice supply": hum}
            depth = 0.0
            spacing_hz = pole_pass_hz(motor, hum.hz, rotor_hz)
            if (hum.g or motor.mains_hz) and lines.resolves(spacing_hz):
                for name, carrier in (("twice supply", hum), ("1× shaft", spectrum.tone(rotor_hz))):
                    lower, upper = spectrum.sidebands(carrier, spacing_hz)
                    # The hum's lower sideband is a shaft harmonic, so only a pair is telling.
                    # Beside a taller harmonic, the hum is itself the sideband.
                    pair_g = min(lower.g, upper.g) * (carrier.g > max(lower.g, upper.g))
                    loud = carrier.mm_s > _AUDIBLE * lines.limit_mm_s
                    audible = carrier.g and (loud or not spectrum.reading.sensor.calibrated)
                    if audible and pair_g and not lines.explained(upper.hz, below=5):
                        depth = max(depth, pair_g / carrier.g)
                        tones |= {f"{name} − pole pass": lower, f"{name} + pole pass": upper}
            level = lines.velocity_excess(spectrum, f"{motor.name}.hum_mm_s", [hum], MINOR_SHARE)
            shape = lines.shape_excess(spectrum, f"{motor.name}.pole_pass", depth, TALL_SIDEBANDS)
            excess = level if level.worst > shape.worst else shape
            # A wandering speed gives a tall line skirts, and a shaking rotor makes the motor hum.
            if excess is shape or any(s.tone(rotor_hz).mm_s > hum.mm_s for s in lines.spectra):
                excess = replace(excess, level=min(excess.level, 1))
            excess = lines.by_growth(excess)
            if excess and (shape or motor.mains_hz or not _on_bearing_line(lines, hum)):
                pattern = "rotor" if shape else "stator"
                yield Candidate("electrical", motor.name, excess, spectrum, tones, pattern=pattern)


def _hum(lines: TrainLines, spectrum: LineSpectrum, motor: Motor) -> Tone:
    """The line at twice the supply, unless it is nearer to the shaft harmonic just below."""
    rotor_hz = lines.speeds_hz[motor.shaft]
    hz, doubt = twice_supply(motor, rotor_hz)
    reach_hz = doubt * hz + lines.resolution_hz / 4
    harmonic_hz = motor.poles * rotor_hz
    apart_hz = min(hz - harmonic_hz, lines.resolution_hz) / 2
    found = [
        tone
        for tone in spectrum.between(hz - reach_hz, hz + reach_hz)
        if abs(tone.hz - harmonic_hz) > apart_hz
        and not lines.explained(tone.hz, below=4, but=rotor_hz)
    ]
    return max(found, key=lambda tone: tone.g, default=spectrum.tone(hz).hidden())


def _on_bearing_line(lines: TrainLines, tone: Tone) -> bool:
    """On an inverter the hum's place is loosely known, and a bearing's line may be there."""
    return any(
        abs(line.hz - tone.hz) <= line.tolerance_hz
        for line in expected_lines(lines.scene.machine, lines.speeds_hz[lines.train.main])
        if line.name in ("BPFO", "BPFI")
    )
