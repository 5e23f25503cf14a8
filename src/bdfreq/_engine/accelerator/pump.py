"""Runs a diagram on samples as they come, any number at a time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bdfreq._engine.accelerator import formulas
from bdfreq._engine.accelerator.runner import Runner
from bdfreq._engine.accelerator.translation import Translation
from bdfreq._engine.bdsim_internals import clock_of
from bdfreq._engine.block import StepBlock
from bdfreq._engine.compiler.nodes import (
    FAULT,
    Break,
    Call,
    Constant,
    Node,
    Routine,
    Signal,
    State,
    calls_in,
    each,
    in_pieces,
)
from bdfreq._engine.compiler.packing import with_widening
from bdfreq._engine.errors import BlockError, Uncompilable, blame, title, warn_user
from bdfreq._engine.stepper import PIECE
from bdfreq._engine.wires import closes_a_loop

_MOST_TICKS = 16384  # at once, so that Python gets to see a Ctrl-C


class Pump:
    """Takes a compiled diagram on one clock through many ticks at once.

    Its sources and sinks must be ours, with one sample a tick. Rows of an array stand in for them.
    """

    def __init__(self, bd: Any, sources: Sequence[str], sinks: Sequence[str]) -> None:
        in_python = [block for block in bd.blocklist if hasattr(type(block), "advance")]
        while True:
            try:
                self._translation, self._runner = with_widening(lambda: _compiled(bd, in_python))
                break
            except BlockError as error:
                block = error.block
                is_step = isinstance(error.__cause__, Uncompilable) and isinstance(block, StepBlock)
                if not is_step or block._stepper.frame > 1:
                    raise
                warn_user(UserWarning(f"{title(block)} runs slowly, in Python: {error.reason}"))
                in_python.append(block)
        translation = self._translation
        tapes = [translation.workspace.feeds[bd[name]].tape for name in sources]
        tapes += [translation.kept[bd[name]].tape for name in sinks]
        self._slots, self._sinks = np.array([tape.slot for tape in tapes]), len(sinks)
        self._rows = np.arange(len(tapes)) * 8  # the bytes before each row, for each of its samples
        self._fault: BaseException | None = None
        self.ticks = 0

    def run(self, inputs: Sequence[np.ndarray]) -> np.ndarray:
        """A row for each sink, given as many finite samples for each source."""
        if self._fault is not None:
            cause = str(self._fault) or type(self._fault).__name__
            raise ValueError(f"it stopped within an earlier chunk, so start a new one: {cause}")
        runner, count = self._runner, len(inputs[0])
        rows = np.empty((len(self._slots), count))
        rows[: len(inputs)] = inputs
        runner.table[self._slots] = rows.ctypes.data + self._rows * count
        try:
            for first in range(0, count, _MOST_TICKS):
                runner.values[self._translation.total.first] = min(_MOST_TICKS, count - first)
                if not runner.run():
                    runner.refuse_a_bad_value(self._translation.piece)
        except BaseException as fault:  # some blocks have moved on, and others have not
            self._fault = fault
            raise
        self.ticks += count
        return rows[-self._sinks :]


class _InPieces(Translation):
    """Where signals flow one way, each block takes many ticks at once, which is quicker."""

    def __init__(self, bd: Any, in_python: list[Any]) -> None:
        for block in bd.blocklist:
            if block.nstates or (block.isclocked and clock_of(block) is not bd.clocklist[0]):
                raise blame(
                    block, "a stream runs only sampled blocks on its own clock; make it one"
                )
        if all(_takes_pieces(block) for level in bd.plan for block in level):
            widest = max(vars(block).get("frame", 1) for block in bd.blocklist)
            self.piece = max(2, PIECE // widest)
        super().__init__(bd, in_python=in_python)
        self.total, self.count = self.workspace.new(), self.workspace.new()

    def ticks_at_once(self, runner: Any) -> int:
        return int(runner[self.count])

    def work(self) -> list[Node]:
        if self.piece == 1:
            return [*self.evaluation(), Break(FAULT), *self.tick(self.bd.clocklist[0])]
        calls = (call for block in self.order for call in calls_in(self.outputs[block]))
        return [one for call in calls for one in self._for_count_ticks(call)]

    def _for_count_ticks(self, call: Call) -> list[Call]:
        """In place of a step's call for one tick, or another call for a whole piece."""
        if isinstance(call.arguments[0], Routine):
            return [call]
        times, is_step = self.workspace.new(), isinstance(call.arguments[0], State)
        a_tick = call.times if is_step else call.times // self.piece  # type: ignore[operator]
        factor = a_tick if isinstance(a_tick, Signal) else Constant(float(a_tick))
        return [each(formulas.multiply, [self.count, factor], times), replace(call, times=times)]


def _takes_pieces(block: Any) -> bool:
    if not isinstance(block, StepBlock) or block._stepper is None:
        return False
    return not (block._gates or closes_a_loop(block)) and len(block._stepper.channels) == 1


def _compiled(bd: Any, in_python: list[Any]) -> tuple[_InPieces, Runner]:
    it = _InPieces(bd, in_python)
    schedule = it.schedules[bd.clocklist[0]]
    counting = each(formulas.add, [schedule.ticks, it.count], schedule.ticks)
    body: list[Node] = [*it.work(), Break(FAULT), counting]
    runner = Runner(it, [in_pieces(it.total, it.count, it.piece, body)], is_told=False)
    runner[schedule.fires] = 1
    return it, runner
