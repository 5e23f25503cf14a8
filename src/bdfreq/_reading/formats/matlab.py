"""MATLAB files up to v7, through scipy, and the signals among the variables of any version."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import scipy.io
from numpy.typing import NDArray
from scipy.io.matlab import MatlabObject, MatlabOpaque

from bdfreq._reading import limits
from bdfreq._reading.formats.named_arrays import REAL, tables_of
from bdfreq._reading.formats.opening import Source
from bdfreq._reading.recording import RecordingError
from bdfreq._reading.tables.table import FileTable

_MATRIX, _COMPRESSED = 14, 15  # types of element
_VALUES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # the types of numbers and of text
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17  # classes
_OPENING = 4096  # bytes that hold the tags of a real matrix


def read_mat(source: Source) -> list[FileTable]:
    with _open_checked(source) as file:
        return tables_in(scipy.io.loadmat(file))


def tables_in(variables: dict[str, Any]) -> list[FileTable]:
    named = (item for item in variables.items() if not item[0].startswith("__"))
    leaves = dict(leaf for name, value in named for leaf in _leaves(name, value))
    arrays = {name: value for name, value in leaves.items() if type(value) is np.ndarray}
    objects = any(
        value is NotImplemented or isinstance(value, MatlabObject | MatlabOpaque)
        for value in leaves.values()
    )
    return tables_of(arrays, ["objects such as a timeseries or a table"] if objects else [])


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """What a variable's structs and cells hold, named as MATLAB would reach it."""
    if type(value) is not np.ndarray or not value.dtype.hasobject:
        yield name, value
    elif value.dtype.names and (value.size == 1 or _are_samples(value[value.dtype.names[0]])):
        for field in value.dtype.names:
            yield from _leaves(f"{name}.{field}", value[field])
    elif _are_samples(value):
        yield name, np.array([item.item() for item in value.flat]).reshape(value.shape)
    else:
        for number, item in enumerate(value.flat[: limits.COLUMNS], start=1):
            own = name if value.size == 1 else f"{name}{{{number}}}"
            for field in value.dtype.names or ():
                yield from _leaves(f"{own}.{field}", item[field])
            if not value.dtype.names:
                yield from _leaves(own, item)


def _are_samples(cells: NDArray[Any]) -> bool:
    """Whether there are many cells, each with one number."""
    return cells.size >= 32 and all(
        type(item) is np.ndarray and item.size == 1 and item.dtype.kind in REAL
        for item in cells.flat
    )


def _open_checked(source: Source) -> IO[bytes]:
    """The file, once the sizes and types that it claims are checked.

    scipy makes room for any size, and a type that is out of place crashes the interpreter. Large
    arrays of text cells are left out, since they are slow to load and hold no signal.
    """
    limits.check(source.size, limits.FILE_BYTES, "bytes in a .mat file")
    head = source.head(128)
    if 0 in head[:4]:  # version 4, which has plain matrices only
        return source.path.open("rb")
    order = "<" if head[126:] == b"IM" else ">"
    kept, unpacked = [(0, 128)], 0
    with source.path.open("rb") as file:
        file.seek(128)
        while len(tag := file.read(8)) == 8:
            kind, stored = struct.unpack(order + "II", tag)
            start, size = file.tell() - 8, stored + 8
            end = start + size
            _require(end <= source.size)
            opening = _variable(file, start, min(end, start + 8 * _OPENING), kind, _OPENING)
            if kind == _COMPRESSED:
                _require(len(opening) >= 8)
                size = struct.unpack_from(order + "I", opening, 4)[0] + 8
                unpacked += size
                limits.check_unpacked(unpacked, source.size)
            if not _Walk(opening, size, order).is_many_texts():
                kept.append((start, end))
                try:
                    _Walk(opening, size, order).matrix()
                except RecordingError:  # its tags may go on beyond the opening
                    _Walk(_variable(file, start, end, kind, size), size, order).matrix()
            file.seek(end)
    if sum(end - start for start, end in kept) > source.size - 8:
        return source.path.open("rb")
    content = memoryview(source.path.read_bytes())
    return io.BytesIO(b"".join(content[start:end] for start, end in kept))


def _variable(file: IO[bytes], start: int, end: int, kind: int, most: int) -> bytes:
    """The bytes from ``start`` to ``end``, unpacked to no more than ``most`` bytes."""
    file.seek(start)
    stored = file.read(end - start)
    return zlib.decompressobj().decompress(stored[8:], most) if kind == _COMPRESSED else stored


def _require(fits: bool) -> None:
    if not fits:
        raise RecordingError("the .mat file is cut short or claims a false size; save it again")


class _Walk:
    """Goes through a variable of ``size`` bytes as scipy will. ``body`` may be only its start."""

    def __init__(self, body: bytes, size: int, order: str) -> None:
        self.body, self.size, self.order = memoryview(body), size, order
        self.at = 0
        self.blanks = 0  # cells and letters that take memory, though they take no bytes here

    def is_many_texts(self) -> bool:
        """Whether there are more cells than could be channels, and the first is text or empty."""
        try:
            form, _, count = self._header()
            if form != _CELL or count <= limits.COLUMNS:
                return False
            form, _, count = self._header()
        except RecordingError:
            return False
        return form == _TEXT or not count

    def matrix(self) -> None:
        form, is_complex, count = self._header()
        elements, matrices = 0, 0
        if form == _CELL:
            matrices = count
        elif form in (_STRUCT, _OBJECT):
            if form == _OBJECT:
                self._element()  # the name of its class
            width = self._integers()
            _require(len(width) == 1 and width[0] > 0)
            matrices = count * (len(self._element()) // width[0])
            _require(self.at <= len(self.body))
        elif form in (_FUNCTION, _OPAQUE):
            elements, matrices = 3 * (form == _OPAQUE), 1
        elif form == _TEXT:
            elements = 1
        elif form:
            elements = 1 + is_complex + 2 * (form == _SPARSE)
        if form in (_STRUCT, _OBJECT, _TEXT) and not matrices:
            self.blanks += count
        _require(8 * matrices <= self.size and self.blanks <= self.size + 10**6)
        for _ in range(elements):
            self._element()
        for _ in range(matrices):
            self.matrix()

    def _header(self) -> tuple[int, bool, int]:
        """The class of the next matrix, whether it is complex, and its number of entries."""
        kind, length = self._pair()
        _require(kind == _MATRIX)
        if not length:
            return 0, False, 0
        self._pair()
        flags, _ = self._pair()
        if (form := flags & 0xFF) == _OPAQUE:
            return form, False, 1
        shape = self._integers()
        _require(form > 0 and 0 < len(shape) <= 32 and min(shape) >= 0)
        self._element()  # its name
        return form, bool(flags & 0x800), math.prod(shape)

    def _pair(self) -> tuple[Any, ...]:
        self.at += 8
        _require(self.at <= len(self.body))
        return struct.unpack_from(self.order + "II", self.body, self.at - 8)

    def _element(self) -> memoryview:
        kind, length = self._pair()
        start = self.at
        if kind >> 16:  # a small element shares eight bytes with its tag
            kind, length, start = kind & 0xFFFF, kind >> 16, start - 4
            _require(length <= 4)
        else:
            self.at += length + -length % 8
        _require(kind in _VALUES and start + length <= self.size + 8)
        return self.body[start : start + length]

    def _integers(self) -> tuple[int, ...]:
        data = self._element()
        return struct.unpack_from(f"{self.order}{len(data) // 4}i", data)
