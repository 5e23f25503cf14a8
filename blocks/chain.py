"""The paper's chain as a bdsim subsystem, around any differentiator."""

import math
from typing import Any, ClassVar

from bdfreq import StepBlock, hook
from bdfreq.blocks.adaptive_law import AdaptiveLaw
from bdfreq.blocks.sqrt_output import SqrtOutput
from bdfreq.blocks.window_integrator import WindowIntegrator
from bdfreq.parts import PaperScale, WiredEstimatorBlock, derived_parameters, fill

# The listing settles in its window of 1 s and this much more, in s.
_SETTLING_BEYOND_WINDOW = 2.8


def scaled_law(given: dict[str, Any]) -> dict[str, Any]:
    """`given` with the listing's windows and law at the knobs' scale."""
    scale, cycles = PaperScale.of(given), given["cycles"]
    window = 1.0 if cycles is None else max(0.5, math.pi * cycles - _SETTLING_BEYOND_WINDOW)
    values = fill(given, zeta0=scale.zeta0, r=window * scale.second, taper=0.0, p=3, q=1)
    error_unit = (scale.unit / scale.second**2) ** (values["q"] / values["p"])
    return fill(
        values,
        alpha1=1 / (scale.second * error_unit),
        beta1=error_unit / scale.second,
        epsilon=0.01 * scale.unit * values["r"] / scale.second,
        hold=values["r"],
    )


class ChainBlock(WiredEstimatorBlock):
    """differentiator -> two window integrators -> adaptive law -> square root.

    A subclass names its differentiator and derives the parameters. The parts do the mathematics.
    """

    differentiator_class: ClassVar[type[StepBlock]]

    def __init_subclass__(cls, **options: Any) -> None:
        # It has every parameter of the blocks inside, each derived from the knobs unless given.
        inner = derived_parameters(cls.differentiator_class, WindowIntegrator, AdaptiveLaw)
        for name in [it for it in inner if it not in (*derived_parameters(cls), *vars(cls))]:
            setattr(cls, name, inner[name])
        super().__init_subclass__(**options)

    @hook
    def wire(self, inside: Any, clock: Any, y: Any, omega: Any, given: dict[str, Any]) -> None:
        # The order sets the number of ports, and is only valid together with the rest.
        own = {name: given[name] for name in derived_parameters(self.differentiator_class)}
        own = {name: value for name, value in own.items() if value is not None}
        z = self.differentiator_class(clock, inputs=y, name="differentiator", bd=inside, **own)
        gamma1 = WindowIntegrator(clock, inputs=z[1], name="window1", bd=inside)
        gamma2 = WindowIntegrator(clock, inputs=z[3], name="window2", bd=inside)
        law = AdaptiveLaw(clock, inputs=(gamma1, gamma2), name="law", bd=inside)
        inside.connect(SqrtOutput(clock, inputs=law, name="root", bd=inside), omega)
        # bdsim reports every output that goes nowhere.
        spare = [z[port] for port in (0, 2, *range(4, z.nout))]
        inside.NULL(len(spare), inputs=spare, name="unused")
        self._differentiator, self._window = z, gamma1

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        return scaled_law(given)

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        return float(self._differentiator.delay + self._window.delay)

    @hook
    def explain_loss(self, loss: Any, advice: str) -> str | None:
        if cause := self._explain_differentiator(loss, advice):
            return cause
        has_started = loss.duration > self.hold + 2 * self.delay  # before that, 0 may be zeta0
        return self._explain_zero(loss.tone) if loss.is_at_zero and has_started else None

    def _explain_zero(self, tone: Any) -> str:
        """The law goes to 0 while gamma1 is at most epsilon."""
        gamma1 = 2 / math.pi * tone.amplitude * tone.omega * self.r  # of a true derivative
        if gamma1 < 2 * self.epsilon:
            return (
                f"The tone is too small for its law, since gamma1 is about {gamma1:.3g} and "
                f"epsilon {self.epsilon:.3g}; lower epsilon"
            )
        own = ", ".join(derived_parameters(self.differentiator_class)) or "its code"
        return (
            "Its differentiator passes too little of that tone, so its law sees no signal; "
            f"tune the differentiator ({own}) to follow {tone.omega:.3g} rad/s"
        )

    def _explain_differentiator(self, loss: Any, advice: str) -> str | None:
        explain = getattr(type(self._differentiator), "explain_loss", None)
        is_hook = getattr(explain, "is_hook", False)
        return explain(self._differentiator, loss, advice) if explain and is_hook else None
