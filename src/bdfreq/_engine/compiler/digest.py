"""A short text that changes whenever code, or any value that the code reads, changes.

It works from bytecode, since a class from a notebook or in a sweep's worker has no source file.
"""

import dis
import functools
import hashlib
import pickle
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

_PACKAGES = ("numpy", "scipy", "numba", "bdsim", "pandas")
# Python keeps these in a class for its own use, or they do not affect what it computes.
_BOOKKEEPING = {"__dict__", "__doc__", "__module__", "__weakref__", "__firstlineno__", "_abc_impl"}
_BOOKKEEPING |= {"__signature__"}
# Where a property, a method or a partial keeps what it stands for.
_INSIDE = ("fget", "fset", "__func__", "__self__", "__wrapped__", "func", "args", "keywords")
_our_functions: dict[types.FunctionType, bytes] = {}  # which never change while we run


def digest(*values: Any) -> str:
    """The same in every process. What comes from a library counts by its name alone."""
    return hashlib.sha256(repr(list(map(Reader().read, values))).encode()).hexdigest()[:24]


def package_of(value: Any) -> str:
    """Of a module, a class or a function."""
    home = value.__name__ if isinstance(value, types.ModuleType) else value.__module__
    return str(home).partition(".")[0]


def is_ours(value: Any) -> bool:
    return package_of(value) == "bdfreq"


def is_library(value: Any) -> bool:
    """Whether it is Python's own or a known package's. A user's wave.py is neither."""
    package = package_of(value)
    if package not in sys.stdlib_module_names:
        return package in _PACKAGES
    module = value if isinstance(value, types.ModuleType) else sys.modules.get(package)
    names = getattr(value, "__globals__", None) or getattr(module, "__dict__", {})
    return _is_pythons(names.get("__file__"))


@functools.cache
def _is_pythons(file: str | None) -> bool:
    if file is None or not file.endswith(".py"):  # built in
        return True
    return Path(file).resolve().is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())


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


class Reader:
    def __init__(self) -> None:
        self._read: dict[int, tuple[Any, Any]] = {}  # keeps each value alive, and so its id

    def read(self, value: Any, attributes: tuple[str, ...] = ()) -> Any:
        """Nested plain values that stand for `value`. Of a module, only `attributes` count."""
        if value is None or isinstance(value, int | float | complex | str | bytes):
            return value
        if isinstance(value, types.ModuleType):
            return self._module(value, attributes)
        is_fixed = (
            isinstance(value, types.FunctionType) and is_ours(value) and not value.__closure__
        )
        if is_fixed and value in _our_functions and not self.is_library(value):
            return _our_functions[value]
        if id(value) not in self._read:
            self._read[id(value)] = (value, "itself")
            contents = repr(self.contents(value)).encode()
            self._read[id(value)] = (value, hashlib.sha256(contents).digest())
            if is_fixed and not self.is_library(value):
                _our_functions[value] = self._read[id(value)][1]
        return self._read[id(value)][1]

    def is_library(self, value: Any) -> bool:
        return is_library(value)

    def _module(self, module: types.ModuleType, attributes: tuple[str, ...]) -> Any:
        if self.is_library(module):
            return module.__name__
        return [
            (name, self.read(vars(module)[name], tuple(it for it in attributes if it != name)))
            for name in attributes
            if name in vars(module)
        ]

    def contents(self, value: Any) -> Any:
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
        if "has_compiled_form" in getattr(value, "__dict__", ()):
            return value.__name__
        if isinstance(value, types.CodeType):
            shape = value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_freevars
            return value.co_code, value.co_names, shape, read(value.co_consts)
        if isinstance(value, type | types.FunctionType) and self.is_library(value):
            return value.__module__, value.__qualname__
        if isinstance(value, types.FunctionType):
            outside = [(name, read(it, attributes_in(value))) for name, it in surroundings(value)]
            return read((value.__code__, value.__defaults__, value.__kwdefaults__)), outside
        if isinstance(value, type):
            members = {name: it for name, it in vars(value).items() if name not in _BOOKKEEPING}
            return read(value.__bases__), read(sorted(members.items()))
        return self._instance(value)

    def _instance(self, value: Any) -> Any:
        is_builtin = isinstance(value, types.BuiltinFunctionType | np.ufunc)
        is_own = isinstance(value, types.SimpleNamespace) or not self.is_library(type(value))
        if is_own and hasattr(value, "__dict__"):
            return self.read((type(value), vars(value)))
        if not is_builtin and (inside := [getattr(value, n) for n in _INSIDE if hasattr(value, n)]):
            return self.read((inside, getattr(value, "targetoptions", None)))
        try:
            return hashlib.sha256(pickle.dumps(value)).digest()
        except Exception:  # a lock or an open file, whose contents are no part of a formula
            return type(value).__qualname__
