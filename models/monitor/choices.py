"""A name in an action that must be one of the machine's."""

from collections.abc import Collection

from rigwatch.models.machine.errors import ModelError


def known(what: str, name: str | None, choices: Collection[str]) -> str:
    if name is None or name not in choices:
        raise unknown(what, name, choices)
    return name


def unknown(what: str, name: str | None, choices: Collection[str]) -> ModelError:
    fix = f"Choose from: {', '.join(choices)}." if choices else "There are none."
    return ModelError(f'no {what} "{name}". {fix}')
