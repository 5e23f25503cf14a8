"""The column that the user means, in a file's tables or in a pandas Series."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from bdfreq._output import option
from bdfreq._reading.recording import RecordingError
from bdfreq._reading.tables.roles import Roles
from bdfreq._reading.tables.table import Column, FileTable
from bdfreq._reading.tables.vocabulary import fold, says_time, split_unit, time_scale

if TYPE_CHECKING:
    import pandas

Choice = tuple[Roles, Column]
_LISTED = 24


def choose_channel(tables: list[Roles], channel: str | int | None) -> Choice:
    signals = [(roles, column) for roles in tables for column in roles.signals]
    if channel is None:
        if not signals:
            raise RecordingError(
                "apart from times and row numbers, no column has two or more numbers; "
                "check the export"
            )
        # A sheet of notes or results is no rival to a sheet of samples.
        longest = max(len(column.values) for _, column in signals)
        signals = [s for s in signals if len(s[1].values) >= min(32, longest)]
        varying = [choice for choice in signals if not _is_constant(*choice)]
        if len(varying) == 1 < len(signals):
            rest = _listing([choice for choice in signals if choice not in varying])
            column = varying[0][1]
            column.warnings.append(f"{column.name} was read, as the rest never change: {rest}")
            return varying[0]
        if len(signals) > 1:
            raise RecordingError(
                f"there are {len(signals)} signals: {_listing(signals)}; "
                f"choose one with {option('channel')}"
            )
        return signals[0]
    everything = [(roles, column) for roles in tables for column in roles.table.columns]
    found = _matches(str(channel).strip(), everything)
    found = [choice for choice in found if choice in signals] or found
    if not found:
        raise RecordingError(
            f"there is no channel {str(channel)!r}; with {option('channel')}, "
            f"choose one of {_listing(signals)}"
        )
    if len(found) > 1:
        raise RecordingError(
            f"{str(channel)!r} fits {_listing(found)}; "
            f"give the number of one with {option('channel')}"
        )
    roles, column = found[0]
    if found[0] not in signals and (len(column.stamps) or signals):
        raise RecordingError(
            f"{column.name} holds {'row numbers' if column in roles.indices else 'the time'}, "
            f"not a signal; with {option('channel')}, choose one of {_listing(signals)}"
        )
    return found[0]


def _is_constant(roles: Roles, column: Column) -> bool:
    """Whether a column of a table holds one value throughout, as a range or an alarm does."""
    values = column.values
    if roles.table.only_signals or not isinstance(values, np.ndarray):
        return False
    return bool(np.fmin.reduce(values) == np.fmax.reduce(values))


def _matches(wanted: str, choices: list[Choice]) -> list[Choice]:
    """The columns that fit in the strictest way that any does. A name wins over a number."""
    spellings: list[Callable[[Column], str]] = [
        lambda column: column.title,
        lambda column: split_unit(column.title)[0],
        lambda column: column.title.rpartition(".")[2] if column.title[:1].isalpha() else "",
        lambda column: str(column.number),
        lambda column: column.name,
    ]
    for spell in spellings:
        for normal in (str.strip, lambda name: fold(name).replace(" ", "")):
            found = [
                (roles, column)
                for roles, column in choices
                if spell(column)
                and normal(wanted)
                in (normal(spell(column)), normal(roles.table.qualified(spell(column))))
            ]
            if found:
                return found
    return [(r, c) for r, c in choices if r.table.label and fold(r.table.label) == fold(wanted)]


def _listing(choices: list[Choice]) -> str:
    names = [
        roles.table.qualified(str(column.number))
        + (f" {column.title[:40]!r}" if column.title else "")
        for roles, column in choices[:_LISTED]
    ]
    more = f" and {len(choices) - _LISTED} more" if len(choices) > _LISTED else ""
    return ", ".join(names) + more if names else "its signals, of which none was found"


def is_series(source: object) -> bool:
    """Told without importing pandas, which is slow to load."""
    return hasattr(source, "iloc") and getattr(source, "ndim", None) == 1


def series_channel(
    series: "pandas.Series", channel: str | int | None, rate: float | None, unit_given: bool
) -> Choice:
    """A Series as the one signal of a table, with its index as the time."""
    if channel is not None:
        raise RecordingError(f"it has only one signal; leave out {option('channel')}")
    if series.dtype.kind not in "biuf" or len(series) < 2:
        raise RecordingError(
            f"it holds {len(series):,} of {series.dtype}; give two or more real numbers"
        )
    title = "signal" if series.name is None else str(series.name)
    signal = Column(2, title, "", series.to_numpy(np.float64, na_value=np.nan, copy=True))
    time = _time_column(series.index, unit_given)
    if time is None and rate is None:
        raise RecordingError(
            "the sample rate is unknown, as the index holds no times; "
            f"give {option('rate')}, or an index of seconds, dates or durations"
        )
    times = [] if time is None else [time]
    return Roles(FileTable([*times, signal]), times=times, signals=[signal]), signal


def _time_column(index: "pandas.Index", unit_given: bool) -> Column | None:
    kind, title = index.dtype.kind, str(index.name or "")
    if kind in "mM":
        if unit_given:
            raise RecordingError(f"its index has a unit already; leave out {option('time_unit')}")
        seconds = (index - index.min()) / np.timedelta64(1, "s")
        return Column(1, "time", "s", seconds.to_numpy(np.float64, copy=True))
    # Whole numbers mostly label the rows, so only a name makes them times.
    if kind == "f" or (kind in "iu" and (unit_given or says_time(title) or time_scale(title, ""))):
        unit = "s" if kind == "f" and not (unit_given or time_scale(title, "")) else ""
        values = index.to_numpy(np.float64, na_value=np.nan, copy=True)
        return Column(1, title or "time", unit, values)
    return None
