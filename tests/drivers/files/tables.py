"""A seeded generator of tables. It knows the true signals, since it makes them."""

from dataclasses import dataclass

import numpy as np

LAYOUTS = (
    "columns",
    "indexed",
    "untimed",
    "folded",
    "folded along rows",
    "stacked",
    "packets",
    "beside a spectrum",
    "with notes",
)
HEADERS = ("brackets", "unit row", "unit title", "pairs", "next line", "units in cells")
DAMAGES = (
    None,
    None,
    None,
    "dirty first row",
    "dirty cell",
    "gap",
    "rows lost",
    "step back",
    "rate change",
    "unstated scale",
    "cut short",
    "footer",
)
PER_G = {"g": 1.0, "mg": 1000.0, "m/s2": 9.80665, "m/s²": 9.80665, "G-s": 1.0}
DIALECTS = ((",", "."), (";", ","), ("\t", "."), ("\t", ","), (";", "."))
# A word that the message must hold, where the values do not come back whole.
CAUSES = {
    "dirty first row": "unreadable|no readable time",
    "dirty cell": "unreadable",
    "gap": "gap",
    "rows lost": "rows are lost",
    "step back": "steps back",
    "rate change": "rate|evenly",
    "unstated scale": "Scale factor",
    "cut short": "cut short|unreadable|no readable time",
    "footer": "unreadable|no readable time",
}
_TIMED = ("columns", "indexed", "beside a spectrum", "with notes")
_NEEDS_TIMES = ("gap", "rows lost", "step back", "rate change")


@dataclass(frozen=True)
class Table:
    recipe: tuple
    text: str
    signals_g: np.ndarray
    rate_hz: float
    damage: str | None


def table(seed):
    random = np.random.default_rng(seed)

    def pick(choices):
        return choices[random.integers(len(choices))]

    layout, header, unit, damage = pick(LAYOUTS), pick(HEADERS), pick([*PER_G]), pick(DAMAGES)
    (separator, mark), rate_hz = pick(DIALECTS), pick((800, 1000, 2048, 2560, 5120, 12_000))
    time_unit, sensors = pick(("s", "ms")), pick((1, 2, 3))
    if damage in _NEEDS_TIMES and layout not in _TIMED:
        layout = "columns"
    if layout in ("packets", "folded", "folded along rows"):
        sensors = 1
    if header == "units in cells" and layout not in ("columns", "untimed", "with notes"):
        header = "brackets"
    if header == "units in cells" and (layout, sensors) == ("untimed", 1):
        sensors = 2
    count = 16 * int(random.integers(60, 100))
    times_s = np.arange(count) / rate_hz
    signals_g = np.array(
        [
            random.uniform(0.05, 0.5) * np.sin(2 * np.pi * random.uniform(15, 60) * times_s + n)
            + random.normal(0, 0.005, count)
            for n in range(sensors)
        ]
    )
    times_s, kept = _spoilt_times(times_s, damage, random)
    values = signals_g[:, kept] * PER_G[unit] * (1000 if damage == "unstated scale" else 1)
    times = times_s[kept] * (1000 if time_unit == "ms" else 1)
    columns = _columns(layout, times, values, time_unit, unit, pick((2, 4)))
    titles, rows = _rows(columns, header, unit, mark)
    if not any(kind == time_unit for _, kind, _ in columns) or random.random() < 0.3:
        titles = [*_rate_lines(header, rate_hz), *titles]
    titles += [["Scale factor: 0.001"]] * (damage == "unstated scale")
    lines = [separator.join(cells) for cells in [*titles, *_spoilt_rows(rows, columns, damage)]]
    text = pick(("\n", "\r\n")).join(lines)
    text = (
        text[: text.rindex(separator) - 3] if damage == "cut short" and len(columns) > 2 else text
    )
    recipe = (layout, header, unit, damage, separator, mark, rate_hz, sensors)
    return Table(recipe, text, signals_g, rate_hz, damage)


def _spoilt_times(times_s, damage, random):
    count = len(times_s)
    kept, later = np.ones(count, bool), np.arange(count) >= count * random.uniform(0.3, 0.7)
    if damage == "gap":
        kept[later.argmax() :][:20] = False
    elif damage == "rows lost":
        kept[1:-1] = random.random(count - 2) > random.uniform(0.05, 0.3)
    elif damage == "step back":
        times_s = times_s - later * times_s[later.argmax()]
    elif damage == "rate change":
        times_s = np.cumsum(np.where(later, random.choice([0.25, 0.5, 2, 4]), 1)) * times_s[1]
    return times_s, kept


def _columns(layout, times, values, time_unit, unit, folds):
    """Each is a name, a unit and its cells."""
    time, count = ("Time", time_unit, list(times)), len(times)
    signals = [(name, unit, list(row)) for name, row in zip("xyz", values, strict=False)]
    if layout.startswith("folded"):
        rows = -(-count // (folds + 1))
        parts = [slice(n * rows, (n + 1) * rows) for n in range(folds + 1)]
        if layout == "folded along rows":
            parts = [slice(n, None, folds + 1) for n in range(folds + 1)]
        return [(*column[:2], column[2][part]) for part in parts for column in (time, signals[0])]
    if layout == "stacked":
        labels = [f"acc.{name}" for name, _, _ in signals for _ in times]
        stacked = ("Value", unit, list(values.ravel()))
        return [("Series", "", labels), ("Time", time_unit, time[2] * len(signals)), stacked]
    if layout == "packets":
        packets = [(f"v{n}", unit, list(values[0, n::8])) for n in range(8)]
        return [("n", "", list(range(count // 8))), *packets]
    amplitude = np.abs(np.fft.rfft(values[0]))[: count // 3] / count
    spectrum = [("Frequency", "Hz", list(range(count // 3))), ("Peak", unit, list(amplitude))]
    return {
        "columns": [time, *signals],
        "indexed": [("Sample", "", list(range(count))), time, *signals],
        "untimed": signals,
        "beside a spectrum": [time, *signals, ("", "", []), *spectrum],
        "with notes": [time, *signals, ("Note", "", ["started"])],
    }[layout]


def _rows(columns, header, unit, mark):
    """The lines above the numbers, and the rows of numbers."""

    def cell(values, row, own):
        if row >= len(values) or not isinstance(values[row], float):
            return str(values[row]) if row < len(values) else ""
        after = f" {own}" * (header == "units in cells")
        return f"{values[row]:.7f}".replace(".", mark) + after

    rows = [
        [cell(values, row, own) for _, own, values in columns]
        for row in range(max(len(values) for _, _, values in columns))
    ]
    names = [name for name, _, _ in columns]
    bracketed = [f"{name} [{own}]" if own else name for name, own, _ in columns]
    shared = [
        name if own == unit else b for (name, own, _), b in zip(columns, bracketed, strict=True)
    ]
    titles = {
        "brackets": [bracketed],
        "units in cells": [names],
        "unit row": [names, [own for _, own, _ in columns]],
        "unit title": [["Pump 7, drive end"], [f"Unit: {unit}"], shared],
        "pairs": [["Operator:", "Jo"], ["Y-Axis unit:", unit], ["Site:", "North"], shared],
        "next line": [["units:"], [unit], ["data:"], shared],
    }
    return titles[header], rows


def _rate_lines(header, rate_hz):
    if header == "next line":
        return [["dt:"], [f"{1 / rate_hz:.6e}"]]
    return [["Sample rate:", f"{rate_hz}"] if header == "pairs" else [f"Sample rate: {rate_hz} Hz"]]


def _spoilt_rows(rows, columns, damage):
    numbers = [place for place, (_, own, _) in enumerate(columns) if own]
    if damage == "dirty first row":
        rows[0][numbers[0]] = "about 0"
    elif damage == "dirty cell":
        rows[len(rows) // 2][next(n for n in numbers if columns[n][1] in PER_G)] = "OVER"
    return rows + [["End of data"]] * (damage == "footer")
