"""Checked parameters, given or derived, behind bdsim's ``set_param``."""

import inspect
import math
import numbers
import reprlib
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from bdsim.block import Block
from bdsim.components import Clock
from bdsim.connect import Port

from bdfreq._engine.errors import BlockError, blame
from bdfreq._engine.rules import Rule, each, one_of, optional, within

_BDSIM_ARGUMENTS = set(inspect.signature(Block.__init__).parameters)
REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Declaration:
    default: Any
    rule: Rule
    when: Any  # bdsim's word for when it may be set


def declared(default: Any, rule: Rule, when: str = "setup") -> Any:
    """A parameter, as a class attribute. One that defaults to None is derived from the others.

    :param when: "anytime" if it may change during a run, or "never" if it shapes the wires
    """
    return Declaration(default, optional(rule) if default is None else rule, when)


def parameter(
    default: Any = REQUIRED,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    whole: bool = False,
    choices: tuple[str, ...] = (),
    live: bool = False,
) -> Any:
    """Declare a parameter of your own block, as a class attribute. State its unit in a comment.

    The constructor and ``set_param`` then take it, and refuse all but a finite number.

    :param default: None allows None; a sequence makes it an array of such numbers
    :param above: it must be more than this
    :param at_least: it must be this or more
    :param at_most: it must be this or less
    :param whole: it must be a whole number, and is kept as an int
    :param choices: it must be one of these texts, and no number
    :param live: it may change during a run; `step` sees that, but `begin` does not run again
    """
    rule = one_of(*choices) if choices else within(above, at_least, at_most, whole)
    if isinstance(default, list | tuple | np.ndarray):
        rule = each(rule)
    return declared(default, rule, "anytime" if live else "setup")


def own_hook(kind: type, name: str) -> Any:
    """Our method of that name, even where a user's class has one so named for its own ends."""
    for base in kind.__mro__:
        if name in vars(base) and base.__module__.startswith("bdfreq."):
            return vars(base)[name]
    return None


class Tunable(Block):
    """A block whose parameters are checked alike in the constructor and in ``set_param``.

    Its constructor takes a clock, and then the parameters in the order of their declaration.
    """

    _declared: ClassVar[dict[str, Declaration]] = {}
    _rules: ClassVar[dict[str, Rule]] = {}
    _live: ClassVar[tuple[str, ...]] = ()
    _clock: Clock
    _given: dict[str, Any]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        new = {name: it for name, it in vars(cls).items() if isinstance(it, Declaration)}
        cls._declared = cls._declared | new
        cls._rules = {name: it.rule for name, it in cls._declared.items()}
        cls._live = tuple(name for name, it in cls._declared.items() if it.when == "anytime")
        for name in new:
            delattr(cls, name)

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        """Fill in what is derived; raise ValueError if the values do not go together."""
        return given

    def _apply(self, values: dict[str, Any]) -> None:
        vars(self).update(values)

    def _in_run(self) -> bool:
        raise NotImplementedError

    def _withdraw(self) -> None:
        """Leave the diagram as it was before this block's constructor ran."""
        self.bd.delete_block(self)

    def set_param(self, name: str, newvalue: Any) -> Any:
        """Change a parameter and return its old value. None makes a gain derived again."""
        # bdsim's own test for a running block stays true after a run without graphics.
        if self._lookup_param(name).when == "setup" and own_hook(type(self), "_in_run")(self):
            raise blame(self, f"{name} cannot change during a run; set it before the run")
        old = getattr(self, name)
        try:
            adopt(self, {name: newvalue})
        except BlockError:
            adopt(self, {})  # a refusal may come after some values were set
            raise
        return old


def take_arguments(
    block: Tunable, clock: Any, positional: tuple[Any, ...], blockargs: dict[str, Any]
) -> tuple[Clock, dict[str, Any]]:
    """A constructor's clock and parameters. What stays in `blockargs` is for bdsim."""
    kind, declarations = f"{type(block).__name__.upper()} block", type(block)._declared
    known = ", ".join(declarations)
    if len(positional) > len(declarations):
        raise BlockError(f"{kind}: it gets too many arguments; after the clock, it takes {known}")
    values = dict(zip(declarations, positional, strict=False))
    for name, declaration in declarations.items():
        if name in values and name in blockargs:
            raise BlockError(f"{kind}: it gets {name} twice; give it once")
        if name not in values:
            values[name] = blockargs.pop(name, declaration.default)
        if values[name] is REQUIRED:
            raise BlockError(f"{kind}: {name} has no default; give it")
    for name in set(blockargs) - _BDSIM_ARGUMENTS:
        raise BlockError(f"{kind}: it has no parameter {name!r}; choose from {known}")
    clock = clock_for(kind, clock, blockargs.get("bd"))
    if not 0 < clock.T < math.inf:
        raise BlockError(f"{kind}: its clock's period is {clock.T} s; give one above 0")
    if not 0 < clock.time(1) < math.inf:
        raise BlockError(
            f"{kind}: its clock's first tick is at {clock.time(1):g} s, which bdsim never "
            "reaches; give the clock an offset above minus one period"
        )
    blockargs.setdefault("bd", clock.bd)
    allow_a_lone_port(blockargs)
    return clock, values


def allow_a_lone_port(blockargs: dict[str, Any]) -> None:
    """bdsim takes ``inputs=block``, but not ``inputs=block.port``."""
    if isinstance(blockargs.get("inputs"), Port):
        blockargs["inputs"] = (blockargs["inputs"],)


def clock_for(kind: str, clock: Any, bd: Any) -> Clock:
    """`clock`, or for a sample time in s, the clock of `bd` that has it."""
    if isinstance(clock, Clock):
        return clock
    if not isinstance(clock, numbers.Real) or isinstance(clock, bool):
        raise BlockError(
            f"{kind}: the first argument must be a clock, from bd.clock(period), "
            "or a sample time in s"
        )
    if not 0 < float(clock) < math.inf:
        raise BlockError(f"{kind}: its sample time is {clock} s; give one above 0")
    if bd is None:
        raise BlockError(f"{kind}: a sample time needs a diagram; give bd=, or a clock")
    return shared_clock(bd, float(clock))


def shared_clock(bd: Any, period: float, offset: float = 0.0) -> Clock:
    found = (clock for clock in bd.clocklist if ticks_at(clock, period, offset))
    return next(found, None) or bd.clock(period, offset=offset)


def ticks_at(clock: Clock, period: float, offset: float) -> bool:
    """Whether only rounding sets the clock apart from that period and offset, both in s."""
    same_period = math.isclose(clock.T, period, rel_tol=1e-14)
    return same_period and math.isclose(clock.offset, offset, rel_tol=1e-14, abs_tol=1e-14 * period)


def declare(block: Tunable, values: dict[str, Any]) -> None:
    """End a constructor: offer the parameters to bdsim, and take their first values."""
    vars(block)["_given"] = {}
    for name, declaration in type(block)._declared.items():
        block.add_param(name, when=declaration.when)
    try:
        adopt(block, values)
    except BlockError:
        own_hook(type(block), "_withdraw")(block)
        raise


def adopt(block: Tunable, changes: dict[str, Any]) -> None:
    kind, given = type(block), dict(block._given)
    for name, value in changes.items():
        try:
            given[name] = kind._declared[name].rule(value)
        except ValueError as demand:
            raise blame(block, f"{name} is {reprlib.repr(value)}, but must be {demand}") from None
    try:
        own_hook(kind, "_apply")(block, own_hook(kind, "_complete")(block, dict(given)))
    except ValueError as cause:
        raise blame(block, cause) from None
    except (OverflowError, ZeroDivisionError):
        raise blame(block, "the derived gains overflow; rescale the signal or time") from None
    vars(block)["_given"] = given


def fill(given: dict[str, Any], **derived: Any) -> dict[str, Any]:
    """`given`, with `derived` values in place of those left at None."""
    return given | {name: value for name, value in derived.items() if given.get(name) is None}
