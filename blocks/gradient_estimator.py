"""The classical asymptotic estimator."""

import math
from typing import Any

from bdfreq import EstimatorBlock, hook, parameter
from bdfreq.parts import angle_of, fill, require_step


class GradientEstimator(EstimatorBlock):
    """Gradient descent on y''' = -zeta y', through filters: y in, omega in rad/s out.

    With phi_i = s^i / (s + pole)^3 applied to y, and P the recent mean of phi_1^2::

        zeta' = -gamma phi_1 (phi_3 + zeta phi_1) / P        omega = sqrt(abs(zeta))

    The filters are bilinear, and their warp is undone on omega, so a coarse step adds no bias.
    It is scale-free and converges from any start, but only exponentially: each factor of ten in
    the first error adds the same time. phi_3 passes all fast noise, so the estimate is noisy,
    and harmonics bias it.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz; that of the paper's signal if None
    :param cycles: about how many cycles it may take to settle; 5 if None
    :param amplitude: unused, since the estimator is scale-free
    :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
    :param pole: the filters' corner, in rad/s; the nominal omega if None
    :param gamma: the rate of descent, in 1/s; 4.6 over the settling time if None
    """

    nin = 1
    nout = 1
    samples_per_cycle = 7

    pole: float = parameter(None, above=0, live=True)
    gamma: float = parameter(None, above=0, live=True)

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        omega = 2 * math.pi * self.nominal
        return 1 / self.gamma + 3 * self.pole / (self.pole**2 + omega**2)

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        values = super().derive(given)
        nominal = values["nominal"]
        return fill(values, pole=2 * math.pi * nominal, gamma=4.6 * nominal / values["cycles"])

    @hook
    def retune(self) -> None:
        require_step(self.dt, 2 / max(self.pole, 4 * self.gamma), "lower nominal or raise cycles")
        half = self.pole * self.dt / 2
        self.keep, self.take = (1 - half) / (1 + half), half / (1 + half)
        self.descent, self.fade = -math.expm1(-self.gamma * self.dt), -math.expm1(-half / 2)

    def begin(self) -> None:
        self.lags = (0.0, 0.0, 0.0, 0.0)
        self.power, self.zeta, self.is_fresh = 0.0, self.zeta0, True

    def step(self, y: float) -> float:
        return self.unwarp(self.descend(y))

    def descend(self, y: float) -> float:
        if self.is_fresh:
            self.lags, self.is_fresh = (y, y, y, y), False
        # Three lags in series, by the trapezoidal rule, hold all the filtered derivatives.
        old0, old1, old2, old3 = self.lags
        x1 = self.keep * old1 + self.take * (old0 + y)
        x2 = self.keep * old2 + self.take * (old1 + x1)
        x3 = self.keep * old3 + self.take * (old2 + x2)
        self.lags = (y, x1, x2, x3)
        phi1, phi2 = x2 - x3, (x1 - x2) - (x2 - x3)
        phi3 = ((y - x1) - 2 * (x1 - x2) + (x2 - x3)) * (self.pole * self.pole)
        now = (phi1 * phi1 + phi2 * phi2) / 2
        self.power += self.fade * (now - self.power)
        if abs(phi1) > 1e-14 * abs(y):
            self.zeta -= self.descent * phi1 / max(self.power, now / 2) * (phi3 + self.zeta * phi1)
        return self.zeta

    def unwarp(self, zeta: float) -> float:
        return angle_of(1.0, math.sqrt(abs(zeta)) * (self.dt / 2)) * (2 / self.dt)

    @hook
    def stages(self) -> tuple[str, ...]:
        return "descend", "unwarp"
