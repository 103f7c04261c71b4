import pickle
from dataclasses import dataclass, field

from rigwatch.daemon.live.pickling import pickled


@dataclass(frozen=True, slots=True)
class Plain:
    first: object
    second: object = None


@dataclass(frozen=True, slots=True)
class Lone:
    only: tuple


@dataclass(frozen=True, slots=True)
class Named:
    first: int
    second: int = field(kw_only=True)


@dataclass
class Doubled:
    first: int
    second: int

    def __post_init__(self):
        self.first *= 2


def test_every_shape_of_dataclass_comes_back_as_it_was():
    value = Plain([Lone((1, 2)), Named(1, second=2)], {"a": Doubled(1, 2), "class": Plain})
    assert pickle.loads(pickled(value)) == value
