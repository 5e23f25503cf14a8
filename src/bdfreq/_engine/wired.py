"""The base of a block that is wired from others."""

from typing import Any

from bdsim.block import SubsystemBlock

from bdfreq._engine.clocks import take_clock
from bdfreq._engine.gates import apply_options, take_options
from bdfreq._engine.hooks import call_hook
from bdfreq._engine.parameters import (
    Tunable,
    checked_or_default,
    declare,
    parts_of,
    take_arguments,
    withdrawing_on_error,
)


class WiredBlock(Tunable, SubsystemBlock):
    """A subsystem with checked parameters. Its `wire` hook draws its inside.

    Each of its parameters, and each further value that its `derive` hook returns, goes to the
    blocks inside that have a parameter of that name. So do `enable`, `reset` and `channels`, as a
    `StepBlock` has them.
    """

    _gates: tuple[str, ...] = ()

    def __init__(self, clock: Any = None, *parameters: Any, **blockargs: Any) -> None:
        options = take_options(self, blockargs)
        values, clock = (
            take_arguments(self, parameters, blockargs),
            take_clock(self, clock, blockargs),
        )
        inside = blockargs["bd"].runtime.blockdiagram(name=type(self).__name__.lower())
        inputs = inside.INPORT(blockargs.get("nin", self.nin))
        outputs = inside.OUTPORT(blockargs.get("nout", self.nout))
        super().__init__(subsystem=inside, clock=clock, blockclass="subsystem", **blockargs)
        with withdrawing_on_error(self):
            call_hook(
                self, "wire", inside, clock, inputs, outputs, checked_or_default(self, values)
            )
        declare(self, values)
        with withdrawing_on_error(self):
            apply_options(self, options)

    def reset(self) -> None:
        """Start again as at the start of the run. Call it from an EVENT's callback."""
        for part in self._parts:
            part.reset()

    @property
    def _parts(self) -> list[Any]:
        return parts_of(self)

    @property
    def _busy_s(self) -> float:
        return sum(part._busy_s for part in self._parts)
