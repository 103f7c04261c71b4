"""An action that is sent twice acts once, and one that is out of date does not act."""

import hashlib
from dataclasses import replace
from datetime import timedelta

from rigwatch.models.alarms.casebook import Receipt
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.monitor.actions import Action, case_file
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.alarms import Case

# Far more than are done while one request waits to be sent again.
_MOST_RECEIPTS = 20
# With no `request_id`, an action on a case or a bearing is a repeat if it follows its like so soon.
_SOON = timedelta(minutes=1)
_ON_CASES = ("acknowledge", "shelve", "unshelve", "close")


class OutdatedError(ModelError):
    """What an action is about has changed since its sender looked.

    With this `revision`, it would be taken.
    """

    def __init__(self, message: str, revision: int | None = None) -> None:
        super().__init__(message)
        self.revision = revision


def is_repeat(state: MachineState, action: Action) -> bool:
    """Raises OutdatedError if its `request_id` was used for something else."""
    book = state.casebook
    if action.request_id:
        earlier = next((r for r in book.receipts if r.request_id == action.request_id), None)
        if earlier and earlier.digest != _digest(action):
            raise OutdatedError("it was done already as it was first sent, and cannot be changed.")
        return earlier is not None
    last = book.receipts[-1] if book.receipts else None
    if not last or action.kind not in (*_ON_CASES, "change_bearing"):
        return False
    # A program that answers each alarm in turn has answered their case with the first.
    targets = last.targets if action.target in last.targets else (action.target,)
    if all(_digest(replace(action, target=target)) != last.digest for target in targets):
        return False
    if action.kind == "change_bearing":
        life = state.life.bearings.get(action.target or "")
        soon = life is not None and life.age_h < _SOON / timedelta(hours=1)
    else:
        soon = abs(action.time - last.time) < _SOON
    return soon and last.revision == book.revision


def require_current(state: MachineState, action: Action) -> None:
    """Raises OutdatedError. An action that gives no `revision` is always current."""
    if (seen := action.revision) is None:
        return
    present = state.casebook.revision
    if action.kind in _ON_CASES:
        try:
            case = case_file(state, action.target).case
        except ModelError:
            if seen >= present:
                raise
            raise OutdatedError("the case has ended since you looked.") from None
        if case.revision > seen:
            raise OutdatedError(
                f"the case has changed since you looked. {_standing(case)}", present
            )
    elif any(r.subject == _subject(action) and r.revision > seen for r in state.casebook.receipts):
        raise OutdatedError("somebody else has recorded this since you looked.", present)


def with_receipt(state: MachineState, action: Action, before: MachineState) -> MachineState:
    book, targets = state.casebook, list[str]()
    if action.kind in _ON_CASES:
        file = case_file(before, action.target)
        targets = [file.case.id, *file.alarm_ids]
    receipt = Receipt(
        action.request_id,
        _digest(action),
        _subject(action),
        action.time,
        book.revision,
        tuple(targets),
    )
    receipts = (*book.receipts, receipt)[-_MOST_RECEIPTS:]
    return replace(state, casebook=replace(book, receipts=receipts))


def _standing(case: Case) -> str:
    if case.state in ("acknowledged", "shelved") and case.notes:
        note = case.notes[-1]
        by, text = f" by {note.by}" if note.by else "", f": {note.text}" if note.text else "."
        return f"It has been {case.state}{by}{text}"
    if case.state == "checking":
        return "It has been closed as repaired."
    return case.news if case.stands else "It is over."


def _subject(action: Action) -> str:
    return f"{action.kind} {action.target}"


def _digest(action: Action) -> str:
    asked = [getattr(action, key) for key in Action.__slots__ if key not in ("time", "revision")]
    return hashlib.sha256(repr(asked).encode()).hexdigest()[:12]
