"""The adaptive notch filter, after Hsu, Ortega and Damm."""

import math
from typing import Any

from bdfreq import hook, parameter
from bdfreq.blocks.tracker import TrackerBlock
from bdfreq.parts import clip, fill, rotate


class NotchEstimator(TrackerBlock):
    """Adaptive notch filter with DC rejection: y in, w in rad/s out.

    The notch puts out e = y - d - 2 z x' / w, and w moves until that is 0::

        x'' = w^2 (e - x)    d' = k0 w e    w' = -g w x e / (x^2 + (x' / w)^2 + e^2)

    It is a close relative of SOGIESTIMATOR, but its notch narrows as `cycles` grows, which
    keeps the loop critically damped and shuts out more noise and harmonics. It is scale-free,
    and works from 6 samples a cycle, between half the nominal frequency and twice that.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz; that of the paper's signal if None
    :param cycles: about how many cycles it may take to settle; 5 if None
    :param amplitude: unused, since the estimator is scale-free
    :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
    :param z: the notch's damping, no unit; 4 g over the nominal omega, within 0.1 to 0.7, if None
    :param k0: the gain of the offset's loop, no unit; z / 3 if None
    :param g: the frequency loop's rate, in 1/s; 4 over the settling time if None
    """

    nin = 1
    nout = 1

    z: float = parameter(None, above=0, live=True)
    k0: float = parameter(None, at_least=0, live=True)
    g: float = parameter(None, above=0, live=True)

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        return 1 / self.g

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        values = super().derive(given)
        values = fill(values, g=4 / (values["cycles"] / values["nominal"]))
        # Averaged over a cycle, the loop's poles are the roots of s^2 + z w s + z w g.
        critical = 4 * values["g"] / (2 * math.pi * values["nominal"])
        values = fill(values, z=clip(critical, 0.1, 0.7))
        return fill(values, k0=values["z"] / 3)

    def begin(self) -> None:
        self.x, self.speed, self.d, self.w = 0.0, 0.0, 0.0, math.sqrt(self.zeta0)
        self.is_fresh, self.dropped = True, 0.0

    def step(self, y: float) -> float:
        if self.is_fresh:
            self.d, self.is_fresh = y if self.k0 > 0 else 0.0, False
        w = max(self.w, self.lowest)
        angle, width = w * self.dt, 2 * self.z
        # v is x' / w. An exact turn leaves e = 0 at the true frequency, whatever the step.
        x, v = rotate(self.x, self.speed / w, angle)
        e = (y - self.d - width * v) / (1 + (width + self.k0) * angle / 2)
        self.x, self.speed = x, w * (v + angle * e)
        self.d += self.k0 * angle * e
        size = x * x + v * v + e * e
        if size > 0:
            self.w = w
            self.add_to_estimate(-self.g * angle * x * e / size)
        return self.w
