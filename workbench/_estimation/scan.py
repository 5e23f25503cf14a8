"""One pass over all the samples, in little memory."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

_CHUNK = 2**16


@dataclass(frozen=True)
class Scan:
    lowest: float
    highest: float
    liveliest: int  # where the chunk with the widest swing starts, in samples
    clipped: float  # the share of samples on a flat top or bottom; 0 if they are no flatter than a sine's


def scan(samples: Any) -> Scan:
    ends = [_End(), _End()]
    widest, liveliest = -1.0, 0
    for first in range(0, len(samples), _CHUNK):
        chunk = np.asarray(samples[first : first + _CHUNK], dtype=float)
        high, low = float(chunk.max()), float(chunk.min())
        if not (math.isfinite(high) and math.isfinite(low)):
            index = first + int(np.argmin(np.isfinite(chunk)))
            raise ValueError(f"samples[{index}] is NaN or infinite; remove or fill it")
        if high >= ends[0].below:
            ends[0].see(chunk, high)
        if -low >= ends[1].below:
            ends[1].see(-chunk, -low)
        if high - low > widest:
            widest, liveliest = high - low, first
    highest, lowest = ends[0].level, -ends[1].level
    flat = sum(end.count for end in ends if end.is_flat(highest / 2 - lowest / 2, len(samples)))
    return Scan(lowest, highest, liveliest, flat / len(samples))


class _End:
    """The highest level, how often it occurs, and the next level below it."""

    def __init__(self) -> None:
        self.level = self.below = -math.inf
        self.count = 0

    def see(self, chunk: np.ndarray, high: float) -> None:
        if high > self.level:
            self.level, self.below, self.count = high, self.level, 0
        # Levels that differ by rounding alone are one level.
        at_level = chunk >= self.level - 1e-9 * abs(self.level)
        self.count += int(np.count_nonzero(at_level))
        self.below = max(self.below, float(np.where(at_level, -math.inf, chunk).max()))

    def is_flat(self, amplitude: float, total: int) -> bool:
        if amplitude == 0:
            return False
        # A rounded or coarsely sampled sine also repeats its top, for this share of the time.
        expected = math.acos(max(1 - (self.level - self.below) / amplitude, 0.0)) / math.pi
        return self.count > 1.5 * expected * total + 5
