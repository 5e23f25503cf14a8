"""The accelerator's Python source for each block of a diagram, made ready for C.

So a stock block has one formula for both.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bdfreq._engine.accelerator.program import Program, Queue, Wire
from bdfreq._engine.accelerator.stock import SHOWING, STOCK, stock_name
from bdfreq._engine.accelerator.wiring import Wiring
from bdfreq._engine.block import StepBlock
from bdfreq._engine.compiler.frames import stepping
from bdfreq._engine.errors import blame
from bdfreq._engine.parameters import own_hook
from bdfreq._engine.wires import awaits_a_tick
from bdfreq._export.harness import Harness, Port

_RANDOM = "its numbers come from numpy; leave it out, or feed them in through an INPORT"


@dataclass
class _Program(Program):
    """:ivar labels: for the first place of each wire, state and named parameter"""

    labels: dict[int, str] = field(default_factory=dict)

    def attribute(self, owner: Any, name: str, absent: Any = None) -> Wire:
        wire = super().attribute(owner, name, absent)
        self.labels[wire.first] = name
        return wire

    def guest(self, block: Any, function: Any) -> str:
        return "pass"

    def feed(self, width: int, draw: Callable[[int, int], np.ndarray]) -> Queue:
        raise ValueError(_RANDOM)


class Schedule(Wiring):
    """The blocks' Python source, and the numbers that it starts from.

    :ivar places: a name for each stretch of the memory, by where that starts
    :ivar parameters: of each stock block, by name
    :ivar slow: for each clock that leaves steps out, its first step and the steps to its next
    """

    program: _Program

    def __init__(self, harness: Harness) -> None:
        self.harness, self.places, self.parameters = harness, {0: "spare"}, dict[Any, Any]()
        step = harness.clock
        beats = {
            clock: (round((clock.time(1) - step.offset) / step.T), round(clock.T / step.T))
            for clock in harness.bd.clocklist
            if clock.blocklist
        }
        self.slow = {clock: beat for clock, beat in beats.items() if beat != (1, 1)}
        for block in harness.bd.blocklist:
            _require_exportable(block, [port.source.block for port in harness.inputs])
        super().__init__(harness.bd, _Program())
        p = self.program
        self.memory = np.zeros(p.size)
        for (block, port), wire in p.wires.items():
            self.memory[wire.place] = np.ravel(block.outport_value(port))
            name = block.outport_name(port) if block._outport_names else f"out{port or ''}"
            self.places[wire.first] = f"{short_name(block)}_{name}"
        for block, wire in p.states.items():
            if not isinstance(block, StepBlock):
                self.memory[wire.place] = block.getstate0()
                self.places[wire.first] = f"{short_name(block)}_state"
        for wire, read in p.data:
            self.memory[wire.place] = np.ravel(read())
        for n, wire in enumerate(self._begun.values()):
            self.places[wire.first] = f"clock{n}_has_ticked"
        self.places |= {self.wire(it).first: it.name for it in harness.inputs}

    def wire(self, port: Port) -> Wire:
        return self.program.wires[port.source.block, port.source.port]

    def _translate(self, block: Any) -> None:
        p, first = self.program, self.program.size
        super()._translate(block)
        if p.size > first:
            self.places[first] = f"{short_name(block)}_work"
        for wire, read in p.data:
            if wire.first >= first:
                self.places[wire.first] = f"{short_name(block)}_{p.labels.get(wire.first, 'table')}"
                if wire.first in p.labels:
                    self.parameters.setdefault(block, {})[p.labels[wire.first]] = read()

    def _note_estimate(self, block: Any, y: list[Wire]) -> list[str]:
        return []

    def _spare_placeholders(self, block: Any) -> list[str]:
        is_early = any(source._clock in self.slow for source in awaits_a_tick(block))
        return super()._spare_placeholders(block) if is_early else []

    def _tick(self, block: Any, u: list[Wire], y: list[Wire]) -> list[str]:
        it = block._stepper
        if it.step is None:
            return []
        # A sinusoidal BOUNDEDNOISE draws only zeros.
        inputs: list[Any] = [lambda _: "0.0"] if it.draw else [wire.at for wire in u]
        outputs: list[Any] = [wire.at for wire in y]
        head = f"{self.program.name(it.step)}(self"
        lines = stepping(head, inputs, outputs, str(it.frame), str(it.factor), it.change)
        if lines[0] != "i = 0":
            return lines
        call = lines[1].removeprefix("result = ").replace(" + i]", "]")
        return [f"{', '.join(map(str, y))} = {call}" if y else call]

    def source(self, lines: list[str]) -> list[str]:
        """With a variable for each place that has a name, and literals for the other numbers."""
        p, text = self.program, "\n".join(lines)
        nameless = {
            it.first + i for it, _ in p.data if it.first not in p.labels for i in range(it.size)
        }

        def literal(found: re.Match[str]) -> str:
            return (
                f"({float(self.memory[int(found[1])])!r})"
                if int(found[1]) in nameless
                else found[0]
            )

        def named(found: re.Match[str]) -> str:
            first = max(it for it in self.places if it <= int(found[2]))
            return f"{found[1]}at{first}" + f" + {int(found[2]) - first}" * (int(found[2]) > first)

        text = re.sub(r"v\[int\(\((\d+)\.0\)\)\]", r"v[\1]", re.sub(r"\bv\[(\d+)\]", literal, text))
        return re.sub(r"(\bv\[|\(v, )(\d+)", named, text).splitlines()


def short_name(block: Any) -> str:
    """Without the number that bdsim gives the first of a kind, and without our own subsystem."""
    return re.sub(r"\.0(?=/|$)|^estimator/", "", str(block.name))


def _require_exportable(block: Any, inputs: list[Any]) -> None:
    if not isinstance(block, StepBlock):
        known = {*STOCK, *SHOWING, "Null", "Watch"} - {"State", "State_S"}
        if stock_name(block) not in known:
            raise blame(block, "C has no form of it; leave it out, or write a block with a step")
    elif hasattr(type(block), "advance"):
        raise blame(block, "it has advance, which cannot be exported; write a step for one sample")
    elif own_hook(type(block), "_draw"):
        is_computed = block in inputs or getattr(block, "is_sinusoid", False)
        if not is_computed:
            raise blame(block, _RANDOM)
