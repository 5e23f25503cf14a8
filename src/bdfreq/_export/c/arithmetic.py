"""Python's operators, and its functions on numbers, as C with the same results."""

import cmath
import contextlib
import functools
import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bdfreq._engine.maths import clip, sign
from bdfreq._export.c.scope import Scope
from bdfreq._export.c.text import LIBM
from bdfreq._export.c.values import (
    ATOM,
    COMPARISON,
    LOOSE,
    PRODUCT,
    SUM,
    UNARY,
    Kind,
    Unexportable,
    Value,
    is_array,
    made_of,
    misfit,
    number,
)

_ON_WHOLE_NUMBERS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "%": operator.mod}
_ON_WHOLE_NUMBERS |= {"//": operator.floordiv, "<<": operator.lshift, "**": operator.pow}
_ON_WHOLE_NUMBERS |= {">>": operator.rshift, "&": operator.and_, "|": operator.or_}
_ON_WHOLE_NUMBERS |= {"^": operator.xor}
_C_NAMES = {f"arc{it}": f"a{it}" for it in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")}
_C_NAMES |= {"gamma": "tgamma", "phase": "carg", "angle": "carg", "conjugate": "conj"}
_C_NAMES |= {"real": "creal", "imag": "cimag"}
_IF_ONCE_COMPLEX = "take its parts, and keep real and complex numbers under different names"
_OF_TWO = ("atan2", "copysign", "fmod", "hypot", "pow", "remainder")


def binary(scope: Scope, symbol: str, a: Value, b: Value) -> Value:
    kind = max(number(a).type, number(b).type, Kind.INT)
    if kind is Kind.INT and None not in (a.number, b.number):
        with contextlib.suppress(KeyError, ValueError, ZeroDivisionError):
            # C would work small literals out in 32 bits.
            return scope.unit.literal(_ON_WHOLE_NUMBERS[symbol](a.number, b.number))
    if symbol == "**":
        return _power(scope, a, b)
    if symbol in ("&", "|", "^", "<<", ">>"):
        kind = Kind.BOOL if max(a.type, b.type) is Kind.BOOL and len(symbol) == 1 else Kind.INT
        a, b = scope.converted(a, kind), scope.converted(b, kind)
        code = f"{a.within(UNARY)} {symbol} {b.within(UNARY)}"
        if symbol == "<<":  # which C does not define for a negative number
            return made_of(f"(int64_t)((uint64_t){code})", kind, UNARY, a, b)
        is_short = symbol == ">>" and a.number is not None
        return made_of("(int64_t)" * is_short + code, kind, LOOSE, a, b)
    kind = max(kind, Kind.REAL) if symbol == "/" else kind
    a, b = (scope.converted(it, min(kind, Kind.REAL)) if it.type < kind else it for it in (a, b))
    if symbol == "%":
        return replace(scope.call(modulo, [a, b]), is_natural=b.is_natural)
    if symbol == "//":
        a, b = scope.pinned((a, b))
        whole = binary(scope, "-", a, scope.call(modulo, [a, b]))
        quotient = made_of(f"{whole.within(PRODUCT)} / {b.within(UNARY)}", kind, PRODUCT, whole)
        return quotient if kind is Kind.INT else _libm(scope, "rint", [quotient])
    rank = SUM if symbol in "+-" else PRODUCT
    value = made_of(f"{a.within(rank)} {symbol} {b.within(rank + 1)}", kind, rank, a, b)
    return replace(value, is_natural=a.is_natural and b.is_natural and symbol != "-")


def _power(scope: Scope, a: Value, b: Value) -> Value:
    if max(a.type, b.type) <= Kind.INT and b.is_natural:
        return scope.call(whole_power, [scope.converted(it, Kind.INT) for it in (a, b)])
    return _libm(scope, "pow", [a, b])


def compared(scope: Scope, symbol: str, a: Value, b: Value) -> Value:
    if {number(a).type, number(b).type} != {Kind.BOOL}:
        a, b = (scope.converted(it, max(a.type, b.type)) for it in (a, b))
    if a.type is Kind.COMPLEX and symbol not in ("==", "!="):
        raise Unexportable(f"C has no {symbol} of a complex number; {_IF_ONCE_COMPLEX}")
    return made_of(f"{a.within(SUM)} {symbol} {b.within(SUM)}", Kind.BOOL, COMPARISON, a, b)


def truth(scope: Scope, value: Value) -> Value:
    if number(value).number is not None:
        return scope.unit.literal(bool(value.number))
    return value if value.type is Kind.BOOL else compared(scope, "!=", value, scope.unit.literal(0))


def length(thing: Any) -> int:
    if not isinstance(thing, tuple) and not is_array(thing):
        raise misfit(thing, "an array or a tuple")
    return len(thing) if isinstance(thing, tuple) else int(thing.type.shape[0])


def library_call(scope: Scope, function: Any, arguments: Sequence[Any]) -> Any:
    """A function of `math`, `cmath`, numpy or Python itself, or None if C has no such."""
    name = function.__name__
    home = "numpy" if isinstance(function, np.ufunc) else str(function.__module__).split(".")[0]
    if home not in ("math", "cmath", "numpy", "builtins") or not arguments:
        return None
    if name == "len":
        return scope.unit.literal(length(arguments[0]))
    recipe = _ON_ARRAYS.get(name) if not _is_number(arguments[0]) else _ON_NUMBERS.get(name)
    if recipe is not None and recipe.__code__.co_argcount == len(arguments):
        return scope.call(recipe, _alike(scope, arguments))
    if name not in ("min", "max", "abs", *LIBM) and not all(map(_is_number, arguments)):
        return None
    values = [number(argument) for argument in arguments]
    if name in ("min", "max") and home == "builtins" and len(values) > 2:
        return functools.reduce(lambda a, b: library_call(scope, function, [a, b]), values)
    if len(values) == 2 and name in ("power", "mod", "remainder") and home == "numpy":
        return binary(scope, "**" if name == "power" else "%", *values)
    if len(values) == 2 and name == "fmod" and max(it.type for it in values) <= Kind.INT:
        a, b = values
        return made_of(f"{a.within(PRODUCT)} % {b.within(UNARY)}", Kind.INT, PRODUCT, a, b)
    if len(values) == 1 and (value := _of_one(scope, home, name, values[0])) is not None:
        return value
    values = [scope.converted(it, Kind.COMPLEX) if home == "cmath" else it for it in values]
    name = _C_NAMES.get(name, name)
    if name in LIBM and len(values) == 1 + (name in _OF_TWO):
        return _libm(scope, name, values)
    return None


def _of_one(scope: Scope, home: str, name: str, x: Value) -> Value | None:
    if name == "bool":
        return truth(scope, x)
    if name in ("int", "int64", "float", "float64"):
        return scope.converted(x, Kind.INT if name[0] == "i" else Kind.REAL)
    if name in ("isnan", "isinf", "isfinite") and x.type is not Kind.COMPLEX:
        code = f"{name}({scope.converted(x, Kind.REAL).code}) != 0"
        return made_of(code, Kind.BOOL, COMPARISON, x)
    if name in ("abs", "absolute"):
        if x.type <= Kind.INT:
            return scope.call(magnitude, [x])
        return _libm(scope, "fabs" if x.type is Kind.REAL else "cabs", [x])
    if name in ("floor", "ceil", "trunc", "round"):
        whole = x if x.type <= Kind.INT else _libm(scope, name.replace("round", "rint"), [x])
        return scope.converted(whole, Kind.REAL if home == "numpy" else Kind.INT)
    return None


def _libm(scope: Scope, name: str, values: list[Value]) -> Value:
    given = result = max(Kind.REAL, *(value.type for value in values))
    if name in ("cabs", "carg", "creal", "cimag", "conj"):
        given, result = Kind.COMPLEX, Kind.COMPLEX if name == "conj" else Kind.REAL
    elif given is Kind.COMPLEX and (name := f"c{name}") not in LIBM:
        raise Unexportable(f"C has no {name[1:]} of a complex number; {_IF_ONCE_COMPLEX}")
    listed = ", ".join(scope.converted(value, given).code for value in values)
    return made_of(f"{scope.unit.libm(name)}({listed})", result, ATOM, tuple(values))


def _is_number(thing: Any) -> bool:
    return isinstance(thing, Value) and isinstance(thing.type, Kind)


def _alike(scope: Scope, arguments: Sequence[Any]) -> Sequence[Any]:
    """Numbers of one kind, so that C needs one copy of the function."""
    if not all(map(_is_number, arguments)):
        return arguments
    return [scope.converted(it, max(each.type for each in arguments)) for it in arguments]


# What C lacks is written here in Python, and is translated like any other function.


def modulo(a: Any, b: Any) -> Any:
    """a % b with the sign of b, as in Python."""
    rest = math.fmod(a, b)
    return rest + b if rest != 0 and (rest < 0) != (b < 0) else rest


def from_end(index: int, count: int) -> int:
    """A negative index counts from the end, as in Python."""
    return index + count if index < 0 else index


def whole_power(base: int, exponent: int) -> int:
    power = 1
    for _ in range(exponent):
        power *= base
    return power


def magnitude(x: int) -> int:
    return -x if x < 0 else x


def smaller(a: Any, b: Any) -> Any:
    return b if b < a else a


def larger(a: Any, b: Any) -> Any:
    return b if b > a else a


def minimum(a: Any, b: Any) -> Any:
    """numpy's, which passes a NaN on."""
    return b if b < a or math.isnan(b) else a


def maximum(a: Any, b: Any) -> Any:
    """numpy's, which passes a NaN on."""
    return b if b > a or math.isnan(b) else a


def smallest(items: Any) -> Any:
    found = items[0]
    for item in items:
        found = min(found, item)
    return found


def largest(items: Any) -> Any:
    found = items[0]
    for item in items:
        found = max(found, item)
    return found


def total(items: Any) -> Any:
    found = 0
    for item in items:
        found += item
    return found


def mean(items: Any) -> Any:
    return sum(items) / len(items)


def dot(a: Any, b: Any) -> Any:
    found = 0
    for i in range(len(a)):
        found += a[i] * b[i]
    return found


def fill(items: Any, value: Any) -> None:
    for i in range(len(items)):
        items[i] = value


def copy_elements(target: Any, items: Any) -> None:
    for i in range(len(target)):
        target[i] = items[i]


def log_to_base(x: float, base: float) -> float:
    return math.log(x) / math.log(base)


def degrees(angle: float) -> float:
    return angle * (180 / math.pi)


def radians(angle: float) -> float:
    return angle * (math.pi / 180)


def from_parts(real: float, imaginary: float) -> complex:
    return real + imaginary * 1j


def from_polar(size: float, angle: float) -> complex:
    return size * cmath.exp(angle * 1j)


_ON_NUMBERS: dict[str, Any] = {"min": smaller, "max": larger}
_ON_NUMBERS |= {"minimum": minimum, "maximum": maximum}
_ON_NUMBERS |= {"clip": clip, "sign": sign, "log": log_to_base, "degrees": degrees}
_ON_NUMBERS |= {"radians": radians, "complex": from_parts, "rect": from_polar}
_ON_NUMBERS |= {"deg2rad": radians, "rad2deg": degrees}
_ON_ARRAYS: dict[str, Any] = {"min": smallest, "max": largest, "sum": total, "mean": mean}
_ON_ARRAYS |= {"dot": dot}
