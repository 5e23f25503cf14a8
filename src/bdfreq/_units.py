"""Numbers as a person writes them: in a unit that suits them, to the digits that are known."""

import math
from typing import NamedTuple

HOUR, DAY, YEAR = 3600.0, 86400.0, 365.25 * 86400  # s
_MOST_DIGITS = 10


class Unit(NamedTuple):
    name: str = ""
    size: float = 1.0  # in s or Hz


# Each unit, after the least value that is written in it.
_TIMES = (
    (2 * YEAR, Unit("years", YEAR)),
    (3 * DAY, Unit("days", DAY)),
    (2 * HOUR, Unit("h", HOUR)),
    (600, Unit("min", 60)),
    (0.1, Unit("s")),
    (1e-4, Unit("ms", 1e-3)),
    (1e-7, Unit("µs", 1e-6)),
    (0, Unit("ns", 1e-9)),
)
_FREQUENCIES = (
    (1e9, Unit("GHz", 1e9)),
    (1e6, Unit("MHz", 1e6)),
    (1e4, Unit("kHz", 1e3)),
    (1e-2, Unit("Hz")),
    (1 / (2 * HOUR), Unit("mHz", 1e-3)),
    (1 / (50 * DAY), Unit("cycles/day", 1 / DAY)),
    (0, Unit("cycles/year", 1 / YEAR)),
)


def time_unit(seconds: float) -> Unit:
    return next((unit for least, unit in _TIMES if abs(seconds) > least), Unit("s"))


def frequency_unit(hertz: float) -> Unit:
    return next((unit for least, unit in _FREQUENCIES if abs(hertz) > least), Unit("Hz"))


def rounded(value: float, unit: Unit, digits: int = 4, doubt: float = 0.0) -> str:
    """`value` to at most `digits` digits, and to none finer than the first digit of `doubt`."""
    value, doubt = value / unit.size, doubt / unit.size
    if 0 < doubt < math.inf:
        value = round(value, -_exponent(doubt)) + 0.0  # and never "-0"
    # Going through a float spells 12000 out, where "g" alone gives 1.2e+04.
    return f"{float(f'{value:.{digits}g}'):.{max(digits, 7)}g} {unit.name}".rstrip()


def measured(value: float, sd: float | None, unit: Unit, digits: int = 4) -> str:
    """`value` ± its standard error `sd`, or to `digits` digits if it has none.

    The error keeps two digits up to 35 and one above, and the value ends at the same place.
    """
    if sd is None or not math.isfinite(sd):
        return rounded(value, unit, digits)
    if sd <= abs(value) * 10.0**-_MOST_DIGITS:
        return rounded(value, unit, _MOST_DIGITS - 1)
    value, sd = value / unit.size, sd / unit.size
    last = _exponent(sd / 3.55)
    value, sd = (round(each, -last) + 0.0 for each in (value, sd))
    power = _exponent(max(abs(value), sd))
    if -5 < power < 7:
        places = max(0, -last)
        return f"{value:.{places}f} ± {sd:.{places}f} {unit.name}".rstrip()
    value, sd, places = value / 10.0**power, sd / 10.0**power, power - last
    return f"({value:.{places}f} ± {sd:.{places}f})e{power} {unit.name}".rstrip()


def duration(seconds: float, digits: int = 3) -> str:
    return rounded(seconds, time_unit(seconds), digits)


def frequency_and_period(hertz: float, sd: float | None, spread: float = 0.0) -> tuple[str, str]:
    """Both with their standard errors, or else to the digits that a `spread` in Hz leaves."""
    if hertz == 0:
        return "0 Hz", "none"
    period, per_hertz = 1 / hertz, 1 / hertz**2
    fast, slow = frequency_unit(hertz), time_unit(period)
    if sd is not None:
        return measured(hertz, sd, fast), measured(period, sd * per_hertz, slow)
    digits, doubt = (7 if spread else 4), spread / 10
    return rounded(hertz, fast, digits, doubt), rounded(period, slow, digits, doubt * per_hertz)


def _exponent(value: float) -> int:
    return math.floor(math.log10(value))
