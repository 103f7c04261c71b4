"""A machine's `speed_topic` and `load_topic`."""

from typing import Annotated, Literal

from pydantic import Field, field_validator, model_validator

from rigwatch.drivers.settings import Positive, Settings

# MQTT's own limit.
_MOST_BYTES = 65_535


class TopicTable(Settings):
    """A number that a controller publishes. Text in place of the table is its `topic`."""

    topic: str
    field: Annotated[str, Field(min_length=1)] | None = None
    base: Literal[10, 16] | None = None
    scale: Positive = 1.0
    max_age_s: Positive = 60.0
    trust_retained: bool = Field(False, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: object) -> object:
        return {"topic": given} if isinstance(given, str) else given

    @field_validator("topic")
    @classmethod
    def _one_topic(cls, topic: str) -> str:
        fits = topic.isprintable() and 0 < len(topic.encode()) <= _MOST_BYTES
        if not fits or {"+", "#"} & set(topic):
            raise ValueError('give one topic, with no + or #, such as "plc/pump-1/speed"')
        return topic
