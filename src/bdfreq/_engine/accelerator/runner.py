"""A compiled diagram with its memory, and the errors that its numbers show."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from bdfreq._engine.accelerator.translation import Translation
from bdfreq._engine.bdsim_internals import clock_of
from bdfreq._engine.block import StepBlock
from bdfreq._engine.compiler.nodes import Node, Signal
from bdfreq._engine.compiler.program import Program
from bdfreq._engine.errors import DivergenceError, blame, faults_of
from bdfreq._engine.python_call import PythonCall


class Runner(Program):
    def __init__(self, translation: Translation, nodes: Sequence[Node], is_told: bool) -> None:
        self._translation, self._workspace = translation, translation.workspace
        super().__init__(nodes, self._workspace, "diagram", is_told)
        self.start()

    def start(self) -> None:
        self.values[:] = self._workspace.first_values()
        self._callbacks: list[PythonCall] = []
        for slot, work in self._workspace.callbacks.items():
            self._callbacks.append(PythonCall(work, self))
            self.table[slot] = self._callbacks[-1].address

    def __getitem__(self, signal: Signal) -> Any:
        return self.values[signal.place] if signal.shape else self.values[signal.first]

    def __setitem__(self, signal: Signal, value: Any) -> None:
        self.values[signal.place] = np.ravel(value) if signal.shape else value

    def run(self) -> bool:
        for block in self._workspace.own_states:
            self.place_state(block)
        return super().run()

    def place_state(self, block: Any) -> None:
        state = self._workspace.own_states[block]
        for n, channel in enumerate(block._stepper.channels):
            self.table[state.slot + n] = channel.address(state.type)

    def count_samples(self) -> None:
        for block in self._translation.order:
            if isinstance(block, StepBlock) and block._stepper is not None:
                ticks = self[self._translation.schedules[clock_of(block)].ticks]
                block._stepper.count = block._stepper.frame * int(ticks)

    def refuse_a_bad_value(self, ticks: int = 1) -> NoReturn:
        """Blame the first block, in the order of their work, whose result has no value.

        :param ticks: how many the wires hold
        """
        for callback in self._callbacks:
            callback.raise_failure()
        w, order = self._workspace, self._translation.order
        when = f"t = {self[w.now]:.6g} s"
        failed, error = (self.error[0].block, self.error[1]) if self.error else (None, None)
        self.count_samples()
        results = [(block, w.outputs(block)) for block in order]
        results += [(block, [signal]) for block, signal in (w.states | w.rates).items()]
        for block, signals in results:
            values = [self.values[signal.place] for signal in signals]
            if all(np.isfinite(value).all() for value in values):
                _require_their_kinds(block, signals, values, when)
            elif isinstance(block, StepBlock) and block._stepper is not None:
                ports = values if len(values) == block.nout else values[0].reshape(block.nout, -1)
                with faults_of(block):
                    block._stepper.require_finite(
                        [], ports, error if block is failed else None, ticks * block._stepper.frame
                    )
            elif block is failed and not isinstance(error, ArithmeticError):
                break
            elif block is not failed and any(signal.kind is int for signal in signals):
                raise blame(block, f"a whole number passes 53 bits at {when}; make it a float")
            else:
                what = "it diverged: its state" if block.hasstate else "its output"
                cure = "make the loop stable" if block.hasstate else "keep its output finite"
                raise blame(block, f"{what} contains NaN or Inf at {when}; {cure}", DivergenceError)
        if failed is None:  # the solver's own sums have overflowed
            block = max(w.rates or order, key=lambda it: np.abs(self[w.states[it]]).max())
            raise blame(block, f"it diverged: its state overflows at {when}", DivergenceError)
        raise blame(failed, f"{error} at {when}") from error


def _require_their_kinds(block: Any, signals: list[Signal], values: list[Any], when: str) -> None:
    for signal, value in zip(signals, values, strict=True):
        is_cut = (value != (value != 0)) if signal.kind is bool else value % 1
        if signal.kind is not float and is_cut.any():
            kind = "an integer" if signal.kind is int else "a truth value"
            cause = f"its output started as {kind}, but is none at {when}"
            raise blame(block, f"{cause}; write its numbers as floats, such as 0.0 for 0")
