"""A slack belt: the driven shaft falls behind its driver."""

from collections.abc import Iterator

from rigwatch.models.diagnosis.train.evidence import Candidate, Excess, TrainLines

# In percent. A sound belt slips by 2 at full load, so no change of load adds as much. With no
# baseline it takes more, since a pulley's outer diameter is often given for its pitch diameter.
_RISE, _OVER_STATED = 2.0, 5.0
# A shaft's line is looked for this share either way.
_REACH = 0.15

_ADVICE = "Tension the belt, and look for glazing, oil, worn grooves or an overload."


def belt_slip(lines: TrainLines) -> Iterator[Candidate]:
    """Of the two shafts, the one further from the main shaft may have left its place."""
    for belt in (belt for belt in lines.train.belts if belt.slip):
        forward = belt.name in lines.train.shafts[belt.driven].belts
        near, far = (belt.driver, belt.driven) if forward else (belt.driven, belt.driver)
        known = max((each.tone(lines.speeds_hz[near]) for each in lines.spectra), key=lambda t: t.g)
        hz = known.hz * (belt.ratio if forward else 1 / belt.ratio)
        for spectrum in lines.spectra:
            tones = spectrum.between((1 - _REACH) * hz, (1 + _REACH) * hz) if known.g else []
            tone = min(tones, key=lambda tone: abs(tone.hz - hz), default=None)
            if tone is None or lines.scene.sound_cause(tone.hz):
                continue
            if lines.explained(tone.hz, below=5, but=lines.speeds_hz[far]):
                continue
            slip = 100 * (1 - (1 - belt.slip) * (tone.hz / hz if forward else hz / tone.hz))
            usual = lines.normal(spectrum, f"{belt.name}.slip_percent", slip)
            # What was learned far from the stated slip may have been a neighbour's line.
            if usual is None or abs(usual - 100 * belt.slip) > _OVER_STATED:
                excess = lines.by_growth(Excess(min((slip - 100 * belt.slip) / _OVER_STATED, 1)))
            else:
                excess = Excess(growth=(slip - usual) / _RISE)
            if excess:
                label = f"1× {far}, with {slip:.1f} % of slip"
                yield Candidate("belt_slip", belt.name, excess, spectrum, {label: tone}, _ADVICE)
