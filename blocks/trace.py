"""A sink that keeps a signal."""

from array import array
from typing import Any

import numpy as np

from bdfreq import StepBlock, hook, parameter


class Trace(StepBlock):
    """Keeps samples number `every`, 2 `every`, ... of the latest run, as `time` and `values`.

    It takes a scalar, a frame, or a vector of channels. A kept number costs 8 bytes, so thin long
    runs. Thinning does not filter: a fast signal aliases.

    :param clock: a sample time in s, or a clock
    :param every: keep one sample in this many
    """

    nin = 1
    nout = 0
    inlabels = ("u",)

    every: int = parameter(1, at_least=1, whole=True)

    def __init__(self, *arguments: Any, **blockargs: Any) -> None:
        super().__init__(*arguments, **blockargs)
        self.begin()

    @property
    def time(self) -> np.ndarray:
        """When each kept sample lies, in s."""
        every, dt = self._spacing
        return np.arange(1, len(self._kept) // self._columns + 1) * every * dt + self.clock_offset

    @property
    def values(self) -> np.ndarray:
        """The kept samples, in the signal's unit. A vector gives a column for each channel."""
        return np.array(self._kept).reshape((-1, self._columns) if self._columns > 1 else -1)

    def begin(self) -> None:
        self._kept, self._seen, self._columns = array("d"), 0, 1
        self._spacing = (self.every, self.dt)

    @hook
    def keep_samples(self, u: np.ndarray) -> None:
        self._columns = u.shape[1]
        self._kept.frombytes(u[(-self._seen - 1) % self.every :: self.every].tobytes())
        self._seen += len(u)
