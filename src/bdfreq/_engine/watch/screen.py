"""A cheap first look at whether the estimates explain the input, twice a cycle."""

from dataclasses import dataclass

import numpy as np

from bdfreq._engine.watch.history import Window

HOPS_A_LOOK = 6  # a hop is about half a cycle, and is how far one look lies from the next
_MOST_SLIP = 0.05  # as a share of the frequency
_LEAST_SHARE = 0.4  # of the variance


@dataclass(frozen=True)
class Looks:
    is_good: np.ndarray
    power: np.ndarray  # the input's variance over the last four hops of each


def screened(window: Window, hop: int) -> Looks:
    """Turns the input back by the estimate's own phase. If that is right, what is left is still.

    :param hop: in samples; the window is a whole number of hops
    """
    y = window.y - window.y[0]
    phase = np.cumsum(window.omega) * window.dt
    # Single precision is several times quicker, and enough once the whole turns are gone.
    angle = (phase - 2 * np.pi * np.rint(phase / (2 * np.pi))).astype(np.float32)
    cosine, sine = np.cos(angle), np.sin(angle)
    mean, square, along, across, y_along, y_across = (
        _two_cycles(it, hop) for it in (y, y * y, cosine, sine, y * cosine, y * sine)
    )
    power = square - mean * mean
    left = (y_along - mean * along) + 1j * (y_across - mean * across)
    is_strong = (2 * np.abs(left) ** 2 > _LEAST_SHARE * power) & (power > 1e-12 * square)
    slip = np.angle(left[2:] * left[:-2].conj())
    turned = phase[4 * hop - 1 :: hop][: len(slip)] - phase[2 * hop - 1 :: hop][: len(slip)]
    is_good = is_strong[2:] & is_strong[:-2] & (np.abs(slip) < _MOST_SLIP * turned)
    # An estimate that turns far less than a cycle in two hops would explain any slow drift.
    return Looks(is_good & (turned > np.pi), power[2:])


def _two_cycles(values: np.ndarray, hop: int) -> np.ndarray:
    """Means over four hops, with weights that null the tone and its image."""
    sums = values.reshape(-1, hop) @ np.ones(hop)
    return np.convolve(sums, np.array([1, 2, 2, 1]) / (6 * hop), "valid")
