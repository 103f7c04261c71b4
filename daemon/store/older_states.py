"""A machine's state of format 1 or 2, as JSON, in the shape of today's."""

import json
from dataclasses import replace
from typing import Any

from rigwatch.daemon.records import codec
from rigwatch.models.baseline.duties import running_level
from rigwatch.models.measure.speed import PROVEN_WINDOWS
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.alarms import rank

Json = dict[str, Any]


def upgraded(old: Json) -> MachineState:
    state = codec.STATE.validate_json(json.dumps(_state(old)))
    operation = replace(state.operation, running=running_level(state.baselines))
    return replace(state, operation=operation)


def _state(old: Json) -> Json:
    life, change, time_s = old.get("life", {}), old.get("change", {}), old.get("time_s")
    until_s = life.get("running_until_s")
    end_s = max(until_s or time_s or 0, time_s or 0)
    return old | {
        "timeline": None
        if time_s is None
        else {"start_s": time_s, "end_s": end_s, "counted_s": end_s},
        "operation": _operation(old.get("speed", {}), change, end_s),
        "baselines": [_duty(duty) for duty in old.get("baselines", ())],
        "change": change | {"episode": _episode(change)},
        "life": life | {"unseen_s": None if until_s is None else end_s - until_s},
        "former_levels": {
            name: references
            for name, bearing in life.get("bearings", {}).items()
            if (references := bearing.get("gauge", {}).get("references"))
        },
        "alarms": {key: _track(track) for key, track in old.get("alarms", {}).items()},
    }


def _operation(speed: Json, change: Json, now_s: float) -> Json:
    rested_s, warm_s = change.get("rested_s"), change.get("warm_s")
    return {
        "speed": speed,
        "sure_windows": PROVEN_WINDOWS if speed.get("shaft_hz") else 0,
        "rested_s": None if rested_s is None else max(now_s - rested_s, 0),
        # A wrong date could leave it cold for years.
        "cold_s": min(max(warm_s - now_s, 0), 86_400) if warm_s else 0,
    }


def _duty(duty: Json) -> Json:
    sensors = {name: _baseline(each) for name, each in duty.get("sensors", {}).items()}
    counts = [p["windows"] for each in sensors.values() for p in each["profiles"].values()]
    return duty | {"sensors": sensors, "windows": max(counts, default=0)}


def _baseline(baseline: Json) -> Json:
    """Its indicators were learned in the same windows as its spectrum."""
    profiles = {
        key: profile | {"learned": bool(profile.get("ceiling_db"))}
        for key, profile in baseline.get("profiles", {}).items()
    }
    damaged = profiles.get("standard", {}).get("damaged")
    indicators = sorted({*baseline.get("normal", ()), *baseline.get("learning", ())})
    return baseline | {"profiles": profiles, "damaged": indicators if damaged else []}


def _episode(change: Json) -> Json | None:
    """There was one for each duty in which a change had shown."""
    episodes = [each for each in (change.get("episode"), *change.get("elsewhere", ())) if each]
    places = [[each["speed_rpm"], each["load"], False] for each in episodes]
    return episodes[0] | {"places": places, "risen": episodes[0]["bands"]} if episodes else None


def _track(track: Json) -> Json:
    ranks = [rank(level) for level in track.get("above", ())]
    return track | {"sightings": {"ranks": ranks, "fresh": len(ranks)}}
