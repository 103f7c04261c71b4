"""rigwatch devices"""

import json as jsonlib
import sys
from dataclasses import asdict
from typing import Annotated

from typer import Exit, Option

from rigwatch.daemon.commands.options import Json
from rigwatch.drivers.errors import InputError, in_words


def devices(
    server: Annotated[
        str | None,
        Option(metavar="HOST[:PORT]", help="List what is behind an NI gRPC device server instead."),
    ] = None,
    json: Json = False,
) -> None:
    """List the NI devices, serial ports and sound inputs, each with its lines for a config."""
    from rigwatch.drivers.devices.nidaq import NidaqSource
    from rigwatch.drivers.registry import SOURCES

    kinds = [kind for kind, source in SOURCES.items() if "attached" in vars(source)]
    for kind in ["nidaq"] if server else kinds:
        try:
            found = NidaqSource.attached(server) if server else SOURCES[kind].attached()
        except Exception as error:
            print(f"{kind}: {in_words(error)}", file=sys.stderr if json or server else sys.stdout)
            if server:
                raise Exit(2 if isinstance(error, InputError) else 1) from None
            continue
        if not (found or json):
            print(f"{kind}: none found")
        for device in found:
            if json:
                print(jsonlib.dumps({"kind": kind, **asdict(device)}))
            else:
                lines = (f'kind = "{kind}"', *device.toml_lines())
                print(f"{kind}: {device.description}", *lines, sep="\n    ")
