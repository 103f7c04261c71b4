"""The JSON API, which is also all that the page uses."""

import asyncio
import codecs
import itertools
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from aiohttp import web
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat
from pydantic_core import to_json

from rigwatch.daemon.captures import capture_path, list_captures
from rigwatch.daemon.captures.quota import REFERENCES
from rigwatch.daemon.live.lane import Lane
from rigwatch.daemon.live.pipeline import Pipeline
from rigwatch.daemon.records import codec
from rigwatch.daemon.records.wording import without_setup_hints
from rigwatch.daemon.store import history
from rigwatch.daemon.web import lookback
from rigwatch.daemon.web.answers import Answers, as_json, attachment, query_of, valid
from rigwatch.daemon.web.guard import Worker
from rigwatch.daemon.web.recent import Recent, size_bytes
from rigwatch.daemon.web.report import Dossier, render
from rigwatch.daemon.web.signals import Sample, Signal
from rigwatch.daemon.web.specimen_routes import SpecimenRoutes
from rigwatch.daemon.web.summary import Overview, summarise
from rigwatch.daemon.web.trends import csv_bytes, csv_header, csv_rows, value_units
from rigwatch.daemon.web.value_trends import windows_and_readings
from rigwatch.daemon.web.waterfall import waterfall_of
from rigwatch.drivers.errors import suggest
from rigwatch.models.monitor.actions import Action, ActionKind
from rigwatch.models.monitor.casework import cases_of
from rigwatch.models.monitor.repeats import OutdatedError
from rigwatch.models.report.alarms import Event, Verdict

_CSV_BATCH = 200


class _Act(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    kind: ActionKind
    target: str | None = None
    note: str = ""
    by: str = ""
    hours: FiniteFloat | None = None
    failed: bool | None = None
    verdict: Verdict | None = None
    conditions: dict[str, str] = {}
    bearings: tuple[str, ...] = ()
    request_id: str | None = Field(None, min_length=1, max_length=200)
    revision: int | None = None


class Api(Answers):
    def __init__(self, pipeline: Pipeline, worker: Worker) -> None:
        super().__init__(worker)
        self._pipeline = pipeline
        self._folder = pipeline.config.state_dir
        self._windows: Recent[Sample] = Recent()

    def routes(self) -> list[web.RouteDef]:
        machine = "/api/machines/{machine:[^/]+}"
        return [
            web.get("/api/overview", self._overview),
            web.get("/api/status", self._status),
            web.get("/api/alarms", self._alarms),
            web.get("/api/cases", self._cases),
            web.get("/api/events", self._events),
            web.get("/api/captures", self._captures),
            web.get("/api/captures/{name}", self._capture),
            web.get("/api/export", self._export),
            web.get("/api/curve", self._curve),
            web.get("/api/machines", self._reports),
            web.get(machine, self._report),
            web.get(f"{machine}/signal", self._signal),
            web.get(f"{machine}/waterfall", self._waterfall),
            web.get(f"{machine}/trends", self._trends),
            web.get(f"{machine}/trends.csv", self._csv, allow_head=False),
            web.get(f"{machine}/report.html", self._document),
            web.post(f"{machine}/actions", self._act),
            *SpecimenRoutes(self._pipeline, self._worker).routes(),
        ]

    async def _overview(self, request: web.Request) -> web.Response:
        latest = await self._worker.glance(lambda: self._pipeline.store.latest_events(records=True))
        status = self._pipeline.status()
        summaries = [
            summarise(
                lane.setup.machine,
                lane.report,
                [stored.event for stored in latest if stored.event.machine == name],
                lane.state,
                stale=lane.health.is_stale(lane.setup, lane.state.cadences, lane.report),
            )
            for name, lane in self._pipeline.lanes.items()
        ]
        summaries.sort(key=lambda summary: summary.urgency)
        problems = [
            f"{name} is not being reached ({sink.problem}). {sink.backlog} records are waiting."
            for name, sink in status.sinks.items()
            if sink.problem
        ]
        problems += [
            f"{name}: {without_setup_hints(each.problem)}"
            for name, each in status.machines.items()
            if each.problem
        ]
        units = self._pipeline.config.shown_units()
        return as_json(to_json(Overview(status.node, status.time, summaries, problems, units)))

    async def _status(self, request: web.Request) -> web.Response:
        return as_json(codec.STATUS.dump_json(self._pipeline.status()))

    async def _alarms(self, request: web.Request) -> web.Response:
        name = query_of(request).machine
        return as_json(to_json([e for e in await self._open_alarms() if name in (None, e.machine)]))

    async def _cases(self, request: web.Request) -> web.Response:
        wanted = query_of(request).machine
        cases = [
            {"machine": name} | codec.CASE.dump_python(case, mode="json")
            for name, lane in self._pipeline.lanes.items()
            if wanted in (None, name)
            for case in cases_of(lane.state, lane.report)
        ]
        return as_json(to_json(cases))

    async def _events(self, request: web.Request) -> web.Response:
        query = query_of(request)
        return await self._heavy(
            lambda: history.recent_events(self._folder, query.machine, query.most)
        )

    async def _captures(self, request: web.Request) -> web.Response:
        query = query_of(request)
        lane = self._pipeline.lanes.get(query.machine or "")
        now = lookback.Now.of(lane) if lane else None

        def listed() -> object:
            folder = self._folder
            found = (
                lookback.captures_of(folder, now) if now else list_captures(folder, query.machine)
            )
            return [c for c in found if not query.references or c.reason in REFERENCES][
                : query.most
            ]

        return await self._heavy(listed)

    async def _capture(self, request: web.Request) -> web.FileResponse:
        path = await self._worker.run(
            lambda: capture_path(self._folder, request.match_info["name"])
        )
        if path is None:
            raise web.HTTPNotFound(text=lookback.GONE)
        return web.FileResponse(path, headers=attachment(path.name))

    async def _reports(self, request: web.Request) -> web.Response:
        return as_json(to_json({name: lane.report for name, lane in self._pipeline.lanes.items()}))

    async def _report(self, request: web.Request) -> web.Response:
        if report := self._lane(request).report:
            return as_json(codec.REPORT.dump_json(report))
        raise web.HTTPNotFound(text="no data has come yet")

    async def _signal(self, request: web.Request) -> web.Response:
        query = query_of(request)
        now = lookback.Now.of(self._lane(request), query.sensor, query.component)

        def chosen() -> Sample | None:
            if query.held:
                return replace(self._windows.get(query.held, pin=True), duties=now.duties)
            capture = query.capture
            if query.near_s is not None:
                capture = lookback.nearest(self._folder, now, query.near_s)
            return lookback.sample(self._folder, now, capture, query.component, query.sensor)

        def signal() -> Signal | None:
            if not (sample := chosen()):
                return None
            compare = partial(lookback.reference, self._folder, now, query.compare)
            plotted = self._plotted(sample, query, now.setup.machine.name, compare)
            if (origin := now.setup.inputs[0].origin) and not (query.capture or query.held):
                plotted = replace(plotted, sensors=list(origin.origins))
            # The baselines are left out, since each window would keep its own copy of them alive.
            kept, size = replace(sample, duties=()), size_bytes(sample.window)
            return replace(plotted, window_key=query.held or self._windows.add(kept, size))

        return await self._heavy(signal)

    async def _waterfall(self, request: web.Request) -> web.Response:
        query = query_of(request)
        now = lookback.Now.of(self._lane(request), query.sensor)
        traces = lookback.traces(self._folder, now, query.sensor or "", query.span_s)
        return await self._heavy(lambda: waterfall_of(traces, query.top, orders=query.orders))

    async def _trends(self, request: web.Request) -> web.Response:
        query, now = query_of(request), lookback.Now.of(self._lane(request))
        return await self._heavy(lambda: lookback.trends(self._folder, now, query.span_s))

    async def _csv(self, request: web.Request) -> web.StreamResponse:
        """Every stored window, made no faster than it is read."""
        query, setup = query_of(request), self._lane(request).setup
        name = setup.machine.name
        bearings = {key: sensor.bearing for key, sensor in setup.table.sensor.items()}
        units = value_units(setup.machine, self._lane(request).report)
        stored = windows_and_readings(self._folder, name, query.span_s)

        def batch() -> bytes | None:
            reports = list(itertools.islice(stored, _CSV_BATCH))
            rows = [row for report in reports for row in csv_rows(report, bearings, units)]
            return csv_bytes(rows) if reports else None

        response = web.StreamResponse(headers=attachment(f"{name}-trends.csv"))
        response.content_type, response.charset = "text/csv", "utf-8"
        await response.prepare(request)
        # Without the mark, Excel reads the names in a local code page.
        await response.write(codecs.BOM_UTF8 + csv_bytes([csv_header(units)]))
        while (text := await self._worker.run(batch, begun=True)) is not None:
            await response.write(text)
        return response

    async def _document(self, request: web.Request) -> web.Response:
        query, lane = query_of(request), self._lane(request)
        stored = await self._worker.glance(lambda: self._pipeline.store.latest_events(records=True))
        latest = [each.event for each in stored if each.event.machine == lane.setup.machine.name]
        now = lookback.Now.of(lane)
        stale = lane.health.is_stale(lane.setup, lane.state.cadences, lane.report)
        summary = summarise(lane.setup.machine, lane.report, latest, lane.state, stale=stale)
        component = summary.cases[0].component if summary.cases else None

        def document() -> bytes:
            dossier = Dossier(
                summary,
                lookback.sample(self._folder, now, None, component),
                lookback.trends(self._folder, now, query.span_s),
                history.recent_events(self._folder, summary.machine),
                partial(lookback.reference, self._folder, now, None),
            )
            return render([dossier], (), self._pipeline.config.shown_units()).encode()

        return web.Response(
            body=await self._worker.run(document),
            content_type="text/html",
            headers=attachment(f"{summary.machine}-report.html"),
        )

    async def _act(self, request: web.Request) -> web.Response:
        name, body = self._lane(request).setup.machine.name, await request.read()
        asked = valid(lambda: _Act.model_validate_json(body))
        action = Action(machine=name, time=datetime.now(UTC), **asked.model_dump())
        if action.kind == "end_test" and self._lane(request).has_backlog:
            raise web.HTTPBadRequest(
                text="the test's files are still being analysed. Wait for them"
            )
        # A shutdown must not come between the commit and the lane's learning of it.
        try:
            outcome = await asyncio.shield(self._pipeline.act(action))
        except OutdatedError as error:
            return web.json_response({"error": str(error), "revision": error.revision}, status=409)
        return as_json(to_json(outcome.events))

    def _lane(self, request: web.Request) -> Lane:
        name, lanes = request.match_info["machine"], self._pipeline.lanes
        if name not in lanes:
            raise web.HTTPNotFound(text=f'no machine "{name}". {suggest(name, lanes)}')
        return lanes[name]

    async def _open_alarms(self) -> list[Event]:
        latest = await self._worker.glance(self._pipeline.store.latest_events)
        return [stored.event for stored in latest if stored.event.state != "normal"]
