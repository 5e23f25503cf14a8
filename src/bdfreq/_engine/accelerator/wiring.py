"""Gives each wire and state of a diagram its place in memory, and each block its lines."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bdfreq._engine.accelerator.calls import kind_of
from bdfreq._engine.accelerator.program import Program, Queue, Wire, assign, each
from bdfreq._engine.accelerator.stock import OTHER_SINKS, SHOWING, STOCK, stock_name
from bdfreq._engine.block import StepBlock
from bdfreq._engine.compiler.frames import indented, stepping
from bdfreq._engine.compiler.functions import is_ours
from bdfreq._engine.compiler.memory import state_type
from bdfreq._engine.stepper import faults_of
from bdfreq._engine.stock_fixes import FORMULAS
from bdfreq._engine.wires import awaits_a_tick

Element = Callable[[Any], str]  # the source for the element at an index


@dataclass
class Beat:
    """A clock: when its next tick is, in s, and how many are past."""

    next: Wire
    ticks: Wire
    fires: str


class Wiring:
    """A diagram's blocks as source. bdsim has started it, and evaluated it at t = 0.

    :ivar x: the continuous states, whose derivatives are `rate`
    :ivar steps: our blocks that have a step, with the types of their states
    :ivar kept: queues of samples, each with what is to take its rows and the memory
    :ivar updates: for each block with a state, the lines for its rate or for its tick
    """

    def __init__(self, bd: Any, p: Program) -> None:
        self.bd, self.program = bd, p
        self.order = [block for level in bd.plan for block in level]
        self.beats = {it: Beat(p.new(), p.new(), f"fires{n}") for n, it in enumerate(bd.clocklist)}
        self.x, self.rate = p.new((bd.nstates,)), p.new((bd.nstates,))
        self.steps: list[tuple[Any, Any]] = []
        self.kept: list[tuple[Queue, Callable[[np.ndarray, np.ndarray], None]]] = []
        self.updates: dict[Any, list[str]] = {}
        self._outputs: dict[Any, list[str]] = {}
        self._begun: dict[Any, Wire] = {}  # above 0 from a clock's first tick on
        self._lay_out()
        for block in self.order:
            with faults_of(block):
                self._translate(block)

    def evaluation(self) -> list[str]:
        """All outputs. `total` stays finite while each is, and is whole if it started so."""
        lines, condition = ["total = 0.0"], ""
        for clock, begun in self._begun.items():
            lines.append(f"{begun} += {self.beats[clock].fires}")
        for block in self.order:
            checks = [line for wire in self.program.outputs(block) for line in _checks(wire)]
            if not isinstance(block, StepBlock):
                lines, condition = lines + self._outputs[block] + checks, ""
                continue
            due = self.beats[block._clock].fires
            # A user's loop might never end on a NaN.
            if any(guest is block for guest, _ in self.program.guests):
                due, condition = f"{due} & (abs(total) < inf)", ""
            lines += [f"if {due}:"] * (due != condition) + indented(self.updates[block] + checks)
            condition = due
        return lines

    def upstream(self, blocks: Iterable[Any]) -> list[str]:
        """The outputs that these blocks' inputs depend on between ticks."""
        needed, waiting = set(), [source for block in blocks for source in block.sources]
        while waiting:
            block = waiting.pop()
            if block not in needed and block in self._outputs:
                needed.add(block)
                waiting += block.sources if not block.hasstate or block.feedthrough else []
        return [line for block in self.order if block in needed for line in self._outputs[block]]

    def _lay_out(self) -> None:
        p, first = self.program, 0
        for block in self.bd.blocklist:
            with faults_of(block):
                _require_known(block)
                for port in range(block.nout):
                    value = block.outport_value(port)
                    p.wires[block, port] = p.new(np.shape(value), kind_of(value))
            if block.nstates:
                p.states[block] = self.x.part(first, (block.nstates,))
                p.rates[block] = self.rate.part(first, (block.nstates,))
                first += block.nstates
            elif isinstance(block, StepBlock):
                p.states[block] = self.beats[block._clock].ticks
            elif block.ndstates:
                p.states[block] = p.new((block.ndstates,))

    def _translate(self, block: Any) -> None:
        p = self.program
        u, y = p.inputs(block), p.outputs(block)
        if isinstance(block, StepBlock):
            self.updates[block] = self._tick(block, u, y) + self._note_estimate(block, y)
            return
        output, *update = STOCK[type(block).__name__]
        self._outputs[block] = output(p, block, u, y) + self._spare_placeholders(block)
        if update:
            self.updates[block] = update[0](p, block, u, y)

    def _note_estimate(self, block: Any, y: list[Wire]) -> list[str]:
        stepper = block._stepper
        if stepper.entry is None:
            return []
        # The estimates lie behind the inputs, since numpy reads a column of a table slowly.
        p, size = self.program, y[0].size
        queue, y_in = p.queue(size), p.inputs(stepper.entry)[0]
        estimates = p.new(queue.rows.shape)
        second = estimates.first - queue.rows.first

        def take(rows: np.ndarray, memory: np.ndarray) -> None:
            stepper.history.add(rows.ravel(), memory[estimates.place][: rows.size])

        self.kept.append((queue, take))
        return [
            *queue.take(),
            *each(size, lambda i: f"{queue.at(i)} = {y_in.at(i)}"),
            *each(size, lambda i: f"{queue.at(f'{second} + {i}')} = {y[0].at(i)}"),
        ]

    def _spare_placeholders(self, block: Any) -> list[str]:
        """As in bdsim, a formula gives 0 where it has no value before its inputs' first tick."""
        clocks = dict.fromkeys(source._clock for source in awaits_a_tick(block))
        if block.type not in FORMULAS or not clocks:
            return []
        begun = [self._begun.setdefault(clock, self.program.new()) for clock in clocks]
        spare = "{0} if abs({0}) < inf else 0.0"
        lines = [line for wire in self.program.outputs(block) for line in assign(wire, spare, wire)]
        return [f"if {' * '.join(map(str, begun))} == 0:", *indented(lines)]

    def _tick(self, block: Any, u: list[Wire], y: list[Wire]) -> list[str]:
        p, stepper = self.program, block._stepper
        frame, lines = stepper.frame, []
        inputs: list[Element] = [wire.at for wire in u]
        if stepper.keep:
            queue = p.queue(u[0].size)
            self.kept.append((queue, lambda rows, _: stepper.keep(block._state, rows.ravel())))
            return queue.append(u)
        if stepper.draw:
            feed = p.feed(
                frame, lambda at, rows: stepper.draw(block._state, at * frame, rows * frame)
            )
            lines, inputs = feed.take(), [feed.at]
            if not stepper.step:
                return lines + each(frame, lambda i: f"{y[0].at(i)} = {feed.at(i)}")
        if is_ours(stepper.step):
            kind = state_type(stepper.state(), stepper.step)
        else:  # compiling it alone settles the types of its state
            kind = stepper.compiled()[1]
            lines.append(p.guest(block, stepper.step))
        head = f"{p.name(stepper.step)}(state{len(self.steps)}"
        self.steps.append((block, kind))
        outputs: list[Element] = [wire.at for wire in y]
        # As data. LLVM writes out a loop whose length it knows, which can take it a minute.
        length, factor = (
            "1" if getattr(stepper, name) == 1 else f"int({p.attribute(stepper, name)})"
            for name in ("frame", "factor")
        )
        return lines + stepping(head, inputs, outputs, length, factor, stepper.change)


def _checks(wire: Wire) -> list[str]:
    if wire.kind is not float:  # a fraction would be cut off where the wire is read
        return each(wire.size, lambda i: f"total += inf if {wire.at(i)} % 1 != 0 else 0.0")
    return each(wire.size, lambda i: f"total += {wire.at(i)}")


def _require_known(block: Any) -> None:
    if hasattr(type(block), "advance") and isinstance(block, StepBlock):
        raise ValueError(
            "it has advance, which cannot be compiled; write a step for one sample in its place, "
            "or run without accelerate"
        )
    if not isinstance(block, StepBlock) and stock_name(block) not in (
        *STOCK,
        *SHOWING,
        *OTHER_SINKS,
    ):
        raise ValueError(
            "the accelerator does not know this kind of block; replace it with a FUNCTION or a "
            "block that has a step, or run without accelerate"
        )
