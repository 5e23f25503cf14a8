"""When each row of a channel was sampled, as far as the file says."""

import math
import re
from dataclasses import dataclass

import numpy as np

from bdfreq._output import option
from bdfreq._reading.recording import Floats, RecordingError
from bdfreq._reading.tables.roles import Roles, first_values, is_called_time, is_whole
from bdfreq._reading.tables.table import Column, FileTable
from bdfreq._reading.tables.vocabulary import has_factor, says_time, time_scale, words
from bdfreq._reading.timebase import dates
from bdfreq._reading.timebase.ordering import unwrapped
from bdfreq._units import DAY, YEAR

_EPOCH_UNITS = (1.0, 1e-3, 1e-6, 1e-9)
_BINARY_RATES = [tens * 2**power for tens in (1, 100, 10) for power in range(7, 18)]  # Hz
_TIMER_BITS = (16, 24, 32)
_DAY_NUMBERS = ((2e4, 7e4), (6.9e5, 7.7e5), (2.4e6, 2.5e6))  # of spreadsheets, MATLAB, astronomers
_INTERVALS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 360, 600, 900, 1800, 3600)  # s


@dataclass
class Times:
    """The time of each row as it was written, which keeps its rounding visible."""

    values: Floats
    unit: float  # s


def find_times(roles: Roles, signal: Column, warnings: list[str], need_unit: bool) -> Times | None:
    """The times that go with ``signal``, or None if the file has none."""
    if roles.table.times is not None:
        return Times(roles.table.times, roles.table.time_unit or 1.0)
    columns = _nearest_times(roles, signal)
    columns = [c for c in columns if len(c.stamps) or np.ptp(first_values(c)) > 0]
    numeric = [column for column in columns if not len(column.stamps)]
    numeric.sort(key=lambda column: not says_time(column.title))
    # Of several, a count in a stated unit is the instrument's own clock; the finest is best.
    stated = [column for column in numeric if time_scale(column.title, column.unit)]
    stated.sort(key=lambda column: -len(np.unique(first_values(column))))
    calendar = _calendar_seconds(roles, columns, warnings if not stated else [], bool(stated))
    if stated and calendar is not None:
        head = calendar[: len(first_values(stated[0]))]
        if len(np.unique(head)) > len(np.unique(first_values(stated[0]))):
            stated = []
    if not stated and calendar is not None:
        times = Times(calendar, 1.0)
    elif numeric:
        column = (stated or numeric)[0]
        warnings += column.warnings
        times = _numeric_times(column, roles.table, warnings, need_unit)
    else:
        return None
    return _with_fraction(times, roles)


def times_in_unit(roles: Roles, signal: Column, unit: float, warnings: list[str]) -> Times:
    """The times that go with ``signal``, in a ``unit`` of so many seconds that the user gave."""
    columns = [c for c in _nearest_times(roles, signal) if not len(c.stamps)]
    if not (columns or roles.times or roles.calendar):
        # Times that go up by one look like row numbers.
        columns = [c for c in roles.indices if c is not signal]
    if not columns or roles.table.times is not None:
        raise RecordingError(
            f"{option('time_unit')} is for a column of times in plain numbers, and there is none; "
            f"leave it out, or give {option('rate')} instead"
        )
    column = min(
        columns,
        key=lambda c: (time_scale(c.title, c.unit) not in (None, unit), not says_time(c.title)),
    )
    warnings += column.warnings
    if time_scale(column.title, column.unit) not in (None, unit):
        warnings.append(f"{option('time_unit')} overrides the unit that {column.name} states")
    return _with_fraction(Times(_without_overflows(column), unit), roles)


def _with_fraction(times: Times, roles: Roles) -> Times:
    if roles.fraction and times.unit == 1:
        scale = time_scale(roles.fraction.title, "") or 0
        whole = times.values - np.nanmin(times.values)
        times.values = whole + scale * np.asarray(roles.fraction.values)
    return times


def stated_rate(table: FileTable, warnings: list[str]) -> float:
    """The one rate in Hz that a file without times states."""
    if len(table.rates) > 1:
        rates = " and ".join(f"{rate:g} Hz" for rate in table.rates[:4])
        raise RecordingError(
            f"the file states different rates, {rates}; choose with {option('rate')}"
        )
    if not table.rates:
        raise RecordingError(
            "the sample rate is unknown, as the file has no time column and states no step; "
            f"give it with {option('rate')}, in Hz"
        )
    rate = table.rates[0]
    step = np.format_float_positional(1 / rate, precision=12, fractional=False)
    decimals = len(step.partition(".")[2])
    if decimals >= 5 and abs(rate - np.rint(rate)) > 1e-9 * rate:
        for usual in _BINARY_RATES:
            if f"{1 / usual:.{decimals}f}" == step:
                warnings.append(
                    f"the stated step of {step} s gives {rate:.6g} Hz, but may be rounded from "
                    f"1/{usual} s; if so, give {usual} with {option('rate')}"
                )
                break
    return rate


def _nearest_times(roles: Roles, signal: Column) -> list[Column]:
    """The time columns that head the signal's block of columns, else those that follow it."""
    times = [column for column in roles.times if column is not signal]
    if any(says_time(column.title) and not len(column.stamps) for column in times):
        # A ramp advances as a time does, but yields to a column that is called one.
        times = [c for c in times if not c.title or is_called_time(c)]
    numbered = [column for column in times if _digits(column) == _digits(signal)]
    if _digits(signal) and numbered:  # t2 goes with y2, wherever it stands
        return numbered
    before = [column for column in times if column.number < signal.number]
    if not before:
        return times
    others = [c.number for c in roles.signals if c.number < before[-1].number]
    return [column for column in before if column.number > max(others, default=0)]


def _digits(column: Column) -> list[str]:
    return [word for word in words(column.title) if word.isdigit()]


def _calendar_seconds(
    roles: Roles, columns: list[Column], warnings: list[str], optional: bool
) -> Floats | None:
    stamps = [column.stamps for column in columns if len(column.stamps)]
    if roles.calendar:
        parts = {name: np.asarray(column.values) for name, column in roles.calendar.items()}
        zero = np.zeros(len(next(iter(parts.values()))))
        hour, minute, second = (parts.get(name, zero) for name in ("hour", "minute", "second"))
        year, month = (parts.get(name, zero + np.nan) for name in ("year", "month"))
        clock = 3600 * hour + 60 * minute + second
        if "month" not in parts:
            clock += DAY * parts.get("day", zero)
        stamps.append(dates.from_parts(year, month, parts.get("day", zero + 1), clock))
        stamps[-1]["minutes"] = "hour" not in parts
    if not stamps:
        return None
    dated = [each for each in stamps if dates.has_dates(each)]
    clocked = [each for each in stamps if dates.has_clock(each)]
    best = next((each for each in dated if dates.has_clock(each)), None)
    if best is None:
        best = dates.join(dated[0], clocked[0]) if dated and clocked else (dated or stamps)[0]
    try:
        seconds = dates.to_seconds(best, warnings)
    except RecordingError:
        if optional:
            return None
        raise
    known = seconds[np.isfinite(seconds)]
    # Dates alone cannot time rows that a column of numbers times within the day.
    coarse = not clocked and len(stamps) < len(columns) and (np.diff(known) == 0).any()
    return seconds if len(known) and np.ptp(known) > 0 and not coarse else None


def _numeric_times(column: Column, table: FileTable, warnings: list[str], need_unit: bool) -> Times:
    values, first = np.asarray(column.values), first_values(column)
    unit = time_scale(column.title, column.unit)
    spelled = dates.from_digits(values)
    if spelled is None and not unit:
        spelled = dates.from_clock_digits(values)
    if spelled is not None:
        return Times(dates.to_seconds(spelled, warnings), 1.0)
    unit = unit or (_guess_unit(column, first, table, warnings) if need_unit else 1)
    return Times(_without_overflows(column), unit)


def _without_overflows(column: Column) -> Floats:
    """A column of times, without the overflows of its timer."""
    values = np.asarray(column.values)
    return unwrapped(values, _TIMER_BITS) if is_whole(first_values(column)) else values


def _guess_unit(column: Column, first: Floats, table: FileTable, warnings: list[str]) -> float:
    """The seconds in the unit of a time column that names none."""
    steps = abs(np.diff(first))
    step = float(np.quantile(steps[steps > 0], 0.5, method="lower"))
    size = float(np.median(first))
    for unit in _EPOCH_UNITS:
        if any(math.isclose(step * unit * rate, 1, rel_tol=0.2) for rate in table.rates):
            return unit
    if table.time_unit and not (column.unit or has_factor(column.title)):
        return table.time_unit
    for unit in _EPOCH_UNITS:
        if 6e8 < size * unit < 4.2e9 and np.ptp(first) < size / 2:
            # A count since power-on can be as large, but its steps then make an odd interval.
            if size * unit < 1e9 or (step * unit > 90 and 2 < step * unit % 60 < 58):
                warnings.append(_assumed(column, "Unix time"))
            return unit
    serial_day = any(low < size < high for low, high in _DAY_NUMBERS)
    dated = bool({"date", "datetime", "datum", "datenum"} & set(words(column.title)))
    if dated and (serial_day or 1000 < size < 2200):
        return DAY if serial_day else YEAR
    mean_step = steps[abs(steps - step) <= step / 2].mean()  # 23, 24, 24 is not 24
    yearly = 1500 < first.min() < first.max() < 2200
    if yearly and math.isclose(mean_step, 1 / 12, rel_tol=2e-3):
        warnings.append(_assumed(column, "years"))
        return YEAR
    if serial_day and any(
        math.isclose(DAY * mean_step, usual, rel_tol=2e-3) for usual in _INTERVALS
    ):
        warnings.append(_assumed(column, "day numbers"))
        return DAY
    if is_whole(first) and not says_time(column.title):
        if len(table.rates) == 1:
            return 1 / (step * table.rates[0])
        raise RecordingError(
            f"the sample rate is unknown, as {column.name} goes up by {mean_step:.4g} in no stated "
            f"unit; give that with {option('time_unit')} (s, ms, us, ...), or give "
            f"{option('rate')} ({1 / mean_step:g} if that is seconds, "
            f"{1000 / mean_step:g} if milliseconds)"
        )
    neutral = re.fullmatch(r"|(?i:x)([-_ ].*)?|.*:1", column.title)  # no name, an axis, a matrix
    unusual = has_factor(column.title) or not (neutral or says_time(column.title))
    if is_whole(first) or serial_day or yearly or dated or unusual or column.unit:
        warnings.append(_assumed(column, "time in seconds"))
    return 1.0


def _assumed(column: Column, reading: str) -> str:
    return (
        f"{column.name} names no unit of time and was read as {reading}; if not, "
        f"give {option('time_unit')} or {option('rate')}"
    )
