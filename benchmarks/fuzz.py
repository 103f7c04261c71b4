"""Spoils text, JSON and catman files at random, and reads them. Only an InputError may come of it.

python -m benchmarks.fuzz [ROUNDS [FIRST_SEED]]
"""

import random
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

from benchmarks.records import DATA
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.load import FileOptions, load_all
from tests.drivers.files.tables import table

_SLOW_S = 5.0
_MOST_BYTES = 200_000
_TOKENS = (
    *(bytes([byte]) for byte in b'\0\xff\n\r\t ,;:."-+eE#[]{}()='),
    *(b"nan", b"inf", b"1e999", b"9" * 30, b"\n\n", b" mg", b"Unit: ", b"rate: 0", b"dt:\n"),
    *(b"\xff\xff\xff\x7f", b"\xff" * 8, b"\0" * 8, b"2024-13-45 25:61:00", b"null"),
)
_OPTIONS = ({}, {"rate_hz": 1000}, {"time_unit": "ms", "unit": "g"}, {"columns": (2,)})


def originals() -> dict[str, list[bytes]]:
    def files(*patterns: str) -> list[bytes]:
        paths = sorted(path for pattern in patterns for path in DATA.glob(pattern))
        return [path.read_bytes() for path in paths if path.stat().st_size < 10 * _MOST_BYTES]

    texts = files("field/**/*.csv", "field/**/*.txt", "formats/text/*", "formats/lvm/*.lvm")
    texts += [table(seed).text.encode() for seed in range(60)]
    return {
        "text": [text[:_MOST_BYTES] for text in texts],
        "json": files("field/**/*.json"),
        "catman": files("formats/catman/*.bin"),
    }


def spoilt(data: bytes, chance: random.Random) -> bytes:
    """Half of the changes fall in the header, where a parser decides the most."""
    for _ in range(chance.choice((1, 2, 4, 16))):
        at = chance.randrange(min(len(data), chance.choice((200, 2000, len(data), len(data)))) + 1)
        token, span = chance.choice(_TOKENS), chance.choice((1, 8, 100, 5000))
        data = chance.choice(
            (
                data[:at] + token + data[at:],
                data[:at] + token + data[at + len(token) :],
                data[:at] + chance.randbytes(1) + data[at + 1 :],
                data[:at] + data[at + span :],
                data[: at + span] + data[at:],
                data[:at] + data[at:].replace(data[at : at + 1] or b"?", token),
                data[: at + span],
            )
        )[: 20 * _MOST_BYTES]
    return data


def outcome(path: Path, options: FileOptions) -> str:
    began_s = time.process_time()
    try:
        load_all(path, options)
        result = "read"
    except InputError as error:
        # The registry puts what a parser did not foresee into words, and leaves it as the context.
        cause = error.__context__ and error.__context__.__cause__
        result = _where(cause) if cause else "refused"
    except Exception as error:
        result = _where(error)
    return "FAILED: slow" if time.process_time() - began_s > _SLOW_S else result


def _where(error: BaseException) -> str:
    frames = [f for f in traceback.extract_tb(error.__traceback__) if "drivers" in f.filename]
    return f"FAILED: {type(error).__name__} at {Path(frames[-1].filename).name}:{frames[-1].lineno}"


def main(rounds: int = 3000, first: int = 0) -> int:
    warnings.simplefilter("error")
    found, counts = originals(), Counter[tuple[str, str]]()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "spoilt"
        for seed in range(first, first + rounds):
            chance = random.Random(seed)
            kind = chance.choice(("text", "text", "text", "catman", "catman", "json"))
            path.write_bytes(spoilt(chance.choice(found[kind]), chance))
            result = outcome(path, FileOptions(**chance.choice(_OPTIONS)))
            if result.startswith("FAILED") and not counts[kind, result]:
                print(f"seed {seed}, {kind}: {result}")
            counts[kind, result] += 1
    for (kind, result), count in sorted(counts.items()):
        print(f"{kind:7} {count:6} {result}")
    return int(any(result.startswith("FAILED") for _, result in counts))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
