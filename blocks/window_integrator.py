"""The paper's equation (3.5)."""

from typing import Any

from bdsim.components import Clock

from ._frame_block import FrameBlock
from ._kernel import Frame
from ._rules import nonnegative, positive
from ._sampling import average_delay, in_samples
from ._window import SlidingSum, Smoother


class WindowIntegrator(FrameBlock):
    """gamma(t) = the integral of abs(u) from t - r to t, with u = 0 before the start.

    Each sample stands for the step that ends at it, and the oldest counts in part, so r need not
    be a whole number of samples. The result does not drift. The window takes 8 r / dt bytes.

    A longer window averages more noise, and lags by r / 2. Over many cycles, most of the noise
    in a ratio of two such integrals comes from the window's sharp ends: `taper` ramps them, and
    lengthens the window to r + taper.

    :param clock: the clock of the block that feeds it
    :param r: the window's length, in s; at least one step
    :param taper: the length of a moving average of the result, in s; the paper has none
    """

    nin = 1
    nout = 1
    inlabels = ("u",)
    outlabels = ("gamma",)
    _rules = {"r": positive, "taper": nonnegative}

    r: float
    taper: float

    def __init__(self, clock: Clock, r: float = 1.0, taper: float = 0.0, **blockargs: Any) -> None:
        super().__init__(clock, **blockargs)
        self._declare(r=r, taper=taper)

    @property
    def _delay(self) -> float:
        return average_delay(self.r, self.dt) + average_delay(self.taper, self.dt)

    def begin(self) -> None:
        length = in_samples(self.r, self.dt)
        if length < 1:
            raise ValueError(
                f"the window r = {self.r:g} s is shorter than the step of {self.dt:g} s; "
                "lengthen the window or shorten the step"
            )
        self._integral = SlidingSum(length, self.dt, rectify=True)
        self._ramp_ends = Smoother([in_samples(self.taper, self.dt)])

    def advance(self, u: Frame) -> Frame:
        return self._ramp_ends(self._integral(u))
