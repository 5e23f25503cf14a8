"""One column and its time base, made into evenly spaced stretches."""

import numpy as np

from bdfreq._reading import limits
from bdfreq._reading.recording import (
    BLOCK,
    DiskSamples,
    Floats,
    RecordingError,
    Stretch,
    counted,
    no_usable_rate,
    runs_of,
    too_few_samples,
)
from bdfreq._reading.tables.roles import Roles
from bdfreq._reading.tables.screening import (
    Interleaved,
    are_peak_pairs,
    check_numbered_sources,
    check_one_source,
    readings_of,
)
from bdfreq._reading.tables.table import Column
from bdfreq._reading.timebase.jitter import find_clock
from bdfreq._reading.timebase.ordering import in_order, unwrapped
from bdfreq._reading.timebase.resampling import to_grid
from bdfreq._reading.timebase.time_column import Times, find_times, stated_rate, times_in_unit

_COUNTER_BITS = (4, 8, 16, 24, 32)


def even_stretches(
    roles: Roles, column: Column, rate: float | None, time_unit: float | None, warnings: list[str]
) -> tuple[list[Stretch], float]:
    """The stretches of a column and their rate in Hz, which ``rate`` overrides.

    ``time_unit`` is the seconds in one unit of the time column, if the user gave it.
    """
    for labels in roles.table.labels:
        check_one_source(labels, column.values[: len(labels)])
    times = None
    if time_unit is not None:
        times = times_in_unit(roles, column, time_unit, warnings)
    elif rate is None:
        times = find_times(roles, column, warnings, need_unit=True)
    if times is None:
        rate = rate or stated_rate(roles.table, warnings)
        return _at_rate(roles, column, rate, warnings), rate
    stamps, values = _timed_rows(roles, column, times, warnings)
    if are_peak_pairs(stamps, values):
        warnings.append("each time has a minimum and a maximum (peak detect); their mean was read")
        stamps, values = stamps[1::2], (values[:-1:2] + values[1::2]) / 2
    clock = find_clock(stamps, values, warnings)
    if not 1e-100 < (stamps[-1] - stamps[0]) * times.unit < 1e100:
        raise no_usable_rate()
    step = None if clock.step is None else float(clock.step * times.unit)
    if clock.times is not None:
        return to_grid(clock.times * times.unit, values, step, warnings)
    assert step is not None
    return _fill(values, 1 / step, warnings)


def _timed_rows(
    roles: Roles, column: Column, times: Times, warnings: list[str]
) -> tuple[Floats, Floats]:
    """The times and the readings of a column, in the order of time."""
    values = readings_of(roles.table, column, warnings)
    if (np.diff(times.values[:60]) == 0).any():  # the sources may be numbered rather than named
        others = [other for other in roles.signals if other is not column]
        check_numbered_sources(others, values, are_peak_pairs(times.values, values))
    stamps, values = in_order(times.values, values, warnings)
    if len(stamps) < 2:
        raise too_few_samples()
    return stamps, values


def _beats(roles: Roles, column: Column, warnings: list[str]) -> tuple[Floats, Floats] | None:
    """The tick of an even clock on which each reading falls, and the readings; None if unknown.

    The file's times or row numbers show where rows are lost, even when the rate is given.
    """
    notes: list[str] = []
    try:
        times = find_times(roles, column, [], need_unit=False)
        counters = [index for index in roles.indices if index is not column]
        if times is None and counters:
            times = Times(unwrapped(np.asarray(counters[0].values), _COUNTER_BITS), 1.0)
            if (np.diff(times.values) < 0).sum() > 1 and times.values[1] > times.values[0]:
                return None  # a counter that starts again at no fixed count
        if times is None:
            return None
        stamps, values = _timed_rows(roles, column, times, notes)
        clock = find_clock(stamps, values, notes)
    except Interleaved:
        raise
    except RecordingError:
        return None  # a rate is the cure for times that cannot be read
    if len(values) < 0.9 * np.isfinite(column.values).sum():
        return None
    warnings += notes
    if clock.times is None:
        return np.arange(len(values), dtype=np.float64), values
    steps = np.diff(clock.times)
    beats = steps / (clock.step or np.median(steps[steps > 0]))
    beats = np.where(beats > (1.5 if clock.step else 2.5), np.rint(beats), 1)
    return np.r_[0, np.cumsum(beats)], values


def _at_rate(roles: Roles, column: Column, rate: float, warnings: list[str]) -> list[Stretch]:
    """The stretches of a column whose ``rate`` in Hz is known without its times."""
    beats = _beats(roles, column, warnings)
    if beats is None and isinstance(column.values, DiskSamples):
        return [Stretch(0.0, column.values)] if column.finite else _finite_runs(column.values, rate)
    if beats is None:
        if skipped := roles.table.skipped_rows:
            warnings.append(f"passed over {counted(skipped, 'row')} with no numbers amid the data")
        stretches, grid_rate = _fill(readings_of(roles.table, column, warnings), rate, warnings)
    elif beats[0][-1] == len(beats[0]) - 1:
        stretches, grid_rate = _fill(beats[1], rate, warnings)
    else:
        stretches, grid_rate = to_grid(beats[0] / rate, beats[1], 1 / rate, warnings)
    if abs(grid_rate / rate - 1) > 1e-9:
        raise RecordingError(f"most rows of {column.name} are empty; export it on its own")
    return stretches


def _fill(values: Floats, rate: float, warnings: list[str]) -> tuple[list[Stretch], float]:
    """The stretches of evenly spaced ``values``, in which NaN is a hole, and their rate."""
    if np.isfinite(values).all():
        return [Stretch(0.0, np.ascontiguousarray(values))], rate
    return to_grid(np.arange(len(values)) / rate, values, 1 / rate, warnings)


def _finite_runs(samples: DiskSamples, rate: float) -> list[Stretch]:
    """The runs of finite samples in a signal that is too long to mend in memory."""
    runs: list[list[int]] = []
    for at in range(0, len(samples), BLOCK):
        found = (at + runs_of(np.isfinite(samples[at : at + BLOCK]))).tolist()
        if runs and found and runs[-1][1] == found[0][0]:
            runs[-1][1] = found.pop(0)[1]
        runs += found
        limits.check(len(runs), limits.STRETCHES, "stretches between gaps")
    return [Stretch(a / rate, samples.part(a, b)) for a, b in runs]
