"""The keys that say where a controller publishes a number."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StrictBool, model_validator

from rigwatch.drivers.settings import Positive, Settings

# MQTT's own limit.
_MOST_BYTES = 65_535


def _one_topic(topic: str) -> str:
    fits = topic.isprintable() and 0 < len(topic.encode()) <= _MOST_BYTES
    if not fits or {"+", "#"} & set(topic):
        raise ValueError('give one topic, with no + or #, such as "plc/pump-1/speed"')
    return topic


Topic = Annotated[str, AfterValidator(_one_topic)]


class MessageKeys(Settings):
    """How a number is found in a message, and for how long it is believed."""

    field: Annotated[str, Field(min_length=1)] | None = None
    base: Literal[10, 16] | None = None
    max_age_s: Positive = 60.0
    trust_retained: StrictBool = False


class TopicTable(MessageKeys):
    """A machine's `speed_topic` or `load_topic`. Text in place of the table is its `topic`."""

    topic: Topic
    scale: Positive = 1.0

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: object) -> object:
        return {"topic": given} if isinstance(given, str) else given
