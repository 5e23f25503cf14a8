"""Which columns are time, which count rows, and which are signals."""

from dataclasses import dataclass, field

import numpy as np

from bdfreq._reading.recording import Floats
from bdfreq._reading.tables.table import Column, FileTable
from bdfreq._reading.tables.vocabulary import (
    is_unit,
    says_index,
    says_time,
    seconds_in,
    time_scale,
    words,
)

_ROWS_JUDGED = 100_000
_PARTS = {
    "year": ("year", "yy", "yyyy", "yr", "jahr"),
    "month": ("month", "mo", "mon", "monat"),
    "day": ("day", "dd", "dy", "tag"),
    "hour": ("hour", "hh", "hr", "stunde"),
    "minute": ("minute", "min", "mn"),
    "second": ("second", "sec", "ss", "sekunde"),
}
_RANGES = dict(
    zip(_PARTS, [(1000, 2200), (1, 12), (1, 31), (0, 24), (0, 59), (0, 60)], strict=True)
)
_PAIRS = ({"year", "month"}, {"hour", "minute"}, {"minute", "second"})


@dataclass(eq=False)
class Roles:
    table: FileTable
    times: list[Column] = field(default_factory=list)
    indices: list[Column] = field(default_factory=list)
    signals: list[Column] = field(default_factory=list)
    calendar: dict[str, Column] = field(default_factory=dict)  # year, month, day and so on
    fraction: Column | None = None  # the part of a second that the time column lacks


def assign_roles(table: FileTable) -> Roles:
    if table.only_signals or (len(table.columns) == 1 and not says_time(table.columns[0].title)):
        return Roles(table, signals=table.columns)
    roles = Roles(table, calendar=_calendar(table.columns) or _untitled_calendar(table.columns))
    for column in table.columns:
        if column in roles.calendar.values():
            continue
        if len(column.stamps):
            roles.times.append(column)
            continue
        values = first_values(column)
        scale = time_scale(column.title, column.unit)
        if len(values) < 2:
            continue
        if _is_fraction(column, values, roles):
            roles.fraction = column
        elif not scale and _is_index(column, values, table):
            roles.indices.append(column)
        elif _is_decimal_year(column, roles) or _is_time(column, values, roles):
            roles.times.append(column)
        else:
            roles.signals.append(column)
    return roles


def first_values(column: Column) -> Floats:
    values = column.values[:_ROWS_JUDGED]
    if not np.isfinite(values).any() and isinstance(column.values, np.ndarray):
        values = column.values
    return values[np.isfinite(values)]


def is_whole(values: Floats) -> bool:
    return bool((values == np.rint(values)).all())


def is_called_time(column: Column) -> bool:
    return bool(
        len(column.stamps) or says_time(column.title) or time_scale(column.title, column.unit)
    )


def _is_index(column: Column, values: Floats, table: FileTable) -> bool:
    # A data frame's row labels have no title, and skip if it was thinned.
    labels = not column.title and values[0] < 1e7 and all(c.title for c in table.columns[1:])
    if (labels or says_index(column.title)) and is_whole(values) and _advances(values):
        return True
    if says_time(column.title) and not table.rates:
        return False
    steps = np.diff(values)
    # Whole seconds since 1970 also go up by one.
    counting = (steps == 1).mean() > 0.8 or (steps == -1).all()
    return bool(counting and (steps != 0).all() and is_whole(values) and values[0] < 3e8)


def _advances(values: Floats, share: float = 0.9) -> bool:
    """Whether the values keep to one direction, which no oscillation does."""
    steps = np.diff(values)
    up, down = int((steps > 0).sum()), int((steps < 0).sum())
    return up + down > 0 and max(up, down) >= share * (up + down)


def _is_time(column: Column, values: Floats, roles: Roles) -> bool:
    first = not (roles.times or roles.signals or roles.calendar)
    if is_called_time(column):
        # T may be a temperature, and a "rise time" is a signal; neither keeps advancing.
        scaled = time_scale(column.title, column.unit) is not None
        plainly = first and says_time(column.title) and (scaled or len(column.title) > 1)
        foreign = is_unit(column.unit) and not scaled
        return not foreign and (plainly or _advances(values))
    if column.unit and is_unit(column.unit):
        return False
    if np.count_nonzero(np.diff(values)) < min(3, len(values) - 1):
        return False  # a step input never goes back either
    return (first or column.leading) and not _has_named_time(roles) and _advances(values, 0.97)


def _is_decimal_year(column: Column, roles: Roles) -> bool:
    """Whether a column repeats the calendar as 1880.042 does."""
    if "year" not in roles.calendar:
        return False
    beyond = column.values[:_ROWS_JUDGED] - roles.calendar["year"].values[:_ROWS_JUDGED]
    return bool(((beyond >= 0) & (beyond <= 1)).mean() > 0.9)


def _has_named_time(roles: Roles) -> bool:
    return any(len(c.stamps) or says_time(c.title) for c in roles.times) or bool(roles.calendar)


def _is_fraction(column: Column, values: Floats, roles: Roles) -> bool:
    scale = seconds_in("".join(words(column.title)[-1:]))
    follows = bool(roles.calendar) or any(c.number == column.number - 1 for c in roles.times)
    if not (scale and scale < 1 and follows and is_whole(values)):
        return False
    bare = len(words(column.title)) == 1 or "stamp" in column.title
    wraps = values.min() >= 0 and values.max() * scale < 1 and (np.diff(values) < 0).any()
    return bare and bool(wraps)


def _calendar(columns: list[Column]) -> dict[str, Column]:
    """Columns that spell a date or a time of day between them."""
    parts: dict[str, Column] = {}
    for column in columns:
        name = "".join(words(column.title))
        if name == "mm":
            name = "minute" if "hour" in parts else "month"
        for part, names in _PARTS.items():
            if {name, name.removesuffix("s")} & set(names) and not len(column.stamps):
                parts.setdefault(part, column)
    if not any(parts.keys() >= pair for pair in _PAIRS):
        return {}
    # The same time in several units, or a signal called "min", has fractions.
    larger = [parts[part] for part in _PARTS if part in parts][:-1]
    return parts if all(is_whole(first_values(column)) for column in larger) else {}


def _untitled_calendar(columns: list[Column]) -> dict[str, Column]:
    """Leading columns that run as year, month, day and so on do, as far as rows need them."""
    parts: dict[str, Column] = {}
    order: Floats | float = 0.0
    for (part, (low, high)), column in zip(_RANGES.items(), columns[:-1], strict=False):
        values = column.values[:_ROWS_JUDGED]
        if column.title or len(values) < 13 or not low <= values.min() <= values.max() <= high:
            break
        order = 100 * order + values
        steps = np.diff(order)
        if (steps < 0).any() or not (part == "second" or is_whole(values)):
            break
        parts[part] = column
        if (steps > 0).mean() > 0.9:
            return parts if len(parts) > 1 else {}
    return {}
