"""The API's routes for endurance tests. Starting and ending one are actions like any other."""

import codecs
import math

from aiohttp import web
from pydantic import BaseModel, ConfigDict

from rigwatch.daemon.live.pipeline import Pipeline
from rigwatch.daemon.store.specimens import stored_tests, summary_of
from rigwatch.daemon.web.answers import Answers, attachment, valid
from rigwatch.daemon.web.comparison import comparison_report, results_of
from rigwatch.daemon.web.guard import Worker
from rigwatch.daemon.web.history_table import Table, specimen_rows
from rigwatch.drivers.errors import InputError
from rigwatch.models.report.specimens import SpecimenTest

# Each takes a few MB of the daemon's memory. `rigwatch test report` has no such limit.
_MOST_COMPARED = 24


class _Query(BaseModel):
    model_config = ConfigDict(extra="forbid")

    machine: str | None = None
    ids: str = ""


class SpecimenRoutes(Answers):
    def __init__(self, pipeline: Pipeline, worker: Worker) -> None:
        super().__init__(worker)
        self._pipeline, self._folder = pipeline, pipeline.config.state_dir

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/tests", self._list),
            web.get("/api/tests/results", self._results),
            web.get("/api/tests/report.html", self._document),
            web.get("/api/tests/export.csv", self._csv, allow_head=False),
        ]

    async def _list(self, request: web.Request) -> web.Response:
        tests = await self._chosen(request, math.inf)
        return await self._heavy(lambda: list(map(summary_of, tests)))

    async def _results(self, request: web.Request) -> web.Response:
        tests = await self._chosen(request, _MOST_COMPARED)
        return await self._heavy(lambda: [results_of(self._folder, test) for test in tests])

    async def _document(self, request: web.Request) -> web.Response:
        tests, units = (
            await self._chosen(request, _MOST_COMPARED),
            self._pipeline.config.shown_units(),
        )
        body = await self._worker.run(
            lambda: comparison_report(self._folder, tests, units).encode()
        )
        return web.Response(body=body, content_type="text/html", headers=attachment("tests.html"))

    async def _csv(self, request: web.Request) -> web.StreamResponse:
        """Made no faster than it is read."""
        tests = await self._chosen(request, math.inf)
        pieces = Table(
            row for test in tests for row in specimen_rows(self._folder, test, -math.inf, math.inf)
        ).csv()
        response = web.StreamResponse(headers=attachment("tests.csv"))
        response.content_type, response.charset = "text/csv", "utf-8"
        await response.prepare(request)
        await response.write(codecs.BOM_UTF8)
        while (text := await self._worker.run(lambda: next(pieces, None), begun=True)) is not None:
            await response.write(text)
        return response

    async def _chosen(self, request: web.Request, most: float) -> list[SpecimenTest]:
        query = valid(lambda: _Query.model_validate(dict(request.query)))
        tests = await self._worker.run(lambda: stored_tests(self._folder, query.machine))
        if ids := set(filter(None, query.ids.split(","))):
            tests = [test for test in tests if test.id in ids]
            if len(tests) < len(ids):
                raise web.HTTPNotFound(text="no test has that id. /api/tests lists them")
        if len(tests) > most:
            raise InputError(f"choose up to {most} tests, or use `rigwatch test report`")
        return tests
