"""A TOML file, however it was saved."""

import json
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import NoReturn

from rigwatch.daemon.config.errors import toml_hint
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.text.decoding import encoding_of

# Text pasted from a web page or a manual brings spaces that look plain. Strings keep theirs.
_STRING_OR_ODD_SPACE = re.compile(
    r"""(#.*|"{3}(?s:.*?)"{3}|'{3}(?s:.*?)'{3}|"(?:\\.|[^"\\\n])*"|'.*?')"""
    r"|[\u00a0\u2000-\u200b\u202f\u3000\ufeff]"
)
_NOT_UTF8 = re.compile(r"[\udc80-\udcff]")


def refuse(path: Path, problems: Iterable[tuple[str, str]]) -> NoReturn:
    raise InputError("\n".join(f"{path}: {key}: {problem}" for key, problem in problems)) from None


def read_toml(path: Path) -> dict[str, object]:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    encoding = encoding_of(raw)
    try:
        # A code page cannot be known, but matters only outside comments.
        text = raw.decode("utf-8-sig" if encoding == "cp1252" else encoding, "surrogateescape")
    except UnicodeDecodeError:
        raise InputError(f"{path}: not readable as text. Save the file as UTF-8") from None
    text = _STRING_OR_ODD_SPACE.sub(lambda match: match[1] or " ", re.sub(r"\r+\n?", "\n", text))
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}{toml_hint(str(error), text)}") from None
    if _NOT_UTF8.search(json.dumps(data, ensure_ascii=False, default=str)):
        uncommented = (line.partition("#")[0] for line in text.split("\n"))
        line = next((n for n, t in enumerate(uncommented, 1) if _NOT_UTF8.search(t)), 1)
        raise InputError(f"{path}: line {line} is not UTF-8. Save the file as UTF-8")
    return data
