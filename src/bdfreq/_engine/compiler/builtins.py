"""Functions that have one form in Python and another in compiled code."""

import ctypes
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload, register_jitable

from bdfreq._engine.compiler.numba_internals import cgutils

Function = TypeVar("Function", bound=Callable[..., Any])
# Code to run, with the addresses of a program's memory and table.
CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)
CALLBACK_TYPE = ir.FunctionType(ir.IntType(64), [cgutils.voidptr_t] * 2)


def _has_compiled_form(function: Function) -> Function:
    function.has_compiled_form = True  # type: ignore[attr-defined]
    return function


@_has_compiled_form
def execute(routine: tuple[int, int, int]) -> bool:
    """Run a CALLBACK, given its address and its two arguments."""
    return bool(CALLBACK(routine[0])(*routine[1:]))


@intrinsic
def _jump(typing: Any, routine: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code, *arguments = (
            builder.inttoptr(it, cgutils.voidptr_t) if isinstance(it.type, ir.IntType) else it
            for it in cgutils.unpack_tuple(builder, values[0], 3)
        )
        return builder.call(builder.bitcast(code, CALLBACK_TYPE.as_pointer()), arguments)

    return types.int64(routine), build


@overload(execute, strict=False, jit_options={"forceinline": True})
def _execute(routine: Any) -> Any:
    return lambda routine: _jump(routine) != 0


@_has_compiled_form
def write_into(target: np.ndarray, values: Any) -> None:
    """Copy a number, or a sequence of as many numbers as `target` has, into that array."""
    if np.size(values) != len(target):
        raise ValueError(f"it gives {np.size(values)} numbers for {len(target)}; give one for each")
    target[:] = np.ravel(values)


@intrinsic
def _as_floats(typing: Any, values: Any) -> Any:
    """A tuple of one type, which a loop can go through."""
    kind = types.UniTuple(types.float64, len(values))
    return kind(values), lambda context, builder, _, it: context.cast(builder, it[0], values, kind)


@overload(write_into, strict=False, jit_options={"forceinline": True})
def _write_into(target: Any, values: Any) -> Any:
    def from_number(target: Any, values: Any) -> None:
        write_into(target, (values,))

    def from_tuple(target: Any, values: Any) -> None:
        _copy(target, _as_floats(values), len(values))

    def from_array(target: Any, values: Any) -> None:
        _copy(target, values.flat, values.size)

    def from_list(target: Any, values: Any) -> None:
        _copy(target, values, len(values))

    forms = {types.BaseTuple: from_tuple, types.Array: from_array, types.List: from_list}
    return next((form for kind, form in forms.items() if isinstance(values, kind)), from_number)


@register_jitable(forceinline=True)
def _copy(target: Any, values: Any, count: int) -> None:
    if count != len(target):
        raise ValueError("it gives too many or too few numbers; give one for each")
    for i, value in enumerate(values):
        target[i] = value


@intrinsic
def _fused(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once."""
    real = types.float64
    return real(real, real, real), lambda context, builder, _, values: builder.fma(*values)


def whole_power(base: float, exponent: float, roughly: float) -> float:
    """As float(10**23), which the C library's 10.0**23 misses by a bit."""
    if not 2.0**53 < abs(roughly) < math.inf:
        return roughly
    high, low = 1.0, 0.0
    for _ in range(int(exponent)):
        product = high * base
        high, low = product, _fused(high, base, -product) + low * base
    return high + low


def refined_hypot(x: float, y: float, roughly: float) -> float:
    """Python's own rounds better than the C library's."""
    if not 1e-140 < roughly < 1e140:
        return roughly
    long, short = max(abs(x), abs(y)), min(abs(x), abs(y))
    a, b, c = long * long, short * short, roughly * roughly
    dropped = _fused(long, long, -a) + _fused(short, short, -b) - _fused(roughly, roughly, -c)
    return roughly + ((a - c) + b + dropped) / (2 * roughly)


def rounded(x: float, digits: float, is_numpy: float) -> float:
    """round(x, digits). numpy rounds the scaled number, and Python the exact one."""
    if abs(digits) > 22:
        raise ValueError("it rounds to over 22 digits; round to fewer")
    scale = 10.0 ** int(abs(digits))
    scaled = x * scale if digits >= 0 else x / scale
    if not is_numpy and not abs(scaled) < 2.0**53:
        return x
    whole = np.rint(scaled)
    excess = _fused(x, scale, -scaled) if digits >= 0 else _fused(-scaled, scale, x)
    if not is_numpy and abs(whole - scaled) == 0.5 and excess != 0:
        whole = math.copysign(scaled + math.copysign(0.5, excess), x)
    return whole / scale if digits >= 0 else whole * scale


# Two things that steps often do, and that numba lacks.


@overload(np.clip, strict=False)
def _clip_of_number(x: Any, lowest: Any, highest: Any) -> Any:
    if all(isinstance(kind, types.Number) for kind in (x, lowest, highest)):
        return lambda x, lowest, highest: np.minimum(np.maximum(x, lowest), highest)
    return None


@overload(float, strict=False)
def _float_of_bool(value: Any) -> Any:
    return (lambda value: 1.0 if value else 0.0) if isinstance(value, types.Boolean) else None
