"""From the combs in one sensor's envelope to candidates, with their evidence."""

from collections.abc import Iterator

import numpy as np

from rigwatch.dsp.combs import HARMONICS
from rigwatch.models.diagnosis.bearings import odds
from rigwatch.models.diagnosis.bearings.envelope_spectra import EnvelopeSpectra
from rigwatch.models.diagnosis.bearings.families import CAGE, ELEMENT, INNER, Candidate
from rigwatch.models.diagnosis.bearings.odds import Comb
from rigwatch.models.diagnosis.scene import FOUND, SURE_SPEED, SUSPECTED, Scene
from rigwatch.models.report.records import Evidence

# A load zone gives first sidebands of about 0.6, and the shaft's own pull up to half of that.
_FLANKED = 0.4
# A damaged element meets the races only now and then, where a broken cage is always there.
_IN_BURSTS = 0.5
# An estimate has some family near most whole orders, so it cannot claim a comb this surely on one.
_ON_ORDER = 0.5
# A sound pump's lines reach 0.0045 g, and the smallest of real damage 0.0066. Both are scaled to
# 30 Hz by the square of the speed. Sharp impacts count at any size, in case the unit is wrong.
_SMALL_G, _SHARP_DEPTH = 0.006, 0.1


def envelope_candidate(
    scene: Scene, spectra: EnvelopeSpectra, comb: Comb, log_odds: float, *, grown: bool
) -> Candidate:
    """In the band that speaks most for it. `log_odds` are its own, with what its history adds."""
    reading, band = spectra.reading, int(comb.log_odds.argmax())
    line_hz, family = float(comb.frequency_hz[band]), comb.family
    # It is largest in g in a band that need not be the deepest.
    sizes_g = comb.depth * spectra.mean_g * (comb.score >= min(odds.SIGNIFICANT, comb.score[band]))
    loudest, amplitude_g = int(sizes_g.argmax()), float(sizes_g.max())
    # Where that band leaves no doubt, it is the only one to be watched.
    sure = comb.log_odds[loudest] > 3 * FOUND and comb.depth[loudest] >= odds.DOMINANT_DEPTH
    against = odds.against(comb, band)
    small = reading.sensor.calibrated and amplitude_g < _SMALL_G * (family.shaft_hz / 30) ** 2
    if log_odds > 0 and small and comb.whitened[band] < _SHARP_DEPTH and not grown:
        log_odds = SUSPECTED + log_odds / 1000
        against = "its lines are as small as a sound bearing's can be"
    if log_odds > 0 and (rival := _equal_rival(scene, comb, band)):
        log_odds, against = 0.0, f"{rival} would look the same"
    # With no geometry, whole orders are not tried, so a part's comb is met on its flank.
    order_hz = max(round(line_hz / scene.shaft_hz), 1) * scene.shaft_hz
    met_hz = order_hz if abs(order_hz / line_hz - 1) < SURE_SPEED else line_hz
    if family.bearing is None and (cause := scene.sound_cause(met_hz)):
        log_odds, against = min(log_odds, 2 * SUSPECTED), f"it is {cause}"
    return Candidate(
        reading,
        family,
        ELEMENT if family.fault == CAGE and _in_bursts(spectra, comb, band) else family.fault,
        line_hz,
        log_odds,
        amplitude_g,
        tuple(_evidence(scene, spectra, comb, band)),
        against,
        float(comb.depth[band]),
        bands_hz=(spectra.band_hz(loudest if sure else band), spectra.band_hz(loudest)),
    )


def _equal_rival(scene: Scene, comb: Comb, band: int) -> str | None:
    """Where a sound part has that very frequency, depth cannot decide between the two."""
    line_hz = float(comb.frequency_hz[band])
    if comb.sidebands[band] > _FLANKED * comb.depth[band] and comb.family.fault == INNER:
        return None
    if comb.family.order_doubt and comb.features["on_order"][band] > _ON_ORDER:
        return "a knock in step with a shaft or an inverter"
    if comb.family.bearing is None and scene.speed.doubt > SURE_SPEED:
        order = line_hz / scene.shaft_hz
        if abs(round(order) / order - 1) < scene.speed.doubt / 2:
            return f"{round(order)}× the shaft"
    return scene.sound_cause(line_hz)


def _in_bursts(spectra: EnvelopeSpectra, comb: Comb, band: int) -> bool:
    """The envelope's slow swell and fade, over the cage's first line."""
    first = comb.frequency_hz[band] / spectra.resolution_hz
    slow = float(np.linalg.norm(spectra.depth[band, : int(first / 2)]))
    return bool(slow > _IN_BURSTS * spectra.sharp.amplitude[band, round(first)])


def _evidence(scene: Scene, spectra: EnvelopeSpectra, comb: Comb, band: int) -> Iterator[Evidence]:
    """The lines that stand out, and the first in any case."""
    lines, first_hz = spectra.lines(comb.family), float(comb.frequency_hz[band])
    wanted = [(f"{h}× {comb.family.label}", h * first_hz) for h in range(1, HARMONICS + 1)]
    mean_g, band_hz = float(spectra.mean_g[band]), spectra.band_hz(band)
    for label, line_hz in wanted + comb.family.sidebands(first_hz):
        at = band, round(line_hz / spectra.resolution_hz)
        if line_hz == first_hz or lines.score[at] >= odds.LINE:
            sizes_g = mean_g * lines.amplitude.item(at), mean_g * lines.floor.item(at) ** 0.5
            yield scene.evidence(spectra.reading, label, "envelope", line_hz, *sizes_g, band_hz)
