"""Which of a machine's sensors and bearings a new config has only renamed."""

from collections.abc import Callable, Collection, Mapping

from rigwatch.daemon.channels.setup import Setup, sensor_digest
from rigwatch.models.monitor.learned import rekeyed
from rigwatch.models.monitor.renaming import Renames
from rigwatch.models.monitor.state import MachineState


def find_renames(setup: Setup, state: MachineState, former_machine: str | None) -> Renames:
    sensors = _renamed_sensors(setup, state)
    return Renames(sensors, _renamed_bearings(setup, state, sensors), former_machine)


def renamed_digests(setup: Setup, state: MachineState, renames: Renames) -> dict[str, str]:
    """The state's digests as they would be, had the new names always been in use."""
    keys = {f"sensor.{old}": f"sensor.{new}" for old, new in renames.sensors.items()}
    keys |= {f"source.{old}": f"source.{new}" for old, new in renames.sensors.items()}
    keys |= {f"bearing.{old}": f"bearing.{new}" for old, new in renames.bearings.items()}
    digests = rekeyed(state.setup, keys)
    old_names = {new: old for old, new in renames.sensors.items()}
    for name in setup.table.sensor:
        if _described_alike(setup, state, old_names.get(name, name), name):
            bearing = state.sensors[old_names.get(name, name)]
            if renames.bearings.get(bearing or "", bearing) == setup.table.sensor[name].bearing:
                digests[f"sensor.{name}"] = setup.digests[f"sensor.{name}"]
    return digests


def pair_up(
    gone: Collection[str],
    new: Collection[str],
    told: Mapping[str, str | None],
    same: Callable[[str, str], bool],
) -> dict[str, str]:
    """Old names to new ones: as `told` by `renamed_from`, or where just one pair is the `same`."""
    names = {old: name for name, old in told.items() if old is not None and old in gone}
    pairs = [
        (old, name)
        for old in gone
        for name in new
        if old not in names and name not in names.values() and same(old, name)
    ]
    return names | {
        old: name
        for old, name in pairs
        if sum(old == other or name == its for other, its in pairs) == 1
    }


def _renamed_sensors(setup: Setup, state: MachineState) -> dict[str, str]:
    tables = setup.table.sensor

    def same(old: str, name: str) -> bool:
        """A state from before channels were kept has only its digests to go by."""
        if old in state.layout.channels or f"sensor.{old}" not in state.setup:
            return state.layout.channels.get(old, old) == setup.layout.channels[name]
        return tables[name].channel is not None and _described_alike(setup, state, old, name)

    return pair_up(
        [name for name in state.sensors if name not in tables],
        [
            name
            for name in tables
            if name not in state.sensors and f"sensor.{name}" not in state.setup
        ],
        {name: table.renamed_from for name, table in tables.items()},
        same,
    )


def _renamed_bearings(
    setup: Setup, state: MachineState, sensors: Mapping[str, str]
) -> dict[str, str]:
    table, places = setup.table, rekeyed(state.sensors, sensors)
    described = [key.removeprefix("bearing.") for key in state.setup if key.startswith("bearing.")]

    def same(old: str, name: str) -> bool:
        """The same type, heard by the same sensors. A lone bearing is heard by them all."""
        now_on = {
            table.sensor[s].bearing for s, on in places.items() if on == old and s in table.sensor
        }
        heard = now_on == {name} or len(described) == len(table.bearing) == 1
        return heard and state.setup.get(f"bearing.{old}") == setup.digests[f"bearing.{name}"]

    return pair_up(
        [name for name in {*described, *state.life.bearings} if name not in table.bearing],
        [name for name in table.bearing if name not in described],
        {name: bearing.renamed_from for name, bearing in table.bearing.items()},
        same,
    )


def _described_alike(setup: Setup, state: MachineState, old: str, name: str) -> bool:
    """Whether a sensor's table is as it was, but for its own name and its bearing's."""
    if old not in state.sensors:
        return False
    table, channel = setup.table.sensor[name], setup.table.sensor[name].channel or name
    # A channel that has the sensor's name may or may not be written out.
    spellings = {table.channel, channel, None if channel == old else channel}
    return state.setup.get(f"sensor.{old}") in {
        sensor_digest(table.model_copy(update={"channel": each, "bearing": state.sensors[old]}))
        for each in spellings
    }
