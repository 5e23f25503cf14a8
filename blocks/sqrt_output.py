"""The last line of the paper's equation (3.9)."""

import math
from typing import Any

import numpy as np
from bdsim.components import Clock

from ._frame_block import FrameBlock
from ._kernel import Frame, kernel
from ._rules import nonnegative
from ._sampling import whole_samples


@kernel
def _root(zeta: Frame, gain: float, most: float) -> Frame:
    out = np.empty_like(zeta)
    for i in range(len(zeta)):
        out[i] = min(gain * math.sqrt(abs(zeta[i])), most)
    return out


class SqrtOutput(FrameBlock):
    """omega = sqrt(abs(zeta)), in rad/s.

    Behind a SPLINEDIFFERENTIATOR, zeta is (2 sin(omega h / 2) / h)^2 instead, which at the usual
    spacing reads 10 % low. Give both blocks the same `spacing` h, and this one inverts that
    exactly. Its output then ends at pi / h.

    :param clock: the clock of the block that feeds it
    :param spacing: h, in s, rounded to whole samples; 0 for true derivatives
    """

    nin = 1
    nout = 1
    inlabels = ("zeta",)
    outlabels = ("omega",)
    _rules = {"spacing": nonnegative}

    spacing: float

    def __init__(self, clock: Clock, spacing: float = 0.0, **blockargs: Any) -> None:
        super().__init__(clock, **blockargs)
        self._declare(spacing=spacing)

    def _initial(self, zeta: Frame) -> list[Frame]:
        return [self.advance(zeta)]

    def advance(self, zeta: Frame) -> Frame:
        half_h = whole_samples(self.spacing, self.dt) * self.dt / 2
        if half_h == 0:
            return _root(zeta, 1.0, math.inf)
        return np.arcsin(_root(zeta, half_h, 1.0)) / half_h
