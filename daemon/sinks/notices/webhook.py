"""A [notice.NAME] table with `events = true`: each event as JSON, for another program."""

import hashlib
import json
import uuid
from collections import deque
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from typing import Literal

import aiohttp
from yarl import URL

from rigwatch.daemon.config.notices import NoticeTable, event_hook
from rigwatch.daemon.records import codec
from rigwatch.daemon.sinks.notices.messenger import cause_in
from rigwatch.daemon.sinks.notices.text import link
from rigwatch.daemon.sinks.refusals import Refusal
from rigwatch.daemon.sinks.sink import Link, SinkError
from rigwatch.models.report.alarms import Event

_TIMEOUT_S = 15.0
# These say that the event itself is at fault, so that sending it again would hold up all others.
_NEVER_TAKEN = (400, 409, 413, 422)
# More than a batch, which the store offers again whole when one of its events has failed.
_REMEMBERED_EVENTS = 1000


class WebhookSink(Link):
    """The store keeps what has not been taken. `tags` are by machine."""

    wants: Literal["history", "present", "news"] = "news"

    def __init__(
        self, name: str, table: NoticeTable, node: str, tags: Mapping[str, Mapping[str, str]]
    ) -> None:
        secret = table.secret_url()
        self.name, self.address = f"notice.{name}", "a webhook"
        self.settings: object = (table, hashlib.sha256(secret.encode()).digest(), node, tags)
        self._table, self._node, self._tags = table, node, tags
        self._url, self._headers = event_hook(secret)
        self._taken_ids: deque[str] = deque(maxlen=_REMEMBERED_EVENTS)
        self._refusals: list[Refusal] = []

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[Link]:
        timeout = aiohttp.ClientTimeout(total=_TIMEOUT_S)
        async with aiohttp.ClientSession(timeout=timeout) as self._session:
            yield self

    async def probe(self) -> None:
        test = {"event_id": str(uuid.uuid4()), "time": datetime.now(UTC).isoformat()}
        test |= {"change": "test", "message": "This is only a test.", "node": self._node}
        async with self.connect():
            if refusal := await self._post(json.dumps(test)):
                raise SinkError(refusal)

    async def send_events(self, events: Sequence[Event]) -> None:
        for event in events:
            if self._table.takes(event.machine) and event.event_id not in self._taken_ids:
                if refusal := await self._post(body := self._body(event)):
                    self._refusals.append(Refusal(refusal, [body]))
                self._taken_ids.append(event.event_id)

    def take_refusals(self) -> list[Refusal]:
        refusals, self._refusals = self._refusals, []
        return refusals

    def _body(self, event: Event) -> str:
        page_url = self._table.page_url
        more = {
            "node": self._node,
            "tags": dict(self._tags.get(event.machine, {})),
            "page": page_url and link(page_url, event.machine),
        }
        return json.dumps(codec.EVENT.dump_python(event, mode="json") | more)

    async def _post(self, body: str) -> str | None:
        """Why it will never be taken. Raises SinkError, in words that give none of the URL away."""
        headers = {"Content-Type": "application/json", **self._headers}
        try:
            async with self._session.post(
                URL(self._url, encoded=True),
                data=body.encode(),
                headers=headers,
                allow_redirects=False,
            ) as answer:
                status, wait = answer.status, answer.headers.get("Retry-After", "")
        except TimeoutError:
            raise SinkError("the server did not answer in time") from None
        except (aiohttp.ClientError, ValueError) as error:
            refused = isinstance(getattr(error, "os_error", None), ConnectionRefusedError)
            words = "Connection refused" if refused else f"{type(error).__name__} {error.__cause__}"
            raise SinkError(cause_in(f"Socket Exception: {words}")) from None
        if status // 100 == 2:
            return None
        cause = f"the service answered with HTTP status {status}"
        if status in _NEVER_TAKEN:
            return cause
        raise SinkError(cause, min(float(wait), 3600) if wait.isdecimal() else 0.0)
