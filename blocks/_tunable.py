"""Checked parameters, given or derived, behind bdsim's ``set_param``."""

import inspect
import reprlib
from typing import Any, ClassVar

from bdsim.block import Block
from bdsim.components import Clock

from ._errors import BlockError
from ._rules import Rule

_BDSIM_ARGUMENTS = set(inspect.signature(Block.__init__).parameters)


class Tunable(Block):
    """A block whose parameters are checked alike in the constructor and in ``set_param``.

    A parameter that is left at None is derived from the others, and again when they change.
    """

    _rules: ClassVar[dict[str, Rule]] = {}
    # Parameters that may change during a run. The others size a buffer or set a start.
    _live: ClassVar[tuple[str, ...]] = ()
    # Parameters that shape the wires, and so cannot change at all.
    _fixed: ClassVar[tuple[str, ...]] = ()
    _clock: Clock
    _given: dict[str, Any]

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        """Fill in what is derived; raise ValueError if the values do not go together."""
        return given

    def _apply(self, values: dict[str, Any]) -> None:
        for name, value in values.items():
            setattr(self, name, value)

    def _in_run(self) -> bool:
        raise NotImplementedError

    def _error(self, cause: object) -> BlockError:
        """An error in this block's name. A subsystem so takes over the errors of its parts."""
        reason = cause.reason if isinstance(cause, BlockError) and cause.reason else str(cause)
        error = BlockError(f"{self.type.upper()} block '{self.name}': {reason}")
        error.reason = reason
        return error

    def _withdraw(self) -> None:
        """Leave the diagram as it was before this block's constructor ran."""
        self.bd.delete_block(self)

    def _declare(self, **values: Any) -> None:
        self._given = {}
        for name in values:
            if name in self._fixed:
                self.add_param(name, when="never")
            else:
                self.add_param(name, when="anytime" if name in self._live else "setup")
        try:
            self._adopt(values)
        except BlockError:
            self._withdraw()
            raise

    def _adopt(self, changes: dict[str, Any]) -> None:
        given = dict(self._given)
        for name, value in changes.items():
            try:
                given[name] = self._rules[name](value)
            except ValueError as demand:
                shown = reprlib.repr(value)
                raise self._error(f"{name} is {shown}, but must be {demand}") from None
        try:
            self._apply(self._complete(dict(given)))
        except ValueError as cause:
            raise self._error(cause) from None
        except (OverflowError, ZeroDivisionError):
            raise self._error("the derived gains overflow; rescale the signal or time") from None
        self._given = given

    def set_param(self, name: str, newvalue: Any) -> Any:
        """Change a parameter and return its old value. None makes a gain derived again."""
        # bdsim's own test for a running block stays true after a run without graphics.
        if self._lookup_param(name).when == "setup" and self._in_run():
            raise self._error(f"{name} cannot change during a run; set it before the run")
        old = getattr(self, name)
        try:
            self._adopt({name: newvalue})
        except BlockError:
            self._adopt({})  # a refusal may come after some values were set
            raise
        return old


def fill(given: dict[str, Any], **derived: Any) -> dict[str, Any]:
    """`given`, with `derived` values in place of those left at None."""
    return given | {name: value for name, value in derived.items() if given.get(name) is None}


def check_arguments(clock: Any, block: Tunable, blockargs: dict[str, Any]) -> None:
    """Check what a block hands on to bdsim, and default its diagram to the clock's."""
    kind = type(block).__name__.upper()
    if not isinstance(clock, Clock):
        raise BlockError(f"{kind} block: the first argument must be a clock, from bd.clock(period)")
    if not 0 < clock.T < float("inf"):
        raise BlockError(f"{kind} block: its clock's period is {clock.T} s; give one above 0")
    if not 0 < clock.time(1) < float("inf"):
        raise BlockError(
            f"{kind} block: its clock's first tick is at {clock.time(1):g} s, which bdsim never "
            "reaches; give the clock an offset above minus one period"
        )
    for name in blockargs:
        if name not in _BDSIM_ARGUMENTS:
            known = ", ".join(block._rules)
            raise BlockError(f"{kind} block: it has no parameter {name!r}; choose from {known}")
    blockargs.setdefault("bd", clock.bd)
