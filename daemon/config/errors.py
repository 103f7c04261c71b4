"""Validation errors in words: the key, what is wrong, and the likely fix."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import get_args

from pydantic import BaseModel, ValidationError

from rigwatch.drivers.errors import suggest

_WORDS = {
    "missing": "missing",
    "too_short": "needs at least one entry",
    "float_type": "must be a number, with no quotes or unit",
    "float_parsing": "must be a number, with no quotes or unit",
    "int_type": "must be a whole number, with no quotes",
    "string_type": "must be text in quotes",
    "path_type": "must be a path in quotes",
    "tuple_type": "must be a list in square brackets",
    "dict_type": "must be a table",
    "model_type": "must be a table",
}
_TOML_HINTS = {
    r"^```": "Remove the ``` line",
    r"[\u2018-\u201e]": 'Use straight quotes: "',
    r'".*\\': "Write a Windows path in single quotes, or with /",
    r"=\s*-?\d+,\d": "Write a decimal point, not a comma",
    r"=\s*-?[\d.]+ *[^\d\s.#,\]}eE]": "Write the number with no unit",
    r"=\s*(True|False|yes|no)\b": "Write true or false",
    r"=\s*[^\W\d]": 'Put text in quotes: key = "text"',
    r"^\s*\w+\s*:": "Write key = value",
}


def toml_hint(problem: str, text: str) -> str:
    """The likely fix for a line that TOML refused. The line is not shown: it may hold a secret."""
    at = re.search(r"at line (\d+)", problem)
    line = text.split("\n")[int(at[1]) - 1 if at else -1]
    if problem.startswith("Cannot"):
        return ". Give each key and table only once"
    return next((f". {hint}" for sign, hint in _TOML_HINTS.items() if re.search(sign, line)), "")


def explain(
    error: ValidationError, model: type[BaseModel], data: Mapping[str, object]
) -> Iterator[tuple[str, str]]:
    """Each problem as a dotted key and a sentence."""
    details = error.errors()
    for detail in details:
        place = [part for part in detail["loc"] if part != "[key]"]
        if detail["type"] == "too_short" and any(
            other is not detail and list(other["loc"][: len(place)]) == place for other in details
        ):
            continue
        if detail["type"] == "extra_forbidden":
            problem = f"unknown key. {suggest(str(place[-1]), _keys(model, data, place[:-1]))}"
        else:
            message = detail["msg"].removeprefix("Value error, ").replace("Input should", "must")
            problem = _WORDS.get(detail["type"], message)
        yield ".".join(map(str, place)), problem


def _keys(model: type[BaseModel], data: object, place: Sequence[int | str]) -> list[str]:
    """The keys that the table at that place may have."""
    from rigwatch.drivers.registry import SOURCES
    from rigwatch.drivers.source import SourceTable

    for part in place:
        data = data.get(part) if isinstance(data, Mapping) else None
        if model is SourceTable and isinstance(data, Mapping):
            model = SOURCES[data["kind"]]
        elif isinstance(part, str) and part in model.model_fields:
            model = _table_in(model.model_fields[part].annotation) or model
    return list(model.model_fields)


def _table_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)
