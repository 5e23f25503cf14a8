"""What the titles of columns say: units, time, and counting."""

from __future__ import annotations

import re
import unicodedata

_SECONDS_IN = {
    name: seconds
    for names, seconds in (
        ("ps picosecond", 1e-12),
        ("ns nsec nanosec nanosecond nanos", 1e-9),
        ("us μs usec μsec microsec microsecond micros mikrosekunden мкс", 1e-6),
        ("ms msec millisec millisecond millis millisekunden milliseconde мс", 1e-3),
        ("s sec second sek sekunde sekunden seconde segundo seg secondi с сек 秒", 1.0),  # noqa: RUF001
        ("min minute minuten minuto мин", 60.0),
        ("h hr hour std stunden heure hora ч", 3600.0),
        ("d day tage jour dia jd mjd", 86400.0),
        ("week", 604800.0),
        ("yr year", 31557600.0),
    )
    for name in names.split()
}
_TIME_WORDS = re.compile(
    r"\b(t|time|times|timestamps?|datetime|date|elapsed|epoch|unix|utc|tout|tempo|temps|tiempo"
    r"|zeit|datum|tijd|tid|czas|cas|aika|zaman|ido|fecha|время|дата)\b|time\b|zeit|時間|时间|時刻|시간"
)
_INDEX_WORDS = re.compile(
    r"(sample|row|record|frame|scan|point|line|data)? ?"
    r"(index|idx|n|nr|no|num|number|id|i|k|count|counter|seq|sequence|sample|row|record|frame"
    r"|scan|point|unnamed 0)s?"
)
_OTHER_UNITS = re.compile(
    r"[pnuμmkM]?(V|A|W|Hz|Pa|N|m|g|T|v|volts?|Volts?|Amps?|Amperes?)|dB\w*|%|°\w?|[Dd]eg ?\w*|rad"
    r"|[mc]?m/s.*|rad/s|cm|bar|K|[Ss]equence"
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[{<]\s*([^()\[\]]*?)\s*[)\]}>]\W*")
_DIVIDED = re.compile(r"(.+?)(?:\s+/\s*|\s+in\s+|,\s+|/(?=[^/\s]{1,3}$))(\S+)")


def fold(name: str) -> str:
    """A name without its letter case, accents and spacing."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(unicodedata.normalize("NFC", plain).split())


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)))


def split_unit(title: str) -> tuple[str, str]:
    """``CH1 (V)``, ``U / V`` and ``t in s`` as a name and a unit."""
    if match := _BRACKETED.fullmatch(title):
        # In V(out), the brackets hold a circuit's node.
        return (title, "") if match[1] in ("V", "v", "I", "i") else (match[1], match[2])
    match = _DIVIDED.fullmatch(title)
    return (match[1], match[2]) if match else (title, "")


def seconds_in(unit: str) -> float | None:
    """The seconds in a unit of time, or None for any other text."""
    unit = fold(unit).strip("()[]. ").removeprefix("in ").split(" since ")[0]
    return _SECONDS_IN.get(unit) or (_SECONDS_IN.get(unit[:-1]) if unit[2:].endswith("s") else None)


def time_scale(title: str, unit: str) -> float | None:
    """The seconds in a column's unit, stated apart or as a word of its title: ``time_ms``."""
    if scale := seconds_in(unit):
        return scale
    parts = words(title)
    if not says_time(title):
        parts = parts[-1:] if len(parts) > 1 or len(title) > 1 or title == "s" else []
    return next(filter(None, map(seconds_in, reversed(parts))), None)


def says_time(title: str) -> bool:
    return _TIME_WORDS.search(" ".join(words(title))) is not None


def says_index(title: str) -> bool:
    return title == "#" or _INDEX_WORDS.fullmatch(" ".join(words(title))) is not None


def is_unit(cell: str) -> bool:
    bracketed = cell.startswith(("(", "[")) and cell.endswith((")", "]"))
    return bracketed or seconds_in(cell) is not None or _OTHER_UNITS.fullmatch(cell) is not None
