"""Finds in the first samples which column holds the signal, and roughly its frequency.

The search of `estimate` digs deeper into noise, but would fall behind a live signal.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from bdfreq._estimation.spectrum import best_sine, block_means, detrend, power_spectrum
from bdfreq._live.gaps import is_missing

_LEAST_S, _FEWEST = 0.25, 48  # in less, a ripple on a slow tone's crest could pass for the tone
_MOST_S, _MOST_BETWEEN = 30.0, (1 << 14, 1 << 21)  # the samples that it looks at
_LEAST_CYCLES, _FITTED_CYCLES = 6, 24
_FALSE_ALARM = 1e-7
_GROWTH = 1.2  # between two looks


@dataclass(frozen=True)
class Found:
    column: int
    nominal: float  # Hz


class Search:
    """Keeps rows, and looks at them each time that they have grown, however they come.

    :ivar dropped: the count of rows before the kept ones, which held no tone
    """

    def __init__(self, rate: float, nominal: float | None, say: Callable[[str], None]) -> None:
        self._rate, self._nominal, self._say = rate, nominal, say
        self._tables: list[np.ndarray] = []
        self._count = self.dropped = 0
        self._next = max(_FEWEST, round(_LEAST_S * rate), round(3 * rate / (nominal or rate)))
        self._most = max(
            int(np.clip(_MOST_S * rate, *_MOST_BETWEEN)), 4 * self._next * bool(nominal)
        )
        self._next = min(self._next, self._most)
        self._has_said = False

    @property
    def kept(self) -> np.ndarray:
        if len(self._tables) > 1:
            self._tables = [np.concatenate(self._tables)]
        return self._tables[0]

    def add(self, table: np.ndarray) -> Found | None:
        self._tables.append(table)
        self._count += len(table)
        while self._count >= self._next:
            if found := self._find_tone(self.kept[: self._next], self._next > self._most / 2):
                return found
            if self._next > max(2 * self._rate, 10 * _FEWEST) and not self._has_said:
                self._has_said = True
                self._say(f"no tone in the first {self._next / self._rate:.3g} s; still looking")
            if self._next >= self._most:
                half = self._next // 2
                self._tables = [self.kept[half:]]
                self.dropped += half
                self._count, self._next = self._count - half, self._next - half
            self._next = round(self._next * _GROWTH)
        return None

    def end(self) -> Found:
        if self._count >= 16 and (found := self._find_tone(self.kept, True)):
            return found
        seconds = (self.dropped + self._count) / self._rate
        cure = "give --channel" if self._nominal else "check the input, or give --nominal"
        raise ValueError(f"the input ended after {seconds:.4g} s, and no tone was found; {cure}")

    def _find_tone(self, table: np.ndarray, is_patient: bool) -> Found | None:
        """:param is_patient: it has waited long enough to take a tone under a stronger drift"""
        band = (0.0, 0.49)
        if self._nominal:
            band, is_patient = (
                (0.5 * self._nominal / self._rate, 2 * self._nominal / self._rate),
                True,
            )
        for n, column in enumerate(table.T):
            y = _filled(column)
            if (table.shape[1] == 1 or _swings(y)) and (found := _tone(y, band, is_patient)):
                return Found(n, self._nominal or float(f"{found * self._rate:.4g}"))
        return None


def _tone(y: np.ndarray, band: tuple[float, float], may_be_outweighed: bool) -> float | None:
    """The highest peak within `band`, in cycles a sample, if a stream could lock on it."""
    y = np.clip(y, *np.quantile(y, [0.01, 0.99]))  # a wild sample would hide any peak
    if not (swing := np.ptp(y)):
        return None
    y = (y - y.mean()) / swing
    length = fft.next_fast_len(2 * len(y), real=True)
    power = power_spectrum(detrend(y) if may_be_outweighed else y, length)
    bins = np.arange(len(power)) / length
    is_peak = (power >= np.roll(power, 1)) & (power >= np.roll(power, -1))
    peaks = power * is_peak * (bins >= max(band[0], _LEAST_CYCLES / len(y))) * (bins <= band[1])
    if peaks.max() < (1e-4 if may_be_outweighed else 1) * power.max():
        return None
    peak = bins[np.argmax(peaks)]
    count, size = min(len(y), round(_FITTED_CYCLES / peak)), max(1, int(1 / (16 * peak)))
    for first in sorted({*np.linspace(0, len(y) - count, 4).astype(int)}):
        piece = block_means(y[first : first + count], size)
        fit = best_sine(piece, peak * size / 1.1, min(peak * size * 1.1, 0.5))
        # As if all the noise lay below the peak, where it has only two numbers for each cycle.
        chance = (fit.noise_ratio / (1 + fit.noise_ratio)) ** (count * peak - 1)
        if fit.amplitude > 1e-4 and max(chance, fit.chance) < _FALSE_ALARM:
            return fit.frequency / size
    return None


def _filled(column: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(~is_missing(column))
    if len(known) < len(column) / 2:
        return np.zeros(len(column))
    return np.interp(np.arange(len(column)), known, column[known])


def _swings(y: np.ndarray) -> bool:
    """A time or a counter does not: it only rises, and falls at most where it wraps."""
    steps = np.diff(y)
    falls, rises = steps[steps < 0], steps[steps > 0]
    if not len(falls):
        return False
    return not len(rises) or np.median(-falls) < 4 * np.median(rises)
