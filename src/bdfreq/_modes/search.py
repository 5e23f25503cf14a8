"""How many damped sinusoids a window holds: add them one by one, then drop what chance explains."""

import math

import numpy as np
from scipy import fft

from bdfreq._modes.noise import covariance, floor, level_near, red_noise, widened
from bdfreq._modes.poles import Floats, Poles, in_bins, no_poles

# Of the window's energy. Below it lie the spurs of rounding, which are tones but no one's modes.
FAINTEST = 1e-7
_CHANCE = 13  # minus the log of how often noise may pass for a mode, in an octave
# Until its neighbours are fitted too, a true mode may not stand out. So many are taken on trust.
_ON_TRUST = 3
_CROWD = 4  # poles near each other; more would only trace one mode's changes


def search(y: Floats, least: int, most: int) -> Poles:
    """The fit with all the poles that stand out of the noise, within these counts."""
    fit = no_poles(y)
    faintest, doubts = FAINTEST * fit.squares, 0
    while len(fit.poles) < min(most, max(least, len(y) // 8)):
        trials = []
        for guess in _guesses(fit, spread=len(fit.poles) >= least):
            trials.append(trial := fit.refitted(np.append(fit.poles, guess)))
            if _significance(trial, fit, trial.poles[-1], faintest) > 1:
                fit, doubts = trial, 0
                break
        else:
            best = min(trials, key=lambda trial: trial.squares)
            gain = fit.squares - best.squares
            is_promising = gain > max(faintest, 20 * fit.squares / max(len(y), 100))
            if len(fit.poles) >= least and (doubts == _ON_TRUST or not is_promising):
                break
            fit, doubts = best, doubts + 1
    while len(fit.poles) > least and (fewer := _without_weakest(fit, faintest)):
        fit = fewer
    return fit.refitted(fit.poles, roughly=False)


def _guesses(fit: Poles, spread: bool) -> list[complex]:
    """The residual's highest peak, and the one that stands highest above its surroundings.

    A mode that dies early shows best in the window's start, so ever shorter starts are tried.
    """
    size = length = len(fit.y)
    crowded = []
    for pole in fit.poles if spread else ():
        reach = 8 * 2 * math.pi / size + abs(pole.real)
        reach = min(reach, 0.15 * pole.imag)
        if np.count_nonzero(abs(fit.poles.imag - pole.imag) < reach) >= _CROWD:
            crowded.append((pole.imag - reach, pole.imag + reach))
    highest, clearest = [], []
    while length >= min(size, 12):
        padded = fft.next_fast_len(length * (4 if length < 4096 else 2), real=True)
        power = np.abs(fft.rfft(fit.residual[:length], padded)[1:-1]) ** 2 / length
        omega = 2 * math.pi / padded * np.arange(1, len(power) + 1)
        for low, high in crowded:
            power[np.searchsorted(omega, low) : np.searchsorted(omega, high)] = 0
        decay = 0.0 if length == size else 1 / length
        clarity = power / floor(fit, omega * size / (2 * math.pi))
        highest.append((power.max(), complex(-decay, omega[power.argmax()])))
        clearest.append((clarity.max(), complex(-decay, omega[clarity.argmax()])))
        length //= 4
    best = (max(peaks, key=lambda peak: peak[0])[1] for peaks in (highest, clearest))
    return list(dict.fromkeys(best))


def _least_gain(fit: Poles, pole: complex) -> float:
    """By how much a pole must lower the sum of squares, to stand out of the noise near it."""
    level, freedom = level_near(fit, pole)
    centre = in_bins(pole, len(fit.y))[0]
    return level * widened(2 * (_CHANCE + math.log(max(centre, 4))), freedom)


def _significance(fit: Poles, without: Poles, pole: complex, faintest: float) -> float:
    """Above 1 if neither the noise near `pole` nor a random drift explains what it adds."""
    centre, width = in_bins(pole, len(fit.y))
    reach = max(8, min(centre / 2, 48 + 12 * width))
    near = slice(max(1, int(centre - reach)), int(centre + reach) + 1)
    # What the other poles gain far away, by being fitted again, is no merit of this one.
    gain = min(without.squares - fit.squares, 2 * np.sum(without.power[near] - fit.power[near]))
    local = float(gain) / max(_least_gain(fit, pole), faintest)
    freedom = len(fit.y) - 4 * len(fit.poles) - 2
    red = freedom * math.log(red_noise(without.residual)[1] / red_noise(fit.residual)[1])
    # The test against a drift is blind to a slow mode beside strong, quick tones.
    return local if local > 100 else min(local, red / (2 * (_CHANCE + math.log(len(fit.y)))))


def _without_weakest(fit: Poles, faintest: float) -> Poles | None:
    """The fit less one pole that lacks merit, or None if all have it."""
    count, spread = len(fit.poles), np.diag(covariance(fit))
    clarity = np.abs(fit.phasors) ** 2 / (spread[:count] + spread[count : 2 * count] + 1e-300)
    for index in np.argsort(clarity)[:4]:
        fewer = fit.refitted(np.delete(fit.poles, index))
        if _significance(fit, fewer, fit.poles[index], faintest) <= 1:
            return fewer
    return None
