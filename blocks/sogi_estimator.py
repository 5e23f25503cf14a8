"""The frequency-locked loop of grid converters."""

import math
from typing import Any

import numpy as np

from ._estimator import KNOB_RULES
from ._kernel import Frame, kernel
from ._rotation import rotate
from ._rules import nonnegative, optional, positive
from ._sampling import whole_samples
from ._tracker import TrackerBlock
from ._tunable import fill

State = tuple[float, float, float, float]
_START_CYCLES = 1.5


@kernel
def _lock(
    y: Frame,
    state: State,
    gains: tuple[float, ...],
    limits: tuple[float, float],
    wait: int,
    dt: float,
) -> tuple[Frame, State]:
    v, q, d, w = state
    k, k0, Gamma = gains
    omega = np.empty_like(y)
    for i in range(len(y)):
        angle = w * dt
        # An exact turn leaves e = 0 at the true frequency, so a coarse step adds no bias.
        q, v = rotate(q, v, angle)
        e = (y[i] - v - d) / (1 + (k + k0) * angle / 2)
        power = v * v + q * q + e * e
        if power > 0 and i >= wait:
            w = min(max(w - Gamma * k * angle * e * q / power, limits[0]), limits[1])
        v += k * angle * e
        d += k0 * angle * e
        omega[i] = w
    return omega, (v, q, d, w)


class SogiEstimator(TrackerBlock):
    """Second-order generalised integrator with a frequency-locked loop and DC rejection.

    y in, w in rad/s out. With e = y - v - d::

        v' = w (k e - q)    q' = w v    d' = k0 w e    w' = -Gamma k w e q / (v^2 + q^2 + e^2)

    w waits 1.5 cycles for the resonator to start, and the e^2 bounds its rate in a drop-out.
    It is scale-free, and works from 6 samples a cycle, between half the nominal
    frequency and twice that. It rings if asked for fewer than 3 cycles. Harmonics bias it
    and make it ripple.

    :param clock: the clock of the block that feeds it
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
    _rules = KNOB_RULES | {
        "k": optional(positive),
        "k0": optional(nonnegative),
        "Gamma": optional(positive),
    }
    _live = ("k", "k0", "Gamma")

    k: float
    k0: float
    Gamma: float

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        return 1 / self.Gamma

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        values = super()._complete(given)
        return fill(values, k=1.414, k0=0.221, Gamma=4.6 / self._settling_s(values))

    def begin(self) -> None:
        self._state: State = (0.0, 0.0, 0.0, math.sqrt(self.zeta0))

    def advance(self, y: Frame) -> Frame:
        if self._count == 0:
            self._state = (0.0, 0.0, y[0], self._state[3])
        gains = (self.k, self.k0, self.Gamma)
        wait = whole_samples(_START_CYCLES / self.nominal, self.dt) - self._count
        omega, self._state = _lock(y, self._state, gains, self._limits, wait, self.dt)
        return omega
