"""The rest of the sinusoid, once its frequency is known."""

import math
from typing import Any

import numpy as np
from bdsim.components import Clock

from ._frame_block import FrameBlock
from ._kernel import Frame, kernel
from ._rotation import sine_cosine_within_pi
from ._rules import positive

State = tuple[float, ...]
_FRESH: State = (0.0, 1.0, *[0.0] * 9)
_PIECE = 250  # samples whose moments fit in the processor's nearest cache
# Keeps the fit bounded over its first few samples, which span too small an angle.
_RIDGE = 1e-9
# Three unknowns need the memory of several samples, however few there are in a cycle.
_MOST_WEIGHT = 0.5


@kernel
def _accumulate(
    y: Frame, omega: Frame, moments: Frame, state: State, cycles: float, dt: float
) -> State:
    """Fill a column of `moments` for each sample: sin and cos, three means, five covariances."""
    s, c, mean_s, mean_c, mean_y, ss, cc, sc, sy, cy, seen = state
    by_sine, by_cosine = moments[0], moments[1]
    for i in range(len(y)):
        by_sine[i], by_cosine[i] = sine_cosine_within_pi(min(max(omega[i] * dt, -math.pi), math.pi))
    fading = 4.6 / (2 * math.pi * cycles)
    for i in range(len(y)):
        s, c = s * by_cosine[i] + c * by_sine[i], c * by_cosine[i] - s * by_sine[i]
        angle = min(omega[i] * dt, math.pi)
        seen = seen + 1 if angle > 0 else 1.0
        weight = min(angle * fading, _MOST_WEIGHT)
        if weight * seen < 1:
            weight = 1 / seen
        ds, dc, dy = s - mean_s, c - mean_c, y[i] - mean_y
        mean_s, mean_c, mean_y = mean_s + weight * ds, mean_c + weight * dc, mean_y + weight * dy
        keep = 1 - weight
        ss, cc = keep * (ss + weight * ds * ds), keep * (cc + weight * dc * dc)
        sc = keep * (sc + weight * ds * dc)
        sy, cy = keep * (sy + weight * ds * dy), keep * (cy + weight * dc * dy)
        moments[0, i], moments[1, i] = s, c
        moments[2, i], moments[3, i], moments[4, i] = mean_s, mean_c, mean_y
        moments[5, i], moments[6, i], moments[7, i] = ss, cc, sc
        moments[8, i], moments[9, i] = sy, cy
    return s, c, mean_s, mean_c, mean_y, ss, cc, sc, sy, cy, seen


@kernel
def _fit(
    y: Frame, omega: Frame, state: State, fits: Frame, cycles: float, dt: float
) -> tuple[Frame, State]:
    """Only the moments depend on the sample before. The rest is in loops that vectorise."""
    out, moments = np.empty((5, len(y))), np.empty((10, min(len(y), _PIECE)))
    s, c, mean_s, mean_c, mean_y = moments[0], moments[1], moments[2], moments[3], moments[4]
    ss, cc, sc, sy, cy = moments[5], moments[6], moments[7], moments[8], moments[9]
    a, b, offset = fits[0], fits[1], fits[2]  # the fit before each sample, and after the last
    for first in range(0, len(y), _PIECE):
        piece = slice(first, first + _PIECE)
        u = y[piece]
        state = _accumulate(u, omega[piece], moments, state, cycles, dt)
        for i in range(len(u)):
            inverse = 1 / ((ss[i] + _RIDGE) * (cc[i] + _RIDGE) - sc[i] * sc[i])
            a[i + 1] = ((cc[i] + _RIDGE) * sy[i] - sc[i] * cy[i]) * inverse
            b[i + 1] = ((ss[i] + _RIDGE) * cy[i] - sc[i] * sy[i]) * inverse
        amplitude, level, residual = out[0, piece], out[1, piece], out[2, piece]
        sine, cosine = out[3, piece], out[4, piece]
        for i in range(len(u)):
            level[i] = offset[i + 1] = mean_y[i] - a[i + 1] * mean_s[i] - b[i + 1] * mean_c[i]
        for i in range(len(u)):
            amplitude[i] = math.sqrt(a[i + 1] * a[i + 1] + b[i + 1] * b[i + 1])
            residual[i] = u[i] - (offset[i] + a[i] * s[i] + b[i] * c[i])
        for i in range(len(u)):
            sine[i] = a[i + 1] * s[i] + b[i + 1] * c[i]
            cosine[i] = a[i + 1] * c[i] - b[i + 1] * s[i]
        a[0], b[0], offset[0] = a[len(u)], b[len(u)], offset[len(u)]
    return out, state


class SineParameters(FrameBlock):
    """Fits y = offset + amplitude sin(phase), given y and its frequency omega in rad/s.

    With theta' = omega, it fits offset + a sin(theta) + b cos(theta) by least squares, and lets
    old samples fade to 1 % over `cycles` cycles. `phase` is the whole angle at that sample, in
    rad within +-pi. `residual` is the sample less what the fit before it predicted. It, the
    amplitude and the offset are in y's unit.

    An error in omega shows as a phase lag and a residual, both in proportion to `cycles`; fewer
    cycles let more noise through. At omega = 0 the amplitude is 0 and the offset is y.

    :param clock: the clock of the blocks that feed it
    :param cycles: about how many cycles it takes to settle
    """

    nin = 2
    nout = 4
    inlabels = ("y", "omega")
    outlabels = ("amplitude", "offset", "phase", "residual")
    _rules = {"cycles": positive}
    _live = ("cycles",)

    cycles: float

    def __init__(self, clock: Clock, cycles: float = 1.0, **blockargs: Any) -> None:
        super().__init__(clock, **blockargs)
        self._declare(cycles=cycles)

    def begin(self) -> None:
        self._state = _FRESH
        self._fits = np.zeros((3, _PIECE + 1))

    def advance(self, y: Frame, omega: Frame) -> list[Frame]:
        if self._count == 0:
            self._fits[2, 0] = y[0]
        out, self._state = _fit(y, omega, self._state, self._fits, self.cycles, self.dt)
        amplitude, offset, residual, sine, cosine = out
        return [amplitude, offset, np.arctan2(sine, cosine), residual]
