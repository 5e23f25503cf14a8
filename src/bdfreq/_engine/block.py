"""The base of a sampled block that states its mathematics as a `step`."""

from typing import Any, ClassVar

import numpy as np
from bdsim import components
from bdsim.block import SampledBlock
from bdsim.exceptions import BlockRuntimeError

from bdfreq._engine.bdsim_internals import clock_of
from bdfreq._engine.clocks import take_clock
from bdfreq._engine.errors import Uncompilable, blame, faults_of
from bdfreq._engine.gates import apply_options, take_options
from bdfreq._engine.hooks import call_hook
from bdfreq._engine.parameters import declare, is_in_run, take_arguments, withdrawing_on_error
from bdfreq._engine.state import StatefulBlock, StateKeeper, block_of
from bdfreq._engine.stepper import Stepper
from bdfreq._engine.steppers import stepper_for
from bdfreq._engine.ticks import Ticker
from bdfreq._engine.wires import WireKinds


class _ClockOffset:
    """A class attribute that a subclass or a state may use for its own ends."""

    def __get__(self, block: Any, kind: type) -> float:
        return 0.0 if block is None else float(clock_of(block_of(block)).offset)


class StepBlock(StatefulBlock, SampledBlock):
    """A block that takes one sample of each input at a time, and gives one of each output.

    A subclass names its ports in `inlabels` and `outlabels`. It sets its state in ``begin()``.
    ``step(...)`` takes a sample of each input, and returns one of each output. Both may read
    `dt`, the time between samples in s, and the parameters. With ``feedthrough = False``, what
    `step` returns comes out one sample later, so that the block may close a loop.

    Declare each parameter as a class attribute with `bdfreq.parameter`. The constructor takes a
    sample time in s or a clock, then the parameters in that order, and bdsim's own arguments.
    `bdfreq.hook` lists what else a block may do.

    The constructor also takes these, for which a subclass need do nothing:

    - `enable`, a signal. While it is not above 0, the block keeps its state and holds its output.
    - `reset`, a signal. When it rises above 0, the block starts again as at the start of the run.
    - `channels`, a count. The block then takes and gives vectors, with a state for each channel.
    """

    inlabels: tuple[str, ...] | None = None
    outlabels: tuple[str, ...] | None = None
    feedthrough: bool = True
    takes_vectors: ClassVar[bool] = False
    """Whether a vector at its first input sets `channels`."""
    channels, channel = 1, 0
    """How many channels the block has, and which of them this state is for."""
    divergence_cure: ClassVar[str] = "scale the input down"
    """The advice in the error for an output that is NaN or infinite."""
    dt: float = 0.0
    """The step between input samples, in s. Known from `begin` on."""
    frame: int
    """The number of samples in an input frame, or in a source's output frame."""
    clock_offset = _ClockOffset()
    """In s. Sample i, counted from 1, lies at clock_offset + i dt."""

    _stepper: Stepper | None = None
    _ticker: Ticker | None = None
    _gates: tuple[str, ...] = ()  # the names of its last inputs
    _channels = 1
    # The estimator whose answer this block gives, and the block that takes that's input.
    _answers_for: tuple[Any, Any] | None = None

    def __init__(self, clock: Any = None, *parameters: Any, **blockargs: Any) -> None:
        options = take_options(self, blockargs)
        values, clock = (
            take_arguments(self, parameters, blockargs),
            take_clock(self, clock, blockargs),
        )
        # bdsim logs a block's discrete state at every tick, so that is only the count of ticks.
        super().__init__(clock, x0=[0.0], snames=None, blockclass="sampled", **blockargs)
        declare(self, values)
        with withdrawing_on_error(self):
            apply_options(self, options)

    @property
    def delay(self) -> float:
        """By how long the outputs lag a changing frequency, in s."""
        return 0.0

    @property
    def _busy_s(self) -> float:
        return self._stepper.busy_s if self._stepper else 0.0

    def begin(self) -> None:
        """Set the state for the start of a run."""

    def reset(self) -> None:
        """Start again as at the start of the run. Call it from an EVENT's callback."""
        if self._stepper is not None and is_in_run(self):
            if self._stepper.draw or self._stepper.keep:
                raise blame(self, "its samples cannot start again from a callback; leave it out")
            with faults_of(self), self._stepper.lock:
                for channel in self._stepper.channels:
                    channel.restart()

    def compile(self) -> None:
        super().compile()
        self._started = self._ticker = self._stepper = None

    def start_safe(self, simstate: Any) -> None:
        self._ticker, self._stepper = Ticker(clock_of(self), simstate), None
        if not _is_supervised(self):
            WireKinds().check(getattr(clock_of(self).bd, "blocklist", []))
        super().start_safe(simstate)

    # These two pass over a user's methods that happen to be called output and next.

    def output_safe(self, t: float, inputs: list[Any], x: Any) -> list[Any]:
        try:
            return StepBlock.output(self, t, inputs, x)
        except Exception as cause:
            raise BlockRuntimeError(
                operation="output", block=self, cause=cause, t=t, inputs=inputs, state=x
            ) from cause

    def next_safe(self, t: float, inputs: list[Any], x: Any) -> np.ndarray:
        try:
            return StepBlock.next(self, t, inputs, x)
        except Exception as cause:
            raise BlockRuntimeError(
                operation="next", block=self, cause=cause, t=t, inputs=inputs, state=x
            ) from cause

    def next(self, t: float, inputs: list[Any], x: np.ndarray) -> np.ndarray:
        if self._stepper is not None and self._stepper.awaits_inputs:
            with faults_of(self):
                self._stepper.take_inputs(inputs)
        return x + 1

    def output(self, t: float, inputs: list[Any], x: np.ndarray | None) -> list[Any]:
        try:
            if x is None:
                raise ValueError(
                    "its clock belongs to another diagram; "
                    "make the block and its clock in the diagram that runs"
                )
            if self._stepper is None:
                self._stepper = stepper_for(self, inputs)
            elif self._ticker is not None and self._ticker.take(t, x[0]):
                self._stepper.tick(inputs)
                if not _is_supervised(self) and self._ticker.is_last():
                    self._stepper.end()
        except (ValueError, Uncompilable):
            with faults_of(self):
                raise
        return self._stepper.outputs


def as_part(kind: type[StepBlock], dt: float, **parameters: Any) -> Any:
    """A block's state, begun, whose `step` a block of your own may call once a sample of `dt` s."""
    if not (isinstance(kind, type) and issubclass(kind, StepBlock) and hasattr(kind, "step")):
        raise ValueError(
            f"{kind!r} has no step; give a StepBlock class, or wire it in a WiredBlock"
        )
    clock = components.Clock(dt)
    components.clocklist.remove(clock)
    block = kind(clock, **parameters, name="part")
    state = StateKeeper(block, frame=1, dt=dt).state()
    kind.begin(state)
    call_hook(state, "retune")
    call_hook(state, "first_output", *[0.0] * block.nin)
    return state


def _is_supervised(block: StepBlock) -> bool:
    """Whether our Simulator checks the diagram and ends the run. A plain BDSim does neither."""
    return getattr(clock_of(block).bd, "_is_supervised", False)
