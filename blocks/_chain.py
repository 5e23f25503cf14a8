"""The paper's chain as a bdsim subsystem, around any differentiator."""

import math
from typing import Any, ClassVar

from bdfreq._engine.block import StepBlock, WiredBlock
from bdfreq._engine.errors import BlockError, blame
from bdfreq._engine.estimator import Knobs
from bdfreq._engine.parameters import adopt, declare, declared, fill, own_hook, take_arguments
from bdfreq._engine.scale import Scale, first_guess
from bdfreq.blocks.adaptive_law import AdaptiveLaw
from bdfreq.blocks.sqrt_output import SqrtOutput
from bdfreq.blocks.window_integrator import WindowIntegrator

# The listing settles in its window of 1 s and this much more, in s.
_SETTLING_BEYOND_WINDOW = 2.8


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


class ChainBlock(Knobs, WiredBlock):
    """differentiator -> two window integrators -> adaptive law -> square root.

    A subclass names its differentiator and derives the parameters. The parts do the mathematics.
    """

    _blockclass = "subsystem"
    _differentiator: ClassVar[type[StepBlock]]

    def __init_subclass__(cls, **options: Any) -> None:
        # It has every parameter of the blocks inside, each derived from the knobs unless given.
        for part in (cls._differentiator, WindowIntegrator, AdaptiveLaw):
            for name, inner in part._declared.items():
                if name not in cls._declared:
                    setattr(cls, name, declared(None, inner.rule, inner.when))
        super().__init_subclass__(**options)

    def __init__(self, clock: Any = None, *knobs: Any, **blockargs: Any) -> None:
        clock, parameters = take_arguments(self, clock, knobs, blockargs)
        # The order sets the number of ports, and is only valid together with the rest.
        own = {key: parameters[key] for key in self._differentiator._declared}
        own = {key: value for key, value in own.items() if value is not None}

        inside = blockargs["bd"].runtime.blockdiagram(name=type(self).__name__.lower())
        y, omega = inside.INPORT(1), inside.OUTPORT(1)
        super().__init__(subsystem=inside, clock=clock, **blockargs)
        self._parts = []
        try:
            z = self._differentiator(clock, name="differentiator", bd=inside, **own)
        except BlockError as cause:
            self._withdraw()
            raise blame(self, cause) from None
        gamma1 = WindowIntegrator(clock, name="window1", bd=inside)
        gamma2 = WindowIntegrator(clock, name="window2", bd=inside)
        law = AdaptiveLaw(clock, name="law", bd=inside)
        root = SqrtOutput(clock, name="root", bd=inside)
        inside.connect(y, z)
        inside.connect(z[1], gamma1)
        inside.connect(z[3], gamma2)
        inside.connect(gamma1, law.gamma1)
        inside.connect(gamma2, law.gamma2)
        inside.connect(law, root)
        inside.connect(root, omega)
        # bdsim reports every output that goes nowhere.
        unused = inside.NULL(z.nout - 2, name="unused")
        for port, spare in enumerate([0, 2, *range(4, z.nout)]):
            inside.connect(z[spare], unused[port])

        root._answers_for = (self, z)
        self._parts = [z, gamma1, gamma2, law, root]
        declare(self, parameters)

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        return scaled_law(given)

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        differentiator, window = self._parts[:2]
        return float(differentiator.delay + window.delay)

    def _apply(self, values: dict[str, Any]) -> None:
        for part in self._parts:
            own = {name: it for name, it in type(part)._declared.items() if name in values}
            adopt(
                part,
                {
                    name: it.default if values[name] is None else values[name]
                    for name, it in own.items()
                },
            )
            values |= {name: vars(part)[name] for name in own}
        super()._apply(values)

    def _why_lost(self, loss: Any, retune: str) -> str | None:
        differentiator = self._parts[0]
        diagnose = own_hook(type(differentiator), "_why_lost")
        return diagnose(differentiator, loss, retune) if diagnose else None
