"""The step with faults, in a module that a worker process can import."""

import os
import threading
import time
from dataclasses import replace

from rigwatch.models.monitor.step import step


def faulty_step(faults, machine, state, window):
    def has(fault):
        return (faults / f"{fault}-{machine.name}").exists()

    if has("broken"):
        raise ZeroDivisionError("injected")
    if has("hang"):
        (faults / f"hang-{machine.name}").rename(faults / f"hanging-{os.getpid()}")
        threading.Event().wait()
    if has("slow"):
        time.sleep(5 * window.duration_s)
    if has("loud"):
        window = replace(window, samples_g=30 * window.samples_g)
    return step(machine, state, window)
