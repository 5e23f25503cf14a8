"""What steps are built from. Each part has a `step` of its own, whose cost ignores its length."""

import math

import numpy as np

_MOST_SAMPLES = 500_000_000
_TURN = 2 * math.pi


class Delay:
    """A delay of `length` samples, 1 or more, that starts full of zeros."""

    def __init__(self, length: int) -> None:
        self.line = _buffer(length)
        self.at = 0

    def step(self, u: float) -> float:
        line, at = self.line, self.at
        oldest = line[at]
        line[at] = u
        self.at = at + 1 if at + 1 < len(line) else 0
        return oldest


class FractionalDelay:
    """A delay of `length` samples, 0 or more, whole or not, that starts full of `initial`."""

    def __init__(self, length: float, initial: float = 0.0) -> None:
        self.is_short, self.fraction = length < 1, float(length % 1)
        self.line, self.last = Delay(max(int(length), 1)), initial
        if initial:
            self.line.line[:] = initial

    def step(self, u: float) -> float:
        newer = u if self.is_short else self.line.step(u)
        older = self.last
        self.last = newer
        return newer + self.fraction * (older - newer)


class SlidingSum:
    """`gain` times the sum of the last `length` samples, the oldest weighed by the fraction.

    The samples come in laps of the window's length. A window is the head of this lap plus the
    tail of the last one, whose tails are all summed when it ends. Nothing is ever subtracted, so
    the sum cannot drift, and a spike leaves no trace once it is out of the window.
    """

    def __init__(self, length: float, gain: float) -> None:
        self.lap = _buffer(int(length) + 1)
        self.fraction, self.gain = float(length % 1), float(gain)
        self.is_idle = length == 1 and gain == 1
        self.at, self.head = 0, 0.0

    def step(self, u: float) -> float:
        if self.is_idle:
            return u
        lap, at = self.lap, self.at
        head = self.head + u
        total = head + (1 - self.fraction) * lap[at + 1] + self.fraction * lap[at]
        lap[at] = u
        at += 1
        if at == len(lap) - 1:
            head = tail = 0.0
            while at > 0:
                at -= 1
                tail += lap[at]
                lap[at] = tail
        self.at, self.head = at, head
        return self.gain * total


def moving_average(length: float) -> SlidingSum:
    """Over `length` samples. One of 1 or less does nothing."""
    return SlidingSum(max(length, 1), 1 / max(length, 1))


class Smoother:
    """Moving averages in series, with lengths in samples."""

    def __init__(self, lengths: list[float]) -> None:
        self.averages = tuple(moving_average(length) for length in lengths or [1])
        self.memory = sum(max(math.ceil(length) - 1, 0) for length in lengths)

    def step(self, u: float) -> float:
        for average in self.averages:
            u = average.step(u)
        return u


class RecentMean:
    """Keeps the mean of the last `length` samples, or of all while there are fewer."""

    def __init__(self, length: int) -> None:
        self.total = SlidingSum(length, 1.0)
        self.length, self.count, self.mean = length, 0, 0.0

    def step(self, u: float) -> None:
        self.count = min(self.count + 1, self.length)
        self.mean = self.total.step(u) / self.count


class Oscillator:
    """The sine and cosine of turn i + phase, for i = 1, 2, ..., with `turn` in rad a sample.

    A table of `length` samples is turned into place, which is quicker than calling sin.
    """

    def __init__(self, turn: float, phase: float = 0.0, length: int = 2048) -> None:
        self.at, self.turn, self.phase, self.angle = 1, 0.0, 0.0, 0.0
        self.sines: np.ndarray = np.empty(length)
        self.tune(turn, phase)

    def tune(self, turn: float, phase: float) -> None:
        """Go on at another pace, with no jump unless `phase` changes."""
        self.angle += (self.turn - turn) * (self.at - 1) + (phase - self.phase)
        self.turn, self.phase = turn, phase
        self.lap = turn * len(self.sines) % _TURN
        angles = turn * np.arange(len(self.sines))
        self.sines, self.cosines = np.sin(angles), np.cos(angles)
        self.place()

    def place(self) -> None:
        self.sine, self.cosine = math.sin(self.angle), math.cos(self.angle)

    def step(self) -> tuple[float, float]:
        if self.at == len(self.sines):
            # An angle that grew without end would lose its digits, soon so in exported floats.
            angle = self.angle + self.lap
            self.angle, self.at = angle - _TURN if angle > math.pi else angle, 0
            self.place()
        sine, cosine = self.sines[self.at], self.cosines[self.at]
        self.at += 1
        return self.sine * cosine + self.cosine * sine, self.cosine * cosine - self.sine * sine


def _buffer(length: int) -> np.ndarray:
    if length > _MOST_SAMPLES:
        raise ValueError(
            f"its window spans {length:.3g} samples, above the limit of {_MOST_SAMPLES:.0e}; "
            "shorten the window or lengthen the step"
        )
    return np.zeros(length)
