"""Rules for parameters. Each returns the value in its stored type, or says what it must be."""

import numbers
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

Rule: TypeAlias = Callable[[Any], Any]


def finite(value: Any) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_real or not abs(value) <= sys.float_info.max:
        raise ValueError("a finite number")
    return float(value)


def within(above: float | None, least: float | None, most: float | None, is_whole: bool) -> Rule:
    """A bound of None is none."""
    bounds = ((above, "above {:g}"), (least, "of {:g} or more"), (most, "of at most {:g}"))
    said = " and ".join(text.format(bound) for bound, text in bounds if bound is not None)

    def rule(value: Any) -> float:
        number = finite(value)
        too_low = (above is not None and number <= above) or (least is not None and number < least)
        if too_low or (most is not None and number > most) or (is_whole and number % 1):
            raise ValueError(f"a {'whole ' * is_whole}number {said}".strip())
        return int(value) if is_whole else number

    return rule


positive = within(0, None, None, False)


def whole(least: int) -> Rule:
    return within(None, least, None, True)


def one_of(*choices: str) -> Rule:
    def rule(value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise ValueError("one of " + ", ".join(map(repr, choices)))
        return value

    return rule


def each(item_rule: Rule) -> Rule:
    def rule(values: Any) -> np.ndarray:
        try:
            return np.array([item_rule(value) for value in values], dtype=float)
        except TypeError:
            raise ValueError("a sequence of numbers") from None
        except ValueError as demand:
            raise ValueError(f"a sequence in which each item is {demand}") from None

    return rule


def optional(rule: Rule) -> Rule:
    return lambda value: None if value is None else rule(value)


def require_length(count: int, **sequences: np.ndarray) -> None:
    for name, values in sequences.items():
        if len(values) != count:
            raise ValueError(f"{name} has {len(values)} values; give {count}")
