"""The files of NumPy: .npy and .npz, without pickles."""

import math
import zipfile
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from bdfreq._reading import limits
from bdfreq._reading.formats.named_arrays import REAL, array_column, tables_of
from bdfreq._reading.formats.opening import Source
from bdfreq._reading.recording import DiskSamples, Floats, RecordingError
from bdfreq._reading.tables.table import Column, FileTable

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


def read_npy(source: Source) -> FileTable:
    with source.path.open("rb") as file:
        shape, by_column, dtype = _header(file)
        start = file.tell()
    if dtype.hasobject:
        raise RecordingError("the array is pickled, and pickles can run code; save it as floats")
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
        if kind.kind in REAL:
            values = DiskSamples(_StoredColumn(source, kind, start + offset, stride), present)
            columns.append(Column(number, name, "", values, leading=number == 1))
            columns[-1].finite = kind.kind != "f"
        elif kind.kind in "mM" and dtype.names:
            records = np.fromfile(source.path, dtype, present, offset=start)
            columns.append(array_column(number, name, records[name]))
    if not columns:
        raise RecordingError(f"the array holds {dtype.name}, not real numbers; save it as floats")
    cut = [f"the file is truncated; it has {present:,} of {rows:,} samples"]
    return FileTable(columns, warnings=cut if present < rows else [])


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    npy = np.lib.format
    first_version = npy.read_magic(file) == (1, 0)
    return (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(file)


def read_npz(source: Source) -> list[FileTable]:
    variables, pickled = {}, []
    with zipfile.ZipFile(source.path) as archive:
        for member in archive.infolist():
            with archive.open(member) as file:
                shape, _, dtype = _header(file)
                if dtype.hasobject:
                    pickled.append(f"the pickled {member.filename[:-4]}")
                    continue
                if math.prod(shape) * dtype.itemsize > member.file_size:
                    raise RecordingError(f"{member.filename} is cut short; save the arrays again")
                file.seek(0)
                variables[member.filename[:-4]] = np.lib.format.read_array(file, allow_pickle=False)
    return tables_of(variables, pickled)
