"""Checks on the arguments that several public functions share."""

from collections.abc import Iterable
from typing import Any

from bdfreq._engine.rules import Rule


def require(name: str, value: object, rule: Rule) -> Any:
    try:
        return rule(value)
    except ValueError as demand:
        raise ValueError(f"{name} is {value!r}, but must be {demand}") from None


def listed(name: str, chosen: object) -> list[Any]:
    """One choice or several, as a list without repeats."""
    return list(dict.fromkeys(several(name, chosen)))


def several(name: str, chosen: object) -> list[Any]:
    """One choice or several, as a list."""
    if isinstance(chosen, str | type) or not isinstance(chosen, Iterable):
        return [chosen]
    choices = list(chosen)
    if not choices:
        raise ValueError(f"{name} is empty; give at least one")
    return choices
