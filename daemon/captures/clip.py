"""One unbroken run of windows, and how it is written."""

import zipfile
from dataclasses import dataclass, field
from typing import IO, Literal

import numpy as np
from numpy.lib import format as npy

from rigwatch.daemon.captures import description
from rigwatch.daemon.channels.setup import Setup
from rigwatch.drivers.files.formats.npy import CAPTURE_FORMAT
from rigwatch.dsp.arrays import Float32
from rigwatch.models.measure.window import ShaftAngle, Window

Reason = Literal["alarm", "schedule", "baseline", "daily", "run_up"]
LABEL_MEMBER = "capture.json"


@dataclass(slots=True)
class Clip:
    """`time_s` and `speed_rpm` are those of the window that began it. A baseline has a `duty`."""

    setup: Setup
    reason: Reason
    time_s: float
    until_s: float
    speed_rpm: float | None
    windows: list[Window] = field(default_factory=list)
    event_ids: list[str] = field(default_factory=list)
    duty: str | None = None
    test: str | None = None
    # The rank of the worst alarm of the machine itself that it shows. A sensor's gives 0.
    alarm_rank: int = 0

    @property
    def size_bytes(self) -> int:
        return sum(map(stored_bytes, self.windows))

    def write(self, stream: IO[bytes], label: bytes) -> None:
        """Row by row, so that the samples are never held twice."""
        first = self.windows[0]
        names = [sensor.name for sensor in first.sensors]
        units = ["g" if sensor.calibrated else "" for sensor in first.sensors]
        angles = [(window, window.angle) for window in self.windows if window.angle]
        tachometer = None
        if len(angles) == len(self.windows):
            tachometer = "tachometer"
            while tachometer in names:
                tachometer += "_"
            names, units = [*names, tachometer], [*units, "rpm"]
        small = {
            "rigwatch_format": CAPTURE_FORMAT,
            "rate_hz": first.rate_hz,
            "names": names,
            "units": units,
            "start_s": first.start_s,
            "speed_rpm": self.speed_rpm or 0.0,
        }
        shape = (len(names), sum(window.samples_g.shape[1] for window in self.windows))
        with zipfile.ZipFile(stream, "w") as archive:
            archive.writestr(LABEL_MEMBER, label)
            machine = description.describe(self.setup, first.sensors, self.speed_rpm, tachometer)
            archive.writestr(description.MEMBER, machine)
            for name, value in small.items():
                with archive.open(f"{name}.npy", "w") as member:
                    npy.write_array(member, np.array(value))
            with archive.open("samples.npy", "w", force_zip64=True) as member:
                header = {"descr": "<f4", "fortran_order": False, "shape": shape}
                npy.write_array_header_1_0(member, header)
                for row in range(len(first.sensors)):
                    for window in self.windows:
                        member.write(window.samples_g[row].astype("<f4").tobytes())
                for window, angle in angles if tachometer else ():
                    member.write(_speed_rpm(window, angle).tobytes())


def stored_bytes(window: Window) -> int:
    sensors, count = window.samples_g.shape
    return int(4 * count * (sensors + (window.angle is not None)))


def _speed_rpm(window: Window, angle: ShaftAngle) -> Float32:
    time_s = np.arange(window.samples_g.shape[1] + 1) / window.rate_hz
    turns = np.interp(time_s, angle.time_s, angle.turns)
    return (60 * window.rate_hz * np.diff(turns)).astype("<f4")
