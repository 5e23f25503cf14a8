"""Runs a diagram on samples as they come, any number at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bdfreq._engine.accelerator import formulas
from bdfreq._engine.accelerator.runner import Runner
from bdfreq._engine.accelerator.translation import Translation
from bdfreq._engine.compiler.builtins import execute
from bdfreq._engine.compiler.nodes import (
    FAULT,
    Break,
    Call,
    Constant,
    Node,
    Routine,
    Signal,
    State,
    each,
    in_pieces,
)
from bdfreq._engine.compiler.packing import with_widening
from bdfreq._engine.errors import BlockError, Uncompilable, faults_of, title, warn_user
from bdfreq._engine.python_call import PythonCall
from bdfreq._engine.stepper import PIECE

_MOST_TICKS = 16384  # at once, so that Python gets to see a Ctrl-C


class Pump:
    """Takes a compiled diagram on one clock, with no feedback, through many ticks at once.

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
                if not isinstance(error.__cause__, Uncompilable) or block._stepper.frame > 1:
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
                    for call in self._translation.python_calls:
                        call.raise_failure()
                    runner.refuse_a_bad_value(self._translation.piece)
        except BaseException as fault:  # some blocks have moved on, and others have not
            self._fault = fault
            raise
        self.ticks += count
        return rows[-self._sinks :]


class _InPieces(Translation):
    """Each block takes a piece of many ticks at once, which is quicker than taking turns.

    The loop calls back into Python for the blocks that cannot be compiled.
    """

    def __init__(self, bd: Any, in_python: list[Any]) -> None:
        self._in_python = in_python
        self.python_calls: dict[PythonCall, int] = {}  # with the slot for each's address
        self.values = np.empty(0)
        widest = max(vars(block).get("frame", 1) for block in bd.blocklist)
        self.piece = max(2, PIECE // widest)  # ticks
        super().__init__(bd)
        self.total, self.count = self.workspace.new(), self.workspace.new()

    def for_count_ticks(self, call: Call) -> list[Call]:
        """In place of a call that is made for one tick, or for a whole piece."""
        if call.function is _nan_unless:
            return [call]
        times, is_step = self.workspace.new(), isinstance(call.arguments[0], State)
        a_tick = call.times if is_step else call.times // self.piece  # type: ignore[operator]
        factor = a_tick if isinstance(a_tick, Signal) else Constant(float(a_tick))
        return [each(formulas.multiply, [self.count, factor], times), replace(call, times=times)]

    def _shape_of(self, value: Any) -> tuple[int, ...]:
        return (self.piece * np.size(value),)

    def _new_piece(self, block: Any) -> Callable[[], Signal]:
        return lambda: self.workspace.new((self.piece * block._stepper.frame,))

    def _require_known(self, block: Any) -> None:
        pass

    def stepping(self, block: Any, u: list[Signal], y: list[Signal]) -> list[Call]:
        if block not in self._in_python:
            return super().stepping(block, u, y)
        block._stepper.entry = None  # no verdict is asked for, so it needs no history

        def ticks() -> None:
            # An `advance` may depend on where its frames end, so it gets the very frames of bdsim.
            rows = [self.values[wire.place].reshape(self.piece, -1) for wire in (*u, *y)]
            for n in range(int(self.values[self.count.first])):
                with faults_of(block):
                    results = block._stepper.advanced([row[n].squeeze() for row in rows[: len(u)]])
                for row, result in zip(rows[len(u) :], results, strict=True):
                    row[n] = result

        slot = self.python_calls.setdefault(PythonCall(ticks), self.workspace.slot())
        return [Call(_nan_unless, [Routine(slot)], [self.workspace.new()], is_checked=True)]


def _nan_unless(callback: Any) -> float:
    return 0.0 if execute(callback) else math.nan


def _compiled(bd: Any, in_python: list[Any]) -> tuple[_InPieces, Runner]:
    it = _InPieces(bd, in_python)
    [schedule] = it.schedules.values()
    calls = (call for block in it.order for call in it.outputs[block])
    work = [one for call in calls for one in it.for_count_ticks(call)]
    counting = each(formulas.add, [schedule.ticks, it.count], schedule.ticks)
    body: list[Node] = [*work, Break(FAULT), counting]
    runner = Runner(it, [in_pieces(it.total, it.count, it.piece, body)], is_told=False)
    it.values = runner.values
    for call, slot in it.python_calls.items():
        runner.table[slot] = call.address
    return it, runner
