"""Says when a subsystem's source is exported, though a placed copy of it is tuned otherwise."""

import gc
import inspect
import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from bdsim.block import SubsystemBlock

from bdfreq._engine.bdsim_internals import is_opened_subsystem
from bdfreq._engine.errors import title, warn_user
from bdfreq._engine.subsystems import members, placed_copies


def warn_of_tuned_copies(diagram: Any) -> None:
    if not _differences(diagram):
        return
    gc.collect()  # a diagram that was thrown away, such as an earlier export's, does not count
    if differences := _differences(diagram):
        warn_user(
            UserWarning(
                f"{differences[0]}. Each SUBSYSTEM is a copy; to export that tuning, give the "
                "placed block in place of the diagram that it was made of"
            )
        )


def _differences(diagram: Any) -> list[str]:
    own = dict(_settings(diagram))
    return sorted(
        f"{title(placed)}: its {name} is {reprlib.repr(value)}, "
        f"but the export gets {reprlib.repr(own[name])}"
        for placed in placed_copies(diagram)
        for name, value in _first_difference(own, placed)
    )


def _first_difference(own: dict[str, Any], placed: Any) -> list[tuple[str, Any]]:
    """The first is the parameter that was set, and those after it may be derived from that."""
    settings = _settings(placed.subsystem, placed)
    return [(name, it) for name, it in settings if name in own and _differ(own[name], it)][:1]


def _settings(diagram: Any, placed: Any = None) -> Iterator[tuple[str, Any]]:
    """Each parameter as BLOCK.PARAMETER, under the same name before and after compiling."""
    prefix = f"{placed.name}/" if is_opened_subsystem(placed) else ""
    for block in members(diagram):
        name = str(block.name).removeprefix(prefix)
        yield from ((f"{name}.{key}", value) for key, value in block.parameters().items())
        if isinstance(block, SubsystemBlock):
            yield from ((f"{name}/{key}", it) for key, it in _settings(block.subsystem, block))


def _differ(a: Any, b: Any) -> bool:
    if isinstance(a, dict) and isinstance(b, dict):
        return _differ([*a.items()], [*b.items()])
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) != len(b) or any(map(_differ, a, b))
    # Of any other object each copy has its own, and those cannot be told equal.
    plain = (int, float, complex, str, type(None), list, tuple, np.ndarray, np.generic)
    is_comparable = any(isinstance(it, plain) or inspect.isroutine(it) for it in (a, b))
    return is_comparable and not np.array_equal(a, b)
