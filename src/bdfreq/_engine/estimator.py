"""The bases of an estimator that is one block, ours or a user's."""

import math
from typing import Any

from bdfreq._engine.block import StepBlock
from bdfreq._engine.maths import clip
from bdfreq._engine.parameters import Tunable, declared, fill
from bdfreq._engine.rules import nonnegative, positive
from bdfreq._engine.sampling import require_step
from bdfreq._engine.scale import PAPER_NOMINAL


class Knobs(Tunable):
    """What every estimator has, so that one can stand in for another."""

    inlabels: tuple[str, ...] | None = ("y",)
    outlabels: tuple[str, ...] | None = ("omega",)
    samples_per_cycle = 0
    """The fewest samples a cycle that it needs. `estimate` and `compare` upsample to that."""

    nominal: float = declared(None, positive)
    cycles: float = declared(None, positive)
    amplitude: float | None = declared(None, positive)
    zeta0: float = declared(None, nonnegative)


class EstimatorBlock(Knobs, StepBlock):
    """An estimator: y in, the frequency omega in rad/s out.

    A subclass sets its state in ``begin()``. ``step(y)`` takes one sample and returns the
    estimate. Both may read `dt`, the step in s, and the parameters below. In place of `step` it
    may have ``advance(y)``, which takes an array of samples and returns as many estimates.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz; that of the paper's signal if None
    :param cycles: about how many cycles it may take to settle; 5 if None
    :param amplitude: a rough amplitude, in y's unit, for an estimator that is not scale-free
    :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
    """

    nin = 1
    nout = 1
    _overflow_cure = "raise cycles, shorten the step, or set nominal nearer to the signal"

    def compile(self) -> None:
        super().compile()
        self._answers_for = (self, self)

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        values = fill(given, nominal=PAPER_NOMINAL, cycles=5.0)
        return fill(values, zeta0=(2 * math.pi * values["nominal"]) ** 2)

    def _initial(self, *samples: float) -> Any:
        return math.sqrt(self.parameters()["zeta0"])


class TrackerBlock(EstimatorBlock):
    """An estimator whose frequency is kept within limits, so that it survives a drop-out."""

    samples_per_cycle = 7
    w: float
    dropped: float

    def _tune(self) -> None:
        require_step(self.dt, 1 / (6 * self.nominal), "lower nominal")
        nominal, first = 2 * math.pi * self.nominal, math.sqrt(self.zeta0)
        fastest = 1.25 / self.dt  # five samples a cycle
        if first > fastest:
            raise ValueError(
                f"it cannot start from {first:.3g} rad/s at a step of {self.dt:.3g} s; "
                f"lower zeta0 to {fastest**2:.3g} or shorten the step"
            )
        self.lowest, self.highest = nominal / 2, min(max(2 * nominal, first), fastest)

    def _move(self, change: float) -> None:
        """Add to the estimate `w`, in rad/s, within the limits.

        What rounding drops is added later. In exported floats, small changes would all be lost.
        """
        change += self.dropped
        w = self.w + change
        self.dropped = change - (w - self.w)
        self.w = clip(w, self.lowest, self.highest)

    def _why_lost(self, loss: Any, retune: str) -> str | None:
        limits = (self.lowest, self.highest)
        if any(math.isclose(loss.estimate, limit, rel_tol=0.05) for limit in limits):
            span = f"{self.lowest:.4g} to {self.highest:.4g} rad/s"
            return f"It sits at a limit of its range, {span}; {retune}"
        return None


def settling_s(values: dict[str, Any]) -> float:
    return values["cycles"] / values["nominal"]
