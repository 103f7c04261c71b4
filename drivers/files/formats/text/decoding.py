"""From bytes to text, in pieces that end with a line."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from rigwatch.drivers.errors import InputError

# Holds any real header, and some rows of the widest table allowed.
HEAD_CHARS = 1 << 17
# Small enough that one odd cell sends little down the slow path.
_CHUNK_CHARS = 1 << 17


def encoding_of(head: bytes) -> str:
    """By the byte-order mark, or else by what the bytes allow."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for name, high, low in (("le", head[1::2], head[::2]), ("be", head[::2], head[1::2])):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 100:
            return f"utf-16-{name}"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def is_text(head: str) -> bool:
    return len(re.findall("[\0-\x08\x0e-\x19]", head[:1024].rstrip("\0"))) <= 2


def open_text(path: Path, encoding: str | None) -> TextIO:
    """Every kind of line end reads as a newline. `encoding` is for a file in a code page."""
    with path.open("rb") as stream:
        found = encoding_of(stream.read(HEAD_CHARS))
    return path.open(
        encoding=encoding if encoding and found == "cp1252" else found, errors="replace"
    )


def chunks(text: str, start: int, stop: int) -> Iterator[str]:
    while start < stop:
        end = text.find("\n", start + _CHUNK_CHARS, stop) + 1 or stop
        yield text[start:end]
        start = end


def stream_chunks(stream: TextIO) -> Iterator[str]:
    while chunk := stream.read(_CHUNK_CHARS):
        if len(rest := stream.readline(HEAD_CHARS)) == HEAD_CHARS:
            raise InputError(f"a line is over {HEAD_CHARS:,} characters. Save a row per sample")
        yield chunk + rest
