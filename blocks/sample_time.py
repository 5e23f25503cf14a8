"""Time as a signal."""

from typing import Any

import numpy as np
from bdsim.components import Clock

from ._frame_block import FrameBlock
from ._kernel import Frame
from ._rules import whole


class SampleTime(FrameBlock):
    """Source of each sample's time, t = i dt, in s: the stock TIME block for frames.

    Behind it, a stock FUNCTION makes any signal that has a formula.

    :param clock: one tick a frame
    :param frame: samples a tick; dt is the clock's period over this
    """

    nin = 0
    nout = 1
    outlabels = ("t",)
    _rules = {"frame": whole(1)}
    _fixed = ("frame",)

    def __init__(self, clock: Clock, frame: int = 1, **blockargs: Any) -> None:
        super().__init__(clock, **blockargs)
        self._declare(frame=frame)

    def advance(self) -> Frame:
        first = self._count + 1
        return np.arange(first, first + self.frame) * self.dt + self._clock.offset
