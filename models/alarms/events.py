"""Making events: of an alarm that has changed, and of what was done to a machine."""

import uuid
from dataclasses import dataclass, replace
from datetime import datetime

from rigwatch.models.alarms.kinds import heading
from rigwatch.models.report.alarms import Alarm, Change, Event
from rigwatch.models.report.sentences import Sentence, plain

_NAMESPACE = uuid.UUID("6f0f3f0e-5d0b-4c58-9a53-7c1f2b6e8d41")


def worded(message: str | Sentence) -> tuple[str, Sentence]:
    """A record's `message` and its `sentence`, which it needs only for measures."""
    if isinstance(message, str):
        return message, ()
    return plain(message), () if all(isinstance(part, str) for part in message) else message


def alarm_event(alarm: Alarm, machine: str, time: datetime, change: Change) -> Event:
    values = {name: getattr(alarm, name) for name in Alarm.__slots__}
    return Event(_event_id(machine, alarm.id, time, change), time, machine, change, **values)


@dataclass(frozen=True, slots=True)
class Stamp:
    """The machine, time, note and author that the events of one act share."""

    machine: str
    time: datetime
    note: str = ""
    by: str = ""

    def ending(self, alarm: Alarm, change: Change, how: str) -> Event:
        """Of an alarm that no reading has cleared, so its message says `how` it ended."""
        ended = replace(
            alarm,
            state="normal",
            message=f"{heading(alarm.kind, alarm.component, self.machine)}: {how}",
            sentence=(),
            advice="",
            note=self.note,
            by=self.by,
            shelved_until=None,
        )
        return replace(alarm_event(ended, self.machine, self.time, change), forced=True)

    def record(
        self,
        change: Change,
        kind: str,
        component: str,
        message: str | Sentence,
        about: str | None = None,
    ) -> Event:
        """An event with no level. Its id is its kind and what it is `about`, or its component."""
        subject = f"{kind}-{about or component}"
        text, sentence = worded(message)
        return Event(
            _event_id(self.machine, subject, self.time, change),
            self.time,
            self.machine,
            change,
            subject,
            kind,
            component,
            level=None,
            state="normal",
            since=self.time,
            message=text,
            sentence=sentence,
            advice="",
            note=self.note,
            by=self.by,
        )


def _event_id(machine: str, subject: str, time: datetime, change: Change) -> str:
    """From the change itself, so that meeting it again after a crash gives no second id."""
    return str(uuid.uuid5(_NAMESPACE, "\0".join((machine, subject, str(time), change))))
