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
from ._frame_block import FrameBlock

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
                return super().compile(*args, **kwargs)
            except BlockError:
                raise
            except RuntimeError as error:
                causes = " ".join(printed.getvalue().partition("ERROR:")[2].split())
                raise BlockError(f"{error}: {causes}" if causes else str(error)) from None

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
        message = f"{err.block.type.upper()} block '{err.block.name}': {err.cause}"
        if err.t:
            message += f" at t = {err.t:.6g} s"
        sizes = sorted({np.size(value) for value in err.inputs or ()} - {1})
        if len(sizes) > 1:
            message += f"; it gets frames of {sizes} samples, so give the sources the same frame"
        elif "NaN or Inf" in message:
            message += "; keep its output finite"
        raise BlockError(message) from err.cause
