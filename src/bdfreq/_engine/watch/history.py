"""An estimator's latest inputs and estimates, in a memory that does not grow with the run."""

from dataclasses import dataclass
from typing import Any

import numpy as np

_KEPT, _GROUP = 4096, 16
_MEAN = np.full(_GROUP, 1 / _GROUP)


@dataclass(frozen=True)
class Window:
    y: np.ndarray
    omega: np.ndarray  # rad/s
    dt: float  # s


class History:
    """Keeps the last samples, the last means of 16 samples, the last means of 256, and so on.

    So it holds the last cycles of any frequency, however far that is from the nominal one.
    """

    def __init__(self, dt: float) -> None:
        self.dt = dt
        self._y = self._omega = np.empty(0)
        self._waiting: list[tuple[Any, Any]] = []
        self._count = self._filed = 0
        self._coarser: History | None = None

    @property
    def duration(self) -> float:
        """In s."""
        return self._count * self.dt

    def add(self, y: Any, omega: Any) -> None:
        """A sample of each, or an array of each."""
        if isinstance(omega, float):
            self._count += 1
        else:
            self._count += len(omega)
            y = y if np.ndim(y) else np.full(len(omega), y)
            if len(omega) < _KEPT:  # they are to wait, and their memory may be used again
                y, omega = y.copy(), omega.copy()
        self._waiting.append((y, omega))
        if self._count - self._filed >= _KEPT:
            self._file_waiting()

    def last(self, length: float, back: float = 0.0) -> Window:
        """At most `length` s that end `back` s before the end, as finely as they are kept."""
        self._file_waiting()
        if self._coarser and self._count > _KEPT and length + back > _KEPT * self.dt:
            return self._coarser.last(length, back)
        end = max(len(self._y) - round(back / self.dt), 0)
        part = slice(max(end - max(round(min(length / self.dt, _KEPT)), 1), 0), end)
        return Window(self._y[part], self._omega[part], self.dt)

    def _file_waiting(self) -> None:
        if not self._waiting:
            return
        is_scalar, is_one = isinstance(self._waiting[0][1], float), len(self._waiting) == 1
        y, omega = (
            np.asarray(it if is_scalar else it[0] if is_one else np.concatenate(it), dtype=float)
            for it in zip(*self._waiting, strict=True)
        )
        missing = -self._filed % _GROUP  # from the group that was left open
        if len(y) >= (missing or _GROUP):
            whole = y[missing : missing + (len(y) - missing) // _GROUP * _GROUP]
            means = whole.reshape(-1, _GROUP) @ _MEAN
            if missing:
                means = np.append(
                    np.append(self._y[missing - _GROUP :], y[:missing]) @ _MEAN, means
                )
            self._coarser = self._coarser or History(self.dt * _GROUP)
            self._coarser.add(means, omega[(missing - 1) % _GROUP :: _GROUP])
        self._y = np.concatenate([self._y, y[-_KEPT:]])[-_KEPT:]
        self._omega = np.concatenate([self._omega, omega[-_KEPT:]])[-_KEPT:]
        self._waiting, self._filed = [], self._count
