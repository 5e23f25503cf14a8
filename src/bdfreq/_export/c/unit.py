"""One C file: its names and constants, and Python objects as structs with their first values."""

import enum
import math
import re
import sys
import types
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bdfreq._engine.block import StepBlock
from bdfreq._engine.compiler.digest import is_library
from bdfreq._engine.python_call import PythonCall
from bdfreq._export.c.text import braced, identifier, is_comment
from bdfreq._export.c.values import (
    ATOM,
    SUM,
    UNARY,
    Array,
    Items,
    Kind,
    Known,
    Part,
    Unexportable,
    Value,
    kind_of,
    made_of,
    unheld,
)

# numpy's other types wrap or round where C's would not.
_ITEMS: dict[Any, Kind] = {np.dtype(("?", "i8", "f8", "c16")[kind]): kind for kind in Kind}
_IN_INIT_AND_STEP = ("state", "outputs", "due", "i", "j", "t", "v")
_PYTHON = (bool, int, float, complex)


@dataclass(frozen=True)
class Member:
    """A field of a struct, which holds attribute[path[0]][path[1]]..."""

    name: str
    type: Any
    attribute: str
    path: tuple[int, ...]


@dataclass
class Unit:
    """One pass over the code. A pass that learns something new is followed by another.

    :ivar widened: the kinds that variables and attributes have turned out to need
    :ivar avoided: the file's names in the previous pass, which no variable may hide
    :ivar definitions: the lines of each function, constant and type, after those that it uses
    :ivar functions: for each function and its arguments' types, what a call of it gives
    """

    prefix: str
    is_single: bool
    widened: dict[Any, Kind] = field(default_factory=dict)
    avoided: frozenset[str] = frozenset()
    names: dict[Any, str] = field(default_factory=dict)
    definitions: dict[str, list[str]] = field(default_factory=dict)
    functions: dict[Any, Any] = field(default_factory=dict)
    members: dict[Part, dict[Any, Member]] = field(default_factory=dict)
    _placed: list[Any] = field(default_factory=list)

    def name(self, key: Any, wish: str) -> str:
        """A name at the level of the file, the same for the same `key`."""
        if key not in self.names:
            taken = {*self.names.values(), *_IN_INIT_AND_STEP}
            self.names[key] = identifier(wish, taken, is_global=True)
        return self.names[key]

    @property
    def public(self) -> set[str]:
        """The header's macros and types, which no field of a struct may be called."""
        return {it for it in self.avoided if it.lower().startswith(f"{self.prefix.lower()}_")}

    def widen(self, slot: Any, kind: Kind) -> Kind:
        self.widened[slot] = max(kind, self.widened.get(slot, kind))
        return self.widened[slot]

    def c_type(self, kind: Any) -> str:
        if isinstance(kind, Part):
            return self.name(kind, f"{self.prefix}_{kind.cls.__name__}")
        if isinstance(kind, Array):
            return "const " * kind.is_const + self.c_type(kind.item)
        both = f"{'float' if self.is_single else 'double'} _Complex"
        return ("bool", "int64_t", f"{self.prefix}_real", both)[kind]

    def variable(self, kind: Any, name: str) -> str:
        """The declaration of a variable, which points to an array or a part."""
        return f"{self.c_type(kind)} {'' if isinstance(kind, Kind) else '*'}{name}"

    def storage(self, kind: Any, name: str) -> str:
        length = f"[{max(1, math.prod(kind.shape))}]" if isinstance(kind, Array) else ""
        return f"{self.c_type(kind)} {name}{length}"

    def libm(self, function: str) -> str:
        return function + "f" * self.is_single

    def literal(self, number: Any, kind: Kind | None = None) -> Value:
        kind = kind_of(number) if kind is None else kind
        assert kind is not None
        number = _PYTHON[kind](number)
        if kind is Kind.COMPLEX:
            unit = "I" if self.is_single else "(double _Complex)I"
            code = f"{self._real(number.real)} + {self._real(number.imag)} * {unit}"
            return Value(code, kind, SUM, number)
        if kind is Kind.INT and abs(number) >= 2**63:
            raise Unexportable(f"{number} does not fit in 64 bits; make it a float")
        code = self._real(number) if kind is Kind.REAL else str(number).lower()
        return Value(code, kind, UNARY if code[0] == "-" else ATOM, number, is_natural=number >= 0)

    def _real(self, number: float) -> str:
        if not math.isfinite(number):
            endless, nan = ("INFINITY", "NAN") if self.is_single else ("HUGE_VAL", "(double)NAN")
            return nan if math.isnan(number) else "-" * (number < 0) + endless
        if abs(number) == sys.float_info.max:
            return f"{'-' * (number < 0)}{'FLT' if self.is_single else 'DBL'}_MAX"
        if not self.is_single:
            return repr(number)
        if abs(number) > float(np.finfo(np.float32).max):
            raise Unexportable(f"{number:.3g} is too large for a float; export it in double")
        return f"{np.float32(number)!s}f"

    def constant(self, thing: Any, name: str) -> Any:
        """What a module or a closure holds, as a constant of that name."""
        kind = self.stored_type(thing)
        if isinstance(kind, tuple):
            return tuple(self.constant(item, f"{name}_{i}") for i, item in enumerate(thing))
        if not isinstance(kind, Kind | Array):
            return Known(thing)
        if isinstance(kind, Array):
            kind = replace(kind, is_const=True)
            return _as_read(Value(self._table(thing, kind, name), kind))
        value = self.literal(thing)
        if value.code[-1].isupper():  # C has a name for it
            return value
        name = self.name((name, value.code), name)
        self.definitions[name] = [f"static const {self.storage(kind, name)} = {value.code};"]
        return replace(value, code=name, rank=ATOM)

    def _table(self, numbers: Any, kind: Array, name: str) -> str:
        items = ", ".join(self.literal(item, kind.item).code for item in np.ravel(numbers)) or "0"
        name = self.name((kind.item, items), name)
        self.definitions[name] = braced(f"static {self.storage(kind, name)} =", [items], ";")
        return name

    def stored_type(self, thing: Any, outer: tuple[int, ...] = ()) -> Any:
        """How a struct would hold it, or None."""
        if isinstance(thing, np.ndarray | np.number):
            item = _ITEMS.get(thing.dtype)
            if item is None or isinstance(thing, np.number):
                return item
            return Array(item, thing.shape) if thing.ndim else None
        if (kind := kind_of(thing)) is not None:
            return kind
        if isinstance(thing, tuple | list):
            items = tuple(self.stored_type(item, outer) for item in thing)
            if not items or not all(isinstance(item, Kind) for item in items):
                return items
            if isinstance(thing, list):  # as in the accelerator, [0] * n may take floats
                return Array(max(Kind.REAL, *items), (len(items),))
            return Array(max(items), (len(items),), is_tuple=True)
        is_routine = callable(thing) and hasattr(thing, "__name__")
        if thing is None or is_routine or isinstance(thing, str | enum.Enum | types.ModuleType):
            return Known(thing)
        is_own = isinstance(thing, types.SimpleNamespace | StepBlock)
        is_own = is_own or not is_library(type(thing))
        if not is_own or not hasattr(thing, "__dict__") or id(thing) in outer:
            return None
        if isinstance(thing, PythonCall):
            return None
        inside = sorted(item for item in vars(thing).items() if item[0].isidentifier())
        layout = tuple((name, self.stored_type(it, (*outer, id(thing)))) for name, it in inside)
        return Part(type(thing), layout, thing)

    def attribute(self, owner: Value, name: str) -> Any:
        """An attribute that holds data. Only those that the code uses enter the struct."""
        part, members = owner.type, self.members.setdefault(owner.type, {})
        if not hasattr(part.sample, name):
            raise Unexportable(f"{name} has no value when the run starts; set it in begin")

        def member(thing: Any, path: tuple[int, ...]) -> Any:
            kind, slot = self.stored_type(thing), (part.cls, name, path)
            if isinstance(thing, PythonCall):
                raise Unexportable("it hands its work to numpy; leave this block out")
            if kind is None:
                raise Unexportable(f"{name} is {unheld(thing)}")
            if isinstance(kind, tuple):
                return tuple(member(item, (*path, i)) for i, item in enumerate(thing))
            if isinstance(kind, Known):
                return kind
            if isinstance(kind, Kind):
                kind = self.widen(slot, kind)
            elif isinstance(kind, Array) and kind.is_tuple:
                kind = replace(kind, item=self.widen(slot, kind.item))
            if (name, path) not in members:
                wish = "_".join(map(str, (name, *path)))
                taken = {*self.public, *(it.name for it in members.values())}
                members[name, path] = Member(identifier(wish, taken), kind, name, path)
            value = made_of("", Kind.BOOL, ATOM, owner)
            is_data = isinstance(kind, Kind) or getattr(kind, "is_tuple", False)
            reads = value.reads | {f".{name}"} if is_data else value.reads
            code = owner.member(members[name, path].name)
            return _as_read(replace(value, code=code, type=kind, reads=reads, slot=slot))

        return member(getattr(part.sample, name), ())

    def _fields(self, part: Part) -> list[Member]:
        # Numbers first, where a microcontroller reaches them with a short offset.
        return sorted(self.members.get(part, {}).values(), key=lambda it: self.size(it.type))

    def structs(self, part: Part) -> Iterator[tuple[str, ...]]:
        """The lines of each type that a part needs, and last its own."""
        for member in self._fields(part):
            if isinstance(member.type, Part):
                yield from self.structs(member.type)
        fields = [f"{self.storage(it.type, it.name)};" for it in self._fields(part)]
        yield tuple(braced("typedef struct", fields or ["bool unused;"], f" {self.c_type(part)};"))

    def size(self, kind: Any) -> int:
        return self.layout(kind)[0]

    def layout(self, kind: Any) -> tuple[int, int]:
        """Its size and alignment in bytes, where each number is aligned to its own size."""
        if isinstance(kind, Kind):
            real = 4 if self.is_single else 8
            return ((1, 1), (8, 8), (real, real), (2 * real, real))[kind]
        if isinstance(kind, Array):
            size, alignment = self.layout(kind.item)
            return size * max(1, math.prod(kind.shape)), alignment
        members = [it.type for it in self._fields(kind)] if isinstance(kind, Part) else kind
        total, widest = 0, 1
        for size, alignment in map(self.layout, members or [Kind.BOOL]):
            total, widest = total + -total % alignment + size, max(widest, alignment)
        return total + -total % widest, widest

    def first_values(self, place: str, kind: Any, thing: Any) -> Iterator[str]:
        """Statements that give `place` the value that `thing` has now."""
        if isinstance(kind, Kind):
            yield f"{place} = {self.literal(thing, kind).code};"
            return
        if not isinstance(thing, tuple):
            self._require_unshared(place, thing)
        if isinstance(kind, Part):
            for member in self._fields(kind):
                value = getattr(thing, member.attribute)
                for index in member.path:
                    value = value[index]
                yield from self.first_values(f"{place}.{member.name}", member.type, value)
        elif len(numbers := np.ravel(thing)):
            if (numbers == numbers[0]).all():
                each = self.literal(numbers[0], kind.item).code
            else:
                wish = f"first_{re.split('[.>]', place)[-1]}"
                each = f"{self._table(numbers, replace(kind, is_const=True), wish)}[i]"
            yield f"for (int32_t i = 0; i < {len(numbers)}; i++) {place}[i] = {each};"

    def _require_unshared(self, place: str, thing: Any) -> None:
        for other_place, other in self._placed:
            are_arrays = isinstance(thing, np.ndarray) and isinstance(other, np.ndarray)
            if thing is other or (are_arrays and np.shares_memory(thing, other)):
                both = " and ".join(it.partition(">")[2] for it in (other_place, place))
                raise Unexportable(f"{both} are one object; give each its own copy")
        self._placed.append((place, thing))

    def needed_by(self, lines: list[str]) -> list[str]:
        """The definitions that these lines use. gcc warns of any other."""
        kept: list[list[str]] = []
        words = _words(lines)
        for name, definition in reversed(self.definitions.items()):
            if name in words:
                kept.append(definition)
                words |= _words(definition)
        kept.reverse()
        constants = [it[0] for it in kept if len(it) == 1]
        others = [line for it in kept if len(it) > 1 for line in (*it, "")]
        return [*constants, *[""] * bool(constants), *others]


def _words(lines: list[str]) -> set[str]:
    code = "\n".join(line for line in lines if not is_comment(line))
    return set(re.findall(r"(?<![\w.>])[A-Za-z_]\w*", code))


def _as_read(value: Value) -> Any:
    """A tuple that lies in an array is still read and written as a tuple."""
    kind = value.type
    if not isinstance(kind, Array) or not kind.is_tuple:
        return value
    items = Items(
        replace(value, code=f"{value.code}[{i}]", type=kind.item) for i in range(kind.shape[0])
    )
    items.array = value
    return items
