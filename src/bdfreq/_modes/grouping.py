"""From poles to modes. Several close poles may be one mode whose frequency or decay changes."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft
from scipy.optimize import least_squares

from bdfreq._modes.noise import covariance, level_near, widened
from bdfreq._modes.poles import Complexes, Floats, Poles, in_bins
from bdfreq._modes.search import FAINTEST, search

# Slower or more damped than this, a pole is part of the baseline: a trend, a step or a knock.
_FEWEST_CYCLES = 0.7
_MOST_DAMPING = 0.5
_SPARE_POLES = 3
_DEGREES = (1, 2, 3, 4, 6, 9, 14)  # of the curves that a changing mode may follow
_CLEAR_CHANGE = 12  # chi squared for each further degree
_FAINT = 0.02  # of a stronger mode's energy
_SLIGHT_BEND = 0.1  # rad rms: a decay whose phase is this straight has one frequency


@dataclass(frozen=True)
class Mode:
    """Re(phasor exp(pole t)), or on average so.

    :ivar energy: its sum of squares over the window
    :ivar pole_covariance: of the pole's real and imaginary parts
    :ivar wanders: whether its frequency changes by more than the noise explains
    :ivar parts: the poles and the phasors whose sum follows it
    """

    pole: complex
    phasor: complex
    energy: float
    pole_covariance: Floats
    amplitude_sd: float
    wanders: bool
    parts: tuple[Complexes, Complexes]

    @property
    def damping_ratio(self) -> float:
        return -self.pole.real / abs(self.pole)


@dataclass(frozen=True)
class Decomposition:
    """y = offset + unit (drift + modes + residual). The modes come strongest first."""

    offset: float
    unit: float
    drift: tuple[Complexes, Complexes]
    modes: list[Mode]
    residual: Floats


def decompose(y: Floats, least: int, most: int) -> Decomposition:
    """Between `least` and `most` modes, unless y holds too few that oscillate."""
    centre = float(y.max() / 2 + y.min() / 2)
    unit = float(y.max() / 2 - y.min() / 2)
    if unit <= 2e-16 * abs(centre):
        return Decomposition(centre, 1.0, (np.empty(0, complex),) * 2, [], np.zeros(len(y)))
    y = (y - centre) / unit
    fit = search(y, least, most if least == most else most + _SPARE_POLES)
    for _ in range(_SPARE_POLES):  # a trend takes poles too
        if missing := max(least - len(_oscillating(fit)), 0):
            fit = search(y, *[len(fit.poles) + missing] * 2)
    left = _oscillating(fit)
    drift = np.delete(fit.poles, left), np.delete(fit.phasors, left)
    errors = covariance(fit)
    modes: list[Mode] = []
    while left:
        groups = _groups(fit, left)
        joined = (
            _joined(fit, it) for it in groups if len(modes) + len(left) - len(it) >= least - 1
        )
        mode = next(filter(None, joined), None) or _plain(fit, left[0], errors)
        modes.append(mode)
        left = [index for index in left if fit.poles[index] not in mode.parts[0]]
    modes.sort(key=lambda mode: -mode.energy)
    for index in reversed(range(len(modes))):
        if len(modes) <= max(least, 1):
            break
        mode, others = modes[index], modes[:index] + modes[index + 1 :]
        hosts = [at for at in range(index) if _only_reshapes(mode, modes[at], len(y))]
        if hosts:
            host = others[hosts[0]]
            others[hosts[0]] = replace(host, parts=_together(host.parts, mode.parts))
            modes = others
        elif _is_baseline(mode, others[0], len(y)):
            modes, drift = others, _together(drift, mode.parts)
    return Decomposition(centre + unit * fit.offset, unit, drift, modes[:most], fit.residual)


def _together(
    first: tuple[Complexes, Complexes], second: tuple[Complexes, Complexes]
) -> tuple[Complexes, Complexes]:
    return np.r_[first[0], second[0]], np.r_[first[1], second[1]]


def _only_reshapes(mode: Mode, host: Mode, size: int) -> bool:
    """Whether `mode` has no peak of its own in the spectrum, and only reshapes that of `host`."""
    reach = 4 * 2 * math.pi / size + 3 * (abs(host.pole.real) + abs(mode.pole.real))
    if mode.energy > _FAINT * host.energy or abs(mode.pole.imag - host.pole.imag) > reach:
        return False

    def height(of: Mode) -> float:
        """Of its spectrum at `mode`, without the nulls between the side lobes."""
        slope = of.pole - 1j * mode.pole.imag
        return abs(of.phasor) * (1 + math.exp(slope.real * size)) / max(abs(slope), 2 / size)

    return height(mode) < height(host)


def _is_baseline(mode: Mode, main: Mode, size: int) -> bool:
    """Whether, beside `main`, it is only a drift, a knock or a flaw in the last samples."""
    cycles = in_bins(mode.pole, size)[0]
    is_slow = mode.pole.imag < main.pole.imag / 20
    if mode.energy < _FAINT * main.energy:
        return (is_slow and cycles < 8) or mode.damping_ratio > 0.35 or mode.pole.real * size > 10
    return is_slow and cycles < 1.5 and main.energy > _FAINT * mode.energy


def _oscillating(fit: Poles) -> list[int]:
    """The poles that are no part of the baseline, strongest first."""
    size, poles = len(fit.y), fit.poles
    edge = 2 * math.pi * _FEWEST_CYCLES / size
    is_wave = (abs(poles.real) < _MOST_DAMPING * abs(poles)) & (poles.imag > edge)
    is_wave &= poles.imag < math.pi - edge / 2
    return sorted(np.flatnonzero(is_wave).tolist(), key=lambda index: -_energy(fit, index))


def _energy(fit: Poles, index: int) -> float:
    rate = 2 * fit.poles[index].real or 1e-300
    return abs(fit.phasors[index]) ** 2 / 2 * math.expm1(rate * len(fit.y)) / math.expm1(rate)


def _plain(fit: Poles, index: int, errors: Floats) -> Mode:
    own = index + len(fit.poles) * np.arange(4)
    errors, phasor = errors[np.ix_(own, own)], fit.phasors[index]
    along = np.array([phasor.real, phasor.imag]) / (abs(phasor) or 1)
    amplitude_sd = math.sqrt(abs(along @ errors[:2, :2] @ along))
    parts = fit.poles[[index]], fit.phasors[[index]]
    energy = _energy(fit, index)
    return Mode(fit.poles[index], phasor, energy, errors[2:, 2:], amplitude_sd, False, parts)


def _groups(fit: Poles, left: list[int]) -> list[list[int]]:
    """The sets of poles that may be one mode with the first of `left`, widest first."""
    poles, first = fit.poles, fit.poles[left[0]]
    touching = [left[0]]
    for member in touching:  # grows
        reach = 4 * 2 * math.pi / len(fit.y) + abs(poles[member].real) + abs(poles.real)
        is_near = abs(poles.imag - poles[member].imag) < reach
        is_near &= abs(poles.imag / first.imag - 1) < 0.35
        touching += [index for index in left if is_near[index] and index not in touching]
    around = [index for index in left if abs(poles[index].imag / first.imag - 1) < 0.25]
    groups = [around] if len(around) > len(touching) else []
    return [*groups, touching, *([touching[:1]] if len(touching) > 1 else [])]


def _joined(fit: Poles, group: list[int]) -> Mode | None:
    """These poles as one changing mode, or None if they are better left as they are."""
    size, poles, phasors = len(fit.y), fit.poles[group], fit.phasors[group]
    carrier, time, smooth, rest = _baseband(fit, poles, phasors)
    signal, share = smooth + rest, size / len(time) / 2
    if len(group) < 3:  # to first order, which strong noise cannot throw off by a turn
        logarithm, weight = _logarithm(smooth) + rest / smooth, abs(smooth) ** 2 * share
    else:
        logarithm, weight = _logarithm(signal), np.minimum(abs(smooth), abs(signal)) ** 2 * share
    level, freedom = level_near(fit, poles[0])
    level = max(level, FAINTEST * weight.sum())

    line = np.column_stack([np.ones(len(time)), time / size])
    slope = _regression(line, logarithm, weight)[1]
    # A decaying mode changes while it is large, so the curves run on its amplitude.
    progress = np.expm1(np.clip(slope.real, -30, 30) * time / size + 1e-9 * time / size)
    bends = legvander(2 * progress / progress[-1] - 1, _DEGREES[-1])
    bases = [np.hstack([line, bends[:, 2 : degree + 1]]) for degree in _DEGREES]
    curves = np.array([basis @ _regression(basis, logarithm, weight) for basis in bases])
    prices = level * widened(_CLEAR_CHANGE, freedom) * np.array(_DEGREES)
    of_size, of_phase = (part(curves - logarithm) ** 2 @ weight for part in (np.real, np.imag))
    for_size, for_phase = np.argmin(of_size + prices), np.argmin(of_phase + prices)

    if len(group) == 1:
        is_one = bool(for_size or for_phase)
    else:
        curve = np.exp(np.minimum(curves[for_size].real, 50) + 1j * curves[for_phase].imag)
        loss = share * np.sum(abs(signal - curve) ** 2 - abs(rest) ** 2)
        saved = 4 * len(group) - 2 - _DEGREES[for_size] - _DEGREES[for_phase]
        # Tones that beat move the amplitude as much as the phase.
        is_steady = len(group) > 2 and of_phase[0] > 10 * of_size[1]
        gaps = np.diff(np.sort(poles.imag)) * size / (2 * math.pi)
        is_crowd = np.count_nonzero(gaps < 4) > 2 and np.ptp(poles.imag) < 0.2 * carrier
        # Peaks with a valley between them are one mode only if its amplitude shows no beat.
        is_split = gaps.max() > max(24, 0.03 * in_bins(poles[0], size)[0])
        is_split &= of_size[1] > 0.01 * weight.sum()
        is_one = bool(loss < _CLEAR_CHANGE / 2 * level * saved)
        is_one |= bool((is_steady or is_crowd) and not is_split)
        # A faint pole whose peak is wider than its distance only reshapes the main one.
        is_faint = all(_energy(fit, it) < _FAINT * _energy(fit, group[0]) for it in group[1:])
        is_one |= is_faint and all(abs(poles.imag - poles[0].imag)[1:] < abs(poles.real[1:]))
    if not is_one:
        return None
    # What a straight line leaves out counts as noise, spread over the curve's few degrees.
    spread = np.linalg.pinv(line.T @ (line * weight[:, None]))
    noises = np.maximum(
        level,
        [of_size[0] / _DEGREES[for_size], of_phase[0] * bool(for_phase) / _DEGREES[for_phase]],
    )
    # Where a lasting tone wanders, the nearest exponential would be a false decay.
    decays = slope.real < -0.5
    bends_away = bool(for_phase or (len(group) > 2 and of_phase[0] > 10 * of_size[1]))
    is_plain_decay = decays and of_phase[0] < _SLIGHT_BEND**2 * weight.sum()
    if len(group) > 1 and decays:
        slope = _best_slope(time / size, signal, [slope, *(poles - 1j * carrier) * size])
    wave = np.exp(slope * time / size)
    phasor = np.vdot(wave, signal) / np.vdot(wave, wave)
    if len(group) > 1 and not decays:
        phasor = np.exp(_regression(line, logarithm, weight)[0].real + 1j * np.angle(signal[0]))
    return Mode(
        pole=slope / size + 1j * carrier,
        phasor=phasor,
        energy=float(share * np.sum(abs(smooth) ** 2)),
        pole_covariance=np.diag(noises * spread[1, 1] / size**2),
        amplitude_sd=abs(phasor) * math.sqrt(noises[0] * spread[0, 0]),
        wanders=bends_away and not is_plain_decay,
        parts=(poles, phasors),
    )


def _best_slope(time: Floats, signal: Complexes, guesses: list[complex]) -> complex:
    """The s for which a multiple of exp(s time) is nearest to `signal`, by least squares."""

    def misfit(parts: Floats) -> Floats:
        wave = np.exp(complex(min(parts[0], 50), parts[1]) * time) + 1e-100
        return (signal - wave * np.vdot(wave, signal) / np.vdot(wave, wave)).view(float)

    starts = (np.array([guess.real, guess.imag]) for guess in guesses)
    start = min(starts, key=lambda parts: float(np.sum(misfit(parts) ** 2)))
    return complex(*least_squares(misfit, start, method="lm").x)


def _baseband(
    fit: Poles, poles: Complexes, phasors: Complexes
) -> tuple[float, Floats, Complexes, Complexes]:
    """A carrier, some times, and on them the slow phasors of these poles and of the residual."""
    size = len(fit.y)
    centre, width = in_bins(poles[0], size)
    span = np.ptp(poles.imag) * size / (2 * math.pi)
    middle, reach = round(centre), int(24 + 2 * span + 4 * width)
    reach = min(reach, max(middle // 2, int(2 * span + 4 * width) + 4))
    bins = np.arange(max(1, middle - reach), min(middle + reach + 1, (size + 1) // 2))
    count = fft.next_fast_len(max(4 * reach, 64))
    band = np.zeros(count, complex)
    band[bins - middle] = fit.residual_spectrum[bins] * np.exp(
        1j * math.pi * (bins - middle) / count
    )
    carrier, time = 2 * math.pi * middle / size, (np.arange(count) + 0.5) * size / count
    smooth = np.exp(np.outer(time, poles - 1j * carrier)) @ phasors
    return carrier, time, smooth + 1e-100, fft.ifft(band) * 2 * count / size


def _logarithm(z: Complexes) -> Complexes:
    return np.log(abs(z)) + 1j * np.unwrap(np.angle(z))


def _regression(basis: Floats, values: Complexes, weight: np.ndarray) -> Complexes:
    root = np.sqrt(weight)
    return np.linalg.pinv(basis * root[:, None], 1e-10) @ (values * root)
