"""A slack belt: the driven shaft falls behind its driver."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from rigwatch.models.diagnosis.train.evidence import PROOF, Candidate, Excess, TrainLines
from rigwatch.models.diagnosis.train.spectra import LineSpectrum, Tone
from rigwatch.models.machine.growth import GROWTH
from rigwatch.models.machine.train import Belt
from rigwatch.models.report.records import rounded

# In percent. A sound belt slips by 2 at full load, so no change of load adds as much. With no
# baseline it takes more, since a pulley's outer diameter is often given for its pitch diameter.
_RISE, _OVER_STATED = 2.0, 5.0
# A shaft's line is looked for this share either way.
_REACH = 0.15

_NOT_SLOWER = "that line has not slowed, and could be from a machine nearby"


class _Seen(NamedTuple):
    """The lines that one sensor takes for the two shafts', and the slip between them in percent."""

    spectrum: LineSpectrum
    driver: Tone
    driven: Tone
    slip: float
    evidence: dict[str, Tone]


def belt_slip(
    lines: TrainLines, before: Mapping[str, float]
) -> tuple[dict[str, float], list[Candidate]]:
    """Also gives the driven shaft's line, by belt and sensor, as it last was with a sound slip.

    A neighbour's line can pass for a shaft's, so one sensor with a sound slip clears a belt.
    """
    sound_hz, candidates = dict(before), list[Candidate]()
    for belt in (belt for belt in lines.train.belts if belt.slip):
        judged = []
        for seen in _sightings(lines, belt):
            key = f"{belt.name} {seen.spectrum.reading.sensor.name}"
            judged.append((seen, excess := _excess(lines, belt, seen, before.get(key))))
            if not excess:
                sound_hz[key] = rounded(seen.driven.hz, 3)
        if all(excess or _implausible(belt, seen.slip) for seen, excess in judged):
            candidates += (
                Candidate("belt_slip", belt.name, excess, seen.spectrum, seen.evidence)
                for seen, excess in judged
                if excess
            )
    return sound_hz, candidates


def _sightings(lines: TrainLines, belt: Belt) -> Iterator[_Seen]:
    """Of the two shafts, the one further from the main shaft may have left its place."""
    forward = belt.name in lines.train.shafts[belt.driven].belts
    near, far = (belt.driver, belt.driven) if forward else (belt.driven, belt.driver)
    known = max((each.tone(lines.speeds_hz[near]) for each in lines.spectra), key=lambda t: t.g)
    hz = known.hz * (belt.ratio if forward else 1 / belt.ratio)
    for spectrum in lines.spectra:
        tones = spectrum.between((1 - _REACH) * hz, (1 + _REACH) * hz) if known.g else []
        # A line that is far weaker than the shaft's has always been is not the shaft's.
        least_g = (lines.scene.normal(spectrum.reading, f"{belt.name}.line_g") or 0) / GROWTH
        tone = min((t for t in tones if t.g > least_g), key=lambda t: abs(t.hz - hz), default=None)
        if tone is None or lines.scene.sound_cause(tone.hz):
            continue
        if lines.explained(tone.hz, below=5, but=lines.speeds_hz[far]):
            continue
        lines.normal(spectrum, f"{belt.name}.line_g", tone.g)
        driver, driven = (known, tone) if forward else (tone, known)
        slip = 100 * (1 - (1 - belt.slip) * driven.hz / (belt.ratio * driver.hz))
        yield _Seen(spectrum, driver, driven, slip, {f"1× {far}, with {slip:.1f} % of slip": tone})


def _excess(lines: TrainLines, belt: Belt, seen: _Seen, sound_hz: float | None) -> Excess:
    usual = lines.normal(seen.spectrum, f"{belt.name}.slip_percent", seen.slip)
    usual_hz = lines.normal(seen.spectrum, f"{belt.name}.driven_hz", seen.driven.hz)
    if usual is None or _implausible(belt, usual):
        return lines.by_growth(Excess(min((seen.slip - 100 * belt.slip) / _OVER_STATED, 1)))
    excess = Excess(growth=(seen.slip - usual) / _RISE)
    if excess and _has_sound_driver(lines, seen, usual):
        return Excess()
    slowed = usual_hz and 100 * (1 - seen.driven.hz / usual_hz) > _RISE / 2
    # A motor that runs above its duty's speed can put a slack belt's line in the usual place.
    fall = 100 * (1 - seen.driven.hz / sound_hz) if sound_hz else 0
    fell_behind = _RISE < fall < seen.slip - usual + _RISE
    return excess if slowed or fell_behind else replace(excess, doubt=_NOT_SLOWER)


def _implausible(belt: Belt, slip: float) -> bool:
    """A slip so far from the stated one may be that of a neighbour's line."""
    return abs(slip - 100 * belt.slip) > _OVER_STATED


def _has_sound_driver(lines: TrainLines, seen: _Seen, usual: float) -> bool:
    """Whether a third clear line could be the driver's, with the `usual` slip or what load adds."""
    low_hz, high_hz = (
        seen.driver.hz * (100 - seen.slip) / (100 - slip) for slip in (usual - _RISE, usual + _RISE)
    )
    return any(
        all(abs(tone.hz - own.hz) > lines.resolution_hz for own in (seen.driver, seen.driven))
        for spectrum in lines.spectra
        for tone in spectrum.between(low_hz, high_hz)
        if tone.g > PROOF * tone.floor_g
    )
