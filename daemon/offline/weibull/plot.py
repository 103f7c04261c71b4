"""The probability plot, on which a Weibull law is a straight line, as one HTML file."""

import html
import math
from collections.abc import Iterator, Sequence

import numpy as np
from plotly.io import to_html

from rigwatch.daemon.offline.weibull.batches import Batch, lives_of
from rigwatch.models.life.weibull import WeibullFit, median_ranks

# Okabe and Ito's, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_TICKS_PER_CENT = (0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 50, 63.2, 80, 90, 99, 99.9)
_LINE_POINTS = 25

Trace = dict[str, object]


def probability_plot(batches: Sequence[Batch], confidence: float, unit: str | None) -> str:
    """It holds its own script, and needs no network."""
    most = max(len(batch.specimens) for batch in batches)
    least_share = min(0.01, 0.5 / most)
    heights = np.linspace(_height(least_share), _height(1 - least_share), _LINE_POINTS).tolist()
    traces = [
        trace
        for index, batch in enumerate(batches)
        for trace in _traces(batch, index, heights, confidence)
    ]
    lives = [specimen.life for batch in batches for specimen in batch.specimens if specimen.life]
    lives += [batch.rating_life for batch in batches if not isinstance(batch.rating_life, str)]
    decades = [math.log10(life) for life in lives or [1]]
    layout = {
        "title": {
            "text": f"Weibull probability plot, with {100 * confidence:g} % bounds",
            "subtitle": {"text": "● failed    ▷ suspended    ◆ L10 by ISO 281"},
        },
        "xaxis": {
            "type": "log",
            "title": {"text": f"Life, {_text(unit)}" if unit else "Life"},
            "range": [min(decades) - 0.8, max(decades) + 0.4],
            "dtick": "D2",
            "minorloglabels": "complete",
        },
        "yaxis": {
            "title": {"text": "Failed, %"},
            "tickvals": [_height(per_cent / 100) for per_cent in _TICKS_PER_CENT],
            "ticktext": [f"{per_cent:g}" for per_cent in _TICKS_PER_CENT],
            "range": [heights[0] - 0.2, heights[-1]],
            "zeroline": False,
        },
        "showlegend": True,
        "legend": {"orientation": "h", "y": -0.12},
    }
    figure = {"data": traces, "layout": layout}
    # Plotly's usual buttons have one that uploads the figure.
    config = {"displaylogo": False, "modeBarButtons": [["toImage", "zoom2d", "resetScale2d"]]}
    return str(to_html(figure, config=config, default_height="96vh", validate=False))


def _traces(batch: Batch, index: int, heights: list[float], confidence: float) -> Iterator[Trace]:
    colour = _COLOURS[index % len(_COLOURS)]
    shared: Trace = {"legendgroup": str(index), "showlegend": False, "name": ""}

    def marks(symbol: str, lives: list[float], at: list[float], names: list[str]) -> Trace:
        return shared | {
            "mode": "markers",
            "marker": {"symbol": symbol, "color": colour, "size": 10},
            # A trace with no points would lose its place in the legend.
            "x": lives or (None,),
            "y": at or (None,),
            "text": [_text(name) for name in names],
            "hovertemplate": "%{text}: %{x}",
        }

    if isinstance(batch.fit, WeibullFit):
        line = [batch.fit.life(-math.expm1(-math.exp(each)), confidence) for each in heights]
        for lives, dash in zip(zip(*line, strict=True), ("solid", "dot", "dot"), strict=True):
            style = {"mode": "lines", "line": {"color": colour, "dash": dash}, "hoverinfo": "skip"}
            yield shared | style | {"x": lives, "y": heights}
    ordered = sorted(batch.specimens, key=lambda specimen: specimen.life)
    failed, suspended = lives_of(ordered)
    ranks = [_height(share) for share in median_ranks(failed, suspended)]
    legend: Trace = {"showlegend": True, "name": _text(_legend(batch, confidence))}
    yield marks("circle", failed, ranks, [each.name for each in ordered if each.failed]) | legend
    names = [f"{each.name}, suspended" for each in ordered if not each.failed]
    yield marks("triangle-right-open", suspended, heights[:1] * len(suspended), names)
    if not isinstance(batch.rating_life, str):
        yield marks("diamond", [batch.rating_life], [_height(0.1)], ["L10 by ISO 281"])


def _legend(batch: Batch, confidence: float) -> str:
    if isinstance(batch.fit, str):
        return f"{batch.title}: {batch.fit}"
    l10 = batch.fit.life(0.1, confidence)
    value, low, high = (np.format_float_positional(x, 3, fractional=False, trim="-") for x in l10)
    return f"{batch.title}: slope {batch.fit.slope:.2f}, L10 {value} ({low} to {high})"


def _height(share: float) -> float:
    return math.log(-math.log1p(-share))


def _text(words: str) -> str:
    """Plotly reads some HTML tags in a label."""
    return html.escape(words, quote=False)
