"""When a recording was made, from its name."""

import re
from datetime import UTC, datetime, tzinfo

_GAP = r"[-_.:]?"
_STAMP = re.compile(
    rf"(?<!\d)((?:19|20)\d\d){_GAP}(\d\d){_GAP}(\d\d)[-_.T ]?(\d\d){_GAP}(\d\d)"
    rf"(?:{_GAP}(\d\d)(?:[.,](\d{{1,6}}))?)?(?!\d)(Z|\+\d\d:?\d\d(?!\d))?"
)


def time_in_name(name: str, zone: tzinfo = UTC) -> float | None:
    """Unix time of a stamp such as 2024.02.16.03.12.39 or 20240216T031239Z, year first."""
    for match in _STAMP.finditer(name):
        year, month, day, hour, minute, second, fraction, offset = match.groups()
        stamp = f"{year}-{month}-{day}T{hour}:{minute}:{second or '00'}.{fraction or 0}"
        try:
            time = datetime.fromisoformat(stamp + (offset or ""))
        except ValueError:
            continue
        return time.replace(tzinfo=time.tzinfo or zone).timestamp()
    return None
