"""The paper's chain as a bdsim subsystem, around any differentiator."""

import math
from typing import Any, ClassVar

from bdsim.block import SubsystemBlock
from bdsim.components import Clock

from ._errors import BlockError
from ._estimator import KNOB_RULES
from ._frame_block import FrameBlock
from ._rules import Rule, optional
from ._scale import Scale, first_guess
from ._tunable import Tunable, check_arguments, fill
from .adaptive_law import AdaptiveLaw
from .sqrt_output import SqrtOutput
from .window_integrator import WindowIntegrator

# The listing settles in its window of 1 s and this much more, in s.
_SETTLING_BEYOND_WINDOW = 2.8


def chain_rules(differentiator: type[FrameBlock]) -> dict[str, Rule]:
    """The rules for the knobs, and for every parameter of the blocks inside."""
    inner = differentiator._rules | WindowIntegrator._rules | AdaptiveLaw._rules
    return {name: optional(rule) for name, rule in inner.items()} | KNOB_RULES


def scaled_law(given: dict[str, Any]) -> dict[str, Any]:
    """`given` with the listing's windows and law at the knobs' scale."""
    scale, cycles = Scale.of(given), given["cycles"]
    window = 1.0 if cycles is None else max(0.5, math.pi * cycles - _SETTLING_BEYOND_WINDOW)
    values = fill(given, zeta0=first_guess(given), r=window * scale.second, taper=0.0, p=3, q=1)
    error_unit = (scale.unit / scale.second**2) ** (values["q"] / values["p"])
    return fill(
        values,
        alpha1=1 / (scale.second * error_unit),
        beta1=error_unit / scale.second,
        epsilon=0.01 * scale.unit * values["r"] / scale.second,
        hold=values["r"],
    )


class ChainBlock(Tunable, SubsystemBlock):
    """differentiator -> two window integrators -> adaptive law -> square root.

    A subclass names its differentiator and derives the parameters. The parts do the mathematics.
    """

    _blockclass = "subsystem"
    inlabels = ("y",)
    outlabels = ("omega",)
    _differentiator: ClassVar[type[FrameBlock]]
    _live: ClassVar[tuple[str, ...]] = AdaptiveLaw._live
    _fixed = ("m",)

    def __init__(
        self,
        clock: Clock,
        nominal: float | None = None,
        cycles: float | None = None,
        amplitude: float | None = None,
        zeta0: float | None = None,
        **blockargs: Any,
    ) -> None:
        parameters = {name: blockargs.pop(name, None) for name in self._rules}
        parameters |= {"nominal": nominal, "cycles": cycles, "amplitude": amplitude, "zeta0": zeta0}
        check_arguments(clock, self, blockargs)
        # The order sets the number of ports, and is only valid together with the rest.
        own = {key: parameters[key] for key in self._differentiator._rules}
        own = {key: value for key, value in own.items() if value is not None}

        inside = blockargs["bd"].runtime.blockdiagram(name=type(self).__name__.lower())
        y, omega = inside.INPORT(1), inside.OUTPORT(1)
        super().__init__(subsystem=inside, clock=clock, **blockargs)
        self._parts: list[FrameBlock] = []
        try:
            z = self._differentiator(clock, name="differentiator", bd=inside, **own)
        except BlockError as cause:
            self._withdraw()
            raise self._error(cause) from None
        gamma1 = WindowIntegrator(clock, name="window1", bd=inside)
        gamma2 = WindowIntegrator(clock, name="window2", bd=inside)
        law = AdaptiveLaw(clock, name="law", bd=inside)
        root = SqrtOutput(clock, name="root", bd=inside)
        inside.connect(y, z)
        inside.connect(z.z2, gamma1)
        inside.connect(z.z4, gamma2)
        inside.connect(gamma1, law.gamma1)
        inside.connect(gamma2, law.gamma2)
        inside.connect(law, root)
        inside.connect(root, omega)
        # bdsim reports every output that goes nowhere.
        unused = inside.NULL(z.nout - 2, name="unused")
        for port, spare in enumerate([0, 2, *range(4, z.nout)]):
            inside.connect(z[spare], unused[port])

        self._parts = [z, gamma1, gamma2, law, root]
        self._declare(**parameters)

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        differentiator, window = self._parts[:2]
        return float(differentiator._delay + window._delay)

    @property
    def _busy_s(self) -> float:
        return sum(part._busy_s for part in self._parts)

    def _apply(self, values: dict[str, Any]) -> None:
        for part in self._parts:
            part._adopt({name: values[name] for name in part._rules if name in values})
            values |= {name: getattr(part, name) for name in part._rules if name in values}
        super()._apply(values)

    def _in_run(self) -> bool:
        return self._parts[0]._in_run()

    def _withdraw(self) -> None:
        super()._withdraw()
        for part in self._parts:
            part._withdraw()
