"""What the compiled forms of stock blocks call."""

import math
from typing import Any


def waveform(wave: float, turns: float, duty: float) -> float:
    """`wave` is 0 for a square, 1 for a triangle and 2 for a sine."""
    phase = turns % 1.0
    if wave == 0:
        return 1.0 if phase < duty else -1.0
    if wave == 2:
        return math.sin(phase * 2 * math.pi)
    if phase < 0.25:
        return phase * 4
    return 1 - 4 * (phase - 0.25) if phase < 0.75 else -1 + 4 * (phase - 0.75)


def wrap(mode: float, angle: float) -> float:
    """`mode` is the place of SUM's letter in "rcCL"."""
    if mode == 0:
        return angle
    if mode == 1:
        return (angle + math.pi) % (2 * math.pi) - math.pi
    angle %= 2 * math.pi
    return angle if mode == 2 or angle <= math.pi else 2 * math.pi - angle


def limited(rate: float, x: float, lowest: float, highest: float) -> float:
    """An integrator at a limit rests until its rate turns back."""
    return 0.0 if ((x >= highest) & (rate > 0)) | ((x <= lowest) & (rate < 0)) else rate


def last_reached(v: Any, first: int, count: int, x: float) -> int:
    """The index of the last of `count` sorted numbers that is at most x, or -1."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        if v[first + middle] <= x:
            low = middle + 1
        else:
            high = middle
    return low - 1


def interpolate(v: Any, knots: int, count: int, pieces: int, terms: int, x: float) -> float:
    """Each piece holds the value on its knot, and then a polynomial up to the next knot."""
    i = last_reached(v, knots, count, x)
    if i < 0 or x > v[knots + count - 1]:
        return math.nan
    piece = pieces + i * (terms + 1)
    if x == v[knots + i]:
        return v[piece]
    share, y = (x - v[knots + i]) / (v[knots + i + 1] - v[knots + i]), 0.0
    for term in range(terms):
        y = y * share + v[piece + 1 + term]
    return y


def norm(v: Any, first: int, count: int, order: float) -> float:
    total = math.inf if order == -math.inf else 0.0
    for i in range(count):
        size = abs(v[first + i])
        if abs(order) == math.inf:
            total = max(total, size) if order > 0 else min(total, size)
        else:
            total += size**order if order else size != 0
    return total if abs(order) in (0.0, math.inf) else total ** (1 / order)
