"""An extended Kalman filter on the biased sinusoid."""

import math
from typing import Any

import numpy as np

from ._estimator import KNOB_RULES
from ._kernel import Frame, kernel
from ._rotation import sine_cosine
from ._rules import nonnegative, optional, positive
from ._tracker import TrackerBlock
from ._tunable import fill

State = tuple[float, ...]


@kernel
def _filter(
    y: Frame, state: State, noises: tuple[float, ...], limits: tuple[float, float], dt: float
) -> tuple[Frame, State]:
    # Two letters name an entry of the covariance. v, q and d enter it over the amplitude.
    v, q, d, w, vv, vq, vd, vw, qq, qd, qw, dd, dw, ww = state
    q_phasor, q_offset, q_omega = noises
    omega = np.empty_like(y)
    for i in range(len(y)):
        s, c = sine_cosine(w * dt)
        v, q = c * v - s * q, s * v + c * q
        e = y[i] - v - d
        size = math.sqrt(v * v + q * q + e * e)
        if size > 0:
            vv, vq, qq = (
                c * c * vv - 2 * c * s * vq + s * s * qq,
                c * s * (vv - qq) + (c * c - s * s) * vq,
                s * s * vv + 2 * c * s * vq + c * c * qq,
            )
            vd, qd = c * vd - s * qd, s * vd + c * qd
            vw, qw = c * vw - s * qw, s * vw + c * qw
            v_by_w, q_by_w = -q * (dt / size), v * (dt / size)
            vv += v_by_w * (2 * vw + v_by_w * ww) + q_phasor * dt
            qq += q_by_w * (2 * qw + q_by_w * ww) + q_phasor * dt
            vq += v_by_w * qw + q_by_w * (vw + v_by_w * ww)
            vd, qd, vw, qw = vd + v_by_w * dw, qd + q_by_w * dw, vw + v_by_w * ww, qw + q_by_w * ww
            dd += q_offset * dt
            ww += q_omega * dt

            vy, qy, dy, wy = vv + vd, vq + qd, vd + dd, vw + dw
            inverse = 1 / (vy + dy + 1 / dt)
            kv, kq, kd, kw = vy * inverse, qy * inverse, dy * inverse, wy * inverse
            v, q, d = v + kv * e, q + kq * e, d + kd * e
            w = min(max(w + kw * (e / size), limits[0]), limits[1])
            vv, vq, vd, vw = vv - kv * vy, vq - kv * qy, vd - kv * dy, vw - kv * wy
            qq, qd, qw = qq - kq * qy, qd - kq * dy, qw - kq * wy
            dd, dw, ww = dd - kd * dy, dw - kd * wy, ww - kw * wy
        omega[i] = w
    return omega, (v, q, d, w, vv, vq, vd, vw, qq, qd, qw, dd, dw, ww)


class KalmanEstimator(TrackerBlock):
    """Extended Kalman filter on in-phase part, quadrature part, offset and frequency.

    y in, w in rad/s out. The model, turned exactly at each step, is::

        v' = -w q    q' = w v    d' = 0    w' = 0    y = v + d

    with white noise on every state and on y. Only the ratios of those noises matter, so y's has
    density 1, and those of v, q, d and y are taken relative to the present amplitude. That
    makes it scale-free. More process noise follows a change sooner and lets more noise through.

    It works from 6 samples a cycle, between half the nominal frequency and twice
    that. It linearises about its estimate, so from far off it pulls in slowly.

    :param clock: the clock of the block that feeds it
    :param nominal: a rough frequency, in Hz; that of the paper's signal if None
    :param cycles: about how many cycles it may take to settle; 5 if None
    :param amplitude: unused, since the estimator is scale-free
    :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
    :param q_phasor: the process noise of v and q over that of y, in 1/s^2
    :param q_offset: the process noise of d over that of y, in 1/s^2
    :param q_omega: the process noise of w over that of y, in 1/s^4
    """

    nin = 1
    nout = 1
    _rules = KNOB_RULES | {
        "q_phasor": optional(nonnegative),
        "q_offset": optional(nonnegative),
        "q_omega": optional(positive),
    }
    _live = ("q_phasor", "q_offset", "q_omega")

    q_phasor: float
    q_offset: float
    q_omega: float

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        product = math.sqrt(self.q_omega / 2)
        return math.sqrt(self.q_phasor / 2 + 2 * product) / product

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        values = super()._complete(given)
        omega, settling = 2 * math.pi * values["nominal"], self._settling_s(values)
        # Averaged over a cycle, it is a phase loop whose poles have the product
        # sqrt(q_omega / 2) and the sum sqrt(q_phasor / 2 + 2 product). Damp it by 0.9, and
        # keep the sum large enough to pull in from 10 % off.
        natural = 4.3 / settling
        total = max(1.8 * natural, 0.1 * omega)
        product = natural * (total - 0.8 * natural)
        return fill(
            values,
            q_phasor=2 * (total**2 - 2 * product),
            q_offset=(total / 2) ** 2,
            q_omega=2 * product**2,
        )

    def begin(self) -> None:
        omega = 2 * math.pi * self.nominal
        first = math.sqrt(self.zeta0)
        # Start wide open in the linear states, as a least-squares fit does.
        wide = 10 * omega
        unsure = 0.1 * omega * (0.1 * omega + abs(first - omega)) ** 2
        self._covariance = (wide, 0.0, 0.0, 0.0, wide, 0.0, 0.0, wide, 0.0, unsure)

    def advance(self, y: Frame) -> Frame:
        if self._count == 0:
            self._state: State = (0.0, 0.0, y[0], math.sqrt(self.zeta0), *self._covariance)
        noises = (self.q_phasor, self.q_offset, self.q_omega)
        omega, self._state = _filter(y, self._state, noises, self._limits, self.dt)
        return omega
