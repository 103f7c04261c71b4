"""A JSON document's lists of numbers or of records. A line for each sample is read as text."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats import variables
from rigwatch.drivers.files.formats.descriptions import stated_rate_hz
from rigwatch.drivers.files.formats.labels import role, split_unit, words
from rigwatch.drivers.files.formats.recording import Hints, NotARecordingError, Recording
from rigwatch.drivers.files.formats.starts import moment, names_start
from rigwatch.drivers.files.formats.text import table
from rigwatch.drivers.files.formats.text.decoding import open_text

Arrays: TypeAlias = dict[str, NDArray[Any]]

# Python's objects take some ten times the text's size.
_MOST_BYTES = 256 << 20
# More numbers in one record are a batch of samples, and not a sensor's axes.
_MOST_AXES = 4
_DEEPEST = 16
_SAMPLE_LINE = re.compile(r"(\s*\[\s*?\n|\s*\[(?=\{)|)\s*(\{.{1,4000}\}|\[.{1,200}\]),?[ \t]*\n")
_NO_JSON = re.compile(r"(?m)^[ \t]*(//|#|/\*.*\*/|```).*")
_BATCH = re.compile(rf"\[(?:[^\[\],]*,){{{_MOST_AXES}}}|\[\s*[\[{{]")
_WHOSE = re.compile(r"(sensor|channel|axis|signal|series)( id| name)?|name|label|id")


def read(path: Path, hints: Hints) -> Iterator[Recording]:
    with open_text(path, hints.encoding) as stream:
        text = stream.read(1 << 16).lstrip("\ufeff")
        line, too_long = (
            _SAMPLE_LINE.match(_NO_JSON.sub("", text)),
            path.stat().st_size > _MOST_BYTES,
        )
        per_sample = line and not _BATCH.search(line[2]) and len(text) > line.end() + 8
        if line and per_sample and (too_long or not line[1].strip()):
            return table.read(path, hints)
        if too_long:
            raise InputError(f"JSON is read up to {_MOST_BYTES >> 20} MB. Save a line per sample")
        text = _NO_JSON.sub("", text + stream.read())
    try:
        document = _documents(text)
    except RecursionError:
        raise _too_deep() from None
    except json.JSONDecodeError as error:
        if per_sample or (text.lstrip().startswith("[") and path.suffix.lower() != ".json"):
            return table.read(path, hints)
        raise InputError(
            f"the JSON is cut short or damaged at line {error.lineno}, column {error.colno}: "
            f"{error.msg.lower()}"
        ) from None
    return recording(document, hints)


def recording(document: object, hints: Hints) -> Iterator[Recording]:
    arrays = _arrays(document, "", 0)
    if not any(array.size >= variables.FEWEST_VALUES for array in arrays.values()):
        raise NotARecordingError(
            f"the JSON holds no list of {variables.FEWEST_VALUES} or more numbers or records"
        )
    starts = (moment(array.item()) for path, array in arrays.items() if _is_start(path, array))
    return variables.recording(arrays, hints, next(filter(None, starts), None))


def _too_deep() -> InputError:
    return InputError(f"the JSON is nested more than {_DEEPEST} deep")


def _documents(text: str) -> object:
    """One, or a list of those that follow one another."""
    decoder, found, at = json.JSONDecoder(), [], 0
    blanks = re.compile(r"\S")
    while start := blanks.search(text, at):
        document, at = decoder.raw_decode(text, start.start())
        found.append(document)
    return found[0] if len(found) == 1 else found


def _arrays(value: object, path: str, depth: int) -> Arrays:
    if depth > _DEEPEST:
        raise _too_deep()
    if isinstance(value, dict) and value and all(key.isdecimal() for key in value):
        value = list(value.values())
    if isinstance(value, dict) and (measure := _measure(value)):
        return {path: np.asarray(measure)}
    if isinstance(value, dict):
        inner = (_arrays(v, f"{path}.{key}".lstrip("."), depth + 1) for key, v in value.items())
        return {key: array for arrays in inner for key, array in arrays.items()}
    if not isinstance(value, list):
        return {path: np.asarray(value)} if isinstance(value, int | float | str) else {}
    kinds = set(map(type, value)) - {type(None)}
    if not kinds & {list, dict}:
        return {path: _vector(value)} if kinds else {}
    if kinds == {list}:
        with suppress(ValueError, TypeError, OverflowError):
            return {path: np.array(value, np.float64)}
    if len(value) >= variables.FEWEST_VALUES and not _has_batch(value[0]):
        return _columns(value, path, depth)
    parts = [_arrays(each, "", depth + 1) for each in value]
    joined = _joined_packets(parts) if kinds == {dict} else None
    if joined is not None:
        return {f"{path}.{key}".strip("."): array for key, array in joined.items()}
    return {
        f"{path or 'ch'}_{number}.{key}".rstrip("."): array
        for number, part in enumerate(parts, 1)
        for key, array in part.items()
    }


def _measure(record: dict[str, object]) -> str | None:
    """`{"value": 25.6, "unit": "kHz"}` as `25.6 kHz`."""
    value, unit = record.get("value"), record.get("unit", record.get("units"))
    fits = len(record) == 2 and isinstance(value, int | float) and isinstance(unit, str)
    return f"{value} {unit}" if fits else None


def _vector(values: Sequence[object]) -> NDArray[Any]:
    """Numbers, with NaN for null, or else text."""
    if not any(isinstance(value, str) for value in values):
        with suppress(ValueError, TypeError, OverflowError):
            return np.array(values, np.float64)
    return np.array(["" if value is None else str(value)[:100] for value in values])


def _has_batch(record: object) -> bool:
    if isinstance(record, dict):
        return any(map(_has_batch, record.values()))
    return isinstance(record, list) and (
        len(record) > _MOST_AXES or any(isinstance(each, list | dict) for each in record)
    )


def _columns(records: list[Any], path: str, depth: int) -> Arrays:
    """A list of records, one for each sample. A value that one lacks is missing."""
    tables = [dict(enumerate(r, 1)) if isinstance(r, list) else r for r in records]
    tables = [record if isinstance(record, dict) else {} for record in tables]
    arrays: Arrays = {}
    for key in dict.fromkeys(key for record in tables for key in record):
        name = f"{path}{'_' if isinstance(key, int) else '.'}{key}".lstrip("._")
        arrays |= _arrays([record.get(key) for record in tables], name, depth + 1)
    return arrays


def _joined_packets(parts: list[Arrays]) -> Arrays | None:
    """Records that each hold a batch of the same channels. None if they are channels themselves."""
    first = parts[0]
    batches = [key for key, array in first.items() if array.ndim and len(array) > _MOST_AXES]
    if not batches or any(part.keys() != first.keys() for part in parts):
        return None
    singles = {key: [p[key].tolist() for p in parts] for key, a in first.items() if not a.ndim}
    whose = [key for key in singles if _WHOSE.fullmatch(words(key)) and len({*singles[key]}) > 1]
    named = [key for key in whose if isinstance(singles[key][0], str)]
    times = next((singles[key] for key in singles if _is_start(key, first[key])), None)
    moments = [moment(time) for time in times or ()]
    rates_hz = {stated_rate_hz(key, value) for key in singles for value in singles[key]} - {None}
    one_each = whose and len({*singles[whose[0]]}) == len(parts) < variables.FEWEST_VALUES
    if one_each or len(rates_hz) > 1:
        return None
    counts = [len(part[batches[0]]) for part in parts]
    joined = first | {key: np.concatenate([part[key] for part in parts]) for key in batches}
    joined |= {key: np.repeat(singles[key], counts) for key in named}
    timed = any(role(*split_unit(key)) == "time" for key in batches)
    rate_hz = rates_hz.pop() if rates_hz else None
    if moments and not timed and (origin := moments[0]) and None not in moments:
        starts_s = np.array([(each - origin).total_seconds() for each in moments if each])
        if rate_hz:
            joined["time [s]"] = _sample_times_s(starts_s, counts, rate_hz)
        else:
            joined["packet"] = _sample_numbers(starts_s, counts)
    return joined


def _sample_times_s(
    starts_s: NDArray[np.float64], counts: list[int], rate_hz: float
) -> NDArray[np.float64]:
    """A packet's stamp is late by chance, so only a pause of half a packet or more is a gap."""
    times_s, next_s = [], 0.0
    for start_s, count in zip(starts_s.tolist(), counts, strict=True):
        next_s = start_s if abs(start_s - next_s) > count / rate_hz / 2 else next_s
        times_s.append(next_s + np.arange(count) / rate_hz)
        next_s += count / rate_hz
    return np.concatenate(times_s)


def _sample_numbers(starts_s: NDArray[np.float64], counts: list[int]) -> NDArray[np.float64]:
    """With no rate, the stamps still show which packets were lost."""
    steps_s = np.diff(starts_s) / counts[:-1]
    if not np.any(steps_s > 0):
        return np.arange(sum(counts), dtype=np.float64)
    step_s = float(np.median(steps_s[steps_s > 0]))
    return np.rint(_sample_times_s(starts_s, counts, 1 / step_s) / step_s)


def _is_start(path: str, array: NDArray[Any]) -> bool:
    return not array.ndim and names_start(path.rpartition(".")[2])
