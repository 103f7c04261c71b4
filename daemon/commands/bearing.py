"""rigwatch bearing"""

import json as jsonlib
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rigwatch.daemon.commands.options import Json
from rigwatch.drivers.errors import InputError

if TYPE_CHECKING:
    from rigwatch.daemon.records.units import Units
    from rigwatch.models.machine.catalog import CatalogBearing
    from rigwatch.models.machine.estimate import Estimate

_MEANINGS = {
    "bpfo": "outer race",
    "bpfi": "inner race",
    "bsf": "element spin; a defect strikes at twice this",
    "ftf": "cage",
}
_OTHER_MAKERS = (
    "Inner geometry is not standard: another maker's or design's frequencies may differ by a few "
    "percent, or by more if it has another number of elements."
)
_ESTIMATED = (
    "The diagnosis tries each of these counts. For exact figures, ask the maker, and give them as "
    "`orders` or `geometry`."
)
_UNLISTED = "Other standard metric bearings, such as 6309 or 22212, are estimated from their size."


def bearing(
    name: Annotated[str | None, Argument(help='A designation, such as "SKF 6205-2RS".')] = None,
    rpm: Annotated[float | None, Option(help="The shaft's speed.")] = None,
    list_all: Annotated[bool, Option("--list", help="List the catalogue.")] = False,
    json: Json = False,
    config: Annotated[Path | None, Option(help="Print in this config's units.")] = None,
) -> None:
    """Print a bearing's defect frequencies."""
    from rigwatch.daemon.config.catalog import lookup_bearing, own_bearings
    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.records.units import USUAL
    from rigwatch.models.machine.catalog import built_in_bearings

    units = load_config(config, outputs=False).shown_units() if config else USUAL
    if list_all:
        if name is not None or rpm is not None:
            raise InputError("--list takes no name and no --rpm")
        _list((*own_bearings(), *built_in_bearings()), json)
    elif name is None:
        raise InputError("give a bearing's designation and --rpm, or --list")
    elif rpm is None or not 0 < rpm < math.inf:
        raise InputError("--rpm: give the shaft's speed, greater than 0")
    else:
        _frequencies(lookup_bearing(name), rpm, units, json)


def _frequencies(found: "CatalogBearing", rpm: float, units: "Units", json: bool) -> None:
    from rigwatch.models.report.records import rounded

    orders = asdict(found.orders)
    if json:
        lines_hz = {f"{key}_hz": rounded(order * rpm / 60) for key, order in orders.items()}
        print(jsonlib.dumps(_record(found) | {"speed_rpm": rpm, **lines_hz}))
        return

    from rigwatch.daemon.commands.display import console, frequency_cell, table

    if found.estimate:
        console.print(f"{found.title} at {rpm:g} rpm\n{found.source}\n")
        _estimated(found.estimate, rpm, units)
        return
    grid = table("Line", "Part", "Order", units.frequency, text_columns=2)
    for key, order in orders.items():
        grid.add_row(
            key.upper(), _MEANINGS[key], f"{order:.4f}", frequency_cell(order * rpm / 60, units)
        )
    console.print(f"{found.title} at {rpm:g} rpm", grid, f"\nSource: {found.source}")
    console.print(_OTHER_MAKERS)
    for warning in found.orders.warnings():
        console.print(f"\nWarning: {warning}.")


def _estimated(estimate: "Estimate", rpm: float, units: "Units") -> None:
    from rigwatch.daemon.commands.display import console, frequency_cell, table

    def line(order: float) -> tuple[str, str]:
        return f"{order:.3f}", frequency_cell(order * rpm / 60, units, 1)

    likeliest = estimate.geometry
    grid = table("Line", "Part", "Order", units.frequency, "Within", text_columns=2)
    for key, order in asdict(likeliest.orders).items():
        grid.add_row(
            key.upper(), _MEANINGS[key], *line(order), f"{100 * estimate.doubt(key):.1f} %"
        )
    console.print(f"With {estimate.elements([likeliest.elements])} in a row, the likeliest:", grid)

    grid = table("Count", "Chance", "BPFO", units.frequency, "BPFI", units.frequency)
    for count, chance in estimate.chances:
        orders = estimate.orders(count)
        grid.add_row(str(count), f"{100 * chance:.0f} %", *line(orders.bpfo), *line(orders.bpfi))
    console.print("", grid, f"\n{_ESTIMATED}")


def _list(bearings: "tuple[CatalogBearing, ...]", json: bool) -> None:
    if json:
        print("\n".join(jsonlib.dumps(_record(row)) for row in bearings))
        return

    from rigwatch.daemon.commands.display import console, table

    grid = table("Bearing", "Maker", "Element", *map(str.upper, _MEANINGS), "C, N", text_columns=3)
    for row in bearings:
        orders = (f"{order:.3f}" for order in asdict(row.orders).values())
        rating = f"{row.c_n:.0f}" if row.c_n else "-"
        grid.add_row(row.designation, row.maker or "-", row.element, *orders, rating)
    console.print(grid, f"\n{_OTHER_MAKERS} {_UNLISTED}")


def _record(found: "CatalogBearing") -> dict[str, object]:
    from rigwatch.models.report.records import rounded

    fields = asdict(found)
    orders = {key: rounded(order) for key, order in fields["orders"].items()}
    return {"bearing": fields.pop("designation"), **fields, "orders": orders} | {
        "estimate": found.estimate and _estimate_record(found.estimate),
        "warnings": list(found.orders.warnings()),
    }


def _estimate_record(estimate: "Estimate") -> dict[str, object]:
    from rigwatch.models.report.records import rounded

    return {
        "type": estimate.size.design.value,
        "geometry": asdict(estimate.geometry),
        "doubt": {key: rounded(estimate.doubt(key), 2) for key in _MEANINGS},
        "counts": [
            {
                "elements": count,
                "chance": rounded(chance, 2),
                "bpfo": rounded(estimate.orders(count).bpfo),
                "bpfi": rounded(estimate.orders(count).bpfi),
            }
            for count, chance in estimate.chances
        ],
    }
