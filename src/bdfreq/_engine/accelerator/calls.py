"""Calling a user's function from a compiled diagram."""

import functools
import inspect
import numbers
import types
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bdfreq._engine.accelerator.workspace import Workspace
from bdfreq._engine.compiler.digest import is_library
from bdfreq._engine.compiler.nodes import Call, Constant, Given, Operand, Signal, Whole


def as_given(w: Workspace, signal: Signal) -> Given:
    return Given(signal, w.spare(signal.shape) if signal.shape else signal)


def as_results(signals: Sequence[Signal]) -> list[Signal | Whole]:
    return [Whole(signal) if signal.shape else signal for signal in signals]


def user_call(
    w: Workspace,
    read_function: Callable[[], Any],
    inputs: Sequence[Signal],
    outputs: Sequence[Signal],
    read_more: Callable[[], tuple[Sequence[Any], dict[str, Any]]] = lambda: ((), {}),
) -> Call:
    """:param read_more: gives the function's further arguments and keywords"""
    function = w.choice(read_function)
    while isinstance(function, functools.partial):
        function = function.func
    if not callable(function) or inspect.ismethod(function) or not hasattr(function, "__name__"):
        raise ValueError(f"it calls {function!r}, which is no plain function; give one")

    def bound() -> list[Any]:
        """All arguments in order."""
        given: Any = read_function()
        more, keywords = read_more()
        values = [*inputs, *more]
        while isinstance(given, functools.partial):
            values, keywords = [*given.args, *values], given.keywords | keywords
            given = given.func
        if not keywords:
            return values
        found = inspect.signature(getattr(given, "py_func", given)).bind(*values, **keywords)
        found.apply_defaults()
        return [*found.args, *found.kwargs.values()]

    def operand(index: int, value: Any) -> Operand:
        if isinstance(value, Signal):
            return as_given(w, value)
        if not _is_data(value):
            return Constant(w.choice(lambda: bound()[index]))
        kind = w.choice(lambda: kind_of(bound()[index]))
        return as_given(w, replace(w.parameter(lambda: bound()[index]), **kind))

    arguments = [operand(index, value) for index, value in enumerate(bound())]
    is_plain = isinstance(function, types.FunctionType) and not is_library(function)
    if not is_plain and not hasattr(function, "py_func"):
        function = _calling(function)  # so that a failure has a function to be traced to
    return Call(function, arguments, as_results(outputs), is_checked=True, block=w.block)


def as_users(function: Any) -> Any:
    """A function of ours that is to be compiled as a user's is, since it calls one."""
    function.__module__ = "__main__"
    return function


def _calling(function: Any) -> Any:
    def library_function(*arguments: Any) -> Any:
        return function(*arguments)

    return as_users(library_function)


def _is_data(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "fiub"
    return isinstance(value, numbers.Real | np.bool_)


def kind_of(value: Any) -> dict[str, Any]:
    """A signal's `kind` and `is_numpy`, for a real number or an array of them."""
    if not _is_data(value):
        found = value.dtype if isinstance(value, np.ndarray) else type(value).__name__
        raise ValueError(f"it puts out a {found}; give real numbers or arrays of them")
    letter = "i" if type(value) is int else np.asarray(value).dtype.kind
    kind = {"b": bool, "i": int, "u": int}.get(letter, float)
    return {"kind": kind, "is_numpy": isinstance(value, np.ndarray | np.generic)}
