"""The rows of a text table as arrays, parsed by pandas a block at a time.

A block of plain numbers never leaves the C parser. Only the cells that it cannot convert
are looked at one by one, so a footer or a stray word costs little.
"""

import io
import os
import re
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bdfreq._reading import limits
from bdfreq._reading.recording import Floats, Mask
from bdfreq._reading.tables.cells import CellKind, kind_of, tagged_number, to_number
from bdfreq._reading.tables.date_cells import CELL, parse_stamps
from bdfreq._reading.tables.layout import SPACES, Field, has_open_quote, split

_BLOCK_BYTES = 2**21
_THREADS = 8


@dataclass
class Rows:
    columns: dict[int, NDArray[Any]]  # numbers or stamps, by place in the row
    unread: dict[int, list[str]]  # cells of text amid a column's numbers
    skipped: int = 0  # rows amid the data that hold no value


def read_rows(text: bytes, start: int, stop: int, separator: str, fields: dict[int, Field]) -> Rows:
    """Parse the lines between two bytes of ``text``."""
    if max(fields) >= limits.CELLS_A_BYTE:
        cells = text.count(b"\n", start, stop) * (max(fields) + 1)
        most = max(limits.SHEET_CELLS, limits.CELLS_A_BYTE * (stop - start))
        limits.check(cells, most, "cells for its size, once its short rows are padded")
    points = Counter(field.point for field in fields.values() if field.kind is CellKind.NUMBER)
    point = points.most_common(1)[0][0] if points and separator != "," else "."

    def read_block(span: tuple[int, int]) -> tuple[Rows, Mask]:
        return _convert(_parse(text[slice(*span)], separator, point, fields), fields)

    # The C parser lets go of the interpreter lock.
    with ThreadPoolExecutor(min(_THREADS, os.cpu_count() or 1)) as pool:
        blocks, kept = zip(*pool.map(read_block, _spans(text, start, stop)), strict=True)
        parts = ([block.columns.pop(place) for block in blocks] for place in fields)
        columns = dict(zip(fields, pool.map(np.concatenate, parts), strict=True))
    used = np.concatenate(kept)
    count = np.count_nonzero(used)
    skipped = int(len(used) - used[::-1].argmax() - count) if count < len(used) else 0
    return Rows(
        columns,
        {place: [word for block in blocks for word in block.unread[place]] for place in fields},
        skipped if skipped < count - 1 else 0,  # so many would be double spacing
    )


def end_of_whole_rows(text: bytes, start: int, separator: str) -> int:
    """The length of the text, less a last row that stops short of the rows before it."""
    if text.endswith(b"\n"):
        return len(text)
    tail = text[max(start, len(text) - 20_000) :].decode(errors="replace").split("\n")
    *before, last = (split(line, separator) for line in tail[1:][-50:] or [""])
    before = [row for row in before if any(row)]
    if len(before) < 3 or not any(last) or re.match(r"[^\W\d]|#", last[0]):
        return len(text)
    cut = len(last) < min(map(len, before))
    if not cut and len(last) <= max(map(len, before)):
        above = [row[len(last) - 1] for row in before if len(row) >= len(last)]
        endings = {len(re.sub(r"^[+-]?\d*", "", cell)) for cell in above}
        if len(endings) == 1 and endings != {0}:  # a fixed number of decimals
            cut = len(re.sub(r"^[+-]?\d*", "", last[-1])) < endings.pop()
        else:
            cut = len(last[-1]) < min(map(len, above)) - (endings != {0})
        cut &= all(kind_of(cell) is CellKind.NUMBER for cell in above)
    return text.rfind(b"\n") + 1 if cut else len(text)


def _spans(text: bytes, start: int, stop: int) -> Iterator[tuple[int, int]]:
    while start < stop:
        end = text.find(b"\n", start + _BLOCK_BYTES, stop) + 1 or stop
        yield start, end
        start = end


def _convert(frame: pd.DataFrame, fields: dict[int, Field]) -> tuple[Rows, Mask]:
    """The rows of a block that hold a value, and which rows those are."""
    used = np.zeros(len(frame), bool)
    columns: dict[int, NDArray[Any]] = {}
    words: dict[int, dict[int, str]] = {}
    for place, field in fields.items():
        cells = frame[str(place)]
        if field.kind is CellKind.STAMP:
            columns[place], words[place] = parse_stamps(cells.to_numpy()), {}
            used |= np.isfinite(columns[place]["a"]) | np.isfinite(columns[place]["clock"])
        else:
            columns[place], marked, words[place] = _numbers(cells, field)
            used |= marked | ~np.isnan(columns[place])
    used[list(words.get(0, ()))] = False  # a row that starts with a word is a note: Mean, 2.5
    if not used.all():
        columns = {place: values[used] for place, values in columns.items()}
    unread = {place: [w for row, w in words[place].items() if used[row]] for place in fields}
    return Rows(columns, unread), used


def _parse(block: bytes, separator: str, point: str, fields: dict[int, Field]) -> pd.DataFrame:
    if has_open_quote(block):  # it would swallow the next rows, so its line loses its quotes
        lines = block.split(b"\n")
        block = b"\n".join(it.replace(b'"', b"") if it.count(b'"') % 2 else it for it in lines)
    # Titles of our own fix the width: pandas then pads short rows and trims long ones.
    titles = separator.join(map(str, range(max(fields) + 1))).encode()
    # Stamps come as bytes of a fixed width, which spares a Python string for each.
    types = {
        str(place): CELL if field.kind is CellKind.STAMP else np.dtype(object)
        for place, field in fields.items()
        if field.kind is not CellKind.NUMBER or field.point != point
    }
    return pd.read_csv(
        io.BytesIO(titles + b"\n" + block),
        sep=r"\s+" if separator == SPACES else separator,
        decimal=point,
        usecols=list(fields),
        dtype=types or None,
        index_col=False,
        keep_default_na=False,
        na_values=[""],
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
        encoding_errors="replace",
    )


def _numbers(cells: pd.Series, field: Field) -> tuple[Floats, Mask, dict[int, str]]:
    """The values of a column, the rows marked as missing, and any other text by its row."""
    marked = np.zeros(len(cells), bool)
    if cells.dtype.kind in "fiu":
        return cells.to_numpy(np.float64), marked, {}
    text = cells.to_numpy(object, na_value="")
    values = np.full(len(text), np.nan)
    if field.kind is CellKind.NUMBER and cells.dtype.kind != "b":
        plain = text
        if field.point == ",":
            plain = np.array([str(c).replace(".", "_").replace(",", ".") for c in text], object)
        values[:] = pd.to_numeric(plain, errors="coerce")
    words = {}
    for row in np.flatnonzero(np.isnan(values)).tolist():
        if not (cell := str(text[row]).strip()):
            continue
        if field.kind is CellKind.TAGGED:
            value = tagged_number(cell, field.point, field.label, field.unit)
        else:
            value = to_number(cell, field.point)
        if value == value:
            values[row] = value
        elif kind_of(cell) is CellKind.MISSING:
            marked[row] = True
        else:
            words[row] = cell
    return values, marked, words
