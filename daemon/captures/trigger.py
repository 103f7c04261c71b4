"""Which of one machine's windows are kept."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

from rigwatch.daemon.captures.clip import Clip, Reason, stored_bytes
from rigwatch.daemon.captures.references import References, duty_name
from rigwatch.daemon.channels.setup import Setup
from rigwatch.daemon.channels.speed_range import speeds_rpm, widest
from rigwatch.daemon.config.captures import CapturesTable
from rigwatch.models.alarms.kinds import STOP_KIND, of_sensor
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import Outcome
from rigwatch.models.report.alarms import Event, rank

# A live stream's times are steered towards the computer's clock, by less than this share.
_STEERING = 0.3
# Unix time in a float is good to this.
_TIME_ERROR_S = 1e-6
# A speed that moves by this much within a window is in a ramp, which ends after this long a rest.
_RAMP_RATIO, _RAMP_REST_S = 1.015, 3.0
# A smaller change is a drive at its work, and no run-up.
_RUN_UP_RATIO = 1.5


class Trigger:
    """Holds the last few windows, and the clips that are still running."""

    def __init__(self) -> None:
        self.clips: dict[Reason, Clip] = {}
        self._recent: deque[Window] = deque()
        self._setup: Setup | None = None
        self._speed_rpm: float | None = None
        self._period: float | None = None
        self._references = References()
        self._test: str | None = None

    def add(
        self,
        setup: Setup,
        window: Window,
        outcome: Outcome,
        table: CapturesTable,
        most_bytes: float,
    ) -> Iterator[Clip]:
        """Yields the clips that are finished. Only a lone window may exceed `most_bytes`."""
        if outcome.report.test != self._test:
            yield from self.cut()
            self._recent.clear()
            self._test, self._period, self._references = outcome.report.test, None, References()
        if table.references and (reason := self._references.due(setup.machine, window, outcome)):
            duty = duty_name(outcome.state.baselines[0]) if reason == "baseline" else None
            time_s, speed_rpm = window.start_s, outcome.report.speed_rpm
            yield Clip(
                setup, reason, time_s, time_s, speed_rpm, [window], duty=duty, test=self._test
            )
        yield from self._finished(self._extend(setup, window, outcome, table, most_bytes))

    def last_seen(self, outcome: Outcome) -> list[Clip]:
        """For a stop request that no window has brought: the last windows that did come."""
        stops = [event.event_id for event in outcome.events if _asks_for_stop(event)]
        if not (stops and self._setup and self._recent and outcome.report.test == self._test):
            return []
        time_s, windows = self._recent[-1].start_s, list(self._recent)
        clip = Clip(self._setup, "alarm", time_s, time_s, self._speed_rpm, windows, stops)
        return self._finished([replace(clip, alarm_rank=rank("trip"))])

    def _finished(self, clips: Iterable[Clip]) -> list[Clip]:
        return [replace(c, test=self._test) for c in clips if c.windows and _worth_keeping(c)]

    def _extend(
        self,
        setup: Setup,
        window: Window,
        outcome: Outcome,
        table: CapturesTable,
        most_bytes: float,
    ) -> Iterator[Clip]:
        if not self._follows(setup, window):
            yield from self.cut()
            self._recent.clear()
        self._setup, self._speed_rpm = setup, outcome.report.speed_rpm
        wanted = table.on_alarm or setup.machine.stops
        self._forget(window, table.before_s if wanted else 0, most_bytes / 2)
        self._begin_scheduled(setup, window, outcome, table)
        if table.run_ups:
            self._begin_run_up(setup, window, outcome)
        if table.on_alarm or any(map(_asks_for_stop, outcome.events)):
            self._begin_alarm(setup, window, outcome, table.after_s)
        self._recent.append(window)
        end_s = window.start_s + window.duration_s
        for reason, clip in list(self.clips.items()):
            clip.windows.append(window)
            if end_s >= clip.until_s - _STEERING * window.duration_s:
                yield self.clips.pop(reason)
            elif clip.size_bytes + stored_bytes(window) > most_bytes:
                yield self.clips.pop(reason)
                if reason == "schedule":
                    self.clips[reason] = Clip(setup, reason, end_s, clip.until_s, clip.speed_rpm)

    def cut(self) -> list[Clip]:
        clips, self.clips = self.clips, {}
        return self._finished(clips.values())

    def _follows(self, setup: Setup, window: Window) -> bool:
        if not self._recent or self._setup is None or window.follows is False:
            return False
        last = self._recent[-1]
        slack_s = 0.5 / window.rate_hz + _TIME_ERROR_S
        slack_s += _STEERING * last.duration_s * bool(window.follows)
        return (
            abs(window.start_s - last.start_s - last.duration_s) <= slack_s
            and window.file == last.file
            and (window.rate_hz, window.sensors) == (last.rate_hz, last.sensors)
            and (setup.table, setup.digests) == (self._setup.table, self._setup.digests)
        )

    def _forget(self, window: Window, before_s: float, most_bytes: float) -> None:
        recent = self._recent
        held_bytes = stored_bytes(window) + sum(map(stored_bytes, recent))
        while recent and (
            window.start_s - recent[0].start_s - recent[0].duration_s
            >= before_s - _STEERING * window.duration_s
            or held_bytes > most_bytes
        ):
            held_bytes -= stored_bytes(recent.popleft())

    def _begin_alarm(self, setup: Setup, window: Window, outcome: Outcome, after_s: float) -> None:
        news = [
            event
            for event in sorted(outcome.events, key=lambda event: -rank(event.level))
            if event.change in ("raised", "escalated", "worsened") and event.state != "shelved"
        ]
        if not news:
            return
        speed_rpm, until_s = outcome.report.speed_rpm, window.start_s + window.duration_s + after_s
        clip = self.clips.setdefault(
            "alarm", Clip(setup, "alarm", window.start_s, until_s, speed_rpm, list(self._recent))
        )
        clip.event_ids += [event.event_id for event in news]
        ranks = (rank(event.level) for event in news if not of_sensor(event.kind))
        clip.alarm_rank = max([clip.alarm_rank, *ranks])
        # A later alarm gets its aftermath too, but a run of them cannot hold the file back.
        clip.until_s = min(until_s, clip.time_s + window.duration_s + 2 * after_s)

    def _begin_run_up(self, setup: Setup, window: Window, outcome: Outcome) -> None:
        if (speeds := speeds_rpm(window)) and speeds[1] > _RAMP_RATIO * speeds[0]:
            begun = Clip(setup, "run_up", window.start_s, 0, outcome.report.speed_rpm)
            clip = self.clips.setdefault("run_up", begun)
            clip.until_s = window.start_s + window.duration_s + _RAMP_REST_S

    def _begin_scheduled(
        self, setup: Setup, window: Window, outcome: Outcome, table: CapturesTable
    ) -> None:
        if table.every_s is None or outcome.report.state == "stopped" or "schedule" in self.clips:
            return
        period = window.start_s // table.every_s
        if period != self._period:
            self._period = period
            until_s = min(window.start_s + table.length_s, (period + 1) * table.every_s)
            speed_rpm = outcome.report.speed_rpm
            self.clips["schedule"] = Clip(setup, "schedule", window.start_s, until_s, speed_rpm)


def _asks_for_stop(event: Event) -> bool:
    return event.kind == STOP_KIND and event.change == "raised"


def _worth_keeping(clip: Clip) -> bool:
    if clip.reason != "run_up":
        return True
    speeds = widest(*map(speeds_rpm, clip.windows))
    return speeds is not None and speeds[1] >= _RUN_UP_RATIO * speeds[0]
