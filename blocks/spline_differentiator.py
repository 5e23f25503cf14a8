"""A linear differentiator with a finite memory."""

import math
from typing import Any

import numpy as np

from bdfreq import RangeWarning, StepBlock, hook, parameter
from bdfreq.parts import (
    PAPER_NOMINAL,
    Delay,
    Smoother,
    average_delay,
    fill,
    in_samples,
    require_step,
    whole_samples,
)

# In nominal periods. Together they null harmonics 2 to 6 and most of the others.
SMOOTHING = (1 / 2, 1 / 3, 1 / 5)
SPACING = 1 / 4
# A tone in range keeps more than this share of its size through the smoothing and the difference.
_LEAST_GAIN = 0.05
# One step or spike spoils up to three spans, so ask for more in a row.
_SPANS_IN_A_ROW = 4


class _RangeWatch:
    """Notices a signal that would alias.

    It compares y with d, its smoothed difference over `spacing` samples, span by span. Above
    pi / spacing rad a sample, a tone either shows in d, which then turns too fast, or falls near
    a null of the smoothing, and then d holds almost none of y's power.
    """

    def __init__(self, spacing: int) -> None:
        self.span = 4 * spacing
        self.most_turn_power = (2 * math.sin(math.pi / (2 * spacing))) ** 2
        self.seen = self.strikes = 0
        self.base = self.last_d = self.y_sum = self.y_power = self.d_power = self.turn_power = 0.0
        self.is_out_of_range = False

    def step(self, y: float, d: float) -> None:
        if self.seen == 0:
            self.base = y
        change, turn = y - self.base, d - self.last_d
        self.y_sum += change
        self.y_power += change * change
        self.d_power += d * d
        self.turn_power += turn * turn
        self.last_d = d
        self.seen += 1
        if self.seen == self.span:
            varying_power = self.y_power - self.y_sum * self.y_sum / self.span
            rounding = 1e-28 * self.span * self.base * self.base
            too_fast = self.turn_power > self.most_turn_power * self.d_power
            stopped = self.d_power < _LEAST_GAIN * _LEAST_GAIN * varying_power - rounding
            self.strikes = (self.strikes + 1) * (too_fast | stopped)
            self.is_out_of_range |= self.strikes >= _SPANS_IN_A_ROW
            self.seen = 0
            self.y_sum = self.y_power = self.d_power = self.turn_power = 0.0


class SplineDifferentiator(StepBlock):
    """Moving averages, then central differences at a spacing h. z1 to z4 share one delay.

    With s the smoothed y, and s0 ... s3 its values at t, t - h, t - 2h and t - 3h::

        z1 = (s1 + s2) / 2                  z2 = (s1 - s2) / h
        z3 = (s0 - s1 - s2 + s3) / (2 h^2)  z4 = (s0 - 3 s1 + 3 s2 - s3) / h^3

    zi is in y's unit over s^(i-1). These are derivatives of the smoothed signal, which at the
    nominal frequency has about half of y's amplitude. For a biased sinusoid
    z4 = -(2 sin(omega h / 2) / h)^2 z2 exactly, and SQRTOUTPUT inverts that given the same h.

    Its memory is 3 h plus the averages' lengths, and its delay half of that. The outputs are 0
    until the memory is full. It needs no bound on the signal, and a constant gives exactly 0.

    Frequencies above pi / h, twice the nominal one, alias. A RangeWarning says when the input
    has next to nothing below that. Longer averages reject more noise and lag more.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz, with period T
    :param spacing: h, in s, rounded to whole samples; T/4 if None
    :param smoothing: the moving averages' lengths, in s; T/2, T/3 and T/5 if None
    """

    nin = 1
    nout = 4
    inlabels = ("y",)
    outlabels = ("z1", "z2", "z3", "z4")

    nominal: float = parameter(PAPER_NOMINAL, above=0)
    spacing: float = parameter(None, above=0)
    smoothing: np.ndarray = parameter(None, at_least=0, sequence=True)

    @property
    def delay(self) -> float:
        h = whole_samples(self.spacing, self.dt) * self.dt if self.dt else self.spacing
        return 1.5 * h + sum(average_delay(length, self.dt) for length in self.smoothing)

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        period = 1 / given["nominal"]
        return fill(given, spacing=SPACING * period, smoothing=np.array(SMOOTHING) * period)

    def begin(self) -> None:
        require_step(self.dt, 2 * self.spacing, "lower nominal")
        steps = whole_samples(self.spacing, self.dt)
        lengths = [in_samples(length, self.dt) for length in self.smoothing]
        self.h = steps * self.dt
        self.delay_y, self.delay_d0, self.delay_d1 = Delay(steps), Delay(steps), Delay(steps)
        self.smooth_y, self.smooth_d = Smoother(lengths), Smoother(lengths)
        self.filling = self.smooth_d.memory + 3 * steps
        self.watch = _RangeWatch(steps)

    def step(self, y: float) -> tuple[float, float, float, float]:
        earlier = self.delay_y.step(y)
        # Differencing comes first, so that no offset enters the derivatives' sums. A change
        # within y's own rounding is none.
        change = y - earlier if abs(y - earlier) > 1e-15 * abs(y) else 0.0
        d0 = self.smooth_d.step(change)  # s0 - s1
        d1 = self.delay_d0.step(d0)
        d2 = self.delay_d1.step(d1)
        s1 = self.smooth_y.step(earlier)
        if self.filling > 0:
            self.filling -= 1
            return 0.0, 0.0, 0.0, 0.0
        self.watch.step(y, d0)
        per_h = 1 / self.h
        z3 = (d0 - d2) * (0.5 * per_h * per_h)
        return s1 - d1 / 2, d1 * per_h, z3, (d0 - 2 * d1 + d2) * (per_h * per_h * per_h)

    @hook
    def verdict(self) -> Warning | None:
        if not self.watch.is_out_of_range:
            return None
        return RangeWarning(
            f"the input is noise, or lies near or above {0.5 / self.h:.4g} Hz, "
            "where frequencies alias; raise nominal"
        )
