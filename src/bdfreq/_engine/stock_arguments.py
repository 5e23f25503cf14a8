"""What some of bdsim's own blocks need before and after their constructors run."""

import inspect
from typing import Any

import numpy as np

from bdfreq._engine.errors import BlockError

_LINEAR = ("LTI_SS", "LTI_SISO", "LTI_SS_S", "LTI_SISO_S")
_MATRICES = ("A", "B", "C", "D")


def refuse_a_system(kind: str, values: list[Any]) -> None:
    """bdsim would take a system of python-control or scipy for its coefficients."""
    if kind in _LINEAR and any(hasattr(it, "dt") and hasattr(it, "poles") for it in values):
        raise BlockError(f"{kind} block: it takes numbers, but gets a system; use bd.LTI(system)")


def make(block: Any, bd: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Call the class `block`, which may be any."""
    kind = block.__name__.upper() if block.__module__.startswith("bdsim.") else None
    if kind in _LINEAR:
        return _linear(block, bd, args, kwargs)
    made = block(*args, bd=bd, **kwargs)
    if kind == "PID":  # afterwards, a pole of 1 that was meant looks like the default
        vars(made)["_pole_was_given"] = "D_pole" in _named(block, args, kwargs)
    return made


def _named(block: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
    return dict(inspect.signature(block).bind_partial(*args, **kwargs).arguments)


def _linear(block: Any, bd: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    given = _named(block, args, kwargs)
    given |= given.pop("blockargs", {})
    kind = f"{block.__name__} block" + (f" '{given['name']}'" if given.get("name") else "")
    if "A" in inspect.signature(block).parameters:
        given |= {
            name: _matrix(kind, name, given[name])
            for name in _MATRICES
            if given.get(name) is not None and not isinstance(given[name], np.ndarray)
        }
    try:
        return block(bd=bd, **given)
    except ValueError as cause:
        raise BlockError(f"{kind}: {cause}") from None


def _matrix(kind: str, name: str, value: Any) -> np.ndarray:
    try:
        matrix = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise BlockError(f"{kind}: {name} is no matrix; give rows of equal length") from None
    # A flat B is a column and a flat C a row. bdsim spreads a single number over D.
    return np.atleast_2d(matrix) if name == "A" or (name != "D" and not matrix.ndim) else matrix
