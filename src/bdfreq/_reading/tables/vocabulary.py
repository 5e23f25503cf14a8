"""The words for time, for counting and for units, as titles and settings spell them."""

import re
import unicodedata

_SECONDS_IN = {
    name: seconds
    for names, seconds in (
        ("ps picosecond", 1e-12),
        ("ns nsec nanos нс", 1e-9),
        ("us μs usec μsec micros мкс 微秒", 1e-6),
        ("ms msec msek millis мс 毫秒", 1e-3),
        ("s sec second sek sekunde sekunden seconde segundo seg secondi с сек 秒", 1.0),  # noqa: RUF001
        ("min minute minuten minuto мин", 60.0),
        ("h hr hour std stunden heure hora ч", 3600.0),
        ("d day tage jour dia jd mjd bjd hjd", 86400.0),
        ("week", 604800.0),
        ("yr year", 31557600.0),
    )
    for name in names.split()
}
_SPELLED = re.compile(r"(mill?i|mi[ck]ro|nano)[ -]?s?se[ckg][a-z]*")
_FRACTIONS = {"mil": 1e-3, "mic": 1e-6, "mik": 1e-6, "nan": 1e-9}
# 10 ms, 1e-6 s, x10^-3 s, 1/100 s
_MULTIPLE = re.compile(
    r"[x*\u00d7]? ?(?:10(?:\^|\*\*|(?=-))[{(]?(?P<power>-?\d\d?)[})]?"
    r"|(?P<over>1/)?(?P<factor>\d+(?:\.\d+)?(?:e[+-]?\d\d?)?))[ *]*(?P<unit>\D+)"
)
_TIME_WORDS = re.compile(
    r"\b(t|time|times|(time)?stamps?|datetime|date|elapsed|epoch|unix|utc|tout|tempo|temps"
    r"|tiempo|zeit|datum|tijd|tid|czas|cas|aika|zaman|ido|fecha|время|дата)\b"
    r"|time\b|zeit|時間|时间|時刻|시간"
)
_NO_UNIT = re.compile(r"\bof (the )?\w+|\b(day|week|year) \d+")  # time of day, time day 2
_INDEX_WORDS = re.compile(
    r"(sample|row|record|frame|scan|point|line|data)? ?"
    r"(index|idx|n|nr|no|num|number|id|i|k|count|counter|seq|sequence|sample|row|record|frame"
    r"|scan|point|unnamed 0|(time ?)?step|iteration)s?"
)
_OTHER_UNITS = re.compile(
    r"[pnuμmkM]?(V|A|W|Hz|Pa|N|m|g|T|v|volts?|Volts?|Amps?|Amperes?)|dB\w*|%|°\w?|[Dd]eg ?\w*|rad"
    r"|[mc]?m/s.*|rad/s|cm|bar|K|[Ss]equence"
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[{<]\s*([^()\[\]]*?)\s*[)\]}>]\W*")
_DIVIDED = re.compile(r"(.+?)(?:\s+/\s*|\s+(?i:in)\s+|,\s+|/(?=[^/\s]{1,3}$))(\S+)")


def fold(name: str) -> str:
    """A name without its letter case, accents and spacing."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(unicodedata.normalize("NFC", plain).split())


def words(name: str) -> list[str]:
    parted = fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"^(time|zeit|t)(?=[mun]s(ec)?$)", r"\1 ", parted))


def split_unit(title: str) -> tuple[str, str]:
    """``CH1 (V)``, ``U / V`` and ``t in s`` as a name and a unit."""
    if match := _BRACKETED.fullmatch(title):
        # The brackets hold a circuit's node in V(out), and an axis in gyro[0].
        no_unit = match[1] in ("V", "v", "I", "i") or match[2].isdigit()
        return (title, "") if no_unit else (match[1], match[2])
    match = _DIVIDED.fullmatch(title)
    return (match[1], match[2]) if match else (title, "")


def seconds_in(unit: str) -> float | None:
    """The seconds in a unit of time, or None for any other text."""
    unit = fold(unit).strip("()[]. ").removeprefix("in ").split(" since ")[0].replace("\u2212", "-")
    if multiple := _MULTIPLE.fullmatch(unit):
        factor = float(multiple["factor"] or f"1e{multiple['power']}")
        seconds = seconds_in(multiple["unit"])
        return seconds * factor ** (-1 if multiple["over"] else 1) if seconds and factor else None
    if _SPELLED.fullmatch(unit):
        return _FRACTIONS[unit[:3]]
    return _SECONDS_IN.get(unit) or (_SECONDS_IN.get(unit[:-1]) if unit[2:].endswith("s") else None)


def time_scale(title: str, unit: str) -> float | None:
    """The seconds in a column's unit, stated apart or as a word of its title: ``time_ms``."""
    if scale := seconds_in(unit):
        return scale
    if multiple := re.fullmatch(r"(\D+)[ _]x?(10+ ?[mun]s)", title):
        return seconds_in(multiple[2]) if says_time(multiple[1]) else None
    if has_factor(title) or re.match(r"\W*\d", unit):
        return None
    parts = _NO_UNIT.sub("", " ".join(words(title))).split()
    if not says_time(title):
        parts = parts[-1:] if len(parts) > 1 or len(title) > 1 or title == "s" else []
    return next(filter(None, map(seconds_in, reversed(parts))), None)


def has_factor(title: str) -> bool:
    """Whether a title scales its unit, as ``Time (s) x1000`` does, which reads both ways."""
    return re.search(r"(?<![^\W\d])x ?1[0e]|[*/\u00d7] ?1[0e]", title) is not None


def says_time(title: str) -> bool:
    return _TIME_WORDS.search(" ".join(words(title))) is not None


def says_index(title: str) -> bool:
    return title == "#" or _INDEX_WORDS.fullmatch(" ".join(words(title))) is not None


def is_unit(cell: str) -> bool:
    bracketed = cell.startswith(("(", "[")) and cell.endswith((")", "]"))
    timely = seconds_in(cell) is not None and not cell[0].isdigit()  # "2 ms" is a setting's value
    return bracketed or timely or _OTHER_UNITS.fullmatch(cell) is not None
