"""CSV, TSV and other tables in text."""

import re
from contextlib import suppress
from itertools import islice, pairwise, zip_longest

import numpy as np

from bdfreq._reading.recording import RecordingError, counted
from bdfreq._reading.tables.cells import CellKind, kind_of, to_number
from bdfreq._reading.tables.layout import SPACES, Layout, find_layout, leads_into, line_at, split
from bdfreq._reading.tables.rows import Rows, end_of_whole_rows, read_rows
from bdfreq._reading.tables.settings import (
    is_setting,
    stacked_settings,
    stated_rates,
    stated_time_unit,
)
from bdfreq._reading.tables.table import Column, FileTable
from bdfreq._reading.tables.titles import find_titles
from bdfreq._reading.tables.untangle import untangle

_MOST_TABLES = 64


def read_text(text: bytes, separator: str | None = None) -> list[FileTable]:
    """The tables in UTF-8 ``text`` whose lines end in line feeds."""
    if not re.search(rb"\S", text):
        raise RecordingError("the file is empty; export the recording again")
    if re.match(rb'\s*(<[?!a-zA-Z][^\n]*>\s*<|\{\s*"|\[\s*\{)', text[:1000]):
        raise RecordingError("XML, HTML and JSON are not read; export the table as CSV")
    text = untangle(text)
    layout = find_layout(text, separator)
    table = _table(text, layout)
    starts = _later_tables(text, layout) if table.skipped_rows else []
    if not starts:
        return [table]
    tables = []
    for number, (start, stop) in enumerate(pairwise([0, *starts, len(text)]), start=1):
        with suppress(RecordingError):  # notes between the tables
            tables.append(_table(part := text[start:stop], find_layout(part, layout.separator)))
            tables[-1].label = f"table{number}"
    return tables


def _later_tables(text: bytes, layout: Layout) -> list[int]:
    """The bytes at which new titles stand below a blank line, with many rows under them."""
    starts: list[int] = []
    blanks = re.compile(rb"\n(?:[ ,;\t]*\n)+(?=\s*[^-+.\d\s])").finditer(text, layout.start)
    for blank in islice(blanks, _MOST_TABLES - 1 if len(layout.dense) > 1 else 0):
        line, _ = line_at(text, blank.end())
        kinds = [kind_of(cell) for cell in split(line, layout.separator)]
        titled = len(kinds) > max(layout.dense) and set(kinds) <= {CellKind.TEXT, CellKind.EMPTY}
        if titled and line not in layout.header and text.count(b"\n", blank.end()) > 32:
            starts.append(blank.end())
    return starts


def _table(text: bytes, layout: Layout) -> FileTable:
    titles = find_titles(layout)
    text = _without_repeated_headers(text, layout)
    stop = end_of_whole_rows(text, layout.start, layout.separator)
    rows = read_rows(text, layout.start, stop, layout.separator, layout.fields)
    if _opens_with_its_length(rows):
        rows.columns = {place: values[1:] for place, values in rows.columns.items()}
    columns = [_column(place, *titles[place], layout, rows) for place in layout.fields]
    first_rows = [split(line, layout.separator) for line in layout.first_lines]
    beside = [
        "\t".join(cell for place, cell in enumerate(row) if place not in layout.dense)
        for row in first_rows
    ]
    stacked = stacked_settings(layout.header, layout.separator, set(layout.fields))
    point = "," if any(field.point == "," for field in layout.fields.values()) else "."
    warnings = ["the last row is cut short and was left out"] if stop < len(text) else []
    warnings += _samples_in_header(layout, first_rows, titles)
    *titled, last = (titles[place][0] for place in layout.dense)
    if len(titled) > 1 and all(titled) and not last:
        warnings.append("there is one title too few; the last column was taken to have none")
    return FileTable(
        columns,
        rates=stated_rates(layout.header + beside + stacked, layout.separator, point),
        time_unit=stated_time_unit(layout.header + beside),
        skipped_rows=rows.skipped,
        labels=[
            list(cells)
            for place, cells in enumerate(zip_longest(*first_rows, fillvalue=""))
            if place not in layout.fields and all(cells)
        ],
        warnings=warnings,
    )


def _samples_in_header(
    layout: Layout, data: list[list[str]], titles: dict[int, tuple[str, str]]
) -> list[str]:
    """A warning if the header ends in what may be samples, with a stray word taken for a name."""

    def is_sample(line: str, place: int, apart: int) -> bool:
        row = split(line, layout.separator)
        if not leads_into(row, data, place, layout.fields[place].kind, apart):
            return False
        # A whole number above fractions is more likely a setting's value.
        is_odd = row[place].isdigit() and re.search(r"[.,]", "".join(data[0][place : place + 1]))
        return not is_odd and row[place] != titles[place][0]

    header, dense = layout.header, layout.dense
    if len(header) > 1 and is_sample(header[-2], dense[0], apart=2):
        return [f"left out the numbers above {header[-1][:30]!r}, which was read as titles"]
    if header and dense[1:] and is_sample(header[-1], dense[1], 1) and not is_setting(header[-1]):
        return [f"left out the row {header[-1][:30]!r}, which was read as a part of the header"]
    return []


def _opens_with_its_length(rows: Rows) -> bool:
    """Whether the first row is no sample, but tells how many follow."""
    return all(
        values.dtype.kind == "f"
        and len(values) > 32
        and values[0] == len(values) - 1
        and values[0] > np.fmax.reduce(values[1:]) + 1
        for values in rows.columns.values()
    )


def _column(place: int, title: str, unit: str, layout: Layout, rows: Rows) -> Column:
    field, values = layout.fields[place], rows.columns[place]
    if field.kind is CellKind.STAMP:
        return Column(place + 1, title, "", np.empty(0), stamps=values)
    # Instruments that put each channel in a block of its own leave an empty column between.
    leading = place - 1 not in layout.fields
    column = Column(place + 1, title, unit, values, leading=leading)
    if unread := rows.unread[place]:
        column.warnings.append(
            f"{column.name} has text in place of a number in {counted(len(unread), 'row')}, "
            f"such as {unread[0][:30]!r}"
        )
    if field.doubtful:
        column.warnings.append(
            f"{field.doubtful!r} in {column.name} was read as "
            f"{to_number(field.doubtful, field.point):.12g}; if it is not, export the numbers "
            "with a decimal point and no sign for thousands"
        )
    return column


def _without_repeated_headers(text: bytes, layout: Layout) -> bytes:
    """Drop the settings that head each segment of a log, lest their values pass for samples."""
    if 0 in layout.fields or not layout.header or layout.separator == SPACES:
        return text
    if text.find(b"\n" + layout.header[-1].encode() + b"\n", layout.start) < 0:
        return text
    names = {line.partition(layout.separator)[0] for line in layout.header} - {""}
    names -= {row[0] for row in layout.rows[: len(layout.first_lines)][:3]}
    mark = layout.separator.encode()
    dropped = {name.encode() for name in names}
    lines = text[layout.start :].split(b"\n")
    kept = (line for line in lines if line.strip() and line.partition(mark)[0] not in dropped)
    return text[: layout.start] + b"\n".join(kept) + b"\n"
