"""Runs a diagram on samples as they come, any number at a time."""

import math
from collections.abc import Sequence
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
    Repeat,
    Routine,
    Signal,
    each,
)
from bdfreq._engine.compiler.packing import with_widening
from bdfreq._engine.errors import BlockError, Uncompilable, faults_of, title, warn_user
from bdfreq._engine.python_call import PythonCall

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
                if not isinstance(error.__cause__, Uncompilable) or block._stepper.frame > 1:
                    raise
                warn_user(UserWarning(f"{title(block)} runs slowly, in Python: {error.reason}"))
                in_python.append(block)
        translation = self._translation
        tapes = [translation.workspace.feeds[bd[name]].tape for name in sources]
        tapes += [translation.kept[bd[name]].tape for name in sinks]
        self._slots, self._sinks = np.array([tape.slot for tape in tapes]), len(sinks)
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
        runner.table[self._slots] = rows.ctypes.data + rows.strides[0] * np.arange(len(rows))
        try:
            for first in range(0, count, _MOST_TICKS):
                runner.values[self._translation.rounds.first] = min(_MOST_TICKS, count - first)
                if not runner.run():
                    for call in self._translation.python_calls:
                        call.raise_failure()
                    runner.refuse_a_bad_value()
        except BaseException as fault:  # some blocks have moved on, and others have not
            self._fault = fault
            raise
        self.ticks += count
        return rows[-self._sinks :]


class _WithPython(Translation):
    """The loop calls back into Python for the ticks of some blocks."""

    def __init__(self, bd: Any, in_python: list[Any]) -> None:
        self._in_python = in_python
        self.python_calls: dict[PythonCall, int] = {}  # with the slot for each's address
        self.values = np.empty(0)
        super().__init__(bd)
        self.rounds = self.workspace.new()

    def _require_known(self, block: Any) -> None:
        pass

    def stepping(self, block: Any, u: list[Signal], y: list[Signal]) -> list[Call]:
        if block not in self._in_python:
            return super().stepping(block, u, y)

        block._stepper.entry = None  # no verdict is asked for, so it needs no history

        def tick() -> None:
            with faults_of(block):
                results = block._stepper.advanced([wire.value(self.values) for wire in u])
            for wire, result in zip(y, results, strict=True):
                self.values[wire.place] = result

        slot = self.python_calls.setdefault(PythonCall(tick), self.workspace.slot())
        return [Call(_nan_unless, [Routine(slot)], [self.workspace.new()], is_checked=True)]


def _nan_unless(callback: Any) -> float:
    return 0.0 if execute(callback) else math.nan


def _compiled(bd: Any, in_python: list[Any]) -> tuple[_WithPython, Runner]:
    translation = _WithPython(bd, in_python)
    [(clock, schedule)] = translation.schedules.items()
    counting = each(formulas.add, [schedule.ticks, Constant(1.0)], schedule.ticks)
    tick = [*translation.evaluation(), *translation.tick(clock), Break(FAULT), counting]
    runner = Runner(translation, [Repeat(translation.rounds, tick)], is_told=False)
    runner[schedule.fires], translation.values = 1, runner.values
    for call, slot in translation.python_calls.items():
        runner.table[slot] = call.address
    return translation, runner
