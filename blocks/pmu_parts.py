"""The blocks inside a PMU. docs/pmu.md derives them."""

import math
from typing import Any

import numpy as np

from bdfreq import StepBlock, hook, parameter
from bdfreq.parts import (
    Delay,
    FractionalDelay,
    Oscillator,
    SlidingSum,
    angle_of,
    clip,
    in_samples,
    require_step,
)

# For each class, in nominal periods: the averages of the phasor, and then that of the frequency.
# Each is applied twice, and so delays by its length.
_PERIODS = {"P": ((1,), 1), "M": ((2, 1), 2)}
_LEAST_SAMPLES_A_CYCLE = 6
# Further from nominal than this share of it, the averages pass too little to be made up for.
_WIDEST_CORRECTION = 0.2
_TURN = 2 * math.pi
# Under this name, bdsim does not offer the subclasses as blocks of its library.
_Part = StepBlock


def delay_in_periods(kind: str) -> int:
    phasor, frequency = _PERIODS[kind]
    return sum(phasor) + frequency


def _weights(length: float) -> np.ndarray:
    """A symmetric average that exactly nulls a period of `length` samples, whole or not.

    The two end weights make up for the fraction.
    """
    count, half_turn = round(length), math.pi / length
    weights = np.ones(count)
    excess = math.sin((length - count) * half_turn) / math.sin(half_turn)
    weights[[0, -1]] -= excess / (2 * math.cos((count - 1) * half_turn))
    return weights / weights.sum()


class _Average:
    """Applies those weights, at a cost that ignores their number."""

    def __init__(self, length: float) -> None:
        weights = _weights(length)
        self.sum, self.oldest = SlidingSum(len(weights), float(weights[1])), Delay(len(weights) - 1)
        self.ends = float(weights[0] - weights[1])

    def step(self, u: float) -> float:
        return self.sum.step(u) + self.ends * (u + self.oldest.step(u))


class _Triangles:
    """Two averages of each length, in series."""

    def __init__(self, lengths: list[float]) -> None:
        self.averages = tuple(_Average(length) for length in lengths * 2)

    def step(self, u: float) -> float:
        for average in self.averages:
            u = average.step(u)
        return u


def _delay(lengths: list[float]) -> int:
    """Of `_Triangles`, in samples."""
    return sum(round(length) - 1 for length in lengths)


def _droop(lengths: list[float]) -> tuple[float, float]:
    """(a, b), where `_Triangles` has a gain near exp(-a x^2 - b x^4) at x rad a sample."""
    a = b = 0.0
    for weights in map(_weights, lengths):
        lags = np.arange(len(weights)) - (len(weights) - 1) / 2
        second, fourth = float(weights @ lags**2), float(weights @ lags**4)
        a, b = a + second, b + (3 * second**2 - fourth) / 12
    return a, b


class OnePhase(_Part):
    """A sin(phase) as a vector: A exp(j phase), plus an image that turns the other way."""

    inlabels = ("y",)
    outlabels = ("real", "imaginary")

    def step(self, y: float) -> tuple[float, float]:
        return 0.0, 2 * y


class ThreePhases(_Part):
    """Clarke's transform. The positive sequence turns forwards, and the negative one backwards."""

    inlabels = ("a", "b", "c")
    outlabels = ("tone", "real", "imaginary")

    def step(self, a: float, b: float, c: float) -> tuple[float, float, float]:
        real, imaginary = (c - b) / math.sqrt(3.0), (2 * a - b - c) / 3
        # A fault may flatten the vector onto a line at any multiple of 30 degrees. Seen from 45
        # degrees, it still swings.
        return (real + imaginary) * math.sqrt(0.5), real, imaginary


class _ClassPart(_Part):
    nominal: float = parameter(50.0, above=0)
    kind: str = parameter("M", choices=tuple(_PERIODS))

    def _lengths(self) -> tuple[float, list[float], list[float]]:
        """In samples: a period, the averages of the phasor, and that of the frequency."""
        require_step(self.dt, 1 / (_LEAST_SAMPLES_A_CYCLE * self.nominal), "lower nominal")
        period, (phasor, frequency) = in_samples(1 / self.nominal, self.dt), _PERIODS[self.kind]
        return period, [period * each for each in phasor], [period * frequency]


class PhasorFilter(_ClassPart):
    """Turns the vector back at the nominal frequency, and averages away all that still turns."""

    inlabels: tuple[str, ...] = ("real", "imaginary")
    outlabels = ("size", "angle")

    def begin(self) -> None:
        period, lengths, _ = self._lengths()
        self.carrier = Oscillator(_TURN / period, length=256)
        self.along, self.across = _Triangles(lengths), _Triangles(lengths)

    def step(self, real: float, imaginary: float) -> tuple[float, float]:
        return self.filtered(real, imaginary)

    def filtered(self, real: float, imaginary: float) -> tuple[float, float]:
        sine, cosine = self.carrier.step()
        x = self.along.step(real * cosine + imaginary * sine)
        y = self.across.step(imaginary * cosine - real * sine)
        return math.sqrt(x * x + y * y), angle_of(x, y)


class ThreePhaseFilter(PhasorFilter):
    """Its first input is only there for the check on a lost signal, which reads one tone."""

    inlabels = ("tone", "real", "imaginary")

    def step(self, tone: float, real: float, imaginary: float) -> tuple[float, float]:  # type: ignore[override]
        return self.filtered(real, imaginary)


class PhasorReport(_ClassPart):
    """Differentiates the angle twice, and brings all four quantities to one instant."""

    inlabels = ("size", "angle")
    outlabels = ("omega", "rocof", "amplitude", "phase")

    def begin(self) -> None:
        period, before, own = self._lengths()
        delay = delay_in_periods(self.kind) * period
        self.turn, self.unfilled = _TURN / period, math.ceil(2 * delay)
        self.carrier, self.smoother = Oscillator(self.turn, length=256), _Triangles(own)
        self.square, self.fourth = _droop(before)
        # The two differences cost one sample between them.
        phasor_lag = delay - _delay(before)
        rate_lag = max(phasor_lag - _delay(own) - 1, 0.0)
        self.late_size, self.late_angle = FractionalDelay(phasor_lag), FractionalDelay(phasor_lag)
        self.late_slip, self.late_bend = FractionalDelay(rate_lag), FractionalDelay(rate_lag)
        self.angle, self.turns, self.slip = 0.0, 0.0, 0.0

    @hook
    def first_output(self, *samples: float) -> Any:
        return _TURN * self.nominal, 0.0, 0.0, 0.0

    def step(self, size: float, angle: float) -> tuple[float, float, float, float]:
        change = angle - self.angle
        wrap = float(change < -math.pi) - float(change > math.pi)
        newest = self.smoother.step(change + _TURN * wrap)
        # The slip is how far the angle gains on the carrier in a sample, and the bend its change.
        slip = self.late_slip.step((newest + self.slip) / 2)
        bend = self.late_bend.step(newest - self.slip)
        self.angle, self.turns, self.slip = angle, self.turns + wrap, newest

        x = clip(slip, -_WIDEST_CORRECTION * self.turn, _WIDEST_CORRECTION * self.turn)
        amplitude = self.late_size.step(size) * math.exp(
            x * x * (self.square + x * x * self.fourth)
        )
        # The delay is whole periods, so the carrier then stood where it stands now.
        sine, cosine = self.carrier.step()
        phase = self.late_angle.step(angle + _TURN * self.turns) + angle_of(cosine, sine)
        if self.unfilled > 0:
            self.unfilled -= 1
            return _TURN * self.nominal, 0.0, 0.0, 0.0
        return (
            (self.turn + slip) / self.dt,
            bend / (_TURN * self.dt * self.dt),
            amplitude,
            (phase + math.pi) % _TURN - math.pi,
        )
