"""The named arrays of a .mat or .npz file as tables."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdfreq._output import option
from bdfreq._reading import limits
from bdfreq._reading.recording import RecordingError
from bdfreq._reading.tables.settings import RATE_NAME, STEP_NAME
from bdfreq._reading.tables.table import Column, FileTable
from bdfreq._reading.tables.vocabulary import says_time, seconds_in

REAL = "fiub"  # the kinds of dtype
_RATE = re.compile(rf"(?:{RATE_NAME})(?:_?(?P<unit>k?hz))?", re.IGNORECASE)
_HERTZ_IN = {"khz": 1e3, "kHz": 1e3, "KHz": 1e3, "KHZ": 1e3, "MHz": 1e6}
_UNIT = re.compile(r"(.+?)(?:_|Info\.)?units?", re.IGNORECASE)  # dt_unit gives the unit of dt
_STEP = re.compile(rf"(?:{STEP_NAME})(?:_(?P<unit>\w+))?", re.IGNORECASE)


def tables_of(variables: dict[str, NDArray[Any]], unread: list[str]) -> list[FileTable]:
    """Tables of the arrays that share a length and a clock. A scalar like ``fs`` gives the rate.

    ``unread`` describes the variables that could not be loaded.
    """
    variables = dict(field for item in variables.items() for field in _fields(*item))
    unread = unread + [
        f"the complex {name}"
        for name, array in variables.items()
        if array.dtype.kind == "c" and array.size > 1
    ]
    left_out = ", ".join(unread[:4])
    warnings = [f"left out {left_out}, as only plain real arrays are read"] if unread else []
    units = {
        named[1].casefold(): str(array.item()).strip()
        for name, array in variables.items()
        if array.dtype.kind == "U" and array.size == 1 and (named := _UNIT.fullmatch(name))
    }
    columns: list[Column] = []
    rates: dict[str, list[float]] = {}
    for name, array in variables.items():
        array, unit = np.squeeze(array), units.get(name.casefold(), "")
        if array.dtype.kind not in REAL + "mM" or array.ndim > 2 or not array.size:
            continue
        if array.ndim == 0:
            owner, _, own_name = name.rpartition(".")
            if array.dtype.kind in REAL and (
                rate := rate_in(own_name, float(array), unit, warnings)
            ):
                rates.setdefault(owner, []).append(rate)
            continue
        matrix = array.reshape(len(array), -1)
        matrix = matrix if len(matrix) >= matrix.shape[1] else matrix.T
        limits.check(len(columns) + matrix.shape[1], limits.COLUMNS, "columns")
        limits.check(matrix.size, 2 * limits.SAMPLES_IN_MEMORY, "numbers in an array")
        for place, values in enumerate(matrix.T):
            title = name if array.ndim == 1 else f"{name}:{place + 1}"
            columns.append(array_column(len(columns) + 1, title, values))
            columns[-1].leading = place == 0
            columns[-1].unit = columns[-1].unit or unit
    if not columns:
        only = f", only {left_out}" if unread else ""
        raise RecordingError(
            f"the file holds no vector of real numbers{only}; "
            "save the signal and its times as plain arrays, not as objects or complex numbers"
        )
    tables = _grouped(columns, rates)
    for table in tables:
        table.warnings = warnings
    return tables


def _fields(name: str, array: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    """An array, or each field of an array of records."""
    if not array.dtype.names:
        yield name, array.real if array.dtype.kind == "c" and not array.imag.any() else array
    for field in array.dtype.names or ():
        yield from _fields(f"{name}.{field}", array[field])


def _grouped(columns: list[Column], rates: dict[str, list[float]]) -> list[FileTable]:
    """Put each column with the nearest struct around it that has a rate or a time."""
    paths = (column.title.rpartition(".") for column in columns)
    clocks = rates.keys() | {owner for owner, _, name in paths if says_time(name)}
    groups: dict[tuple[str, int], list[Column]] = {}
    for column in columns:
        home = column.title.rpartition(".")[0]
        while home and home not in clocks:
            home = home.rpartition(".")[0]
        groups.setdefault((home, len(column.values)), []).append(column)
    anywhere = [rate for each in rates.values() for rate in each]
    return [
        FileTable(group, rates=tuple({f"{r:.5g}": r for r in rates.get(home, anywhere)}.values()))
        for (home, _), group in groups.items()
    ]


def array_column(number: int, name: str, values: NDArray[Any]) -> Column:
    if values.dtype.kind in "mM":
        return Column(number, name, "s", (values - values[0]) / np.timedelta64(1, "s"))
    return Column(number, name, "", values.astype(np.float64, copy=False))


def rate_in(name: str, value: float, unit: str, warnings: list[str]) -> float | None:
    """The rate in Hz that a named number states, if it is a rate or a step."""
    if not 0 < value < math.inf:
        return None
    if match := _RATE.fullmatch(name):
        return value * _HERTZ_IN.get(match["unit"] or unit, 1)
    if not (match := _STEP.fullmatch(name)):
        return None
    unit = match["unit"] or unit
    if not unit and value > 1 and value.is_integer():
        warnings.append(
            f"{name} = {value:g} was read as seconds; if it is not, give {option('rate')}"
        )
    seconds = seconds_in(unit or "s")
    return 1 / (value * seconds) if seconds else None
