"""The adaptive observer, after Marino and Tomei, and Xia."""

import math
from typing import Any

from bdfreq import EstimatorBlock, hook, parameter
from bdfreq.parts import angle_of, fill, require_step


class ObserverEstimator(EstimatorBlock):
    """Adaptive observer of y''' = -theta y', in filtered coordinates: y in, omega in rad/s out.

    With a = `pole`, the filters m = a s / (s + a)^2 y and n = s^2 / (s + a)^2 y remove the
    offset, and leave n' = -theta m / a. The observer's state p follows n. With e = n - p, w the
    nominal omega, and P the recent mean of m^2::

        p' = -theta m / a + k e    theta' = -g a (k + w^2 / k) m e / P    omega = sqrt(theta)

    The filters and p move by the trapezoidal rule, whose warp is undone on omega, so a coarse
    step adds no bias. It is scale-free and converges from any start, but only exponentially.
    A larger k lets through more noise and harmonics, and a smaller one takes a change of
    amplitude for one of frequency.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz; that of the paper's signal if None
    :param cycles: about how many cycles it may take to settle; 5 if None
    :param amplitude: unused, since the estimator is scale-free
    :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
    :param pole: the filters' corner, in rad/s; the nominal omega if None
    :param k: the observer's gain, in 1/s; twice the nominal omega if None
    :param g: the rate of adaptation, in 1/s; 4.6 over the settling time if None
    """

    nin = 1
    nout = 1
    samples_per_cycle = 7

    pole: float = parameter(None, above=0, live=True)
    k: float = parameter(None, above=0, live=True)
    g: float = parameter(None, above=0, live=True)

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        return 1 / self.g + 2 * self.pole / (self.pole**2 + (2 * math.pi * self.nominal) ** 2)

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        values = super().derive(given)
        omega = 2 * math.pi * values["nominal"]
        return fill(values, pole=omega, k=2 * omega, g=4.6 / (values["cycles"] / values["nominal"]))

    @hook
    def retune(self) -> None:
        longest = min(1 / (6 * self.nominal), 2 / self.pole, 0.5 / self.g)
        require_step(self.dt, longest, "lower nominal or raise cycles")
        self.half = self.pole * self.dt / 2
        self.share, self.trust = self.half / (1 + self.half), self.k * self.dt / 2
        omega = 2 * math.pi * self.nominal
        self.balance = (self.pole / omega) ** 2  # brings n to the size of m
        self.gain = self.g * self.dt * self.pole * (self.k + omega * omega / self.k)

    def begin(self) -> None:
        turn = math.pi * self.nominal * self.dt
        self.theta = self.zeta0 * (math.tan(turn) / turn) ** 2  # warped as the signal will be
        self.first, self.second, self.p, self.power = 0.0, 0.0, 0.0, 0.0
        self.is_fresh = True

    def step(self, y: float) -> float:
        if self.is_fresh:
            self.first, self.second, self.is_fresh = y, y, False
        # Each state is kept half a step ahead, which makes the trapezoidal rule one line.
        once = self.first + (y - self.first) * self.share
        twice = self.second + (once - self.second) * self.share
        m, n = once - twice, (y - once) - (once - twice)
        modelled = self.p - self.theta * m * (self.dt / (2 * self.pole))
        p = (modelled + self.trust * n) / (1 + self.trust)
        self.first, self.second = 2 * once - self.first, 2 * twice - self.second
        self.p = 2 * p - self.p
        now = (m * m + self.balance * n * n) / 2
        self.power += self.half / 2 * (now - self.power)
        if abs(m) > 1e-14 * abs(y) and now > 0:
            pull = self.gain * m * (n - p) / max(self.power, now / 2)
            self.theta = max(self.theta - pull, 0.0)
        return angle_of(1.0, math.sqrt(self.theta) * (self.dt / 2)) * (2 / self.dt)
