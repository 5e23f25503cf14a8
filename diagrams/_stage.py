"""Any estimator at any sample rate: upsampled if it needs that, and thinned back."""

import math
from dataclasses import dataclass
from typing import Any

from bdfreq import StepBlock, hook, parameter
from bdfreq._engine.catalogue import Estimator, estimator_class, estimator_settings
from bdfreq.diagrams._experiment import FRAME


def upsampling(estimator: Estimator, rate: float, nominal: float) -> int:
    """The factor that gives the estimator the samples a cycle that it needs."""
    return max(1, math.ceil(estimator_class(estimator).samples_per_cycle * nominal / rate))


def longest_frame(estimator: Estimator, rate: float, nominal: float) -> int:
    """The frame size at the source that keeps the upsampled frames at a good size."""
    return max(2, FRAME // upsampling(estimator, rate, nominal))


class Thinning(StepBlock):
    """Keeps the last of each `factor` samples."""

    inlabels = outlabels = ("omega",)

    factor: int = parameter(at_least=1, whole=True, fixed=True)

    @hook
    def resampling(self) -> tuple[int, int]:
        return self.factor, 1

    @hook
    def first_output(self, *samples: float) -> float:
        return samples[0]

    def step(self, u: float) -> float:
        return u


@dataclass(frozen=True)
class Stage:
    """The block that puts out omega at the source's rate, and the blocks that delay it."""

    omega: Any
    estimator: Any
    filters: tuple[Any, ...]

    @property
    def delay(self) -> float:
        """In s."""
        return float(sum(block.delay for block in (*self.filters, self.estimator)))

    @property
    def busy(self) -> float:
        """The time that these blocks computed for in the latest run, in s."""
        return float(sum(block._busy_s for block in (*self.filters, self.estimator)))


def add_stage(
    bd: Any, clock: Any, y: Any, rate: float, estimator: Estimator, band: Any = None, **knobs: Any
) -> Stage:
    """Wire y -> [the block `band`] -> [UPSAMPLER] -> estimator -> [thinning]."""
    factor = upsampling(estimator, rate, knobs["nominal"])
    filters = [] if band is None else [band]
    if factor > 1:
        filters.append(bd.UPSAMPLER(clock, factor, name="upsample"))
    settings = estimator_settings(estimator)
    omega = block = estimator_class(estimator)(clock, **(knobs | settings), name="estimator", bd=bd)
    for following in (*filters, block):
        bd.connect(y, following)
        y = following
    if factor > 1:
        omega = Thinning(clock, factor, inputs=block, name="thin", bd=bd)
    return Stage(omega, block, tuple(filters))
