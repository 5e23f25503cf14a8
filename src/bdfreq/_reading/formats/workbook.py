"""Spreadsheets. Each sheet is written out as text, so that one set of rules finds its table."""

import datetime
import pickle
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bdfreq._reading import limits
from bdfreq._reading.formats.opening import Source
from bdfreq._reading.recording import RecordingError
from bdfreq._reading.tables.decoding import normalise
from bdfreq._reading.tables.table import FileTable
from bdfreq._reading.tables.text import read_text

Rows = Iterable[Sequence[object]]

_ROWS_IN_A_SHEET = 2**20
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")  # of a day or more, in ods


@dataclass
class _Tally:
    """What the sheets come to. A small file can repeat one long string in a million cells."""

    packed: int  # bytes
    cells: int = 0
    characters: int = 0

    def add(self, cells: int, characters: int) -> None:
        self.cells += cells
        self.characters += characters
        limits.check(self.cells, limits.SHEET_CELLS, "cells")
        limits.check_unpacked(self.characters, self.packed)


def xlsx_sheets(source: Source) -> Iterator[tuple[str, Rows]]:
    """The name and rows of each visible sheet."""
    import openpyxl

    with source.path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()  # the stated size is often wrong
                yield sheet.title, sheet.iter_rows(values_only=True)


def other_sheets(source: Source) -> Iterable[tuple[str, Rows]]:
    """The same of an xls, xlsb or ods file."""
    limits.check(source.size, limits.FILE_BYTES, "bytes in a workbook")
    cap = 3 * limits.most_unpacked(source.size)  # the cells as parsed, as a sheet, and in Python
    child = Path(__file__).with_name("calamine_child.py")
    command = [sys.executable, str(child), str(source.path), str(cap)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    if not done.returncode:
        return pickle.loads(done.stdout).items()
    if re.search(rb"memory allocation|MemoryError|limit exceeded", done.stderr):
        raise RecordingError(
            f"the workbook unpacks to more than the limit of {cap:,} bytes for its size; "
            "save it as .xlsx or CSV"
        )
    raise RecordingError(
        "the file is broken, locked by a password, or no spreadsheet; save it as .xlsx or CSV"
    )


def read_workbook(sheets: Iterable[tuple[str, Rows]], size: int) -> list[FileTable]:
    """The tables in the named sheets of a file of ``size`` bytes."""
    tables, refusals = [], []
    tally = _Tally(size)
    for title, rows in sheets:
        text = _as_text(rows, tally)
        try:
            # Rows pasted whole into the first column still have their own separator.
            found = read_text(text, "\t" if b"\t" in text else None)
        except RecordingError as refusal:
            refusals.append((len(text), f"sheet {title!r}: {refusal}"))
        else:
            for table in found:
                table.label = f"{title} {table.label}".rstrip()
                tables.append((len(text), table))
    # A small table of notes must not stand in for a large sheet that could not be read.
    if not tables or (refusals and max(refusals)[0] > 10 * max(length for length, _ in tables)):
        raise RecordingError(max(refusals)[1] if refusals else "no sheet is visible; unhide one")
    if len(tables) == 1:
        tables[0][1].label = ""
    return [table for _, table in tables]


def _as_text(rows: Rows, tally: _Tally) -> bytes:
    """A sheet as tab-separated text."""
    lines = []
    for row in rows:
        lines.append("\t".join(map(_spell, row)).rstrip("\t"))
        tally.add(len(row), len(lines[-1]))
        limits.check(len(lines), _ROWS_IN_A_SHEET, "rows in a sheet")
    return normalise("\n".join(lines).rstrip().encode() + b"\n")


def _spell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        # With an exponent, 1.234 cannot be mistaken for a thousand and more.
        text = repr(value).removesuffix(".0")
        return text + "e0" if text[-4:-3] == "." else text
    if type(value) is datetime.date:  # as calamine gives the midnights among dates with times
        return f"{value} 00:00:00"
    if isinstance(value, str) and (duration := _DURATION.fullmatch(value)):
        return ":".join(duration.groups())
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(value).replace('"', "").split())
