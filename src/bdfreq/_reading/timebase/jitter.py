"""The true times behind stamps that are rounded, repeated or late."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bdfreq._output import option
from bdfreq._reading.recording import Floats, Indices, Mask, RecordingError

_ORDER = 6  # of the differences that measure roughness; high enough for 8 samples a cycle
_JUDGED = 4000  # stamps or windows looked at, where a sample of them will do


@dataclass
class Clock:
    """Times from the first row, in the unit of the stamps."""

    step: float | None  # of the even clock that they lie on, if they do
    times: Floats | None  # None if no row is missing from the even clock


def find_clock(stamps: Floats, values: Floats, warnings: list[str]) -> Clock:
    """The clock of ``stamps``, which never go back. The signal settles what they leave open."""
    if stamps[-1] == stamps[0]:
        raise RecordingError(
            f"every row has the same time; give the sample rate with {option('rate')}"
        )
    if step := _plain_step(stamps):
        return Clock(step, None)
    times = stamps - stamps[0]
    steps = np.diff(times)
    tied = steps == 0
    if _keeps_doubling(steps):
        return Clock(None, times)
    typical = float(np.median(steps[~tied]))
    rounding = _rounding(stamps, tied)
    coarser = np.maximum(rounding[1:], rounding[:-1])
    long = steps > 1.5 * typical
    if tied.any():
        long &= steps > 1.01 * coarser
    certain = long & (steps > typical + 1.01 * coarser)
    in_bursts = long.sum() > max(8, len(times) / 200) and steps[long].sum() > times[-1] / 2
    if in_bursts and _roughness_ratio(times, values, np.flatnonzero(long)) < 0.3:
        warnings.append("the rows arrived in bursts, and were taken as evenly sampled")
        return _from_arrivals(times)
    fit = _fit_even(times, rounding, certain)
    if (long != certain).any() and (with_holes := _fit_even(times, rounding, long)):
        if fit is None:
            return with_holes
        # Steps of 1, 1, 2, 1: a row is missing, or the clock is a little slower than 1.
        doubtful = np.flatnonzero(long != certain)
        ratio = _roughness_ratio(times, values, doubtful)
        return fit if ratio < 0.7 or (ratio < 1.4 and len(doubtful) > 2) else with_holes
    return fit or _uneven(times, values)


def _plain_step(stamps: Floats) -> float | None:
    """The step of an even clock whose stamps are exact or finely rounded, found in one pass."""
    step = (stamps[-1] - stamps[0]) / (len(stamps) - 1)
    if _stays_within(stamps, stamps[0], step, 1e-6 * step):
        return step
    rows = np.sort(np.random.default_rng(0).integers(len(stamps), size=_JUDGED))
    some = stamps[np.r_[0, rows, -1]]
    rounding = _rounding(some, np.zeros(1, bool)).max()
    if len(stamps) < 10 * _JUDGED or rounding > step / 2:
        return None
    step, first = np.polyfit(rows, stamps[rows] - stamps[0], 1)
    even = _stays_within(stamps, stamps[0] + first, step, 0.6 * rounding + 2e-3 * step)
    return step if even else None


def _keeps_doubling(steps: Floats) -> bool:
    """Whether steps often run 1, 2, 4, 8, 16, as a circuit simulator's do after each edge."""
    doubled = abs(steps[1:] - 2 * steps[:-1]) < 0.1 * steps[:-1]
    return len(doubled) > 4 and sliding_window_view(doubled, 4).all(axis=1).mean() > 0.02


def _stays_within(times: Floats, first: float, step: float, tolerance: float) -> bool:
    for at in range(0, len(times), 2**16):
        block = times[at : at + 2**16] - first
        if abs(block - step * np.arange(at, at + len(block))).max() > tolerance:
            return False
    return True


def _rounding(stamps: Floats, tied: Mask) -> Floats:
    """The last place of each stamp, be it written to fixed decimals or to fixed digits."""
    size = abs(stamps)
    some = size[np.random.default_rng(0).integers(len(size), size=_JUDGED)]
    some = some[some > 0] if some.any() else np.array([size.max()])
    noise = 4 * np.spacing(size.max())

    def last_place(numbers: Floats, largest: int) -> float:
        for power in range(largest, largest - 13, -1):
            scaled = numbers / 10.0**power
            if (abs(scaled - np.rint(scaled)) <= 4e-15 * scaled).all():
                return 10.0**power
        return 0.0

    def decade(numbers: Floats) -> Floats:
        return 10 ** np.floor(np.log10(np.maximum(numbers, 1e-300)) + 1e-12)

    place = max(last_place(some, min(int(np.log10(some.max())) + 1, 308)), noise)
    if tied.any():  # a clock may tick in minutes, or 64 times a second
        steps = np.diff(stamps)[~tied]
        ticks = steps / steps.min()
        if abs(ticks - np.rint(ticks)).max() < 0.01 and np.median(ticks) < 1.5:
            place = max(place, steps.min())
    digit = last_place(some / decade(some), 0)
    rounding = np.full(len(size), place)
    if digit * decade(size.max(keepdims=True))[0] > 1.5 * place:
        rounding = np.maximum(rounding, digit * decade(size))
    if some.max() < 1e38 and (some.astype(np.float32) == some).all():
        rounding = np.maximum(rounding, 2 * np.spacing(size.astype(np.float32)))
    return rounding


def _fit_even(times: Floats, rounding: Floats, jumps: Mask) -> Clock | None:
    """One even clock that rounds to the stamps and is interrupted only at ``jumps``, if any does.

    The line goes through the instants at which the stamp changes. A line through the stamps
    themselves would be tilted by the part-filled first and last ticks.
    """
    piece = np.r_[0, np.cumsum(jumps)]
    pieces = piece[-1] + 1
    changes = np.flatnonzero((times[1:] > times[:-1]) & ~jumps)
    if len(changes) <= max(1, int(np.count_nonzero(np.bincount(piece[changes])))):
        return None
    own, rows = piece[changes], changes + 0.5
    middles = (times[changes] + times[changes + 1]) / 2
    counts = np.maximum(np.bincount(own, minlength=pieces), 1)
    rows -= (np.bincount(own, rows, pieces) / counts)[own]
    middles -= (np.bincount(own, middles, pieces) / counts)[own]
    step = float((rows * middles).sum() / (rows * rows).sum())
    repeats = (times[1:] == times[:-1]).any()
    if repeats and (abs(middles - step * rows) > 0.9 * step + 0.02 * rounding[changes]).any():
        return None
    del own, rows, middles, changes
    late = times - step * np.arange(len(times))
    starts = np.r_[0, np.flatnonzero(jumps) + 1]
    slack = 0.6 * rounding + (step if repeats else 2e-3 * step)
    lowest = np.maximum.reduceat(late - slack, starts)
    highest = np.minimum.reduceat(late + slack, starts)
    if (lowest > highest).any():
        return None
    if pieces == 1:
        return Clock(step, None)
    missing = np.diff(lowest + highest) / (2 * step)
    leeway = (highest - lowest) / (2 * step)
    on_beat = abs(missing - np.rint(missing)) <= leeway[1:] + leeway[:-1]
    missing = np.maximum(np.where(on_beat, np.rint(missing), missing), 0)
    return Clock(step, step * (np.arange(len(times)) + np.r_[0, np.cumsum(missing)][piece]))


def _uneven(times: Floats, values: Floats) -> Clock:
    """Keep the stamps, unless they only tell when evenly sampled rows arrived."""
    steps = np.diff(times)
    tied = steps == 0
    if tied.mean() < 0.02:
        rows = np.arange(len(steps))
        if tied.any():
            times = _spread(times)
        if _roughness_ratio(times, values, rows) > 0.7:
            return Clock(None, times)
    return _from_arrivals(times)


def _from_arrivals(times: Floats) -> Clock:
    """The clock of rows that were stamped late. A pause must far outlast the usual wait."""
    steps = np.diff(times)
    waits = np.sort(steps)
    wait = max(np.quantile(waits[waits > 0], 0.9), waits[-min(len(waits), 8)])
    edges = np.r_[0, np.flatnonzero(steps > 2.5 * wait) + 1, len(times)]
    parts = [_smooth(times[a:b]) for a, b in pairwise(edges)]
    smooth = np.maximum.accumulate(np.concatenate(parts))
    smooth -= smooth[0]
    step = smooth[-1] / (len(smooth) - 1)
    return Clock(step, None) if _stays_within(smooth, 0, step, 1e-6 * step) else Clock(None, smooth)


def _spread(times: Floats) -> Floats:
    """Share out the time between one stamp and the next among the rows that repeat the first."""
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) > 0)
    return np.interp(np.arange(len(times)), firsts, times[firsts])


def _smooth(times: Floats) -> Floats:
    """A line through the times if they only scatter about it, else a curve that follows them."""
    rows = np.arange(len(times))
    firsts = np.flatnonzero(np.diff(times) > np.ptp(times) / len(times) / 2) + 1  # of the bursts
    if len(firsts) < 3:
        return times
    line = np.polynomial.Polynomial.fit(firsts, times[firsts], 1)
    late = times[firsts] - line(firsts)
    if late.std() <= 1.5 * np.diff(late).std():
        return line(rows)
    from scipy.ndimage import gaussian_filter1d

    return line(rows) + np.interp(rows, firsts, gaussian_filter1d(late, 4.0, mode="nearest"))


def _roughness_ratio(times: Floats, values: Floats, rows: Indices) -> float:
    """How rough the signal is about ``rows`` if taken as even, over how rough it is as stamped.

    Both are divided differences scaled to pass noise unchanged, so noise alone gives 1.
    """
    if len(times) <= _ORDER:
        return 1.0
    rows = rows[:: max(1, len(rows) // _JUDGED)]
    starts = np.clip(rows - _ORDER // 2, 0, len(times) - _ORDER - 1)
    at, signal = (sliding_window_view(each, _ORDER + 1)[starts] for each in (times, values))
    usable = np.isfinite(signal).all(axis=1) & (np.diff(at) > 0).all(axis=1)
    if not usable.any():
        return 1.0
    at, signal = at[usable], signal[usable] - signal[usable, :1]

    def roughness(places: Floats) -> float:
        places = (places - places[:, :1]) / (places[:, -1:] - places[:, :1])
        weights = 1 / (places[:, :, None] - places[:, None, :] + np.eye(_ORDER + 1)).prod(axis=2)
        errors = (weights * signal).sum(axis=1) / np.linalg.norm(weights, axis=1)
        return float(abs(errors).mean())

    stamped = roughness(at)
    return roughness(np.arange(_ORDER + 1, dtype=float)[None]) / stamped if stamped else 1.0
