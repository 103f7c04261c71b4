"""More cases, made of the real recordings. Each is fitted and scored in its own rig's fold."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import resample_poly

from benchmarks.records import all_records


def at_speed(machine, window, factor):
    """Played faster or slower, to the nearest hundredth, at the same sample rate."""
    percent = round(100 * factor)
    samples_g = window.samples_g - window.samples_g.mean(axis=1, keepdims=True)
    samples_g = resample_poly(samples_g, 100, percent, axis=1).astype(np.float32)
    return replace(machine, rpm=machine.rpm * percent / 100), replace(window, samples_g=samples_g)


def masked(window, random):
    """Under as much noise again, of its own colour."""
    samples_g = window.samples_g
    bins = np.fft.rfft(samples_g)
    level = np.sqrt(uniform_filter1d(np.abs(bins) ** 2, bins.shape[1] // 40, axis=1).clip(0) / 2)
    level[:, : bins.shape[1] // 50] = 0
    noise = level * (random.normal(size=bins.shape) + 1j * random.normal(size=bins.shape))
    return replace(
        window, samples_g=(samples_g + np.fft.irfft(noise, samples_g.shape[1])).astype("f4")
    )


def hosts(record):
    """The sound records of other rigs that turn at much the same speed."""
    return [
        other
        for other in all_records()
        if other.sound_bearings
        and other.rig != record.rig
        and 0.6 < other.machine.rpm / record.machine.rpm < 1.7
    ]


def mixed(machine, window, host, share):
    """On the sound record `host`, brought to its speed and rate, at a `share` of the host's RMS."""
    own = host.window()
    up = round(100 * window.rate_hz / own.rate_hz * host.machine.rpm / machine.rpm)
    host_g = resample_poly(own.samples_g[0] - own.samples_g[0].mean(), up, 100)
    count = min(host_g.size, window.samples_g.shape[1])
    fault_g = window.samples_g[:, :count]
    host_g = host_g[:count] * fault_g.std(axis=1, keepdims=True) / (share * host_g.std())
    return replace(window, samples_g=(fault_g + host_g).astype(np.float32))
