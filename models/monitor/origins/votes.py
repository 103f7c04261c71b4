"""Which origin's windows confirm and clear each alarm.

It is the one that shows the alarm's cause the most. So a quiet sensor ends no alarm of a loud one,
and one knock that several sensors hear confirms nothing.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from rigwatch.models.alarms.tracks import Condition, Track
from rigwatch.models.measure.origin import Origin
from rigwatch.models.monitor.origins.memory import Memory, Origins
from rigwatch.models.report.alarms import rank

_QUIET = (0, 0)
# Of a machine that runs half of the time, two sensors disagree so often once in ten million.
_LONE_STOPS = 12


@dataclass(frozen=True, slots=True)
class Vote:
    """The conditions that count in this window, and whether an alarm with none is quiet."""

    origins: Origins
    conditions: Sequence[Condition]
    judged: Callable[[Track], bool]


def vote(
    origins: Origins,
    origin: Origin | None,
    tracks: Mapping[str, Track],
    conditions: Sequence[Condition],
    checked: Callable[[Track], bool],
) -> Vote:
    """`checked` says whether this window could have shown that alarm's cause."""
    if origin is None:
        return Vote(origins, conditions, checked)
    memory = origins.of(origin.name)
    conditions = [*conditions, *_deaf_sensors(memory)]
    said = {key: _QUIET for key, track in tracks.items() if checked(track)}
    said |= {
        each.id: (rank(each.level), max(rank(each.level), rank(each.holds)))
        for each in conditions
        if each.level or each.holds
    }
    own = [
        key
        for key, levels in said.items()
        if _has_the_vote(origins, origin, key, levels, tracks.get(key))
    ]
    voters = {key: name for key, name in origins.voters.items() if key in tracks}
    levels = {key: each for key, each in memory.levels.items() if key in tracks} | said
    memory = replace(memory, levels={key: each for key, each in levels.items() if each != _QUIET})
    voters |= dict.fromkeys(own, origin.name)
    return Vote(
        replace(origins.with_memory(origin.name, memory), voters=voters),
        [each for each in conditions if each.id in own],
        lambda track: track.id in own,
    )


def _has_the_vote(
    origins: Origins, origin: Origin, key: str, levels: tuple[int, int], track: Track | None
) -> bool:
    """An origin that has not reported since this one last did cannot hold a new alarm back."""
    others = {name: origins.of(name) for name in origin.others}
    raises = levels[0] > rank(track.standing.level if track and track.standing else None)
    if raises:
        last_turn = origins.of(origin.name).turn
        others = {name: each for name, each in others.items() if each.turn > last_turn}
    theirs = {name: each.levels.get(key, _QUIET) for name, each in others.items()}
    if any(each > levels for each in theirs.values()):
        return False
    if (voter := origins.voters.get(key) if track else None) in theirs:
        return levels > theirs[str(voter)]
    # An alarm from before the sensors were heard apart may be that of any of them.
    return bool(voter) or levels != _QUIET or all(each.latest for each in others.values())


def _deaf_sensors(memory: Memory) -> Iterator[Condition]:
    """By itself, a sensor that has come off looks like a machine at rest."""
    for channel in memory.channels if memory.lone_stops >= _LONE_STOPS else ():
        yield Condition(
            "sensor_flat",
            channel.name,
            "warning",
            "warning",
            f"Sensor {channel.name}: it shows a standstill while the others hear the machine run.",
            "Check that the sensor is still fixed to the machine.",
        )
