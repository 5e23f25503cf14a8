"""What a Python expression stands for in C.

That is a `Value`, a tuple of such things, or something `Known` when the C is written.
"""

import enum
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# How tightly an expression binds. gcc wants brackets around more than C does.
ATOM, UNARY, PRODUCT, SUM, COMPARISON, NEGATION, LOGIC, LOOSE = range(8, 0, -1)
ELEMENTS = "[]"  # in `reads` and `writes`, for the elements of any array


class Unexportable(ValueError):
    """Gives the cause and the cure."""

    has_place = False


class Kind(enum.IntEnum):
    BOOL = 0
    INT = 1
    REAL = 2
    COMPLEX = 3


@dataclass(frozen=True)
class Array:
    """Its rows lie one after the other. A tuple of numbers is kept as one too."""

    item: Kind
    shape: tuple[int, ...]
    is_const: bool = False
    is_tuple: bool = False


@dataclass(frozen=True)
class Part:
    """An object with attributes. Those of one class share a struct if their arrays are alike."""

    cls: type
    layout: tuple[tuple[str, Any], ...]
    sample: Any = field(compare=False)


@dataclass(frozen=True)
class Known:
    """A module, a function, a text or None. A method also has its receiver."""

    thing: Any
    receiver: Any = None


@dataclass(frozen=True)
class Value:
    """A C expression.

    :ivar number: its value, if that is known already
    :ivar reads: the variables and attributes that it depends on
    :ivar writes: those that evaluating it changes
    :ivar slot: for a variable or an attribute, under which name its kind may be widened
    :ivar is_natural: whether it is known not to be negative
    """

    code: str
    type: Any
    rank: int = ATOM
    number: Any = None
    reads: frozenset[str] = frozenset()
    writes: frozenset[str] = frozenset()
    slot: Any = None
    is_natural: bool = False

    def within(self, rank: int) -> str:
        return self.code if self.rank >= rank else f"({self.code})"

    @property
    def passed(self) -> str:
        """As it goes into a variable or a function: a part goes by its address."""
        if not isinstance(self.type, Part):
            return self.code
        return self.code[1:] if self.code.startswith("*") else f"&{self.code}"

    def member(self, name: str) -> str:
        return f"{self.code[1:]}->{name}" if self.code.startswith("*") else f"{self.code}.{name}"


class Items(tuple[Any, ...]):
    """A tuple that lies in an array."""

    array: Value


def made_of(code: str, kind: Any, rank: int, *operands: Any) -> Value:
    values = list(leaves(operands))
    reads = frozenset[str]().union(*(value.reads for value in values))
    writes = frozenset[str]().union(*(value.writes for value in values))
    code = f"*{code}" if isinstance(kind, Part) else code
    return Value(code, kind, rank, reads=reads, writes=writes)


def leaves(thing: Any) -> Iterator[Value]:
    if isinstance(thing, tuple):
        for item in thing:
            yield from leaves(item)
    elif isinstance(thing, Value):
        yield thing


def mapped(change: Callable[[Value], Any], thing: Any) -> Any:
    if isinstance(thing, tuple):
        return tuple(mapped(change, item) for item in thing)
    return change(thing) if isinstance(thing, Value) else thing


def refilled(thing: Any, values: Iterable[Value]) -> Any:
    """`thing` with these in place of its own values."""
    left = iter(values)
    return mapped(lambda _: next(left), thing)


def type_of(thing: Any) -> Any:
    return mapped(lambda value: value.type, thing)


def shape_of(thing: Any) -> Any:
    """Its type, with all numbers alike."""
    return mapped(lambda value: Kind.BOOL if isinstance(value.type, Kind) else value.type, thing)


def kind_of(number: Any) -> Kind | None:
    families = (bool | np.bool_, int | np.integer, float | np.floating, complex)
    return next((kind for kind in Kind if isinstance(number, families[kind])), None)


def number(thing: Any) -> Value:
    """`thing`, which must be one number."""
    if isinstance(thing, Value) and isinstance(thing.type, Kind):
        return thing
    if isinstance(thing, tuple) or (isinstance(thing, Value) and isinstance(thing.type, Array)):
        raise Unexportable(
            "it takes a whole array or tuple at once; write a loop over its elements"
        )
    raise misfit(thing, "a number")


def misfit(thing: Any, wanted: str) -> Unexportable:
    if isinstance(thing, Known):
        return Unexportable(f"it uses {unheld(thing.thing)}")
    return Unexportable(f"it needs {wanted} here; give one")


def unheld(thing: Any) -> str:
    """What this is, and what C could hold in its place."""
    if isinstance(thing, np.ndarray | np.number):
        what = "an array" if isinstance(thing, np.ndarray) else "a number"
        return f"{what} of {thing.dtype}; make it a plain number, or an array of float64 or int64"
    what = "None" if thing is None else f"a {type(thing).__name__}"
    return f"{what}; make it a number or an array"


def is_array(thing: Any) -> bool:
    return isinstance(thing, Value) and isinstance(thing.type, Array)
