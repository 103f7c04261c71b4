"""What a PLC that reads the Modbus registers, and a planner who reads the life, may rely on."""

import math
import struct

from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.modbus.registers import Moment, read_words
from rigwatch.daemon.modbus.slots import assign_slots


def registers_tell_what_the_report_does(history, moments):
    known, addresses = {}, {}
    for at, moment in enumerate(moments):
        report = moment.outcome.report
        names = [channel.name for channel in report.channels]
        slots = known["rig"] = assign_slots(known, "rig", MachineTable(), names, ())
        words = read_words(slots, Moment(1, report, 0.0), range(200))
        if moment.standing == "trip" and words[2] != 3 and not _shelved(report):
            yield at, f"the page shows a trip, and the level's register {words[2]}"
        for channel in report.channels:
            # A sensor is read where it was first found, as a PLC's program would.
            address = addresses.setdefault(channel.name, 100 + 10 * len(addresses))
            [read] = struct.unpack(">f", struct.pack(">2H", *words[address : address + 2]))
            true = channel.velocity_rms_mm_s
            if not (math.isnan(read) if true is None else math.isclose(read, true, rel_tol=1e-6)):
                yield at, f"{channel.name} has {true} mm/s, and its register {read}"


def a_life_is_an_interval(history, moments):
    for at, moment in enumerate(moments):
        for bearing, life in moment.outcome.report.life.items():
            if not 0 <= life.p10_h <= life.p50_h <= life.p90_h < math.inf:
                yield at, f"{bearing} has {life}"


def _shelved(report):
    return any(alarm.state == "shelved" for alarm in report.alarms)


PLC_PROMISES = (registers_tell_what_the_report_does, a_life_is_an_interval)
