"""Lines that the electricity supply puts into spectra and envelopes."""

from collections.abc import Container

MAINS_HZ = (50.0, 60.0)
# A grid stays this close to its nominal frequency nearly all of the time.
GRID_TOLERANCE = 0.002


def mains_line(
    frequency_hz: float, doubt_hz: float, multiples: Container[int] = range(1, 7)
) -> str | None:
    """The name of the multiple that lies there, if one does."""
    allowed_hz = doubt_hz + GRID_TOLERANCE * frequency_hz
    for mains_hz in reversed(MAINS_HZ):  # of two that fit, the lower multiple
        multiple = round(frequency_hz / mains_hz)
        if multiple in multiples and abs(frequency_hz - multiple * mains_hz) <= allowed_hz:
            return f"{multiple}× {mains_hz:g} Hz mains"
    return None
