"""What the residual says of the noise, which need not be white."""

import math

import numpy as np
import scipy

from bdfreq._modes.poles import Floats, Poles, in_bins

_SMOOTHING = 41  # bins


def level_near(fit: Poles, pole: complex) -> tuple[float, float]:
    """The variance of white noise that matches the residual here, and its degrees of freedom."""
    size = len(fit.y)
    centre, width = in_bins(pole, size)
    reach = max(7, min(centre / 2, 64), 3 * width)
    first, last = max(1, round(centre - reach)), min(round(centre + reach) + 1, (size + 1) // 2)
    power = fit.power[first:last]
    places = fit.poles.imag * size / (2 * math.pi)
    freedom = max(2 * len(power) - 4 * int(np.sum(abs(places - centre) <= reach)), 1)
    # A tone that is not yet in the fit is no noise.
    total = np.minimum(power, 8 * np.median(power)).sum()
    return float(2 * total / freedom) + 1e-300, float(freedom)


def widened(threshold: float, freedom: float) -> float:
    """A threshold on chi squared, raised for a variance that is itself estimated."""
    return freedom * math.expm1(threshold / freedom)


def red_noise(residual: Floats) -> tuple[float, float]:
    """rho and the sum of the squares of e, in r[t] = rho r[t - 1] + e[t]."""
    before, after = residual[:-1], residual[1:]
    rho = float(np.clip(before @ after / (before @ before + 1e-300), -1, 1))
    fresh = after - rho * before
    return rho, float(fresh @ fresh + (1 - rho * rho) * residual[0] ** 2) + 1e-300


def floor(fit: Poles, places: Floats) -> Floats:
    """A rough, smooth level of the residual's spectrum at `places`, in bins."""
    last = len(fit.power)
    edges = np.unique(np.r_[1, np.geomspace(min(9, last), last, 2 * int(math.log(last)))].round())
    medians = [np.median(band) for band in np.split(fit.power, edges.astype(int)[:-1])[1:]]
    return np.interp(places, (edges[:-1] + edges[1:]) / 2, medians) / math.log(2) + 1e-300


def covariance(fit: Poles) -> Floats:
    """Of the parameters, in the order of the fit's Jacobian. Each bin has its own noise."""
    size = len(fit.y)
    bins = np.arange(1, (size + 1) // 2)
    rho = red_noise(fit.residual)[0]
    # Without the slope that red noise explains, a mean over many bins is fair to each.
    slope = 1 / (1 + rho * rho - 2 * rho * np.cos(2 * math.pi / size * bins))
    free = np.ones(len(bins))
    free[fit.bins - 1] -= np.einsum("ij,ji->i", fit.jacobian, fit.influence).reshape(2, -1).mean(0)
    seen, share = (
        scipy.ndimage.uniform_filter1d(each, _SMOOTHING, mode="constant")[fit.bins - 1]
        for each in (fit.power[bins] / slope, free)
    )
    level = slope[fit.bins - 1] * np.abs(seen) / np.maximum(share, 1e-3)
    return (fit.influence * np.tile(level, 2)) @ fit.influence.T
