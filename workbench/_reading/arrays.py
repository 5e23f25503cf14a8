"""Arrays as tables: .npy, .npz, and the named variables of any format."""

from __future__ import annotations

import math
import re
import zipfile
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from . import limits
from .names import says_time, seconds_in
from .recording import RecordingError
from .samples import DiskSamples, Floats
from .settings import RATE_NAME, STEP_NAME
from .source import Source
from .table import Column, Table

_REAL = "fiub"
_RATE = re.compile(rf"(?:{RATE_NAME})(?:_?(?P<unit>k?)hz)?", re.IGNORECASE)
_STEP = re.compile(rf"(?:{STEP_NAME})(?:_(?P<unit>\w+))?", re.IGNORECASE)
_BYTES_AT_ONCE = 2**22


@dataclass
class _StoredColumn:
    """Numbers that lie ``stride`` bytes apart in a file, the first at byte ``offset``."""

    source: Source
    dtype: np.dtype[Any]
    offset: int
    stride: int

    def __call__(self, start: int, stop: int) -> Floats:
        values = np.empty(stop - start)
        each = max(1, _BYTES_AT_ONCE // self.stride)
        try:
            with self.source.path.open("rb") as file:
                for at in range(0, len(values), each):
                    part = values[at : at + each]
                    file.seek(self.offset + (start + at) * self.stride)
                    data = file.read(len(part) * self.stride)
                    part[:] = np.ndarray(len(part), self.dtype, data, strides=self.stride)
        except (OSError, TypeError, ValueError) as error:
            raise RecordingError("the file changed while it was read; read it again") from error
        return values


def read_npy(source: Source) -> Table:
    with source.path.open("rb") as file:
        shape, by_column, dtype = _header(file)
        start = file.tell()
    sizes = [size for size in (shape[::-1] if by_column else shape) if size != 1]
    if not sizes or 0 in sizes or len(sizes) > (1 if dtype.names else 2):
        raise RecordingError(f"the array has shape {shape}; save a vector, or a matrix of columns")
    rows, width = max(sizes), math.prod(sizes) // max(sizes)
    limits.check(rows, limits.SAMPLES_ON_DISK, "samples")
    limits.check(width, limits.COLUMNS, "columns")
    side_by_side = sizes[0] == rows
    stride = dtype.itemsize * (width if side_by_side else 1)
    apart = dtype.itemsize * (1 if side_by_side else rows)
    places = [("", dtype, n * apart) for n in range(width)]
    if dtype.fields:
        places = [(name, *field[:2]) for name, field in dtype.fields.items()]
    present = min(
        rows, (source.size - start - (0 if side_by_side else apart * (width - 1))) // stride
    )
    if present < 2:
        raise RecordingError("the array is cut short before its samples; save it again")
    columns = []
    for number, (name, kind, offset) in enumerate(places, start=1):
        if kind.kind in _REAL:
            values = DiskSamples(_StoredColumn(source, kind, start + offset, stride), present)
            columns.append(Column(number, name, "", values, leading=number == 1))
            columns[-1].finite = kind.kind != "f"
        elif kind.kind in "mM" and dtype.names:
            records = np.fromfile(source.path, dtype, present, offset=start)
            columns.append(_column(number, name, records[name]))
    if not columns:
        raise RecordingError(f"the array holds {dtype.name}, not real numbers; save it as floats")
    cut = [f"the file is truncated; it has {present:,} of {rows:,} samples"]
    return Table(columns, warnings=cut if present < rows else [])


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    npy = np.lib.format
    first_version = npy.read_magic(file) == (1, 0)
    header = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(file)
    if header[2].hasobject:
        raise RecordingError("the array is pickled, and pickles can run code; save it as floats")
    return header


def read_npz(source: Source) -> list[Table]:
    variables = {}
    with zipfile.ZipFile(source.path) as archive:
        for member in archive.infolist():
            with archive.open(member) as file:
                shape, _, dtype = _header(file)
                if math.prod(shape) * dtype.itemsize > member.file_size:
                    raise RecordingError(f"{member.filename} is cut short; save the arrays again")
                file.seek(0)
                variables[member.filename[:-4]] = np.lib.format.read_array(file, allow_pickle=False)
    return tables_of(variables)


def tables_of(variables: dict[str, NDArray[Any]]) -> list[Table]:
    """Tables of the arrays that share a length and a clock. A scalar like ``fs`` gives the rate."""
    columns: list[Column] = []
    rates: dict[str, list[float]] = {}
    for name, array in variables.items():
        array = np.squeeze(array)
        if array.dtype.kind not in _REAL + "mM" or array.ndim > 2 or not array.size:
            continue
        if array.ndim == 0:
            owner, _, own_name = name.rpartition(".")
            if array.dtype.kind in _REAL and (rate := _rate(own_name, float(array))):
                rates.setdefault(owner, []).append(rate)
            continue
        matrix = array.reshape(len(array), -1)
        matrix = matrix if len(matrix) >= matrix.shape[1] else matrix.T
        limits.check(len(columns) + matrix.shape[1], limits.COLUMNS, "columns")
        limits.check(matrix.size, 2 * limits.SAMPLES_IN_MEMORY, "numbers in an array")
        for place, values in enumerate(matrix.T):
            title = name if array.ndim == 1 else f"{name}:{place + 1}"
            columns.append(_column(len(columns) + 1, title, values))
            columns[-1].leading = place == 0
    if not columns:
        raise RecordingError(
            "the file holds no vector of real numbers; save the signal as a plain array, "
            "not as a table, a timeseries or complex numbers"
        )
    return _grouped(columns, rates)


def _grouped(columns: list[Column], rates: dict[str, list[float]]) -> list[Table]:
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
        Table(group, rates=tuple({f"{r:.5g}": r for r in rates.get(home, anywhere)}.values()))
        for (home, _), group in groups.items()
    ]


def _column(number: int, name: str, values: NDArray[Any]) -> Column:
    if values.dtype.kind in "mM":
        return Column(number, name, "s", (values - values[0]) / np.timedelta64(1, "s"))
    return Column(number, name, "", values.astype(np.float64, copy=False))


def _rate(name: str, value: float) -> float | None:
    if not 0 < value < math.inf:
        return None
    if match := _RATE.fullmatch(name):
        return value * (1000 if match["unit"] else 1)
    if (match := _STEP.fullmatch(name)) and (unit := seconds_in(match["unit"] or "s")):
        return 1 / (value * unit)
    return None
