"""Lines of text, one for each sample, as a serial port sends them.

A line's form is all of it but its numbers and spaces. The first form that keeps coming is that of
the samples. What came before it was a banner, and a later line of another form is garbled.
"""

import collections
import itertools
import math
import re
from collections.abc import Callable, Iterator

import numpy as np

LONGEST_LINE = 65_536  # bytes
_ENOUGH, _LONGEST_BANNER = 32, 2000  # lines
_LONGEST_FORM = 4096  # bytes
_STAMP = rb"\d{4}-\d\d-\d\d|\d\d?:\d\d:\d\d(?:[.,]\d+)?"
_LOST = rb"(?i:nan|inf|ovf)\b"  # the last is an Arduino's overflow
_HINT = "check --baud, or give --format for raw PCM"

Form = tuple[bytes, tuple[bytes, ...]]  # the decimal mark, and the texts around the numbers


def _number(mark: bytes, decimals: int = 0) -> bytes:
    digits = rb"\d*[%s]\d{%d}" % (mark, decimals)
    if not decimals:
        digits = rb"\d+(?:[%s]\d*)?|[%s]\d+" % (mark, mark)
    return rb"[-+]?(?:(?:%s)(?:[eE][-+]?\d+)?|%s)" % (digits, _LOST)


def _split(line: bytes) -> tuple[Form, list[bytes]]:
    """A line's form, and its numbers and time stamps."""
    is_decimal_comma = re.search(rb"\d[;\t]", line) and re.search(rb"\d,\d", line)
    mark = b"," if is_decimal_comma and b"." not in line else b"."
    # A digit that follows a letter belongs to a name such as A0, unless there is no other number.
    for before in (rb"[\w.]", rb"[\d.]"):
        parts = re.split(rb"(%s|(?<!%s)%s)" % (_STAMP, before, _number(mark)), line)
        if len(parts) > 1:
            break
    return (mark, tuple(text.translate(None, b" \t") for text in parts[::2])), parts[1::2]


class Lines:
    """Gives tables with a column for each number in a line, or for the chosen one.

    A garbled line gives a row of NaN, so that the rows after it keep their time.

    :ivar names: of the columns, known from the first table on; empty for one without a name
    :ivar garbled: the count of such lines
    """

    rate = None

    def __init__(self, pieces: Iterator[bytes], say: Callable[[str], None]) -> None:
        self._pieces, self._say = pieces, say
        self.names: list[str] = []
        self.garbled = 0

    def choose(self, column: int) -> None:
        self._match([column])

    def __iter__(self) -> Iterator[np.ndarray]:
        texts = _whole_lines(self._pieces)
        for text in itertools.chain([self._learn(texts)], texts):
            if found := self._pattern.findall(text):
                yield self._table(found, text)

    def _learn(self, texts: Iterator[bytes]) -> bytes:
        """Find the samples' form. Returns the lines that it has read, from the first sample on."""
        seen: list[bytes] = []
        forms: dict[Form, list[tuple[int, list[bytes]]]] = collections.defaultdict(list)

        def lines() -> Iterator[tuple[int, bytes]]:
            for text in texts:
                first = len(seen)
                seen.extend(line for line in text.split(b"\n") if line.strip(b" \t"))
                yield from enumerate(seen[first:], first)

        for index, line in itertools.islice(lines(), _LONGEST_BANNER):
            form, numbers = _split(line[:_LONGEST_FORM])
            if len(line) <= _LONGEST_FORM and not all(re.fullmatch(_STAMP, it) for it in numbers):
                forms[form].append((index, numbers))
                if len(forms[form]) == _ENOUGH:
                    break
        if not seen:
            raise ValueError("the input ended before any sample came")
        form, rows = max(forms.items(), key=lambda it: len(it[1]), default=((b"", ()), []))
        if len(rows) < min(_ENOUGH, len(seen) / 4):
            raise ValueError(
                f"its lines hold no numbers in a steady form, and begin {seen[0][:40]!r}; {_HINT}"
            )
        # A cut line, or one of the banner, may have the form by chance. So ask for three in a row.
        starts = (n for n in range(len(rows) - 2) if rows[n + 2][0] == rows[n][0] + 2)
        rows = rows[next(starts, 0) :]
        self._mark, self._texts = form
        columns = list(zip(*(numbers for _, numbers in rows), strict=True))
        self._fields = [self._field(column[1:] or column) for column in columns]
        self.names = _names(self._texts, seen[: rows[0][0]])
        self._match(list(range(len(columns))))
        first = next(self._pattern.finditer(seen[rows[0][0]]))
        is_cut = not first[1] or any(map(self._jumps, columns))
        return b"\n".join(seen[rows[0][0] + is_cut :])

    def _field(self, examples: tuple[bytes, ...]) -> bytes:
        """A pattern for the column. If its decimals are fixed, it tells a lost digit by them."""
        if re.fullmatch(_STAMP, examples[0]):
            return _STAMP
        decimals = [re.findall(rb"[.,](\d*)", it) or [b""] for it in examples]
        counts = {len(found[0]) for found in decimals}
        is_fixed = len(counts) == 1 and any(found[0].endswith(b"0") for found in decimals)
        is_sure = is_fixed and min(counts) > 1 and len(examples) > _ENOUGH / 2
        return _number(self._mark, min(counts) if is_sure else 0)

    def _jumps(self, column: tuple[bytes, ...]) -> bool:
        """Whether the first number lies far from the next ones, as one without its start does."""
        values = [_value(it) for it in column]
        steps = [abs(after - before) for before, after in itertools.pairwise(values)]
        return len(steps) > 2 and steps[0] > 2 * max(steps[1:])

    def _match(self, wanted: list[int]) -> None:
        """Set a pattern that takes each line, and has empty groups for one of another form."""
        line = b""
        for n, text in enumerate(self._texts):
            line += b"".join(rb"[ \t]*" + re.escape(bytes([byte])) for byte in text)
            line += rb"[ \t]*" if text or n in (0, len(self._fields)) else rb"[ \t]+"
            if n < len(self._fields):
                line += (b"(%s)" if n in wanted else b"(?:%s)") % self._fields[n]
        self._pattern = re.compile(rb"^(?:%s$|[ \t]*[^ \t\n].*)" % line, re.MULTILINE)

    def _table(self, found: list[bytes] | list[tuple[bytes, ...]], text: bytes) -> np.ndarray:
        width = self._pattern.groups
        cells: list = found if width == 1 else list(itertools.chain.from_iterable(found))
        if empty := cells.count(b""):
            if not self.garbled:
                line = next(it[0] for it in self._pattern.finditer(text) if not it[1])
                self._say(f"the line {line[:40]!r} is garbled; each such line is a lost sample")
            self.garbled += empty // width
            cells = [cell or b"nan" for cell in cells]
        try:
            values = np.fromiter(map(float, cells), float, len(cells))
        except ValueError:  # a decimal comma or a time stamp, which take longer
            values = np.fromiter(map(_value, cells), float, len(cells))
        return values.reshape(-1, width)


def _value(cell: bytes) -> float:
    try:
        return float(cell.replace(b",", b"."))
    except ValueError:
        return math.nan


def _names(texts: tuple[bytes, ...], banner: list[bytes]) -> list[str]:
    """From a line of titles, or else from the labels before the numbers."""
    labels = [re.findall(r"\w+(?=\W*$)", it.decode(errors="replace")) for it in texts[:-1]]
    names = [label[0] if label else "" for label in labels]
    for line in reversed(banner if not all(names) else []):
        text = line.decode(errors="replace").strip("\ufeff# \t")
        titles = re.split(r"[,;\t]", text) if re.search(r"[,;\t]", text) else text.split()
        if len(titles) == len(names):
            return [title.strip(" \"'") for title in titles]
    return names


def _whole_lines(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """The pieces, cut where lines end, and with LF for each CR."""
    rest = b""
    for piece in pieces:
        for at in range(0, len(piece), LONGEST_LINE):
            text = rest + piece[at : at + LONGEST_LINE].replace(b"\r\n", b"\n").replace(
                b"\r", b"\n"
            )
            if len(text) > LONGEST_LINE and b"\n" not in text[: LONGEST_LINE + 1]:
                raise ValueError(f"a line has no end within {LONGEST_LINE} bytes; {_HINT}")
            lines, _, rest = text.rpartition(b"\n")
            yield lines
    yield rest
