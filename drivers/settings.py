"""The base of every config table, and the types that they share."""

from pathlib import Path
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
)

from rigwatch.drivers.units import canonical_unit


class Settings(BaseModel):
    # A command uses few of the tables, so each one's validator is built when it is first needed.
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
        defer_build=True,
    )


def _from_config_folder(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return folder / path.expanduser()


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"no such file: {path}")
    return path


def _channel_key(value: object) -> object:
    if not (isinstance(value, str) or (type(value) is int and value >= 1)):
        raise ValueError("give a channel's number, counting from 1, or its name in quotes")
    return value


ConfigPath = Annotated[Path, AfterValidator(_from_config_folder)]
ExistingFile = Annotated[ConfigPath, AfterValidator(_existing)]
Positive = Annotated[float, Field(gt=0, strict=True)]
Count = Annotated[int, Field(ge=1, strict=True)]
Unit = Annotated[str, AfterValidator(canonical_unit)]
ChannelKey = Annotated[int | str, BeforeValidator(_channel_key)]
