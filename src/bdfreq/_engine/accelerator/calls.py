"""Calling a user's function from a compiled diagram."""

import functools
import inspect
import numbers
import types
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bdfreq._engine.accelerator.program import Program, Wire
from bdfreq._engine.compiler.digest import LIBRARIES, is_from


def array_at(v: Any, first: int, shape: tuple[int, ...], kind: Any) -> Any:
    """A copy, so that a function may change its argument."""
    array = np.empty(shape, kind)
    for i in range(array.size):
        array.flat[i] = v[first + i]
    return array


array_at.allocates = True  # type: ignore[attr-defined]


def argument(p: Program, wire: Wire) -> str:
    """The wire's value, with the type that it has in bdsim."""
    if wire.shape:
        kind = {float: np.float64, int: np.int64, bool: np.bool_}[wire.kind]
        return f"{p.name(array_at)}(v, {wire.first}, {wire.shape}, {p.name(kind)})"
    return str(wire) if wire.kind is float else f"{wire.kind.__name__}({wire})"


def call(
    p: Program,
    block: Any,
    read_function: Callable[[], Any],
    arguments: list[str],
    read_more: Callable[[], tuple[Sequence[Any], dict[str, Any]]] = lambda: ((), {}),
) -> list[str]:
    """Lines that set `value`. `read_more` gives the function's further arguments."""
    function = p.choice(block, read_function)
    while isinstance(function, functools.partial):
        function = function.func
    if not callable(function) or inspect.ismethod(function) or not hasattr(function, "__name__"):
        raise ValueError(f"it calls {function!r}, which is no plain function; give one")

    def bound() -> list[Any]:
        """All arguments in order, with a wire's text as a _Source. No keyword enters the source."""
        given: Any = read_function()
        more, keywords = read_more()
        values = [*map(_Source, arguments), *more]
        while isinstance(given, functools.partial):
            values, keywords = [*given.args, *values], given.keywords | keywords
            given = given.func
        if not keywords:
            return values
        found = inspect.signature(getattr(given, "py_func", given)).bind(*values, **keywords)
        found.apply_defaults()
        return [*found.args, *found.kwargs.values()]

    def text(index: int, value: Any) -> str:
        if isinstance(value, _Source):
            return value
        if not _is_data(value):
            return p.name(p.choice(block, lambda: bound()[index]))
        wire = p.parameter(lambda: bound()[index])
        kind = p.choice(block, lambda: kind_of(bound()[index]))
        return argument(p, Wire(wire.first, wire.shape, kind))

    texts = [text(index, value) for index, value in enumerate(bound())]
    is_library = not isinstance(function, types.FunctionType) or is_from(LIBRARIES, function)
    if is_library and not hasattr(function, "py_func"):
        function = _calling(function)  # so that a failure has a function to be traced to
    return [p.guest(block, function), f"value = {p.name(function)}({', '.join(texts)})"]


class _Source(str):
    pass


def _calling(function: Any) -> Any:
    def library_function(*arguments: Any) -> Any:
        return function(*arguments)

    library_function.__module__ = "__main__"  # it may allocate, as a user's function may
    return library_function


def _is_data(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "fiub"
    return isinstance(value, numbers.Real | np.bool_)


def kind_of(value: Any) -> type:
    """bool, int or float, for a real number or an array of them."""
    if not _is_data(value):
        found = value.dtype if isinstance(value, np.ndarray) else type(value).__name__
        raise ValueError(f"it puts out a {found}; give real numbers or arrays of them")
    return {"b": bool, "i": int, "u": int}.get(np.asarray(value).dtype.kind, float)


def store(wire: Wire, value: str) -> str:
    return f"put(v, {wire.first}, {wire.size}, {value})"
