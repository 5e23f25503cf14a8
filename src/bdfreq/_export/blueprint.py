"""The accelerator's calls for each block, so that a stock block has one formula for both."""

import re
from typing import Any

from bdfreq._engine.accelerator.stock import SHOWING, STOCK, stock_name
from bdfreq._engine.accelerator.translation import Translation
from bdfreq._engine.block import StepBlock
from bdfreq._engine.compiler.nodes import Call, Node, Signal
from bdfreq._engine.errors import blame
from bdfreq._export.harness import Harness, Port


class Blueprint(Translation):
    """:ivar memory: the numbers that it starts from
    :ivar parameters: of each stock block, by name
    :ivar slow: for each clock that leaves steps out, its first step and the steps to its next
    """

    def __init__(self, harness: Harness) -> None:
        self.harness, step = harness, harness.clock
        beats = {
            clock: (round((clock.time(1) - step.offset) / step.T), round(clock.T / step.T))
            for clock in harness.bd.clocklist
            if clock.blocklist
        }
        self.slow = {clock: beat for clock, beat in beats.items() if beat != (1, 1)}
        super().__init__(harness.bd)
        w, inputs = self.workspace, [port.source.block for port in harness.inputs]
        for block in w.feeds:
            if block not in inputs and not getattr(block, "is_sinusoid", False):
                cure = "leave it out, or feed them in through an INPORT"
                raise blame(block, f"its numbers come from numpy; {cure}")
        self.memory = w.first_values()
        self.parameters: dict[Any, dict[str, Any]] = {}
        for signal, read in w.parameters.items():
            block, name = w.names[signal]
            if name != "table":
                self.parameters.setdefault(block, {})[name] = read()

    def wire(self, port: Port) -> Signal:
        return self.workspace.wires[port.source.block, port.source.port]

    def in_python(self, block: Any, u: list[Signal], y: list[Signal]) -> Call:
        raise ValueError(
            "C has enable and reset only for a step with one sample a tick; leave them out"
        )

    def restarting(self, block: Any, rises: Signal, y: list[Signal]) -> list[Node]:
        state, count = self.workspace.own_states[block], len(block._stepper.channels)
        return [Call(restart, [state], y, count, block=block, only_if=rises)]

    def is_early(self, clock: Any) -> bool:
        return clock in self.slow

    def _require_known(self, block: Any) -> None:
        known = {*STOCK, *SHOWING, "Null", "Watch"} - {"State", "State_S"}
        if not isinstance(block, StepBlock) and stock_name(block) not in known:
            raise ValueError("C has no form of it; leave it out, or write a block with a step")
        if hasattr(type(block), "advance"):
            raise ValueError(
                "it has advance, which cannot be exported; write a step for one sample"
            )


def restart(state: Any) -> None:
    """Stands for the C that gives a block its first state, and returns its first outputs."""


def short_name(block: Any) -> str:
    """Without the number that bdsim gives the first of a kind, and without our own subsystem."""
    return re.sub(r"\.0(?=/|$)|^estimator/", "", str(block.name))
