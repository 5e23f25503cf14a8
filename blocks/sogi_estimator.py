"""The frequency-locked loop of grid converters."""

import math
from typing import Any

from bdfreq import hook, parameter
from bdfreq.blocks.tracker import TrackerBlock
from bdfreq.parts import fill, rotate, whole_samples

_START_CYCLES = 1.5


class SogiEstimator(TrackerBlock):
    """Second-order generalised integrator with a frequency-locked loop and DC rejection.

    y in, w in rad/s out. With e = y - v - d::

        v' = w (k e - q)    q' = w v    d' = k0 w e    w' = -Gamma k w e q / (v^2 + q^2 + e^2)

    w waits 1.5 cycles for the resonator to start, and the e^2 bounds its rate in a drop-out.
    It is scale-free, and works from 6 samples a cycle, between half the nominal
    frequency and twice that. It rings if asked for fewer than 3 cycles. Harmonics bias it
    and make it ripple.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz; that of the paper's signal if None
    :param cycles: about how many cycles it may take to settle; 5 if None
    :param amplitude: unused, since the estimator is scale-free
    :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
    :param k: the resonator's damping, no unit; 1.414 if None
    :param k0: the gain of the offset's loop, no unit; 0.221 if None
    :param Gamma: the frequency loop's rate, in 1/s; 4.6 over the settling time if None
    """

    nin = 1
    nout = 1

    k: float = parameter(None, above=0, live=True)
    k0: float = parameter(None, at_least=0, live=True)
    Gamma: float = parameter(None, above=0, live=True)

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        return 1 / self.Gamma

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        values = super().derive(given)
        return fill(values, k=1.414, k0=0.221, Gamma=4.6 / (values["cycles"] / values["nominal"]))

    def begin(self) -> None:
        self.v, self.q, self.d, self.w = 0.0, 0.0, 0.0, math.sqrt(self.zeta0)
        self.wait = whole_samples(_START_CYCLES / self.nominal, self.dt)
        self.is_fresh, self.dropped = True, 0.0

    def step(self, y: float) -> float:
        if self.is_fresh:
            # With no loop to learn the offset, the first sample would stay it for good.
            self.d, self.is_fresh = y if self.k0 > 0 else 0.0, False
        angle = self.w * self.dt
        # An exact turn leaves e = 0 at the true frequency, so a coarse step adds no bias.
        q, v = rotate(self.q, self.v, angle)
        e = (y - v - self.d) * (1 / (1 + (self.k + self.k0) * angle / 2))
        power = v * v + q * q + e * e
        if self.wait > 0:
            self.wait -= 1
        elif power > 0:
            self.add_to_estimate(-self.Gamma * self.k * angle * e * q / power)
        self.v, self.q = v + self.k * angle * e, q
        self.d += self.k0 * angle * e
        return self.w
