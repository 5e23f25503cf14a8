"""How a tone behaves along a recording: its range, its size and the noise around it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .spectrum import best_sine, block_means

_MOST_WINDOWS = 60
_MOST_SAMPLES = 2**24
# The tone's energy over the noise's density at which a window gives a trustworthy frequency.
_CLEAR = 150


@dataclass(frozen=True)
class Survey:
    """Frequencies are in cycles a sample, and sizes in the signal's unit."""

    typical: float
    lowest: float
    highest: float
    amplitude: float
    centre: float
    noise_ratio: float  # the power of all else within about three octaves, over the tone's
    window: float  # the cycles that it took to see the tone clearly


def survey(series: list[Any], frequency: float, unit: float, reach: float) -> Survey:
    """Fit short windows of `series`, within a factor `reach` of `frequency` cycles a sample.

    `unit` is the signal's rough size, which keeps squares from overflowing.
    """
    longest = max(len(samples) for samples in series)
    cycles = 8.0
    while True:
        length = min(longest, math.ceil(cycles / frequency))
        found = _survey_at(series, frequency, unit, reach, length)
        energy = 8 * found.window / found.noise_ratio
        if energy >= _CLEAR or length == longest or 4 * length > _MOST_SAMPLES:
            return found
        cycles *= 2


def _survey_at(
    series: list[Any], frequency: float, unit: float, reach: float, length: int
) -> Survey:
    size = max(1, int(1 / (16 * frequency)))
    series = [samples for samples in series if len(samples) >= length]
    room = np.cumsum([0, *(len(samples) - length + 1 for samples in series)])
    total = sum(len(samples) for samples in series)
    count = min(_MOST_WINDOWS, math.ceil(2 * total / length), max(3, _MOST_SAMPLES // length))
    rows = []
    for place in np.unique(np.linspace(0, room[-1] - 1, count).astype(int)):
        which = int(np.searchsorted(room, place, side="right")) - 1
        at = place - room[which]
        x = block_means(np.asarray(series[which][at : at + length], dtype=float), size) / unit
        fit = best_sine(x - x.mean(), frequency * size / reach, min(frequency * size * reach, 0.5))
        rows.append((fit.frequency / size, fit.amplitude, x.mean(), fit.noise_ratio + 1e-30))
    frequencies, amplitudes, centres, ratios = np.array(rows).T

    # Silence, a messy start and a tail that has died into the noise have no say.
    ratios[amplitudes <= 1e-9 * amplitudes.max()] = math.inf
    if np.isinf(ratios).all():
        return Survey(frequency, frequency, frequency, unit, centres[0] * unit, 1e-30, 8.0)
    good = ratios <= max(0.3, 3 * np.quantile(ratios, 0.1, method="lower"))
    lowest, typical, highest = np.quantile(frequencies[good], [0.05, 0.5, 0.95])
    return Survey(
        typical=typical,
        lowest=lowest,
        highest=highest,
        amplitude=float(np.quantile(amplitudes[good], 0.9)) * unit,
        centre=float(np.median(centres[good])) * unit,
        noise_ratio=float(np.median(ratios[good])),
        window=length * frequency,
    )
