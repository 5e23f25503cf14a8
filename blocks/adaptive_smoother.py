"""A smoother that chooses its own memory."""

import math
from typing import Any

import numpy as np

from bdfreq import StepBlock, hook, parameter
from bdfreq.blocks.demodulator import demodulator_delay, samples_a_look
from bdfreq.parts import PAPER_NOMINAL, RecentMean, clip, fill

# Counted in looks, which are a quarter of a nominal period apart.
_SPACING = 3  # of the third difference that measures the noise
_SLOW_NOISE, _QUICK_NOISE = 96, 12
_REWIND = 4  # an event may have begun this long before its hold

_MOST_PERIODS = 100_000
_LENGTH_RATIO = 1.5
_NOISE_FALL = 4.0  # the slow measure of the noise may be this many times the quick one
# In standard deviations. Ripple misleads the three shortest fits most, so they get more room.
_SHORT_FITS, _SHORT_WIDTH, _WIDTH, _SLOPE_WIDTH = 3, 7.0, 4.0, 4.5
# How a demodulator's omega answers to one impulse of noise, look by look.
_NOISE_SHAPE = np.convolve([1, 3, 5, 7, 7, 5, 3, 1], [1, 0, -1])


def _noise_gain(weights: np.ndarray) -> float:
    return float(np.linalg.norm(np.convolve(weights, _NOISE_SHAPE)))


class LineFits:
    """Straight lines through the last `lengths` values, each with the weights of a parabola.

    The values are `lag` looks old. `leads` is how old the middle of each window then is.
    """

    def __init__(self, lengths: np.ndarray, lag: float) -> None:
        self.lengths, self.leads = lengths, (lengths - 1) / 2 + lag
        self.past = np.zeros(max(lengths[-1], 3 * _SPACING + 1))
        self.means, self.slopes, self.per_mean, self.per_slope = (
            np.zeros(len(lengths)) for _ in range(4)
        )
        # Standard deviations, over the mean size of the third difference.
        self.slope_noise, self.line_noise = np.zeros(len(lengths)), np.zeros(len(lengths))
        third_difference = np.kron([1, -3, 3, -1], np.eye(_SPACING)[0])
        unit = _noise_gain(third_difference) * math.sqrt(2 / math.pi)
        for fit, n in enumerate(lengths + 1.0):
            x = np.arange(1, n)
            even, odd = x * (n - x), x * (n - x) * (n - 2 * x)
            self.per_mean[fit], self.per_slope[fit] = 1 / even.sum(), -1 / (odd @ x)
            mean, slope = even * self.per_mean[fit], odd * self.per_slope[fit]
            self.slope_noise[fit] = _noise_gain(slope) / unit
            self.line_noise[fit] = _noise_gain(mean + self.leads[fit] * slope) / unit
        self.count = 0

    def step(self, u: float) -> None:
        past = self.past
        if self.count == 0:
            for i in range(len(past)):
                past[i] = u
        self.count += 1
        # The weights are polynomials in the age x, so three moments serve every fit.
        m1 = m2 = m3 = x = 0.0
        start, newest = 0, u  # sums of the changes from it keep their digits in exported floats
        for fit in range(len(self.lengths)):
            for i in range(start, self.lengths[fit]):
                x += 1
                term = x * (u - newest)
                m1, m2, m3 = m1 + term, m2 + x * term, m3 + x * x * term
                past[i], u = u, past[i]
            start, n = self.lengths[fit], x + 1
            self.means[fit] = newest + (n * m1 - m2) * self.per_mean[fit]
            self.slopes[fit] = (n * n * m1 - 3 * n * m2 + 2 * m3) * self.per_slope[fit]
        for i in range(start, len(past)):
            past[i], u = u, past[i]

    def third_difference(self, age: int, spacing: int) -> float:
        past = self.past
        outer = past[age] - past[age + 3 * spacing]
        return outer - 3 * (past[age + spacing] - past[age + 2 * spacing])


class AdaptiveSmoother(StepBlock):
    """Behind a DEMODULATOR: smooths its omega for as long as that fits, and removes the lag.

    Four times a nominal period it fits straight lines to the past of `rough`, over windows from
    `shortest` to `longest`, and extends each to the present. A slope within its own noise is
    dropped. The longest fit stands unless a shorter one differs from it by more than that one's
    noise, which the block measures itself. It expects more noise as `amplitude` falls. Both
    `rough` and `omega` are in rad/s.

    While `hold` is above 0, the output stays at the median of its last three periods. That
    value also stands in for `rough`, so the long fits reach across an event.

    :param clock: a sample time in s, or a clock
    :param nominal: the demodulator's, in Hz
    :param shortest: the shortest window, in nominal periods; half a period at least is used
    :param longest: the longest window, in nominal periods; `shortest` if that is more
    :param omega0: the output until the first hold ends, in rad/s; from nominal if None
    """

    nin = 3
    nout = 1
    inlabels = ("rough", "amplitude", "hold")
    outlabels = ("omega",)

    nominal: float = parameter(PAPER_NOMINAL, above=0)
    shortest: float = parameter(1.0, above=0, at_most=_MOST_PERIODS)
    longest: float = parameter(48.0, above=0, at_most=_MOST_PERIODS)
    omega0: float = parameter(None, at_least=0)

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        return fill(given, omega0=2 * math.pi * given["nominal"])

    @hook
    def first_output(self, *samples: float) -> float:
        return self.omega0

    def begin(self) -> None:
        self.stride = samples_a_look(self.nominal, self.dt)
        look_s = self.stride * self.dt
        least = max(self.shortest / self.nominal / look_s, 2)
        most = max(self.longest / self.nominal / look_s, least)
        count = 1 + round(math.log(most / least, _LENGTH_RATIO))
        lengths = np.unique(np.geomspace(least, most, count).round().astype(np.int64))
        self.fits = LineFits(lengths, demodulator_delay(self.nominal, self.dt) / look_s)
        self.slow_noise, self.quick_noise = RecentMean(_SLOW_NOISE), RecentMean(_QUICK_NOISE)
        self.input_noise = RecentMean(_SLOW_NOISE)  # a sag leaves this one as it is
        self.answers = np.zeros(3 * _REWIND + 1)
        self.wait = self.since_hold = 0
        self.value, self.rise = self.omega0, 0.0

    def step(self, rough: float, amplitude: float, hold: float) -> float:
        if self.wait > 0:
            self.value += self.rise
        else:
            self.wait = self.stride
            if hold > 0:
                self.stay()
            else:
                self.follow(rough, amplitude)
        self.wait -= 1
        return self.value

    def stay(self) -> None:
        if self.since_hold > 0:
            # The median of three answers, since one may be spoilt by an event that came late.
            a, b, c = self.answers[_REWIND], self.answers[2 * _REWIND], self.answers[3 * _REWIND]
            self.value = clip(a, min(b, c), max(b, c))
            for i in range(min(_REWIND, self.since_hold - 1)):
                self.fits.past[i] = self.value
        self.since_hold, self.rise = 0, 0.0
        if self.fits.count > 0:
            self.fits.step(self.value)

    def follow(self, rough: float, amplitude: float) -> None:
        self.fits.step(rough)
        self.since_hold += 1
        if self.since_hold > 3 * _SPACING:
            roughness = abs(self.fits.third_difference(0, _SPACING))
            self.slow_noise.step(roughness)
            self.quick_noise.step(roughness)
            self.input_noise.step(roughness * amplitude)
        noise = min(self.slow_noise.mean, _NOISE_FALL * self.quick_noise.mean)
        if 0 < self.slow_noise.mean * amplitude < self.input_noise.mean:
            noise *= self.input_noise.mean / (self.slow_noise.mean * amplitude)
        if self.since_hold > 4:
            # A fault's decaying offset leaves a ripple at once, before those means can learn it.
            now, before = self.fits.third_difference(0, 1), self.fits.third_difference(1, 1)
            noise = max(noise, math.sqrt(now * now + before * before))
        self.choose(noise)
        for i in range(3 * _REWIND, 0, -1):
            self.answers[i] = self.answers[i - 1] if self.fits.count > 1 else self.value
        self.answers[0] = self.value

    def choose(self, noise: float) -> None:
        """From the longest fit down, each takes over as far as it disagrees."""
        fits = self.fits
        value = rise = 0.0
        is_longest = True
        for fit in range(len(fits.lengths) - 1, -1, -1):
            if fit > 0 and fits.lengths[fit] > fits.count:
                continue
            # A slope across the end of a hold would be the held value's error.
            slope = fits.slopes[fit] if fits.lengths[fit] < self.since_hold else 0.0
            line = fits.means[fit] + slope * fits.leads[fit]
            width = (_SHORT_WIDTH if fit < _SHORT_FITS else _WIDTH) * noise * fits.line_noise[fit]
            keep = 0.0 if is_longest else _agreement(value - line, width)
            slope *= 1 - _agreement(slope, _SLOPE_WIDTH * noise * fits.slope_noise[fit])
            own = fits.means[fit] + slope * fits.leads[fit]
            value, rise = own + keep * (value - own), slope + keep * (rise - slope)
            is_longest = False
        self.value, self.rise = value, rise / self.stride


def _agreement(difference: float, width: float) -> float:
    """Near 1 within the width, and near 0 beyond it."""
    if abs(difference) >= 10 * width:
        return 0.0
    square = (difference / width) * (difference / width)
    return 1 / (1 + square * square * square)
