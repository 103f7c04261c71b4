"""The alarms that are about the whole daemon's data. Every machine carries them."""

import math
import time
from collections.abc import Callable

from rigwatch.daemon.live.lane_health import daemon_condition
from rigwatch.daemon.store.outbox import DAMAGED, DROPPED, REFUSED, Store
from rigwatch.models.alarms.tracks import Condition

# A loss that goes on is one alarm, which can be acknowledged, and not a new one at each step.
_CALM_S = 600.0
_LOSSES = {
    "store_damaged": (
        DAMAGED,
        "The store was damaged or deleted. What was left is in {folder}, as damaged-*.sqlite.",
        "Check the disk. Baselines, hours and history were kept where they could still be read.",
    ),
    "data_dropped": (
        DROPPED,
        "{count} records in all were dropped before a sink had taken them.",
        "Bring the sink back, or have the store given more room.",
    ),
    "data_refused": (
        REFUSED,
        "{count} points in all were refused by the database.",
        "The latest are in {folder}, in refused-*.txt, with the reasons.",
    ),
}


class StoreHealth:
    """What has been told is kept in the store, so that a crash hides no loss."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._told_at_s: dict[str, float] = {}

    def conditions(self, stands_everywhere: Callable[[str], bool]) -> list[Condition]:
        """May wait for the store."""
        store, found = self._store, []
        if store.problem:
            message = f"The store cannot be written: {store.problem}."
            advice = f"Free some disk under {store.folder}. Storing then resumes by itself."
            found.append(daemon_condition("store_failing", "store", message, advice))
        for kind, (counter, *texts) in _LOSSES.items():
            count, now_s = store.count(counter), time.monotonic()
            untold = count - store.count(f"{counter}_told")
            if untold or now_s - self._told_at_s.get(kind, -math.inf) < _CALM_S:
                message, advice = (text.format(count=count, folder=store.folder) for text in texts)
                found.append(daemon_condition(kind, "store", message, advice))
            if untold and stands_everywhere(kind):
                store.add(f"{counter}_told", untold)
                if counter != DAMAGED:
                    self._told_at_s[kind] = now_s
        return found
