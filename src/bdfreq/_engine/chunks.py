"""Runs a diagram on samples as they come, any number at a time."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bdfreq._engine.compiler.functions import Uncompilable
from bdfreq._engine.errors import title, warn_user
from bdfreq._engine.stepper import Stepper, faults_of

_MOST_TICKS, _MOST_SAMPLES = 4096, 65536  # at once, so that the wires stay in the cache


class Chunks:
    """Takes a compiled diagram through many ticks at once, block by block in bdsim's order.

    Its blocks must be ours, on one clock and with no feedback, and its sources and sinks must
    have one sample a tick. Rows of an array stand in for those.
    """

    def __init__(self, bd: Any, sources: Sequence[str], sinks: Sequence[str]) -> None:
        self._sources = [bd[name] for name in sources]
        self._sinks = [bd[name] for name in sinks]
        blocks = [block for level in bd.plan for block in level if block.nin and block.nout]
        self._loops = {block._stepper: _loop_of(block._stepper) for block in blocks}
        widest = max(stepper.output_frame for stepper in self._loops)
        self._most = max(1, min(_MOST_TICKS, _MOST_SAMPLES // widest))
        self._laid_out = functools.lru_cache(4)(self._lay_out)
        self._fault: BaseException | None = None
        self.ticks = 0

    def run(self, inputs: Sequence[np.ndarray]) -> np.ndarray:
        """A row for each sink, given as many finite samples for each source."""
        if self._fault is not None:
            cause = str(self._fault) or type(self._fault).__name__
            raise ValueError(f"it stopped within an earlier chunk, so start a new one: {cause}")
        count = len(inputs[0])
        results = np.empty((len(self._sinks), count))
        for first in range(0, count, self._most):
            last = min(first + self._most, count)
            sources, calls, sinks = self._laid_out(last - first)
            for wire, samples in zip(sources, inputs, strict=True):
                wire[:] = samples[first:last]
            try:
                for stepper, loop, arguments in calls:
                    stepper.count = self.ticks * stepper.frame
                    address = stepper.address(loop[1]) if loop[1] else 0
                    if not loop[0](address, *arguments):
                        stepper.require_finite([], arguments[2], arguments[0])
            except BaseException as fault:  # some blocks have moved on, and others have not
                self._fault = fault
                with faults_of(stepper.block):
                    raise
            for row, wire in enumerate(sinks):
                results[row, first:last] = wire
            self.ticks += last - first
        return results

    def _lay_out(self, ticks: int) -> tuple[list[np.ndarray], list[Any], list[np.ndarray]]:
        """The sources' wires, each block's call, and the sinks' wires."""
        wires = {(block, 0): np.empty(ticks) for block in self._sources}

        def inputs(block: Any) -> list[np.ndarray]:
            return [wires[plug.block, plug.port] for plug in block.inports]

        calls = []
        for stepper, loop in self._loops.items():
            block = stepper.block
            out = np.empty((block.nout, ticks * stepper.output_frame))
            wires |= {(block, port): row for port, row in enumerate(out)}
            arguments = (ticks * stepper.frame, stepper.factor, out, *inputs(block))
            calls.append((stepper, loop, arguments))
        sinks = [inputs(block)[0] for block in self._sinks]
        return [wires[block, 0] for block in self._sources], calls, sinks


def _loop_of(stepper: Stepper) -> tuple[Callable[..., bool], Any]:
    """As `Stepper.compiled`, but for any block. One that is not compiled has no type of state."""
    with faults_of(stepper.block):
        try:
            if stepper.step:
                return stepper.compiled()
        except Uncompilable as cause:
            if stepper.frame > 1:
                raise
            warn_user(UserWarning(f"{title(stepper.block)} runs slowly, in Python: {cause}"))

    def tick_by_tick(_: int, count: int, factor: int, out: np.ndarray, *inputs: Any) -> bool:
        # An `advance` may depend on where its frames end, so it gets the very frames of bdsim.
        for first in range(0, count, stepper.frame):
            frame = slice(first, first + stepper.frame)
            out[:, frame] = stepper.on_frames([wire[frame] for wire in inputs])
            stepper.count += stepper.frame
        return True

    return tick_by_tick, None
