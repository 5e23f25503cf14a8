"""Whether a signal holds a tone at all, and roughly where."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bdfreq._estimation.spectrum import best_sine, block_means, detrend, fit_sine, power_spectrum
from bdfreq._metrics import Floats
from bdfreq._reading.recording import Samples

_PIECE = 2**19  # samples: 50 cycles at 10,000 samples a cycle
_MOST_PIECES = 6
_FALSE_ALARM = 1e-5
# A record of exactly 4 cycles must pass, though its frequency is only roughly known.
LEAST_CYCLES = 3.5


@dataclass(frozen=True)
class SpectralPeak:
    frequency: float  # cycles a sample
    outweighed: bool = False  # something slower, or outside the wanted band, is stronger


def find_tone(
    samples: Samples, widest_swing_at: int, band: tuple[float, float]
) -> SpectralPeak | None:
    """The main tone within `band`, in cycles a sample. It may span too few cycles to use."""
    count = len(samples)
    pieces = _pieces(samples, min(count, _PIECE), widest_swing_at)
    found = [tone for piece in pieces if (tone := _tone_in(piece, band))]
    usable = [tone for tone in found if tone.frequency * min(count, _PIECE) >= LEAST_CYCLES]
    if usable:
        return _middle(usable)
    if count > _PIECE:
        size = math.ceil(count / _PIECE)
        step = size * max(1, _PIECE // size)
        means = [
            block_means(np.asarray(samples[at : at + step]), size) for at in range(0, count, step)
        ]
        slow = _tone_in(np.concatenate(means), (band[0] * size, band[1] * size))
        found = [SpectralPeak(slow.frequency / size, slow.outweighed)] if slow else []
    if found and found[0].frequency * count >= LEAST_CYCLES:
        return found[0]
    # A wide sweep has no peak in the whole, but has one in each short piece.
    length = min(count, _PIECE) // 16
    if length >= 64:
        tones = [_tone_in(piece, band) for piece in _pieces(samples, length, widest_swing_at)]
        usable = [tone for tone in tones if tone and tone.frequency * length >= LEAST_CYCLES]
        if len(usable) > len(tones) / 2:
            return _middle(usable)
    return found[0] if found else None


def _middle(tones: list[SpectralPeak]) -> SpectralPeak:
    return sorted(tones, key=lambda tone: tone.frequency)[len(tones) // 2]


def _pieces(samples: Samples, length: int, widest_swing_at: int) -> Iterator[Floats]:
    last = len(samples) - length
    count = min(_MOST_PIECES, math.ceil(len(samples) / length))
    starts = {
        *np.linspace(0, last, count).astype(int),
        min(max(widest_swing_at - length // 16, 0), last),
    }
    return (np.asarray(samples[at : at + length], dtype=float) for at in sorted(starts))


def _limited(x: Floats) -> Floats:
    """x cut off beyond a steady sinusoid's reach, so that a burst cannot outweigh what lasts."""
    low, middle, high = np.quantile(x, [0.25, 0.5, 0.75])
    reach = 1.5 * (high - low)
    return np.clip(x - middle, -reach, reach) if reach > 0 else x - middle


def _tone_in(piece: Floats, band: tuple[float, float]) -> SpectralPeak | None:
    piece = _limited(piece)
    swing = np.ptp(piece)
    if swing == 0:
        return None
    x = detrend(piece / swing)
    count = len(x)
    power = power_spectrum(x, 2 * count)  # two points a cycle of the piece
    strongest = int(np.argmax(power))
    left = power.copy()
    left[: math.ceil(max(band[0] * count, LEAST_CYCLES - 0.5) * 2)] = 0
    left[math.floor(band[1] * count * 2) + 1 :] = 0
    left[1:-1] *= (power[1:-1] >= power[:-2]) & (power[1:-1] >= power[2:])
    for _ in range(4):
        peak = int(np.argmax(left))
        # Close above a stronger, slower change, a peak may be only its harmonic.
        share = 0.25 if peak < 40 and strongest < 2 * LEAST_CYCLES else 1e-4
        if left[peak] <= share * power[strongest]:
            break
        frequency = _frequency_if_tone(x, peak / (2 * count))
        if frequency is not None:
            return SpectralPeak(frequency, outweighed=power[peak] < 0.5 * power[strongest])
        left[int(peak / 1.3) : int(peak * 1.3) + 1] = 0
    if strongest < 2 * LEAST_CYCLES + 1 and _is_smooth(power):
        return SpectralPeak(max(strongest, 1) / (2 * count))
    return None


def _is_smooth(power: Floats) -> bool:
    return bool(power[:16].sum() > 0.5 * power.sum())


def _frequency_if_tone(x: Floats, frequency: float) -> float | None:
    """The peak's frequency if it stands clear of the spectrum, or fits well cycle by cycle."""
    size = max(1, int(1 / (16 * frequency)))
    x, frequency = block_means(x, size), frequency * size
    count = len(x)
    if count <= 4096:
        fit = best_sine(x, frequency - 0.5 / count, frequency + 0.5 / count)
    else:
        fit = fit_sine(x, frequency)
    # A tone drowned in rounding, as on a ramp, is no tone.
    if fit.amplitude < 1e-4:
        return None

    cycles = round(fit.frequency * count)
    rest = power_spectrum(fit.residual, count)
    sides = (rest[max(1, cycles // 2) : cycles], rest[cycles + 1 : 2 * cycles + 8])
    floor = max(float(np.median(side)) for side in sides if len(side))
    # The median of few points is itself uncertain.
    needed = math.log2(count / _FALSE_ALARM) * (1 + 12 / max(cycles, 1))
    if count >= 32 and (fit.amplitude * count / 2) ** 2 > needed * floor:
        return fit.frequency / size

    length = min(count, math.ceil(8 / frequency))
    starts = np.linspace(0, count - length, min(12, math.ceil(count / length))).astype(int)
    fits = [best_sine(x[at : at + length], frequency / 1.5, frequency * 1.5) for at in starts]
    good = sum(fit.noise_ratio < 0.3 and fit.chance < _FALSE_ALARM for fit in fits)
    return fit.frequency / size if good >= len(fits) / 3 else None
