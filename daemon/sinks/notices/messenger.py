"""Mail, chat and webhooks through Apprise, with its URL kept out of every log and error."""

import hashlib
import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from rigwatch.daemon.config.notices import apprise_service, url_parts
from rigwatch.daemon.records.plain import lines, one_line
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.extras import import_extra
from rigwatch.models.report.alarms import Level

_TYPES: dict[Level | None, str] = {
    None: "info",
    "warning": "warning",
    "alarm": "failure",
    "trip": "failure",
}
# Apprise escapes markup, but chat services act on these even in plain text.
_MENTION = re.compile(r"(?i)(@(?=(?:everyone|here|channel|all|room)\b)|<(?=[@!#]))")
_ADDRESS = re.compile(r"[@#!]|\d{7}")
# An ordinary alert is never parted here. A service of short texts cuts it up itself.
_LEAST_PART = 4000


@dataclass(frozen=True, slots=True)
class Message:
    """Plain text. `incident` and `details` are for a service that keeps incidents."""

    title: str
    body: str
    level: Level | None = None
    incident: str | None = None
    details: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, slots=True)
class Failure:
    cause: str


class Messenger:
    """Sends to one recipient, so that a message has either arrived or not.

    `key` tells it from the URL's other recipients, and gives nothing of the URL away.
    """

    def __init__(self, url: str, only: Mapping[str, list[str]] | None = None) -> None:
        self._url, self._only = url, only or {}
        self.key = hashlib.sha256(repr(self._only).encode()).hexdigest()[:16]
        self._sent_parts: set[Message] = set()

    def service(self) -> Any:
        """Always a new plugin. A used one repeats an id, and Matrix then drops the message."""
        return apprise_service(self._url, **self._only)

    def send(self, message: Message) -> Failure | None:
        """Blocks until the service has answered. A retry skips the parts that have arrived."""
        try:
            longest = max(self.service().body_maxlen // 4, _LEAST_PART)
        except InputError:
            return Failure("Apprise cannot use this recipient")
        for body in _parts(message.body, longest):
            if (part := replace(message, body=body)) not in self._sent_parts:
                if failure := self._send(part, self.service()):
                    return failure
                self._sent_parts.add(part)
        self._sent_parts.clear()
        return None

    def _send(self, message: Message, service: Any, kind: str | None = None) -> Failure | None:
        said: list[str] = []
        if (
            import_extra("apprise", "notices")
            .Apprise(service, asset=service.asset)
            .notify(
                title=_inert(one_line(" ".join(message.title.split()))),
                body=_inert("\n".join(lines(message.body))),
                notify_type=kind or _TYPES[message.level],
                body_format="text",
                log_callback=lambda entry, _service: said.append(entry.message),
                log_level=logging.DEBUG,
            )
        ):
            return None
        return Failure(cause_in("\n".join(said)))


def messengers(url: str) -> list[Messenger]:
    """One for each of the URL's recipients, those of copies among them."""
    parts = url_parts(url)
    main = "events" if "events" in parts else "targets"
    copies = [key for key in ("cc", "bcc") if parts.get(key)]
    nobody: dict[str, list[str]] = {key: [] for key in (main, *copies)}
    # With none named, a service sends to its default, such as the sender.
    chosen = [[name] for name in _names(parts.get(main))] or [[]]
    chosen += [[name] for key in copies for name in _names(parts[key])]
    each = [Messenger(url, nobody | {main: names}) for names in chosen]
    distinct = list({messenger.key: messenger for messenger in each}.values())
    return distinct if len(distinct) > 1 or _names(parts.get(main)) else [Messenger(url)]


def _names(given: str | Iterable[str] | None) -> list[str]:
    """A space parts two addresses, but may also lie within a name or a telephone number."""
    text = given if isinstance(given, str) else ",".join(given or ())
    names = [name.strip() for name in re.split(r"[,;]", text) if name.strip()]
    return [
        word
        for name in names
        for word in (name.split() if all(_ADDRESS.search(w) for w in name.split()) else [name])
    ]


def _parts(text: str, longest: int) -> Iterator[str]:
    """Whole paragraphs. Apprise would split a long text itself, but send it with one plugin."""
    part, *paragraphs = text.split("\n\n")
    for paragraph in paragraphs:
        if len(part) + len(paragraph) > longest:
            yield part
            part = paragraph
        else:
            part += f"\n\n{paragraph}"
    yield part


def _inert(text: str) -> str:
    return _MENTION.sub("\\1\N{ZERO WIDTH SPACE}", text)


def cause_in(log: str) -> str:
    """Only for people, and in words of our own, since any line of the log may hold the secret."""
    if status := re.search(r"error=(\d{3})\b", log):
        return f"the service answered with HTTP status {status[1]}"
    trouble = "\n".join(re.findall(r"(?m)^Socket Exception.*", log))
    for sign, cause in (
        (r"CERTIFICATE_VERIFY", "the server's certificate is not trusted"),
        (r"SSL|STARTTLS", "the server does not speak TLS as the URL asks"),
        (r"\(53[045],|AUTH", "the server refused the login"),
        (r"\(5\d\d,", "the server refused the sender or the recipient"),
        (r"Connection refused", "the connection was refused"),
        (r"timed out", "the server did not answer in time"),
        (r"resolve|name resolution|not known", "the server's name was not found"),
    ):
        if re.search(sign, trouble):
            return cause
    return "the service did not take the message. Check the URL, its recipients and the network"
