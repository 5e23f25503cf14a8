"""The base of every block: it advances once a tick, over a frame of samples."""

import math
import time
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from bdsim.block import Block, SampledBlock
from bdsim.components import Clock

from ._errors import BlockError
from ._kernel import Frame, kernel
from ._sampling import sample_step
from ._ticks import Ticker
from ._tunable import Tunable, check_arguments

# Stock blocks that keep the frame size, and would silently spread a scalar over a frame.
_ELEMENTWISE = ("sum", "gain", "prod")


class FrameBlock(Tunable, SampledBlock):
    """Tick k carries samples (k-1)N+1 to kN, and sample i lies at i dt.

    bdsim logs a block's discrete state at every tick, so that state is only the count of ticks.
    A subclass keeps its own state, set in `begin` and moved on in `advance`.
    """

    _blockclass = "sampled"
    _overflow_cure: ClassVar[str] = "scale the input down"

    dt: float = 0.0
    """The step between input samples, in s. Known from `begin` on."""
    frame: int
    """The number of samples in an input frame, or in a source's output frame."""

    def __init__(self, clock: Clock, **blockargs: Any) -> None:
        check_arguments(clock, self, blockargs)
        super().__init__(clock, x0=[0.0], feedthrough=self.nin > 0, snames=None, **blockargs)
        self._ticker: Ticker | None = None
        self._held: list[Any] | None = None
        self._count = 0  # samples before the current frame
        self._output_frame = 0
        self._busy_s = 0.0

    def __setattr__(self, name: str, value: Any) -> None:
        # bdsim looks every name up among the ports; state changes too often for that.
        if name[0] == "_":
            self.__dict__[name] = value
        else:
            super().__setattr__(name, value)

    @property
    def _delay(self) -> float:
        """By how long the outputs lag, in s."""
        return 0.0

    def begin(self) -> None:
        """Set the state for the start of a run."""

    def advance(self, *frames: Any) -> Any:
        """Take one frame for each input, and return a new frame for each output."""
        raise NotImplementedError

    def _tune(self) -> None:
        """Work out what follows from the parameters and dt; runs again when they change."""

    def _initial(self, *frames: Any) -> list[Frame]:
        """The outputs before the first tick."""
        return [np.zeros(self.frame) for _ in range(self.nout)]

    def _apply(self, values: dict[str, Any]) -> None:
        super()._apply(values)
        if self._in_run():
            self._tune()

    def _in_run(self) -> bool:
        if self._ticker is None or self._held is None:
            return False
        context = self.bd.runtime._get_context()
        return context is not None and context.simstate is self._ticker.run

    def _withdraw(self) -> None:
        super()._withdraw()
        self._clock.blocklist.remove(self)

    def compile(self) -> None:
        super().compile()
        self.reset()

    def reset(self) -> None:
        self._ticker = None
        self._held = None

    def start(self, simstate: Any) -> None:
        self._ticker = Ticker(self._clock, simstate)

    def next(self, t: float, inputs: list[Any], x: np.ndarray) -> np.ndarray:
        return x + 1

    def output(self, t: float, inputs: list[Any], x: np.ndarray | None) -> list[Any]:
        try:
            if x is None:
                raise ValueError(
                    "its clock belongs to another diagram, or is a copy that SUBSYSTEM made; "
                    "make the block and its clock in the diagram that runs"
                )
            if self._held is None:
                self._held = self._open(inputs)
            elif self._ticker is not None and self._ticker.take(t, x[0]):
                self._held = self._tick(inputs)
        except BlockError:
            raise
        except ValueError as cause:
            raise self._error(cause) from cause
        return self._held

    def _open(self, inputs: list[Any]) -> list[Any]:
        if self.nin:
            self.frame = self._inherited_frame(inputs)
            # Our own blocks check what they put out.
            self._unchecked = [not isinstance(source, FrameBlock) for source in self.sources]
        self.dt = sample_step(self._clock.T, self.frame)
        self._count = 0
        self._busy_s = 0.0
        self._tune()
        self.begin()
        outputs = self._initial(*map(self._as_frame, inputs))
        self._output_frame = len(outputs[0]) if outputs else 0
        return [_on_wire(frame) for frame in outputs]

    def _tick(self, inputs: list[Any]) -> list[Any]:
        frames = [self._as_frame(value) for value in inputs]
        for port, frame in enumerate(frames):
            if self._unchecked[port] and not _all_finite(frame):
                raise ValueError(
                    f"input {self.inport_name(port)} is NaN or infinite at {self._when(frame)}; "
                    "remove or fill such samples upstream"
                )
        started = time.perf_counter()
        outputs = self.advance(*frames)
        self._busy_s += time.perf_counter() - started
        if self.nout < 2:
            outputs = [np.asarray(outputs, dtype=float)] * self.nout
        for port, frame in enumerate(outputs):
            if frame.shape != (self._output_frame,):
                raise ValueError(f"advance() must return {self._output_frame} samples an output")
            if not _all_finite(frame):
                raise ValueError(
                    f"it diverged: output {self.outport_name(port)} is NaN or infinite at "
                    f"{self._when(frame)}; {self._overflow_cure}"
                )
        self._count += self.frame
        return [_on_wire(frame) for frame in outputs]

    def _as_frame(self, value: Any) -> Frame:
        frame = np.ascontiguousarray(value, dtype=float)
        return frame if frame.size == self.frame else np.full(self.frame, frame.item())

    def _when(self, frame: Frame) -> str:
        first_bad = int(np.argmin(np.isfinite(frame))) * self.frame // len(frame)
        return f"t = {(self._count + first_bad + 1) * self.dt + self._clock.offset:.6g} s"

    def _inherited_frame(self, inputs: list[Any]) -> int:
        sizes: dict[int, str | None] = {}
        for source, value in zip(self.sources, inputs, strict=True):
            array = np.asarray(value)
            if array.ndim > 1 or array.size == 0 or array.dtype.kind not in "fiub":
                raise ValueError(
                    f"'{source.name}' gives {array.dtype} of shape {array.shape}; "
                    "give real scalars or 1-D frames"
                )
            if array.size > 1:
                sizes[array.size] = source.name
        for feeder, direct in feeders(self):
            theirs, ours = feeder._clock, self._clock
            if (theirs.T, theirs.offset) != (ours.T, ours.offset):
                raise ValueError(
                    f"its clock ({ours.T:g} s, offset {ours.offset:g} s) is not that of "
                    f"'{feeder.name}' ({theirs.T:g} s, offset {theirs.offset:g} s); "
                    "give both blocks the same clock"
                )
            if direct:
                sizes[feeder._output_frame] = feeder.name
        if len(sizes) > 1:
            found = " and ".join(f"{size} from '{name}'" for size, name in sizes.items())
            raise ValueError(f"it gets frames of {found}; give the sources the same frame")
        return max(sizes, default=1)


def feeders(block: Block, direct: bool = True) -> Iterator[tuple[FrameBlock, bool]]:
    """The nearest frame blocks upstream, and whether their frames arrive at the same size."""
    for source in block.sources:
        if isinstance(source, FrameBlock):
            yield source, direct
        elif not source.hasstate:
            yield from feeders(source, direct and source.type in _ELEMENTWISE)


@kernel
def _all_finite(frame: Frame) -> bool:
    finite = True
    for i in range(len(frame)):
        finite &= abs(frame[i]) < math.inf
    return finite


def _on_wire(frame: Frame) -> Any:
    return float(frame[0]) if len(frame) == 1 else frame
