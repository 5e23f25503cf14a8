"""Timing zero crossings, as relays and counters do."""

import math

from bdfreq import EstimatorBlock
from bdfreq.parts import (
    Delay,
    Smoother,
    angle_of,
    in_samples,
    moving_average,
    require_step,
    sine_cosine,
    whole_samples,
)

# In nominal periods.
_COMB = 1 / 2
_SMOOTHING = (1 / 3, 1 / 5)
_BLANKING = 1 / 5
_LEAST_MEMORY = _COMB + sum(_SMOOTHING) + 1.5


class CrossingEstimator(EstimatorBlock):
    """The mean period between zero crossings: y in, omega in rad/s out.

    With T the nominal period, y(t) - y(t - T / 2) removes the offset and the even harmonics.
    Moving averages over T / 3 and T / 5 remove the third and the fifth. Each crossing, up or
    down, then ends a period, and the estimate is 2 pi over the mean of the latest periods.
    A crossing within T / 5 of the last is taken for noise. A wait longer than the memory is
    taken for a lost signal, and counts as no period.

    Crossings are placed on a sinusoid through the two samples, so a coarse step adds no bias.
    It keeps its first estimate until its memory is full, and its last while nothing crosses.
    It is scale-free, and works from 6 samples a cycle, below twice the nominal frequency.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz; that of the paper's signal if None
    :param cycles: its memory, in periods, which is never under 2.53; 5 if None
    :param amplitude: unused, since the estimator is scale-free
    :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
    """

    nin = 1
    nout = 1
    samples_per_cycle = 7

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        return max(self.cycles, _LEAST_MEMORY) / (2 * self.nominal) - self.dt

    def begin(self) -> None:
        require_step(self.dt, 1 / (6 * self.nominal), "lower nominal")
        period = in_samples(1 / self.nominal, self.dt)
        comb = whole_samples(_COMB / self.nominal, self.dt)
        self.comb, self.smoother = Delay(comb), Smoother([part * period for part in _SMOOTHING])
        count = 1 + 2 * max(self.cycles - _LEAST_MEMORY, 0.0)
        self.periods, self.missing = moving_average(count), math.ceil(count) + 2
        self.longest = max(self.cycles, _LEAST_MEMORY) * period
        self.blanking, self.turn = _BLANKING * period, 2 * math.pi / period
        # In samples. No crossing counts before the filters are full.
        self.since, self.half = self.blanking - comb - self.smoother.memory - 2, period / 2
        self.before, self.w = 0.0, math.sqrt(self.zeta0)

    def step(self, y: float) -> float:
        now = self.smoother.step(y - self.comb.step(y))
        self.since += 1
        if (now > 0) != (self.before > 0) and self.since >= self.blanking:
            self.cross(abs(self.before), abs(now))
        self.before = now
        return self.w

    def cross(self, before: float, after: float) -> None:
        sine, cosine = sine_cosine(self.turn)
        ago = angle_of(before + after * cosine, after * sine) / self.turn
        half = self.since - ago
        period, has_gap = self.half + half, max(self.half, half) > self.longest
        self.since, self.half = ago, half
        if not has_gap:
            mean = self.periods.step(period)
            self.turn, self.missing = 2 * math.pi / max(period, 3.0), max(self.missing - 1, 0)
            if self.missing == 0:
                self.w = 2 * math.pi / (mean * self.dt)
