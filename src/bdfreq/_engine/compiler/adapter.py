"""One call as LLVM's instructions: from addresses to arguments, and from its result back."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from llvmlite import ir
from numba import types

from bdfreq._engine.compiler import numba_internals
from bdfreq._engine.compiler.builtins import write_into
from bdfreq._engine.compiler.functions import jit
from bdfreq._engine.compiler.nodes import (
    Call,
    Constant,
    Given,
    Operand,
    Routine,
    Signal,
    State,
    Whole,
)
from bdfreq._engine.compiler.numba_internals import cgutils, errors
from bdfreq._engine.compiler.state_type import WORD
from bdfreq._engine.errors import Uncompilable

REAL = ir.DoubleType()
_KINDS = {float: types.float64, int: types.int64, bool: types.boolean}
_ROUTINE = types.UniTuple(types.voidptr, 3)


def dispatcher_of(call: Call) -> Any:
    flags = tuple(isinstance(it, Given) and it.signal.is_numpy for it in call.arguments)
    return jit(call.function, gets_numpy=flags)


def spares_of(call: Call) -> list[Signal]:
    return [it.spare for it in call.arguments if isinstance(it, Given) and it.signal.shape]


def form_of(operand: Operand) -> Any:
    """All that the code for an argument depends on."""
    if isinstance(operand, Whole | Given):
        return type(operand), operand.signal.shape, operand.signal.kind
    if isinstance(operand, State):
        return operand.type
    return repr(operand) if isinstance(operand, Constant) else isinstance(operand, Routine)


def at(builder: Any, pointer: Any, index: Any) -> Any:
    index = WORD(index) if isinstance(index, int) else index
    return pointer if index == WORD(0) else builder.gep(pointer, [index], inbounds=True)


class Adapter:
    def __init__(self, context: Any, builder: Any, call: Call) -> None:
        self.context, self.builder, self.call = context, builder, call

    def emit(self, given: Sequence[Any]) -> None:
        """:param given: the addresses of the arguments, results and spares, and the sizes"""
        call, count, left = self.call, len(self.call.results), iter(given)
        addresses, places = ([next(left) for _ in it] for it in (call.arguments, call.results))
        pairs = [self._argument(*it, left) for it in zip(call.arguments, addresses, strict=True)]
        try:
            kind, value = self._invoke(dispatcher_of(call), pairs)
            items = self._items(kind, value, count)
            for item, place, size in zip(items, places, left, strict=True):
                self._store(*item, place, size)
        except (TypeError, errors.TypingError, errors.NumbaNotImplementedError) as cause:
            cure = "take one sample of each input, and return one number for each output"
            name = call.function.__name__
            raise Uncompilable(f"its {name} does not fit its ports; {cure}") from cause
        if call.runs_users_code:
            self.context.nrt.decref(self.builder, kind, value)

    def _invoke(self, function: Any, pairs: Sequence[tuple[Any, Any]]) -> tuple[Any, Any]:
        kinds, values = [kind for kind, _ in pairs], [value for _, value in pairs]
        return numba_internals.call(self.context, self.builder, function, kinds, values)

    def _argument(self, operand: Operand, address: Any, spares: Iterator[Any]) -> tuple[Any, Any]:
        context, builder = self.context, self.builder
        if isinstance(operand, State):
            return operand.type, builder.bitcast(address, WORD.as_pointer())
        if isinstance(operand, Routine):
            pointer = builder.bitcast(address, context.get_value_type(_ROUTINE).as_pointer())
            return _ROUTINE, builder.load(pointer)
        if isinstance(operand, Constant):
            value = jit(operand.value)
            kind = context.typing_context.resolve_value_type(value)
            return kind, context.get_constant_generic(builder, kind, value)
        if isinstance(operand, Whole):
            return self._array(types.float64, address, operand.signal.shape or (1,))
        if not isinstance(operand, Given):
            return types.float64, builder.load(address)
        signal, kind = operand.signal, _KINDS[operand.signal.kind]
        if not signal.shape:
            return kind, self._converted(builder.load(address), kind)
        spare = next(spares)
        copy = builder.bitcast(spare, context.get_data_type(kind).as_pointer())
        with cgutils.for_range(builder, WORD(signal.size)) as loop:
            item = self._converted(builder.load(at(builder, address, loop.index)), kind)
            context.pack_value(builder, kind, item, at(builder, copy, loop.index))
        return self._array(kind, spare, signal.shape)

    def _converted(self, number: Any, kind: Any) -> Any:
        if kind == types.int64:
            return self._invoke(jit(_exact_integer), [(types.float64, number)])[1]
        return self.context.cast(self.builder, number, types.float64, kind)

    def _array(self, item: Any, address: Any, shape: Sequence[Any]) -> tuple[Any, Any]:
        context, builder, kind = self.context, self.builder, types.Array(item, len(shape), "C")
        array, size = context.make_array(kind)(context, builder), context.get_data_type(item)
        data, size = builder.bitcast(address, size.as_pointer()), context.get_abi_sizeof(size)
        strides = [WORD(size * math.prod(shape[n + 1 :])) for n in range(len(shape))]
        lengths = [WORD(it) if isinstance(it, int) else it for it in shape]
        context.populate_array(
            array, data=data, shape=lengths, strides=strides, itemsize=WORD(size), meminfo=None
        )
        return kind, numba_internals.value_of(array)

    def _items(self, kind: Any, value: Any, count: int) -> list[tuple[Any, Any]]:
        """The type and the value for each of `count` results."""
        is_wrapped = isinstance(kind, types.BaseTuple) and len(kind) == 1
        if count < 2 and not (is_wrapped or isinstance(getattr(kind, "dtype", 0), types.Array)):
            return [(kind, value)] * count
        if isinstance(kind, types.BaseTuple):
            if len(kind) != count:
                raise TypeError
            return list(zip(kind, cgutils.unpack_tuple(self.builder, value, count), strict=True))
        if not isinstance(kind, types.Array | types.List):
            raise TypeError
        whole, length = (kind, value), (types.intp, WORD(count))
        return [
            self._invoke(jit(_item), [whole, (types.intp, WORD(n)), length]) for n in range(count)
        ]

    def _store(self, kind: Any, value: Any, address: Any, size: Any) -> None:
        single = kind.type if isinstance(kind, types.Optional) else kind
        if isinstance(single, types.Integer | types.Float | types.Boolean):
            number = self.context.cast(self.builder, value, kind, types.float64)
            self.builder.store(number, address)
        elif isinstance(kind, types.Array | types.List | types.BaseTuple):
            self._invoke(jit(_write), [self._array(types.float64, address, [size]), (kind, value)])
        else:
            raise TypeError


def _exact_integer(number: float) -> int:
    if not abs(number) < 2.0**53:
        raise ValueError("it gets a whole number beyond 53 bits; make that a float")
    return int(number)


def _item(values: Any, index: int, count: int) -> Any:
    if len(values) != count:
        raise ValueError("it must return one number for each output")
    return values[index]


def _write(target: Any, values: Any) -> None:
    write_into(target, values)


# They may be handed a user's list.
_item.allocates = _write.allocates = True  # type: ignore[attr-defined]
