"""A sliding sum and a delay line, at a cost that does not depend on their length."""

from typing import Any

import numpy as np

from ._kernel import Frame, kernel

_MOST_SAMPLES = 500_000_000
_SHORT = 8  # samples; below this, adding a window up afresh is quicker than keeping laps
_PIECE = 512  # samples that fit in the processor's nearest cache


@kernel
def _slide(
    u: Frame, lap: Frame, at: int, head: float, fraction: float, gain: float, rectify: bool
) -> tuple[Frame, Any, float]:
    out = np.empty_like(u)
    # Unsigned indices spare the loops a test for negative ones.
    one, length = np.uint64(1), np.uint64(len(lap) - 1)
    done, total, place = np.uint64(0), np.uint64(len(u)), np.uint64(at)
    while done < total:
        count = min(total - done, length - place)
        for i in range(count):
            value = abs(u[done + i]) if rectify else u[done + i]
            head += value
            newer, older = lap[place + i + one], lap[place + i]
            out[done + i] = gain * (head + (1 - fraction) * newer + fraction * older)
            lap[place + i] = value
        done += count
        place += count
        if place == length:
            tail = 0.0
            while place > 0:
                place -= one
                tail += lap[place]
                lap[place] = tail
            head = 0.0
    return out, np.int64(place), head


@kernel
def _add_up(u: Frame, past: Frame, fraction: float, gain: float, rectify: bool) -> Frame:
    out, line = np.empty_like(u), np.concatenate((past, np.empty(min(len(u), _PIECE))))
    for first in range(0, len(u), _PIECE):
        piece, total, new = u[first : first + _PIECE], out[first:], line[len(past) :]
        for i in range(len(piece)):
            new[i] = abs(piece[i]) if rectify else piece[i]
        for i in range(len(piece)):
            total[i] = fraction * line[i]
        for step in range(len(past)):
            newer = line[step + 1 :]
            for i in range(len(piece)):
                total[i] += newer[i]
        for i in range(len(piece)):
            total[i] *= gain
        for i in range(len(past)):
            line[i] = past[i] = line[len(piece) + i]
    return out


class SlidingSum:
    """`gain` times the sum of the last `length` samples, the oldest weighed by the fraction.

    The samples come in laps of the window's length. A window is the head of this lap plus the
    tail of the last one, whose tails are all summed when it ends. Nothing is ever subtracted, so
    the sum cannot drift, and a spike leaves no trace once it is out of the window.
    """

    def __init__(self, length: float, gain: float, rectify: bool = False) -> None:
        self._lap = _buffer(int(length) + 1)
        self._settings = (length % 1, gain, rectify)
        self._at = 0
        self._head = 0.0

    def __call__(self, u: Frame) -> Frame:
        if len(self._lap) <= _SHORT:
            return _add_up(u, self._lap[1:], *self._settings)
        out, self._at, self._head = _slide(u, self._lap, self._at, self._head, *self._settings)
        return out


class Smoother:
    """Moving averages in series. Lengths are in samples; one of 1 or less does nothing."""

    def __init__(self, lengths: list[float]) -> None:
        lengths = [length for length in lengths if length > 1]
        self._averages = [SlidingSum(length, 1 / length) for length in lengths]
        self.memory = sum(int(np.ceil(length)) - 1 for length in lengths)

    def __call__(self, u: Frame) -> Frame:
        for average in self._averages:
            u = average(u)
        return u


@kernel
def _delay(u: Frame, line: Frame, at: int) -> tuple[Frame, int]:
    out = np.empty_like(u)
    for i in range(len(u)):
        out[i] = line[at]
        line[at] = u[i]
        at = at + 1 if at + 1 < len(line) else 0
    return out, at


class Delay:
    """A delay of `length` samples, 1 or more, that starts full of zeros."""

    def __init__(self, length: int) -> None:
        self._line = _buffer(length)
        self._at = 0

    def __call__(self, u: Frame) -> Frame:
        out, self._at = _delay(u, self._line, self._at)
        return out


def _buffer(length: int) -> Frame:
    if length > _MOST_SAMPLES:
        raise ValueError(
            f"its window spans {length:.3g} samples, above the limit of {_MOST_SAMPLES:.0e}; "
            "shorten the window or lengthen the step"
        )
    return np.zeros(length)
