"""[source.NAME] with kind = "mqtt": which topics, and where things stand in their messages."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from rigwatch.drivers.files.options import FileOptions
from rigwatch.drivers.settings import Positive
from rigwatch.drivers.source import SourceTable

# MQTT's own limits.
_MOST_TOPIC_BYTES, _MOST_MB = 65_535, 268

Place = Annotated[str, Field(min_length=1)]
Places = Annotated[
    tuple[Place, ...],
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    Field(min_length=1),
]


class MqttSource(SourceTable, FileOptions):
    """Without `samples`, a message is a file. The daemon brings the messages from its broker."""

    live: ClassVar[bool] = False

    topic: str
    samples: Places | None = None
    rate: Place | None = None
    time: Place | None = None
    sender: Place | None = None
    sample_type: Literal["int16", "int32", "float32"] | None = None
    max_mb: Annotated[Positive, Field(le=_MOST_MB)] = 8.0

    @field_validator("topic")
    @classmethod
    def _a_filter(cls, topic: str) -> str:
        *first, last = topic.split("/")
        plain = [level for level in first if level != "+"] + [last] * (last not in ("+", "#"))
        fits = topic.isprintable() and 0 < len(topic.encode()) <= _MOST_TOPIC_BYTES
        if not fits or {"+", "#"} & set("".join(plain)) or topic.startswith("$share/"):
            raise ValueError(
                'give a topic such as "plant/pump-1/wave". A + stands for one whole level, and '
                "a # at the end for all the rest"
            )
        return topic

    @field_validator("rate", mode="before")
    @classmethod
    def _no_number(cls, rate: object) -> object:
        if isinstance(rate, int | float):
            raise ValueError("this is the rate's place in the message. Give a number as `rate_hz`")
        return rate

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.samples is None:
            for key in ("rate", "time", "sender", "sample_type"):
                if getattr(self, key):
                    raise ValueError(f"`{key}` needs `samples`, the place of the samples")
        elif not (self.rate or self.rate_hz):
            raise ValueError("give `rate`, the rate's place in the message, or a fixed `rate_hz`")
        elif self.columns:
            raise ValueError("`columns` is for files. List the channels in `samples`")
        return self

    @property
    def has_senders(self) -> bool:
        """Whether it hears several devices, and tells them apart."""
        return bool(self.sender or {"+", "#"} & set(self.topic))

    def wildcards_in(self, topic: str) -> str | None:
        """The levels that the wildcards stand for, joined by /. None for another's topic."""
        wanted, levels = self.topic.split("/"), topic.split("/")
        if wanted[-1] == "#":
            wanted = wanted[:-1] + ["+"] * (len(levels) - len(wanted) + 1)
        pairs = list(zip(wanted, levels, strict=False))
        if len(wanted) != len(levels) or any(want not in ("+", level) for want, level in pairs):
            return None
        return "/".join(level for want, level in pairs if want == "+")
