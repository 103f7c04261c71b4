"""The flags that describe recordings, which `analyze` and `view` share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


@dataclass(frozen=True, slots=True)
class RecordingFlags:
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Recordings.")]
    rate: Annotated[float | None, Option(metavar="HZ", help="The sample rate.")] = None
    unit: Annotated[str | None, Option(help="The unit: g, mg, m/s2, ...")] = None
    scale: Annotated[float | None, Option(help="A file's value times this is in the unit.")] = None
    channel: Annotated[
        list[str] | None, Option(metavar="NAME|NUMBER", help="Only this channel; repeatable.")
    ] = None
    time_unit: Annotated[
        str | None, Option(metavar="s|ms|us|ns", help="Of a time column that does not say.")
    ] = None
    decimal: Annotated[
        str | None, Option(metavar="point|comma", help="The decimal mark, where text leaves doubt.")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The code page of text, such as cp1253.")
    ] = None
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="Of times that name none, such as Europe/Athens.")
    ] = None
    rpm: Annotated[float | None, Option(help="The shaft's speed, if not the file's.")] = None
    bearing: Annotated[str | None, Option(metavar="NAME", help="Such as 6205-2RS.")] = None
    orders: Annotated[
        str | None, Option(metavar="BPFO,BPFI,BSF,FTF", help="For a bearing not in the catalogue.")
    ] = None
    iso: Annotated[
        str | None, Option(metavar="CLASS", help="Such as class-1, group-2-rigid or pump-2-small.")
    ] = None
    config: Annotated[Path | None, Option(help="Take the whole machine from a config.")] = None


def with_recording_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees each of the RecordingFlags in place of the command's first parameter."""
    shared = inspect.signature(RecordingFlags).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def spread(**values: object) -> None:
        make: Callable[..., RecordingFlags] = RecordingFlags
        command(make(**{name: values.pop(name) for name in shared}), **values)

    parameters = [*shared.values(), *own]
    vars(spread)["__signature__"] = inspect.Signature(parameters)
    spread.__annotations__ = {each.name: each.annotation for each in parameters}
    return spread
