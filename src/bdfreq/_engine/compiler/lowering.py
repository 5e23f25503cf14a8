"""Nodes as LLVM's instructions."""

import collections
import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

from llvmlite import ir
from numba import types

from bdfreq._engine.compiler import numba_internals
from bdfreq._engine.compiler.adapter import REAL, Adapter, at, dispatcher_of, form_of, spares_of
from bdfreq._engine.compiler.builtins import CALLBACK_TYPE
from bdfreq._engine.compiler.nodes import (
    ERROR_CODE,
    ERROR_DETAILS,
    FAILED_CALL,
    FAULT,
    Break,
    Call,
    Constant,
    Given,
    Node,
    Operand,
    Repeat,
    Routine,
    Signal,
    State,
    Tape,
    When,
    Whole,
    calls_in,
)
from bdfreq._engine.compiler.numba_internals import callconv, cgutils
from bdfreq._engine.compiler.state_type import WORD, words
from bdfreq._engine.errors import Uncompilable, blame

_ADDRESS, _POINTER = cgutils.voidptr_t, types.CPointer(types.float64)
# More blocks of one kind than this share one copy of its code, which is a little slower.
_MOST_INLINED = 4


class Lowering:
    """Writes a program into the module that numba is building."""

    def __init__(self, context: Any, module: Any, nodes: Sequence[Node]) -> None:
        self.context, self.module, self.nodes = context, module, nodes
        self.numbers = {id(call): n for n, call in enumerate(calls_in(nodes))}
        states = {it for call in calls_in(nodes) for it in call.arguments if isinstance(it, State)}
        copies = collections.Counter(state.type for state in states)
        self.shared = {state for state in states if copies[state.type] > _MOST_INLINED}
        self._adapters: dict[Any, Any] = {}

    def run(self, builder: Any, memory: Any, table: Any) -> None:
        """Emit the program, and then raise the last error that one of its calls had."""
        main = _Function(self, self.nodes, is_main=True).function
        builder.call(main, [builder.inttoptr(it, _ADDRESS) for it in (memory, table)])
        slots = builder.inttoptr(table, WORD.as_pointer())
        code, details = (builder.load(at(builder, slots, n)) for n in (ERROR_CODE, ERROR_DETAILS))
        with cgutils.if_unlikely(builder, builder.icmp_signed("!=", code, WORD(0))):
            builder.store(WORD(0), at(builder, slots, ERROR_CODE))
            code = builder.trunc(code, callconv.errcode_t)
            details = builder.inttoptr(details, callconv.excinfo_ptr_t)
            numba_internals.raise_status(self.context, builder, code, details)

    def new_function(self, kind: Any) -> tuple[Any, Any]:
        function = ir.Function(self.module, kind, self.module.get_unique_name("part"))
        function.linkage = "internal"
        return function, ir.IRBuilder(function.append_basic_block())

    def adapter(self, call: Call) -> tuple[Any, list[Any]]:
        """A function that takes the operands' addresses and the results' sizes, and its types."""
        kinds = [_POINTER] * len((*call.arguments, *call.results, *spares_of(call)))
        kinds += [types.intp] * len(call.results)
        is_shared = any(it in self.shared for it in call.arguments if isinstance(it, State))
        key = dispatcher_of(call), *map(form_of, call.arguments), len(call.results), is_shared
        if key not in self._adapters:
            convention = self.context.call_conv
            function, builder = self.new_function(convention.get_function_type(types.none, kinds))
            function.attributes.add("noinline" if is_shared else "alwaysinline")
            try:
                Adapter(self.context, builder, call).emit(convention.get_arguments(function))
            except Uncompilable as cause:
                raise blame(call.block, cause) from cause
            convention.return_native_none(builder)
            self._adapters[key] = function
        return self._adapters[key], kinds


class _Function:
    """The program's main function, or a routine. Only the main one checks its results."""

    def __init__(self, lowering: Lowering, nodes: Sequence[Node], is_main: bool) -> None:
        self.lowering, self.is_main = lowering, is_main
        self.function, builder = lowering.new_function(CALLBACK_TYPE)
        for argument in self.function.args:
            argument.add_attribute("noalias")  # so that their numbers may stay in registers
        self.builder, (memory, table) = builder, self.function.args
        self.memory = builder.bitcast(memory, REAL.as_pointer())
        self.table = builder.bitcast(table, WORD.as_pointer())
        # Where numba's functions put their result and their error.
        kind = lowering.context.call_conv.get_function_type(types.none, [])
        self.unread = [cgutils.alloca_once(builder, it.pointee) for it in kind.args]
        self.exits: list[Any] = []
        self.borrowed: dict[Operand, Any] = {}
        with contextlib.ExitStack() as held:
            for call in calls_in(nodes) if is_main else ():
                for state in (it for it in call.arguments if isinstance(it, State)):
                    stays = call.block.isclocked and state.channels == 1 and not state.may_move
                    if stays and state not in (*lowering.shared, *self.borrowed):
                        held.enter_context(self._borrowing(state))
            self._emit(nodes)
        builder.ret(WORD(1))

    @contextlib.contextmanager
    def _borrowing(self, state: State) -> Iterator[None]:
        """Work on a copy on the stack, which LLVM takes apart into registers."""
        home, size = self._address(state), WORD(words(state.type))
        room = cgutils.alloca_once(self.builder, ir.ArrayType(WORD, words(state.type)))
        self.borrowed[state] = self.builder.bitcast(room, home.type)
        cgutils.raw_memcpy(self.builder, self.borrowed[state], home, size, 8, align=8)
        yield
        cgutils.raw_memcpy(self.builder, home, self.borrowed[state], size, 8, align=8)

    def _emit(self, nodes: Sequence[Node]) -> None:
        builder = self.builder
        for node in nodes:
            if isinstance(node, When):
                with builder.if_then(self._is_set(node.condition), likely=not node.is_rare):
                    self._emit(node.body)
            elif isinstance(node, Repeat):
                self.exits.append(builder.append_basic_block())
                with self._loop(node.times):
                    self._emit(node.body)
                builder.branch(self.exits[-1])
                builder.position_at_end(self.exits.pop())
            elif isinstance(node, Break):
                is_set = self._is_set(node.condition)
                with cgutils.if_unlikely(builder, builder.not_(is_set) if node.if_zero else is_set):
                    builder.branch(self.exits[-1])
            else:
                self._call(node)

    def _call(self, call: Call) -> None:
        builder = self.builder
        width = self._count(call.width)
        sizes = [WORD(it.signal.size) if isinstance(it, Whole) else width for it in call.results]
        arguments, outputs = ([*map(self._address, it)] for it in (call.arguments, call.results))
        with self._loop(call.times) as n, self._only_if(call.only_if, n):
            results = self._moved(call.results, outputs, self._scaled(n, call.width))
            with self._loop(call.group) as i:
                index = n if call.group == 1 else builder.add(self._scaled(n, call.group), i)
                self._once(call, self._moved(call.arguments, arguments, index), results, sizes)
            for number in self._numbers(results, sizes) if call.is_checked and self.is_main else ():
                value = builder.load(number)
                self._add_to_fault(builder.fsub(value, value))  # 0, unless it is not finite
        for operands, each in ((call.arguments, call.group), (call.results, call.width)):
            for tape in (it for it in operands if isinstance(it, Tape)):
                passed = self._scaled(self._count(call.times), each)
                moved = at(builder, self._address(tape), passed)
                builder.store(builder.ptrtoint(moved, WORD), at(builder, self.table, tape.slot))

    def _once(self, call: Call, arguments: list[Any], results: list[Any], sizes: list[Any]) -> None:
        builder, (adapter, kinds) = self.builder, self.lowering.adapter(call)
        values = [*arguments, *results, *map(self._address, spares_of(call)), *sizes]
        if not call.runs_users_code:  # ours raises nothing
            builder.call(adapter, [*self.unread, *values])
            return
        done, failed, go = (builder.append_basic_block() for _ in range(3))
        builder.cbranch(self._is_set(FAULT), failed, go)  # a user's loop might never end on a NaN
        builder.position_at_end(go)
        convention = self.lowering.context.call_conv
        status, _ = convention.call_function(builder, adapter, types.none, kinds, values)
        with cgutils.if_unlikely(builder, status.is_error):
            record = {
                FAILED_CALL: WORD(self.lowering.numbers[id(call)]),
                ERROR_CODE: builder.sext(status.code, WORD),
                ERROR_DETAILS: builder.ptrtoint(status.excinfoptr, WORD),
            }
            for slot, word in record.items():
                builder.store(word, at(builder, self.table, slot))
            if call.is_checked and self.is_main:
                self._add_to_fault(REAL(math.nan))
            builder.branch(failed)
        builder.branch(done)
        builder.position_at_end(failed)
        for number in self._numbers(results, sizes):
            builder.store(REAL(math.nan), number)
        builder.branch(done)
        builder.position_at_end(done)

    def _address(self, operand: Operand) -> Any:
        builder = self.builder
        if isinstance(operand, Routine):
            if isinstance(operand.body, int):
                code = builder.inttoptr(self._slot(operand.body), _ADDRESS)
            else:
                code = _Function(self.lowering, operand.body, is_main=False).function
            items = [builder.bitcast(it, _ADDRESS) for it in (code, self.memory, self.table)]
            routine = cgutils.alloca_once_value(builder, cgutils.pack_array(builder, items))
            return builder.bitcast(routine, REAL.as_pointer())
        if isinstance(operand, Tape | State):
            outside = builder.inttoptr(self._slot(operand.slot), REAL.as_pointer())
            return self.borrowed.get(operand, outside)
        if isinstance(operand, Whole | Given):
            return self._address(operand.signal)
        return at(builder, self.memory, 0 if isinstance(operand, Constant) else operand.first)

    def _moved(self, operands: Sequence[Operand], starts: Sequence[Any], index: Any) -> list[Any]:
        """The addresses at `index` of those that go element by element, and the others' own."""
        moved = list(starts)
        for n, it in enumerate(operands):
            if isinstance(it, Tape) or (isinstance(it, Signal) and it.size > 1):
                moved[n] = at(self.builder, starts[n], index)
            elif isinstance(it, State) and it.channels > 1:
                slot = self.builder.add(WORD(it.slot), index)
                moved[n] = self.builder.inttoptr(self._slot(slot), REAL.as_pointer())
        return moved

    def _only_if(self, gate: Signal | None, index: Any) -> contextlib.AbstractContextManager[Any]:
        if gate is None:
            return contextlib.nullcontext()
        value = self.builder.load(*self._moved([gate], [self._address(gate)], index))
        return self.builder.if_then(self.builder.fcmp_ordered(">", value, REAL(0)), likely=True)

    def _numbers(self, starts: list[Any], sizes: list[Any]) -> Iterator[Any]:
        """The address of each number in these arrays, within a loop over it."""
        for start, size in zip(starts, sizes, strict=True):
            with self._loop(getattr(size, "constant", size)) as i:
                yield at(self.builder, start, i)

    @contextlib.contextmanager
    def _loop(self, times: Any) -> Iterator[Any]:
        if times == 1:
            yield WORD(0)
        else:
            with cgutils.for_range(self.builder, self._count(times)) as loop:
                yield loop.index

    def _count(self, count: Any) -> Any:
        if isinstance(count, Signal):
            return self.builder.fptosi(self.builder.load(self._address(count)), WORD)
        return WORD(count) if isinstance(count, int) else count

    def _scaled(self, index: Any, count: int | Signal) -> Any:
        return index if count == 1 else self.builder.mul(index, self._count(count))

    def _slot(self, slot: Any) -> Any:
        return self.builder.load(at(self.builder, self.table, slot))

    def _is_set(self, signal: Signal) -> Any:
        value = self.builder.load(self._address(signal))
        return self.builder.fcmp_unordered("!=", value, REAL(0))

    def _add_to_fault(self, value: Any) -> None:
        fault = self._address(FAULT)
        total = self.builder.fadd(self.builder.load(fault), value, flags=["reassoc"])
        self.builder.store(total, fault)
