"""Gives each wire and state of a diagram its place in memory, and each block its calls."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bdfreq._engine.accelerator import formulas
from bdfreq._engine.accelerator.calls import as_given, as_results, kind_of
from bdfreq._engine.accelerator.stock import OTHER_SINKS, SHOWING, STOCK, stock_name
from bdfreq._engine.accelerator.workspace import Log, Workspace
from bdfreq._engine.bdsim_internals import clock_of, output_names
from bdfreq._engine.block import StepBlock
from bdfreq._engine.compiler.nodes import (
    FAULT,
    Call,
    Constant,
    Node,
    Operand,
    Signal,
    Tape,
    When,
    Whole,
    copy,
    each,
)
from bdfreq._engine.continuous import ContinuousBlock
from bdfreq._engine.errors import faults_of
from bdfreq._engine.stock_fixes import FORMULAS
from bdfreq._engine.wires import awaits_a_tick, closes_a_loop


@dataclass(frozen=True)
class Schedule:
    """A clock: when its next tick is, in s, how many are past, and whether it ticks now."""

    next: Signal
    ticks: Signal
    fires: Signal


class Translation:
    """A diagram's blocks as calls. bdsim has started it, and evaluated it at t = 0.

    :ivar outputs: each block's calls for its outputs; a StepBlock makes them only at its ticks
    :ivar updates: its calls for its rates, or for the state that it has after a tick
    :ivar groups: the continuous states of each group of blocks side by side, and their rates
    :ivar judged: each sampled block's `judged`, which its `notes` work out if it has any
    :ivar kept: the log of each sink that keeps its samples
    :ivar begun: for some clocks, a number that is not 0 from their first tick on
    """

    piece = 1  # the ticks that a wire has room for

    def __init__(
        self, bd: Any, groups: Sequence[Sequence[Any]] = (), in_python: Sequence[Any] = ()
    ) -> None:
        self.bd, self.workspace, self._in_python = bd, Workspace(), in_python
        w = self.workspace
        self.order = [block for level in bd.plan for block in level]
        self.schedules = {clock: Schedule(w.new(), w.new(), w.new()) for clock in bd.clocklist}
        self.outputs: dict[Any, Sequence[Node]] = {}
        self.updates: dict[Any, Sequence[Node]] = {}
        self.judged: dict[Any, Signal] = {}
        self.notes: dict[Any, list[Call]] = {}
        self.kept: dict[Any, Log] = {}
        self.begun: dict[Any, Signal] = {}
        self.groups = [
            (self._lay_side_by_side(it, w.states), self._lay_side_by_side(it, w.rates))
            for it in groups
        ]
        for step, blocks in ((self._lay_out, bd.blocklist), (self._translate, self.order)):
            for w.block in blocks:
                with faults_of(w.block):
                    step(w.block)
        w.block = None

    def evaluation(self) -> list[Node]:
        """All outputs, checked."""
        fires = {clock: schedule.fires for clock, schedule in self.schedules.items()}
        nodes: list[Node] = [
            each(formulas.either, [it, fires[c]], it) for c, it in self.begun.items()
        ]
        for block in self.order:
            if isinstance(block, StepBlock):
                condition, last = fires[clock_of(block)], nodes[-1] if nodes else None
                if isinstance(last, When) and last.condition == condition:
                    nodes[-1] = When(condition, [*last.body, *self.outputs[block]])
                else:
                    nodes.append(When(condition, self.outputs[block]))
            else:
                nodes += [*self.outputs[block], *map(self._check, self.workspace.outputs(block))]
        return nodes

    def tick(self, clock: Any) -> list[Node]:
        """What the clock's blocks do once all outputs are known."""
        return [call for block in clock.blocklist for call in self.updates.get(block, ())]

    def upstream(self, blocks: Iterable[Any]) -> list[Node]:
        """The outputs that these blocks' inputs depend on between ticks."""
        needed = sources_between_ticks(blocks)
        return [call for block in self.order if block in needed for call in self.outputs[block]]

    def rates(self, blocks: Sequence[Any]) -> list[Node]:
        return self.upstream(blocks) + [call for block in blocks for call in self.updates[block]]

    def is_early(self, clock: Any) -> bool:
        """Whether the diagram may be evaluated before this clock's first tick."""
        return True

    def _lay_side_by_side(self, blocks: Sequence[Any], places: dict[Any, Signal]) -> Signal:
        whole = Signal(self.workspace.size, (sum(block.nstates for block in blocks),))
        places |= {block: self.workspace.new((block.nstates,)) for block in blocks}
        return whole

    def _lay_out(self, block: Any) -> None:
        w = self.workspace
        self._require_known(block)
        for port in range(block.nout):
            value = block.outport_value(port)
            name = block.outport_name(port) if output_names(block) else f"out{port or ''}"
            w.wires[block, port] = w.named(name, self._shape_of(value), **kind_of(value))
        if isinstance(block, StepBlock):
            if not block.feedthrough:
                w.states[block] = w.named("pending", (block.nout * _channels(block),))
        elif block.ndstates:
            w.states[block] = w.named("state", (block.ndstates,))

    def _require_known(self, block: Any) -> None:
        if (
            hasattr(type(block), "advance")
            and isinstance(block, StepBlock)
            and block not in self._in_python
        ):
            raise ValueError(
                "it has advance, which cannot be compiled; write a step for one sample in its "
                "place, or run without accelerate"
            )
        is_known = stock_name(block) in (*STOCK, *SHOWING, *OTHER_SINKS)
        if not is_known and not isinstance(block, StepBlock | ContinuousBlock):
            raise ValueError(
                "the accelerator does not know this kind of block; replace it with a FUNCTION, a "
                "bdfreq.StepBlock or a bdfreq.ContinuousBlock, or run without accelerate"
            )

    def _translate(self, block: Any) -> None:
        w = self.workspace
        u, y = w.inputs(block), w.outputs(block)
        if isinstance(block, StepBlock):
            self._translate_sampled(block, u, y)
        elif isinstance(block, ContinuousBlock):
            self._translate_continuous(block, u, y)
        else:
            output, *update = STOCK[type(block).__name__]
            self.outputs[block] = self._sparing_placeholders(block, output(w, block, u, y))
            self.updates[block] = update[0](w, block, u, y) if update else []

    def _translate_sampled(self, block: Any, u: list[Signal], y: list[Signal]) -> None:
        w, count = self.workspace, _channels(block)
        w.forms.append(lambda: (block._stepper.counts(), _channels(block)))
        if block.feedthrough:
            self.outputs[block] = self._working(block, u, y)
            return
        shape = (count,) if count > 1 else ()
        pending = [w.states[block].part(port * count, shape) for port in range(block.nout)]
        if closes_a_loop(block):
            self.outputs[block] = list(map(copy, pending, y))
            self.updates[block] = self._working(block, u, pending)
        elif y[0].size == count:
            self.outputs[block] = [*map(copy, pending, y), *self._working(block, u, pending)]
        else:
            delays = [each(_exchange, pair, *pair) for pair in zip(y, pending, strict=True)]
            self.outputs[block] = self._working(block, u, y) + delays

    def _working(self, block: Any, u: list[Signal], y: list[Signal]) -> list[Node]:
        """The block's work for one tick."""
        w, stepper = self.workspace, block._stepper
        self.judged[block] = y[0] if y else FAULT
        is_plain = not stepper.draw and stepper.counts() == (1, 1, 1)
        if block in self._in_python or (block._gates and not is_plain):
            return [self.in_python(block, u, y)]
        gates = dict(zip(block._gates, u[stepper.data_inputs :], strict=True))
        calls = self.stepping(block, u[: stepper.data_inputs], y, gates.get("enable"))
        if not gates:
            return [*calls]
        nodes, rises = (
            self._resetting(block, gates["reset"], y) if "reset" in gates else ([], FAULT)
        )
        if stepper.entry is not None:
            self.judged[block] = w.new(y[0].shape)
            given: list[Operand] = [y[0], gates.get("enable", Constant(1.0)), rises]
            self.notes[block] = [each(_unless_gated, given, self.judged[block])]
        return [*nodes, *calls]

    def _resetting(self, block: Any, reset: Signal, y: list[Signal]) -> tuple[list[Node], Signal]:
        """The nodes that start the block again, and for each channel whether they do."""
        w = self.workspace
        rises, was = w.named("rises", y[0].shape), w.named("was_reset", y[0].shape)
        return [each(_rising, [reset, was], rises, was), *self.restarting(block, rises, y)], rises

    def restarting(self, block: Any, rises: Signal, y: list[Signal]) -> list[Node]:
        """In Python, since `begin` may do anything."""

        def restart(runner: Any) -> None:
            for n in np.flatnonzero(runner[rises]):
                with faults_of(block):
                    first = block._stepper.channels[n].restart()
                runner.values[[wire.first + n for wire in y]] = first
            runner.place_state(block)

        is_any = self.workspace.new()
        asking = Call(formulas.norm, [Whole(rises), Constant(math.inf)], [is_any])
        return [asking, When(is_any, [self.workspace.callback(restart)], is_rare=True)]

    def in_python(self, block: Any, u: list[Signal], y: list[Signal]) -> Call:
        """The loop calls back for the tick, as bdsim would ask for it."""
        judged = self.judged[block] = self.workspace.new(y[0].shape)

        def tick(runner: Any) -> None:
            stepper = block._stepper
            for n in range(self.ticks_at_once(runner)):
                rows = [
                    runner.values[it.place].reshape(self.piece, -1)[n] for it in (*u, *y, judged)
                ]
                with faults_of(block):
                    results = stepper.computed([row.squeeze() for row in rows[: len(u)]])
                for row, result in zip(rows[len(u) :], (*results, stepper.judged), strict=True):
                    row[:] = result
                stepper.count += stepper.frame

        return self.workspace.callback(tick)

    def ticks_at_once(self, runner: Any) -> int:
        return 1

    def stepping(
        self, block: Any, u: list[Signal], y: list[Signal], enable: Signal | None
    ) -> list[Call]:
        w, stepper = self.workspace, block._stepper
        if stepper.keep:
            self.kept[block], calls = w.log(*u)
            return calls
        inputs: Sequence[Signal | Tape] = u
        if stepper.draw:
            n = stepper.frame
            inputs = [w.feed(n, lambda first, rows: block._stepper.drawn(first * n, rows * n))]
            if not stepper.step:
                return [replace(copy(*inputs, *y), is_checked=True)]
        # As data. LLVM writes out a loop whose length it knows, which can take it a minute.
        numbers = stepper.counts() if _channels(block) == 1 else (_channels(block), 1, 1)
        counts = [n if n == 1 else w.parameter(lambda n=n: n) for n in numbers]  # type: ignore[misc]
        calls = stepper.calls(w.own_state(stepper.step), inputs, y, counts, self._new_piece(block))
        return [replace(call, only_if=enable) for call in calls]

    def _new_piece(self, block: Any) -> Callable[[], Signal] | None:
        size = self.piece * block._stepper.frame
        return None if self.piece == 1 else lambda: self.workspace.new((size,))

    def _shape_of(self, value: Any) -> tuple[int, ...]:
        return np.shape(value) if self.piece == 1 else (self.piece * np.size(value),)

    def _translate_continuous(self, block: Any, u: list[Signal], y: list[Signal]) -> None:
        w, kind = self.workspace, type(block)
        state, x = w.own_state(kind.outputs, kind.derivative), as_given(w, w.states[block])
        arguments: list[Operand] = [state, x, *(as_given(w, wire) for wire in u)]
        given = arguments if block.feedthrough else arguments[:2]
        self.outputs[block] = [Call(kind.outputs, given, as_results(y), block=block)]
        self.updates[block] = [
            Call(kind.derivative, arguments, [Whole(w.rates[block])], block=block)
        ]

    def _sparing_placeholders(self, block: Any, calls: list[Call]) -> list[Call]:
        w, awaited = self.workspace, awaits_a_tick(block) if block.type in FORMULAS else ()
        for clock in filter(self.is_early, dict.fromkeys(map(clock_of, awaited))):
            if clock not in self.begun:
                self.begun[clock] = w.named("has_ticked")
            calls = [replace(call, is_checked=False) for call in calls]
            calls += [each(formulas.spared, [it, self.begun[clock]], it) for it in w.outputs(block)]
        return calls

    def _check(self, wire: Signal) -> Call:
        check = {int: _if_whole, bool: _if_truth}.get(wire.kind)
        call = each(check, [wire], self.workspace.new(wire.shape)) if check else copy(wire, wire)
        return replace(call, is_checked=True)


def sources_between_ticks(blocks: Iterable[Any]) -> set[Any]:
    """The blocks that these blocks' inputs depend on, less the StepBlocks, which hold theirs."""
    needed, waiting = set(), [source for block in blocks for source in block.sources]
    while waiting:
        block = waiting.pop()
        if block not in needed and not isinstance(block, StepBlock):
            needed.add(block)
            waiting += block.sources if not block.hasstate or block.feedthrough else []
    return needed


def _channels(block: Any) -> int:
    return len(block._stepper.channels)


def _rising(now: float, before: float) -> tuple[bool, float]:
    return now > 0 and not before > 0, now


def _unless_gated(estimate: float, enable: float, rises: float) -> float:
    return estimate if enable > 0 and rises == 0 else math.nan


def _exchange(new: float, pending: float) -> tuple[float, float]:
    """A delay of one sample."""
    return pending, new


# A wire that started with such values would cut others down where it is read.


def _if_whole(value: float) -> float:
    return value if value % 1 == 0 else math.nan


def _if_truth(value: float) -> float:
    return value if value == 0 or value == 1 else math.nan
