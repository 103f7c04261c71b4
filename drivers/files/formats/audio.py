"""WAV and FLAC. Integer samples read as floats in ±1, unless the file holds a calibration."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.digiducer import Calibration, calibration_in
from rigwatch.drivers.files.formats.pieces import piece_edges
from rigwatch.drivers.files.formats.recording import Column, Hints, Recording, check_size
from rigwatch.drivers.files.formats.riff import Chunks, MendedFile, chunks_of
from rigwatch.dsp.arrays import Float32


def read(path: Path, hints: Hints) -> Iterator[Recording]:
    if hints.peek:
        yield Recording([])
        return
    chunks = chunks_of(path)
    try:
        with MendedFile(path, chunks.mends) as stream, soundfile.SoundFile(stream) as sound:
            check_size(sound.channels, 0)
            calibration, notes = _calibration(chunks, sound.channels, hints)
            for start, stop in pairwise(piece_edges(sound.frames, sound.channels)):
                samples = _whole_frames(sound, stop - start)
                if cut := len(samples) < stop - start:
                    held_s = (start + len(samples)) / sound.samplerate
                    notes = [*notes, f"the file is cut short or damaged after {held_s:.4g} s"]
                yield Recording(
                    _columns(sound, samples, calibration),
                    notes=chunks.notes + notes,
                    done=1.0 if cut else stop / max(sound.frames, 1),
                )
                if cut:
                    return
    except soundfile.LibsndfileError as error:
        raise InputError(f"not a whole WAV or FLAC file ({error.error_string})") from None


def _whole_frames(sound: soundfile.SoundFile, count: int) -> Float32:
    """As many as can be decoded. A FLAC file fails only on reaching its damage."""
    samples = np.full((count, sound.channels), np.nan, np.float32)
    try:
        return samples[: len(sound.read(out=samples))]
    except soundfile.LibsndfileError:
        if not (decoded := np.count_nonzero(np.isfinite(samples[:, -1]))) and not sound.tell():
            raise
        return samples[:decoded]


def _calibration(
    chunks: Chunks, channels: int, hints: Hints
) -> tuple[Calibration | None, list[str]]:
    if chunks.calibration is None:
        return None, []
    calibration = calibration_in(chunks.calibration)
    if calibration is None or channels > len(calibration.full_scales):
        return None, ["the file holds a calibration in an unknown form, which is not used"]
    if hints.scaled:
        return None, ["the file's own calibration is not used, since a scale is given"]
    return calibration, []


def _columns(
    sound: soundfile.SoundFile, samples: Float32, calibration: Calibration | None
) -> list[Column]:
    rate_hz = float(sound.samplerate)
    if calibration:
        return [
            Column("", row * np.float32(full), calibration.unit, rate_hz, full, calibration=full)
            for row, full in zip(samples.T, calibration.full_scales, strict=False)
        ]
    full_scale = None if sound.subtype in ("FLOAT", "DOUBLE") else 1.0
    return [Column("", row, None, rate_hz, full_scale) for row in samples.T]
