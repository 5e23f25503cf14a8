"""The enhanced phase-locked loop, after Karimi-Ghartemani."""

import math
from typing import Any

from bdfreq import hook, parameter
from bdfreq.blocks.tracker import TrackerBlock
from bdfreq.parts import fill, rotate


class PllEstimator(TrackerBlock):
    """Enhanced phase-locked loop with DC estimation: y in, w in rad/s out.

    With e = y - a sin(phi) - d and n = e cos(phi) / sqrt(a^2 + e^2)::

        a' = mu1 e sin(phi)    d' = mu0 e    w' = mu2 n    phi' = w + mu1 n

    The loop is critically damped, mu2 = mu1^2 / 8, with mu1 between 0.3 and 1.5 times the
    nominal omega. Beyond that range `cycles` moves only mu2, so that the loop still pulls in.

    It is scale-free, and works from 6 samples a cycle, between half the nominal
    frequency and twice that. It rings if asked for fewer than 3 cycles. From further off
    than about mu1 / 2 it slips cycles, and takes longer.

    :param clock: a sample time in s, or a clock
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

    mu0: float = parameter(None, at_least=0, live=True)
    mu1: float = parameter(None, above=0, live=True)
    mu2: float = parameter(None, above=0, live=True)

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        return self.mu1 / self.mu2

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        values = super().derive(given)
        omega, settling = 2 * math.pi * values["nominal"], (values["cycles"] / values["nominal"])
        # Averaged over a cycle, the loop's poles are the roots of s^2 + mu1 s / 2 + mu2 / 2.
        pole = 5.5 / settling
        values = fill(values, mu1=min(max(4 * pole, 0.3 * omega), 1.5 * omega))
        mu1 = values["mu1"]
        pole = min(pole, mu1 / 4)
        return fill(values, mu0=mu1 / 4, mu2=pole * (mu1 - 2 * pole))

    def begin(self) -> None:
        self.sine, self.cosine = 0.0, 1.0  # of phi
        self.a, self.d, self.w = 0.0, 0.0, math.sqrt(self.zeta0)
        self.is_fresh, self.dropped = True, 0.0

    def step(self, y: float) -> float:
        if self.is_fresh:
            # With no loop to learn the offset, the first sample would stay it for good.
            self.d, self.is_fresh = y if self.mu0 > 0 else 0.0, False
        dt = self.dt
        e = (y - self.a * self.sine - self.d) * (1 / (1 + (self.mu0 + self.mu1) * dt / 2))
        size = math.sqrt(self.a * self.a + e * e)
        n = e * self.cosine / size if size > 0 else 0.0
        self.a += dt * self.mu1 * e * self.sine
        self.d += dt * self.mu0 * e
        self.add_to_estimate(dt * self.mu2 * n)
        # Rounding would let the pair's length drift from 1, within hours in exported floats.
        unit = 1.5 - 0.5 * (self.sine * self.sine + self.cosine * self.cosine)
        turn = dt * (self.w + self.mu1 * n)
        self.sine, self.cosine = rotate(unit * self.sine, unit * self.cosine, turn)
        if self.a < 0:  # the same sinusoid, half a turn on
            self.a, self.sine, self.cosine = -self.a, -self.sine, -self.cosine
        return self.w
