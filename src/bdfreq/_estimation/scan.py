"""One pass over all the samples, in little memory."""

import math
from dataclasses import dataclass

import numpy as np

from bdfreq._metrics import Floats
from bdfreq._reading.recording import Samples

_CHUNK = 2**16


@dataclass(frozen=True)
class Scan:
    lowest: float
    highest: float
    widest_swing_at: int  # the index of a peak where the signal swings widest
    clipped: float  # the share of samples on ends that are flatter than a sine's


def scan(samples: Samples) -> Scan:
    top, bottom = _End(), _End()
    widest, widest_swing_at = -1.0, 0
    widest_chunk: Floats = np.empty(0)
    for first in range(0, len(samples), _CHUNK):
        chunk = np.asarray(samples[first : first + _CHUNK], dtype=float)
        high, low = float(chunk.max()), float(chunk.min())
        if not (math.isfinite(high) and math.isfinite(low)):
            index = first + int(np.argmin(np.isfinite(chunk)))
            raise ValueError(f"samples[{index}] is NaN or infinite; remove or fill it")
        if high > top.below:
            top.see(chunk, high)
        if -low > bottom.below:
            bottom.see(-chunk, -low)
        if high - low > widest:
            widest, widest_swing_at, widest_chunk = high - low, first + int(np.argmax(chunk)), chunk
    amplitude = float(np.ptp(np.quantile(widest_chunk / 2, [0.005, 0.995])))
    flat = sum(end.repeats for end in (top, bottom) if end.is_flat(amplitude, len(samples)))
    return Scan(-bottom.level, top.level, widest_swing_at, flat / len(samples))


class _End:
    """The highest level, how often the signal stays on it, and the next level below it."""

    def __init__(self) -> None:
        self.level = self.below = -math.inf
        self.repeats = 0

    def see(self, chunk: np.ndarray, high: float) -> None:
        if high > self.level:
            self.level, self.below, self.repeats = high, self.level, 0
        on_level = chunk == self.level
        stays = on_level[1:] & on_level[:-1]
        self.repeats += int(np.count_nonzero(np.r_[stays, False] | np.r_[False, stays]))
        self.below = max(self.below, float(np.where(on_level, -math.inf, chunk).max()))

    def is_flat(self, amplitude: float, total: int) -> bool:
        if amplitude == 0:
            return False
        step = self.level - self.below
        # A rounded or coarsely sampled sine also stays on its top, for this share of the time.
        # A step of rounding size comes from peaks that would be equal in exact arithmetic.
        expected = math.acos(max(1 - step / amplitude, 0.0)) / math.pi
        return step > 1e-9 * amplitude and self.repeats > 1.5 * expected * total + 5
