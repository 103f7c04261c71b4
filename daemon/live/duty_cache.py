"""Duties are most of a state, and a window changes only one. So each is encoded only once."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from rigwatch.models.baseline.duties import Duty

Encoded = TypeVar("Encoded")


class DutyCache(Generic[Encoded]):
    """Holds each machine's latest duties. They are frozen, so the same object is the same duty."""

    def __init__(self, encode: Callable[[Duty], Encoded]) -> None:
        self._encode = encode
        # The duty is held too, so that its id is not given to another.
        self._held: dict[str, dict[int, tuple[Duty, Encoded]]] = {}

    def encoded(self, machine: str, duties: Sequence[Duty]) -> list[Encoded]:
        before = self._held.get(machine, {})
        pairs = [before.get(id(duty)) or (duty, self._encode(duty)) for duty in duties]
        self._held[machine] = {id(pair[0]): pair for pair in pairs}
        return [encoded for _, encoded in pairs]
