"""What `rigwatch.api` offers. Programs that import it from here go on working."""

from rigwatch.daemon.api.analysis import Replay, analyze, replay
from rigwatch.daemon.api.bearings import BearingFrequencies, bearing
from rigwatch.daemon.api.columns import Columns, history
from rigwatch.daemon.api.recordings import Recording, read, read_all
from rigwatch.daemon.api.signals import (
    bicoherence,
    cepstrum,
    envelope_spectrum,
    impulsive_band_hz,
    psd,
)
from rigwatch.daemon.api.spectra import Spectrum, spectrum
from rigwatch.drivers.errors import InputError
from rigwatch.models.report.records import Report

__all__ = [
    "BearingFrequencies",
    "Columns",
    "InputError",
    "Recording",
    "Replay",
    "Report",
    "Spectrum",
    "analyze",
    "bearing",
    "bicoherence",
    "cepstrum",
    "envelope_spectrum",
    "history",
    "impulsive_band_hz",
    "psd",
    "read",
    "read_all",
    "replay",
    "spectrum",
]
