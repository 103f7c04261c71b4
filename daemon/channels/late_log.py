"""The log's line for data that came late."""

import logging
from datetime import UTC, datetime

from rigwatch.models.monitor.state import Outcome

log = logging.getLogger(__name__)


class LateLog:
    """One line for each late file, however many windows it has."""

    def __init__(self) -> None:
        self._files: dict[str, str | None] = {}

    def see(self, outcome: Outcome) -> None:
        report, name = outcome.report, outcome.report.machine
        if not report.late:
            self._files.pop(name, None)
        elif name not in self._files or self._files[name] != report.file:
            self._files[name] = report.file
            latest_s, mended_s = outcome.state.time_s or 0, outcome.state.casebook.mended_s
            what, time_s = "the latest data", latest_s
            if mended_s and report.time.timestamp() >= latest_s:
                what, time_s = "the repair", mended_s
            log.warning(
                "%s: %s is dated %s, before %s at %s. It is kept as history, and changes no alarm",
                name,
                report.file or "a window",
                f"{report.time:%Y-%m-%d %H:%M:%S} UTC",
                what,
                f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M:%S}",
                extra={"about": name},
            )
