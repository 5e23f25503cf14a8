"""Measuring the tone in the end of a history, with no help from the estimator."""

import math
from dataclasses import dataclass

import numpy as np

from bdfreq._engine.watch.history import Stretch, Window

LEAST_CYCLES = 1.5
_LEAST_SAMPLES = 32
# A peak counts if its power is this many times the median, which noise gives to 1 bin in 30,000,
_OVER_NOISE = 15.0
# and if its size is this share of the largest, which no side lobe is.
_OF_LARGEST = 0.1
_BEND_TERMS = 5
_NEAR = 1.3  # as a ratio of frequencies


@dataclass(frozen=True)
class Tone:
    omega: float  # rad/s
    error: float  # the standard error of omega
    amplitude: float  # in y's unit
    noise: float  # the rms of the white noise beside it, over the amplitude


def tone_near(history: Stretch, omega: float, back: float = 0.0) -> Tone | None:
    """In the cycles that end `back` s before the end: in three, or in more if noise hides it."""
    for cycles in (3, 12, 48):
        length = max(cycles * 2 * math.pi / omega, _LEAST_SAMPLES * history.dt)
        tone, is_clean = _peak(history.last(length, back), omega / _NEAR, omega * _NEAR)
        if tone or is_clean or length + back > history.duration:
            break
    return tone


def strongest_tone(history: Stretch) -> Tone | None:
    """Each frequency is looked for in its own last cycles: in a few, or else in more."""
    for cycles in (3, 24):
        found, highest = [], math.pi / history.dt
        while (lowest := LEAST_CYCLES * 2 * math.pi / history.duration) < highest:
            length = max(cycles * 2 * math.pi / (highest / 3), _LEAST_SAMPLES * history.dt)
            found.append(_peak(history.last(length), max(highest / 3.3, lowest), highest)[0])
            highest /= 3
        if tones := [tone for tone in found if tone]:
            return max(tones, key=lambda tone: tone.amplitude)
    return None


def unexplained(window: Window, omega: float) -> float:
    """The share of the variance that the best sinusoid of that frequency leaves."""
    y, _ = _normalised(window.y)
    if len(y) < 5 or not y.any():
        return 1.0
    angle = omega * window.dt * np.arange(len(y))
    basis = np.column_stack([np.ones(len(y)), np.sin(angle), np.cos(angle)])
    return float(np.var(y - basis @ np.linalg.lstsq(basis, y)[0]) / np.var(y))


def _normalised(y: np.ndarray) -> tuple[np.ndarray, float]:
    """Within +-1 about its middle, and the factor taken out. Rounding alone gives zeros."""
    size = y.max(initial=-math.inf) / 2 - y.min(initial=math.inf) / 2
    if not 1e-13 * np.abs(y).max(initial=0.0) < size < math.inf:
        return np.zeros(len(y)), 0.0
    return (y - (y.min() + size)) / size, float(size)


def _peak(window: Window, lowest: float, highest: float) -> tuple[Tone | None, bool]:
    """The tone between those frequencies if there is one, and whether noise could hide none."""
    (y, size), count = _normalised(window.y), len(window.y)
    span = count * window.dt
    if count < _LEAST_SAMPLES or not size or highest * span < LEAST_CYCLES * 2 * math.pi:
        return None, False
    line = np.linspace(-1, 1, count)
    taper = np.hanning(count + 2)[1:-1]
    y = y - taper @ y / taper.sum() - line * (taper @ (line * y)) / (taper @ line**2)
    spectrum = np.abs(np.fft.rfft(taper * y, 4 * count)) * (2 / taper.sum())
    floor = max(float(np.sort(spectrum)[len(spectrum) // 2]), 1e-12)
    is_clean = _OF_LARGEST * spectrum.max() > math.sqrt(_OVER_NOISE) * floor
    omegas = np.arange(len(spectrum)) * (2 * math.pi / (4 * span))
    around = np.concatenate([spectrum[-1:], spectrum, spectrum[:1]])
    is_peak = spectrum >= np.maximum(around[:-2], around[2:])
    sizes = spectrum * is_peak * (lowest <= omegas) * (omegas <= highest)
    best = int(np.argmax(sizes))
    if sizes[best] < max(_OF_LARGEST * spectrum.max(), math.sqrt(_OVER_NOISE) * floor):
        return None, is_clean
    noise = floor * math.sqrt(count / (6 * math.log(2))) / sizes[best]
    error = 1.5 * noise * math.sqrt(24 / count) / span
    angle = _refined(y, taper, omegas[best] * span)
    if _is_only_a_bend(y, taper, angle, sizes[best]):
        return None, is_clean
    return Tone(angle / span, error, size * sizes[best], noise), is_clean


def _is_only_a_bend(y: np.ndarray, taper: np.ndarray, angle: float, peak: float) -> bool:
    """A piece of a far slower tone has a peak in its spectrum too, but a polynomial fits it."""
    if peak * peak > 1.8 * (taper @ (y * y)) / taper.sum() and angle > 2.5 * 2 * math.pi:
        return False  # the peak is nearly all that there is, and too quick for a bend
    line, root = np.arange(len(y)) / len(y), np.sqrt(taper)
    curves = np.vander(2 * line - 1, _BEND_TERMS)
    basis = np.column_stack([np.sin(angle * line), np.cos(angle * line), curves])
    a, b, *_ = np.linalg.lstsq(basis * root[:, None], y * root)[0]
    return bool(math.hypot(a, b) < peak / 2)


def _refined(y: np.ndarray, taper: np.ndarray, angle: float) -> float:
    """The angle over the window of the sinusoid that fits best. In a few cycles, a peak is off."""
    line, root = np.arange(len(y)) / len(y), np.sqrt(taper)
    sine, cosine = np.sin(angle * line), np.cos(angle * line)
    for _ in range(3):
        basis = np.column_stack([sine, cosine, np.ones(len(y)), line])
        a, b, *_ = np.linalg.lstsq(basis * root[:, None], y * root)[0]
        basis = np.column_stack([basis, line * (a * cosine - b * sine)])
        angle += np.clip(np.linalg.lstsq(basis * root[:, None], y * root)[0][-1], -1, 1)
        sine, cosine = np.sin(angle * line), np.cos(angle * line)
    return float(angle)
