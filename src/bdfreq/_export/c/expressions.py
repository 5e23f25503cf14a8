"""Python's expressions as C. Each `_on_` method takes one kind of node."""

import ast
import functools
import inspect
import itertools
import math
import types
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bdfreq._engine.compiler.builtins import write_into
from bdfreq._engine.compiler.digest import is_library
from bdfreq._export.c.arithmetic import (
    binary,
    compared,
    copy_elements,
    fill,
    from_end,
    length,
    library_call,
    truth,
)
from bdfreq._export.c.scope import Scope
from bdfreq._export.c.unit import Unit
from bdfreq._export.c.values import (
    ATOM,
    COMPARISON,
    ELEMENTS,
    LOGIC,
    NEGATION,
    SUM,
    UNARY,
    Array,
    Items,
    Kind,
    Known,
    Part,
    Unexportable,
    Value,
    is_array,
    kind_of,
    leaves,
    made_of,
    mapped,
    number,
    shape_of,
)

SYMBOLS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//"}
SYMBOLS |= {ast.Mod: "%", ast.Pow: "**", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"}
SYMBOLS |= {ast.LShift: "<<", ast.RShift: ">>"}
_RELATIONS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_RELATIONS |= {ast.Is: "==", ast.IsNot: "!="}
_OF_ARRAYS = {"sum": sum, "mean": np.mean, "min": min, "max": max, "dot": np.dot, "fill": fill}
_OF_NUMBERS = {"real": np.real, "imag": np.imag}
_LANGUAGE = "keep to numbers, if, loops, math, arrays of a fixed size, functions and parts"


def unknown(what: str) -> Unexportable:
    return Unexportable(f"C has no {what}; {_LANGUAGE}")


class Expressions(Scope):
    """:ivar outside: the globals and the closure
    :ivar counts_from_end: whether an index may be negative
    """

    def __init__(
        self, unit: Unit, key: Any, names: Sequence[str], outside: Mapping[str, Any]
    ) -> None:
        super().__init__(unit, key, names)
        self.outside, self.counts_from_end = outside, False

    def value(self, node: ast.expr) -> Any:
        method = getattr(self, f"_on_{type(node).__name__}", None)
        if method is None:
            raise unknown(f"`{ast.unparse(node)}`")
        return method(node)

    def values(self, nodes: Sequence[ast.expr]) -> list[Any]:
        """In Python's order, with each starred one spread out."""
        plain = [node.value if isinstance(node, ast.Starred) else node for node in nodes]
        things = self.in_order([functools.partial(self.value, node) for node in plain])
        pairs = zip(nodes, things, strict=True)
        groups = (self.spread(it) if isinstance(node, ast.Starred) else [it] for node, it in pairs)
        return [thing for group in groups for thing in group]

    def spread(self, thing: Any) -> tuple[Any, ...]:
        if isinstance(thing, tuple):
            return thing
        thing = self.pinned(thing, "items") if getattr(thing, "writes", None) else thing
        return tuple(self.element(thing, self.unit.literal(i)) for i in range(length(thing)))

    def test(self, node: ast.expr) -> Value:
        """The node as a condition."""
        if not isinstance(node, ast.BoolOp):
            thing = self.value(node)
            is_known = isinstance(thing, Known)
            return self.unit.literal(bool(thing.thing)) if is_known else truth(self, thing)
        is_and, first = isinstance(node.op, ast.And), self.test(node.values[0])
        rest = node.values[1] if len(node.values) == 2 else ast.BoolOp(node.op, node.values[1:])
        with self.nested() as lines:
            second = self.test(rest) if first.number is None else first
        if lines or first.number is not None:
            ways = (lambda: self.test(rest), lambda: self.unit.literal(not is_and))
            return self.choose(first, *(ways if is_and else ways[::-1]))
        later = second.within(LOGIC + (len(node.values) == 2))
        code = f"{first.within(NEGATION)} {'&&' if is_and else '||'} {later}"
        return made_of(code, Kind.BOOL, LOGIC, first, second)

    def element(self, whole: Any, index: Value) -> Any:
        count, index = length(whole), self.converted(number(index), Kind.INT)
        if index.number is not None:
            # An empty array has one element in C, for a branch that is never taken.
            if not -count <= index.number < max(count, is_array(whole)):
                raise Unexportable(f"index {index.number} lies beyond {count} elements; mend it")
            index = self.unit.literal(index.number + count) if index.number < 0 else index
            if isinstance(whole, tuple):
                return whole[index.number]
        elif self.counts_from_end and not index.is_natural:
            index = self.call(from_end, [index, self.unit.literal(count)])
        array = self._as_array(whole) if isinstance(whole, tuple) else whole
        kind = array.type
        if not isinstance(kind, Array):
            return made_of(f"({array.code}[{index.code}])", kind[0], ATOM, array, index)
        if len(kind.shape) > 1:
            start = binary(self, "*", index, self.unit.literal(math.prod(kind.shape[1:])))
            row = replace(kind, shape=kind.shape[1:])
            return made_of(f"{array.code} + {start.within(SUM + 1)}", row, SUM, array, index)
        name, plus, offset = (
            array.code.partition(" + ") if array.rank == SUM else (array.code, "", "")
        )
        if plus and not name.isidentifier() and "(" in name:
            name, plus, offset = f"({array.code})", "", ""
        place = f"{offset} + {index.within(SUM + 1)}" if plus else index.code
        place = offset if plus and index.number == 0 else place
        value = made_of(f"{name}[{place}]", kind.item, ATOM, array, index)
        self.reads.add(ELEMENTS)
        return replace(value, reads=value.reads | {ELEMENTS})

    def _as_array(self, items: tuple[Any, ...]) -> Value:
        if isinstance(items, Items):
            return items.array
        if len(set(shape_of(items))) != 1 or not isinstance(items[0], Value):
            raise Unexportable("it picks from things that are not alike; loop over them instead")
        kind = max(it.type for it in items) if isinstance(items[0].type, Kind) else items[0].type
        listed = ", ".join(item.passed for item in items)
        code = f"(({self.unit.variable(kind, '')}[]){{{listed}}})"
        whole = Array(kind, (len(items),)) if isinstance(kind, Kind) else (kind,)
        return made_of(code, whole, ATOM, items)

    def new_array(self, shape: tuple[int, ...], items: Sequence[Value] = ()) -> Value:
        if self.loops:
            raise Unexportable("it makes an array in a loop; make that in begin")
        kind = Array(max((number(item).type for item in items), default=Kind.REAL), shape)
        name, self.has_arrays = self.fresh("array"), True
        self.undeclared[name] = self.unit.storage(kind, name)
        self.lines += [f"{name}[{i}] = {item.code};" for i, item in enumerate(items)]
        return Value(name, kind)

    def write_into(self, target: Value, thing: Any) -> None:
        """Copy a number, or a sequence of as many numbers as `target` has, into that array."""
        size = length(target)
        if is_array(thing) and math.prod(thing.type.shape) == size:
            self.call(
                copy_elements, [target, replace(thing, type=replace(thing.type, shape=(size,)))]
            )
            return
        if len(items := list(leaves(thing))) != size:
            raise Unexportable(f"it must give {size} numbers; give that many")
        for i, item in enumerate(items):
            self.store(self.element(target, self.unit.literal(i)), item, ELEMENTS)

    def _on_Constant(self, node: ast.Constant) -> Any:
        return Known(node.value) if kind_of(node.value) is None else self.unit.literal(node.value)

    def _on_Name(self, node: ast.Name) -> Any:
        if node.id in self.bound:
            return self.bound[node.id][0]
        if node.id in self._python_names:  # an earlier round of a loop has set it
            self.bound[node.id] = self.variables(node.id, Value("", Kind.INT)), self
            return self.bound[node.id][0]
        if node.id not in self.outside:
            raise Unexportable(f"{node.id} is not defined; define it")
        thing = self.outside[node.id]
        return thing if isinstance(thing, Value) else self.unit.constant(thing, node.id)

    def _on_Attribute(self, node: ast.Attribute) -> Any:
        owner, name = self.value(node.value), node.attr
        if isinstance(owner, Known) and hasattr(owner.thing, name):
            is_library = owner.thing in (math, np)
            return self.unit.constant(
                getattr(owner.thing, name), name.upper() if is_library else name
            )
        kind = getattr(owner, "type", None)
        if isinstance(kind, Part):
            return self._of_part(owner, name)
        if isinstance(kind, Array) and name in ("size", "shape"):
            sizes = tuple(map(self.unit.literal, kind.shape))
            return sizes if name == "shape" else self.unit.literal(math.prod(kind.shape))
        if isinstance(kind, Array) and name in _OF_ARRAYS:
            return Known(_OF_ARRAYS[name], owner)
        if isinstance(kind, Kind) and name in _OF_NUMBERS:
            return library_call(self, _OF_NUMBERS[name], [owner])
        if isinstance(kind, Kind) and name == "conjugate":
            return Known(np.conjugate, owner)
        raise unknown(f"`{ast.unparse(node)}`")

    def _of_part(self, owner: Value, name: str) -> Any:
        part = owner.type
        member = None if name in vars(part.sample) else inspect.getattr_static(part.cls, name, None)
        if isinstance(member, types.FunctionType):
            return Known(member, owner)
        if isinstance(member, property):
            return self.call(member.fget, [owner])
        self.reads.add(f".{name}")
        return self.unit.attribute(owner, name)

    def _on_Subscript(self, node: ast.Subscript) -> Any:
        if isinstance(node.slice, ast.Slice):
            raise Unexportable("it takes a slice; write a loop over the elements")
        indices = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        if any(isinstance(index, ast.Slice) for index in indices):
            return self._on_Subscript(ast.Subscript(node.value, ast.Slice()))
        return functools.reduce(self.element, self.values([node.value, *indices]))

    def _on_Tuple(self, node: ast.Tuple | ast.List) -> Any:
        # An item may be used twice, or not at all.
        return mapped(
            lambda it: self.pinned(it) if it.writes else it, tuple(self.values(node.elts))
        )

    _on_List = _on_Tuple

    def _on_BinOp(self, node: ast.BinOp) -> Any:
        a, b = self.values([node.left, node.right])
        if isinstance(node.left, ast.List) and isinstance(node.op, ast.Mult):
            if number(b).number is None:
                raise Unexportable("it makes a list of a size that may vary; make that in begin")
            return a * b.number
        if isinstance(node.op, ast.Add) and number(a).type is number(b).type is Kind.BOOL:
            raise Unexportable(
                "it adds two truth values, and numpy's True + True is True; put int() around one"
            )
        if isinstance(node.op, ast.MatMult):
            return self._invoked(np.dot, [a, b], {})
        return binary(self, SYMBOLS[type(node.op)], a, b)

    def _on_UnaryOp(self, node: ast.UnaryOp) -> Any:
        if isinstance(node.op, ast.Not):
            test = self.test(node.operand)
            if test.number is not None:
                return self.unit.literal(not test.number)
            return made_of(f"!{test.within(ATOM)}", Kind.BOOL, NEGATION, test)
        x = number(self.value(node.operand))
        if isinstance(node.op, ast.UAdd):
            return x
        is_minus = isinstance(node.op, ast.USub)
        if x.number is not None and (not x.code.isidentifier() or x.type is Kind.INT):
            return self.unit.literal(-x.number if is_minus else ~x.number)
        x = self.converted(x, max(x.type, Kind.INT) if is_minus else Kind.INT)
        return made_of(f"{'-' if is_minus else '~'}{x.within(ATOM)}", x.type, UNARY, x)

    def _on_Compare(self, node: ast.Compare) -> Any:
        if len(node.ops) > 1:
            with self.nested(), self.watching() as changed:
                self.values(node.comparators[:-1])
            if changed:
                raise Unexportable("it compares a step's result twice; keep that in a variable")
            pairs = zip(itertools.pairwise([node.left, *node.comparators]), node.ops, strict=True)
            return self.test(
                ast.BoolOp(ast.And(), [ast.Compare(a, [op], [b]) for (a, b), op in pairs])
            )
        [op], (a, b) = node.ops, self.values([node.left, *node.comparators])
        if not isinstance(op, ast.In | ast.NotIn):
            return self._related(_RELATIONS[type(op)], a, b)
        a = self.pinned(a) if getattr(a, "writes", None) else a
        symbol, link = ("==", " || ") if isinstance(op, ast.In) else ("!=", " && ")
        tests = tuple(self._related(symbol, a, item) for item in self.spread(b))
        if all(test.number is not None for test in tests):
            return self.unit.literal((any if symbol == "==" else all)(it.number for it in tests))
        return made_of(link.join(it.within(COMPARISON) for it in tests), Kind.BOOL, LOGIC, tests)

    def _related(self, symbol: str, a: Any, b: Any) -> Value:
        known = [it.thing for it in (a, b) if isinstance(it, Known)]
        is_settled = len(known) == 2 or any(it is None or isinstance(it, str) for it in known)
        if symbol in ("==", "!=") and is_settled:
            return self.unit.literal((a == b) == (symbol == "=="))
        return compared(self, symbol, a, b)

    def _on_BoolOp(self, node: ast.BoolOp) -> Any:
        """Python gives one of the operands, which need not be True or False."""
        rest = node.values[1] if len(node.values) == 2 else ast.BoolOp(node.op, node.values[1:])
        if all(isinstance(it, ast.Compare) for it in node.values):
            return self.test(node)
        first = self.value(node.values[0])
        first = self.pinned(first) if getattr(first, "writes", None) else first
        test = (
            self.unit.literal(bool(first.thing)) if isinstance(first, Known) else truth(self, first)
        )
        ways = (lambda: self.value(rest), lambda: first)
        return self.choose(test, *(ways if isinstance(node.op, ast.And) else ways[::-1]))

    def _on_IfExp(self, node: ast.IfExp) -> Any:
        test = self.test(node.test)
        return self.choose(test, lambda: self.value(node.body), lambda: self.value(node.orelse))

    def _on_Call(self, node: ast.Call) -> Any:
        callee = self.value(node.func)
        if not isinstance(callee, Known) or any(it.arg is None for it in node.keywords):
            raise unknown(f"`{ast.unparse(node)}`")
        given = self.values([*node.args, *(it.value for it in node.keywords)])
        count = len(given) - len(node.keywords)
        named = {str(it.arg): value for it, value in zip(node.keywords, given[count:], strict=True)}
        receiver = [] if callee.receiver is None else [callee.receiver]
        return self._invoked(callee.thing, [*receiver, *given[:count]], named)

    def _invoked(self, function: Any, arguments: list[Any], named: dict[str, Any]) -> Any:
        name = getattr(function, "__name__", type(function).__name__)
        if function is write_into:
            self.write_into(*arguments)
            return Known(None)
        if hasattr(function, "py_func"):
            raise Unexportable(f"it calls {name}, a numba kernel; make that a plain function")
        if isinstance(function, types.FunctionType) and not is_library(function):
            try:
                bound = inspect.signature(function, follow_wrapped=False).bind(*arguments, **named)
            except TypeError as cause:
                raise Unexportable(f"its call of {name} is wrong: {cause}; mend it") from None
            given = set(bound.arguments)
            bound.apply_defaults()
            pairs = bound.arguments.items()
            listed = [it if key in given else self.unit.constant(it, key) for key, it in pairs]
            return self.call(function, listed)
        if function is float and [type(getattr(it, "thing", None)) for it in arguments] == [str]:
            return self.unit.literal(float(arguments[0].thing))
        if function is np.array and len(arguments) == 1 and not named:
            items = self.spread(arguments[0])
            return self.new_array((len(items),), items)
        if function in (np.zeros, np.empty) and len(arguments) == 1 and not named:
            sizes = arguments[0] if isinstance(arguments[0], tuple) else arguments[:1]
            if any(number(size).number is None for size in sizes):
                raise Unexportable("it makes an array of a size that may vary; make that in begin")
            return self.new_array(tuple(size.number for size in sizes))
        if function is np.dot and any(is_array(it) and len(it.type.shape) > 1 for it in arguments):
            raise Unexportable("it multiplies a matrix at once; write a loop over its elements")
        is_named = hasattr(function, "__name__") and not named
        value = library_call(self, function, arguments) if is_named else None
        if value is None:
            raise unknown(f"{name}() like this one")
        return value
