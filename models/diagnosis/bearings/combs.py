"""What speaks for and against each family's comb of harmonics, in every band of an envelope."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rigwatch.dsp.arrays import Float32, Float64
from rigwatch.dsp.combs import HARMONICS, comb_amplitude, comb_score, fundamentals
from rigwatch.models.diagnosis.bearings.envelope_spectra import EnvelopeSpectra
from rigwatch.models.diagnosis.bearings.families import CAGE, INNER, OUTER, Family
from rigwatch.models.diagnosis.bearings.odds import SIGNIFICANT, Comb, weigh
from rigwatch.models.diagnosis.scene import RESOLVED_BINS, SURE_SPEED, Scene
from rigwatch.models.machine.lines import MOTOR_SLIP, SLIP

_ORDERS: Float64 = np.arange(1.0, HARMONICS + 1)
# Depths are compared as logarithms. Noise alone gives about this much.
_FAINTEST = 0.02
_NO_RIVAL = math.log(2 * _FAINTEST)
# Under this share of the vibration, one quiet band is much like another.
_QUIETEST = 0.1
# Whitening keeps about half the depth of real impacts, and none of the beating of tones.
_WHITENED_GAIN = 2.5
# An inverter's or a mesh's sidebands die away within this many lines. A resonance's do not.
_MOST_TONES = 8
# Most combs in noise score less, and are not worth a closer look.
_NOISE = 4.5


def measure_combs(scene: Scene, spectra: EnvelopeSpectra, families: Sequence[Family]) -> list[Comb]:
    """A family is left out where the window or the rate cannot hold its lines."""
    hz, speeds_hz = spectra.resolution_hz, [*scene.machine.train.speeds_hz(scene.shaft_hz).values()]
    tried = {f: bins for f in families if (bins := _tried(scene, spectra, f, speeds_hz)).size}
    families = list(tried)
    first, scores = _best_combs(spectra, tried)
    score = scores.max(axis=0)
    depth, whitened, sidebands, first_score = _read_lines(spectra, families, first)
    # Whitening also wipes out impacts that are perfectly even, but their lines reach much further.
    loudest = np.argmax(depth * spectra.mean_g * (scores[0] >= SIGNIFICANT), axis=1)
    wiped = depth > _WHITENED_GAIN * (whitened + _FAINTEST)
    credited = whitened.copy()
    for at in enumerate(loudest.tolist()):
        if wiped[at] and spectra.lines_in_row(at[1], float(first[at])) > _MOST_TONES:
            credited[at] = depth[at] / 2

    described = _column([family.bearing is not None for family in families])
    notable = score.max(axis=1, keepdims=True) > _NOISE
    sidebands *= notable
    expected_hz = _column([family.frequency_hz for family in families])
    scatter_hz = _column([family.scatter_hz for family in families])
    every_family = np.zeros(first.shape)
    features: dict[str, Float32 | Float64] = {
        "depth": np.log(np.minimum(depth + _FAINTEST, _WHITENED_GAIN * (credited + _FAINTEST))),
        "loudness": np.log(spectra.loudness + _QUIETEST) + every_family,
        "width": np.log(spectra.width) + every_family,
        "misfit": np.abs(first * hz - expected_hz) / scatter_hz * described,
        "sidebands": np.log1p(sidebands / _FAINTEST),
        "finer_comb": _finer_combs(spectra, families, first, notable, speeds_hz),
        "on_order": _on_order(scene, first * hz, speeds_hz) * notable,
        "lead": (_lead(families, depth) + _lead(families, credited)) / 2 * described,
    }
    # The best of several axes on one bearing has had as many chances.
    log_odds = weigh(families, features, score, first_score) - math.log(spectra.axes)
    by_band = first * hz, score, first_score, depth, whitened, sidebands, log_odds
    by_feature = (
        dict(zip(features, row, strict=True)) for row in zip(*features.values(), strict=True)
    )
    best = log_odds.max(axis=1).tolist(), score.max(axis=1).tolist()
    return list(map(Comb, families, *by_band, *best, by_feature))


def _tried(
    scene: Scene, spectra: EnvelopeSpectra, family: Family, speeds_hz: Sequence[float]
) -> Float64:
    """The places that its first line may have, in bins."""
    hz = spectra.resolution_hz
    low_hz, high_hz = family.span_hz
    tried = fundamentals(low_hz / hz, high_hz / hz, spectra.depth.shape[1])
    if family.bearing is None:
        # With no geometry to vouch for it, a comb on whole or half orders is the shaft's.
        on_order = _on_order(scene, np.outer((1, 2), tried) * hz, speeds_hz)
        tried = tried[on_order.max(axis=0) < 0.2]
    return tried


def _best_combs(
    spectra: EnvelopeSpectra, tried: Mapping[Family, Float64]
) -> tuple[Float64, Float32]:
    """The place of each one's first line, and its score in each view."""
    bands = np.arange(len(spectra.depth))
    first, scores = np.empty((len(tried), bands.size)), np.empty((2, len(tried), bands.size), "f4")
    for row, (family, places) in enumerate(tried.items()):
        lines = spectra.lines(family)
        columns = np.rint(_ORDERS[:, np.newaxis] * places).astype(np.intp)
        if family.bearing is None:
            # Half of any comb's spacing would fit its lines too, so its first line must show.
            shows = (lines.score[: bands.size] > _NOISE).take(columns[0], axis=1)
            kept = shows.any(axis=0)
            kept[0] = True
            places, columns, shows = places[kept], columns[:, kept], shows[:, kept]
        by_place = comb_score(lines.score_by_bin.take(columns, axis=0))
        views = by_place.T.reshape(-1, bands.size, places.size)
        both = views[0] + views[-1]
        best = (both if family.bearing else both * shows).argmax(axis=1)
        first[row], scores[:, row] = places[best], views[:, bands, best]
    return first, scores


def _read_lines(
    spectra: EnvelopeSpectra, families: Sequence[Family], first: Float64
) -> tuple[Float32, Float32, Float32, Float32]:
    """The depth as it is and whitened, the sidebands' mean depth, and the first line's score."""
    hz, lines = spectra.resolution_hz, _ORDERS[:, np.newaxis, np.newaxis] * first
    spacing = np.empty_like(first)
    for out, family, row in zip(spacing, families, first * hz, strict=True):
        out[:] = family.spacing_hz(row) / hz
    # The first pair of sidebands about the first three lines.
    places = np.concatenate([lines, lines[:3] - spacing, lines[:3] + spacing])
    amplitudes = spectra.read(spectra.sharp.amplitude, places)
    scores = spectra.read(spectra.sharp.score, lines[:2])
    depths = comb_amplitude(amplitudes[:, :HARMONICS].swapaxes(0, 1))
    if smeared := [row for row, family in enumerate(families) if family.smeared]:
        amplitudes[:, :, smeared] = spectra.read(spectra.smeared.amplitude, places[:, smeared])
        scores[:, :, smeared] = spectra.read(spectra.smeared.score, lines[:2, smeared])
        # Each harmonic is spread further than the last.
        depths[:, smeared] = amplitudes[0, :2, smeared].mean(axis=1)
    # A cage's second line is often its strongest.
    cage = _column([family.fault == CAGE for family in families])
    first_score = np.where(cage, scores.max(axis=1), scores[:, 0]).max(axis=0)
    sidebands = amplitudes[:, HARMONICS:].mean(axis=(0, 1)) * (spacing > 0)
    return depths[0], depths[1], sidebands, first_score


def _lead(families: Sequence[Family], depths: Float32) -> Float64:
    """A sound bearing shows both its races faintly, so each comb is also set against them."""
    logs: Float32 = np.log(depths + _FAINTEST)
    deepest = zip(families, logs.max(axis=1).tolist(), strict=True)
    races = [(race, depth) for race, depth in deepest if race.fault in (OUTER, INNER)]
    races.sort(key=lambda pair: -pair[1])
    rivals = [
        next((depth for race, depth in races if _rivals(race, family)), _NO_RIVAL)
        for family in families
    ]
    return (logs - _column(rivals)).clip(-1, 1)


def _rivals(race: Family, family: Family) -> bool:
    """A race of an estimated count speaks only of its own bearing, and with that count."""
    if race.elements and not (
        family.order_doubt
        and race.cage_hz == family.cage_hz
        and family.elements in (None, race.elements)
    ):
        return False
    same_line = bool(race.elements) and race.holds(family.frequency_hz)
    return race.fault != family.fault and race.shaft_hz == family.shaft_hz and not same_line


def _finer_combs(
    spectra: EnvelopeSpectra,
    families: Sequence[Family],
    first: Float64,
    wanted: NDArray[np.bool_],
    speeds_hz: Sequence[float],
) -> Float64:
    """The lines that would cut each one's spacing into equal parts, over its own.

    A knock once a turn, a cage or an inverter makes such a comb, and some lines of it fit anything.
    """
    hz, rows_by_parts = spectra.resolution_hz, defaultdict(list)
    middle_hz = (np.sort(first, axis=1)[:, first.shape[1] // 2] * hz).tolist()
    for row in np.flatnonzero(wanted).tolist():
        for count in _parts(families[row], middle_hz[row], speeds_hz):
            if count > 1 and middle_hz[row] / count > RESOLVED_BINS * hz:
                rows_by_parts[count].append(row)
    ratio = np.zeros(first.shape)
    for count, rows in rows_by_parts.items():
        depths = spectra.raw(_cuts(count) * first.take(rows, axis=0))
        own, others = depths[:, :3].sum(axis=(0, 1)) / 3 + _FAINTEST, depths[:, 3:]
        others.sort(axis=1)
        between = others[:, others.shape[1] // 2]
        ratio[rows] = np.maximum(ratio.take(rows, axis=0), (between[0] + between[1]) / own)
    return np.minimum(ratio, 1.5)


@lru_cache(maxsize=64)
def _cuts(parts: int) -> Float64:
    """A comb's first three orders, and then those that cut their spacing into so many parts."""
    between = [step / parts for step in range(1, 3 * parts) if step % parts]
    return np.array([1, 2, 3, *between])[:, np.newaxis, np.newaxis]


def _parts(family: Family, line_hz: float, speeds_hz: Sequence[float]) -> set[int]:
    """Halves, thirds, and the count of any shaft's or its cage's turns that it may be."""
    parts = {2, 3}
    for source_hz in filter(None, (*speeds_hz, family.cage_hz)):
        count = round(line_hz / source_hz)
        doubt = family.doubt + family.order_doubt * (source_hz == family.cage_hz)
        if abs(count * source_hz / line_hz - 1) < SLIP + MOTOR_SLIP / 3 + doubt:
            parts.add(count)
    return parts


def _on_order(scene: Scene, line_hz: Float64, speeds_hz: Sequence[float]) -> Float64:
    """From 0 to 1: how surely it is a shaft's order, or once or twice an inverter's frequency."""
    width_hz = np.sqrt(
        (0.15 * scene.transform.resolution_hz) ** 2 + (scene.speed.doubt * line_hz) ** 2
    )
    speeds = np.array(speeds_hz)[:, np.newaxis, np.newaxis]
    miss_hz = np.abs(line_hz - np.maximum(np.rint(line_hz / speeds), 1) * speeds).min(axis=0)
    sure = np.minimum(SURE_SPEED * line_hz / width_hz, 1)
    order = line_hz / max(speeds_hz)
    slip = order / np.rint(order).clip(1, 2) - 1
    of_inverter = (slip > -SURE_SPEED) & (slip < MOTOR_SLIP)
    return np.asarray(np.maximum(sure * np.exp(-0.5 * (miss_hz / width_hz) ** 2), of_inverter))


def _column(values: Sequence[float]) -> Float64:
    """One value for each family, to go with all its bands."""
    return np.array(values, np.float64)[:, np.newaxis]
