"""A request to stop the machine, in a Report. Fields may only be added, with a default."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, slots=True)
class StopRequest:
    """`criterion` names the table of the config that was met. It stands until it is reset."""

    criterion: str
    since: datetime
    message: str
