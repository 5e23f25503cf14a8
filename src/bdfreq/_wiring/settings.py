"""A block's parameters, as short lines of text."""

import ast
import inspect
import numbers
from collections.abc import Sized
from typing import Any

import numpy as np
from bdsim.block import Block, SubsystemBlock
from numpy.typing import ArrayLike

from bdfreq._engine.bdsim_internals import clock_of, parameter_names, parameter_value
from bdfreq._engine.parameters import Tunable
from bdfreq._output import printable

_MOST_LETTERS, _MOST_NUMBERS, _MOST_TERMS = 40, 6, 5
# The number that a block shows inside it, whatever its value.
_FACE = {"gain": "K", "constant": "value"}
_DRAWN_OTHERWISE = {"self", "clock", "nin", "nout", "signs", "ops", "num", "den"}
# bdsim works these out from the block's other parameters.
_DERIVED = {"waveform": ("min", "max"), "interpolate": ("xy",), "deriv": ("y0",)}
_POWERS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def formula(block: Any) -> tuple[str, ...]:
    """A gain or a constant, or a transfer function's numerator and denominator."""
    if block.type in _FACE:
        return (_shortened(_text(parameter_value(block, _FACE[block.type]))),)
    if block.type in ("lti_siso", "lti_siso_s"):
        variable = "s" if block.type == "lti_siso" else "z"
        return _polynomial(block.num, variable), _polynomial(block.den, variable)
    return ()


def settings(block: Block) -> tuple[str, ...]:
    """The clock's period, and each parameter that differs from its default."""
    if isinstance(block, Tunable):
        values = {name: (block._given[name], it.default) for name, it in block._declared.items()}
    else:
        values = _stock_values(block)
    lines = [
        _shortened(f"{name} = {_text(value)}")
        for name, (value, default) in values.items()
        if not _is_default(value, default)
    ]
    # A stock subsystem, such as PID_S, hands its clock to its parts and does not keep it.
    takes_clock = isinstance(block, SubsystemBlock) and "clock" in parameter_names(block)
    holders = [block, *(block.subsystem.blocklist if takes_clock else ())]
    if clock := next((it for it in map(clock_of, holders) if it is not None), None):
        delayed = f", offset {_text(clock.offset)} s" if clock.offset else ""
        lines.insert(0, f"clock = {_text(clock.T)} s{delayed}")
    return tuple(lines)


def _stock_values(block: Block) -> dict[str, tuple[object, object]]:
    """The present value and the default of each argument that the block has told bdsim of."""
    hidden = {*_DRAWN_OTHERWISE, _FACE.get(block.type), *_DERIVED.get(block.type, ())}
    arguments = inspect.signature(type(block).__init__).parameters
    return {
        # A first state that is left at None starts at 0.
        name: (parameter_value(block, name), 0 if name == "x0" else argument.default)
        for name, argument in arguments.items()
        if name in parameter_names(block) and name not in hidden
    }


def _is_default(value: object, default: Any) -> bool:
    # A run fills in a scope's styles with None for each line.
    parts = value if isinstance(value, list | tuple | dict) else [value]
    if all(part is None for part in parts):
        return True
    if default is None or default is inspect.Parameter.empty:
        return False
    try:
        return bool(np.all(np.asarray(value) == default))
    except ValueError:  # the shapes differ
        return False


def _text(value: object) -> str:
    if isinstance(value, np.ndarray):
        if value.size > _MOST_NUMBERS and value.ndim > 1:
            return "\N{MULTIPLICATION SIGN}".join(map(str, value.shape)) + " array"
        if value.size <= _MOST_NUMBERS:
            value = value.item() if value.size == 1 else value.tolist()
    if value is None or isinstance(value, bool | np.bool_ | numbers.Integral | slice):
        return str(value)
    if isinstance(value, float | complex | np.number):
        return f"{value:.6g}"
    if isinstance(value, str):
        return f"'{value}'"
    if isinstance(value, list | tuple) and len(value) <= _MOST_NUMBERS:
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_text(each)}" for key, each in value.items()) + "}"
    if callable(value):
        return _lambda_body(value) or getattr(value, "__name__", type(value).__name__).strip("<>")
    if isinstance(value, Sized) and len(value) > _MOST_NUMBERS:
        return f"{len(value):,} values"
    return type(value).__name__


def _lambda_body(function: Any) -> str | None:
    """None unless it is a lambda, with a source in which no other starts on the same line."""
    if getattr(function, "__name__", "") != "<lambda>":
        return None
    try:
        nodes = ast.walk(ast.parse("".join(inspect.findsource(function)[0])))
    except (OSError, SyntaxError):
        return None
    line = function.__code__.co_firstlineno
    found = [node for node in nodes if isinstance(node, ast.Lambda) and node.lineno == line]
    return ast.unparse(found[0].body) if len(found) == 1 else None


def _polynomial(coefficients: ArrayLike, variable: str) -> str:
    terms = []
    for power, factor in reversed(list(enumerate(np.ravel(coefficients)[::-1]))):
        if factor:
            size = "" if abs(factor) == 1 and power else _text(abs(factor))
            raised = variable + str(power).translate(_POWERS) if power > 1 else variable * power
            sign = "\N{MINUS SIGN}" if factor < 0 else "+"
            terms.append(" ".join(filter(None, (sign, size, raised))))
    if len(terms) > _MOST_TERMS:
        terms[2:-1] = ["+ …"]
    return " ".join(terms).removeprefix("+ ") or "0"


def _shortened(text: str) -> str:
    """Cut at a space where there is one, since half a number would read as another number."""
    text = printable(text)
    if len(text) <= _MOST_LETTERS:
        return text
    head = text[:_MOST_LETTERS]
    return (head.rpartition(" ")[0] if " " in head[_MOST_LETTERS // 2 :] else head) + " …"
