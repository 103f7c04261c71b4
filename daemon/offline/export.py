"""One sensor's waveform as a file that other programs, and `analyze`, can read."""

import io
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import soundfile

from rigwatch.drivers.extras import import_extra
from rigwatch.drivers.files.load import FileOptions
from rigwatch.models.measure.window import Window

# A WAV file has no field for a unit, and only a whole number for its rate. Its comment holds both.
_COMMENT = re.compile(r"rigwatch: rate_hz=([1-9]\d{0,8}\.\d+|0\.\d*[1-9]\d*)(?: unit=(g))?")
# UFF 58's function type for a time response, and its data types.
_TIME_RESPONSE, _TIME, _ACCELERATION = 1, 17, 12


def stated_options(path: Path, options: FileOptions) -> FileOptions:
    """With the unit and rate of a WAV file that was exported, where the user gives none."""
    found = None
    # A pipe must not be opened here: it could be read only once.
    if path.suffix.lower() == ".wav" and path.is_file():
        with (
            suppress(OSError, soundfile.LibsndfileError),
            path.open("rb") as stream,
            soundfile.SoundFile(stream) as sound,
        ):
            found = _COMMENT.fullmatch(sound.comment)
            # An editor that resamples a file keeps its comment.
            found = found if found and abs(float(found[1]) - sound.samplerate) < 1 else None
    if not found:
        return options
    stated = {"rate_hz": options.rate_hz or float(found[1]), "unit": options.unit or found[2]}
    return options.model_copy(update=stated)


def _wav(window: Window) -> bytes:
    stream, rate_hz = io.BytesIO(), max(round(window.rate_hz), 1)
    with soundfile.SoundFile(stream, "w", rate_hz, 1, "FLOAT", format="WAV") as sound:
        unit = " unit=g" * window.sensors[0].calibrated
        sound.comment = f"rigwatch: rate_hz={window.rate_hz:.9f}{unit}"
        sound.write(window.samples_g[0])
    return stream.getvalue()


def _csv(window: Window) -> bytes:
    stream, samples_g = io.BytesIO(), window.samples_g[0]
    table = np.column_stack([np.arange(samples_g.size) / window.rate_hz, samples_g])
    header = "time [s],acceleration [g]" if window.sensors[0].calibrated else "time [s],vibration"
    np.savetxt(stream, table, ("%.9f", "%.9g"), ",", header=header, comments="")
    return stream.getvalue()


def _uff(window: Window) -> bytes:
    pyuff, [sensor] = import_extra("pyuff", "uff"), window.sensors
    function = {
        "type": 58,
        "func_type": _TIME_RESPONSE,
        "id1": "Sensor " + re.sub(r"[^\w .]", "_", sensor.name, flags=re.ASCII)[:70],
        "id3": f"{datetime.fromtimestamp(window.start_s, UTC):%d-%b-%y %H:%M:%S}",
        **{"rsp_node": 1, "rsp_dir": 0, "ref_node": 0, "ref_dir": 0},
        "abscissa_spacing": 1,
        "abscissa_spec_data_type": _TIME,
        "abscissa_axis_lab": "Time",
        "abscissa_axis_units_lab": "s",
        "ordinate_spec_data_type": _ACCELERATION * sensor.calibrated,
        "ordinate_axis_lab": "Acceleration" if sensor.calibrated else "Vibration",
        "ordinate_axis_units_lab": "g" if sensor.calibrated else "NONE",
        "orddenom_spec_data_type": 0,
        "x": np.arange(window.samples_g.shape[1]) / window.rate_hz,
        "data": window.samples_g[0].astype(np.float64),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "waveform.uff"
        pyuff.UFF(str(path)).write_sets(function, mode="overwrite")
        return path.read_bytes()


# By the file's suffix. Each takes a window of one sensor.
WRITERS: dict[str, Callable[[Window], bytes]] = {"wav": _wav, "csv": _csv, "uff": _uff}
