"""Every kind of source. A new driver is one file and one line here."""

from rigwatch.drivers.devices.audio import AudioSource
from rigwatch.drivers.devices.modbus import ModbusSource
from rigwatch.drivers.devices.mqtt.source import MqttSource
from rigwatch.drivers.devices.nidaq import NidaqSource
from rigwatch.drivers.devices.opendaq import OpendaqSource
from rigwatch.drivers.devices.serial.source import SerialSource
from rigwatch.drivers.files.folder import FolderSource
from rigwatch.drivers.simulator.source import SimulatorSource
from rigwatch.drivers.source import SourceTable

SOURCES: dict[str, type[SourceTable]] = {
    "folder": FolderSource,
    "simulator": SimulatorSource,
    "nidaq": NidaqSource,
    "opendaq": OpendaqSource,
    "serial": SerialSource,
    "audio": AudioSource,
    "mqtt": MqttSource,
    "modbus": ModbusSource,
}
