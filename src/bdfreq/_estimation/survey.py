"""How a tone behaves along a recording: its range, its size and the noise around it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bdfreq._estimation.spectrum import best_sine, block_means, fit_sine
from bdfreq._metrics import Floats
from bdfreq._reading.recording import Mask, Samples

_MOST_WINDOWS = 60
_MOST_SAMPLES = 2**24
FIRST_WINDOW = 8.0  # cycles
# The clarity at which a window gives a trustworthy frequency.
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
    present: float  # the share of the recording that holds the tone
    decay: float  # by how much of itself the amplitude changes in a cycle

    @property
    def clarity(self) -> float:
        """The tone's energy in a window, over the density of the noise."""
        return 8 * self.window / self.noise_ratio


def survey(
    series: list[Samples], widest_swing_at: int, frequency: float, unit: float, reach: float
) -> Survey:
    """Fit short windows of `series`, within a factor `reach` of `frequency` cycles a sample.

    The first of `series` is the longest, and swings widest at sample `widest_swing_at`. `unit` is
    the signal's rough size, which keeps squares from overflowing.
    """
    cycles = FIRST_WINDOW
    while True:
        length = min(len(series[0]), math.ceil(cycles / frequency))
        rows = [
            _measure_window(x / unit, frequency, reach)
            for x in _windows(series, widest_swing_at, length)
        ]
        found = _summarise(np.array(rows), frequency, unit, length * frequency)
        if found.clarity >= _CLEAR or length == len(series[0]) or 4 * length > _MOST_SAMPLES:
            return found
        cycles *= 2


def _windows(series: list[Samples], widest_swing_at: int, length: int) -> Iterator[Floats]:
    series = [samples for samples in series if len(samples) >= length]
    room = np.cumsum([0, *(len(samples) - length + 1 for samples in series)])
    total = sum(len(samples) for samples in series)
    count = min(_MOST_WINDOWS, math.ceil(2 * total / length), max(3, _MOST_SAMPLES // length))
    for place in {
        *np.linspace(0, room[-1] - 1, count).astype(int),
        min(widest_swing_at, room[1] - 1),
    }:
        which = int(np.searchsorted(room, place, side="right")) - 1
        at = place - room[which]
        yield np.asarray(series[which][at : at + length], dtype=float)


def _measure_window(x: Floats, frequency: float, reach: float) -> tuple[float, ...]:
    size = max(1, int(1 / (16 * frequency)))
    centre = x.mean()
    x = block_means(x - centre, size)
    steady = best_sine(x, frequency * size / reach, min(frequency * size * reach, 0.5))
    # Damping and a sweep are no noise: no filter would help against them.
    fit = fit_sine(x, steady.frequency, envelope=2 if len(x) >= 28 else 0)
    amplitude = max(steady.amplitude, 1e-150)
    rise = (x[len(x) // 2 :].mean() - x[: len(x) // 2].mean()) / (len(x) / 2)
    drift = min(abs(rise) / (amplitude * 2 * math.pi * steady.frequency), 1e3)
    noise = float(np.mean(fit.residual**2)) / (amplitude**2 / 2)
    half = len(x) // 2
    sizes = [fit_sine(part, steady.frequency).amplitude + 1e-150 for part in (x[:half], x[-half:])]
    decay = math.log(sizes[0] / sizes[1]) / ((len(x) - half) * steady.frequency)
    return steady.frequency / size, steady.amplitude, centre, noise, steady.chance, drift, decay


def _summarise(rows: Floats, frequency: float, unit: float, window: float) -> Survey:
    frequencies, amplitudes, centres, noises, chances, drifts, decays = rows.T
    # Silence, a messy start and a tail that has died away have no say.
    good = amplitudes >= 1e-9 * amplitudes.max()
    good = _narrowed(good, chances < 1e-4)
    good &= noises <= max(0.3, 3 * noises[good].min(), 2 * np.quantile(noises[good], 0.25))
    amplitude = amplitudes[_narrowed(good, np.abs(frequencies / frequency - 1) < 0.25)].max()
    good &= amplitudes >= 0.01 * amplitude
    lowest, typical, highest = np.quantile(frequencies[good], [0.05, 0.5, 0.95])
    return Survey(
        typical=typical,
        lowest=lowest,
        highest=highest,
        amplitude=float(amplitude or 1.0) * unit,
        centre=float(np.median(centres[good])) * unit,
        noise_ratio=float(np.median(noises[good]) + np.median(drifts[good]) ** 2 + 1e-30),
        window=window,
        present=float(good.mean()),
        decay=abs(float(np.median(decays[good]))),
    )


def _narrowed(chosen: Mask, wanted: Mask) -> Mask:
    """Those of `chosen` that are `wanted`, or all of them if none is."""
    return chosen & wanted if (chosen & wanted).any() else chosen
