"""A Modbus transmitter through `check` and the daemon."""

import json

from benchmarks.faults.bench import SMALL_SOURCE, Daemon, small_machine
from rigwatch.daemon.store.history import reports_between, stored
from tests.modbus_peer import over_rtu, over_tcp
from tests.servers import free_port
from tests.support import rigwatch

FAN = """
[machine.fan]
iso = "class-2"
baseline_windows = 3
[machine.fan.value]
radial = { address = 5201, type = "uint16", scale = 0.001, unit = "mm/s", role = "velocity" }
heat = { address = 5203, type = "int16", scale = 0.01, unit = "°C", low.alarm = -20 }
"""


def source(transmitter, **keys):
    keys = {"kind": "modbus", "every_s": 0.5, "timeout_s": 0.5} | transmitter.keys | keys
    return "[source.line]\n" + "".join(f"{k} = {json.dumps(value)}\n" for k, value in keys.items())


def test_check_prints_each_register_or_why_it_cannot_be_read(tmp_path):
    with over_rtu() as transmitter:
        transmitter.put(5201, 1500, 0, 0xFF38)
        wrong = 'torque = { address = 45203, type = "int16" }'
        (config := tmp_path / "fan.toml").write_text(
            f"{source(transmitter)}{FAN}{wrong}\n[modbus]\nlisten = '127.0.0.1:{free_port()}'"
        )
        said = rigwatch("check", config, status=1).stdout
    assert "radial at 5201 of line: ok: 1.5 mm/s, ISO zone B" in said
    assert "heat at 5203 of line: ok: -2 °C" in said
    assert "FAILED: unit 1 at" in said
    assert "no fault can be named" in said


def test_a_transmitter_alarms_and_a_mute_one_is_never_zero(tmp_path):
    """`rig` has a waveform too, and takes its speed from the same device."""
    rig = (
        small_machine()
        + 'iso = "class-2"\nvalue.rpm = { address = 5210, type = "uint16", role = "speed" }\n'
        + FAN.partition("[machine.fan.value]\n")[2].replace("radial", "value.case").split("heat")[0]
    )

    def latest(name="fan"):
        return stored(daemon.state_dir, name)[1]

    def everywhere(kind, *changes):
        return all(daemon.changes(kind, name) == list(changes) for name in ("fan", "rig"))

    with over_tcp() as transmitter:
        transmitter.put(5201, 1500, 0, 6500)
        transmitter.put(5210, 2398)
        tables = SMALL_SOURCE + rig + FAN
        with Daemon(tmp_path, source(transmitter, silent_after_s=4) + tables) as daemon:
            daemon.until(lambda: len(daemon.reports("fan")) > 3)
            assert daemon.reports("rig")[-1].speed_from == "reported"
            daemon.reload(source(transmitter, silent_after_s=4, every_s=0.4) + tables)
            transmitter.put(5201, 9500)
            daemon.until(lambda: everywhere("iso_zone", "raised"))
            assert latest("rig").values["case"].iso_zone == "D"

            transmitter.mute()
            daemon.until(lambda: daemon.changes("no_data", "fan") and daemon.changes("value_stale"))
            assert daemon.changes("value_stale", "fan") == []
            assert {alarm.id for alarm in latest().alarms} >= {"iso_zone-radial", "no_data-fan"}
            assert "does not answer" in str(latest().alarms)
    rows = [
        *reports_between(daemon.state_dir, "fan"),
        *reports_between(daemon.state_dir, "fan", between=True),
    ]
    numbers = {value.value for row in rows for value in row.report.values.values()}
    assert numbers - {None} == {1.5, 9.5, 65}
