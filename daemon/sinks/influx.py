"""InfluxDB, by the 1.x or the 2.x write API. Every write is awaited; a repeated one is harmless."""

import asyncio
import base64
import logging
import re
from collections import deque
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from typing import Literal

import aiohttp
from influxdb_client.client.influxdb_client_async import InfluxDBClientAsync
from influxdb_client.rest import ApiException

from rigwatch.daemon.config.servers import InfluxTable
from rigwatch.daemon.records.status import Status
from rigwatch.daemon.sinks.points import (
    event_lines,
    farewell_lines,
    line,
    report_lines,
    status_lines,
)
from rigwatch.daemon.sinks.refusals import Refusal
from rigwatch.daemon.sinks.restatements import Restatements
from rigwatch.daemon.sinks.sink import Link, SinkError
from rigwatch.daemon.store.rows import StoredReport
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import Report

log = logging.getLogger(__name__)

_TIMEOUT_MS = 20_000
# Someone who has pressed Ctrl-C waits for it.
_FAREWELL_S = 5
_NO_CONTENT, _TOO_LARGE, _BAD = 204, 413, (400, 422)
# Enough to single out three bad lines in a full batch. With more, whole stretches are set aside.
_MOST_SPLITS = 32
_LONGEST_RETRY_AFTER_S = 3600
_HINTS = {
    401: "Check the username and password, or the token.",
    403: "This user or token may not write there.",
    404: "Create the database or bucket, or check its name. InfluxDB 2 needs `bucket` and `org`; "
    "one before 1.8 needs `database`.",
}


class InfluxLink(Link):
    def __init__(self, client: InfluxDBClientAsync, table: InfluxTable, node: str) -> None:
        self._client = client
        self._table = table
        self._node = node
        self._refusals: list[Refusal] = []
        self._restatements = Restatements()
        self._headers = {"Content-Type": "text/plain; charset=utf-8"}
        username, password = table.login()
        if token := table.api_token():
            self._headers["Authorization"] = f"Token {token}"
        elif username:
            basic = base64.b64encode(f"{username}:{password or ''}".encode()).decode()
            self._headers["Authorization"] = f"Basic {basic}"

    async def send_events(self, events: Sequence[Event]) -> None:
        standing = self._restatements.take_events(events, datetime.now(UTC))
        await self._write([text for event in events for text in event_lines(event)] + standing)

    async def send_reports(self, reports: Sequence[StoredReport]) -> None:
        self._restatements.take_reports(reports)
        await self._write(
            await asyncio.to_thread(
                lambda: [text for row in reports for text in report_lines(row.report, row.survey)]
            )
        )

    async def send_present(self, reports: Sequence[StoredReport], events: Sequence[Event]) -> None:
        self._restatements.take_reports(reports)
        self._restatements.take_events(events, datetime.now(UTC))
        await self.prove()

    async def prove(self) -> None:
        """Writes a point that cannot be at fault."""
        alive = line("daemon", datetime.now(UTC), {"node": self._node}, {"up": 1})
        try:
            await self._post([alive])
        except ApiException as error:
            if error.status != 404 or self._table.bucket:
                raise
            name = self._table.database.replace("\\", "\\\\").replace('"', '\\"')
            with suppress(ApiException):
                await self._call("/query", {"q": f'CREATE DATABASE "{name}"'}, b"")
            # InfluxDB 2 answers 200 and creates nothing, so only a write tells.
            await self._post([alive])
            log.info('influxdb: created the database "%s"', self._table.database)

    async def send_status(self, status: Status) -> None:
        again = self._restatements.due(list(status.machines), datetime.now(UTC))
        await self._write([*status_lines(status), *again])

    async def send_farewell(self, last: Report) -> None:
        await self._post(list(farewell_lines(last, datetime.now(UTC))))

    def take_refusals(self) -> list[Refusal]:
        taken, self._refusals = self._refusals, []
        return taken

    async def _write(self, lines: list[str]) -> None:
        """Splits a refused batch, so that bad lines block nothing."""
        waiting, splits, proven = deque([lines]), 0, False
        while waiting:
            try:
                await self._post(part := waiting.popleft())
            except ApiException as error:
                if error.status not in (_TOO_LARGE, *_BAD):
                    raise
                if error.status == _TOO_LARGE and (half := len(part) // 2):
                    waiting.extendleft((part[half:], part[:half]))
                elif len(part) > 1 and splits < _MOST_SPLITS and _dropped(error) != len(part):
                    waiting.extend(_split(part))
                    splits += 1
                else:
                    if not proven:
                        # A server that refuses even this is at fault, and the data waits for it.
                        await self.prove()
                    proven = True
                    self._refusals.append(Refusal(_cause(error, self._table), part))

    async def _post(self, lines: list[str]) -> None:
        table, body = self._table, "\n".join(lines).encode()
        if table.bucket:
            await self._call(
                "/api/v2/write", {"org": table.org or "", "bucket": table.bucket}, body
            )
        else:
            await self._call("/write", {"db": table.database}, body)

    async def _call(self, path: str, query: dict[str, str], body: bytes) -> None:
        _, status, headers = await self._client.api_client.call_api(
            path,
            "POST",
            query_params=query,
            header_params=dict(self._headers),
            body=body,
            _return_http_data_only=False,
        )
        if status != _NO_CONTENT and "html" in headers.get("Content-Type", ""):
            raise SinkError(f"HTTP {status}: a web page answers, not InfluxDB. Check `url`.")


class InfluxSink:
    name = "influxdb"
    wants: Literal["history", "present", "news"] = "history"

    def __init__(self, table: InfluxTable, node: str) -> None:
        self.address = table.address
        self.settings: object = (table, table.login(), table.api_token(), node)
        self._table = table
        self._node = node

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[InfluxLink]:
        try:
            async with InfluxDBClientAsync(
                self.address,
                timeout=_TIMEOUT_MS,
                ssl_context=self._table.tls(),
                # A redirect turns a POST into a GET, and a login page would pass for success.
                allow_redirects=False,
            ) as client:
                yield InfluxLink(client, self._table, self._node)
        except ApiException as error:
            wait = str(error.retry_after)
            wait_s = min(int(wait), _LONGEST_RETRY_AFTER_S) if wait.isdecimal() else 0
            cause = f"{_cause(error, self._table)} {_HINTS.get(error.status, '')}".strip()
            raise SinkError(cause, wait_s) from None
        except TimeoutError:
            raise SinkError(f"no answer in {_TIMEOUT_MS / 1000:g} s") from None
        except aiohttp.ClientConnectorCertificateError as error:
            raise SinkError(str(error.certificate_error)) from None
        except aiohttp.ClientConnectorError as error:
            raise SinkError(f"cannot connect: {error.os_error}") from None
        except aiohttp.ClientError as error:
            raise SinkError(str(error) or type(error).__name__) from None

    async def probe(self) -> None:
        async with self.connect() as link:
            await link.prove()

    async def retire(self, last: Report) -> None:
        """Says that a machine is gone for good, so that Grafana does not go on alerting for it."""
        try:
            async with asyncio.timeout(_FAREWELL_S), self.connect() as link:
                await link.send_farewell(last)
        except (SinkError, TimeoutError) as error:
            log.warning(
                "influxdb: %s could not be marked as removed, so Grafana may alert for it for "
                "2 days: %s",
                last.machine,
                str(error) or "no answer",
            )


def _split(lines: list[str]) -> list[list[str]]:
    """By measurement first, since a field of the wrong type spoils all the lines of one."""
    groups: dict[str, list[str]] = {}
    for text in lines:
        groups.setdefault(text.partition(",")[0], []).append(text)
    half = len(lines) // 2
    return list(groups.values()) if len(groups) > 1 else [lines[:half], lines[half:]]


def _dropped(error: ApiException) -> int | None:
    """How many points were left out, where the server says so."""
    said = re.search(r"dropped=(\d+)", _text(error))
    return int(said[1]) if said else None


def _text(error: ApiException) -> str:
    message = error.message
    return message.decode(errors="replace") if isinstance(message, bytes) else str(message)


def _cause(error: ApiException, table: InfluxTable) -> str:
    """A proxy's error page may quote the request, with its credentials."""
    text = re.sub(r"\b(Basic|Token) [\w+/=-]{8,}", r"\1 ***", _text(error))
    for secret in filter(None, (table.login()[1], table.api_token())):
        text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", text)
    return f"HTTP {error.status}: {' '.join(text.split())[:200]}"
