"""[notice.NAME]"""

import logging
import re
from collections.abc import Collection, Iterator
from datetime import datetime, time, timedelta
from typing import Annotated, Any, Self
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from rigwatch.daemon.config.servers import secret
from rigwatch.drivers.errors import InputError, suggest
from rigwatch.drivers.extras import import_extra
from rigwatch.drivers.settings import ExistingFile, Settings
from rigwatch.models.report.alarms import Level

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_HOOK_SCHEMES = {"http": "http", "https": "https", "json": "http", "jsons": "https"}
_FOR_PEOPLE = ("level", "gather_s", "min_interval_s", "all_clear", "weekly_summary")


def _page_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or re.search(r"[\s#@]", url):
        raise ValueError('give the address as staff open it, such as "http://rig-pc:8321"')
    return url


def _weekly(text: str) -> str:
    latest_weekly(text, datetime.now().astimezone())
    return text


def latest_weekly(text: str, now: datetime) -> datetime:
    """The last such time as "monday 07:00" up to `now`, by this computer's own zone."""
    found = re.fullmatch(rf"({'|'.join(_DAYS)}) ([01]?\d|2[0-3]):([0-5]\d)", text.lower())
    if not found:
        raise ValueError('give a day and a time, such as "monday 07:00"')
    today, at = now.astimezone().date(), time(int(found[2]), int(found[3]))
    day = today - timedelta((today.weekday() - _DAYS.index(found[1])) % 7)
    times = (datetime.combine(day - timedelta(days), at).astimezone() for days in (0, 7))
    return next(moment for moment in times if moment <= now)


class NoticeTable(Settings):
    """The URL holds the service's password or token, so all of it is a secret."""

    url: SecretStr | None = None
    url_file: ExistingFile | None = None
    url_env: str | None = None
    url_credential: str | None = None
    level: Level = "warning"
    gather_s: Annotated[float, Field(ge=0, le=3600, strict=True)] = 5.0
    min_interval_s: Annotated[float, Field(ge=0, le=86_400, strict=True)] = 300.0
    all_clear: bool = True
    page_url: Annotated[str, AfterValidator(_page_url)] | None = None
    weekly_summary: Annotated[str, AfterValidator(_weekly)] | None = None
    machines: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    events: Annotated[bool, Field(strict=True)] = False

    def takes(self, machine: str) -> bool:
        return self.machines is None or machine in self.machines

    def problems(self, machines: Collection[str]) -> Iterator[tuple[str, str]]:
        """Keys that disagree with the rest of the config, each with what is wrong."""
        for name in self.machines or ():
            if name not in machines:
                yield "machines", f'no machine "{name}". {suggest(name, machines)}'

    def secret_url(self) -> str:
        url = secret("url", self.url, self.url_file, self.url_env, self.url_credential)
        if not url:
            raise ValueError("give `url`, `url_file`, `url_env` or `url_credential`")
        return url.strip()

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.events:
            if unused := [key for key in _FOR_PEOPLE if key in self.model_fields_set]:
                raise ValueError(f"`{unused[0]}` has no use with `events`, which posts every event")
            event_hook(self.secret_url())
            return self
        try:
            apprise_service(self.secret_url())
        except InputError as error:
            raise ValueError(str(error)) from None
        return self


def event_hook(url: str) -> tuple[str, dict[str, str]]:
    """Where events are posted, and the headers that the URL gives as `+Name=value`."""
    try:
        parts = urlsplit(url)
        usable = parts.scheme in _HOOK_SCHEMES and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or re.search(r"\s", url):
        raise ValueError(
            "with `events`, write the URL as https://HOST/PATH, and percent-encode any space. "
            "It is not shown since it is a secret"
        )
    items = [item for item in parts.query.split("&") if item]
    pairs = (item[1:].partition("=") for item in items if item.startswith("+"))
    headers = {unquote(name): unquote(value) for name, _, value in pairs}
    if not all(re.fullmatch(r"[\w-]+:[ -~]*", f"{k}:{v}", re.A) for k, v in headers.items()):
        raise ValueError("write a header in the URL as +Name=value, in ASCII and on one line")
    query = "&".join(item for item in items if not item.startswith("+"))
    return parts._replace(scheme=_HOOK_SCHEMES[parts.scheme], query=query).geturl(), headers


def apprise_service(url: str, **changes: object) -> Any:
    """The Apprise plugin that sends to a URL, with `changes` to its parts. Raises InputError."""
    apprise = import_extra("apprise", "notices")
    # Its log quotes URLs and servers' answers, so only the messenger reads it.
    logging.getLogger("apprise").propagate = False
    logging.getLogger("apprise").setLevel(logging.DEBUG)
    asset = apprise.AppriseAsset(
        app_id="rigwatch",
        app_desc="rigwatch",
        app_url="",
        image_url_mask="",
        image_url_logo="",
        # With either, it sends from threads that hold up an exit. Its sockets still time out.
        async_mode=False,
        service_timeout=0,
        interpret_emojis=False,
    )
    if len(re.findall(r"(?:^|[\s,])\w+://", url)) > 1:
        raise InputError("give one URL. Each service needs a [notice.NAME] table of its own")
    service = apprise.Apprise.instantiate(url_parts(url) | changes if changes else url, asset=asset)
    if not service:
        raise InputError(
            "Apprise cannot use this URL, which is not shown since it is a secret. Write it as "
            "mailtos://USER:PASSWORD@HOST?to=ADDRESS, say, or jsons://HOST/PATH for a webhook, "
            "and percent-encode any / ? # @ or % in a password"
        )
    if "overflow=" not in url:
        # Or else a service would refuse a long digest for ever.
        service.overflow_mode = apprise.OverflowMode.SPLIT
    return service


def url_parts(url: str) -> dict[str, Any]:
    """As the arguments of its Apprise plugin."""
    return dict(import_extra("apprise", "notices").plugins.url_to_dict(url) or {})
