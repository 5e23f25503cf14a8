"""The accelerator's calls as C."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import Any

from bdfreq._engine.compiler.nodes import (
    Call,
    Constant,
    Given,
    Operand,
    Signal,
    State,
    Tape,
    Whole,
    same,
)
from bdfreq._export.blueprint import Blueprint, restart, short_name
from bdfreq._export.c.arithmetic import binary
from bdfreq._export.c.source import Source
from bdfreq._export.c.statements import Body
from bdfreq._export.c.text import braced, identifier
from bdfreq._export.c.unit import Unit
from bdfreq._export.c.values import SUM, Array, Kind, Unexportable, Value, is_array, made_of

_KINDS = {float: Kind.REAL, int: Kind.INT, bool: Kind.BOOL}


class Places:
    """Where the signals that the C uses lie in its array `v`.

    :ivar names: the C name of each
    """

    def __init__(self, blueprint: Blueprint, unit: Unit) -> None:
        self.blueprint, self._unit = blueprint, unit
        self.names: dict[Signal, str] = {}
        self._inputs = {blueprint.wire(port): port.name for port in blueprint.harness.inputs}

    def index(self, signal: Signal) -> Value:
        names = self.blueprint.workspace.names
        whole = next(it for it in names if it.first <= signal.first < it.first + it.size)
        block, name = names[whole]
        wish = self._inputs.get(whole) or f"{short_name(block)}_{name}"
        code = self.names.setdefault(whole, self._unit.name(whole, identifier(wish).upper()))
        if signal.first == whole.first:
            return Value(code, Kind.INT, is_natural=True)
        return Value(f"{code} + {signal.first - whole.first}", Kind.INT, SUM, is_natural=True)

    def known(self, signal: Signal) -> float | None:
        """The value of a single number that no user knows by a name, which so needs no place."""
        w = self.blueprint.workspace
        is_nameless = signal in w.parameters and w.names[signal][1] == "table"
        return (
            float(self.blueprint.memory[signal.first]) if is_nameless and signal.size == 1 else None
        )


class Calls(Body):
    """The statements for one block."""

    def __init__(self, unit: Unit, key: Any, places: Places, states: dict[str, Any]) -> None:
        """:param states: the type of each channel's, by its field's name"""
        super().__init__(unit, key, Source([], [], {}), {})
        self._places, self._states, self.needs_time = places, [*states.items()], False

    def write(self, calls: Iterable[Call]) -> list[str]:
        self.declared += ["state", "v", "t"]
        for call in calls:
            with self.declaring():
                if len(self._states) > 1 and isinstance(call.arguments[0], State):
                    for channel in range(len(self._states)):
                        self._call(call, self.unit.literal(channel))
                else:
                    with self._counting(call.times, "i") as n:
                        self._call(call, n)
        del self.declared[:3]
        return self.finished()

    def _call(self, call: Call, n: Value) -> None:
        with self._only_if(call.only_if, n), self._counting(call.group, "j") as j:
            given = [
                self._operand(it, self._sum(self._scaled(n, call.group), j))
                for it in call.arguments
            ]
            if call.function is restart:
                self.lines.append(f"{begin_name(self.unit, self._states[n.number][0])}(state);")
                result: Any = tuple(
                    map(self.unit.literal, call.block._stepper.channels[n.number].first)
                )
            else:
                result = (
                    given[0] if call.function is same else self._invoked(call.function, given, {})
                )
            self._keep(call, result, n)

    @contextlib.contextmanager
    def _only_if(self, gate: Signal | None, n: Value) -> Iterator[None]:
        if gate is None:
            yield
            return
        with self.nested() as lines:
            yield
        self.lines += braced(f"if ({self._operand(gate, n).code} > 0)", lines)

    def _keep(self, call: Call, result: Any, n: Value) -> None:
        if not call.results:
            return self.discard(result)
        count = len(call.results)
        is_listed = isinstance(result, tuple) and len(result) == 1
        items = (
            self.spread(result) if is_listed or (count > 1 and not _is_number(result)) else [result]
        )
        if len(items) != count or not isinstance(items[0], Value | tuple):
            raise Unexportable("it gives no single number for an output; return one for each")
        for target, item in zip(call.results, items, strict=True):
            signal = target.signal if isinstance(target, Whole) else target
            assert isinstance(signal, Signal)
            size = signal.size if isinstance(target, Whole) else self._count(call.width)
            self.write_into(self._array(signal, (size,), self._scaled(n, call.width)), item)

    def _operand(self, operand: Operand, index: Value) -> Any:
        if isinstance(operand, State):
            name, kind = self._states[index.number if len(self._states) > 1 else 0]
            return Value(f"state->{name}", kind)
        if isinstance(operand, Constant):
            return self.unit.constant(operand.value, "argument")
        if isinstance(operand, Tape):  # a sinusoidal BOUNDEDNOISE draws only zeros
            return self.unit.literal(0.0)
        if isinstance(operand, Whole):
            return self._array(operand.signal, operand.signal.shape or (1,))
        if isinstance(operand, Given):
            signal, kind = operand.signal, _KINDS[operand.signal.kind]
            numbers = (self._operand(signal, self.unit.literal(i)) for i in range(signal.size))
            items = [self.converted(number, kind) for number in numbers]
            return self.new_array(signal.shape, items) if signal.shape else items[0]
        assert isinstance(operand, Signal)
        if operand == self._places.blueprint.workspace.now:
            self.needs_time = True
            return Value("t", Kind.REAL)
        if (number := self._places.known(operand)) is not None:
            return self.unit.literal(number)
        return self.element(self._array(operand, (1,), index), self.unit.literal(0))

    def _array(self, signal: Signal, shape: tuple[int, ...], index: Value | None = None) -> Value:
        first = self._places.index(signal)
        first = self._sum(first, index) if index and signal.size > 1 else first
        return made_of(f"v + {first.code}", Array(Kind.REAL, shape), SUM)

    def _count(self, count: int | Signal) -> int:
        return count if isinstance(count, int) else int(self._places.known(count) or 0)

    def _sum(self, a: Value, b: Value) -> Value:
        return a if b.number == 0 else b if a.number == 0 else binary(self, "+", a, b)

    def _scaled(self, index: Value, count: int | Signal) -> Value:
        return (
            index if count == 1 else binary(self, "*", index, self.unit.literal(self._count(count)))
        )

    @contextlib.contextmanager
    def _counting(self, count: int | Signal, name: str) -> Iterator[Value]:
        if count == 1:
            yield self.unit.literal(0)
            return
        with self.nested() as lines:
            yield Value(name, Kind.INT, is_natural=True)
        self.lines += braced(
            f"for (int32_t {name} = 0; {name} < {self._count(count)}; {name}++)", lines
        )


def begin_name(unit: Unit, field: str) -> str:
    """Of the function that gives that field of the state its first values."""
    return unit.name(("begin", field), f"{field}_begin")


def _is_number(thing: Any) -> bool:
    return not isinstance(thing, tuple) and not is_array(thing)
