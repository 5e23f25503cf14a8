"""The rate, step or unit of time that a table states above or beside its data."""

from __future__ import annotations

import math
import re
from itertools import pairwise

from .cells import NUMBER, decimal_point, to_number
from .dialect import split
from .names import seconds_in

_SAMPLE = r"(?:sampl(?:e|ing)|scan|log(?:ging)?|acquisition|record(?:ing)?|data|frame)"
RATE_NAME = (
    rf"{_SAMPLE}[ _-]?(?:rate|freq(?:uency)?)|f_?s|s_?r|s?rate|fps|sfreq|f_?samp(?:le)?"
    r"|samples per second|abtast(?:rate|frequenz)"
)
STEP_NAME = (
    rf"(?:{_SAMPLE}|time|horizontal|[xt])[ _-]?(?:interval|period|step|inc(?:rement)?)"
    r"|sampl(?:e|ing)[ _-]?time|increment|interval|delta[ _-]?[xt]|Δt|d_?t|t_?s|hresolution"
    r"|(?:abtast|mess)?intervall"
)
# A name starts a cell or a sentence, so that "baud rate" is not taken for "rate".
_OPENING = r"(?:^|[,;\t|#%.(]|  |(?= sampl))[\s\"'/*!]{0,4}"
_SETTING = re.compile(
    rf"{_OPENING}(?:(?P<rate>{RATE_NAME})|{STEP_NAME})"
    r"(?:[ _]*(?:[(\[]|in |/ ?|(?<=_))(?P<unit>[^\W\d][\w/]*|1/s)[)\]]?)?"
    r"[\s\"',;:=|]+(?:CH\d+: *)?(?P<rest>[+]?\.?\d.*)",
    re.IGNORECASE,
)
_TIME_UNIT = re.compile(
    r"(?:\b(?:horizontal|time|x)[ _-]?units?[\s\",;:=]+|\b(?:time|zeit|t) ?(?:[(\[/]|in ) ?)(\w+)",
    re.IGNORECASE,
)
_PER_SECOND = re.compile(r"([kKMGm]?)(?i:hz|s(?:a|amples?)?/s(?:ec(?:ond)?)?|sps|fps|1/s)")
_MULTIPLES = {"": 1.0, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def _squeezed(line: str) -> str:
    """The start of a line without its padding, which would make the searches slow."""
    return re.sub(r"([ ,;\t])\1{2,}", r"\1\1", line)[:400]


def is_setting(line: str) -> bool:
    return _SETTING.search(_squeezed(line)) is not None


def stated_rates(lines: list[str], separator: str, point: str) -> tuple[float, ...]:
    """Each different rate in Hz that the lines state, as a rate or as a step."""
    rates: list[float] = []
    for line in lines:
        rest = _squeezed(line)
        while match := _SETTING.search(rest):
            rate = _rate(match, separator, point)
            if 0 < rate < math.inf and not any(math.isclose(rate, r, rel_tol=1e-3) for r in rates):
                rates.append(rate)
            rest = match["rest"]
    return tuple(rates)


def stacked_settings(header: list[str], separator: str, data_places: set[int]) -> list[str]:
    """Settings that have their value in the row below their name, each as one line."""
    rows = [split(line, separator) for line in header[-50:]]
    return [
        f"{name}\t{value}"
        for upper, lower in pairwise(rows)
        for place, (name, value) in enumerate(zip(upper, lower, strict=False))
        if len(upper) > 1 and (place not in data_places or lower is not rows[-1])
    ]


def stated_time_unit(lines: list[str]) -> float | None:
    """The seconds in the unit that the lines give for time, if they agree on one."""
    units = {seconds_in(unit) for line in lines for unit in _TIME_UNIT.findall(_squeezed(line))}
    units.discard(None)
    return units.pop() if len(units) == 1 else None


def _rate(match: re.Match[str], separator: str, point: str) -> float:
    rest = match["rest"]
    if clock := re.match(r"(\d+):(\d\d):(\d\d(?:\.\d+)?)", rest):
        step = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
        return 1 / step if step and not match["rate"] else math.nan
    if separator == "," and not re.match(r'\d+(,\d+)+( ?[a-df-zA-DF-Zµ]|")', rest):
        rest = rest.replace(",", "\t")
    digits = max((m[0] for p in NUMBER.values() if (m := p.match(rest))), key=len, default="")
    value = to_number(digits, decimal_point([digits]) or point)
    after = re.match(r"( ?|[\s\",;]+)[(\[]?([^\W\d][\w/]*|1/s|[:/-]\d)?", rest[len(digits) :])
    assert after is not None
    if not value:
        return math.nan
    for unit in filter(None, (after[2], match["unit"])):
        if per_second := _PER_SECOND.fullmatch(unit):
            return value * _MULTIPLES[per_second[1]]
        if unit in _MULTIPLES and match["rate"]:
            return value * _MULTIPLES[unit]
        if seconds := seconds_in(unit):
            return 1 / (value * seconds)
        if unit == match["unit"] or after[1] in ("", " "):
            return math.nan  # its unit is not one of time
    if match["rate"]:
        return value
    # "Interval: 100" is as likely to be in milliseconds as in seconds.
    return math.nan if digits.isdigit() and value > 1 else 1 / value
