"""From one message to a snapshot."""

import base64
import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pydantic import JsonValue
from pydantic_core import from_json

from rigwatch.drivers.block import Block, Channel
from rigwatch.drivers.devices.mqtt.places import at_place, quoted
from rigwatch.drivers.devices.mqtt.source import MqttSource
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.folder import FUTURE_S
from rigwatch.drivers.files.formats.descriptions import stated_rate_hz
from rigwatch.drivers.files.formats.recording import MOST_CHANNELS
from rigwatch.drivers.files.formats.starts import moment
from rigwatch.drivers.files.formats.stretches import EPOCH_S
from rigwatch.drivers.files.load import load_pieces
from rigwatch.drivers.files.order import moved
from rigwatch.drivers.files.pieces import block_end_s
from rigwatch.dsp.arrays import Float32

# Outside these, it is no accelerometer's rate, or is not in Hz.
_RATES_HZ = (50, 10_000_000)
# A packed file may hold this many times `max_mb` of samples.
_MOST_SWELLING = 8
_LISTED_KEYS = 12


@dataclass(frozen=True, slots=True)
class Snapshot:
    """A repeat has the same `key`. Unless it is `dated`, it is taken to end as it arrives.

    `notes` are what the user should be told.
    """

    sender: str | None
    blocks: list[Block]
    key: str
    dated: bool
    notes: tuple[str, ...] = ()


def read_snapshot(source: MqttSource, topic: str, payload: bytes, now_s: float) -> Snapshot:
    """Raises InputError, which says what is wrong with the message."""
    if len(payload) > source.max_mb * 1e6:
        raise InputError(f"its {len(payload):,} bytes are over `max_mb`, {source.max_mb:g}")
    if not payload:
        raise InputError("it is empty")
    found = _from_json(source, topic, payload) if source.samples else _from_file(source, payload)
    blocks, start_s = found.blocks, found.blocks[0].start_s
    if found.dated and not EPOCH_S[0] < start_s < now_s + FUTURE_S:
        note = "its clock is wrong, so the time of arrival is used"
        found = replace(found, dated=False, notes=(*found.notes, note))
    if not found.dated:
        blocks = moved(blocks, now_s - (block_end_s(blocks[-1]) - start_s))
    sender = found.sender if source.sender else source.wildcards_in(topic)
    return replace(
        found,
        sender=sender if source.has_senders else None,
        blocks=[replace(block, file=topic) for block in blocks],
    )


def _from_json(source: MqttSource, topic: str, payload: bytes) -> Snapshot:
    try:
        document: JsonValue = from_json(payload.removeprefix(b"\xef\xbb\xbf").rstrip(b"\0"))
    except ValueError as error:
        raise InputError(f"it is not JSON: {error}") from None
    rows = [row for place in source.samples or () for row in _rows(source, document, place)]
    if not 0 < len(rows) <= MOST_CHANNELS:
        raise InputError(f"`samples`: it holds {len(rows):,} lists of samples")
    if len(counts := {samples.size for _, samples in rows}) > 1:
        raise InputError(
            f"`samples`: its channels have from {min(counts)} to {max(counts)} samples"
        )
    with np.errstate(all="ignore"):
        samples = np.stack([samples for _, samples in rows]) * np.float32(source.scale)
    channels = tuple(Channel(n, name, source.unit) for n, (name, _) in enumerate(rows, 1))
    start_s = _start_s(source, document)
    block = Block(start_s or 0.0, _rate_hz(source, document), channels, samples, topic)
    # A gateway that sends a snapshot again may give it a new message number.
    content = payload if start_s is None else repr(start_s).encode() + samples.tobytes()
    return Snapshot(_sender(source, document), [block], _digest(content), start_s is not None)


def _rows(source: MqttSource, document: JsonValue, place: str) -> Iterator[tuple[str, Float32]]:
    """One list, an object of named lists, or a list of channels or of samples."""
    value = _member(document, "samples", place)
    if isinstance(value, dict):
        for name, inner in value.items():
            if isinstance(inner, list):
                yield name, _numbers(inner, f"{place}.{name}")
    elif isinstance(value, list) and value and all(isinstance(each, list) for each in value):
        lists = [each for each in value if isinstance(each, list)]
        if len(set(map(len, lists))) > 1:
            raise InputError(f'`samples`: the lists in "{place}" differ in length')
        table = _numbers([number for each in lists for number in each], place)
        table = table.reshape(len(lists), len(lists[0]))
        for number, row in enumerate(table.T if len(table) > table.shape[1] else table, 1):
            yield f"ch{number}", row
    elif isinstance(value, str) and source.sample_type:
        yield place.rpartition(".")[2], _unpacked(value, source.sample_type, place)
    else:
        yield place.rpartition(".")[2], _numbers(value, place)


def _numbers(value: JsonValue, place: str) -> Float32:
    """A null is a missing sample."""
    if not isinstance(value, list):
        hint = ". If it is base64, give `sample_type`" * isinstance(value, str)
        raise InputError(f'`samples`: "{place}" is {quoted(value)}, and no list{hint}')
    kinds = {int, float, type(None)}
    if not set(map(type, value)) <= kinds:
        odd = next(each for each in value if type(each) not in kinds)
        raise InputError(f'`samples`: "{place}" holds {quoted(odd)}, which is not a number')
    try:
        with np.errstate(all="ignore"):
            return np.array(value, np.float32)
    except OverflowError:
        raise InputError(f'`samples`: "{place}" holds a number that is too large') from None


def _unpacked(text: str, sample_type: str, place: str) -> Float32:
    try:
        packed = base64.b64decode("".join(text.split()), validate=True)
        return np.frombuffer(packed, np.dtype(sample_type).newbyteorder("<")).astype(np.float32)
    except ValueError:
        raise InputError(f'`samples`: "{place}" is not whole {sample_type} in base64') from None


def _rate_hz(source: MqttSource, document: JsonValue) -> float:
    if source.rate_hz:
        return source.rate_hz
    value, rate_hz = _member(document, "rate", source.rate or ""), None
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(OverflowError):
            rate_hz = stated_rate_hz("sample rate", value)
    if not (rate_hz and _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]):
        raise InputError(f"`rate`: {quoted(value)} is no sample rate of {_RATES_HZ[0]} Hz or more")
    return rate_hz


def _start_s(source: MqttSource, document: JsonValue) -> float | None:
    """It is not positive for a number that is no Unix time, from a clock that was never set."""
    if source.time is None:
        return None
    value, number = _member(document, "time", source.time), None
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            number = float(value)
        with suppress(ValueError, OverflowError):
            if start := moment(value if number is None else number):
                return start.replace(tzinfo=start.tzinfo or source.timezone).timestamp()
    if number is None or not np.isfinite(number):
        raise InputError(
            f"`time`: {quoted(value)} is neither Unix time nor a date with its time. "
            "Without `time`, the time of arrival is used"
        )
    return -abs(number)


def _sender(source: MqttSource, document: JsonValue) -> str | None:
    if source.sender is None:
        return None
    value = _member(document, "sender", source.sender)
    if not isinstance(value, str | int):
        raise InputError(f"`sender`: {quoted(value)} is neither text nor a whole number")
    return str(value)


def _member(document: JsonValue, key: str, place: str) -> JsonValue:
    try:
        return at_place(document, place)
    except LookupError:
        keys = list(document)[:_LISTED_KEYS] if isinstance(document, dict) else []
        has = f"It has {', '.join(map(quoted, keys))}" if keys else f"It is {quoted(document)}"
        raise InputError(f'`{key}`: the message has no "{place}". {has}') from None


def _from_file(source: MqttSource, payload: bytes) -> Snapshot:
    blocks: list[Block] = []
    notes: list[str] = []
    dated = None
    with tempfile.TemporaryDirectory(prefix="rigwatch-") as folder:
        path = Path(folder, "message")
        path.write_bytes(payload)
        try:
            with closing(load_pieces(path, source)) as pieces:
                for piece in pieces:
                    dated = piece.dated if dated is None else dated
                    blocks, notes = blocks + piece.blocks, notes + piece.notes
                    if sum(b.samples.nbytes for b in blocks) > _MOST_SWELLING * source.max_mb * 1e6:
                        raise InputError(f"it unpacks to over {_MOST_SWELLING} times `max_mb`")
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{path}: ")) from None
    return Snapshot(None, blocks, _digest(payload), bool(dated), tuple(notes))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]
