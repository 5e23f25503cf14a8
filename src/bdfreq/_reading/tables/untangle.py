"""Text that holds a table in some other shape, rewritten as rows of cells."""

import re
from itertools import zip_longest

import numpy as np

from bdfreq._reading.tables.cells import VALUES, CellKind, kind_of
from bdfreq._reading.tables.layout import (
    SPACES,
    find_separator,
    has_open_quote,
    sample_lines,
    split,
)

_LONGEST_RESHAPED = 2 * 10**7  # bytes
_STAMP = (
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T_]+)?\d\d?:\d\d:\d\d(?:[.,:]\d+)?(?: ?[AaPp][Mm]\b|Z)?"
)
# What a terminal puts before each line that it receives: [12:00:01], [  3.25] or 12:00:01 ->
_MARKED_ARRIVAL = rf"(?:\[ *({_STAMP}|\d+\.\d+)\]:? +|({_STAMP}|[\d:.]+(?= ->))(?: -?>|:) )"
_BARE_ARRIVAL = rf"()({_STAMP})[ \t]"
_MATRIX = re.compile(rb"(?m)^ *(?:[\w.]+ *= *)?\[(?=\s{0,80}[-+.\d][-+.,\deE \t]*;? ?$)")
# A quoted cell that runs over a few lines. An open quote with no such end is only a slip.
_BROKEN_CELL = re.compile(rb'"(?<![^,;\t\n]")[^"\n]+(?:\n[^"\n]*){1,8}"(?![^,;\t\n])')
_COUNT = re.compile(rb"(?i)\bnpts\W{1,4}(\d+)|(\d+) (?:samples|points)\b")


def untangle(text: bytes) -> bytes:
    """Undo the habits that glue two cells together, part one, or lay samples along a row."""
    if len(text) < _LONGEST_RESHAPED:
        if has_open_quote(text):
            text = _BROKEN_CELL.sub(lambda cell: cell[0].replace(b"\n", b" "), text)
        text = _unwrapped(text) or _transposed(text) or text
    lines = [line[:1000] for line in sample_lines(text)]
    if _usual(r'^"([^"]|"")*[;\t]([^"]|"")*"$|^"[^"]*\.[^"]*,[^"]*\.[^"]*"$', lines):
        # A spreadsheet took each row for one cell.
        return re.sub(rb'(?m)^"(.*)"$', rb"\1", text).replace(b'""', b'"')
    if _usual(r"^b'.*'$", lines):  # Python printed the bytes from a serial port
        return re.sub(rb"(?m)^b'|(\\[rn])*'$", b"", text).replace(rb"\t", b"\t")
    if _usual(r"^ *[(\[][^()\[\]]*\d(, | +)[^()\[\]]*[)\]],?$", lines):  # tuples or lists
        return re.sub(rb"(?m)^ *[(\[]+|[)\]]+,?$", b"", text)
    if opening := _MATRIX.search(text[:100_000]):  # [0 1.5; and so on, down to 9 2.5]
        return text[: opening.start()] + re.sub(rb"(?m)[ ;\]]{1,20}$", b"", text[opening.end() :])
    if logged := _with_arrivals(text, lines):
        return logged
    if _usual(r"[\t;,]", lines):
        return text
    if any(re.search(r"\d[EeDd][+-]\d\d-\d*\.", line) for line in lines):
        return re.sub(rb"(?<=[EeDd][+-]\d\d)-", b" -", text)  # the sign fills a fixed width
    if _usual(r"(?i):\d\d(\.\d+)? [ap]m\s", lines):
        return re.sub(rb"(?i)(?<=\d) (?=[ap]m\s)", b"", text)
    if _usual(r"\w ?[:=] +[-+.\d].* [^\W\d]\w* ?[:=] ", lines):
        return re.sub(rb" +(?=[A-Za-z]\w* ?[:=])", b"\t", text)  # t: 1.5 x: 2
    return text


def _usual(pattern: str, lines: list[str]) -> bool:
    return sum(re.search(pattern, line) is not None for line in lines) > len(lines) / 2


def _with_arrivals(text: bytes, lines: list[str]) -> bytes | None:
    """A terminal's log, with the time of arrival as one more cell of each line."""
    for prefix in (_MARKED_ARRIVAL, _BARE_ARRIVAL):
        rests = [line[found.end() :] for line in lines if (found := re.match(prefix, line))]
        if len(rests) > len(lines) / 2 and (prefix == _MARKED_ARRIVAL or _are_own_rows(rests)):
            tagged = (
                sum(kind_of(rest.strip()) is CellKind.TAGGED for rest in rests) > len(rests) / 2
            )
            separator = b"\t" if tagged else find_separator(rests, b"").encode()
            return re.sub(f"(?m)^{prefix}".encode(), rb"\1\2" + separator, text)
    return None


def _are_own_rows(rests: list[str]) -> bool:
    """Whether what follows the stamps has a separator of its own, and no decimal comma or zone."""

    def is_row(rest: str) -> bool:
        first, *others = re.split("[,;]", rest)
        numbers = kind_of(first) in (CellKind.NUMBER, CellKind.TAGGED)
        zone = re.fullmatch(r"[+-][01]\d(\d\d)?", first)
        return numbers and bool(others) and not zone and kind_of(rest.split()[0]) not in VALUES

    return sum("\t" not in rest and is_row(rest) for rest in rests) > len(rests) / 2


def _transposed(text: bytes) -> bytes | None:
    """A few long rows of samples, turned into columns."""
    if text.count(b"\n") > 24:
        return None
    lines = [line for line in text.decode(errors="replace").split("\n") if line.strip()]
    notes = [line + "\n" for line in lines if len(line) < 200 and line[0] in "#%"]
    lines = [line.strip("[]") for line in lines[len(notes) :]]
    if not 0 < len(lines) <= 8:
        return None
    separator = next((mark for mark in "\t;," if mark in lines[0]), SPACES)
    rows = [split(line, separator) for line in lines]
    if not all(len(row) >= 32 and kind_of(row[1]) in VALUES for row in rows):
        return None
    turned = ("\t".join(cells) + "\n" for cells in zip_longest(*rows, fillvalue=""))
    return "".join([*notes, *turned]).encode()


def _unwrapped(text: bytes) -> bytes | None:
    """One signal that runs on from line to line, as a printed vector or a seismogram does."""
    if vector := re.fullmatch(rb"\s*\[([-+.\deE,\s]+)\]\s*", text):
        return b"\n".join(vector[1].replace(b",", b" ").split()) + b"\n"
    count = _COUNT.search(text[:2000])
    if not count:
        return None
    start = text.find(b"\n", count.end()) + 1
    cells, width = text[start:].split(), len(text[start : text.find(b"\n", start)].split())
    if not 2 < width < len(cells) == int(count[1] or count[2]):
        return None
    try:
        values = np.array(cells).astype(np.float64)
    except ValueError:
        return None
    # The count might be that of several channels together, but those are smoother downwards.
    if abs(np.diff(values)).mean() >= abs(values[width:] - values[:-width]).mean():
        return None
    return text[:start] + b"\n".join(cells) + b"\n"
