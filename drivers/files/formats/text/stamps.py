"""Dates and times of day, as people's loggers write them."""

import re
from datetime import UTC, datetime, timedelta, timezone

# The last part has one digit only after a year, so that a version such as 1.2.3 is no date.
_LAST = r"\d{2,4}|(?:(?<=\d{4}\W\d\W)|(?<=\d{4}\W\d\d\W))\d"
_DATE = rf"(\d{{1,4}})([-/.]| (?=[A-Za-z]))(\d\d?|[A-Za-z]{{3,9}})\2({_LAST})"
DATE = re.compile(_DATE)
STAMP = re.compile(
    rf"(?:{_DATE}[T _,]+)?(\d\d?):(\d\d?):(\d\d?(?:[.,:]\d+)?)"
    r"\s*([AaPp][Mm])?\s*(Z|UTC|[-+]\d\d:?\d\d)?"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY_S = 86400
# Other forms, each with its rewriting into one that STAMP takes.
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"^\[(.*)\]$", r"\1"),
        (r"^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? ", ""),
        (r"^([A-Za-z]{3,9})\.? +(\d\d?),? (\d{4})", r"\2 \1 \3"),
        (r"^([A-Za-z]{3}) +(\d\d?) ([\d:.]+) (\d{4})$", r"\2 \1 \4 \3"),
        (r"^((?:19|20)\d\d)(\d\d)(\d\d)(?=[T _-]\d)[T _-]", r"\1-\2-\3 "),
        (r"^(\d{4}-\d\d-\d\d)[T _-](\d\d)[-_.]?(\d\d)[-_.]?(\d\d)", r"\1 \2:\3:\4"),
        (r"^(\d{4}-\d\d-\d\d)[-:](?=\d\d?:)", r"\1 "),
        (r"(:\d\d?)[-_ ](\d{3}|\d{6})$", r"\1.\2"),
        (r"^(\d\d?:\d\d[.,]\d+)$", r"0:\1"),
        (r"\s*(?:GMT|UTC)(?=[-+]\d)|(?<=\d) (?!UTC|GMT)[A-Z]{2,4}T$", ""),
        (r"^(\d[\d./-]{6,8}\d[T ]\d\d?:\d\d)$", r"\1:00"),
        (r"GMT$", "UTC"),
    )
]
_FRACTION = re.compile(r"\d:\d\d?:\d\d?([.:])(\d+)")


def usual_stamp(cell: str) -> str:
    for pattern, replacement in _REWRITES:
        cell = pattern.sub(replacement, cell)
    return cell


def is_stamp(cell: str) -> bool:
    return bool(STAMP.fullmatch(cell) or STAMP.fullmatch(usual_stamp(cell)))


def counted_digits(text: str) -> int | None:
    """3 or 6 where stamps end in a count of ms or µs with no leading zeros, so that 2.5 < 2.10.

    True fractions are all of one width, or else have lost their trailing zeros.
    """
    found = _FRACTION.findall(text)
    widths = {len(digits) for _, digits in found}
    if not found or any(re.match(r"0\d", digits) for _, digits in found) or max(widths) > 6:
        return None
    untrimmed = len(widths) > 1 and any(re.search(r"\d0$", digits) for _, digits in found)
    if untrimmed or (found[0][0] == ":" and max(widths) == 3):
        return 3 if max(widths) <= 3 else 6
    return None


def day_of(text: str) -> datetime | None:
    """Midnight of the date that the text starts with. None where day and month could swap."""
    if not (match := DATE.match(text)):
        return None
    first, mark, middle, last = match.groups()
    named = middle[:3].lower() in _MONTHS
    if not (named or middle.isdecimal()):
        return None
    year, month, day = (
        int(last),
        _MONTHS.index(middle[:3].lower()) + 1 if named else int(middle),
        int(first),
    )
    if len(first) == 4:
        year, day = day, year
    elif month > 12:
        month, day = day, month
    elif day <= 12 and day != month and mark != "." and not named:
        return None
    try:
        return datetime(year + 2000 * (year < 100), month, day)  # noqa: DTZ001
    except ValueError:
        return None


class Clock:
    """Turns a column's stamps into seconds from `origin`, the first one's midnight."""

    def __init__(self, counted_digits: int | None = None) -> None:
        self._counted_digits = counted_digits
        self.origin: datetime | None = None
        self._before, self._after = "\n", ""
        self._minute_s: float | None = None

    def __call__(self, cell: str) -> float:
        """Raises ValueError for what is no stamp. Only the seconds change from most rows on."""
        if (
            self._minute_s is not None
            and not self._counted_digits
            and cell.startswith(self._before)
            and cell.endswith(self._after)
        ):
            try:
                seconds = float(cell[len(self._before) : len(cell) - len(self._after)])
            except ValueError:
                pass
            else:
                return self._minute_s + seconds
        match = STAMP.fullmatch(cell, len(cell) - len(cell.lstrip()), len(cell.rstrip()))
        if not (match or (match := STAMP.fullmatch(cell := usual_stamp(cell.strip())))):
            raise ValueError(cell)
        if not cell.startswith(self._before) or cell[match.end(7) :] != self._after:
            self._minute_s = self._minute(match)
            self._before, self._after = cell[: match.start(7)], cell[match.end(7) :]
        whole, _, fraction = re.sub("[,:]", ".", match[7]).partition(".")
        return (self._minute_s or 0) + float(f"{whole}.{fraction.zfill(self._counted_digits or 0)}")

    def seconds_only(self, text: str, rows: int, separator: str) -> tuple[str, float] | None:
        """If every row lies in the latest minute: the text with bare seconds, and that minute."""
        if self._minute_s is None or self._counted_digits or text.count(self._before) != rows:
            return None
        text = text.replace(self._before, "")
        if self._after:
            text = text.replace(self._after + separator, separator)
        return text, self._minute_s

    def _minute(self, match: re.Match[str]) -> float:
        hour, minute, half, zone = int(match[5]), int(match[6]), match[8], match[9]
        if half:
            hour = hour % 12 + 12 * (half.lower() == "pm")
        minute_s = 3600.0 * hour + 60 * minute
        day = day_of(match[0])
        if day and zone:
            digits = zone[1:].replace(":", "")
            offset = zone[0] in "+-" and timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
            day = day.replace(
                tzinfo=timezone(-offset if zone[0] == "-" else offset) if offset else UTC
            )
        if self._minute_s is None:
            self.origin = day
            return minute_s
        if day and self.origin and bool(day.tzinfo) == bool(self.origin.tzinfo):
            return minute_s + (day - self.origin).total_seconds()
        return minute_s + _DAY_S * round((self._minute_s - minute_s) / _DAY_S)
