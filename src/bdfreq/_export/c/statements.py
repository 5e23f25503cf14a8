"""Python's statements and functions as C."""

import ast
import builtins
import contextlib
import inspect
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bdfreq._engine.compiler.digest import is_ours, surroundings
from bdfreq._export.c.arithmetic import binary, length
from bdfreq._export.c.expressions import SYMBOLS, Expressions, unknown
from bdfreq._export.c.scope import branched
from bdfreq._export.c.source import Source, source_of
from bdfreq._export.c.text import braced, comment
from bdfreq._export.c.unit import Unit
from bdfreq._export.c.values import (
    ATOM,
    ELEMENTS,
    SUM,
    UNARY,
    Items,
    Kind,
    Known,
    Part,
    Unexportable,
    Value,
    is_array,
    leaves,
    made_of,
    mapped,
    number,
    refilled,
    shape_of,
    type_of,
)

_NOTHING = Known(None)


@dataclass(frozen=True)
class _Function:
    """A C function: what it returns, and what of its callers' it reads and changes."""

    name: str
    result: Any
    reads: frozenset[str]
    writes: frozenset[str]


@dataclass(frozen=True)
class _Sequence:
    """What a loop goes through: how many items, and the item at an index."""

    count: Value
    item: Callable[[Value], Any]
    is_uneven: bool = False  # its items differ in kind, so the loop is written out


class Body(Expressions):
    """Translates statements. Each `_do_` method takes one kind, and says if the next is reached."""

    def __init__(self, unit: Unit, key: Any, source: Source, outside: Any, title: str = "") -> None:
        self._nodes = [node for statement in source.statements for node in ast.walk(statement)]
        stored = [it.id for it in self._nodes if isinstance(it, ast.Name) and _is_stored(it)]
        super().__init__(unit, key, stored, vars(builtins) | outside)
        self._source, self._comments, self._title = source, dict(source.comments), title
        self.result: Any = None
        self._breaks: list[bool] = []
        self._drops_underscore = all(
            _is_stored(it) for it in self._nodes if isinstance(it, ast.Name) and it.id == "_"
        )

    def translate(self) -> bool:
        """Whether the last statement can be passed."""
        for statement in self._source.statements:
            with self.declaring():
                if not self._statements([statement]):
                    return False
        return True

    @contextlib.contextmanager
    def declaring(self) -> Iterator[None]:
        """Put the variables that first appear in an inner block before these statements."""
        first = len(self.lines)
        yield
        zeros = [f"{it} = {'{0}' if '[' in it else 0};" for it in self.undeclared.values()]
        self.lines[first:first], self.undeclared = zeros, {}

    def _statements(self, statements: Sequence[ast.stmt]) -> bool:
        for node in statements:
            if before := [line for line in self._comments if line <= node.lineno]:
                self.lines += comment(*map(self._comments.pop, before))
            with self._placing(node):
                method = getattr(self, f"_do_{type(node).__name__}", None)
                if method is None:
                    raise unknown(f"`{ast.unparse(node).split()[0].rstrip(':')}`")
                if method(node) is False:
                    return False
        return True

    @contextlib.contextmanager
    def _placing(self, node: ast.stmt) -> Iterator[None]:
        try:
            yield
        except Unexportable as cause:
            if cause.has_place or not self._title:
                raise
            text = self._source.lines[node.lineno - 1].strip()
            error = Unexportable(
                f"cannot export line {node.lineno} of {self._title} (`{text}`): {cause}"
            )
            error.has_place = True
            raise error from None

    def _do_Pass(self, node: ast.Pass) -> None:
        pass

    def _do_Expr(self, node: ast.Expr) -> None:
        self.discard(self.value(node.value))

    def discard(self, thing: Any) -> None:
        for value in leaves(thing):
            if value.writes:
                is_call = value.rank == ATOM and re.fullmatch(r"\w+\(.*\)", value.code)
                self.lines.append(f"{value.code if is_call else f'(void){value.within(UNARY)}'};")

    def _do_Assign(self, node: ast.Assign) -> None:
        thing = self.value(node.value)
        is_list = isinstance(getattr(node.value, "left", node.value), ast.List)
        if is_list and any(map(self._has_elements_set, node.targets)):
            items = [self.converted(it, max(number(it).type, Kind.REAL)) for it in thing]
            thing = self.new_array((len(items),), items)
        thing = self.pinned(thing) if len(node.targets) > 1 else thing
        for target in node.targets:
            self._assign(target, thing)

    def _has_elements_set(self, target: ast.expr) -> bool:
        places = (it for it in self._nodes if isinstance(it, ast.Subscript) and _is_stored(it))
        return isinstance(target, ast.Name) and target.id in (
            ast.unparse(it.value) for it in places
        )

    def _do_AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value is not None:
            self._do_Assign(ast.Assign([node.target], node.value))

    def _do_AugAssign(self, node: ast.AugAssign) -> None:
        found: list[Any] = []

        def target() -> Any:
            found.append(number(self.value(node.target)))
            if found[0].writes:
                raise Unexportable("its index has a side effect; keep the index in a variable")
            return found[0]

        old, operand = self.in_order([target, lambda: self.value(node.value)])
        symbol = SYMBOLS.get(type(node.op), "@")
        new = binary(self, symbol, old, operand)
        self.store(found[0], new, self._changed_by(node.target, found[0]))
        start = f"{old.code} = {old.code} {symbol} "
        if self.lines[-1].startswith(start) and symbol in "+-*/":
            self.lines[-1] = f"{old.code} {symbol}= {self.converted(operand, new.type).code};"

    def _assign(self, target: ast.expr, thing: Any) -> None:
        """As Python does it: all of `thing` counts as it was before the first store."""
        pairs = list(self._paired(target, thing))
        changed: set[str] = set()
        for n, (node, item) in enumerate(pairs):
            is_late = len(pairs) > 1 or _depends_on_state(node)
            kept = []
            for value in leaves(item):
                clashes = value.reads & changed or (value.writes and is_late)
                kept.append(self.pinned(value, _wish(node)) if clashes else value)
                if isinstance(node, ast.Name) and node.id in self.bound:
                    changed |= {it.passed for it in [*leaves(self.bound[node.id][0])][: len(kept)]}
                elif isinstance(node, ast.Attribute) and isinstance(item, tuple):
                    changed.add(f".{node.attr}")
            if not isinstance(node, ast.Name):
                changed.add(f".{node.attr}" if isinstance(node, ast.Attribute) else ELEMENTS)
            pairs[n] = node, refilled(item, kept)
        for node, item in pairs:
            if isinstance(node, ast.Name) and node.id == "_" and self._drops_underscore:
                self.lines += [f"(void){it.within(ATOM)};" for it in leaves(item) if it.writes]
                continue
            place = self.bind(node.id, item) if isinstance(node, ast.Name) else self.value(node)
            if not isinstance(node, ast.Name):
                self._require_storable(node, place, item)
            for one, value in zip(leaves(place), leaves(item), strict=True):
                self.store(one, value, self._changed_by(node, one))

    def _paired(self, target: ast.expr, thing: Any) -> Iterator[tuple[ast.expr, Any]]:
        if not isinstance(target, ast.Tuple | ast.List):
            yield target, thing
            return
        items = self.spread(thing)
        if len(items) != len(target.elts):
            raise Unexportable(f"it unpacks {len(items)} values; give as many names")
        for node, item in zip(target.elts, items, strict=True):
            yield from self._paired(node, item)

    def _require_storable(self, node: ast.expr, place: Any, thing: Any) -> None:
        name = ast.unparse(node)
        if isinstance(place, Known):
            raise Unexportable(f"{name} starts as {place.thing!r}; start it with a number")
        is_data = all(isinstance(it.type, Kind) for it in leaves(place))
        if not is_data or shape_of(place) != shape_of(thing):
            raise Unexportable(f"it replaces {name} as a whole; write into its elements")

    def _changed_by(self, node: ast.expr, place: Value) -> str:
        if isinstance(node, ast.Name):
            return place.passed
        if isinstance(node, ast.Attribute) and place.slot is not None:
            return f".{node.attr}"
        if isinstance(node, ast.Subscript):
            with self.nested():
                whole = self.value(node.value)
            if is_array(whole) and not whole.type.is_const:
                return ELEMENTS
        raise Unexportable(f"it changes {ast.unparse(node)}, which is no state; make that in begin")

    def _do_If(self, node: ast.If) -> bool:
        test = self.test(node.test)
        if test.number is not None:
            return self._statements(node.body if test.number else node.orelse)
        with self.nested() as yes:
            goes_on = self._statements(node.body)
        with self.nested() as no:
            goes_on |= self._statements(node.orelse)
        self.lines += branched(test, yes, no)
        return goes_on

    @contextlib.contextmanager
    def _loop(self, node: ast.For | ast.While) -> Iterator[list[str]]:
        if node.orelse:
            raise unknown("`else` after a loop")
        self.loops += 1
        self._breaks.append(False)
        with self.nested() as lines:
            yield lines
        self.loops -= 1

    def _do_While(self, node: ast.While) -> bool:
        with self._loop(node) as lines:
            test = self.test(node.test)
            head = "for (;;)" if lines else f"while ({test.code})"
            lines += [f"if (!{test.within(ATOM)}) break;"] if lines else []
            self._statements(node.body)
        self.lines += braced(head, lines)
        return self._breaks.pop() or not test.number

    def _do_For(self, node: ast.For) -> None:
        name = node.target.id if isinstance(node.target, ast.Name) else ""
        if self._called(node.iter) is range and self._only_counts(name):
            start, stop, step = self._range(node.iter)
            counter = self.fresh(name.strip("_") or "i", is_temporary=False)
            index = Value(counter, Kind.INT, is_natural=start.is_natural and step.is_natural)
            self.bound[name] = index, None
            with self._loop(node) as lines:
                self._statements(node.body)
            del self.bound[name]
            self.declared.remove(counter)
        else:
            sequence = self._sequence(node.iter)
            if sequence.is_uneven:
                return self._write_out(node, sequence)
            start, stop, step = self.unit.literal(0), sequence.count, self.unit.literal(1)
            counter = self.fresh("i")
            with self._loop(node) as lines, self.watching() as changed:
                item = sequence.item(Value(counter, Kind.INT, is_natural=True))
                self._assign(node.target, item)
                self._statements(node.body)
            if any(name[0] == "." for it in leaves(item) for name in it.reads & changed):
                raise Unexportable(
                    "it replaces the tuple that it loops over; keep that in a variable"
                )
        self._breaks.pop()
        below, above = (f"{counter} {symbol} {stop.within(SUM)}" for symbol in "<>")
        test = f"{step.within(SUM)} > 0 ? {below} : {above}"
        test = test if step.number is None else below if step.number > 0 else above
        move = {1: "++", -1: "--"}.get(step.number, f" += {step.code}")
        self.lines += braced(
            f"for (int64_t {counter} = {start.code}; {test}; {counter}{move})", lines
        )

    def _only_counts(self, name: str) -> bool:
        """Whether the name is no more than the counter of loops over a range."""
        loops = [
            it for it in self._nodes if isinstance(it, ast.For) and ast.unparse(it.target) == name
        ]
        inside = [node for loop in loops for statement in loop.body for node in ast.walk(statement)]
        uses = [it for it in inside if isinstance(it, ast.Name) and it.id == name]
        everywhere = sum(isinstance(it, ast.Name) and it.id == name for it in self._nodes)
        is_plain = (
            all(self._called(loop.iter) is range for loop in loops) and name not in self.bound
        )
        return is_plain and not any(map(_is_stored, uses)) and len(uses + loops) == everywhere > 0

    def _called(self, node: ast.expr) -> Any:
        is_plain = isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        return self.outside.get(node.func.id) if is_plain else None  # type: ignore[attr-defined]

    def _range(self, node: Any) -> Sequence[Value]:
        given = [self.converted(number(it), Kind.INT) for it in self.values(node.args)]
        zero, one = self.unit.literal(0), self.unit.literal(1)
        start, stop, step = [zero, *given, one] if len(given) == 1 else [*given, one][:3]
        start = self.pinned(start, "start") if start.writes else start
        return (
            start,
            self.pinned(stop, "stop"),
            self.pinned(step, "step"),
        )  # Python reads these once

    def _sequence(self, node: Any) -> _Sequence:
        called, one = self._called(node), self.unit.literal(1)
        if called is range:
            start, stop, step = self._range(node)
            start = self.pinned(start, "start")
            count = binary(
                self,
                "-",
                self.unit.literal(0),
                binary(self, "//", binary(self, "-", start, stop), step),
            )
            return _Sequence(count, lambda i: binary(self, "+", start, binary(self, "*", i, step)))
        if called in (enumerate, reversed) and len(node.args) == 1 and not node.keywords:
            inner = self._sequence(node.args[0])
            if called is enumerate:
                return replace(inner, item=lambda i: (i, inner.item(i)))
            last = binary(self, "-", inner.count, one)
            return replace(inner, item=lambda i: inner.item(binary(self, "-", last, i)))
        if called is zip and node.args:
            inners = [self._sequence(argument) for argument in node.args]
            if all(inner.count.number is not None for inner in inners):
                count = self.unit.literal(min(inner.count.number for inner in inners))
                is_uneven = any(inner.is_uneven for inner in inners)
                return _Sequence(count, lambda i: tuple(it.item(i) for it in inners), is_uneven)
        whole = self.value(node)
        count = self.unit.literal(length(whole))
        is_listed = isinstance(whole, tuple) and not isinstance(whole, Items)
        is_uneven = is_listed and set(shape_of(whole)) != {Kind.BOOL}
        whole = whole if is_uneven or isinstance(whole, Items) else self.pinned(whole, "items")
        return _Sequence(count, lambda i: self.element(whole, i), is_uneven)

    def _write_out(self, node: ast.For, sequence: _Sequence) -> None:
        jumps = [it for it in ast.walk(node) if isinstance(it, ast.Break | ast.Continue)]
        if jumps or node.orelse or sequence.count.number is None:
            raise Unexportable("it leaves a loop over parts early; use an if in that loop")
        for index in range(sequence.count.number):
            for target, item in self._paired(node.target, sequence.item(self.unit.literal(index))):
                name, uses = ast.unparse(target), (it for one in node.body for it in ast.walk(one))
                is_set = any(
                    isinstance(it, ast.Name) and it.id == name and _is_stored(it) for it in uses
                )
                if isinstance(getattr(item, "type", None), Part) and not is_set:
                    self.bound[name] = item, self.block
                else:
                    self._assign(target, item)
            self._statements(node.body)

    def _do_Break(self, node: ast.Break) -> bool:
        self.lines.append("break;")
        self._breaks[-1] = True
        return False

    def _do_Continue(self, node: ast.Continue) -> bool:
        self.lines.append("continue;")
        return False

    def _do_Return(self, node: ast.Return) -> bool:
        thing = _NOTHING if node.value is None else self.value(node.value)
        if self.has_arrays:  # they end with the function, so their numbers go out
            while any(map(_may_be_local, leaves(thing))):
                thing = mapped(lambda it: self.spread(it) if _may_be_local(it) else it, thing)
        if self.result is not None and shape_of(self.result) != shape_of(thing):
            raise Unexportable("it returns things of different kinds; return the same on each path")
        values = list(leaves(thing))
        for n, value in enumerate(values):
            if isinstance(value.type, Kind):
                values[n] = self.converted(value, self.unit.widen((self.key, n), value.type))
        self.result = refilled(thing, values)
        listed = ", ".join(value.passed for value in values)
        if isinstance(thing, tuple) and values:
            listed = f"({_tuple_type(self.unit, self.result)}){{{listed}}}"
        self.lines.append(f"return {listed};" if values else "return;")
        return False

    def call(self, function: Any, arguments: Sequence[Any]) -> Any:
        made = _translated(self.unit, function, tuple(arguments))
        self.reads |= made.reads
        self.writes |= made.writes
        code = f"{made.name}({', '.join(value.passed for value in leaves(tuple(arguments)))})"
        if not any(leaves(made.result)):
            self.lines.append(f"{code};")
            return made.result
        if isinstance(made.result, tuple):
            name, items = self.fresh("result"), enumerate(leaves(made.result))
            self.lines.append(f"{_tuple_type(self.unit, made.result)} {name} = {code};")
            fields = [made_of(f"{name}.item{n}", it.type, ATOM) for n, it in items]
            return refilled(made.result, fields)
        value = made_of(code, made.result.type, ATOM, tuple(arguments))
        return replace(value, reads=value.reads | made.reads, writes=value.writes | made.writes)


def _translated(unit: Unit, function: Any, arguments: tuple[Any, ...]) -> _Function:
    """The function in C for arguments of these types."""
    key, code = (function, type_of(arguments)), function.__code__
    if key in unit.functions:
        if unit.functions[key] is None:
            raise Unexportable(f"{code.co_name} calls itself; write a loop")
        return unit.functions[key]
    unit.functions[key] = None
    # A fault within our own helpers is shown at the user's line.
    is_helper = function.__module__.startswith(__package__) or code.co_name == "library_function"
    title = "" if is_helper else f"{Path(code.co_filename).name}, in {code.co_name}"
    body = Body(unit, key, source_of(function), dict(surroundings(function)), title)
    body.counts_from_end = not is_ours(function)
    for name, argument in zip(
        inspect.signature(function, follow_wrapped=False).parameters, arguments, strict=True
    ):
        body.bind(name, argument)
    parameters, body.undeclared = body.undeclared, {}
    if body.translate() and body.result not in (None, _NOTHING):
        raise Unexportable(f"{code.co_name} can end without a result; return one on every path")

    owner = getattr(arguments[0], "type", None) if "self" in code.co_varnames[:1] else None
    wish = code.co_name.replace("<lambda>", "function")
    if isinstance(owner, Part):
        wish = f"{unit.c_type(owner).removeprefix(unit.prefix)}_{wish}"
    name, result = unit.name(key, wish), body.result or _NOTHING
    if isinstance(result, Value):
        head = unit.variable(result.type, name)
    else:
        head = f"{_tuple_type(unit, result) if any(leaves(result)) else 'void'} {name}"
    about = [function.__doc__]
    if isinstance(owner, Part) and code.co_name == "step":
        is_stand_in = hasattr(owner.cls, "_is_stand_in")
        about.insert(0, (owner.cls.__mro__[1] if is_stand_in else owner.cls).__doc__)
    twins = [it.name for (other, _), it in unit.functions.items() if it and other is function]
    unit.definitions[name] = [
        *(comment(f"As {twins[0]}, for other sizes or types.") if twins else _explained(about)),
        f"static {head}({', '.join(parameters.values()) or 'void'})",
        *braced("", body.finished(list(parameters))),
    ]
    shared = (frozenset(it for it in used if it[0] in ".[") for used in (body.reads, body.writes))
    unit.functions[key] = _Function(name, result, *shared)
    return unit.functions[key]


def _tuple_type(unit: Unit, items: Any) -> str:
    fields = tuple(f"{unit.variable(it.type, f'item{n}')};" for n, it in enumerate(leaves(items)))
    name = unit.name(fields, f"tuple{len(fields)}")
    unit.definitions.setdefault(name, braced("typedef struct", fields, f" {name};"))
    return name


def _explained(docstrings: Sequence[str | None]) -> list[str]:
    """A comment with the docstrings, which hold the equations, less their lists of parameters."""
    texts = [re.split(r"\n\s*:\w+", inspect.cleandoc(text))[0] for text in docstrings if text]
    return comment(*"\n\n".join(texts).replace("::\n", ":\n").split("\n")) if texts else []


def _depends_on_state(target: ast.expr) -> bool:
    """Whether a call on the right could change where the target lies."""
    indices = [it.slice for it in ast.walk(target) if isinstance(it, ast.Subscript)]
    inside = (node for index in indices for node in ast.walk(index))
    has_call = any(isinstance(node, ast.Call) for node in ast.walk(target))
    return has_call or any(isinstance(node, ast.Attribute | ast.Subscript) for node in inside)


def _may_be_local(value: Value) -> bool:
    """Whether it is an array that is not plainly an attribute."""
    return is_array(value) and not re.match(r"\w+->", value.code)


def _wish(node: ast.expr) -> str:
    return f"new_{getattr(node, 'id', None) or getattr(node, 'attr', 'item')}"


def _is_stored(node: ast.Name | ast.Subscript) -> bool:
    return isinstance(node.ctx, ast.Store)
