"""Calendar stamps as seconds: day or month first, midnight, and summer time."""

import numpy as np

from bdfreq._output import option
from bdfreq._reading.recording import Floats, RecordingError
from bdfreq._reading.tables.date_cells import Stamps, blank_stamps
from bdfreq._units import DAY, HOUR, YEAR

_MONTH = YEAR / 12
_ORDERS = {"day first": "cba", "month first": "cab", "year first": "abc"}


def has_dates(stamps: Stamps) -> bool:
    return bool(np.isfinite(stamps["a"]).any())


def has_clock(stamps: Stamps) -> bool:
    return bool((stamps["clock"] > 0).any())


def join(dates: Stamps, clocks: Stamps) -> Stamps:
    """A column of dates with a column of times of day. A date holds until the next one."""
    dated = np.where(np.isfinite(dates["a"]), np.arange(len(dates)), 0)
    joined = dates[np.maximum.accumulate(dated)]
    joined["clock"], joined["zone"] = clocks["clock"], clocks["zone"]
    joined["a"][np.isnan(clocks["clock"])] = np.nan
    return joined


def from_parts(year: Floats, month: Floats, day: Floats, clock: Floats) -> Stamps:
    """Stamps from the parts of a date, and ``clock`` in seconds since midnight."""
    stamps = blank_stamps(len(year))
    stamps["a"], stamps["b"], stamps["c"] = year, month, day
    stamps["clock"], stamps["ordered"] = clock, True
    return stamps


def from_digits(values: Floats) -> Stamps | None:
    """Numbers such as 202503041230 as the dates that they spell, if they all do."""
    first = values[np.isfinite(values).argmax()]
    digits = len(f"{first:.0f}")
    if digits not in (8, 10, 12, 14) or not 1800 <= first / 10 ** (digits - 4) < 2100:
        return None
    full = np.floor(values) * 10.0 ** (14 - digits)
    month, day, hour, minute, second = (full // 10**power % 100 for power in (8, 6, 4, 2, 0))
    if ((month < 1) | (month > 12) | (day < 1) | (day > 31) | (hour > 24) | (minute > 59)).any():
        return None
    if (second > 60).any() or (digits < 14 and (values % 1 > 0).any()):
        return None
    return from_parts(full // 1e10, month, day, HOUR * hour + 60 * minute + second + values % 1)


def from_clock_digits(values: Floats) -> Stamps | None:
    """Numbers such as 101559.5 as times of day, if they skip from 60 to 100 as a clock does."""
    first = values[:100_000]
    first = first[np.isfinite(first)]
    if len(first) < 2 or first.min() < 0 or not 1e4 <= first.max() < 24e4:
        return None
    if (first % 100 >= 60).any() or (first % 1e4 >= 6000).any():
        return None

    def clock(digits: Floats) -> Floats:
        return (HOUR * (digits // 1e4) + 60 * (digits // 100 % 100) + digits % 100).round(6)

    def uneven(times: Floats) -> int:
        steps = np.diff(times)
        return int((abs(steps) > 1.3 * _typical(steps)).sum())

    if uneven(clock(first)) >= uneven(first) / 2:
        return None
    stamps = blank_stamps(len(values))
    stamps["clock"] = clock(values)
    return stamps


def to_seconds(stamps: Stamps, warnings: list[str]) -> Floats:
    """Seconds from the first midnight; NaN for a cell that is no stamp."""
    if not has_dates(stamps):
        return _time_of_day(stamps, warnings)
    if stamps["ordered"][np.isfinite(stamps["a"])].all():
        seconds = _seconds(stamps, "abc")
    else:
        seconds = _likeliest_order(stamps, warnings)
    if np.isnan(stamps["zone"]).all():
        _undo_clock_change(seconds, warnings)
    return seconds


def _seconds(stamps: Stamps, order: str) -> Floats:
    year, month, day = (
        np.where(stamps["ordered"], stamps[fixed], stamps[part])
        for fixed, part in zip("abc", order, strict=True)
    )
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31) & np.isfinite(year)
    year = year + np.where(year < 69, 2000, np.where(year < 100, 1900, 0))
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64)
    monthly = valid.sum() > 12 and np.ptp(day[valid]) == 0 and not has_clock(stamps)
    if monthly:  # one row a month is an even series, though the months differ in length
        return np.where(valid, _MONTH * (months - months[valid.argmax()]), np.nan)
    days = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + day
    days = np.where(valid, days - days[valid.argmax()], np.nan)
    return DAY * days + np.nan_to_num(stamps["clock"]) - np.nan_to_num(stamps["zone"])


def _likeliest_order(stamps: Stamps, warnings: list[str]) -> Floats:
    """Of the orders that give real dates, the one under which time runs most evenly."""
    readings = {name: _seconds(stamps, order) for name, order in _ORDERS.items()}
    real = {name: int(np.isfinite(seconds).sum()) for name, seconds in readings.items()}
    if max(real.values()) < 2:
        raise RecordingError("the dates are not real dates; write them as 2025-03-04")
    steps = {
        name: np.diff(seconds[np.isfinite(seconds)])
        for name, seconds in readings.items()
        if real[name] == max(real.values())
    }
    typical = {name: _typical(step) for name, step in steps.items()}
    jumps = {name: int((abs(step) > 1.5 * typical[name]).sum()) for name, step in steps.items()}
    best = min(steps, key=lambda name: (jumps[name], abs(steps[name]).sum()))
    rivals = [name for name in steps if not np.array_equal(steps[name], steps[best])]
    if best != "year first" and "year first" in rivals:
        rivals.remove("year first")  # too rare to count against a reading that is as even
    if "day first" in steps and stamps["dotted"].any() and jumps["day first"] == jumps[best]:
        return readings["day first"]  # nobody writes the month first with dots
    if any(jumps[name] == jumps[best] and typical[name] != typical[best] for name in rivals):
        raise RecordingError(
            "the dates can be read day first or month first, and the rate depends on which; "
            f"write them as 2025-03-04, or give {option('rate')}"
        )
    if rivals:
        warnings.append(
            f"the order of day, month and year is ambiguous; the dates were read {best}, "
            "which leaves the least gap"
        )
    return readings[best]


def _typical(steps: Floats) -> float:
    moving = abs(steps[steps != 0])
    return float(np.median(moving)) if len(moving) else 0.0


def _time_of_day(stamps: Stamps, warnings: list[str]) -> Floats:
    seconds = stamps["clock"].copy()
    known = np.isfinite(seconds)
    clock, period = seconds[known], DAY
    if len(clock) < 2:
        return seconds
    if stamps["minutes"].any():
        period = HOUR
    elif stamps["two_part"][known].all():
        as_minutes = clock.max() > DAY
        if as_minutes:
            clock, period = clock / 60, HOUR
        reading = "minutes and seconds" if as_minutes else "hours and minutes"
        warnings.append(
            f"times like 12:30 were read as {reading}; give {option('rate')} if they are not"
        )
    elif clock.min() >= HOUR and 12 * HOUR <= clock.max() < 13 * HOUR:
        period = DAY / 2  # a twelve-hour clock without AM and PM
    steps = np.diff(clock)
    direction = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    wraps = np.r_[0, np.cumsum(direction * steps < -period / 2)]
    seconds[known] = clock + direction * period * wraps
    return seconds - np.nan_to_num(stamps["zone"])


def _undo_clock_change(seconds: Floats, warnings: list[str]) -> None:
    """Local time repeats an hour when summer time ends."""
    rows = np.flatnonzero(np.isfinite(seconds))
    steps = np.diff(seconds[rows])
    if not (steps < 0).any() or (steps < 0).sum() > (steps > 0).sum():
        return
    step = _typical(steps)
    changes = (steps < 0) & (abs(steps + HOUR - step) <= step / 2)
    changes &= seconds[rows[1:]] % DAY < 4 * HOUR
    if changes.any() and step < HOUR / 2 + 1:
        seconds[rows[1:]] += HOUR * np.cumsum(changes)
        warnings.append("the clock goes back an hour, which was read as the end of summer time")
