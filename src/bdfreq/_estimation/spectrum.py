"""A single sinusoid in a piece of signal: where it is, and how much it explains."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from bdfreq._metrics import Floats


@dataclass(frozen=True)
class SineFit:
    frequency: float  # cycles a sample
    amplitude: float
    residual: Floats

    @property
    def noise_ratio(self) -> float:
        """The power of the residual over that of the sinusoid."""
        return float(np.mean(self.residual**2)) / max(self.amplitude**2 / 2, 1e-300)

    @property
    def chance(self) -> float:
        """About how likely white noise is to hold a sinusoid that fits this well."""
        count, ratio = len(self.residual), self.noise_ratio
        return count * (ratio / (1 + ratio)) ** (max(count - 5, 0) / 2)


def detrend(x: Floats) -> Floats:
    ramp = np.linspace(-1, 1, len(x))
    return x - x.mean() - ramp * (np.sum(ramp * x) / np.sum(ramp * ramp))


def block_means(x: Floats, size: int) -> Floats:
    return x if size == 1 else x[: len(x) // size * size].reshape(-1, size).mean(axis=1)


def power_spectrum(x: Floats, length: int) -> Floats:
    """With short ramps at the ends: a full window would hide a signal that dies away early."""
    ramp = np.sin(np.linspace(0, math.pi / 2, len(x) // 20 + 2)[1:-1]) ** 2
    tapered = x.copy()
    tapered[: len(ramp)] *= ramp
    tapered[len(x) - len(ramp) :] *= ramp[::-1]
    return np.abs(fft.rfft(tapered, length)) ** 2


def fit_sine(x: Floats, frequency: float, envelope: int = 0) -> SineFit:
    """Least squares on a line and a sinusoid of `frequency` cycles a sample.

    The sinusoid's phasor may vary as a polynomial of degree `envelope`.
    """
    angle = 2 * math.pi * frequency * np.arange(len(x))
    ramp, waves = np.linspace(-1, 1, len(x)), (np.sin(angle), np.cos(angle))
    basis = np.array([detrend(wave * ramp**n) for n in range(envelope + 1) for wave in waves])
    x = detrend(x)
    weights = np.linalg.lstsq(basis @ basis.T, basis @ x, rcond=1e-9)[0]
    return SineFit(frequency, math.hypot(*weights[:2]), x - weights @ basis)


def best_sine(x: Floats, lowest: float, highest: float) -> SineFit:
    """The best fit between two frequencies, in cycles a sample. For short pieces."""
    length = fft.next_fast_len(8 * len(x))
    first = max(1, math.floor(lowest * length))
    power = power_spectrum(detrend(x), length)[first : math.ceil(highest * length) + 1]
    peak, step = (first + int(np.argmax(power))) / length, 1 / length
    # Over a few cycles the spectrum's peak is biased; the least residual is not.
    left, middle, right = (np.sum(fit_sine(x, peak + i * step).residual ** 2) for i in (-1, 0, 1))
    curvature = left - 2 * middle + right
    shift = np.clip((left - right) / (2 * curvature), -2, 2) if curvature > 0 else 0.0
    return fit_sine(x, float(np.clip(peak + shift * step, step, 0.5)))
