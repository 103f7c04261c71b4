"""What the daemon's API and that of `rigwatch view` share: queries, answers and exports."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, TypeVar
from urllib.parse import quote

from aiohttp import web
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError
from pydantic_core import to_json

from rigwatch.daemon.web.curves import CurveName, Curves
from rigwatch.daemon.web.guard import Worker
from rigwatch.daemon.web.recent import Recent, size_bytes
from rigwatch.daemon.web.signals import Comparer, Sample, Signal, signal_of
from rigwatch.daemon.web.takeaway import Format, file_of

Form = TypeVar("Form", bound=BaseModel)
_HIGHEST_HZ = 1e9


class Query(BaseModel):
    model_config = ConfigDict(extra="forbid")

    machine: str | None = None
    most: Annotated[int, Field(ge=1, le=10_000)] = 200
    references: bool = False
    span_s: Annotated[float, Field(gt=0)] = math.inf
    sensor: str | None = None
    component: str | None = None
    capture: str | None = None
    near_s: FiniteFloat | None = None
    compare: str | None = None
    low_hz: Annotated[FiniteFloat, Field(ge=0, le=_HIGHEST_HZ)] | None = None
    high_hz: Annotated[FiniteFloat, Field(gt=0, le=_HIGHEST_HZ)] | None = None
    orders: bool = False
    top: Annotated[FiniteFloat, Field(gt=0)] | None = None
    key: str = ""
    format: Format = "wav"
    curve: CurveName = "waveform"
    held: str | None = None

    def band_hz(self) -> tuple[float, float] | None:
        """An end that is left out is that of the spectrum."""
        if self.low_hz is None and self.high_hz is None:
            return None
        return self.low_hz or 0.0, self.high_hz or _HIGHEST_HZ


class Answers:
    """Heavy ones are made by the worker."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._shown: Recent[tuple[str, Curves]] = Recent()

    async def _heavy(self, job: Callable[[], object]) -> web.Response:
        return as_json(await self._worker.run(lambda: to_json(job(), inf_nan_mode="null")))

    def _plotted(self, sample: Sample, query: Query, title: str, compare: Comparer) -> Signal:
        """`title` begins the names of its exports."""
        signal, curves = signal_of(sample, query.sensor, query.component, query.band_hz(), compare)
        size = sum(size_bytes(each.window) for each in (curves.trace, curves.reference) if each)
        return replace(signal, key=self._shown.add((title, curves), size, pinned=bool(query.held)))

    async def _export(self, request: web.Request) -> web.Response:
        query = query_of(request)

        def export() -> tuple[str, bytes]:
            title, curves = self._shown.get(query.key)
            return file_of(title, curves.trace, query.format)

        name, body = await self._worker.run(export)
        return web.Response(body=body, headers=attachment(name))

    async def _curve(self, request: web.Request) -> web.Response:
        query = query_of(request)
        body = await self._worker.run(lambda: self._shown.get(query.key)[1].values(query.curve))
        return web.Response(body=body)


def query_of(request: web.Request) -> Query:
    return valid(lambda: Query.model_validate(dict(request.query)))


def valid(parse: Callable[[], Form]) -> Form:
    try:
        return parse()
    except ValidationError as error:
        problems = (": ".join((*map(str, each["loc"]), each["msg"])) for each in error.errors())
        raise web.HTTPBadRequest(text="; ".join(problems)) from None


def as_json(body: bytes) -> web.Response:
    return web.Response(body=body, content_type="application/json")


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
