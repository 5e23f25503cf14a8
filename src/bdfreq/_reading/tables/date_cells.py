"""Dates and times of day, taken apart into numbers.

Cells that differ only in their digits share a shape. A pattern is matched once for each
shape, and the digits of all its cells are then read together.
"""

import re
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Stamps: TypeAlias = NDArray[np.void]

# a, b and c are the parts of the date as written; year, month and day if `ordered`.
_FIELDS = np.dtype(
    [
        *((part, "f4") for part in "abc"),
        ("clock", "f8"),  # s since midnight
        ("zone", "f4"),  # s east of Greenwich
        ("ordered", "?"),
        ("dotted", "?"),
        ("two_part", "?"),  # 12:30, which may be minutes and seconds
        ("minutes", "?"),  # 12:30.5, which is
    ]
)
CELL = np.dtype("S64")  # what lies beyond is a remark, such as the name of a zone
_MONTH_NAMES = (
    "jan ene gen, feb fev, mar mrz, apr abr avr, may mai mei mag, jun giu, jul lug, aug ago, "
    "sep set, oct okt ott out, nov, dec dez dic"
)
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES.split(","), start=1)
    for name in names.split()
}
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_CLOCK = (
    r"(?P<h>0+):(?P<m>00?)(?::(?P<s>00?))?(?:[.,:](?P<f>0+))? ?(?P<half>[ap]\.? ?m\.?)?"
    r" ?(?:z|[a-z]{1,3}t|utc)? ?(?:(?P<sign>[+-])(?P<zh>00?):?(?P<zm>00)?(?: \([a-z].*)?)?"
)
_DATES = (
    r"(?P<Y>0000)[-/.] ?(?P<M>00?)[-/.] ?(?P<D>00?)",
    r"(?P<a>00?)(?P<mark>[-/.]) ?(?P<b>00?)[-/.] ?(?P<c>0000|00)",
    rf"(?P<D>00?)[-/. ]*{_NAME}[-/, ]*(?P<Y>0000|00)",
    rf"{_NAME}[-/ ]*(?P<D>00?)[-/, ]+(?P<Y>0000|00)",
    rf"(?P<Y>0000)[-/ ]{_NAME}[-/ ](?P<D>00?)",
    r"(?P<Y>0000)(?:年|년) ?(?P<M>00?)(?:月|월) ?(?P<D>00?)(?:日|일)",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_PACKED = r"(?P<h>00)[-.]?(?P<m>00)[-.]?(?P<s>00)(?:[.,](?P<f>0+))?z?"
_FORMS = (
    *(rf"{_WEEKDAY}{date}(?:(?:[t_:-]|,? +){_CLOCK})?" for date in _DATES),
    rf"(?:(?P<days>0+)(?: days?,? |[d.] ?))?{_CLOCK}",
    rf"{_CLOCK} {_DATES[1]}",
    rf"{_WEEKDAY}{_NAME} +(?P<D>00?) {_CLOCK} (?P<Y>0000)",
    rf"(?P<Y>0000)-?(?P<M>00)-?(?P<D>00)[t_ -]{_PACKED}",
    rf"(?P<Y>0000)(?P<M>00)(?P<D>00)[t_ ]{_CLOCK}",
    rf"{_DATES[1]} (?P<h>00?)\.(?P<m>00)\.(?P<s>00)(?:[.,](?P<f>0+))?",
    r"(?P<Y>0000)[-/](?P<M>00)",
)
_PATTERNS = [re.compile(rf"[ '\[]*{form}[ '\]]*".encode(), re.IGNORECASE) for form in _FORMS]
_ZEROED = bytes.maketrans(b"123456789", b"000000000")


@lru_cache(maxsize=4096)
def _match(shape: bytes) -> re.Match[bytes] | None:
    return next(filter(None, (pattern.fullmatch(shape) for pattern in _PATTERNS)), None)


def is_stamp(cell: str) -> bool:
    return _match(cell.encode()[: CELL.itemsize].translate(_ZEROED)) is not None


def blank_stamps(count: int) -> Stamps:
    stamps = np.zeros(count, _FIELDS)
    for field in ("a", "b", "c", "clock", "zone"):
        stamps[field] = np.nan
    return stamps


def parse_stamps(cells: NDArray[Any]) -> Stamps:
    """The fields of each cell of UTF-8 bytes; NaN where a cell lacks them."""
    if not len(cells):
        return blank_stamps(0)
    text = np.asarray(cells, CELL)
    text = text.astype(f"S{max(1, np.strings.str_len(text).max())}")
    shapes = np.frombuffer(text.tobytes().translate(_ZEROED), text.dtype)
    characters = text.view(np.uint8).reshape(len(text), -1)
    heads = np.flatnonzero(np.r_[True, shapes[1:] != shapes[:-1]])
    distinct, kind = np.unique(shapes[heads], return_inverse=True)
    if len(distinct) == 1 and (match := _match(bytes(distinct[0]))):
        return _fields(match, characters)
    stamps = blank_stamps(len(cells))
    kinds = np.repeat(kind, np.diff(heads, append=len(text)))
    for number, shape in enumerate(distinct):
        if match := _match(bytes(shape)):
            rows = np.flatnonzero(kinds == number)
            stamps[rows] = _fields(match, characters[rows])
    return stamps


def _fields(match: re.Match[bytes], characters: NDArray[np.uint8]) -> Stamps:
    found = {name: text for name, text in match.groupdict().items() if text}

    def number(name: str, default: float = 0) -> Any:
        if name not in found:
            return default
        total = np.zeros(len(characters))
        for place in range(*match.span(name)):
            total *= 10
            total += characters[:, place] - ord("0")
        return total

    stamps = blank_stamps(len(characters))
    if "Y" in found:
        month = _MONTHS[found["name"].decode().lower()] if "name" in found else number("M")
        stamps["a"], stamps["b"], stamps["c"] = number("Y"), month, number("D", 1)
        stamps["ordered"] = True
    elif "a" in found:
        stamps["a"], stamps["b"], stamps["c"] = number("a"), number("b"), number("c")
        stamps["dotted"] = found["mark"] == b"."
    if "h" not in found:
        return stamps
    hour, fraction = number("h"), number("f") / 10.0 ** len(found.get("f", b""))
    if "half" in found:
        hour = hour % 12 + (12 if found["half"][:1] in b"pP" else 0)
    if "f" in found and "s" not in found:
        stamps["clock"], stamps["minutes"] = 60 * hour + number("m") + fraction, True
    else:
        hour = hour + 24 * number("days")
        stamps["clock"] = 3600 * hour + 60 * number("m") + number("s") + fraction
        stamps["two_part"] = "s" not in found and "half" not in found
    if "sign" in found:
        east = 3600 * number("zh") + 60 * number("zm")
        stamps["zone"] = east if found["sign"] == b"+" else -east
    return stamps
