"""rigwatch weibull"""

import json as jsonlib
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rigwatch.daemon.commands.options import Json
from rigwatch.daemon.commands.output_file import check_suffix, whole_file
from rigwatch.daemon.commands.results import AnyMachine
from rigwatch.daemon.records.plain import one_line
from rigwatch.drivers.errors import InputError

if TYPE_CHECKING:
    from rich.console import RenderableType

    from rigwatch.daemon.offline.weibull.batches import Batch, Specimen

_TITLES = {"slope": "Slope", "scale": "Scale", "l10": "L10", "l50": "L50"}
# With fewer, the fitted slope is too steep by a sixth or more, on average.
_SMALL_BATCH_FAILURES = 10


def weibull(
    source: Annotated[
        Path, Argument(metavar="CONFIG|CSV", help="A .toml config, or a table of life and failed.")
    ],
    by: Annotated[
        list[str] | None, Option(metavar="KEY", help="Fit each value of a condition apart.")
    ] = None,
    confidence: Annotated[float, Option(help="Of the two-sided bounds, in per cent.")] = 90.0,
    rating_life: Annotated[
        float | None, Option(help="L10 by ISO 281, in the unit of the lives.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write the probability plot.")
    ] = None,
    machine: AnyMachine = None,
    decimal: Annotated[
        str | None, Option(metavar="point|comma", help="The decimal mark, where text leaves doubt.")
    ] = None,
    json: Json = False,
) -> None:
    """Fit a Weibull law to the lives of specimens, with suspensions."""
    from rigwatch.daemon.commands.display import console
    from rigwatch.daemon.offline.weibull.batches import batches_of

    if not 50 <= confidence <= 99.9:
        raise InputError("--confidence: must be from 50 to 99.9 per cent")
    if rating_life is not None and not 1e-9 <= rating_life <= 1e15:
        raise InputError("--rating-life: must be a life above 0")
    if plot:
        check_suffix("--plot", plot, ".html", ".htm")
    specimens, unit = _specimens(source, machine, decimal)
    if rating_life is not None:
        specimens = [replace(specimen, rating_life=rating_life) for specimen in specimens]
    batches = batches_of(specimens, by or ())
    for batch in batches:
        if json:
            print(jsonlib.dumps(batch.record(confidence / 100, unit)))
        else:
            console.print(*_view(batch, confidence / 100, unit), "", sep="\n")
    if plot:
        from rigwatch.daemon.offline.weibull.plot import probability_plot

        with whole_file("--plot", plot) as stream:
            stream.write(probability_plot(batches, confidence / 100, unit).encode())
        print(f"The plot is in {plot}", file=sys.stderr)


def _specimens(
    source: Path, machine: str | None, decimal: str | None
) -> tuple[list["Specimen"], str | None]:
    """Also the unit of their lives."""
    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.offline.weibull.from_csv import csv_specimens
    from rigwatch.daemon.offline.weibull.from_tests import ended_specimens

    if source.suffix.lower() == ".toml":
        return ended_specimens(load_config(source, outputs=False), machine), "h"
    if machine is not None:
        raise InputError("--machine is for a config, whose name ends in .toml. For a CSV, use --by")
    match decimal:
        case None | "point" | "comma":
            return csv_specimens(source, decimal)
    raise InputError("--decimal: must be point or comma")


def _view(batch: "Batch", confidence: float, unit: str | None) -> Iterator["RenderableType"]:
    from rich.text import Text

    from rigwatch.daemon.commands.display import number, table

    failures = sum(specimen.failed for specimen in batch.specimens)
    counts = f"{failures} failed, {len(batch.specimens) - failures} suspended"
    yield Text(one_line(f"{batch.title}: {counts}"), "bold")
    in_unit = one_line(f" {unit}") if unit else ""
    if estimates := batch.estimates(confidence):
        grid = table("", "Estimate", f"{100 * confidence:g} % bounds: low", "high")
        for name, estimate in estimates.items():
            title = _TITLES[name] + (f",{in_unit}" if unit and name != "slope" else "")
            grid.add_row(title, *(number(value, 4) for value in estimate))
        yield grid
        if failures < _SMALL_BATCH_FAILURES:
            yield "From so few failures, the slope and L10 tend to come out high. Go by the bounds."
    else:
        yield f"No fit: {batch.fit}."
    if isinstance(rated := batch.rating_life, str):
        yield one_line(f"No L10 by ISO 281: {rated}.")
    elif l10 := estimates.get("l10"):
        place = "below" if rated < l10.low else "above" if rated > l10.high else "within"
        yield (
            f"L10 by ISO 281 is {number(rated, 4)}{in_unit}, which is {place} the bounds. "
            f"The fitted L10 is {number(l10.value / rated, 2)} times that."
        )
    else:
        yield f"L10 by ISO 281 is {number(rated, 4)}{in_unit}."
