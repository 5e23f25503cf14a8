"""The base of the estimators that move one frequency up and down."""

import math
from typing import Any

from bdfreq import EstimatorBlock, hook
from bdfreq.parts import clip, require_step


class TrackerBlock(EstimatorBlock):
    """An estimator whose frequency is kept within limits, so that it survives a drop-out."""

    samples_per_cycle = 7
    w: float
    dropped: float

    @hook
    def retune(self) -> None:
        require_step(self.dt, 1 / (6 * self.nominal), "lower nominal")
        nominal, first = 2 * math.pi * self.nominal, math.sqrt(self.zeta0)
        fastest = 1.25 / self.dt  # five samples a cycle
        if first > fastest:
            raise ValueError(
                f"it cannot start from {first:.3g} rad/s at a step of {self.dt:.3g} s; "
                f"lower zeta0 to {fastest**2:.3g} or shorten the step"
            )
        self.lowest, self.highest = nominal / 2, min(max(2 * nominal, first), fastest)

    def add_to_estimate(self, change: float) -> None:
        """Add to the estimate `w`, in rad/s, within the limits.

        What rounding drops is added later. In exported floats, small changes would all be lost.
        """
        change += self.dropped
        w = self.w + change
        self.dropped = change - (w - self.w)
        self.w = clip(w, self.lowest, self.highest)

    @hook
    def explain_loss(self, loss: Any, advice: str) -> str | None:
        limits = (self.lowest, self.highest)
        if any(math.isclose(loss.estimate, limit, rel_tol=0.05) for limit in limits):
            span = f"{self.lowest:.4g} to {self.highest:.4g} rad/s"
            return f"It sits at a limit of its range, {span}; {advice}"
        return None
