"""The classical asymptotic estimator."""

import math
from typing import Any

import numpy as np

from ._estimator import KNOB_RULES, EstimatorBlock
from ._kernel import Frame, kernel
from ._rules import optional, positive
from ._sampling import require_step
from ._tunable import fill

State = tuple[float, ...]


@kernel
def _descend(y: Frame, state: State, pole: float, gamma: float, dt: float) -> tuple[Frame, State]:
    u, x1, x2, x3, power, zeta = state
    half = pole * dt / 2
    keep, take = (1 - half) / (1 + half), half / (1 + half)
    step, fade = -math.expm1(-gamma * dt), -math.expm1(-pole * dt / 4)
    root = np.empty_like(y)
    for i in range(len(y)):
        # Three lags in series, by the trapezoidal rule, hold all the filtered derivatives.
        new1 = keep * x1 + take * (u + y[i])
        new2 = keep * x2 + take * (x1 + new1)
        u, x1, x2, x3 = y[i], new1, new2, keep * x3 + take * (x2 + new2)
        phi1, phi2 = x2 - x3, (x1 - x2) - (x2 - x3)
        phi3 = ((u - x1) - 2 * (x1 - x2) + (x2 - x3)) * pole**2
        now = (phi1 * phi1 + phi2 * phi2) / 2
        power += fade * (now - power)
        if abs(phi1) > 1e-14 * abs(u):
            zeta -= step * phi1 * (phi3 + zeta * phi1) / max(power, now / 2)
        root[i] = math.sqrt(abs(zeta))
    return root, (u, x1, x2, x3, power, zeta)


class GradientEstimator(EstimatorBlock):
    """Gradient descent on y''' = -zeta y', through filters: y in, omega in rad/s out.

    With phi_i = s^i / (s + pole)^3 applied to y, and P the recent mean of phi_1^2::

        zeta' = -gamma phi_1 (phi_3 + zeta phi_1) / P        omega = sqrt(abs(zeta))

    The filters are bilinear, and their warp is undone on omega, so a coarse step adds no bias.
    It is scale-free and converges from any start, but only exponentially: each factor of ten in
    the first error adds the same time. phi_3 passes all fast noise, so the estimate is noisy,
    and harmonics bias it.

    :param clock: the clock of the block that feeds it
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
    _rules = KNOB_RULES | {"pole": optional(positive), "gamma": optional(positive)}
    _live = ("pole", "gamma")

    pole: float
    gamma: float

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        omega = 2 * math.pi * self.nominal
        return 1 / self.gamma + 3 * self.pole / (self.pole**2 + omega**2)

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        values = super()._complete(given)
        nominal = values["nominal"]
        return fill(values, pole=2 * math.pi * nominal, gamma=4.6 * nominal / values["cycles"])

    def _tune(self) -> None:
        require_step(self.dt, 2 / max(self.pole, 4 * self.gamma), "lower nominal or raise cycles")

    def advance(self, y: Frame) -> Frame:
        if self._count == 0:
            self._state: State = (y[0], y[0], y[0], y[0], 0.0, self.zeta0)
        root, self._state = _descend(y, self._state, self.pole, self.gamma, self.dt)
        return np.arctan(root * (self.dt / 2)) * (2 / self.dt)
