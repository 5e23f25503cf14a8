"""Rows that are not simply samples: fillers, garbled lines, and sources that take turns."""

from collections.abc import Hashable, Sequence

import numpy as np

from bdfreq._reading import limits
from bdfreq._reading.recording import Floats, RecordingError, counted
from bdfreq._reading.tables.roles import is_whole
from bdfreq._reading.tables.table import Column, FileTable

_OVERRANGE = 9.8e37  # SCPI instruments write 9.9e37 for an overload and 9.91e37 for no reading
_FILLERS = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0, 9999.0, 99999.0, -99.0, -99.99)


def readings_of(table: FileTable, column: Column, warnings: list[str]) -> Floats:
    """A column's numbers, with NaN for those that stand for no reading."""
    limits.check(len(column.values), limits.SAMPLES_IN_MEMORY, "samples beside a time column")
    values = np.asarray(column.values)
    if table.only_signals or not len(values):
        return values
    for _ in range(3):
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        for extreme in (low, high):
            if abs(extreme) > _OVERRANGE or (extreme in _FILLERS and _is_apart(extreme, values)):
                if np.isfinite(extreme):
                    warnings.append(f"{extreme:g} in {column.name} was taken to mean no reading")
                values = np.where(values == extreme, np.nan, values)
                break
        else:
            break
    return _without_glued(values, max(-low, high), column.name, warnings)


def _is_apart(extreme: float, values: Floats) -> bool:
    rest = values[np.isfinite(values) & (values != extreme)]
    return len(rest) > 1 and abs(rest - extreme).min() > 2 * np.ptp(rest) > 0


def _without_glued(values: Floats, largest: float, name: str, warnings: list[str]) -> Floats:
    """A lost line end joins two whole numbers into one, far larger than any other."""
    some = values[:: max(1, len(values) // 4000)]
    some = some[np.isfinite(some)]
    if len(some) < 100 or not is_whole(some):
        return values
    usual = max(np.quantile(abs(some), 0.98), 10)
    if not largest > 100 * usual:
        return values
    wild = abs(values) > 2 * usual
    if (wild[1:] & wild[:-1]).any():
        return values
    warnings.append(
        f"left out {counted(int(wild.sum()), 'lone value')} of {name} far beyond the rest, "
        f"such as {values[wild][0]:.0f}"
    )
    return np.where(wild, np.nan, values)


class Interleaved(RecordingError):
    """No option cures this, not even a given rate."""


def check_one_source(labels: Sequence[Hashable], values: Floats) -> None:
    """Refuse ``values`` if the ``labels`` of their rows name several sources."""
    sources = list(dict.fromkeys(labels))
    count = len(sources)
    if not 1 < count <= len(labels) / 3:
        return
    if labels[count:] == labels[:-count] or _is_smoother_apart(labels, values[: len(labels)]):
        names = ", ".join(map(str, sources[:4]))
        raise Interleaved(
            f"the rows take turns among {count} sources ({names}); "
            "export one of them, or give each a column"
        )


def _is_smoother_apart(labels: Sequence[Hashable], values: Floats) -> bool:
    """Whether the values jump where the label changes, often, and less within each label."""
    keys = np.array(labels[: len(values)])
    changes = keys[1:] != keys[:-1]
    if changes.sum() < 10:
        return False
    within = np.concatenate([np.diff(values[keys == key]) for key in np.unique(keys)])
    across = np.diff(values)[changes]
    return bool(np.nanmean(abs(across)) > 4 * np.nanmean(abs(within)) > 0)


def check_numbered_sources(others: list[Column], values: Floats, in_pairs: bool) -> None:
    """Refuse ``values`` if one of the ``others`` numbers the sources of their rows."""
    for other in others:
        labels = other.values[:60]
        # A slow channel of a peak detector also takes turns, but not between just two values.
        if is_whole(labels) and not (in_pairs and len(np.unique(other.values[:100_000])) > 2):
            check_one_source(labels.tolist(), values[:60])


def are_peak_pairs(times: Floats, values: Floats) -> bool:
    """Whether each time has two rows, its lowest and its highest value, always in one order."""
    end = len(times) // 2 * 2
    if end < 32 or (times[:end:2] != times[1:end:2]).any() or (times[2:] == times[:-2]).any():
        return False
    steps = np.diff(values[:end])
    within, between = steps[::2], steps[1::2]
    if (within < 0).any():
        within, between = -within, -between
    # A signal that only ever rises keeps one order too, but never steps back between the pairs.
    return bool(not (within < 0).any() and (within > 0).mean() > 0.25 and (between < 0).any())
