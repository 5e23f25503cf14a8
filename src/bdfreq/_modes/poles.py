"""Least squares on y = offset + the sum of Re(phasor exp(pole t)), for t = 0, 1, ...

The fit is made on the window's Fourier transform, where a damped sinusoid has a closed form and
nearly all that it tells lies in a few bins. So a step costs the same for any length of window.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

_REACH = 48  # bins to each side of a steady tone: they hold 98 % of the information
_MOST_STEPS = 30


class Poles:
    """The best phasors for `poles` on the window `y`, whose real FFT is `spectrum`.

    :ivar cost: the sum of the squared misfit over `bins`, scaled like a sum over samples
    """

    def __init__(self, y: Floats, spectrum: Complexes, poles: Complexes, bins: NDArray[np.intp]):
        self.y, self.spectrum, self.poles, self.bins = y, spectrum, poles, bins
        self._sums = [_transform(each, bins, len(y)) for each in (poles, poles.conj())]
        self._basis = self._columns(self._sums[0][0], self._sums[1][0])
        target = self._stacked(spectrum[bins])
        weights = _inverse(self._basis.T @ self._basis) @ (target @ self._basis)
        self.phasors = weights[: len(poles)] + 1j * weights[len(poles) :]
        self._misfit = target - self._basis @ weights
        self.cost = float(self._misfit @ self._misfit)

    def refitted(self, poles: Complexes, roughly: bool = True) -> "Poles":
        """The nearest minimum to `poles`, by Levenberg-Marquardt steps on the poles alone."""
        size, count = len(self.y), len(poles)
        best, regularisation = Poles(self.y, self.spectrum, poles, _bins_near(poles, size)), 1e-6
        for _ in range(_MOST_STEPS if count else 0):
            slope = best.jacobian[:, 2 * count :]
            slope = slope - best._basis @ (
                _inverse(best._basis.T @ best._basis) @ (best._basis.T @ slope)
            )
            curvature, pull = slope.T @ slope, best._misfit @ slope
            while True:
                step = _inverse(curvature, regularisation) @ pull
                # While searching, a step must be worth a thousandth of the misfit.
                if (
                    step @ pull <= best.cost * (1e-3 if roughly else 0.01 / len(slope))
                    or regularisation > 1e4
                ):
                    return best
                moved = _bounded(best.poles + step[:count] + 1j * step[count:], size)
                trial = Poles(self.y, self.spectrum, moved, best.bins)
                if trial.cost < best.cost:
                    break
                regularisation = max(30 * regularisation, 1e-3)
            best, regularisation = trial, regularisation / 10
        return best

    @cached_property
    def jacobian(self) -> Floats:
        """By the phasors' real parts, their imaginary parts, and then the same of the poles."""
        slopes = self._sums[0][1] * self.phasors, self._sums[1][1] * self.phasors.conj()
        return np.hstack([self._basis, self._columns(*slopes)])

    @cached_property
    def influence(self) -> Floats:
        """How each parameter, in the order of `jacobian`, moves with each of its rows."""
        return _inverse(self.jacobian.T @ self.jacobian) @ self.jacobian.T

    @cached_property
    def _rest(self) -> tuple[float, Floats]:
        rest = self.y - waves(self.poles, self.phasors, len(self.y))
        return float(rest.mean()), rest - rest.mean()

    @property
    def offset(self) -> float:
        return self._rest[0]

    @property
    def residual(self) -> Floats:
        return self._rest[1]

    @cached_property
    def squares(self) -> float:
        return float(self.residual @ self.residual)

    @cached_property
    def residual_spectrum(self) -> Complexes:
        return fft.rfft(self.residual)

    @cached_property
    def power(self) -> Floats:
        """The residual's periodogram. For white noise its mean is the variance."""
        return np.abs(self.residual_spectrum) ** 2 / len(self.y)

    def _columns(self, positive: Complexes, negative: Complexes) -> Floats:
        return self._stacked(np.hstack([positive + negative, 1j * (positive - negative)])) / 2

    def _stacked(self, values: Complexes) -> Floats:
        return np.concatenate([values.real, values.imag]) * math.sqrt(2 / len(self.y))


def no_poles(y: Floats) -> Poles:
    return Poles(y, fft.rfft(y), np.empty(0, complex), np.empty(0, int))


def waves(poles: Complexes, phasors: Complexes, size: int) -> Floats:
    """The sum of the sinusoids. As a product of two tables, it needs few exponentials."""
    width = math.isqrt(size) + 1
    steps = np.arange(width)
    coarse = phasors * np.exp(np.outer(steps * width, poles))
    return (coarse @ np.exp(np.outer(poles, steps))).real.ravel()[:size]


def in_bins(pole: complex, size: int) -> tuple[float, float]:
    """Where the pole's peak lies in the spectrum, and its half width."""
    return pole.imag * size / (2 * math.pi), abs(pole.real) * size / (2 * math.pi)


def _bins_near(poles: Complexes, size: int) -> NDArray[np.intp]:
    # Bin 0 holds only the offset, and the bin at half the rate has no imaginary part.
    wanted = np.zeros((size + 1) // 2, bool)
    for pole in poles:
        centre, width = in_bins(pole, size)
        reach = _REACH + min(12 * width, 1000)
        wanted[max(1, int(centre - reach)) : int(centre + reach)] = True
    return np.flatnonzero(wanted)


def _bounded(poles: Complexes, size: int) -> Complexes:
    """Away from an overflow, and from the two frequencies at which a sine vanishes."""
    edge = 0.05 / size
    return np.clip(poles.real, -3, 25 / size) + 1j * np.clip(abs(poles.imag), edge, math.pi - edge)


def _transform(poles: Complexes, bins: NDArray[np.intp], size: int) -> tuple[Complexes, Complexes]:
    """The Fourier transform of exp(pole t), a geometric sum, and its derivative by the pole."""
    ratio = np.outer(np.exp(-2j * math.pi / size * bins), np.exp(poles))
    gap, last = ratio - 1, np.exp(size * poles)
    on_bin = np.abs(gap) < 1e-4 / size
    over = 1 / np.where(on_bin, 1, gap)
    total = (last - 1) * over
    slope = (size * last - total * ratio) * over
    if on_bin.any():  # 0 / 0, so take the series
        pairs = size * (size - 1) / 2
        total[on_bin] = size + gap[on_bin] * pairs * (1 + gap[on_bin] * (size - 2) / 3)
        slope[on_bin] = pairs
    return total, slope


def _inverse(gram: Floats, regularisation: float = 0.0) -> Floats:
    scale = 1 / np.sqrt(np.diag(gram) + 1e-200)
    scales = np.outer(scale, scale)
    return np.linalg.inv(gram * scales + (regularisation + 1e-13) * np.eye(len(gram))) * scales
