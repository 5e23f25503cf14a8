"""MATLAB files up to v7, through scipy."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

from . import limits
from .arrays import tables_of
from .recording import RecordingError
from .source import Source
from .table import Table

_COMPRESSED = 15


def read_mat(source: Source) -> list[Table]:
    limits.check(source.size, limits.TEXT_BYTES, "bytes in a .mat file")
    _check_sizes(source)
    with source.path.open("rb") as file:
        variables = scipy.io.loadmat(file)
    named = (item for item in variables.items() if not item[0].startswith("__"))
    return tables_of(dict(leaf for name, value in named for leaf in _leaves(name, value)))


def _leaves(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    """The arrays in a variable, named as MATLAB would reach them."""
    if type(value) is not np.ndarray:  # objects and sparse matrices
        return
    if not value.dtype.hasobject:
        yield name, value
        return
    for number, item in enumerate(value.flat[: limits.COLUMNS], start=1):
        own = name if value.size == 1 else f"{name}{{{number}}}"
        for field in value.dtype.names or ():
            yield from _leaves(f"{own}.{field}", item[field])
        if not value.dtype.names:
            yield from _leaves(own, item)


def _check_sizes(source: Source) -> None:
    """Add up the sizes that the variables claim, before scipy makes room for them."""
    order = {b"IM": "<", b"MI": ">"}.get(source.head(128)[126:])
    total = 0
    with source.path.open("rb") as file:
        file.seek(128)
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(order + "II", tag)
            end = file.tell() + size
            if end > source.size:
                raise RecordingError("the .mat file is cut short; save it again")
            if kind == _COMPRESSED:
                inner = zlib.decompressobj().decompress(file.read(min(size, 4096)), 8)
                total += struct.unpack(order + "II", inner)[1]
                limits.check_unpacked(total, source.size)
            file.seek(end)
