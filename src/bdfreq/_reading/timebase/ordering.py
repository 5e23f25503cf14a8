"""Rows put in the order of their times."""

import numpy as np

from bdfreq._output import option
from bdfreq._reading.recording import Floats, RecordingError, counted


def in_order(times: Floats, values: Floats, warnings: list[str]) -> tuple[Floats, Floats]:
    """Drop the rows that have no time or repeat another, and make time run forwards."""
    timed = np.isfinite(times)
    if not timed.all():
        sampled = np.isfinite(values)
        lost = int((sampled & ~timed)[: len(timed) - timed[::-1].argmax()].sum())
        if (sampled & ~timed).sum() > sampled.sum() / 2:
            raise RecordingError(
                f"most rows have no readable time; give {option('rate')} to do without it"
            )
        if lost:
            warnings.append(f"left out {counted(lost, 'row')} with no readable time")
        times, values = times[timed], values[timed]
    if len(times) < 2 or (times[1:] > times[:-1]).all():
        return times, values
    if (times[1:] < times[:-1]).sum() > (times[1:] > times[:-1]).sum():
        times, values = times[::-1], values[::-1]
    if (times[1:] < times[:-1]).any():
        times, values = _without_strays(times, values, warnings)
    if (times[1:] < times[:-1]).any():
        times, values = _sorted_or_longest(times, values, warnings)
    tied, same = times[1:] == times[:-1], values[1:] == values[:-1]
    if tied.any() and same[tied].all() and same[~tied].sum() < 0.5 * (~tied).sum():
        warnings.append(f"left out {counted(int(tied.sum()), 'repeated row')}")
        return times[np.r_[True, ~tied]], values[np.r_[True, ~tied]]
    return times, values


def unwrapped(counts: Floats, widths: tuple[int, ...]) -> Floats:
    """Whole numbers from a counter of one of ``widths`` bits, carried on past each overflow."""
    falls = np.flatnonzero(counts[1:] < counts[:-1])
    if not 0 < len(falls) < len(counts) / 8 or np.nanmax(counts % 1) > 0:
        return counts
    step, fall = _typical_step(counts), counts[falls] - counts[falls + 1]
    for size in (2**width for width in widths):
        # Some falls may hide lost rows, but none is larger than the counter.
        if fall.max() < size and (size - fall < 2 * step).mean() >= 0.5 and size > 8 * step:
            return counts + size * np.searchsorted(falls, np.arange(len(counts)))
    return counts


def _typical_step(times: Floats) -> float:
    steps = np.diff(times)
    return float(np.median(steps[steps > 0]))


def _without_strays(times: Floats, values: Floats, warnings: list[str]) -> tuple[Floats, Floats]:
    """Drop single rows whose time is far from that of both neighbours, as a garbled line's is."""
    reach = 10 * _typical_step(times)
    far = abs(np.diff(times)) > reach
    across = times[2:] - times[:-2]
    inner = far[:-1] & far[1:] & (across >= 0) & (across < reach)
    stray = np.r_[far[0] & (times[0] > times[1]), inner, far[-1] & (times[-1] < times[-2])]
    if not stray.any() or stray.mean() > 0.1:
        return times, values
    warnings.append(f"left out {counted(int(stray.sum()), 'row')} with a time far out of place")
    return times[~stray], values[~stray]


def _sorted_or_longest(times: Floats, values: Floats, warnings: list[str]) -> tuple[Floats, Floats]:
    """Sort rows that are merely out of order. Passes over the same times cannot be merged."""
    steps = np.diff(times)
    backs = np.flatnonzero(steps < 0)
    order = np.argsort(times, kind="stable")
    merged, merged_values = times[order], values[order]
    fresh = np.r_[True, (np.diff(merged) > 0) | (np.diff(merged_values) != 0)]
    merged, merged_values = merged[fresh], merged_values[fresh]
    step = _typical_step(merged if len(backs) > len(times) / 4 else times)
    crowded = (np.diff(merged) < step / 2).sum() - ((steps >= 0) & (steps < step / 2)).sum()
    if crowded <= min(2 * len(backs), len(times) / 10):
        warnings.append("the rows were not in the order of their times, and were sorted")
        return merged, merged_values
    edges = np.r_[0, backs + 1, len(times)]
    longest = int(np.diff(edges).argmax())
    start, stop = edges[longest : longest + 2]
    if stop - start < 16:
        raise RecordingError(
            f"the times keep going back; give {option('rate')} to take the rows in turn"
        )
    warnings.append(
        f"time starts again {counted(len(backs), 'time')}; only the longest pass was read, "
        f"data rows {start + 1:,} to {stop:,}"
    )
    return times[start:stop], values[start:stop]
