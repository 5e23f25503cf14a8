"""CSV, TSV and other tables in text."""

from __future__ import annotations

import re
from itertools import zip_longest

import numpy as np

from .cells import VALUES, Kind, kind_of
from .dialect import SPACES, find_separator, sample_lines, split
from .layout import Layout, find_layout
from .recording import RecordingError, counted
from .rows import Rows, read_rows
from .settings import stacked_settings, stated_rates, stated_time_unit
from .table import Column, Table
from .titles import find_titles

_LONGEST_TURNED = 2 * 10**7  # bytes


def read_text(text: bytes, separator: str | None = None) -> Table:
    """The table in UTF-8 ``text`` whose lines end in line feeds."""
    if not re.search(rb"\S", text):
        raise RecordingError("the file is empty; export the recording again")
    if re.match(rb'\s*(<[?!a-zA-Z][^\n]*>\s*<|\{\s*"|\[\s*[{\[])', text[:1000]):
        raise RecordingError("XML, HTML and JSON are not read; export the table as CSV")
    text = _untangle(text)
    layout = find_layout(text, separator)
    titles = find_titles(layout)
    text = _without_repeated_headers(text, layout)
    stop = end_of_whole_rows(text, layout.start, layout.separator)
    rows = read_rows(text, layout.start, stop, layout.separator, layout.fields)
    columns = [_column(place, *titles[place], layout, rows) for place in layout.fields]
    first_rows = [split(line, layout.separator) for line in layout.first_lines]
    beside = [
        "\t".join(cell for place, cell in enumerate(row) if place not in layout.dense)
        for row in first_rows
    ]
    stacked = stacked_settings(layout.header, layout.separator, set(layout.fields))
    point = "," if any(field.point == "," for field in layout.fields.values()) else "."
    return Table(
        columns,
        rates=stated_rates(layout.header + beside + stacked, layout.separator, point),
        time_unit=stated_time_unit(layout.header + beside),
        skipped_rows=rows.skipped,
        labels=[
            list(cells)
            for place, cells in enumerate(zip_longest(*first_rows, fillvalue=""))
            if place not in layout.fields and all(cells)
        ],
        warnings=["the last row is cut short and was left out"] if stop < len(text) else [],
    )


def _column(place: int, title: str, unit: str, layout: Layout, rows: Rows) -> Column:
    field, values = layout.fields[place], rows.columns[place]
    if field.kind is Kind.STAMP:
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
            f"the comma in {field.doubtful!r} of {column.name} was read as a decimal comma; "
            "if it groups thousands, export the numbers without it"
        )
    return column


def _untangle(text: bytes) -> bytes:
    """Undo the habits that glue two cells together, or part one."""
    text = _upright(text)
    lines = [line[:1000] for line in sample_lines(text)]

    def usual(pattern: str) -> bool:
        return sum(re.search(pattern, line) is not None for line in lines) > len(lines) / 2

    if usual(r'^"([^"]|"")*[;\t]([^"]|"")*"$|^"[^"]*\.[^"]*,[^"]*\.[^"]*"$'):
        # A spreadsheet took each row for one cell.
        text = re.sub(rb'(?m)^"(.*)"$', rb"\1", text).replace(b'""', b'"')
    elif usual(r"^[\d:.]+ -> "):  # a serial monitor's time of arrival
        separator = find_separator([line.partition(" -> ")[2] for line in lines], b"")
        text = text.replace(b" -> ", separator.encode())
    elif usual(r"(?i):\d\d(\.\d+)? [ap]m\s") and not usual(r"[\t;,]"):
        text = re.sub(rb"(?i)(?<=\d) (?=[ap]m\s)", b"", text)
    elif usual(r"\w ?[:=] +[-+.\d].* [^\W\d]\w* ?[:=] ") and not usual(r"[\t;,]"):
        text = re.sub(rb" +(?=[A-Za-z]\w* ?[:=])", b"\t", text)  # t: 1.5 x: 2
    return text


def _upright(text: bytes) -> bytes:
    """Turn a few long rows of samples into columns."""
    if len(text) > _LONGEST_TURNED or text.count(b"\n", 0, _LONGEST_TURNED) > 8:
        return text
    lines = [line for line in text.decode(errors="replace").split("\n") if line.strip()]
    separator = next((mark for mark in "\t;," if mark in lines[0]), SPACES) if lines else SPACES
    rows = [split(line, separator) for line in lines]
    if not rows or not all(len(row) >= 32 and kind_of(row[1]) in VALUES for row in rows):
        return text
    return "".join("\t".join(cells) + "\n" for cells in zip_longest(*rows, fillvalue="")).encode()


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
        cut &= all(kind_of(cell) is Kind.NUMBER for cell in above)
    return text.rfind(b"\n") + 1 if cut else len(text)
