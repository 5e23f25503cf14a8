"""A short text that changes whenever code, or any value that the code reads, changes.

It works from bytecode, since a class from a notebook or in a sweep's worker has no source file.
"""

import dis
import functools
import hashlib
import pickle
import sys
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

LIBRARIES = frozenset(sys.stdlib_module_names) | {"numpy", "scipy", "numba", "bdsim", "pandas"}
# Python keeps these in a class for its own use, or they do not affect what it computes.
_BOOKKEEPING = ("__dict__", "__doc__", "__module__", "__weakref__", "__firstlineno__", "_abc_impl")


def digest(*values: Any, libraries: frozenset[str] = LIBRARIES) -> str:
    """The same in every process. What comes from `libraries` counts by its name alone."""
    return hashlib.sha256(repr(_Reader(libraries).read(values)).encode()).hexdigest()[:24]


def is_from(libraries: frozenset[str], value: Any) -> bool:
    home = value.__name__ if isinstance(value, types.ModuleType) else value.__module__
    return str(home).partition(".")[0] in libraries


@functools.lru_cache(maxsize=4096)
def names_in(code: types.CodeType, *operations: str) -> tuple[str, ...]:
    """The names that these bytecode operations mention, in `code` and the functions inside it."""
    names = [step.argval for step in dis.get_instructions(code) if step.opname in operations]
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            names += names_in(constant, *operations)
    return tuple(dict.fromkeys(names))


def attributes_in(function: types.FunctionType) -> tuple[str, ...]:
    return names_in(function.__code__, "LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR")


def surroundings(function: types.FunctionType) -> Iterator[tuple[str, Any]]:
    """The globals that a function reads and the values that it closes over, by name."""
    for name in names_in(function.__code__, "LOAD_GLOBAL"):
        if name in function.__globals__:
            yield name, function.__globals__[name]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        if cell != types.CellType():
            yield name, cell.cell_contents


class _Reader:
    def __init__(self, libraries: frozenset[str]) -> None:
        self._libraries = libraries
        self._read: dict[int, tuple[Any, Any]] = {}  # keeps each value alive, and so its id

    def read(self, value: Any, attributes: tuple[str, ...] = ()) -> Any:
        """Nested plain values that stand for `value`. Of a module, only `attributes` count."""
        if value is None or isinstance(value, int | float | complex | str | bytes):
            return value
        if isinstance(value, types.ModuleType):
            return self._module(value, attributes)
        if id(value) not in self._read:
            self._read[id(value)] = (value, "itself")
            contents = repr(self._contents(value)).encode()
            self._read[id(value)] = (value, hashlib.sha256(contents).digest())
        return self._read[id(value)][1]

    def _module(self, module: types.ModuleType, attributes: tuple[str, ...]) -> Any:
        if is_from(self._libraries, module):
            return module.__name__
        return [
            (name, self.read(vars(module)[name], tuple(it for it in attributes if it != name)))
            for name in attributes
            if name in vars(module)
        ]

    def _contents(self, value: Any) -> Any:
        read = self.read
        if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, tuple | list):
            return type(value).__name__, getattr(value, "_fields", ()), list(map(read, value))
        if isinstance(value, set | frozenset):
            return sorted(repr(read(item)) for item in value)
        if isinstance(value, dict):
            return [(read(key), read(item)) for key, item in value.items()]
        if hasattr(type(value), "cast_python_value"):
            return str(value)  # one of numba's types
        if getattr(value, "__module__", None) == f"{__package__}.native":
            return value.__name__
        if isinstance(value, types.CodeType):
            shape = value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_freevars
            return value.co_code, value.co_names, shape, read(value.co_consts)
        if isinstance(value, type | types.FunctionType) and is_from(self._libraries, value):
            return value.__module__, value.__qualname__
        if isinstance(value, types.FunctionType):
            outside = [(name, read(it, attributes_in(value))) for name, it in surroundings(value)]
            return read((value.__code__, value.__defaults__, value.__kwdefaults__)), outside
        if isinstance(value, type):
            members = {name: it for name, it in vars(value).items() if name not in _BOOKKEEPING}
            return read(value.__bases__), read(sorted(members.items()))
        return self._instance(value)

    def _instance(self, value: Any) -> Any:
        wrapped = (
            "fget",
            "fset",
            "__func__",
            "__self__",
            "__wrapped__",
            "func",
            "args",
            "keywords",
        )
        is_builtin = isinstance(value, types.BuiltinFunctionType | np.ufunc)
        is_own = isinstance(value, types.SimpleNamespace) or not is_from(
            self._libraries, type(value)
        )
        if is_own and hasattr(value, "__dict__"):
            return self.read((type(value), vars(value)))
        if not is_builtin and (inside := [getattr(value, n) for n in wrapped if hasattr(value, n)]):
            return self.read((inside, getattr(value, "targetoptions", None)))
        try:
            return hashlib.sha256(pickle.dumps(value)).digest()
        except Exception:  # a lock or an open file, whose contents are no part of a formula
            return type(value).__qualname__
