"""The commented config that `rigwatch init` writes."""

import textwrap
from dataclasses import dataclass

from rigwatch.drivers.source import Attached


@dataclass(frozen=True, slots=True)
class Starter:
    """Lines for the source's table and the sensor's. `device` stands in where none is attached.

    With no `sensor`, that table is only shown: channel 1 may turn out to be the time.
    """

    source: str
    device: str = ""
    sensor: str = ""


STARTERS = {
    "simulator": Starter("""\
# For real data: rigwatch init OTHER.toml --source folder|nidaq|serial|audio|opendaq
scenario = "healthy"             # or outer-race, inner-race, rolling-element, cage"""),
    "folder": Starter("""\
path = "recordings"              # where another program saves its files
# unit = "g"                     # these three only where the files do not say
# scale = 1.0                    # a file's value times this is in that unit
# rate_hz = 25600"""),
    "nidaq": Starter(
        """\
iepe = false                     # true powers IEPE (ICP) sensors, and may harm other kinds
rate_hz = 25600                  # the device takes the nearest rate that it has
range_v = 5
# server = "daq-pc:31763"        # where the device hangs on NI's gRPC device server""",
        'channels = ["cDAQ1Mod1/ai0:3"]',
        """\
channel = 1                      # counting from 1 over the source's channels
sensitivity = "100 mV/g"         # from the calibration sheet
# gain = 10                      # of an amplifier or coupler on the way
# range = "50 g"                 # the sensor's own, so that clipping is known""",
    ),
    "serial": Starter(
        """\
baud = 115200
format = "text"                  # lines of x,y,z or t,x,y,z; or "binary" frames
rate_hz = 400                    # samples a second; `rigwatch check` measures it
unit = "g"
# scale = 0.0039                 # for counts: a count times this is in that unit""",
        'port = "/dev/ttyACM0"',
    ),
    "audio": Starter(
        """\
channel_count = 1
# rate_hz = 48000                # without it, the device's usual rate
# unit = "g"                     # these two only where the device gives no calibration
# scale = 20.0                   # what full scale is in that unit""",
        'device = "333D01"',
    ),
    "opendaq": Starter(
        "# The rate and the units are the device's own.", 'address = "daq.nd://amplifier-1"'
    ),
}

_CHANNEL = "channel = 1                      # its name, or its number; a time column counts too"
_SENSOR = """\
[machine.rig.sensor.front_x]
{keys}
bearing = "front"
direction = "radial"             # or horizontal, vertical, axial"""
_CONFIG = """\
# After each change, run `rigwatch check` on this file. `rigwatch run` then watches the machine.

state_dir = "state"              # baselines, alarms and history; paths start at this file

[source.daq]
kind = "{kind}"
{source}

[machine.rig]
rpm = 2400                       # the shaft's speed; without it no fault can be named
iso = "class-1"                  # ISO 10816: such as class-2, group-2-rigid or pump-2-small

# A table for each bearing. `rigwatch bearing 6205 --rpm 2400` shows whether one is known.
[machine.rig.bearing.front]
designation = "1207 EKTN9"       # or, in its place, the maker's defect frequencies per turn:
# orders = {{ bpfo = 6.285, bpfi = 8.715, bsf = 2.972, ftf = 0.419 }}

# A table for each sensor. With none, every channel of vibration is a sensor.
{sensor}

# [mqtt]
# url = "mqtt://127.0.0.1:1883"

# [influxdb]
# url = "http://127.0.0.1:8086"
# database = "rigwatch"

# [web]
# listen = "127.0.0.1:8321"
"""


def starter_config(kind: str, device: Attached | None) -> str:
    starter = STARTERS[kind]
    lines = [*(device.toml_lines() if device else [starter.device]), starter.source]
    sensor = _SENSOR.format(keys=starter.sensor or _CHANNEL)
    if not starter.sensor:
        sensor = textwrap.indent(sensor, "# ")
    return _CONFIG.format(kind=kind, source="\n".join(filter(None, lines)), sensor=sensor)
