"""Checked parameters, given or derived, behind bdsim's ``set_param``."""

import contextlib
import inspect
import reprlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from inspect import Parameter
from typing import Any, ClassVar

import numpy as np
from bdsim.block import Block, ContinuousBlock, SubsystemBlock
from bdsim.connect import Port

from bdfreq._engine.bdsim_internals import clock_of, is_for_setup, is_running
from bdfreq._engine.errors import BlockError, blame
from bdfreq._engine.gates import GATES, OPTIONS
from bdfreq._engine.hooks import call_hook, hook
from bdfreq._engine.rules import Rule, each, one_of, optional, within

_BDSIM_ARGUMENTS = set(inspect.signature(Block.__init__).parameters)
REQUIRED = Parameter.empty


@dataclass(frozen=True)
class Declaration:
    default: Any
    rule: Rule
    when: Any  # bdsim's word for when it may be set


@dataclass(frozen=True)
class Started:
    """bdsim's record of the latest run, and the thread that made it."""

    run: Any
    thread: int

    def __deepcopy__(self, memo: Any) -> None:
        return None  # a copy of a block has not run


def parameter(
    default: Any = REQUIRED,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    whole: bool = False,
    choices: tuple[str, ...] = (),
    sequence: bool = False,
    rule: Callable[[Any], Any] | None = None,
    live: bool = False,
    fixed: bool = False,
) -> Any:
    """Declare a parameter of your own block, as a class attribute. State its unit in a comment.

    The constructor and ``set_param`` then take it, and refuse all but a finite number.

    :param default: None allows None, for the `derive` hook to fill in
    :param above: it must be more than this
    :param at_least: it must be this or more
    :param at_most: it must be this or less
    :param whole: it must be a whole number, and is kept as an int
    :param choices: it must be one of these texts, and no number
    :param sequence: it is an array of such numbers, as it is if the default is a sequence
    :param rule: in place of those checks, a function that returns the value to keep, or raises
        ValueError with what the value must be
    :param live: it may change during a run; `step` sees that, but `begin` does not run again
    :param fixed: only the constructor takes it, since it shapes the wires
    """
    rule = rule or (one_of(*choices) if choices else within(above, at_least, at_most, whole))
    if sequence or isinstance(default, list | tuple | np.ndarray):
        rule = each(rule)
    when = "never" if fixed else "anytime" if live else "setup"
    return Declaration(default, optional(rule) if default is None else rule, when)


def derived_parameters(*blocks: type["Tunable"]) -> dict[str, Any]:
    """The parameters of these classes, declared anew with None as their default."""
    found: dict[str, Any] = {}
    for name, it in (item for block in blocks for item in block._declared.items()):
        found.setdefault(name, Declaration(None, optional(it.rule), it.when))
    return found


class Tunable(Block):
    """A block whose parameters are checked alike in the constructor and in ``set_param``.

    Its constructor takes them in the order of their declaration.
    """

    _declared: ClassVar[dict[str, Declaration]] = {}
    _rules: ClassVar[dict[str, Rule]] = {}
    _live: ClassVar[tuple[str, ...]] = ()
    _given: dict[str, Any]
    _values: tuple[str, ...]  # the names of the parameters, and of all else that is derived
    _started: Started | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for count, labels in (("nin", "inlabels"), ("nout", "outlabels")):
            if labels in vars(cls) and count not in vars(cls):
                setattr(cls, count, len(vars(cls)[labels] or ()))
        new = {name: it for name, it in vars(cls).items() if isinstance(it, Declaration)}
        cls._declared = cls._declared | new
        cls._rules = {name: it.rule for name, it in cls._declared.items()}
        cls._live = tuple(name for name, it in cls._declared.items() if it.when == "anytime")
        for name in new:
            delattr(cls, name)
        cls.__signature__ = _signature(cls)  # type: ignore[attr-defined]

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        """Fill in the parameters left at None; raise ValueError if they do not go together."""
        return given

    def start_safe(self, simstate: Any) -> None:
        self._started = Started(simstate, threading.get_ident())
        super().start_safe(simstate)

    def set_param(self, name: str, newvalue: Any) -> Any:
        """Change a parameter and return its old value. None makes a gain derived again."""
        if is_for_setup(self, name) and is_in_run(self):
            raise blame(self, f"{name} cannot change during a run; set it before the run")
        old = getattr(self, name)
        try:
            adopt(self, {name: newvalue})
        except BlockError:
            adopt(self, {})  # a refusal may come after some values were set
            raise
        return old


def _signature(kind: type[Tunable]) -> inspect.Signature | None:
    """With the declared parameters in place of ``*parameters``. None for a constructor without."""
    _, *own = inspect.signature(kind.__init__).parameters.values()
    if Parameter.VAR_POSITIONAL not in (it.kind for it in own):
        return None
    way: Any = Parameter.POSITIONAL_OR_KEYWORD
    listed = [] if issubclass(kind, ContinuousBlock) else [Parameter("clock", way)]
    for name, it in kind._declared.items():
        if it.default is REQUIRED and listed and listed[-1].default is not REQUIRED:
            way = Parameter.KEYWORD_ONLY  # as Python's signatures demand
        listed.append(Parameter(name, way, default=it.default))
    listed += [it.replace(annotation=REQUIRED) for it in own if it.kind is it.KEYWORD_ONLY]
    common = ["inputs"] * bool(kind.nin) + ["name"]
    if not issubclass(kind, ContinuousBlock) and kind.nout:
        common += OPTIONS if kind.nin else GATES
    listed += [Parameter(name, Parameter.KEYWORD_ONLY, default=None) for name in common]
    listed.append(Parameter("blockargs", Parameter.VAR_KEYWORD))
    return inspect.Signature(list({it.name: it for it in reversed(listed)}.values())[::-1])


def parts_of(block: Tunable) -> list[Tunable]:
    """The blocks of ours inside a subsystem."""
    inside = block.subsystem.blocklist if isinstance(block, SubsystemBlock) else ()
    return [part for part in inside if isinstance(part, Tunable)]


def is_in_run(block: Tunable) -> bool:
    """bdsim's own flag for this stays set after a run without graphics."""
    started = block._started
    return (
        is_running(started.run, started.thread) if started else any(map(is_in_run, parts_of(block)))
    )


def take_arguments(
    block: Tunable, positional: tuple[Any, ...], blockargs: dict[str, Any]
) -> dict[str, Any]:
    """A constructor's parameters. What stays in `blockargs` is for bdsim."""
    kind, declarations = f"{type(block).__name__.upper()} block", type(block)._declared
    known = ", ".join(declarations)
    if len(positional) > len(declarations):
        after = "" if isinstance(block, ContinuousBlock) else "after the clock, "
        raise BlockError(f"{kind}: it gets too many arguments; {after}it takes {known}")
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
    allow_a_lone_port(blockargs)
    if ports := call_hook(block, "ports", checked_or_default(block, values)):
        named = {
            "nin": len(ports[0]),
            "inames": ports[0],
            "nout": len(ports[1]),
            "onames": ports[1],
        }
        blockargs |= named | blockargs
    return values


def checked_or_default(block: Tunable, values: dict[str, Any]) -> dict[str, Any]:
    """For use before `declare`, which refuses a bad value once the block has a name."""
    checked = {name: it.default for name, it in type(block)._declared.items()}
    for name, declaration in type(block)._declared.items():
        with contextlib.suppress(ValueError):
            checked[name] = declaration.rule(values[name])
    return checked


def allow_a_lone_port(blockargs: dict[str, Any]) -> None:
    """bdsim takes ``inputs=block``, but not ``inputs=block.port``."""
    if isinstance(blockargs.get("inputs"), Port):
        blockargs["inputs"] = (blockargs["inputs"],)


def declare(block: Tunable, values: dict[str, Any]) -> None:
    """End a constructor: offer the parameters to bdsim, and take their first values."""
    vars(block)["_given"] = {}
    for name, declaration in type(block)._declared.items():
        block.add_param(name, when=declaration.when)
    with withdrawing_on_error(block):
        adopt(block, values)


@contextlib.contextmanager
def withdrawing_on_error(block: Tunable) -> Iterator[None]:
    """Leave the diagram as it was before the block's constructor ran."""
    try:
        yield
    except ValueError as cause:
        for one in (block, *parts_of(block)):
            one.bd.delete_block(one)
            if one.isclocked:
                clock_of(one).blocklist.remove(one)
        raise blame(block, cause) from None


def adopt(block: Tunable, changes: dict[str, Any]) -> None:
    kind, given = type(block), dict(block._given)
    for name, value in changes.items():
        try:
            given[name] = kind._declared[name].rule(value)
        except ValueError as demand:
            raise blame(block, f"{name} is {reprlib.repr(value)}, but must be {demand}") from None
    try:
        _apply(block, call_hook(block, "derive", dict(given)))
    except ValueError as cause:
        raise blame(block, cause) from None
    except (OverflowError, ZeroDivisionError):
        raise blame(block, "the derived gains overflow; rescale the signal or time") from None
    vars(block)["_given"] = given


def _apply(block: Tunable, values: dict[str, Any]) -> None:
    """A subsystem hands each value to the parts that have a parameter of that name."""
    if not isinstance(values, dict):
        raise ValueError(f"its derive returned {values!r}; return the parameters by name")
    for part in parts_of(block):
        own = {name: it.default for name, it in part._declared.items() if name in values}
        adopt(part, fill({name: values[name] for name in own}, **own))
        values |= {name: vars(part)[name] for name in own}
    vars(block).update(values, _values=tuple(values))
    if vars(block).get("_stepper") is not None and is_in_run(block):
        block._stepper.retune(values)


def fill(given: dict[str, Any], /, **derived: Any) -> dict[str, Any]:
    """`given`, with `derived` values in place of those left at None."""
    return given | {name: value for name, value in derived.items() if given.get(name) is None}
