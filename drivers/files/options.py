"""What the user says about files."""

import codecs
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field

from rigwatch.drivers.files.formats.recording import Decimal, Hints
from rigwatch.drivers.settings import ChannelKey, Positive, Settings, Unit


def _code_page(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except LookupError:
        raise ValueError(f'no encoding "{name}". Give one such as cp1252 or cp1253') from None
    return codecs.lookup(name).name


class FileOptions(Settings):
    """They overrule what the files say themselves."""

    unit: Unit | None = None
    scale: Positive = 1.0
    rate_hz: Positive | None = None
    columns: Annotated[tuple[ChannelKey, ...], Field(min_length=1)] | None = None
    timezone: ZoneInfo = ZoneInfo("UTC")
    time_unit: Literal["s", "ms", "us", "ns"] | None = None
    decimal: Decimal | None = None
    encoding: Annotated[str, AfterValidator(_code_page)] | None = None

    def hints(self, *, peek: bool = False) -> Hints:
        return Hints(self.decimal, self.encoding, peek, scaled="scale" in self.model_fields_set)
