"""What one cell of a text table holds, and numbers however they are spelled."""

import math
import re
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache

from bdfreq._reading.tables.date_cells import is_stamp


class CellKind(Enum):
    EMPTY = "empty"
    MISSING = "missing"  # a marker such as NaN, which holds a sample's place
    NUMBER = "number"
    TAGGED = "tagged"  # a number with a label or a unit: x=1.5, 20 mV
    STAMP = "stamp"
    TEXT = "text"


VALUES = (CellKind.NUMBER, CellKind.TAGGED, CellKind.STAMP)


def _number(point: str, group: str) -> str:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{2,3}})*[{group} ']\d{{3}}|\d+)"
    return rf"[+-]?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:[eEdD][+-]?\d+)?"


NUMBER = {".": re.compile(_number(".", ",")), ",": re.compile(_number(",", "."))}
_EITHER = rf"(?:{_number('.', ',')}|{_number(',', '.')})(?<!,)"
_ANY_NUMBER = re.compile(_EITHER)
_TAGGED = re.compile(
    rf"(?:(?P<label>[^\W\d][\w ()\[\]/]*?) *[:=] *)?(?P<number>{_EITHER})"
    r" ?(?P<unit>(?![eE]$)(?:[^\W\d_]|[°%])(?:[^\W\d_]|/){0,6}(?:\^\d|(?<=/s)2)?)?"
)
_MISSING = re.compile(
    r"[+-]?(nan|inf|infinity|∞|1\.#\w+|nan\(\w+\))|n/?a|n\.a\.|null|none|nil|missing|err|error|ovf"
    r"|[+-]?over\w*|ol|#[a-z/0]+[!?]?|-{1,5}|[?*.]+|\u2013|\u2014",
    re.IGNORECASE,
)
_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6}
_PLAIN = {
    ".": str.maketrans({",": None, " ": None, "'": None, "d": "e", "D": "e"}),
    ",": str.maketrans({".": None, " ": None, "'": None, "d": "e", "D": "e", ",": "."}),
}


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> CellKind:
    if not cell:
        return CellKind.EMPTY
    if len(cell) > 80:
        return CellKind.TEXT
    if _ANY_NUMBER.fullmatch(_plain_number(cell)):
        return CellKind.NUMBER
    if _MISSING.fullmatch(cell):
        return CellKind.MISSING
    if is_stamp(cell):
        return CellKind.STAMP
    return CellKind.TAGGED if _TAGGED.fullmatch(cell) else CellKind.TEXT


def _plain_number(cell: str) -> str:
    """A number without a spreadsheet's text mark, and with (1.5) and 1.5- as -1.5."""
    if cell.endswith((")", "-")) and (match := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", cell)):
        return "-" + (match[1] or match[2])
    return cell.removeprefix("'")


def untag(cell: str) -> tuple[str, str, str]:
    """The label, the digits and the unit of a cell."""
    match = _TAGGED.fullmatch(_plain_number(cell)) if len(cell) <= 80 else None
    return (match["label"] or "", match["number"], match["unit"] or "") if match else ("", "", "")


def to_number(cell: str, point: str) -> float:
    """The value of a cell whose decimal sign is ``point``, or NaN."""
    cell = _plain_number(cell)
    return float(cell.translate(_PLAIN[point])) if NUMBER[point].fullmatch(cell) else math.nan


def tagged_number(cell: str, point: str, label: str, unit: str) -> float:
    """The value in ``unit`` of a cell with ``label``. Meters change prefix with their range."""
    own_label, digits, own_unit = untag(cell)
    if own_label != label:
        return math.nan
    if own_unit in (unit, "") and unit not in _PREFIXES:
        return to_number(digits, point)
    for base in (unit, unit[1:]):
        own, wanted = _multiple(own_unit, base), _multiple(unit, base)
        if own and wanted:
            return to_number(digits, point) * own / wanted
    return math.nan


def _multiple(unit: str, base: str) -> float | None:
    return 1.0 if unit == base else _PREFIXES.get(unit[:1]) if unit[1:] == base else None


def decimal_point(numbers: Iterable[str]) -> str | None:
    """The decimal sign that a column's numbers show, or None if they read either way."""
    votes = {".": 0, ",": 0}
    doubtful: list[str] = []
    hundreds = False
    for number in numbers:
        fits = [point for point, pattern in NUMBER.items() if pattern.fullmatch(number)]
        if len(fits) == 1:
            votes[fits[0]] += 1
        elif "." in number or "," in number:
            doubtful.append(number)
        else:
            hundreds |= len(number.lstrip("+-")) == 3
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if doubtful and hundreds:  # 998, 999, 1,000: the sign groups thousands
        return "." if "," in doubtful[0] else ","
    return None
