"""The paper's baseline, after Pin, Chen and Parisini."""

import math
from typing import Any

import numpy as np

from bdfreq import EstimatorBlock, hook, parameter
from bdfreq.parts import PaperScale, fill, require_length, require_step, sign

# While exp(-beta_bar t) is above this, the kernels are still opening.
_OPENING = 1e-3
_OPEN = 42  # the beta_bar t from which that exponential is lost in rounding


class _Kernel:
    """One Volterra operator, with F1 to F3 the derivatives of its kernel F at tau = t."""

    def __init__(self, beta: float, beta_bar: float, dt: float) -> None:
        self.beta, self.beta_bar, self.dt = beta, beta_bar, dt
        self.xi1 = self.xi3 = self.F = self.F1 = self.F2 = self.F3 = 0.0

    def open(self, fade: float) -> None:
        beta = self.beta
        a, b, c = beta - self.beta_bar, beta - 2 * self.beta_bar, beta - 3 * self.beta_bar
        wa, wb, wc = -3 * fade * a, 3 * (fade * fade) * b, -(fade * fade * fade) * c
        self.F = (1 - fade) * (1 - fade) * (1 - fade)
        self.F1 = beta + wa + wb + wc
        self.F2 = beta * beta + wa * a + wb * b + wc * c
        self.F3 = beta * beta * beta + wa * (a * a) + wb * (b * b) + wc * (c * c)

    def step(self, y: float) -> tuple[float, float, float]:
        """F1, and what the operator makes of y's first and third derivatives."""
        beta, F, F1, F2, F3 = self.beta, self.F, self.F1, self.F2, self.F3
        first, third = self.xi1 - F * y, self.xi3 - F2 * y
        self.xi1 += self.dt * (F1 * y - beta * self.xi1)
        self.xi3 += self.dt * (F3 * y - beta * self.xi3)
        return F1, first, third


class VolterraEstimator(EstimatorBlock):
    """Finite-time estimator from Volterra operators: y in, omega in rad/s out.

    Three kernels exp(-beta_i (t - tau)) (1 - exp(-beta_bar tau))^3 turn y into two signals with
    abs(K1) = omega^2 abs(K2) from the start. Then, by Euler steps as in the paper's listing::

        r1' = abs(K1) - g r1        r2' = abs(K2) - g r2        R = r1 - r2 zeta
        R' = -L1 |R|^(1/2) sign(R) - eta        eta' = L2 sign(R)        omega = sqrt(abs(zeta))

    zeta moves only while r2 > epsilon, so a constant input leaves the estimate where it is.
    Once the kernels are open, eta rests with it, which the listing's does not.

    Given nothing, it has the listing's values. The knobs rescale those, and `cycles` sets g,
    which trades noise against the time to follow a change. The time to settle grows with the
    first error; L1 and L2 shorten it and add chatter. It needs about 3,000 samples a cycle.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz
    :param cycles: about how many cycles it may take to settle
    :param amplitude: a rough amplitude, in y's unit
    :param zeta0: the square of the first estimate, in (rad/s)^2
    :param betas: the kernels' three different rates, in 1/s
    :param beta_bar: the rate at which the kernels open, in 1/s
    :param g: the rate at which r1 and r2 forget, in 1/s
    :param L1: the gain on the root of R, in y's unit^(1/2) over s^2
    :param L2: the gain on the sign of R, in y's unit over s^4
    :param epsilon: the excitation threshold, in y's unit
    """

    nin = 1
    nout = 1
    samples_per_cycle = 3_000
    divergence_cure = "shorten the step, raise epsilon, or lower zeta0"

    betas: np.ndarray = parameter(None, above=0, sequence=True)
    beta_bar: float = parameter(None, above=0)
    g: float = parameter(None, above=0, live=True)
    L1: float = parameter(None, above=0, live=True)
    L2: float = parameter(None, above=0, live=True)
    epsilon: float = parameter(None, at_least=0, live=True)

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        omega = 2.0 if self.nominal is None else 2 * math.pi * self.nominal
        return 1 / self.g + float(np.sum(self.betas / (self.betas**2 + omega**2)))

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        scale, cycles = PaperScale.of(given), given["cycles"]
        second, unit = scale.second, scale.unit
        # Three time constants of the forgetting, after about 1 s in the kernels.
        g = 1.0 if cycles is None else 3 / max(math.pi * cycles - 1, 0.5)
        values = fill(
            given,
            zeta0=scale.zeta0,
            betas=np.array([1.0, 2.0, 3.0]) / second,
            beta_bar=2.5 / second,
            g=g / second,
            L1=10 * math.sqrt(unit) / second**2,
            L2=2 * unit / second**4,
            epsilon=1e-3 * unit,
        )
        require_length(3, betas=values["betas"])
        if len(set(values["betas"])) < 3:
            raise ValueError(
                "two of the betas are equal, so their kernels cancel; make them differ"
            )
        return values

    @hook
    def retune(self) -> None:
        fastest = max(*self.betas, self.beta_bar, self.g)
        require_step(self.dt, 0.03 / fastest, "lower nominal, betas, beta_bar and g")

    def begin(self) -> None:
        self.one, self.two, self.three = (
            _Kernel(float(beta), self.beta_bar, self.dt) for beta in self.betas
        )
        self.r1, self.r2, self.eta, self.zeta = 0.0, 0.0, 0.0, self.zeta0
        self.count, self.fade, self.decay = 0, 1.0, math.exp(-self.beta_bar * self.dt)

    def step(self, y: float) -> float:
        dt, omega = self.dt, math.sqrt(abs(self.zeta))
        if self.fade > 0:
            # fade is exp(-beta_bar t), worked out afresh now and then so that it cannot drift.
            self.fade *= self.decay
            if self.count % 64 == 0:
                age = self.beta_bar * ((self.count + 1) * dt)
                self.fade = math.exp(-age) if age < _OPEN else 0.0
            self.count += 1
            self.one.open(self.fade)
            self.two.open(self.fade)
            self.three.open(self.fade)
        slope1, first1, third1 = self.one.step(y)
        slope2, first2, third2 = self.two.step(y)
        slope3, first3, third3 = self.three.step(y)
        # These weights cancel the unknown derivative of y among the three kernels.
        w1, w2, w3 = slope3 - slope2, slope1 - slope3, slope2 - slope1
        K1 = w1 * third1 + w2 * third2 + w3 * third3
        K2 = w1 * first1 + w2 * first2 + w3 * first3

        r1_rate, r2_rate = abs(K1) - self.g * self.r1, abs(K2) - self.g * self.r2
        R = self.r1 - self.r2 * self.zeta
        if self.r2 > self.epsilon:
            pull = self.L1 * sign(R) * math.sqrt(abs(R))
            self.zeta += (self.eta - self.zeta * r2_rate + r1_rate + pull) * (dt / self.r2)
        # The listing always moves eta, which then winds up for as long as a drop-out lasts.
        if self.r2 > self.epsilon or self.fade > _OPENING:
            self.eta += dt * self.L2 * sign(R)
        self.r1 += dt * r1_rate
        self.r2 += dt * r2_rate
        return omega
