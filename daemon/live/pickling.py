"""Pickling records quickly. A dataclass with slots would look up its fields for each instance."""

import io
import pickle
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from operator import attrgetter
from typing import Any


def pickled(value: object) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream, pickle.HIGHEST_PROTOCOL).dump(value)
    return stream.getvalue()


class _Pickler(pickle.Pickler):
    def reducer_override(self, obj: object) -> Any:
        kind: type = type(obj)
        return (kind, arguments(obj)) if (arguments := _arguments(kind)) else NotImplemented


@cache
def _arguments(kind: type) -> Callable[[object], tuple[object, ...]] | None:
    """For a dataclass that is no more than the two or more arguments that made it."""
    if not is_dataclass(kind) or hasattr(kind, "__post_init__") or len(fields(kind)) < 2:
        return None
    if any(field.kw_only or not field.init for field in fields(kind)):
        return None
    return attrgetter(*(field.name for field in fields(kind)))
