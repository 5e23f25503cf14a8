"""A Python object's attributes as raw memory for compiled code, and back again."""

import ctypes
import inspect
import struct
import types
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numba
import numpy as np
from numba import types as kinds

from bdfreq._engine.compiler.digest import attributes_in, digest, is_library, is_ours, surroundings
from bdfreq._engine.compiler.functions import jit
from bdfreq._engine.compiler.state_type import StateType, TooNarrow, words

BLOCK = "the block"  # where a state keeps its block; no attribute can be written with this name
_MISSING = object()
_NUMBERS = (kinds.Float, kinds.Integer, kinds.Boolean)
_SCALARS = (
    (bool | np.bool_, kinds.boolean),
    (int | np.integer, kinds.int64),
    (float | np.floating, kinds.float64),
    (complex | np.complexfloating, kinds.complex128),
)
# The attributes that compiling has shown to need a wider type than they start with.
_widened: dict[tuple[str, str], Any] = {}
_known: dict[tuple[str, str, str], StateType] = {}
_of_our_blocks: dict[Any, StateType] = {}
Built = TypeVar("Built")


def with_widening(build: Callable[[], Built]) -> Built:
    """Call `build`, which lays states out and compiles, until their attributes have room."""
    while True:
        try:
            return build()
        except TooNarrow as found:
            _widened[found.attribute] = found.wider


def state_type(state: Any, *steps: Any) -> StateType:
    """The type of what these functions use of `state`."""
    # A user's code, or what it reads, may change at any time.
    key = (steps, len(_widened), _outline(state)) if is_ours(type(state)) else None
    if key is None or key not in _of_our_blocks:
        names = [name for step in steps for name in _names_used(step, set())]
        _of_our_blocks[key] = _part_type(state, names, ())
    return _of_our_blocks[key]


def _outline(part: Any) -> Any:
    """All that the type of one of our own states depends on, which is quick to find."""
    kind = type(part)
    if isinstance(part, np.ndarray):
        return part.dtype, part.ndim, part.flags.num
    if not isinstance(part, tuple | list) and not is_ours(kind):
        return part if kind is str else kind
    items = enumerate(part) if isinstance(part, tuple | list) else vars(part).items()
    return kind, *[
        (name, type(it) if type(it) in (float, int, bool) else _outline(it))
        for name, it in items
        if name != BLOCK
    ]


def _names_used(function: Any, seen: set[Any]) -> list[str]:
    function = getattr(function, "py_func", function)
    is_plain = isinstance(function, types.FunctionType) and not is_library(function)
    if not is_plain or function in seen:
        return []
    seen.add(function)
    helpers = (value for _, value in surroundings(function))
    return [*attributes_in(function), *(n for it in helpers for n in _names_used(it, seen))]


def _part_type(part: Any, names: list[str], outer: tuple[Any, ...]) -> StateType:
    names, methods, properties, values = list(names), {}, {}, {}
    seen: set[Any] = set()
    for name in names:  # grows, as the methods name more
        member = None if name in vars(part) else inspect.getattr_static(type(part), name, None)
        if isinstance(member, types.FunctionType):
            methods[name] = member
            names += _names_used(member, seen)
        elif isinstance(member, property):
            properties[name] = member.fget
            names += _names_used(member.fget, seen)
        elif (value := getattr(part, name, _MISSING)) is not _MISSING:
            values[name] = value
    constants: dict[str, Any] = {}
    fields, refusals = {}, {}
    for name, value in sorted(values.items()):
        if isinstance(value, str) or (callable(value) and not inspect.ismethod(value)):
            constants[name] = value
        elif (kind := _type_of(value, names, (*outer, part))) is not None:
            fields[name] = kind
        elif value is None:
            refusals[name] = "is None; start it with a number"
        else:
            refusals[name] = f"is a {type(value).__name__}; make it a number or a numpy array"
    members = (methods, properties, constants)
    named = (it for one in members for name in sorted(one) for it in (name, one[name]))
    origin = digest(type(part).__name__, str(fields), *named)
    fields = {name: _widened.get((origin, name), kind) for name, kind in fields.items()}
    key = origin, str(fields), str(refusals)
    if key not in _known:
        code = ({name: jit(it) for name, it in one.items()} for one in members)
        _known[key] = StateType(origin, fields, *code, refusals)  # type: ignore[call-arg]
    return _known[key]


def _type_of(value: Any, names: list[str], outer: tuple[Any, ...]) -> Any:
    for python_type, kind in _SCALARS:
        if isinstance(value, python_type):
            return kind
    if isinstance(value, list) and value and all(isinstance(it, int | float) for it in value):
        return kinds.float64[::1]
    if isinstance(value, np.ndarray):
        return numba.typeof(value) if value.dtype.kind in "biufc" else None
    if isinstance(value, tuple | list):
        items = [_type_of(item, names, outer) for item in value]
        return None if None in items else kinds.BaseTuple.from_types(items)
    is_own = isinstance(value, types.SimpleNamespace) or not is_library(type(value))
    if is_own and hasattr(value, "__dict__") and not any(value is it for it in outer):
        return _part_type(value, names, outer)
    return None


class Packed:
    """`state` in memory at `address`. Its arrays stay where they are."""

    def __init__(self, state: Any, kind: StateType) -> None:
        self._state, self._kind = state, kind
        self._arrays: list[np.ndarray] = []
        self._layout = "="
        numbers = self._pack(state, kind)
        self._memory = np.frombuffer(bytearray(struct.pack(self._layout, *numbers)), np.int64)
        self.address = self._memory.ctypes.data

    def unpack(self) -> None:
        """Bring the Python object up to date."""
        numbers = struct.unpack(self._layout, self._memory.data)
        self._unpack(self._state, self._kind, iter(numbers), iter(self._arrays))

    def _pack(self, value: Any, kind: Any) -> list[Any]:
        """Its numbers, whose letters for `struct` it adds to the layout."""
        if type(kind) in _NUMBERS:
            self._layout += "d" if kind is kinds.float64 else "q"
            return [value if kind is kinds.float64 else int(value)]
        if isinstance(kind, StateType):
            pairs = [(getattr(value, name), field) for name, field in kind.fields.items()]
        elif isinstance(kind, kinds.Array):
            array = np.asarray(value, str(kind.dtype), None if kind.layout == "A" else kind.layout)
            self._arrays.append(array)
            self._layout += "q" * words(kind)
            record = [0, 0, array.size, array.itemsize, array.ctypes.data]
            return [*record, *array.shape, *array.strides]
        elif isinstance(kind, kinds.Complex):
            pairs = [(value.real, kinds.float64), (value.imag, kinds.float64)]
        else:
            pairs = list(zip(value, kind, strict=True))
        return [number for pair in pairs for number in self._pack(*pair)]

    def _unpack(self, old: Any, kind: Any, numbers: Iterator[Any], arrays: Iterator[Any]) -> Any:
        if type(kind) in _NUMBERS:
            return bool(next(numbers)) if kind is kinds.boolean else next(numbers)
        if isinstance(kind, StateType):
            for name, field in kind.fields.items():
                before = getattr(old, name)
                after = self._unpack(before, field, numbers, arrays)
                if after is not before and (not isinstance(after, int | float) or after != before):
                    vars(old)[name] = after
            return old
        if isinstance(kind, kinds.BaseTuple):
            items = [self._unpack(*pair, numbers, arrays) for pair in zip(old, kind, strict=True)]
            return items if isinstance(old, list) else tuple(items)
        if isinstance(kind, kinds.Array):
            record = [next(numbers) for _ in range(words(kind))]
            array = _array_at(record[4], record[5:], next(arrays))
            return array.tolist() if isinstance(old, list) else array
        return complex(next(numbers), next(numbers))


def _array_at(address: int, layout: list[int], packed: np.ndarray) -> np.ndarray:
    """`packed`, or a copy of the array that a step has put in its place."""
    if (address, *layout) == (packed.ctypes.data, *packed.shape, *packed.strides):
        return packed
    item: Any = (ctypes.c_char * packed.itemsize).from_address(address)
    first = np.frombuffer(item, packed.dtype)
    shape, strides = layout[: packed.ndim], layout[packed.ndim :]
    return np.lib.stride_tricks.as_strided(first, shape, strides).copy()
