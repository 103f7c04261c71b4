"""PagerDuty, Opsgenie and Jira: one incident for each case, which its end resolves."""

import importlib
from dataclasses import replace
from typing import Any
from urllib.parse import quote

from rigwatch.daemon.config.notices import apprise_service, url_parts
from rigwatch.daemon.sinks.notices.messenger import Failure, Message, Messenger, cause_in
from rigwatch.drivers.extras import import_extra

# By a URL's scheme: the table of the service's addresses, in Apprise's plugin of that name.
_ALERT_APIS = {"opsgenie": "OPSGENIE_API_LOOKUP", "jira": "JIRA_API_LOOKUP"}
# PagerDuty refuses a summary of over 1024 characters, and Apprise would split one.
_LONGEST_SUMMARY = 1000


def keeps_incidents(url: str) -> bool:
    return url_parts(url).get("schema") in ("pagerduty", *_ALERT_APIS)


class IncidentMessenger(Messenger):
    """All of a URL's responders share an incident. A message with no level resolves it."""

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._scheme = url_parts(url)["schema"]

    def send(self, message: Message) -> Failure | None:
        assert message.incident, "each message to such a service is of one incident"
        own = url_parts(self._url).get("details") or {}
        keys: dict[str, object] = {"details": own | dict(message.details), "action": "map"}
        if self._scheme == "pagerduty":
            details = own | dict(message.details) | {"details": message.body}
            keys |= {"dedup": message.incident, "details": details}
            summary = replace(message, title="", body=message.title[:_LONGEST_SUMMARY])
            kind = None if message.level else "success"
            return self._send(summary, apprise_service(self._url, **keys), kind)
        service = apprise_service(self._url, **keys, alias=message.incident, batch=True)
        if message.level:
            return self._send(replace(message, body=message.body[: service.body_maxlen]), service)
        return self._close(service, message.incident, message.body)

    def _close(self, service: Any, alias: str, note: str) -> Failure | None:
        """Apprise closes only what the same object has opened, so this goes by the alias."""
        requests = import_extra("requests", "notices")
        plugin = importlib.import_module(f"apprise.plugins.{self._scheme}")
        alerts = getattr(plugin, _ALERT_APIS[self._scheme])[service.region_name]
        try:
            answer = requests.post(
                f"{alerts}/{quote(alias, '')}/close",
                params={"identifierType": "alias"},
                json={"source": "rigwatch", "note": note},
                headers={"Authorization": f"GenieKey {service.apikey}"},
                verify=service.verify_certificate,
                timeout=service.request_timeout,
                allow_redirects=False,
            )
        except requests.RequestException as error:
            return Failure(cause_in(f"Socket Exception: {error}"))
        taken = answer.status_code in (200, 202)
        return None if taken else Failure(cause_in(f"error={answer.status_code}"))
