"""What each channel reads now, so that a wrong scale or a loose lead shows at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rigwatch.daemon.channels.column_uses import in_a_line
from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.channels.wiring import Wiring
from rigwatch.daemon.commands.display import number
from rigwatch.daemon.offline.analysis import analyze_window
from rigwatch.drivers.block import Block
from rigwatch.models.measure.sensor_health import PROBLEMS
from rigwatch.models.measure.values import SlowValue
from rigwatch.models.measure.window import Window


@dataclass(frozen=True, slots=True)
class Readings:
    """`troubles` are the sensors' health, where that is not ok or could not be judged."""

    lines: list[str]
    troubles: set[str]


def readings(feed: Feed, sample: Block) -> Readings:
    wiring, lines = feed.wire(sample.channels), [in_a_line(feed.columns(sample))]
    if (count := sample.samples.shape[1]) < wiring.fewest_samples:
        return Readings([*lines, f"{count} samples are too few for a reading"], {"unknown"})
    window = feed.whole(sample)
    channels = analyze_window(feed.machine, window).report.channels
    for sensor, row, channel in zip(window.sensors, window.samples_g, channels, strict=True):
        if channel.sensor in PROBLEMS:
            lines.append(f"{sensor.name}: {'. '.join(PROBLEMS[channel.sensor])}")
        else:
            unit = "g RMS" if sensor.calibrated else "RMS, uncalibrated"
            lines.append(f"{sensor.name}: {number(float(row.std(dtype=np.float64)))} {unit}")
    troubles = {channel.sensor for channel in channels} - {"ok"}
    troubles |= {"unknown" for value in window.values.values() if value.number is None}
    return Readings([*lines, *_other_quantities(wiring, window)], troubles)


def _other_quantities(wiring: Wiring, window: Window) -> Iterator[str]:
    for wire in wiring.wires:
        if wire.is_tachometer and window.angle:
            rpm = 60 * np.ptp(window.angle.turns) / np.ptp(window.angle.time_s)
            yield f"{wire.name}: {rpm:.0f} rpm"
        elif wire.is_tachometer:
            yield f"{wire.name}: no speed can be read from it"
    for name, value in window.values.items():
        yield f"{name}: {_value_words(value)}"


def _value_words(value: SlowValue) -> str:
    if value.number is None:
        return value.reason
    words = f"{number(value.number)} {value.unit or 'in no stated unit'}"
    if value.role is None:
        return words
    owner = f"bearing {value.role.bearing}" if value.role.bearing else "the machine"
    return f"{owner}'s {value.role.kind}, {words}"
