"""The last line of the paper's equation (3.9)."""

import math
import sys

from bdfreq._engine.block import StepBlock
from bdfreq._engine.maths import angle_of, clip
from bdfreq._engine.parameters import declared
from bdfreq._engine.rules import nonnegative
from bdfreq._engine.sampling import whole_samples
from bdfreq.blocks.adaptive_law import AdaptiveLaw


class SqrtOutput(StepBlock):
    """omega = sqrt(abs(zeta)), in rad/s.

    Behind a SPLINEDIFFERENTIATOR, zeta is (2 sin(omega h / 2) / h)^2 instead, which at the usual
    spacing reads 10 % low. Give both blocks the same `spacing` h, and this one inverts that
    exactly. Its output then ends at pi / h. The first estimate that an ADAPTIVELAW holds has not
    been through the differentiator, so it gets the plain root, however large it is.

    :param clock: a sample time in s, or a clock
    :param spacing: h, in s, rounded to whole samples; 0 for true derivatives
    """

    nin = 1
    nout = 1
    inlabels = ("zeta",)
    outlabels = ("omega",)

    spacing: float = declared(0.0, nonnegative)

    def _initial(self, *samples: float) -> float:
        return math.sqrt(samples[0]) if self.follows_law else self.corrected(samples[0])

    def begin(self) -> None:
        self.half_h = whole_samples(self.spacing, self.dt) * self.dt / 2
        (source,) = self.sources
        self.follows_law = isinstance(source, AdaptiveLaw)
        hold = source.hold if self.follows_law else 0.0
        self.count, self.held = 0, min(whole_samples(hold, self.dt), sys.maxsize)

    def step(self, zeta: float) -> float:
        self.count += 1
        omega = self.corrected(zeta)
        return omega if self.count > self.held else math.sqrt(abs(zeta))

    def corrected(self, zeta: float) -> float:
        root = math.sqrt(abs(zeta))
        if self.half_h == 0:
            return root
        sine = clip(root * self.half_h, 0.0, 1.0)
        return angle_of(math.sqrt((1 - sine) * (1 + sine)), sine) * (1 / self.half_h)
