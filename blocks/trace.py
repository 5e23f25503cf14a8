"""A sink that keeps a signal."""

from array import array
from typing import Any

import numpy as np
from bdsim.components import Clock

from ._frame_block import FrameBlock
from ._kernel import Frame
from ._rules import whole


class Trace(FrameBlock):
    """Keeps samples number `every`, 2 `every`, ... of the latest run, as `time` and `values`.

    bdsim's SCOPE and ``watch=`` take a frame for many signals; this takes it for one. A kept
    sample costs 8 bytes, so thin long runs. Thinning does not filter: a fast signal aliases.

    :param clock: the clock of the block that feeds it
    :param every: keep one sample in this many
    """

    nin = 1
    nout = 0
    inlabels = ("u",)
    _rules = {"every": whole(1)}

    every: int

    def __init__(self, clock: Clock, every: int = 1, **blockargs: Any) -> None:
        super().__init__(clock, **blockargs)
        self._declare(every=every)
        self._kept = array("d")
        self._spacing = (every, 0.0)

    @property
    def time(self) -> Frame:
        """When each kept sample lies, in s."""
        every, dt = self._spacing
        return np.arange(1, len(self._kept) + 1) * every * dt + self._clock.offset

    @property
    def values(self) -> Frame:
        """The kept samples, in the signal's unit."""
        return np.array(self._kept)

    def begin(self) -> None:
        self._kept = array("d")
        self._spacing = (self.every, self.dt)

    def advance(self, u: Frame) -> None:
        self._kept.frombytes(u[(-self._count - 1) % self.every :: self.every].tobytes())
