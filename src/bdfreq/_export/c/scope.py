"""The body of one C function while it is written: its lines, variables and temporaries."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from bdfreq._export.c.text import braced, identifier, is_comment
from bdfreq._export.c.unit import Unit
from bdfreq._export.c.values import (
    ATOM,
    LOOSE,
    UNARY,
    Kind,
    Unexportable,
    Value,
    leaves,
    made_of,
    mapped,
    number,
    refilled,
    shape_of,
)


class Scope:
    """:ivar bound: what each Python name stands for now, and the C block in which it came to
    :ivar reads: all that the body reads
    :ivar writes: all that it changes
    """

    def __init__(self, unit: Unit, key: Any, python_names: Sequence[str]) -> None:
        self.unit, self.key = unit, key
        self.lines: list[str] = []
        self.bound: dict[str, tuple[Any, object]] = {}
        self.block: object = self
        self.reads: set[str] = set()
        self.writes: set[str] = set()
        self.declared: list[str] = []
        self.undeclared: dict[str, str] = {}
        self.loops = 0
        self.has_arrays = False  # of its own, which end with it
        self._python_names = set(python_names)

    def call(self, function: Any, arguments: Sequence[Any]) -> Any:
        raise NotImplementedError

    def fresh(self, wish: str, is_temporary: bool = True) -> str:
        taken = {*self.declared, *self.unit.avoided, *(self._python_names if is_temporary else ())}
        self.declared.append(identifier(wish, taken))
        return self.declared[-1]

    @contextlib.contextmanager
    def nested(self) -> Iterator[list[str]]:
        """Collect the lines of an inner block."""
        outer = self.lines, self.block
        self.lines, self.block = [], object()
        try:
            yield self.lines
        finally:
            self.lines, self.block = outer

    @contextlib.contextmanager
    def watching(self) -> Iterator[set[str]]:
        """Collect what the code that is written meanwhile changes."""
        earlier, inner = self.writes, set[str]()
        self.writes = inner
        yield inner
        earlier |= inner
        self.writes = earlier

    def variables(self, name: str, like: Any, is_temporary: bool = False) -> Any:
        """New variables that can hold `like`, one for each number, array and part in it."""
        if isinstance(like, tuple):
            return tuple(
                self.variables(f"{name}_{i}", it, is_temporary) for i, it in enumerate(like)
            )
        if not isinstance(like, Value):
            return like
        code, slot = self.fresh(name, is_temporary), None if is_temporary else (self.key, name)
        kind = (
            self.unit.widen(slot, like.type) if slot and isinstance(like.type, Kind) else like.type
        )
        self.undeclared[code] = self.unit.variable(kind, code)
        return replace(made_of(code, kind, ATOM), reads=frozenset([code]), slot=slot)

    def bind(self, name: str, thing: Any) -> Any:
        """The variables in which this name keeps such a thing."""
        if name in self.bound and shape_of(self.bound[name][0]) == shape_of(thing):
            return self.bound[name][0]
        if name in self.bound and self.bound[name][1] is not self.block:
            raise Unexportable(f"{name} holds things of different kinds; give each its own name")
        self.bound[name] = self.variables(name, thing), self.block
        return self.bound[name][0]

    def store(self, place: Value, value: Value, changes: str) -> None:
        if isinstance(place.type, Kind):
            if place.slot is not None:
                self.unit.widen(place.slot, number(value).type)
            elif number(value).type is Kind.COMPLEX and place.type is not Kind.COMPLEX:
                raise Unexportable(
                    "it puts a complex number where only real ones fit; take its parts, or start "
                    "the array as complex"
                )
            value = self.converted(number(value), place.type)
        self.writes.add(changes)
        name = place.passed
        target = self.undeclared.pop(name, name) if self.block is self else name
        self.lines.append(f"{target} = {value.passed};")

    def pinned(self, thing: Any, wish: str = "value") -> Any:
        """Evaluated here and now, into temporaries."""

        def pin(value: Value) -> Value:
            if not value.reads and not value.writes:
                return value
            name = self.fresh(wish)
            self.lines.append(f"{self.unit.variable(value.type, name)} = {value.passed};")
            return replace(made_of(name, value.type, ATOM), is_natural=value.is_natural)

        return mapped(pin, thing)

    def in_order(self, steps: Sequence[Callable[[], Any]]) -> list[Any]:
        """What the steps give. Python works from left to right, and C in any order."""
        outer, found = self.lines, []
        for step in steps:
            self.lines = []
            with self.watching() as writes:
                found.append((step(), self.lines, writes))
        self.lines, things = outer, []
        for n, (thing, lines, _) in enumerate(found):
            self.lines += lines
            later = found[n + 1 :]
            written = set[str]().union(*(writes for _, _, writes in later))
            read = set[str]().union(*(it.reads for other, _, _ in later for it in leaves(other)))
            has_lines = any(lines for _, lines, _ in later)
            clashes = any(
                (it.reads | it.writes) & written or it.writes & read or (it.writes and has_lines)
                for it in leaves(thing)
            )
            things.append(self.pinned(thing) if clashes else thing)
        return things

    def converted(self, value: Value, kind: Kind) -> Value:
        if value.type is kind:
            return value
        if value.number is not None and value.type is not Kind.COMPLEX:
            return self.unit.literal(value.number, kind)
        cast = made_of(f"({self.unit.c_type(kind)}){value.within(UNARY)}", kind, UNARY, value)
        return replace(cast, is_natural=value.is_natural)

    def choose(self, test: Value, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
        """`yes() if test else no()`, of which only one is evaluated."""
        if test.number is not None:
            return yes() if test.number else no()
        with self.nested() as before_yes:
            first = yes()
        with self.nested() as before_no:
            second = no()
        if shape_of(first) != shape_of(second):
            raise Unexportable("it chooses between things of different kinds; use an if statement")
        pairs = [self._alike(*pair) for pair in zip(leaves(first), leaves(second), strict=True)]
        if before_yes or before_no:
            chosen = [self.variables("chosen", a, is_temporary=True) for a, _ in pairs]
            for place, pair in zip(chosen, pairs, strict=True):
                self.lines.append(f"{self.undeclared.pop(place.passed)};")
                for lines, value in zip((before_yes, before_no), pair, strict=True):
                    lines.append(f"{place.passed} = {value.passed};")
            self.lines += branched(test, before_yes, before_no)
        else:
            if len(pairs) > 1 and not test.code.isidentifier():
                test = self.pinned(test, "is_first")
            chosen = [_either(test, *pair) for pair in pairs]
        return refilled(first, chosen)

    def _alike(self, a: Value, b: Value) -> tuple[Value, Value]:
        if not isinstance(a.type, Kind):
            return a, b
        return self.converted(a, max(a.type, b.type)), self.converted(b, max(a.type, b.type))

    def finished(self, arguments: Sequence[str] = ()) -> list[str]:
        """The lines, with a mention of each variable that nothing reads, as gcc wants."""
        lines = list(self.lines)
        for name in reversed(self.declared):
            word = re.compile(rf"(?<![\w.>]){name}\b")
            only_set = re.compile(rf"^\s*(\w[\w ]* \*?)?{name}(?= [-+*/]?= |;)")
            code = ["" if is_comment(line) else line for line in lines]
            found = [n for n, line in enumerate(code) if word.search(line)]
            if any(word.search(only_set.sub("", code[n])) or "return" in code[n] for n in found):
                continue
            if name in arguments:
                lines.insert(0, f"(void){name};")
            elif found:
                indent = code[found[0]].removesuffix(code[found[0]].lstrip())
                lines.insert(found[0] + 1, f"{indent}(void){name};")
        return lines


def _either(test: Value, a: Value, b: Value) -> Value:
    yes, no = (it.passed if it.rank > LOOSE else f"({it.passed})" for it in (a, b))
    if a.type is Kind.INT and a.number is not None:
        yes = f"(int64_t){yes}"  # a literal has only the bits of an int
    code = f"{test.within(LOOSE + 1)} ? {yes} : {no}"
    if isinstance(a.type, Kind):
        return made_of(code, a.type, LOOSE, test, a, b)
    return made_of(f"({code})", a.type, ATOM, test, a, b)


def branched(test: Value, yes: list[str], no: list[str]) -> list[str]:
    lines = braced(f"if ({test.code})", yes)
    if not no:
        return lines
    is_one_if = no[0].startswith("if (") and all(line.startswith((" ", "}")) for line in no[1:])
    rest = [f"else {no[0]}", *no[1:]] if is_one_if else braced("else", no)
    return [*lines[:-1], f"}} {rest[0]}", *rest[1:]]
