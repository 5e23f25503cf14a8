"""The names and units of columns, picked out of the lines above the data."""

import re

from bdfreq._reading.recording import RecordingError
from bdfreq._reading.tables.cells import CellKind, kind_of
from bdfreq._reading.tables.date_cells import is_stamp
from bdfreq._reading.tables.layout import SEPARATORS, SPACES, Layout, split
from bdfreq._reading.tables.settings import is_setting
from bdfreq._reading.tables.vocabulary import is_unit, says_time, split_unit, time_scale, words

_COMMENT = re.compile(r"^\s*(?:[#%!*]+|//)(?![,;\t])\s*")
_RULE = re.compile(r"[-=_*+|\s,;]+")
_NOTE = re.compile(r":$|: \w+=")  # "type:" or "Step Information: R=1K"
_GARBLED_MICRO = re.compile(r"(Âµ|Î¼|ï¿½|\ufffd+|\?+)(?=s(ec)?\b)")  # by a wrong code page
_UNITS_SETTING = re.compile(r"(?i)(y|vertical)[ _-]?units?([ _]label)?:?")
_ROWS_SEARCHED = 5


def find_titles(layout: Layout) -> dict[int, tuple[str, str]]:
    """The title and the unit of each column; empty where the file gives none."""
    lines = [line for line in layout.header if not _RULE.fullmatch(line)][-_ROWS_SEARCHED:]
    units: list[str] = []
    candidates: list[list[str]] = []
    for line in reversed(lines):
        row = _cells(line, layout)
        if len(layout.dense) > 2 and layout.fields[layout.dense[0]].kind is CellKind.STAMP:
            # A terminal stamps the line of titles like any other.
            row = ["" if n == 0 and is_stamp(cell) else cell for n, cell in enumerate(row)]
        cells = [_at(row, place) for place in layout.dense]
        filled = [cell for cell in cells if cell]
        if not filled:
            continue
        if not units and _is_unit_row(filled):
            units = row
        elif _spans_the_columns(cells, row) and _may_be_titles(filled, line, units):
            candidates.append(row)
    names = candidates[0] if candidates else units
    stamps = [place for place in layout.dense if layout.fields[place].kind is CellKind.STAMP]
    first = (stamps or layout.dense)[0]
    # Rows of odd units may stand between the names and the data.
    if len(layout.dense) > 1 and (stamps or not time_scale(_at(names, first), "")):
        alike = [row for row in candidates if len(row) == len(names) and says_time(_at(row, first))]
        alike = [row for row in alike if not _repeats(row, layout.dense)]  # a setting of each
        names = min(alike, key=lambda row: len(_at(row, first)) == 1, default=names)  # Time over t
    signals = [place for place in layout.dense if place > first]
    if signals and (_repeats(names, signals) or _at(names, signals[0]).casefold() == "value"):
        # "Value, Value" names nothing; the row above it may.
        for row in candidates[1:2]:
            if len(row) == len(names) and len({_at(row, p) for p in signals}) == len(signals):
                names = names[: first + 1] + row[first + 1 :]
    if names and not names[0] and says_time(below := lines[-1].strip(layout.separator)):
        # pandas gives the name of the index a row of its own under several rows of titles.
        names = [below if layout.separator not in below else "", *names[1:]]
    _check_commas(names, layout)
    listed = _listed_units(layout)
    titles = {}
    for place, field in layout.fields.items():
        title = field.label or _at(names, place)
        stated = _at(units, place) if units is not names or is_unit(title) else ""
        unit = field.unit or stated.strip("()[] ") or split_unit(title)[1] or _at(listed, place)
        titles[place] = (title, unit)
    return titles


def _at(row: list[str], place: int) -> str:
    cell = " ".join(row[place].replace('"', "").split())[:200] if place < len(row) else ""
    cell = _GARBLED_MICRO.sub("µ", cell)
    return cell[1:-1] if cell[:1] == cell[-1:] == "'" else cell


def _spans_the_columns(cells: list[str], row: list[str]) -> bool:
    """Whether all columns have a cell, bar the first, or else the last if time opens the row."""
    one_short = len(cells) > 2 and len(row) < len(cells) and says_time(cells[0])
    return all(cells[1:]) or (one_short and all(cells[:-1]))


def _repeats(row: list[str], places: list[int]) -> bool:
    return len(places) > 1 and len({_at(row, place) for place in places}) == 1


def _listed_units(layout: Layout) -> list[str]:
    """The units in a setting that lists one for each signal, each over its column."""
    for line in layout.header[-50:]:
        name, *units = split(line, layout.separator) or [""]
        if _UNITS_SETTING.fullmatch(name) and sum(map(bool, units)) == max(layout.fields):
            return ["", *(unit.rpartition(":")[2] for unit in units)]
    return []


def _is_unit_row(cells: list[str]) -> bool:
    if (says_time(cells[0]) or _NOTE.search(cells[0])) and cells[0][0] not in "([":
        return False
    if any(cell[0] + cell[-1] in ("()", "[]") for cell in cells):
        return True
    return is_unit(cells[0]) and 2 * sum(map(is_unit, cells)) > len(cells)


def _may_be_titles(cells: list[str], line: str, units: list[str]) -> bool:
    kinds = [kind_of(cell) for cell in cells]
    dated = CellKind.STAMP in kinds or re.search(r"\d:\d\d:\d\d \d{4}\b", line)
    if dated or (is_setting(line) and is_setting("\t".join(cells))):
        return False
    if len(cells) > 1 and _NOTE.search(cells[0]) and not _NOTE.search(cells[1]):
        return False
    if CellKind.NUMBER not in kinds:
        return True
    # Channels may be named by number, but a name and a number is more often a setting.
    numbered = all(cell.isdigit() for cell in cells if kind_of(cell) is CellKind.NUMBER)
    timed = says_time("".join(words(cells[0])[:1]))  # "Time", but not "Start time"
    return numbered and kinds[0] is CellKind.TEXT and (bool(units) or timed)


def _cells(line: str, layout: Layout) -> list[str]:
    """A line above the data, cut so that its cells stand over their columns if they can."""
    line = re.sub(r'^\((".*")\)$', r"\1", _COMMENT.sub("", line))
    width = max(layout.dense) + 1
    row = split(line, layout.separator)
    if layout.separator != SPACES and (len(row) > 1 or width == 1):
        return _align(row, width, layout)
    # A name may hold single spaces, and a comment need not use the separator of the data.
    glued = re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]]|\s+(?:/|in)\s+\S+)?', line)
    cuts = [re.split(r"\s{2,}|\t", line.strip()), glued, line.split()]
    cuts[:0] = [split(line, other) for other in SEPARATORS[:4]]
    for cut in cuts:
        if len(cut) == width:
            return cut
    aligned = _align(glued, width, layout)
    return aligned if len(aligned) == width else []


def _align(row: list[str], width: int, layout: Layout) -> list[str]:
    """Allow for one title over a date and a time, or none over a column of row numbers."""
    if len(row) != width - 1:
        return row
    stamps = [place for place, field in layout.fields.items() if field.kind is CellKind.STAMP]
    if len(stamps) == 2:
        return [*row[: stamps[1]], "time", *row[stamps[1] :]]
    counts = [split(line, layout.separator)[0] for line in layout.first_lines[:3]]
    if counts in (["0", "1", "2"], ["1", "2", "3"]) and width > 2 and says_time(row[0]):
        return ["", *row]
    return row


def _check_commas(names: list[str], layout: Layout) -> None:
    """Refuse a table in which commas both separate the cells and stand inside the numbers."""
    if layout.separator != ",":
        return
    if not names and layout.header:
        names = split(layout.header[-1], ",")
        if len(names) < 2 or any(kind_of(name) is not CellKind.TEXT for name in names):
            return
    longer = [row for row in layout.rows if names and any(row[len(names) :])]
    for row in longer:
        if any(re.fullmatch(r"0\d+(\.\d+)?|-0", cell) for cell in row):
            raise RecordingError(
                f"the row {','.join(row)[:60]!r} has more cells than the table has titles, so its "
                "numbers seem to hold commas; export it with semicolons, or with decimal points"
            )
