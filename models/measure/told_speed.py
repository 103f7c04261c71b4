"""What is said of a window's speed before its vibration is looked at."""

from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.window import Window


def stated_rpm(machine: Machine, window: Window) -> float | None:
    """By the config, or else by the file."""
    return machine.rpm or window.stated_rpm


def told_rpm(machine: Machine, window: Window) -> float | None:
    """By a tachometer, a controller or the config. None for a range, or if nothing is said."""
    measured_rpm = window.tachometer_rpm or window.controller_rpm
    return measured_rpm or (None if machine.rpm_range else stated_rpm(machine, window))


def slowest_rpm(machine: Machine, window: Window) -> float | None:
    """Where the speed is not told, the checks must allow for the slowest that it may be."""
    return told_rpm(machine, window) or (machine.rpm_range[0] if machine.rpm_range else None)
