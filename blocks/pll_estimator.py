"""The enhanced phase-locked loop, after Karimi-Ghartemani."""

import math
from typing import Any

import numpy as np

from ._estimator import KNOB_RULES
from ._kernel import Frame, kernel
from ._rotation import rotate
from ._rules import nonnegative, optional, positive
from ._tracker import TrackerBlock
from ._tunable import fill

State = tuple[float, float, float, float, float]


@kernel
def _lock(
    y: Frame, state: State, gains: tuple[float, ...], limits: tuple[float, float], dt: float
) -> tuple[Frame, State]:
    sine, cosine, a, d, w = state
    mu0, mu1, mu2 = gains
    midpoint = 1 / (1 + (mu0 + mu1) * dt / 2)
    omega = np.empty_like(y)
    for i in range(len(y)):
        e = (y[i] - a * sine - d) * midpoint
        size = math.sqrt(a * a + e * e)
        n = e * cosine / size if size > 0 else 0.0
        a += dt * mu1 * e * sine
        d += dt * mu0 * e
        w = min(max(w + dt * mu2 * n, limits[0]), limits[1])
        sine, cosine = rotate(sine, cosine, dt * (w + mu1 * n))
        if a < 0:  # the same sinusoid, half a turn on
            a, sine, cosine = -a, -sine, -cosine
        omega[i] = w
    return omega, (sine, cosine, a, d, w)


class PllEstimator(TrackerBlock):
    """Enhanced phase-locked loop with DC estimation: y in, w in rad/s out.

    With e = y - a sin(phi) - d and n = e cos(phi) / sqrt(a^2 + e^2)::

        a' = mu1 e sin(phi)    d' = mu0 e    w' = mu2 n    phi' = w + mu1 n

    The loop is critically damped, mu2 = mu1^2 / 8, with mu1 between 0.3 and 1.5 times the
    nominal omega. Beyond that range `cycles` moves only mu2, so that the loop still pulls in.

    It is scale-free, and works from 6 samples a cycle, between half the nominal
    frequency and twice that. It rings if asked for fewer than 3 cycles. From further off
    than about mu1 / 2 it slips cycles, and takes longer.

    :param clock: the clock of the block that feeds it
    :param nominal: a rough frequency, in Hz; that of the paper's signal if None
    :param cycles: about how many cycles it may take to settle; 5 if None
    :param amplitude: unused, since the estimator is scale-free
    :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
    :param mu0: the offset's gain, in 1/s; mu1 / 4 if None
    :param mu1: the amplitude's and the phase's gain, in 1/s
    :param mu2: the frequency's gain, in 1/s^2
    """

    nin = 1
    nout = 1
    _rules = KNOB_RULES | {
        "mu0": optional(nonnegative),
        "mu1": optional(positive),
        "mu2": optional(positive),
    }
    _live = ("mu0", "mu1", "mu2")

    mu0: float
    mu1: float
    mu2: float

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        return self.mu1 / self.mu2

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        values = super()._complete(given)
        omega, settling = 2 * math.pi * values["nominal"], self._settling_s(values)
        # Averaged over a cycle, the loop's poles are the roots of s^2 + mu1 s / 2 + mu2 / 2.
        pole = 5.5 / settling
        values = fill(values, mu1=min(max(4 * pole, 0.3 * omega), 1.5 * omega))
        mu1 = values["mu1"]
        pole = min(pole, mu1 / 4)
        return fill(values, mu0=mu1 / 4, mu2=pole * (mu1 - 2 * pole))

    def begin(self) -> None:
        self._state: State = (0.0, 1.0, 0.0, 0.0, math.sqrt(self.zeta0))

    def advance(self, y: Frame) -> Frame:
        if self._count == 0:
            self._state = (0.0, 1.0, 0.0, y[0], self._state[4])
        gains = (self.mu0, self.mu1, self.mu2)
        omega, self._state = _lock(y, self._state, gains, self._limits, self.dt)
        return omega
