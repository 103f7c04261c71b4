"""The API behind `rigwatch view`: the page's plots, of recordings that are held in memory."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from aiohttp import web

from rigwatch.daemon.records.units import Units
from rigwatch.daemon.web.answers import Answers, query_of
from rigwatch.daemon.web.guard import Worker
from rigwatch.daemon.web.signals import Sample
from rigwatch.daemon.web.spectra import Trace
from rigwatch.daemon.web.summary import summarise
from rigwatch.daemon.web.waterfall import stretches, waterfall_of
from rigwatch.drivers.errors import InputError


class Viewer(Answers):
    """A recording is named by its place among the `samples`, from 1."""

    def __init__(
        self, samples: Sequence[Sample], problems: Sequence[str], units: Units, worker: Worker
    ) -> None:
        super().__init__(worker)
        self._samples = {str(n): replace(s, capture=str(n)) for n, s in enumerate(samples, 1)}
        self._problems = [text.encode(errors="backslashreplace").decode() for text in problems]
        self._units = units

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/recordings", self._recordings),
            web.get("/api/signal", self._signal),
            web.get("/api/waterfall", self._waterfall),
            web.get("/api/export", self._export),
            web.get("/api/curve", self._curve),
        ]

    async def _recordings(self, request: web.Request) -> web.Response:
        found = {name: summarise(s.machine, s.report) for name, s in self._samples.items()}
        answer = {"summaries": found, "problems": self._problems, "units": self._units}
        return await self._heavy(lambda: answer)

    async def _signal(self, request: web.Request) -> web.Response:
        query = query_of(request)
        sample = self._sample(query.capture)
        other = self._sample(query.compare) if query.compare not in (None, "none") else None

        def counterpart(trace: Trace) -> Trace | str | None:
            """The sensor of the same name, or else the one in the same place."""
            if other is None:
                return None
            own, theirs = ([s.name for s in each.window.sensors] for each in (sample, other))
            name = trace.window.sensors[0].name
            if name not in theirs and len(own) != len(theirs):
                return f'The other recording has no sensor "{name}".'
            return other.trace(name if name in theirs else theirs[own.index(name)])

        title = Path(sample.report.file or sample.machine.name).stem
        return await self._heavy(lambda: self._plotted(sample, query, title, counterpart))

    async def _waterfall(self, request: web.Request) -> web.Response:
        query = query_of(request)
        sample = self._sample(query.capture)
        return await self._heavy(
            lambda: waterfall_of(
                stretches(sample.trace(query.sensor or "")), query.top, orders=query.orders
            )
        )

    def _sample(self, name: str | None) -> Sample:
        if sample := self._samples.get(name or "1"):
            return sample
        raise InputError(f"no such recording; there are {len(self._samples)}")
