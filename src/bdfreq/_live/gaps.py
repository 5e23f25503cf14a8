"""Which of a stream's samples are no measurements."""

import numpy as np

LARGEST = 1e100  # the blocks' squares of far larger samples would overflow
# SCPI instruments write 9.9e37 for an overload and 9.91e37 for no reading. Others write the
# largest float32.
_MARKS = (9.9e37, 9.91e37, float(np.finfo(np.float32).max))
# Times the largest sample so far. A sliding mode takes very long to forget a spike beyond this.
_SPIKE = 1e5
_LONGEST_SPIKE = 3  # samples; if more are that large, the signal has grown


def is_missing(y: np.ndarray) -> np.ndarray:
    size = np.abs(y)
    return ~(size <= LARGEST) | np.isclose(size[:, None], _MARKS, rtol=1e-4).any(axis=1)


class GapFinder:
    """Finds missing samples and spikes, the same ones however the samples are cut into chunks.

    :param learning: how many samples it must have seen before it knows the signal's size
    """

    def __init__(self, learning: int) -> None:
        self._learning, self._peak, self._spiking = learning, 0.0, 0

    def find(self, y: np.ndarray) -> np.ndarray:
        size = np.abs(y)
        if len(y) and (peak := size.max() if len(y) > 1 else size[0]) <= min(
            _SPIKE * self._peak, _MARKS[0] / 2
        ):
            self._learning -= len(y)
            self._peak, self._spiking = max(self._peak, peak), 0
            return np.zeros(len(y), bool)
        gap, first = is_missing(y), 0
        size[gap] = 0
        while first < len(y):
            peaks = np.maximum.accumulate(np.append(self._peak, size[first:]))
            are_spikes = (size[first:] > _SPIKE * peaks[:-1]) & (peaks[:-1] > 0)
            are_spikes[: max(self._learning - first, 0)] = False
            usual = int(np.argmax(np.append(are_spikes, True)))
            self._peak, first = peaks[usual], first + usual
            self._spiking = 0 if usual else self._spiking
            if first < len(y):
                self._spiking += 1
                gap[first] = self._spiking <= _LONGEST_SPIKE
                self._peak, first = self._peak if gap[first] else size[first], first + 1
        self._learning -= len(y)
        return gap
