"""An extended Kalman filter on the biased sinusoid."""

import math
from typing import Any

from bdfreq import hook, parameter
from bdfreq.blocks.tracker import TrackerBlock
from bdfreq.parts import fill, sine_cosine


class KalmanEstimator(TrackerBlock):
    """Extended Kalman filter on in-phase part, quadrature part, offset and frequency.

    y in, w in rad/s out. The model, turned exactly at each step, is::

        v' = -w q    q' = w v    d' = 0    w' = 0    y = v + d

    with white noise on every state and on y. Only the ratios of those noises matter, so y's has
    density 1, and those of v, q, d and y are taken relative to the present amplitude. That
    makes it scale-free. More process noise follows a change sooner and lets more noise through.

    It works from 6 samples a cycle, between half the nominal frequency and twice
    that. It linearises about its estimate, so from far off it pulls in slowly.

    :param clock: a sample time in s, or a clock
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

    q_phasor: float = parameter(None, at_least=0, live=True)
    q_offset: float = parameter(None, at_least=0, live=True)
    q_omega: float = parameter(None, above=0, live=True)

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        product = math.sqrt(self.q_omega / 2)
        return math.sqrt(self.q_phasor / 2 + 2 * product) / product

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        values = super().derive(given)
        omega, settling = 2 * math.pi * values["nominal"], values["cycles"] / values["nominal"]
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
        self.v, self.q, self.d, self.w = 0.0, 0.0, 0.0, math.sqrt(self.zeta0)
        self.is_fresh, self.dropped = True, 0.0
        # Two letters name an entry of the covariance. v, q and d enter it over the amplitude.
        self.vq = self.vd = self.vw = self.qd = self.qw = self.dw = 0.0
        # Start wide open in the linear states, as a least-squares fit does.
        self.vv = self.qq = self.dd = 10 * omega
        self.ww = 0.1 * omega * (0.1 * omega + abs(self.w - omega)) ** 2

    def step(self, y: float) -> float:
        if self.is_fresh:
            self.d, self.is_fresh = y, False
        s, c = sine_cosine(self.w * self.dt)
        self.v, self.q = c * self.v - s * self.q, s * self.v + c * self.q
        e = y - self.v - self.d
        size = math.sqrt(self.v * self.v + self.q * self.q + e * e)
        if size > 0:
            self.predict(s, c, -self.q * (self.dt / size), self.v * (self.dt / size))
            self.correct(e, size)
        return self.w

    def predict(self, s: float, c: float, v_by_w: float, q_by_w: float) -> None:
        """Move the covariance on by a turn of that sine and cosine, which w also bears on."""
        vv, vq, qq, ww = self.vv, self.vq, self.qq, self.ww
        vw, qw = c * self.vw - s * self.qw, s * self.vw + c * self.qw
        self.vv = c * c * vv - 2 * c * s * vq + s * s * qq + self.q_phasor * self.dt
        self.qq = s * s * vv + 2 * c * s * vq + c * c * qq + self.q_phasor * self.dt
        self.vq = c * s * (vv - qq) + (c * c - s * s) * vq
        self.vv += v_by_w * (2 * vw + v_by_w * ww)
        self.qq += q_by_w * (2 * qw + q_by_w * ww)
        self.vq += v_by_w * qw + q_by_w * (vw + v_by_w * ww)
        vd, qd = c * self.vd - s * self.qd, s * self.vd + c * self.qd
        self.vd, self.qd = vd + v_by_w * self.dw, qd + q_by_w * self.dw
        self.vw, self.qw = vw + v_by_w * ww, qw + q_by_w * ww
        self.dd += self.q_offset * self.dt
        self.ww += self.q_omega * self.dt

    def correct(self, e: float, size: float) -> None:
        vy, qy, dy, wy = self.vv + self.vd, self.vq + self.qd, self.vd + self.dd, self.vw + self.dw
        inverse = 1 / (vy + dy + 1 / self.dt)
        kv, kq, kd, kw = vy * inverse, qy * inverse, dy * inverse, wy * inverse
        self.v, self.q, self.d = self.v + kv * e, self.q + kq * e, self.d + kd * e
        self.add_to_estimate(kw * (e / size))
        self.vv, self.vq, self.vd = self.vv - kv * vy, self.vq - kv * qy, self.vd - kv * dy
        self.qq, self.qd, self.dd = self.qq - kq * qy, self.qd - kq * dy, self.dd - kd * dy
        self.vw, self.qw = self.vw - kv * wy, self.qw - kq * wy
        self.dw, self.ww = self.dw - kd * wy, self.ww - kw * wy
