"""Compiling plain functions, with all that they call."""

import contextlib
import linecache
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numba
import numpy as np

from bdfreq._engine.compiler.arithmetic import PythonArithmetic
from bdfreq._engine.compiler.digest import attributes_in, digest, is_library, is_ours, surroundings
from bdfreq._engine.compiler.numba_internals import Lower, errors, ir, is_open_kernel, njit
from bdfreq._engine.compiler.state_type import StateType, TooNarrow
from bdfreq._engine.errors import BlockError, Uncompilable

_CURE = (
    "use only numbers, arrays of a fixed size, if, loops, math, numpy and small functions of those"
)
_compiled: dict[str, Any] = {}


@dataclass(frozen=True)
class Dialect:
    """How a function is compiled.

    Our own steps allocate nothing, stay within their arrays and use plain arithmetic, so they get
    no checks. Any other code is held to what Python would compute.

    :ivar gets_numpy: which of its arguments are numpy's in bdsim's own run, or whether any may be
    :ivar is_kernel: whether a user compiled it, so that it has numba's arithmetic there too
    """

    is_ours: bool
    gets_numpy: bool | tuple[bool, ...] = False
    is_kernel: bool = False

    def lower(self, *arguments: Any, **options: Any) -> Any:
        if self.is_ours or self.is_kernel:
            return Lower(*arguments, **options)
        return PythonArithmetic(self.gets_numpy, *arguments, **options)

    def after_typing(self, code: Any, kinds: dict[str, Any], calls: dict[Any, Any]) -> None:
        # numba would cut a float down to fit an attribute that started as a whole number.
        for block in code.blocks.values():
            for store in block.find_insts(ir.SetAttr):
                if isinstance(owner := kinds[store.target.name], StateType):
                    owner.require_room(store.attr, kinds[store.value.name], store.loc)
        # Our own steps use no negative index, and testing for one takes a third of their time.
        for step, signature in list(calls.items()) if self.is_ours else ():
            if isinstance(step, ir.SetItem) or getattr(step, "op", None) == "getitem":
                array, index, *value = signature.args
                if isinstance(array, numba.types.Array) and index == numba.intp:
                    del calls[step]
                    calls[step] = signature.replace(args=(array, numba.uintp, *value))

    @contextlib.contextmanager
    def explaining(self, function: types.FunctionType) -> Iterator[None]:
        # numba lets an error of another class through whole, so the innermost line is kept.
        try:
            yield
        except (Uncompilable, BlockError, TooNarrow, errors.ForceLiteralArg):
            raise
        except Exception as error:
            raise Uncompilable(_explained(function.__code__, error)) from error


def _explained(code: types.CodeType, error: Exception) -> str:
    place = getattr(error, "loc", None)
    line = place.line if place and place.filename == code.co_filename else code.co_firstlineno
    text = linecache.getline(code.co_filename, line).strip()
    where = f"line {line} of {Path(code.co_filename).name}, in {code.co_name}"
    said = [part.strip() for part in str(error).splitlines() if part.strip()]
    said = [part for part in said if not part.startswith("Failed in")][:2] or [repr(error)]
    why = " ".join(said if said[0].endswith(":") else said[:1]).rstrip(".")
    cure = "" if "; " in why else f"; {_CURE}"
    return f"cannot compile {where}{text and f' (`{text}`)'}: {why}{cure}"


def jit(
    value: Any, attributes: tuple[str, ...] = (), gets_numpy: bool | tuple[bool, ...] = False
) -> Any:
    """`value` as compiled code is to see it: a function compiles at its first use.

    What a function reads from outside is frozen now. Of a module, only `attributes` are kept.
    """
    if isinstance(value, np.ndarray):
        return value.copy()
    if isinstance(value, types.ModuleType) and not is_library(value):
        module = types.ModuleType(value.__name__)
        for name in set(attributes) & set(vars(value)):
            others = tuple(set(attributes) - {name})
            setattr(module, name, jit(vars(value)[name], others, gets_numpy))
        return module
    # A kernel compiled earlier has frozen older values, unless its types are fixed too.
    is_kernel = is_open_kernel(value)
    function = value.py_func if is_kernel else value
    is_plain = isinstance(function, types.FunctionType) and not is_library(function)
    if not is_plain or hasattr(function, "has_compiled_form"):
        return value
    dialect = Dialect(is_ours(function), not is_ours(function) and gets_numpy, is_kernel)
    fastmath = is_kernel and value.targetoptions.get("fastmath", False)
    key = digest(function, repr(dialect), fastmath)
    if key not in _compiled:
        options = {"boundscheck": not dialect.is_ours, "forceinline": not is_kernel}
        _build(function, key, dialect, no_cpython_wrapper=True, fastmath=fastmath, **options)
    return _compiled[key]


def renamed(function: Callable[..., Any], key: str, dialect: Dialect, closure: Any = None) -> Any:
    """A copy with globals of its own. Machine code is linked by name, also from the cache."""
    scope = {"__name__": __name__, "the dialect": dialect}
    copy = types.FunctionType(function.__code__, scope, None, function.__defaults__, closure)
    copy.__qualname__ = f"f{key}"
    return copy


def _build(function: types.FunctionType, key: str, dialect: Dialect, **options: Any) -> None:
    cells = {name: types.CellType() for name in function.__code__.co_freevars}
    copy = renamed(function, key, dialect, tuple(cells.values()))
    _compiled[key] = njit(
        copy, allocates=not dialect.is_ours or hasattr(function, "allocates"), **options
    )
    for name, value in surroundings(function):
        frozen = jit(value, attributes_in(function), bool(np.any(dialect.gets_numpy)))
        if name in cells:
            cells[name].cell_contents = frozen
        else:
            copy.__globals__[name] = frozen
