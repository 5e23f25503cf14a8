"""Frames of a sinusoid, at the cost of two multiplications a sample."""

import math

import numpy as np

from ._kernel import Frame, kernel

_TABLE = 2048


@kernel
def _turn(
    first: int,
    count: int,
    step: float,
    phase: float,
    amplitude: float,
    offset: float,
    sines: Frame,
    cosines: Frame,
) -> Frame:
    out = np.empty(count)
    done = 0
    while done < count:
        at = (first + done) % _TABLE
        angle = step * (first + done - at) + phase
        sine, cosine = amplitude * math.sin(angle), amplitude * math.cos(angle)
        part = out[done : done + _TABLE - at]
        table_sines, table_cosines = sines[at:], cosines[at:]
        for i in range(len(part)):
            part[i] = offset + sine * table_cosines[i] + cosine * table_sines[i]
        done += len(part)
    return out


class Oscillator:
    """A table of one stretch of a sinusoid that gains `step` rad a sample, turned into place.

    The stretches start at fixed sample numbers, so the frame size changes no bit of the result.
    """

    def __init__(self, step: float) -> None:
        self.step = step
        angles = step * np.arange(_TABLE)
        self._table = np.sin(angles), np.cos(angles)

    def __call__(
        self, first: int, count: int, phase: float, amplitude: float = 1.0, offset: float = 0.0
    ) -> Frame:
        """offset + amplitude sin(step i + phase), for `count` values of i from `first` on."""
        return _turn(first, count, self.step, phase, amplitude, offset, *self._table)
