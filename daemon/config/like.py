"""`like = "other"`: a machine or a source that states only how it differs from another."""

from collections.abc import Iterable, Iterator, Mapping

from rigwatch.drivers.errors import suggest

Tables = Mapping[str, object]

_OWN_NAME = "{machine}"
# These say which one it is, and so are never copied.
_IDENTITY_KEYS = ("like", "renamed_from", "modbus_unit")
# Each group says one thing in several ways. To give one of them is to replace the others.
_ALTERNATIVES = (("iso", "zones"), ("designation", "geometry", "orders"), ("hz", "orders"))
_TOPIC_KEYS = ("speed_topic", "load_topic")


class LikeError(Exception):
    """Its arguments are the key and what is wrong with it."""


def expand(data: Tables) -> dict[str, object]:
    """The config's tables with every `like` written out, and `{machine}` filled in."""
    expanded = dict(data)
    for what in ("source", "machine"):
        if isinstance(tables := data.get(what), dict):
            whole = {name: _written_out(what, tables, (name,)) for name in tables}
            if what == "machine":
                whole = {name: _with_name(table, name) for name, table in whole.items()}
            expanded[what] = whole
    return expanded


def without_repeats(data: Tables, problems: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """A mistake is told where it was made, and not again for each table that copies it."""
    found = list(problems)
    copies = {
        (f"{what}.{name}.{key.removeprefix(model)}", problem)
        for what, name, like in likes(data)
        for key, problem in found
        if key.startswith(model := f"{what}.{like}.")
    }
    return [each for each in found if each not in copies]


def likes(data: Tables) -> Iterator[tuple[str, str, object]]:
    """Whether it is a source or a machine, its name, and what it is like."""
    for what in ("source", "machine"):
        tables = data.get(what)
        for name, table in tables.items() if isinstance(tables, dict) else ():
            if isinstance(table, dict) and "like" in table:
                yield what, name, table["like"]


def _written_out(what: str, tables: Tables, chain: tuple[str, ...]) -> object:
    """`chain` ends with the table's name, after those of the tables that are like it."""
    table, key = tables[chain[-1]], f"{what}.{chain[-1]}.like"
    if not isinstance(table, dict) or "like" not in table:
        return table
    like = table["like"]
    if not isinstance(like, str):
        raise LikeError(key, f"must be the name of another {what}, in quotes")
    if like not in tables:
        others = [name for name in tables if name != chain[-1]]
        raise LikeError(key, f'no {what} "{like}". {suggest(like, others)}')
    if like in chain:
        circle = " is like ".join((*chain[chain.index(like) :], like))
        raise LikeError(key, f"{circle}. Describe one of them in full")
    own = {name: value for name, value in table.items() if name != "like"}
    return _merged(_without_identity(_written_out(what, tables, (*chain, like))), own)


def _merged(model: object, own: object) -> object:
    """Tables merge key by key. `false` takes away what is not itself true or false."""
    if not (isinstance(model, dict) and isinstance(own, dict)):
        return own
    replaced = {key for group in _ALTERNATIVES if own.keys() & group for key in group}
    merged = {key: value for key, value in model.items() if key in own or key not in replaced}
    for key, value in own.items():
        if value is False and not isinstance(merged.get(key, False), bool):
            del merged[key]
        elif key in _TOPIC_KEYS and isinstance(value, str):
            merged[key] = _merged(merged.get(key), {"topic": value})
        elif key in _TOPIC_KEYS and isinstance(merged.get(key), str):
            merged[key] = _merged({"topic": merged[key]}, value)
        else:
            merged[key] = _merged(merged.get(key), value)
    return merged


def _without_identity(table: object) -> object:
    if not isinstance(table, dict):
        return table
    return {k: _without_identity(value) for k, value in table.items() if k not in _IDENTITY_KEYS}


def _with_name(value: object, name: str) -> object:
    if isinstance(value, dict):
        return {key: _with_name(inner, name) for key, inner in value.items()}
    return value.replace(_OWN_NAME, name) if isinstance(value, str) else value
