"""Have bdsim run MODEESTIMATOR over the part of a recording that rings, and describe its modes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from bdfreq._estimation.result import Fit
from bdfreq._estimation.spectrum import block_means
from bdfreq._metrics import Floats
from bdfreq._modes.grouping import Decomposition, Mode
from bdfreq._modes.poles import waves
from bdfreq._reading import Stretch
from bdfreq.diagrams._recording import build_modes

_MOST_SAMPLES = 2**18  # in the block's window
_MOST_MODES = 20
_LEAST_THINNED = 64  # samples a cycle, which leaves room for the partials
_MOST_READ = 2**23

FEWEST_SAMPLES = 16


@dataclass(frozen=True)
class Fitted:
    modes: list[dict[str, Any]]  # as `Estimate.modes`
    strengths: list[float]  # each one's rms over the strongest's
    fit: Fit
    misfit: float  # the residual's rms over that of all modes


def fit_modes(
    stretch: Stretch, rate: float, around: int, tone: float | None, count: int | None
) -> Fitted | None:
    """The modes of the stretch, or of the part near sample `around` if it is too long.

    `tone` is a rough frequency in Hz, if one is known. None if no mode stands out.
    """
    total = len(stretch.samples)
    wanted = math.ceil(min(total, _MOST_READ) / _MOST_SAMPLES)
    if tone is None:  # thinning could hide a quick mode, so it comes second
        found = _fit_part(stretch, rate, around, 1, count)
        return found or (_fit_part(stretch, rate, around, wanted, count) if wanted > 1 else None)
    thinning = max(1, min(wanted, int(rate / tone / _LEAST_THINNED)))
    return _fit_part(stretch, rate, around, thinning, count)


def _fit_part(
    stretch: Stretch, rate: float, around: int, thinning: int, count: int | None
) -> Fitted | None:
    total = len(stretch.samples)
    length = min(total, _MOST_SAMPLES * thinning)
    at = min(max(around - length // 16, 0), total - length)
    samples = np.asarray(stretch.samples[at : at + length], dtype=float)
    rough = block_means(samples, thinning)
    unit = float(abs(rough).max()) or 1.0
    rough = rough / unit

    def run(first: int, last: int) -> tuple[Decomposition, int, int]:
        size = last - first
        while size > 4096 and fft.next_fast_len(size) != size:
            size -= 1
        part = samples[first * thinning : (first + size) * thinning]
        experiment = build_modes(part, rate, thinning, count or _MOST_MODES, count or 0)
        experiment.run()
        return experiment.diagram["modes"]._latest[0], first, size

    room = FEWEST_SAMPLES + 4 * (count or 0)
    first, last = _ringing(rough)
    found, first, size = run(*((first, last) if last - first >= room else (0, len(rough))))
    if first and _reaches_back(found, rough[:first] * unit):
        found, first, size = run(0, first + size)
    head, tail = _well_fitted(rough[first : first + size], found.residual * (found.unit / unit))
    if room <= tail - head and tail - head < size:
        found, first, size = run(first + head, first + tail)
    if not found.modes:
        return None
    start = stretch.start + (at + first * thinning) / rate
    return _in_units(found, start, rate, thinning)


def _reaches_back(found: Decomposition, before: Floats) -> bool:
    """Whether the fit also explains the samples before it, as it does the rise of a beat."""
    parts = [found.drift, *(mode.parts for mode in found.modes)]
    poles, phasors = (np.concatenate(each) for each in zip(*parts, strict=True))
    with np.errstate(all="ignore"):  # a quick decay overflows, and then explains nothing
        curve = waves(-poles, phasors, len(before) + 1)[:0:-1]
        misfit = np.mean(((before - found.offset) / found.unit - curve) ** 2)
    return bool(misfit < min(4 * np.var(found.residual) + 1e-12, np.var(before / found.unit) / 4))


def _in_units(found: Decomposition, start: float, rate: float, thinning: int) -> Fitted:
    step = thinning / rate

    def undone(poles: Any, phasors: Any) -> tuple[Any, Any]:
        """In 1/s and the signal's unit, as they were before the DOWNSAMPLER's four averages."""
        ages = np.arange(thinning) / thinning
        gain = np.exp(-np.multiply.outer(poles, ages)).mean(axis=-1) ** 4 * np.exp(poles * ages[-1])
        return poles / step, phasors * found.unit / gain

    modes = [_described(mode, *undone(mode.pole, mode.phasor)) for mode in found.modes]
    energies = np.array([mode.energy for mode in found.modes]) + 1e-300
    rms = float(np.std(found.residual))
    fit = Fit(
        start=start,
        stop=start + (len(found.residual) - 1) * step,
        residual_rms=rms * found.unit,
        _offset=found.offset,
        _drift=undone(*found.drift),
        _modes=tuple(undone(*mode.parts) for mode in found.modes),
    )
    misfit = rms / math.sqrt(energies.sum() / len(found.residual))
    return Fitted(modes, np.sqrt(energies / energies[0]).tolist(), fit, misfit)


def _described(mode: Mode, pole: complex, phasor: complex) -> dict[str, Any]:
    size, ratio = abs(mode.pole), float(mode.damping_ratio)
    slope = np.array([-(mode.pole.imag**2), mode.pole.real * mode.pole.imag]) / size**3
    ratio_sd = math.sqrt(abs(slope @ mode.pole_covariance @ slope))
    hertz = float(pole.imag) / (2 * math.pi)
    decays = ratio > max(3 * ratio_sd, 1e-9)
    errors = {
        "frequency_sd_hz": hertz * math.sqrt(abs(mode.pole_covariance[1, 1])) / mode.pole.imag,
        "damping_ratio_sd": ratio_sd,
        "amplitude_sd": mode.amplitude_sd * abs(phasor) / (abs(mode.phasor) or 1),
    }
    return {
        "frequency_hz": hertz,
        "damping_ratio": ratio,
        "amplitude": float(abs(phasor)),
        "phase_rad": float(np.angle(1j * phasor)),  # of a sine, as in the track
        "natural_frequency_hz": float(abs(pole)) / (2 * math.pi),
        "q": 1 / (2 * ratio) if decays else None,
        "decay_time_s": -1 / float(pole.real) if decays else None,
    } | {name: None if mode.wanders else float(sd) for name, sd in errors.items()}


def _ringing(y: Floats) -> tuple[int, int]:
    """Start and stop of the part that rings: not the quiet before a knock, nor the rest after."""
    first = _onset(y)
    first += _release(y[first:])
    return first, first + _end(y[first:])


def _well_fitted(y: Floats, residual: Floats) -> tuple[int, int]:
    """Start and stop of `y` without an end that the fit misses by far, such as the knock itself."""
    return _count_misfit_samples(y, residual), len(y) - _count_misfit_samples(
        y[::-1], residual[::-1]
    )


def _spread(y: Floats) -> float:
    return float(np.median(abs(y - np.median(y))))


def _onset(y: Floats) -> int:
    """Where a sudden start reaches its top; 0 if there is none."""
    away = abs(y - np.median(y[:5]))
    rise, top = (int(np.argmax(away >= share * away.max())) for share in (0.25, 0.8))
    if rise < 5 or len(y) - top < max(FEWEST_SAMPLES, 2 * (top - rise)):
        return 0
    before, after = y[: rise * 4 // 5], y[top : top + max(min(rise, len(y) // 20), 32)]
    # A slow wave that starts on its crest is quiet too, but it never turns back so soon.
    turns = np.count_nonzero(np.diff(y[top : top + 8 * rise] > np.mean(after)))
    return top if _spread(after) > 8 * _spread(before) and turns > 3 else 0


def _release(y: Floats) -> int:
    """Where a hold ends: a level stretch to one side, far longer than the swings after it."""
    away = y - np.median(y[-max(len(y) // 4, 1) :])
    edges = np.r_[0, np.flatnonzero(np.diff(away > 0)) + 1, len(y)]
    starts, lengths = edges[:-1], np.diff(edges)
    longest = int(np.argmax(lengths * (starts < len(y) / 2)))
    first, last = edges[longest : longest + 2]
    if min(2 * (last - first), len(y) - last) < FEWEST_SAMPLES:
        return 0
    held, half = away[first:last], (last - first) / 2
    is_level = _spread(held) < 0.2 * abs(np.median(held))
    # Coloured noise after a decay may stay to one side too, but by far less than the decay.
    is_level &= abs(np.median(held)) > 0.25 * abs(away[:last]).max()
    swings = lengths[(starts >= last) & (starts < last + half)].max() < half
    # A tone on an offset, which is then switched off, is no hold.
    swings &= np.ptp(y[last + 1 :]) > 2 * _spread(held)
    # Letting go takes time, so the first half swing is not yet free.
    return int(edges[longest + 2]) if is_level and swings else 0


def _end(y: Floats) -> int:
    """The sample after the last that tells of the modes."""
    tail = y[-max(len(y) // 8, 8) :]
    noise = float(np.std(tail))
    loud = np.flatnonzero(abs(y - np.median(tail)) > 5 * noise + 1e-12 * np.ptp(y))
    last = int(loud[-1]) + 1 if len(loud) else 0
    if not FEWEST_SAMPLES <= last < 0.8 * len(y) or _spread(y[:last]) <= 1.5 * noise:
        return len(y)
    # A decay still tells something after it has sunk into the noise.
    is_sudden = _spread(y[last * 4 // 5 : last]) >= 6 * noise
    return last if is_sudden else min(len(y), 6 * last)


def _count_misfit_samples(y: Floats, residual: Floats) -> int:
    """How many of the first samples have a far larger residual than the rest."""
    size = len(y)
    sums, counts = np.cumsum(residual**2) + 1e-300, np.arange(1, size // 3)
    if size < 3 * FEWEST_SAMPLES:
        return 0
    head = sums[counts - 1] / counts
    rest = (sums[-1] - sums[counts - 1]) / (size - counts) + 1e-300
    best = int(np.argmin(counts * np.log(head) + (size - counts) * np.log(rest)))
    count = best + 1
    is_far = head[best] > 10 * rest[best] and count * head[best] > 50 * rest[best]
    return count if is_far and head[best] > 0.01 * np.var(y[: max(count, size // 16)]) else 0
