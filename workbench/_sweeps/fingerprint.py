"""Telling one version of a user's estimator from the next, which has the same name."""

import hashlib
import types
from collections.abc import Iterator
from typing import Any

_LIBRARIES = ("bdfreq", "bdsim", "abc", "builtins")


def fingerprint(estimator: str | type) -> str:
    """A digest of the class's code and constants, and of those of its module that it names."""
    if isinstance(estimator, str):
        return ""
    own = [base for base in estimator.__mro__ if base.__module__.split(".")[0] not in _LIBRARIES]
    seen: set[int] = set()
    parts = [
        part
        for base in own
        for name, member in vars(base).items()
        if name == "__init__" or not name.startswith("__")
        for part in _parts(member, base.__module__, seen)
    ]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _parts(member: Any, module: str, seen: set[int]) -> Iterator[Any]:
    for inside in ("fget", "__func__", "py_func", "__wrapped__"):  # a property, numba's, and so on
        if not isinstance(member, types.ModuleType):
            member = getattr(member, inside, member)
    if isinstance(member, int | float | complex | str | tuple):
        yield _constant(member)
    elif isinstance(member, types.FunctionType) and id(member) not in seen:
        seen.add(id(member))
        if member.__module__ == module:
            yield from _code_parts(member.__code__)
            for name in member.__code__.co_names:
                yield from _parts(member.__globals__.get(name), module, seen)


def _code_parts(code: types.CodeType) -> Iterator[Any]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        is_code = isinstance(constant, types.CodeType)
        yield from _code_parts(constant) if is_code else [_constant(constant)]


def _constant(value: Any) -> Any:
    """`value` if its repr is the same in every process."""
    if isinstance(value, tuple):
        return tuple(map(_constant, value))
    return value if isinstance(value, int | float | complex | str) else None
