"""What the estimators that lock on to a nominal frequency share."""

import math
from typing import Any

from ._estimator import EstimatorBlock
from ._sampling import require_step


class TrackerBlock(EstimatorBlock):
    """An estimator whose frequency is kept within limits, so that it survives a drop-out."""

    _blockclass = "sampled"
    samples_per_cycle = 7

    @staticmethod
    def _settling_s(values: dict[str, Any]) -> float:
        return values["cycles"] / values["nominal"]

    def _tune(self) -> None:
        require_step(self.dt, 1 / (6 * self.nominal), "lower nominal")
        nominal, first = 2 * math.pi * self.nominal, math.sqrt(self.zeta0)
        fastest = 1.25 / self.dt  # five samples a cycle
        if first > fastest:
            raise ValueError(
                f"it cannot start from {first:.3g} rad/s at a step of {self.dt:.3g} s; "
                f"lower zeta0 to {fastest**2:.3g} or shorten the step"
            )
        self._limits = (nominal / 2, min(max(2 * nominal, first), fastest))
