"""Any text as a C identifier or comment, and C's layout."""

import re
import textwrap
import unicodedata
from collections.abc import Container, Iterable

from bdfreq._output import printable

LIBM = """acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf erfc exp exp2 expm1
fabs floor fmod hypot lgamma log log10 log1p log2 pow remainder rint sin sinh sqrt tan tanh tgamma
trunc cabs carg ccos cexp cimag clog conj cpow creal csin csqrt ctan""".split()  # noqa: SIM905
_KEYWORDS = """alignas alignof asm auto bool break case char complex const constexpr continue
default do double else enum errno extern false float for fpclassify goto i386 if inline int isfinite
isinf isnan isnormal linux long math_errhandling nullptr register restrict return short signbit
signed signgam sizeof static static_assert struct switch thread_local true typedef typeof union unix
unsigned void volatile while class delete friend namespace new operator private protected public
template this throw try typename using virtual I INFINITY NAN NULL MAXFLOAT EOF BUFSIZ stdin stdout
stderr and and_eq bitand bitor catch compl concept const_cast consteval constinit decltype
dynamic_cast explicit export mutable noexcept not not_eq or or_eq reinterpret_cast requires
static_cast typeid xor xor_eq imaginary CMPLX CMPLXF CMPLXL SNAN SNANF SNANL HUGE""".split()  # noqa: SIM905
# What the standard headers declare, and what a compiler's own dialect adds to that.
_TAKEN = re.compile(
    rf"({'|'.join(LIBM)})[fl]?|{'|'.join(_KEYWORDS)}|\w+_t|is(greater|less|unordered)\w*"
    r"|(FP|FLT|DBL|LDBL|M|MATH|HUGE|U?INT\w*|SIZE|WCHAR|WINT|PTRDIFF|SIG|DECIMAL)_[A-Z0-9_]+"
)
_FUNCTIONS = re.compile(
    r"([jy][01n]|c(a?(sin|cos|tan)h?|proj|log10)|drem|exp10|fdim|finite|fma|fmax|fmin|frexp|gamma"
    r"|ilogb|infinity|ldexp|l{0,2}round|ll?rint|logb|main|mem(cpy|move|set)|modf|nan|nearbyint"
    r"|next(after|toward)|pow10|remquo|scalbl?n?|significand|sincos|roundeven|f(add|sub|mul|div))[fl]?"
    # Compilers know these even without their headers.
    r"|abort|alloca|b(cmp|copy|zero)|exec[lv][ep]?|exit|ffsl{0,2}|fork|free|gettext|r?index"
    r"|(l{0,2}|imax)abs|(aligned_|c|m|re)alloc|mem(chr|cmp|pcpy)|v?(f|s|sn)?(print|scan)f"
    r"|f?put(c|char|s)|fwrite|to(w?(lower|upper)|ascii)"
    r"|isw?(alnum|alpha|ascii|blank|cntrl|digit|graph|lower|print|punct|space|upper|xdigit)"
    r"|st[rp]n?(casecmp|cat|r?chr|cmp|cpy|c?spn|dup|ftime|len|pbrk|str)"
)
_WIDTH = 100


def identifier(text: str, taken: Container[str] = (), is_global: bool = False) -> str:
    """The nearest valid name that is free. A Greek letter is spelled out."""
    spelled = "".join(map(_spelled, unicodedata.normalize("NFKD", text)))
    stem = re.sub(r"_+", "_", spelled).strip("_")[:48] or "unnamed"
    stem = f"n{stem}" if stem[0].isdigit() else stem
    if _TAKEN.fullmatch(stem) or (is_global and _FUNCTIONS.fullmatch(stem)):
        stem = f"own_{stem}_" if stem.endswith("_t") else f"own_{stem}"
    name, count = stem, 1
    while name in taken:
        count += 1
        name = f"{stem}_{count}"
    return name


def _spelled(char: str) -> str:
    if char.isascii():
        return char if char.isalnum() else "_"
    words = unicodedata.name(char, "").split()
    if words[:1] == ["GREEK"]:
        return words[-1].lower() if char.islower() else words[-1].title()
    return "" if unicodedata.combining(char) else "_"


def comment(*lines: str) -> list[str]:
    """Nothing in the lines can end the comment, or make a trigraph."""
    breaks = re.compile(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)")
    safe = [
        breaks.sub(" ", part)
        for line in lines
        for part in textwrap.wrap(printable(line), _WIDTH, subsequent_indent="      ") or [""]
    ]
    if len(safe) == 1:
        return [f"/* {safe[0]} */"]
    return [f"/* {safe[0]}", *(f" * {line}".rstrip() for line in safe[1:]), " */"]


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("/*", "* ")) or line.strip() in ("*", "*/")


def braced(head: str, lines: Iterable[str], tail: str = "") -> list[str]:
    return [f"{head} {{".lstrip(), *(line and f"    {line}" for line in lines), f"}}{tail}"]


def laid_out(lines: Iterable[str]) -> str:
    """A file's text, with long lines of code broken at spaces."""

    def broken(line: str) -> str:
        if len(line) <= _WIDTH or is_comment(line) or "/*" in line or '"' in line:
            return line
        indent = " " * (len(line) - len(line.lstrip()) + 4)
        options = {"break_long_words": False, "break_on_hyphens": False}
        return textwrap.fill(line, _WIDTH, subsequent_indent=indent, **options)  # type: ignore[arg-type]

    return "".join(f"{broken(line)}\n" for line in lines)
