"""The last line of the paper's equation (3.9)."""

import math
from typing import Any

from bdfreq import StepBlock, hook, parameter
from bdfreq.parts import angle_of, clip, whole_samples


class SqrtOutput(StepBlock):
    """omega = sqrt(abs(zeta)), in rad/s.

    Behind a SPLINEDIFFERENTIATOR, zeta is (2 sin(omega h / 2) / h)^2 instead, which at the usual
    spacing reads 10 % low. Give both blocks the same `spacing` h, and this one inverts that
    exactly. Its output then ends at pi / h. A first estimate, such as the one that an
    ADAPTIVELAW holds, has not been through the differentiator. So the input gets the plain root,
    however large it is, for as long as it keeps the value that it had before the first tick.

    :param clock: a sample time in s, or a clock
    :param spacing: h, in s, rounded to whole samples; 0 for true derivatives
    """

    nin = 1
    nout = 1
    inlabels = ("zeta",)
    outlabels = ("omega",)

    spacing: float = parameter(0.0, at_least=0)

    def begin(self) -> None:
        self.half_h = whole_samples(self.spacing, self.dt) * self.dt / 2

    @hook
    def first_output(self, *samples: float) -> float:
        self.first, self.is_first = samples[0], _is_computed(self.sources, set())
        return self.root_of(self.first, self.is_first)

    def step(self, zeta: float) -> float:
        return self.root_of(*self.mark_first(zeta))

    def mark_first(self, zeta: float) -> tuple[float, float]:
        self.is_first &= zeta == self.first
        return zeta, float(self.is_first)

    def root_of(self, zeta: float, is_first: float) -> float:
        omega = self.corrected(zeta)
        return math.sqrt(abs(zeta)) if is_first else omega

    @hook
    def stages(self) -> tuple[str, ...]:
        return "mark_first", "root_of"

    def corrected(self, zeta: float) -> float:
        root = math.sqrt(abs(zeta))
        if self.half_h == 0:
            return root
        sine = clip(root * self.half_h, 0.0, 1.0)
        return angle_of(math.sqrt((1 - sine) * (1 + sine)), sine) * (1 / self.half_h)


def _is_computed(blocks: list[Any], seen: set[Any]) -> bool:
    """Whether a sampled block lies before these. What only sources give is no first estimate."""
    new = [block for block in blocks if block not in seen]
    seen.update(new)
    return any((it.isclocked and it.nin) or _is_computed(it.sources, seen) for it in new)
