"""How often a source's snapshots come, which says how long it may be silent."""

from dataclasses import dataclass

# Enough for a device that sends a few snapshots together and then rests.
_KEPT_WAITS = 32
# With this many waits the rhythm is known, and with this many the longest may be an outage.
_FEWEST_WAITS, _MANY_WAITS = 3, 8
# A source is lost, and a gap in its data is unusual, after this many of its usual waits.
MISSED = 3
# A sender may be silent for a minute at least, and for an hour until its rhythm is known.
LEAST_SILENCE_S, _LEARNING_SILENCE_S = 60.0, 3600.0
# Until its second message, it is taken to report once a day at least.
_UNKNOWN_SILENCE_S = 25 * 3600.0


@dataclass(frozen=True, slots=True)
class Cadence:
    """The last snapshot came at `heard_s` by the computer's clock, and is dated `start_s`."""

    heard_s: float
    start_s: float
    waits_s: tuple[float, ...] = ()

    def after(self, heard_s: float, start_s: float) -> "Cadence":
        """A backlog comes faster than it was recorded, so only its dates tell anything."""
        wait_s, gap_s, waits_s = heard_s - self.heard_s, start_s - self.start_s, self.waits_s
        if gap_s > 0 and (2 * wait_s >= gap_s or not self.known):
            wait_s = wait_s if 2 * wait_s >= gap_s else gap_s
            waits_s = (*waits_s, round(wait_s, 1))[-_KEPT_WAITS:]
        return Cadence(heard_s, start_s, waits_s)

    @property
    def known(self) -> bool:
        return len(self.waits_s) >= _FEWEST_WAITS

    @property
    def usual_s(self) -> float | None:
        """The longest wait of late, but for one outage."""
        if not self.waits_s:
            return None
        return sorted(self.waits_s)[-2 if len(self.waits_s) >= _MANY_WAITS else -1]


def allowed_silence_s(cadence: Cadence | None) -> float:
    """Of a device that sends messages."""
    if cadence is None or cadence.usual_s is None:
        return _UNKNOWN_SILENCE_S
    return max(LEAST_SILENCE_S if cadence.known else _LEARNING_SILENCE_S, MISSED * cadence.usual_s)


def usual_pace(cadence: Cadence | None) -> str | None:
    """In words, once it is known."""
    if not (cadence and cadence.known and (seconds := cadence.usual_s)):
        return None
    for unit, unit_s in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * unit_s:
            return f"it usually reports every {round(seconds / unit_s)} {unit}"
    return f"it usually reports every {seconds:.2g} s"
