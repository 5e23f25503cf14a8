"""A block's state: the `self` of its own methods, which is kept apart from bdsim's block."""

import inspect
import sys
import threading
import types
import weakref
from collections.abc import Sequence
from typing import Any

from bdsim.connect import Port

from bdfreq._engine.bdsim_internals import BLOCK_ATTRIBUTES, input_names
from bdfreq._engine.compiler.packing import BLOCK, Packed
from bdfreq._engine.errors import title
from bdfreq._engine.hooks import find_hook
from bdfreq._engine.parameters import Tunable

_RESERVED = BLOCK_ATTRIBUTES | {"_state", "_stepper", "_ticker", "_given", "_started"}
_RESERVED |= {"_answers_for", "_values", "_gates", "_channels"}
_stand_ins: weakref.WeakValueDictionary[type, type] = weakref.WeakValueDictionary()


class StateKeeper:
    """A block's state in one run, which is now a Python object and now memory for compiled code.

    :ivar lock: held while the block computes, since another thread may set a parameter
    """

    def __init__(self, block: Any, state: Any = None, **known: Any) -> None:
        self.block, self.lock = block, threading.RLock()
        self._state = block._state if state is None else state
        self._packed: Packed | None = None
        self.channels: Sequence[Any] = [self]
        vars(block).update(known)
        vars(self._state).update({name: vars(block)[name] for name in (*known, *block._values)})

    def __deepcopy__(self, memo: Any) -> None:
        return None  # a copy of a block has not run

    def state(self) -> Any:
        """As a Python object, up to date."""
        if self._packed is not None:
            with self.lock:
                packed, self._packed = self._packed, None
                if packed is not None:
                    packed.unpack()
        return self._state

    def address(self, kind: Any) -> int:
        """Where compiled code finds the state, laid out as `kind`."""
        if self._packed is None:
            self._packed = Packed(self._state, kind)
        return self._packed.address

    def call(self, hook: str, *arguments: Any, default: Any = None) -> Any:
        method = find_hook(type(self.block), hook)
        return default if method is None else method(self.state(), *arguments)

    def verdict(self) -> Warning | None:
        said = self.call("verdict")
        kind = type(said) if isinstance(said, Warning) else UserWarning
        return kind(f"{title(self.block)}: {said}") if said else None

    def retune(self, values: dict[str, Any]) -> None:
        """Take the live parameters, and whatever is derived beside the parameters."""
        kind = type(self.block)
        live = (name for name in values if name in kind._live or name not in kind._declared)
        with self.lock:
            vars(self.state()).update({name: values[name] for name in live})
            self.call("retune")


class StatefulBlock(Tunable):
    """The `self` of a subclass's methods is a stand-in for the block that holds only the state.

    So an attribute may have any name. The block shows those whose names it does not use itself.
    """

    _state: Any
    _stepper: Any = None  # the StateKeeper of the latest run

    def __new__(cls, *arguments: Any, **options: Any) -> Any:
        block = super().__new__(cls)
        vars(block)["_state"] = object.__new__(_stand_in(cls))
        vars(block._state)[BLOCK] = block
        return block

    def __getattr__(self, name: str) -> Any:
        try:
            return super().__getattr__(name)
        except AttributeError:
            if name.startswith("__") or name not in vars(self._state):
                if self._stepper is None and _is_in_a_step(self):
                    cure = "to use it within a block of your own, make it with parts.as_part"
                    raise ValueError(f"{title(self)} has not begun; {cure}") from None
                raise
            return vars(_current_state(self))[name]

    def __setattr__(self, name: str, value: Any) -> None:
        is_wire = name in (input_names(self) or ()) and isinstance(value, Port)
        if name not in _RESERVED and not is_wire:
            vars(_current_state(self))[name] = value
            if name not in vars(self) and not hasattr(type(self), name):
                return
        super().__setattr__(name, value)


def _is_in_a_step(block: StatefulBlock) -> bool:
    """Whether the attribute is asked for by the block's own `step`, called on the block itself."""
    caller = sys._getframe(2)
    return caller.f_code.co_name == "step" and caller.f_locals.get("self") is block


def _current_state(block: StatefulBlock) -> Any:
    return block._state if block._stepper is None else block._stepper.state()


def block_of(state: Any) -> Any:
    return vars(state).get(BLOCK, state)


class _FromBlock:
    """Shows the block's attribute on its state, until the state has one of that name."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, state: Any, kind: type) -> Any:
        return self if state is None else getattr(block_of(state), self._name)


def _read_from_block(state: Any, name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return object.__getattribute__(vars(state)[BLOCK], name)


def _stand_in(kind: type) -> type:
    """A subclass with the block's own methods, and none of its bases' claims on names."""
    found = kind if "_is_stand_in" in vars(kind) else _stand_ins.get(kind)
    if found is None:
        base = next(it for it in kind.__mro__ if StatefulBlock in it.__bases__)
        members: dict[str, Any] = {
            name: _FromBlock(name)
            for name in dir(base)
            if not name.startswith("__") and name not in ("begin", "outputs")
            if isinstance(
                member := inspect.getattr_static(kind, name), property | types.FunctionType
            )
            if member is inspect.getattr_static(base, name)
        }
        members |= {"__setattr__": object.__setattr__, "__getattr__": _read_from_block}
        members |= {"__new__": object.__new__, "__module__": kind.__module__, "_is_stand_in": True}
        found = _stand_ins[kind] = type(kind)(kind.__name__, (kind,), members)
    return found
