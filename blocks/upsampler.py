"""More samples a cycle, for the estimators that need thousands."""

from typing import Any

import numpy as np
from bdsim.components import Clock
from scipy.interpolate import BSpline

from ._frame_block import FrameBlock
from ._kernel import Frame, kernel
from ._rules import whole

_TAPS = 8


@kernel
def _interpolate(u: Frame, weights: Frame) -> Frame:
    out = np.zeros((len(u) - _TAPS + 1, weights.shape[1]))
    for n in range(len(out)):
        row, newest = out[n], u[n + _TAPS - 1]
        # Weighing differences keeps a constant exact, and an offset's rounding out.
        for tap in range(1, _TAPS):
            change, weight = u[n + _TAPS - 1 - tap] - newest, weights[tap]
            for j in range(len(row)):
                row[j] += weight[j] * change
        for j in range(len(row)):
            row[j] += newest
    return out.ravel()


class Upsampler(FrameBlock):
    """Puts out `factor` samples for each one, along a B-spline of degree 7, on the same clock.

    The curve has six continuous derivatives, as a sliding-mode differentiator needs. It is a
    linear filter, so it keeps the frequency. It lags by 3 input samples, and scales a sinusoid
    of n samples a cycle by sinc(1 / n)^8, which is 0.81 at n = 8. Below n = 4 it leaves images.

    To come back to the input's step, keep ``x[factor - 1 :: factor]`` with a stock FUNCTION.

    :param clock: the clock of the block that feeds it
    :param factor: output samples for each input sample
    """

    nin = 1
    nout = 1
    inlabels = ("u",)
    outlabels = ("y",)
    _rules = {"factor": whole(1)}
    _fixed = ("factor",)

    factor: int

    def __init__(self, clock: Clock, factor: int, **blockargs: Any) -> None:
        super().__init__(clock, **blockargs)
        self._declare(factor=factor)

    @property
    def delay(self) -> float:
        """By how long the output lags, in s. Known once the diagram is compiled."""
        return (_TAPS / 2 - 1) * self.dt

    def begin(self) -> None:
        spline = BSpline.basis_element(np.arange(_TAPS + 1))
        ages = np.arange(1, _TAPS * self.factor + 1) / self.factor
        self._weights = spline(ages).reshape(_TAPS, self.factor)

    def _initial(self, u: Frame) -> list[Frame]:
        return [np.repeat(u, self.factor)]

    def advance(self, u: Frame) -> Frame:
        if self._count == 0:
            self._history = np.full(_TAPS - 1, u[0])
        recent = np.concatenate([self._history, u])
        self._history = recent[1 - _TAPS :]
        return _interpolate(recent, self._weights)
