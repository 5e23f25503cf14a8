"""How a text table is laid out: its separator, where its data begin, and what each column holds."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from os.path import commonprefix

import numpy as np

from bdfreq._reading import limits
from bdfreq._reading.recording import RecordingError
from bdfreq._reading.tables.cells import VALUES, CellKind, decimal_point, kind_of, to_number, untag
from bdfreq._reading.tables.date_cells import is_stamp

_LOOK_AHEAD = 12  # rows that must follow the first row of data with no title among them
_FIRST_ROWS = 60
_NO_COLUMNS = "no columns of numbers were found; is this the file with the data?"

SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES, ":")  # a tie goes to the earlier
_SAMPLED_LINES = 120
_DIGIT = re.compile(r"\d")


@dataclass
class Field:
    """How to read a column."""

    kind: CellKind
    dense: bool  # most rows fill it
    point: str = "."
    label: str = ""
    unit: str = ""
    doubtful: str = ""  # a cell such as 1,250, whose sign may be decimal or group thousands


@dataclass
class Layout:
    separator: str
    fields: dict[int, Field]  # by place in the row, from 0
    header: list[str]  # the lines above the data
    start: int  # the byte at which the data begin
    first_lines: list[str]  # of the data
    rows: list[list[str]]  # from all over the data

    @property
    def dense(self) -> list[int]:
        return [place for place, field in self.fields.items() if field.dense]


def find_layout(text: bytes, separator: str | None = None) -> Layout:
    lines = sample_lines(text)
    separator = separator or find_separator(lines, text)
    rows = [split(line, separator) for line in lines]
    limits.check(max(map(len, rows), default=0), limits.COLUMNS, "columns (samples go down rows)")
    fields = _fields(rows)
    if not any(field.kind is not CellKind.STAMP for field in fields.values()):
        raise RecordingError(_NO_COLUMNS)
    header, start, first_lines = _find_start(text, separator, fields)
    first_rows = [split(line, separator) for line in first_lines]
    for place, field in _fields(first_rows).items():
        # A short column ends before the sampled rows.
        if place not in fields and not _holds_settings(place, first_rows):
            field.dense = False
            fields[place] = field
    rows = first_rows + rows
    _find_decimal_points(fields, rows, separator)
    return Layout(separator, dict(sorted(fields.items())), header, start, first_lines, rows)


def _holds_settings(place: int, rows: list[list[str]]) -> bool:
    """Settings beside the data have names next to them, and some have words for values."""
    filled = [row for row in rows if place < len(row) and row[place]]
    named = sum(place > 0 and kind_of(row[place - 1]) is CellKind.TEXT for row in filled)
    return named > len(filled) / 2 or any(kind_of(row[place]) is CellKind.TEXT for row in filled)


def _fields(rows: list[list[str]]) -> dict[int, Field]:
    # In a short file the sample takes in settings too. They start with a word; data seldom do.
    wordless = [row for row in rows if row and kind_of(row[0]) is not CellKind.TEXT]
    rows = wordless if len(wordless) > len(rows) / 4 else rows
    fields = {}
    for place, cells in enumerate(zip_longest(*rows, fillvalue="")):
        kinds = Counter(map(kind_of, cells))
        kind = max(VALUES, key=kinds.__getitem__)
        if kinds[kind] <= kinds[CellKind.TEXT] or kinds[kind] < min(3, len(rows) / 2):
            continue
        tags = Counter(untag(cell)[::2] for cell in cells if kind_of(cell) is CellKind.TAGGED)
        dense = kinds[kind] + kinds[CellKind.MISSING] > 0.6 * len(rows)
        fields[place] = Field(kind, dense)
        if kind is CellKind.TAGGED:
            fields[place].label, fields[place].unit = tags.most_common(1)[0][0]
    if not any(field.dense for field in fields.values()):
        for field in fields.values():
            field.dense = True
    return fields


def _tally(row: list[str], fields: dict[int, Field]) -> tuple[int, int]:
    """How many of the dense columns a row fills as data do, and how many otherwise."""
    fitting = foreign = 0
    for place, cell in enumerate(row):
        if cell and (field := fields.get(place)) and field.dense:
            kind = kind_of(cell)
            if field.kind is CellKind.TAGGED and kind in (CellKind.TAGGED, CellKind.NUMBER):
                fits = untag(cell)[0] == field.label
            else:
                fits = kind is field.kind
            fitting += fits
            foreign += not fits and kind is not CellKind.MISSING
    return fitting, foreign


def _is_title(row: list[str], fields: dict[int, Field]) -> bool:
    """Whether a row has too many words to be data with a stray one."""
    fitting, foreign = _tally(row, fields)
    return foreign >= min(2, sum(field.dense for field in fields.values())) and foreign > fitting


def _find_start(
    text: bytes, separator: str, fields: dict[int, Field]
) -> tuple[list[str], int, list[str]]:
    """The lines above the data, the byte at which the data begin, and their first lines."""
    dense = sum(field.dense for field in fields.values())
    lines: list[str] = []
    starts: list[int] = []
    seen: set[str] = set()
    first: int | None = None
    partial: int | None = None  # where the rows begin that fit, though with cells missing
    at = 0
    for count in range(limits.HEADER_LINES + 4 * _FIRST_ROWS):
        if at >= len(text) or (first is not None and len(lines) >= first + _FIRST_ROWS):
            break
        start, (line, at) = at, line_at(text, at)
        row = split(line, separator)
        if not any(row):
            continue
        if first is None:
            limits.check(count, limits.HEADER_LINES, "lines above its data")
        fitting, foreign = _tally(row, fields)
        if first is None:
            marked = any(kind_of(cell) is CellKind.MISSING for cell in row) and "--" not in line
            if foreign or not (fitting or marked) or len(row) < dense or not (row[0] or marked):
                partial = None
            elif partial is None:
                partial = len(lines)
            if not foreign and fitting > dense / 2:
                first = len(lines) if partial is None else partial
        elif len(lines) < first + _LOOK_AHEAD and line not in seen and at < len(text) * 0.7:
            is_comment = line.startswith("#") and dense == 1
            if _is_title(row, fields) and not is_comment:
                first = partial = None  # those were settings that happen to be numbers
        seen.add(line)
        lines.append(line)
        starts.append(start)
    if first is None:
        raise RecordingError("no rows of numbers were found; is this the file with the data?")
    rows = [split(line, separator) for line in lines]
    if _numbers_its_columns(rows[first:]):
        first += 1
    else:
        while first and _is_data_with_a_word(rows[first - 1], rows[first:], fields):
            first -= 1
    return lines[:first], starts[first], lines[first:]


def _is_data_with_a_word(row: list[str], data: list[list[str]], fields: dict[int, Field]) -> bool:
    """Whether the row just above ``data`` is one of them, though it has a stray word."""
    dense = [place for place, field in fields.items() if field.dense]
    is_whole_row = len(row) >= len(dense) and not _is_title(row, fields)
    return is_whole_row and leads_into(row, data, dense[0], fields[dense[0]].kind)


def leads_into(
    row: list[str], data: list[list[str]], place: int, kind: CellKind, apart: int = 1
) -> bool:
    """Whether a column of ``data`` carries on from ``row``, which is ``apart`` rows above them."""
    own, *below = (each[place] if place < len(each) else "" for each in (row, *data))
    below = [cell for cell in below if kind_of(cell) is kind]
    if kind_of(own) is not kind or len(below) < 3:
        return False
    if kind is CellKind.STAMP:  # stamps that are close in time begin alike
        alike = [len(commonprefix(pair)) for pair in pairwise([own, *below])]  # noqa: RUF071
        return alike[0] >= min(alike[1:])
    digits = [untag(cell)[1] for cell in (own, *below)]
    point = decimal_point(digits) or "."
    values = np.array([to_number(number, point) for number in digits])
    lead, steps = (values[1] - values[0]) / apart, np.diff(values[1:])
    slack = abs(steps).max() / 2
    return bool(steps.min() - slack <= lead <= steps.max() + slack)


def _numbers_its_columns(rows: list[list[str]]) -> bool:
    """Whether the first row is 0, 1 as the titles of an unnamed data frame, and no sample."""
    titles, *data = rows
    indexed = not titles[0]
    names = titles[indexed:]
    if len(data) < 2 or names != [str(n) for n in range(len(names))]:
        return False
    if (indexed and data[0][0]) or (len(names) > 1 and data[0][0] == "0.0"):
        return True
    for place, name in enumerate(names, start=indexed):
        cells = [row[place] if place < len(row) else "" for row in data]
        if all("." in cell for cell in cells):
            values = [to_number(cell, ".") for cell in cells]
            if abs(values[0] - int(name)) > 2 * max(abs(b - a) for a, b in pairwise(values)):
                return True
    return False


def _find_decimal_points(fields: dict[int, Field], rows: list[list[str]], separator: str) -> None:
    numbers = {
        place: [untag(row[place])[1] for row in rows if place < len(row)]
        for place, field in fields.items()
        if field.kind is not CellKind.STAMP
    }
    shown = {place: decimal_point(cells) for place, cells in numbers.items()}
    usual = Counter(filter(None, shown.values())).most_common(1)
    for place, cells in numbers.items():
        with_comma = next((cell for cell in cells if "," in cell), "")
        fields[place].point = shown[place] or (usual[0][0] if usual else "," if with_comma else ".")
        if not usual and separator != ";":
            fields[place].doubtful = with_comma
        elif usual and not shown[place]:
            group = "." if fields[place].point == "," else ","
            mixed = {".", ","} <= set(shown.values())  # then either sign may group thousands
            if all(group in cell or (mixed and "." in cell) for cell in cells if cell):
                fields[place].doubtful = next(filter(None, cells), "")


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        line = line.replace("\t", " ").strip()
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split() if separator == SPACES else line.split(separator)
    return [cell.strip() for cell in cells]


def has_open_quote(text: bytes) -> bool:
    """Whether any line has an odd number of quotes."""
    if b'"' not in text:
        return False
    characters = np.frombuffer(text + b"\n", np.uint8)
    quotes, ends = np.flatnonzero(characters == ord('"')), np.flatnonzero(characters == ord("\n"))
    return bool((np.searchsorted(quotes, ends) % 2).any())


def line_at(text: bytes, start: int) -> tuple[str, int]:
    """The line that begins at a byte, and the byte at which the next begins."""
    stop = text.find(b"\n", start)
    stop = len(text) if stop < 0 else stop
    limits.check(stop - start, limits.LINE_BYTES, "bytes in a line")
    return text[start:stop].decode(errors="replace"), stop + 1


def sample_lines(text: bytes) -> list[str]:
    """Lines with digits from all over the text, bar the first part, where the header is."""
    lines: dict[int, str] = {}
    size = 0
    for step in range(_SAMPLED_LINES):
        # Steps of the golden ratio cannot fall in with a pattern that repeats.
        place = int(len(text) * (0.3 + 0.7 * (step * 0.6180339887 % 1)))
        start = text.rfind(b"\n", 0, place) + 1
        lines[start] = line_at(text, start)[0]
        size += len(lines[start])
        if size > 200_000 and step > 8:
            break
    return [lines[start] for start in sorted(lines) if _DIGIT.search(lines[start])]


def find_separator(lines: list[str], text: bytes) -> str:
    """The separator that leaves the most digits in cells that make sense."""
    lines = lines[:: max(1, len(lines) // 40)]
    scores = {
        separator: sum(_share_of_digits_in_values(line, separator) for line in lines)
        for separator in SEPARATORS
    }
    # Colons are rare as separators, and common in times and settings.
    stamped = sum(any(map(is_stamp, re.split("[\t;,|]", line)[:4])) for line in lines)
    scores[":"] *= 0.5 if stamped <= len(lines) / 2 else 0
    best = max(scores.values())
    if best == 0:
        raise RecordingError(_NO_COLUMNS)
    close = [separator for separator in SEPARATORS if scores[separator] >= 0.93 * best]
    for separator in close:
        if sum(len(split(line, separator)) > 1 for line in lines) > len(lines) / 2:
            if separator == "," and "\t" in close and _is_one_column(lines, text):
                break
            return separator
    # One column; a comma in it can only be part of a number.
    return "\t" if any("," in line for line in lines) or not re.search(rb",\n", text[:999]) else ","


def _share_of_digits_in_values(line: str, separator: str) -> float:
    cells = [(cell, kind_of(cell)) for cell in split(line, separator)[:200]]
    if not any(kind in (CellKind.NUMBER, CellKind.TAGGED) for _, kind in cells):
        return 0.0
    digits = [(len(_DIGIT.findall(cell)), kind) for cell, kind in cells]
    return sum(count for count, kind in digits if kind in VALUES) / sum(n for n, _ in digits)


def _is_one_column(lines: list[str], text: bytes) -> bool:
    """Whether rows such as ``2,05`` are one number, rather than two whole numbers."""
    pairs = [line.split(",") for line in lines if re.fullmatch(r"\s*[+-]?\d+,\d\S*\s*", line)]
    if not pairs:
        return False
    firsts = [int(pair[0]) for pair in pairs]
    if all(before < after for before, after in pairwise(firsts)):
        return False
    if any(re.match(r"0\d", pair[1]) or pair[0].strip() == "-0" for pair in pairs):
        return True
    title = line_at(text, 0)[0]
    return not _DIGIT.match(title.lstrip(" +-")) and "," not in title and len(set(firsts)) < 10
