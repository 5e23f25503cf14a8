"""The paper's baseline, after Pin, Chen and Parisini."""

import math
from typing import Any

import numpy as np

from ._estimator import KNOB_RULES, EstimatorBlock
from ._kernel import Frame, kernel
from ._rules import each, nonnegative, optional, positive, require_length
from ._sampling import require_step
from ._scale import Scale, first_guess
from ._tunable import fill

Triple = tuple[float, float, float]
State = tuple[float, ...]
# While exp(-beta_bar t) is above this, the kernels are still opening.
_OPENING = 1e-3


@kernel
def _kernel_derivatives(beta: float, beta_bar: float, fade: float) -> Triple:
    """The first three derivatives of a Volterra kernel at tau = t; fade is exp(-beta_bar t)."""
    a, b, c = beta - beta_bar, beta - 2 * beta_bar, beta - 3 * beta_bar
    wa, wb, wc = -3 * fade * a, 3 * fade**2 * b, -(fade**3) * c
    return (
        beta + wa + wb + wc,
        beta**2 + wa * a + wb * b + wc * c,
        beta**3 + wa * a**2 + wb * b**2 + wc * c**2,
    )


@kernel
def _estimate(
    y: Frame, count: int, state: State, gains: tuple[float, ...], dt: float
) -> tuple[Frame, State]:
    xi11, xi13, xi21, xi23, xi31, xi33, r1, r2, eta, zeta, fade = state
    beta1, beta2, beta3, beta_bar, g, L1, L2, epsilon = gains
    decay = math.exp(-beta_bar * dt)
    omega = np.empty_like(y)
    for i in range(len(y)):
        u = y[i]
        omega[i] = math.sqrt(abs(zeta))
        if (count + i) % 64 == 0:
            age = beta_bar * ((count + i + 1) * dt)
            fade = math.exp(-age) if age < 50 else 0.0
        else:
            fade *= decay
        F = (1 - fade) ** 3
        F11, F12, F13 = _kernel_derivatives(beta1, beta_bar, fade)
        F21, F22, F23 = _kernel_derivatives(beta2, beta_bar, fade)
        F31, F32, F33 = _kernel_derivatives(beta3, beta_bar, fade)

        # These weights cancel the unknown derivative of y among the three kernels.
        w1, w2, w3 = F31 - F21, F11 - F31, F21 - F11
        K1 = w1 * (xi13 - F12 * u) + w2 * (xi23 - F22 * u) + w3 * (xi33 - F32 * u)
        K2 = w1 * (xi11 - F * u) + w2 * (xi21 - F * u) + w3 * (xi31 - F * u)
        xi11, xi13 = xi11 + dt * (F11 * u - beta1 * xi11), xi13 + dt * (F13 * u - beta1 * xi13)
        xi21, xi23 = xi21 + dt * (F21 * u - beta2 * xi21), xi23 + dt * (F23 * u - beta2 * xi23)
        xi31, xi33 = xi31 + dt * (F31 * u - beta3 * xi31), xi33 + dt * (F33 * u - beta3 * xi33)

        r1_rate, r2_rate = abs(K1) - g * r1, abs(K2) - g * r2
        R = r1 - r2 * zeta
        sign = math.copysign(1.0, R) * (R != 0)
        if r2 > epsilon:
            zeta += (eta - zeta * r2_rate + r1_rate + L1 * sign * math.sqrt(abs(R))) * (dt / r2)
        # The listing always moves eta, which then winds up for as long as a drop-out lasts.
        if r2 > epsilon or fade > _OPENING:
            eta += dt * L2 * sign
        r1, r2 = r1 + dt * r1_rate, r2 + dt * r2_rate
    return omega, (xi11, xi13, xi21, xi23, xi31, xi33, r1, r2, eta, zeta, fade)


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

    :param clock: the clock of the block that feeds it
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
    _rules = KNOB_RULES | {
        "betas": optional(each(positive)),
        "beta_bar": optional(positive),
        "g": optional(positive),
        "L1": optional(positive),
        "L2": optional(positive),
        "epsilon": optional(nonnegative),
    }
    _live = ("g", "L1", "L2", "epsilon")
    _overflow_cure = "shorten the step, raise epsilon, or lower zeta0"

    betas: Frame
    beta_bar: float
    g: float
    L1: float
    L2: float
    epsilon: float

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        omega = 2.0 if self.nominal is None else 2 * math.pi * self.nominal
        return 1 / self.g + float(np.sum(self.betas / (self.betas**2 + omega**2)))

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        scale, cycles = Scale.of(given), given["cycles"]
        second, unit = scale.second, scale.unit
        # Three time constants of the forgetting, after about 1 s in the kernels.
        g = 1.0 if cycles is None else 3 / max(math.pi * cycles - 1, 0.5)
        values = fill(
            given,
            zeta0=first_guess(given),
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

    def _tune(self) -> None:
        fastest = max(*self.betas, self.beta_bar, self.g)
        require_step(self.dt, 0.03 / fastest, "lower nominal, betas, beta_bar and g")
        rates = (*map(float, self.betas), self.beta_bar, self.g)
        self._gains = (*rates, self.L1, self.L2, self.epsilon)

    def begin(self) -> None:
        self._state: State = (*[0.0] * 9, self.zeta0, 1.0)

    def advance(self, y: Frame) -> Frame:
        omega, self._state = _estimate(y, self._count, self._state, self._gains, self.dt)
        return omega
