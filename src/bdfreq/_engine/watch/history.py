"""An estimator's latest inputs and estimates, in a memory that does not grow with the run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

_KEPT, _GROUP = 4096, 16
_MEAN = np.full(_GROUP, 1 / _GROUP)
_TOO_BRIEF = 32  # samples between two pauses, in which no tone can be measured
_ROUNDING = 1e-6  # of a sample


@dataclass(frozen=True)
class Window:
    y: np.ndarray
    omega: np.ndarray  # rad/s
    dt: float  # s


@dataclass(frozen=True)
class Stretch:
    """A part of a history in which the estimator ran without a pause. In s since the run began."""

    history: "History"
    start: float
    end: float

    @property
    def dt(self) -> float:
        return self.history.dt

    @property
    def duration(self) -> float:
        return self.end - self.start

    def last(self, length: float, back: float = 0.0) -> Window:
        """At most `length` s that end `back` s before the end, as finely as they are kept."""
        return self.history.window(self.start, self.end, length, back)


class History:
    """Keeps the last samples, the last means of 16 samples, the last means of 256, and so on.

    So it holds the last cycles of any frequency, however far that is from the nominal one.
    An omega of NaN marks a pause: a sample at which the estimator is disabled or reset.

    :param review: gets each stretch that has grown, while all of its new samples are still held
    """

    def __init__(self, dt: float, review: Callable[[Stretch], None] | None = None) -> None:
        self.dt, self._review = dt, review
        # The samples that are kept, and after them those that are being filed.
        nothing: np.ndarray = np.empty(0)
        self._y = self._omega = self._new_y = self._new_omega = nothing
        self._waiting: list[tuple[Any, Any]] = []
        self._count = self._filed = self._resumed = 0
        self._coarser: History | None = None
        self._is_finest = True
        self.batch = _KEPT  # the samples that wait before they are filed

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
            if len(omega) < self.batch:  # they are to wait, and their memory may be used again
                y, omega = y.copy(), omega.copy()
        self._waiting.append((y, omega))
        if self._count - self._filed >= self.batch:
            self._file_waiting()

    def latest(self) -> Stretch:
        """All since the last pause."""
        self._file_waiting()
        return Stretch(self, self._resumed * self.dt, self.duration)

    def last(self, length: float, back: float = 0.0) -> Window:
        return self.latest().last(length, back)

    def window(self, start: float, end: float, length: float, back: float) -> Window:
        """For `Stretch.last`."""
        self._file_waiting()
        oldest = self._filed - len(self._new_y) - len(self._y)
        length = min(length, max(end - back - start, 0.0))
        is_forgotten = oldest > 0 and (end - back - length) / self.dt < oldest - 0.5
        if self._coarser and (is_forgotten or length > _KEPT * self.dt):
            return self._coarser.window(start, end, length, back)
        stop = math.floor(end / self.dt + _ROUNDING) - round(back / self.dt)
        first = stop - max(round(min(length / self.dt, _KEPT)), 1)
        return self.samples(max(first, math.ceil(start / self.dt - _ROUNDING)), stop)

    def level(self, step: float) -> "History":
        """The coarsest one whose samples are at most `step` s apart, or else this one."""
        self._file_waiting()
        return self._coarser.level(step) if self._coarser and self._coarser.dt <= step else self

    def samples(self, first: int, stop: int) -> Window:
        """By their numbers in the run, as far as they are held."""
        new = self._filed - len(self._new_y)
        old_part, new_part = (
            slice(max(first - origin, 0), max(stop - origin, 0))
            for origin in (new - len(self._y), new)
        )
        y = np.concatenate([self._y[old_part], self._new_y[new_part]])
        omega = np.concatenate([self._omega[old_part], self._new_omega[new_part]])
        return Window(y, omega, self.dt)

    def _file_waiting(self) -> None:
        if not self._waiting:
            return
        is_scalar, is_one = isinstance(self._waiting[0][1], float), len(self._waiting) == 1
        y, omega = (
            np.asarray(it if is_scalar else it[0] if is_one else np.concatenate(it), dtype=float)
            for it in zip(*self._waiting, strict=True)
        )
        self._waiting = []
        if not self._is_finest:  # that one sees the pauses, and says when to forget
            self._file(y, omega)
            return
        stretches = self._between_pauses(omega)
        self._file(y, omega)
        if self._review:
            for first, stop in stretches:
                self._review(Stretch(self, first * self.dt, stop * self.dt))
        self._forget()

    def _between_pauses(self, omega: np.ndarray) -> list[tuple[int, int]]:
        """The first sample and the end of each stretch that these estimates belong to."""
        if not math.isnan(omega.max(initial=0.0)):
            return [(self._resumed, self._count)]
        pauses = self._filed + np.flatnonzero(np.isnan(omega))
        firsts, stops = np.append(self._resumed, pauses + 1), np.append(pauses, self._count)
        self._resumed, is_long = int(firsts[-1]), stops - firsts > _TOO_BRIEF
        return list(zip(firsts[is_long].tolist(), stops[is_long].tolist(), strict=True))

    def _file(self, y: np.ndarray, omega: np.ndarray) -> None:
        self._forget_own()
        missing = -self._filed % _GROUP  # from the group that was left open
        if len(y) >= (missing or _GROUP):
            whole = y[missing : missing + (len(y) - missing) // _GROUP * _GROUP]
            means = whole.reshape(-1, _GROUP) @ _MEAN
            if missing:
                means = np.append(
                    np.append(self._y[missing - _GROUP :], y[:missing]) @ _MEAN, means
                )
            if self._coarser is None:
                self._coarser = History(self.dt * _GROUP)
                self._coarser._is_finest = False
            self._coarser.add(means, omega[(missing - 1) % _GROUP :: _GROUP])
        self._new_y, self._new_omega, self._filed = y, omega, self._filed + len(y)

    def _forget(self) -> None:
        """All but the last samples, at each level."""
        self._forget_own()
        if self._coarser:
            self._coarser._forget()

    def _forget_own(self) -> None:
        if len(self._new_y):
            self._y = np.concatenate([self._y, self._new_y[-_KEPT:]])[-_KEPT:]
            self._omega = np.concatenate([self._omega, self._new_omega[-_KEPT:]])[-_KEPT:]
            self._new_y = self._new_omega = np.empty(0)
