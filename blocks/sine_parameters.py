"""The rest of the sinusoid, once its frequency is known."""

import math
from typing import Any

from bdfreq import StepBlock, hook, parameter
from bdfreq.parts import angle_of, clip, sine_cosine_within_pi

# Keeps the fit bounded over its first few samples, which span too small an angle.
_RIDGE = 1e-9
# Three unknowns need the memory of several samples, however few there are in a cycle.
_MOST_WEIGHT = 0.5


class SineParameters(StepBlock):
    """Fits y = offset + amplitude sin(phase), given y and its frequency omega in rad/s.

    With theta' = omega, it fits offset + a sin(theta) + b cos(theta) by least squares, and lets
    old samples fade to 1 % over `cycles` cycles. `phase` is the whole angle at that sample, in
    rad within +-pi. `residual` is the sample less what the fit before it predicted. It, the
    amplitude and the offset are in y's unit.

    An error in omega shows as a phase lag and a residual, both in proportion to `cycles`; fewer
    cycles let more noise through. At omega = 0 the amplitude is 0 and the offset is y.

    :param clock: a sample time in s, or a clock
    :param cycles: about how many cycles it takes to settle
    """

    nin = 2
    nout = 4
    inlabels = ("y", "omega")
    outlabels = ("amplitude", "offset", "phase", "residual")

    cycles: float = parameter(1.0, above=0, live=True)

    def begin(self) -> None:
        self.s, self.c, self.seen = 0.0, 1.0, 0.0  # sin(theta), cos(theta), samples
        self.means = (0.0, 0.0, 0.0)  # of s, c and y
        self.covariances = (0.0, 0.0, 0.0, 0.0, 0.0)
        self.fit = (0.0, 0.0, 0.0)  # a, b and the offset

    def step(self, y: float, omega: float) -> tuple[float, float, float, float]:
        return self.solve(*self.accumulate(*self.turn(y, omega)))

    def turn(self, y: float, omega: float) -> tuple[float, float, float, float]:
        angle = clip(omega * self.dt, -math.pi, math.pi)
        by_sine, by_cosine = sine_cosine_within_pi(angle)
        return y, angle, by_sine, by_cosine

    def accumulate(self, y: float, angle: float, by_sine: float, by_cosine: float) -> Any:
        s, c = self.s * by_cosine + self.c * by_sine, self.c * by_cosine - self.s * by_sine
        self.s, self.c, is_first = s, c, float(self.seen == 0)
        self.seen = self.seen + 1 if angle > 0 else 1.0
        weight = min(angle * (4.6 / (2 * math.pi * self.cycles)), _MOST_WEIGHT)
        if weight * self.seen < 1:
            weight = 1 / self.seen
        mean_s, mean_c, mean_y = self.means
        ds, dc, dy = s - mean_s, c - mean_c, y - mean_y
        self.means = (mean_s + weight * ds, mean_c + weight * dc, mean_y + weight * dy)
        keep = 1 - weight
        ss, cc, sc, sy, cy = self.covariances
        ss, cc = keep * (ss + weight * ds * ds), keep * (cc + weight * dc * dc)
        sy, cy = keep * (sy + weight * ds * dy), keep * (cy + weight * dc * dy)
        self.covariances = (ss, cc, keep * (sc + weight * ds * dc), sy, cy)
        return (y, is_first, s, c, *self.means, *self.covariances)

    def solve(
        self, y: float, is_first: float, s: float, c: float,
        mean_s: float, mean_c: float, mean_y: float,
        ss: float, cc: float, sc: float, sy: float, cy: float,
    ) -> tuple[float, float, float, float]:  # fmt: skip
        ss, cc = ss + _RIDGE, cc + _RIDGE
        inverse = 1 / (ss * cc - sc * sc)
        a, b = (cc * sy - sc * cy) * inverse, (ss * cy - sc * sy) * inverse
        offset = mean_y - a * mean_s - b * mean_c
        residual = (1 - is_first) * (y - (self.fit[2] + self.fit[0] * s + self.fit[1] * c))
        self.fit = (a, b, offset)
        return math.sqrt(a * a + b * b), offset, angle_of(a * c - b * s, a * s + b * c), residual

    @hook
    def stages(self) -> tuple[str, ...]:
        return "turn", "accumulate", "solve"
