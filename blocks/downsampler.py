"""Fewer samples a cycle, for a signal that has far more than an estimator needs."""

from typing import Any

import numpy as np
from bdsim.components import Clock

from ._frame_block import FrameBlock
from ._kernel import Frame, kernel
from ._rules import whole


@kernel
def _decimate(u: Frame, weights: Frame, pending: tuple[float, ...]) -> tuple[Frame, Any]:
    """Each group of samples adds to four outputs; `pending` holds the three unfinished ones."""
    factor = weights.shape[1]
    w0, w1, w2, w3 = weights[0], weights[1], weights[2], weights[3]
    first, second, third = pending
    out = np.empty(len(u) // factor)
    for n in range(len(out)):
        group, fourth = u[n * factor :], 0.0
        for j in range(factor):
            first += w0[j] * group[j]
            second += w1[j] * group[j]
            third += w2[j] * group[j]
            fourth += w3[j] * group[j]
        out[n], first, second, third = first, second, third, fourth
    return out, (first, second, third)


class Downsampler(FrameBlock):
    """Puts out one sample for each `factor`, behind four moving averages, on the same clock.

    The averages are `factor` samples long, so they null all that would alias to 0. They lag by
    2 (factor - 1) input samples. At n output samples a cycle they scale a sinusoid by about
    sinc(1 / n)^4, and what aliases onto it by less than (2 / (n - 1))^4, so keep n above 10.

    The frame must be a multiple of `factor`. The blocks behind it cost 1 / factor as much.

    :param clock: the clock of the block that feeds it
    :param factor: input samples for each output sample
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
        return 2 * (self.factor - 1) * self.dt

    def begin(self) -> None:
        if self.frame % self.factor:
            raise ValueError(
                f"it gets frames of {self.frame} samples; give a multiple of factor, {self.factor}"
            )
        by_age: Frame = np.zeros(4 * self.factor)
        by_age[0] = 1
        for _ in range(4):
            sums = np.cumsum(by_age)
            by_age = (sums - np.pad(sums, (self.factor, 0))[: len(sums)]) / self.factor
        self._weights = by_age.reshape(4, self.factor)[:, ::-1].copy()

    def _initial(self, u: Frame) -> list[Frame]:
        return [u[:: self.factor].copy()]

    def advance(self, u: Frame) -> Frame:
        if self._count == 0:
            # As if the first sample had always been there, so that an offset makes no step.
            shares = self._weights.sum(axis=1)
            self._pending = tuple(float(u[0] * shares[age:].sum()) for age in (1, 2, 3))
        out, self._pending = _decimate(u, self._weights, self._pending)
        return out
