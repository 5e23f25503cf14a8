"""The rate, step or unit of time that a table states above or beside its data."""

import math
import re
from itertools import pairwise

from bdfreq._reading.tables.cells import NUMBER, decimal_point, to_number
from bdfreq._reading.tables.layout import split
from bdfreq._reading.tables.vocabulary import seconds_in

_SAMPLE = r"(?:sampl(?:e|ing)|scan|log(?:ging)?|acquisition|record(?:ing)?|data|frame)"
RATE_NAME = (
    rf"{_SAMPLE}[ _-]?(?:rate|freq(?:uency)?)|f_?s|s_?r|s?rate|fps|sfreq|f_?samp(?:le)?"
    r"|samples per second|abtast(?:rate|frequenz)"
)
STEP_NAME = (
    rf"(?:{_SAMPLE}|time|horizontal|[xt])[ _-]?(?:interval|period|step|inc(?:rement)?)"
    r"|sampl(?:e|ing)[ _-]?time|increment|interval|delta[ _-]?[xt]|Δt|d_?t|t_?s|hresolution"
    r"|(?:abtast|mess)?intervall|isi"
)
# A name starts a cell or a sentence, so that "baud rate" is not taken for "rate".
_OPENING = r"(?:^|[,;\t|#%.({]|  |(?= sampl))[\s\"'/*!]{0,4}"
_SETTING = re.compile(
    rf"{_OPENING}(?P<name>(?P<rate>{RATE_NAME})|{STEP_NAME})"
    r"(?:[ _]*(?:[(\[]|in |/ ?|(?<=_))(?P<unit>[^\W\d][\w/]*|1/s)[)\]]?)?"
    r"[\s\"',;:=|]+(?:CH\d+: *)?(?P<rest>[+]?\.?\d.*)",
    re.IGNORECASE,
)
# A unit may say what its number is: "500 sps", "2 ms/sample".
_UNNAMED = re.compile(
    r"(?:^|(?<=[\s,;]))(?<!\d[ ,])(\d[\d.]*) ?(?:k?(?:sps|sa(?:mples)?/s(?:ec)?)|(\w+)/sample)\b",
    re.IGNORECASE,
)
_UNIT_APART = re.compile(rf"(?i)\W*({RATE_NAME}|{STEP_NAME})[ _-]?units?[\s\",;:=]+(\w[\w/]*)")
_DECIMATION = re.compile(r"(?i)\b(?:decimation|downsampling)(?: factor)?[\s\",;:=]+([1-9]\d*)\b")
# "Exposure time (ms)" and "Time (ms): 20" are settings of their own.
_TIME_UNIT = re.compile(
    r"(?:\b(?:horizontal|time|x)[ _-]?units?[\s\",;:=]+"
    r"|(?:(?<![^\W\d][ _])|(?<=elapsed ))\b(?:time|zeit|t) ?(?:[(\[/]|in ) ?)"
    r"([^\W\d]+)\b(?![)\]\s\",;:=]*[-+.]?\d)",
    re.IGNORECASE,
)
_PER_SECOND = re.compile(r"([kKMGm]?)(?i:hz|s(?:a|amples?)?/s(?:ec(?:ond)?)?|sps|fps|1/s)")
_MULTIPLES = {"": 1.0, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def _without_padding(line: str) -> str:
    """The start of a line without its padding, which would make the searches slow."""
    return re.sub(r"([ ,;\t])\1{2,}", r"\1\1", line)[:400]


def is_setting(line: str) -> bool:
    return _SETTING.search(_without_padding(line)) is not None


def stated_rates(lines: list[str], separator: str, point: str) -> tuple[float, ...]:
    """Each different rate in Hz that the lines state, as a rate or as a step."""
    lines = [_without_padding(line) for line in lines]
    units = {found[1].casefold(): found[2] for found in map(_UNIT_APART.match, lines) if found}
    rates: list[float] = []
    for rest in lines:
        if not _SETTING.search(rest):
            rest = _UNNAMED.sub(lambda m: f",dt={m[1]} {m[2]}" if m[2] else f",fs={m[0]}", rest)
        while match := _SETTING.search(rest):
            unit = match["unit"] or units.get(match["name"].casefold())
            rate = _rate(match, unit, separator, point)
            if 0 < rate < math.inf and not any(math.isclose(rate, r, rel_tol=1e-3) for r in rates):
                rates.append(rate)
            rest = match["rest"]
    factors = {int(found[1]) for found in map(_DECIMATION.search, lines) if found} - {1}
    if len(rates) == 1:  # it may be the rate before decimation or after
        rates += [rates[0] / factor for factor in factors]
    return tuple(rates)


def stacked_settings(header: list[str], separator: str, data_places: set[int]) -> list[str]:
    """Settings that have their value in the row below their name, each as one line."""
    settings = []
    for upper, lower in pairwise(header[-50:]):
        # One column of data shows no separator, and the table above it has its own.
        mark = next((m for m in (separator, *"\t;,") if m in upper), separator)
        names, values = split(upper, mark), split(lower, mark)
        if len(names) < 2 or (mark != separator and len(names) != len(values)):
            continue
        over_data = lower is header[-1] and mark == separator
        settings += [
            f"{name}\t{value}"
            for place, (name, value) in enumerate(zip(names, values, strict=False))
            if not (over_data and place in data_places)
        ]
    return settings


def stated_time_unit(lines: list[str]) -> float | None:
    """The seconds in the unit that the lines give for time, if they agree on one."""
    units = {
        seconds_in(unit) for line in lines for unit in _TIME_UNIT.findall(_without_padding(line))
    }
    units.discard(None)
    return units.pop() if len(units) == 1 else None


def _rate(match: re.Match[str], named_unit: str | None, separator: str, point: str) -> float:
    rest = match["rest"]
    if clock := re.match(r"(\d+):(\d\d):(\d\d(?:\.\d+)?)", rest):
        step = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
        return 1 / step if step and not match["rate"] else math.nan
    if several := re.match(r"(?:\d+ ?[a-zA-Z]+ ?){2,}", rest):  # 1 min 30 s
        parts = re.findall(r"(\d+) ?([a-zA-Z]+)", several[0])
        if all(seconds_in(unit) for _, unit in parts):
            return 1 / (sum(int(n) * (seconds_in(unit) or 0) for n, unit in parts) or math.nan)
    if fraction := re.match(r"1/([1-9]\d*)(?: ?s(?:ec)?)?(?:$|[\t,;\"])", rest):
        return math.nan if match["rate"] or named_unit else float(fraction[1])
    if re.match(r"\d+[.,]\d{3} ?[kKMG]", rest):  # nobody writes 1,000 kHz for 1 MHz
        point = "." if rest.lstrip("0123456789")[0] == "." or separator == "," else ","
    if separator == "," and not re.match(r'\d+(,\d+)+( ?[a-df-zA-DF-Zµ]|")', rest):
        rest = rest.replace(",", "\t")
    digits = max((m[0] for p in NUMBER.values() if (m := p.match(rest))), key=len, default="")
    value = to_number(digits, decimal_point([digits]) or point)
    after = re.match(r"( ?|[\s\",;]+)[(\[]?([^\W\d][\w/]*|1/s|[:/-]\d)?", rest[len(digits) :])
    assert after is not None
    if not value:
        return math.nan
    for unit in filter(None, (after[2], named_unit)):
        if per_second := _PER_SECOND.fullmatch(unit):
            return math.nan if unit == "mhz" else value * _MULTIPLES[per_second[1]]  # m or M
        if unit in _MULTIPLES and match["rate"]:
            return value * _MULTIPLES[unit]
        if seconds := seconds_in(unit):
            return 1 / (value * seconds)
        if unit == named_unit or after[1] in ("", " "):
            return math.nan  # its unit is not one of time
    if match["rate"]:
        return value
    # "Interval: 100" is as likely to be in milliseconds as in seconds.
    return math.nan if digits.isdigit() and value > 1 else 1 / value
