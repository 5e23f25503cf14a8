"""A bdsim diagram whose errors carry their cause."""

import contextlib
import io
import threading
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np
from bdsim import components
from bdsim.block import Block
from bdsim.blockdiagram import BlockDiagram
from bdsim.exceptions import BlockRuntimeError

from ._errors import BlockError
from ._frame_block import FrameBlock, feeders

_STDOUT_LOCK = threading.RLock()


@contextlib.contextmanager
def printing_without(*notices: str) -> Iterator[io.StringIO]:
    """Drop the printed lines that hold one of `notices`, which bdsim prints even when quiet."""
    printed = io.StringIO()
    try:
        with _STDOUT_LOCK, contextlib.redirect_stdout(printed):
            yield printed
    finally:
        for line in printed.getvalue().splitlines():
            if not any(notice in line for notice in notices):
                print(line)


class Diagram(BlockDiagram):
    """What `Simulator.blockdiagram` returns. bdsim would print a cause and raise without it."""

    _on_time: Callable[[float], object] | None = None

    def clock(self, *args: Any, **kwargs: Any) -> components.Clock:
        clock = super().clock(*args, **({"name": f"clock.{len(self.clocklist)}"} | kwargs))
        # bdsim's global list of clocks would keep every diagram of a sweep, and its traces, alive.
        components.clocklist.remove(clock)
        return clock

    def compile(self, *args: Any, **kwargs: Any) -> bool:
        with printing_without("INFORMATION:", "ERROR:") as printed:
            try:
                compiled = super().compile(*args, **kwargs)
            except BlockError:
                raise
            except RuntimeError as error:
                causes = " ".join(printed.getvalue().partition("ERROR:")[2].split())
                raise BlockError(f"{error}: {causes}" if causes else str(error)) from None
        for block in self.blocklist:
            _require_fit_for_frames(block)
        return compiled

    def record(self, t: float) -> None:
        super().record(t)
        if self._on_time is not None:
            self._on_time(t)

    def _check_published(self, b: Block, t: float, inputs: Any, state: Any) -> None:
        # A frame block checks its outputs once a tick, and can say more about a NaN.
        if not isinstance(b, FrameBlock):
            super()._check_published(b, t, inputs, state)

    def _handle_block_runtime_error(self, err: BlockRuntimeError) -> NoReturn:
        if isinstance(err.cause, BlockError):
            raise err.cause from err.cause.__cause__
        _require_fit_for_frames(err.block)
        message = f"{err.block.type.upper()} block '{err.block.name}': {err.cause}"
        if err.t:
            message += f" at t = {err.t:.6g} s"
        sizes = sorted({np.size(value) for value in err.inputs or ()} - {1})
        if len(sizes) > 1:
            message += f"; it gets frames of {sizes} samples, so give the sources the same frame"
        elif "NaN or Inf" in message:
            message += "; keep its output finite"
        raise BlockError(message) from err.cause


def _require_fit_for_frames(block: Block) -> None:
    """Refuse a frame where a stock block would take it for a vector, mostly without a word."""
    if not type(block).__module__.startswith("bdsim."):
        return
    values = [slot.value for slot in block._inport_slots if slot is not None]
    sizes = [value.size if isinstance(value, np.ndarray) else 1 for value in values]
    if max(sizes, default=1) == 1:
        return
    frames = {feeder._output_frame for feeder, _ in feeders(block)} - {1}
    prefix = f"{block.type.upper()} block '{block.name}'"
    if block.type == "prod" and frames & set(sizes[1:]):
        raise BlockError(
            f"{prefix}: it would take a matrix product of frames; multiply sample by sample "
            "with FUNCTION(lambda a, b: a * b, nin=2)"
        )
    if block.hasstate and frames & set(sizes) and max(sizes) > block.nstates + block.ndstates:
        raise BlockError(
            f"{prefix}: it takes one sample at a time, but gets frames of {max(sizes)}; "
            "give the sources frame=1, or keep one sample with FUNCTION(lambda u: u[-1])"
        )
