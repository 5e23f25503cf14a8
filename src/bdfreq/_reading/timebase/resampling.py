"""Samples at any times put on an even grid, with short holes filled and long gaps left open."""

from itertools import pairwise

import numpy as np

from bdfreq._reading import limits
from bdfreq._reading.recording import (
    Floats,
    Indices,
    Mask,
    RecordingError,
    Stretch,
    counted,
    too_few_samples,
)
from bdfreq._units import duration

_LONGEST_HOLE = 0.15  # cycles: one missing sample in eight, and no more
_SPLINED_HOLE = 3.5  # missing samples; across more, a spline would magnify the noise
_MANY = 8  # long steps or gaps; fewer may be accidents
_CHUNK = 8192  # samples in one spline
_OVERLAP = 24  # samples; a spline's ends have no say this far in


def to_grid(
    times: Floats, values: Floats, step: float | None, warnings: list[str]
) -> tuple[list[Stretch], float]:
    """The stretches of a signal at ``times`` in s, and their rate in Hz.

    ``step`` is that of the even clock which the times lie on, in s, if they do.
    """
    kept = np.isfinite(values) & np.r_[True, times[1:] > times[:-1]]
    if not kept.all():
        times, values = times[kept], values[kept]
    if len(times) < 2:
        raise too_few_samples()
    steps = np.diff(times)
    usual, on_a_clock = _usual_steps(steps, step), step is not None
    if step is None or np.quantile(usual, 0.05) > 1.5 * step:
        step = _grid_step(steps, usual)
    holes = steps > 1.5 * np.maximum(usual, step)
    if not on_a_clock and _is_solver_output(times, values, holes, usual):
        usual = np.maximum(usual, np.sort(steps)[-_MANY])
        holes = steps > 1.5 * np.maximum(usual, step)
    coarse = steps > 1.5 * step
    gaps = np.zeros(len(steps), bool)
    if coarse.any():
        strongest, shortest = _periods(steps, usual, values, step)
        longest = max(_LONGEST_HOLE * shortest, 1.2 * step if strongest > 5.5 * step else 0)
        gaps = (holes & (steps - usual > longest)) | (coarse & (steps > 0.4 * strongest))
    edges = np.r_[0, np.flatnonzero(gaps) + 1, len(times)]
    _check_not_sparse(np.diff(edges))
    if filled := int((holes & ~gaps).sum()):
        warnings.append(
            f"interpolated across {counted(filled, 'short hole')}, "
            f"the longest {duration(steps[holes & ~gaps].max())} between samples"
        )
    if (~holes & ~gaps & (abs(steps - step) > 0.25 * step)).any():
        warnings.append(f"the times are uneven, so the signal was resampled at {1 / step:.6g} Hz")
    wide = holes & ~gaps & (steps > (1 + _SPLINED_HOLE) * np.maximum(usual, step))
    limits.check(steps[~gaps].sum() / step, limits.SAMPLES_IN_MEMORY, "samples")
    limits.check((np.diff(edges) > 1).sum(), limits.STRETCHES, "stretches between gaps")
    stretches = [
        Stretch(float(times[a]), _resample(times[a:b], values[a:b], wide[a : b - 1], step))
        for a, b in pairwise(edges)
        if b - a > 1
    ]
    if alone := int((np.diff(edges) == 1).sum()):
        warnings.append(f"left out {counted(alone, 'sample')} too far from any other")
    return stretches, 1 / step


def _usual_steps(steps: Floats, step: float | None) -> Floats:
    """The step that prevails about each row, which tells a slower rate from a hole."""
    if step is not None and (steps > 1.5 * step).sum() < 5:
        return np.broadcast_to(step, len(steps))
    from scipy.ndimage import median_filter

    return median_filter(steps, size=min(15, len(steps)), mode="mirror")


def _is_solver_output(times: Floats, values: Floats, long: Mask, usual: Floats) -> bool:
    """Whether the ``long`` steps are a solver's own choice, and no loss of samples.

    A solver's steps have any length, and its signal has no noise.
    """
    rows = np.flatnonzero(long[2:-1]) + 2
    if not len(rows) or len(long) < 4 * _MANY:
        return False
    steps = np.diff(times)
    rows = rows[:: 1 + len(rows) // 4000]
    before, own, after = (steps[rows + shift] / usual[rows] for shift in (-1, 0, 1))
    # Lost rows leave a whole number of usual steps, between two usual ones.
    unlike_loss = (abs(own - np.rint(own)) > 0.2) | (abs(before - 1) + abs(after - 1) > 0.5)
    # Each long step's first sample, less a cubic through the two on either side of it.
    near: Indices = np.add.outer(rows, [-2, -1, 1, 2])
    at = times[near] - times[rows, None]
    ratios = at[:, None, :] / (at[:, None, :] - at[:, :, None])
    weights = np.where(np.eye(4, dtype=bool), 1, ratios).prod(axis=2)
    misses = ((weights * values[near]).sum(axis=1) - values[rows]) / np.linalg.norm(weights, axis=1)
    return bool(unlike_loss.mean() > 0.5 and np.median(abs(misses)) < 0.01 * values.std())


def _check_not_sparse(lengths: Indices) -> None:
    """Refuse a signal whose many gaps leave only scraps, of ``lengths`` samples."""
    in_scraps = lengths[lengths < 16].sum()
    if len(lengths) > _MANY and in_scraps > lengths.sum() / 2 and lengths.max() < 64:
        raise RecordingError(
            f"the times are too uneven: {counted(len(lengths) - 1, 'long gap')} leave at most "
            f"{counted(int(lengths.max()), 'sample')} in a row; use the Lomb-Scargle periodogram, "
            "as in scipy.signal.lombscargle"
        )


def _grid_step(steps: Floats, usual: Floats) -> float:
    """The mean step, or the finest that lasts if the rate changes; at most 8 times the rows."""
    ordinary = steps <= 1.75 * usual
    fine, middle, coarse = np.quantile(usual, [0.05, 0.5, 0.95])
    mean = steps[ordinary].mean()
    return float(mean if coarse < 1.5 * fine and middle < 1.3 * fine else max(fine, mean / 8))


def _periods(steps: Floats, usual: Floats, values: Floats, step: float) -> tuple[float, float]:
    """The period in s of the strongest oscillation, and of the fastest that is a tenth as strong.

    Gaps are closed up first, which can only make the periods seem shorter.
    """
    steps, usual = steps[: 2**20], usual[: 2**20]
    common = max(step, steps[steps <= np.quantile(steps, 0.9)].mean())
    closed = np.r_[0, np.cumsum(np.minimum(steps, 16 * np.maximum(usual, common)))]
    grid = step * np.arange(min(int(closed[-1] / step) + 1, 2**20))
    signal = np.interp(grid, closed, values[: len(closed)])
    if np.ptp(signal) == 0 or len(signal) < 8:
        return 8 * step, 8 * step
    signal -= np.asarray(np.polynomial.Polynomial.fit(grid, signal, 1)(grid), dtype=float)
    size = 2 ** (len(signal).bit_length() + 1)
    spectrum = abs(np.fft.rfft(signal * np.hanning(len(signal)), size))
    spectrum[: size // len(signal) + 1] = 0
    inner = spectrum[1:-1]
    peaks = 1 + np.flatnonzero((inner >= spectrum[:-2]) & (inner > spectrum[2:]))
    peaks = peaks[spectrum[peaks] > max(0.1 * spectrum.max(), 5 * np.median(spectrum))]
    if not len(peaks):
        return 8 * step, 8 * step  # noise: fill single samples only
    return size * step / peaks[spectrum[peaks].argmax()], size * step / peaks[-1]


def _resample(times: Floats, values: Floats, wide: Mask, step: float) -> Floats:
    """One stretch on its grid. A sample that already lies on the grid is kept as it is."""
    places = (times - times[0]) / step
    if wide.any():
        places, values = _bridge(places, values, np.flatnonzero(wide))
    nearest = np.rint(places)
    on_grid = abs(places - nearest) < 1e-4
    samples = np.full(int(places[-1] + 1e-4) + 1, np.nan)
    samples[nearest[on_grid].astype(np.intp)] = values[on_grid]
    wanted = np.flatnonzero(np.isnan(samples))
    if len(wanted):
        samples[wanted] = _spline(places, values, wanted)
    return samples


def _bridge(places: Floats, values: Floats, holes: Indices) -> tuple[Floats, Floats]:
    """Fill each hole from a polynomial fitted to twice its length of samples on either side."""
    rows, new_places, new_values = [], [], []
    for hole in holes:
        left, right = places[hole : hole + 2]
        reach = 2 * (right - left)
        first, last = np.searchsorted(places, [left - reach, right + reach])
        near = slice(max(0, min(first, hole - 4)), min(len(places), max(last, hole + 6)))
        support = min(hole + 1 - near.start, near.stop - hole - 1)
        degree = 5 if support >= 4 else min(2, near.stop - near.start - 1)
        curve = np.polynomial.Chebyshev.fit(places[near], values[near], degree)
        inside = np.arange(np.ceil(left + 0.5), right - 0.5)
        rows.append(np.full(len(inside), hole + 1))
        new_places.append(inside)
        new_values.append(curve(inside))
    at = np.concatenate(rows)
    return (
        np.insert(places, at, np.concatenate(new_places)),
        np.insert(values, at, np.concatenate(new_values)),
    )


def _spline(places: Floats, values: Floats, wanted: Indices) -> Floats:
    """Quintic interpolation; straight lines would lose 5 % of a sine at 8 samples a cycle."""
    from scipy.interpolate import make_interp_spline

    if np.diff(places).min() < 0.25:  # a curve through crowded, noisy samples swings wildly
        kept = np.diff(np.floor(2 * places), prepend=-1) > 0
        kept[kept] = np.diff(places[kept], prepend=-1) >= 0.25
        places, values = places[kept], values[kept]
    result = np.empty(len(wanted))
    size = _CHUNK if len(wanted) > len(places) / 500 else _OVERLAP  # for a few holes, small ones
    bounds = np.r_[np.searchsorted(wanted, places[::size]), len(wanted)]
    for chunk, (first, last) in enumerate(pairwise(bounds)):
        if first < last:
            near = slice(max(0, chunk * size - _OVERLAP), (chunk + 1) * size + _OVERLAP)
            spacing = np.diff(places[near])
            abrupt = (abs(np.diff(np.log(spacing))) > np.log(5)).any()
            degree = min(3 if abrupt else 5, len(spacing))
            curve = make_interp_spline(places[near], values[near], k=degree)
            result[first:last] = curve(wanted[first:last])
            if abrupt:
                band = _plausible_band(places[near], values[near], wanted[first:last])
                result[first:last] = result[first:last].clip(*band)
    return result


def _plausible_band(places: Floats, values: Floats, wanted: Indices) -> tuple[Floats, Floats]:
    """How far a signal can bulge from a straight line. A spline rings beyond that at an edge."""
    steps, rises = np.diff(places), abs(np.diff(values))
    slopes = np.pad(rises / steps, 1, mode="reflect")
    bulges = (rises + steps * np.minimum(slopes[:-2], slopes[2:])) / 2
    bulge = bulges[np.searchsorted(places[1:-1], wanted)]
    line = np.interp(wanted, places, values)
    return line - bulge, line + bulge
