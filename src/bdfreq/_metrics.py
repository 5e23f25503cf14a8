"""How good an estimate is, from plain arrays of its errors."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def settling_time(time: Floats, error: Floats, band: float | Floats) -> float:
    """The last time at which abs(error) exceeds `band`, or inf if that is in the last tenth."""
    outside = np.flatnonzero(~(np.abs(error) <= band))
    if len(outside) == 0:
        return 0.0
    return float(time[outside[-1]]) if outside[-1] < 0.9 * len(time) else math.inf


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def cramer_rao_hz(noise_ratio: float, duration: float, rate: float) -> float:
    """The least rms error of an unbiased estimate from `duration` s at `rate` samples a second.

    `noise_ratio` is the rms of white Gaussian noise over the amplitude. The bound holds from
    about two cycles on, where the unknown offset and phase no longer matter.
    """
    count = duration * rate
    return noise_ratio * rate * math.sqrt(24 / (count * (count**2 - 1))) / (2 * math.pi)
