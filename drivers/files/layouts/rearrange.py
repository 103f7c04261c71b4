"""From a table as it was written to a column for each sensor and a row for each sample."""

from collections.abc import Iterator
from dataclasses import replace

from rigwatch.drivers.files.formats.recording import Recording
from rigwatch.drivers.files.layouts.folded import unfolded
from rigwatch.drivers.files.layouts.newest_first import oldest_first
from rigwatch.drivers.files.layouts.packets import packet_groups, unpacked
from rigwatch.drivers.files.layouts.spectra import spectrum_places, without_spectrum
from rigwatch.drivers.files.layouts.stacked import (
    series_key,
    unnamed_series_doubts,
    unstacked,
    with_row_units,
)


def rearranged(recordings: Iterator[Recording], *, guess: bool) -> Iterator[Recording]:
    """With `guess`, also where only the values show the layout. A record's first piece decides."""
    spectrum: set[int] = set()
    groups: list[list[int]] = []
    for count, recording in enumerate(recordings):
        if recording.by_channel:
            yield recording
            continue
        opens = not count or recording.apart
        spectrum = spectrum_places(recording.columns) if opens else spectrum
        recording = without_spectrum(recording, spectrum)
        whole = not count and recording.done >= 1
        recording = oldest_first(recording, whole=whole)
        if guess and series_key(recording.columns) is None:
            doubts = recording.doubts + unnamed_series_doubts(recording.columns)
            recording = replace(recording, doubts=doubts)
        if not whole:
            parts = [_of_a_long_file(recording, opens=opens)]
        else:
            parts = [unfolded(part) for part in unstacked(recording)]
        del recording
        while parts:
            groups = packet_groups(parts[0].columns) if opens and guess else groups
            yield unpacked(parts.pop(0), groups)


def _of_a_long_file(piece: Recording, *, opens: bool) -> Recording:
    """Stacked or folded series would have to be in memory all at once."""
    doubts = list(piece.doubts)
    plain = replace(piece, columns=with_row_units(piece.columns))
    if series_key(piece.columns) is not None or (opens and unfolded(plain) is not plain):
        doubts.append(
            "the table seems to hold stacked or folded series, and is too long to rearrange. "
            "Save a column for each sensor"
        )
    return replace(plain, doubts=doubts)
