"""The rest of the sinusoid, once its frequency is known."""

import math
from typing import Any

import numpy as np
from bdsim.components import Clock

from ._frame_block import FrameBlock
from ._kernel import Frame, kernel
from ._rotation import rotate
from ._rules import positive

State = tuple[float, ...]
_FRESH: State = (0.0, 1.0, *[0.0] * 12)
# Keeps the fit bounded over its first few samples, which span too small an angle.
_RIDGE = 1e-9
# Three unknowns need the memory of several samples, however few there are in a cycle.
_MOST_WEIGHT = 0.5


@kernel
def _fit(y: Frame, omega: Frame, state: State, cycles: float, dt: float) -> tuple[Frame, State]:
    s, c, seen, mean_s, mean_c, mean_y, ss, cc, sc, sy, cy, a, b, offset = state
    out = np.empty((5, len(y)))
    for i in range(len(y)):
        angle = min(omega[i] * dt, math.pi)
        s, c = rotate(s, c, angle)
        residual = y[i] - (offset + a * s + b * c) if seen > 0 else 0.0
        seen = seen + 1 if angle > 0 else 1.0
        weight = max(min(angle * (4.6 / (2 * math.pi * cycles)), _MOST_WEIGHT), 1 / seen)

        ds, dc, dy = s - mean_s, c - mean_c, y[i] - mean_y
        mean_s, mean_c, mean_y = mean_s + weight * ds, mean_c + weight * dc, mean_y + weight * dy
        keep = 1 - weight
        ss, cc = keep * (ss + weight * ds * ds), keep * (cc + weight * dc * dc)
        sc = keep * (sc + weight * ds * dc)
        sy, cy = keep * (sy + weight * ds * dy), keep * (cy + weight * dc * dy)

        inverse = 1 / ((ss + _RIDGE) * (cc + _RIDGE) - sc * sc)
        a, b = ((cc + _RIDGE) * sy - sc * cy) * inverse, ((ss + _RIDGE) * cy - sc * sy) * inverse
        offset = mean_y - a * mean_s - b * mean_c
        out[0, i], out[1, i], out[2, i] = math.sqrt(a * a + b * b), offset, residual
        out[3, i], out[4, i] = a * s + b * c, a * c - b * s
    return out, (s, c, seen, mean_s, mean_c, mean_y, ss, cc, sc, sy, cy, a, b, offset)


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

    def advance(self, y: Frame, omega: Frame) -> list[Frame]:
        out, self._state = _fit(y, omega, self._state, self.cycles, self.dt)
        amplitude, offset, residual, sine, cosine = out
        return [amplitude, offset, np.arctan2(sine, cosine), residual]
