"""bdsim's own blocks as small steps. The tests hold each to the block itself."""

import math

import numpy as np

from bdfreq._engine.maths import clip, sign


def step(t: float, start: float, off: float, on: float) -> float:
    return on if t >= start else off


def ramp(t: float, start: float, off: float, slope: float) -> float:
    return off + slope * (t - start) if t >= start else off


def waveform(wave: float, t: float, hertz: float, lag: float, duty: float) -> float:
    """`wave` is 0 for a square, 1 for a triangle and 2 for a sine."""
    phase = (t * hertz - lag) % 1.0
    if wave == 0:
        return 1.0 if phase < duty else -1.0
    if wave == 2:
        return math.sin(phase * 2 * math.pi)
    if phase < 0.25:
        return phase * 4
    return 1 - 4 * (phase - 0.25) if phase < 0.75 else -1 + 4 * (phase - 0.75)


def last_reached(knots: np.ndarray, x: float) -> int:
    """The index of the last of the sorted knots that is at most x, or -1."""
    low, high = 0, len(knots)
    while low < high:
        middle = (low + high) >> 1
        if knots[middle] <= x:
            low = middle + 1
        else:
            high = middle
    return low - 1


def piecewise(t: float, times: np.ndarray, rows: np.ndarray, y: np.ndarray) -> None:
    """Before the first time, bdsim gives the last value."""
    row = last_reached(times, t) % len(times)
    for i in range(len(y)):
        y[i] = rows[row, i]


def interpolate(x: float, knots: np.ndarray, pieces: np.ndarray) -> float:
    """Each piece holds the value on its knot, and then a polynomial up to the next knot."""
    i = last_reached(knots, x)
    if i < 0 or x > knots[len(knots) - 1]:
        return math.nan
    if x == knots[i]:
        return pieces[i, 0]
    share, y = (x - knots[i]) / (knots[i + 1] - knots[i]), 0.0
    for term in range(1, pieces.shape[1]):
        y = y * share + pieces[i, term]
    return y


def add(a: float, b: float) -> float:
    return a + b


def multiply(a: float, b: float) -> float:
    return a * b


def divide(a: float, b: float) -> float:
    return a / b


def multiply_add(a: float, b: float, c: float) -> float:
    return a * b + c


def either(a: float, b: float) -> bool:
    return (a != 0) | (b != 0)


def if_exact(value: float, operand: float) -> float:
    """A float holds a whole number of up to 53 bits."""
    return value if abs(operand) < 2.0**53 else math.nan


def wrap(angle: float, mode: float) -> float:
    """`mode` is the place of SUM's letter in "rcCL"."""
    if mode == 0:
        return angle
    if mode == 1:
        return (angle + math.pi) % (2 * math.pi) - math.pi
    angle %= 2 * math.pi
    return angle if mode == 2 or angle <= math.pi else 2 * math.pi - angle


def matrix_product(left: np.ndarray, right: np.ndarray, y: np.ndarray) -> None:
    for i in range(left.shape[0]):
        for j in range(right.shape[1]):
            total = left[i, 0] * right[0, j]
            for k in range(1, right.shape[0]):
                total += left[i, k] * right[k, j]
            y[i, j] = total


def power(u: float, exponent: float) -> float:
    return u**exponent


def signed_root(u: float) -> float:
    return sign(u) * math.sqrt(abs(u))


def magnitude(u: float) -> float:
    return abs(u)


def dead_band(u: float, lower: float, upper: float) -> float:
    return u - clip(u, lower, upper)


def switch_by_level(first: float, second: float, control: float, threshold: float) -> float:
    return first if control >= threshold else second


def switch(first: float, second: float, control: float) -> float:
    return first if control != 0 else second


def norm(u: np.ndarray, order: float) -> float:
    total = math.inf if order == -math.inf else 0.0
    for i in range(len(u)):
        size = abs(u[i])
        if abs(order) == math.inf:
            total = max(total, size) if order > 0 else min(total, size)
        else:
            total += size**order if order else size != 0
    return total if abs(order) in (0.0, math.inf) else total ** (1 / order)


def pick(u: np.ndarray, place: float) -> float:
    return u[int(place)]


def limited_rate(u: float, gain: float, x: float, lowest: float, highest: float) -> float:
    """An integrator at a limit rests until its rate turns back."""
    rate = gain * u
    return 0.0 if ((x >= highest) & (rate > 0)) | ((x <= lowest) & (rate < 0)) else rate


def if_enabled(value: float, enable: float) -> float:
    return value if enable > 0 else 0.0


def restarted(u: float, gain: float, x: float, lowest: float, highest: float, on: float) -> float:
    """An integrator is 0 while it is off. If that is beyond a limit, it jumps there once pushed."""
    is_pushed = limited_rate(u, gain, x, lowest, highest) != gain * u
    return if_enabled(clip(x, lowest, highest) if is_pushed else x, on)


def kept_within(x: float, before: float, lowest: float, highest: float) -> float:
    """After a step of the solver, which may overshoot a limit."""
    return clip(x, min(lowest, before), max(highest, before))


def accumulate(u: float, gain: float, x: float, lowest: float, highest: float) -> float:
    return clip(x + gain * u, lowest, highest)


def is_within(u: float, band: float) -> bool:
    return abs(u) < band


def difference(u: float, x: float, gain: float, period: float) -> float:
    return gain * (u - x) / period


def hysteresis(u: float, x: float, upper: float, lower: float, on: float, off: float) -> float:
    return on if u >= upper or (u > lower and x == on) else off


def spared(value: float, has_begun: float) -> float:
    """As in bdsim, a formula gives 0 where it has no value before its inputs' first tick."""
    return value if has_begun != 0 or abs(value) < math.inf else 0.0
