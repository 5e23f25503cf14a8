"""The paper's equation (3.9), stepped exactly."""

import math
import sys
from typing import Any

from bdfreq._engine.block import StepBlock
from bdfreq._engine.maths import clip
from bdfreq._engine.parameters import declared
from bdfreq._engine.rules import nonnegative, odd, positive
from bdfreq._engine.sampling import whole_samples

_LARGEST = sys.float_info.max


class AdaptiveLaw(StepBlock):
    """Drives zeta, the squared frequency in (rad/s)^2, to gamma2 / gamma1 in a fixed time.

    With e = zeta gamma1 - gamma2 while gamma1 > epsilon, and e = zeta otherwise::

        e' = -alpha1 |e|^(1 + q/p) sign(e) - beta1 |e|^(1 - q/p) sign(e)

    So without excitation zeta goes to 0. From any start, e is 0 within
    pi p / (2 q sqrt(alpha1 beta1)) seconds; raise both gains to shorten that. Each step is the
    equation's exact solution, so no step is too coarse.

    Once e is 0 the law follows the ratio without filtering it: noise must be removed upstream.
    Set `epsilon` between the gamma1 of noise alone and that of the smallest signal.

    :param clock: a sample time in s, or a clock
    :param zeta0: the first estimate, in (rad/s)^2
    :param alpha1: the gain on large errors, in 1/s over the unit of e to the power q/p
    :param beta1: the gain on small errors, in 1/s times the unit of e to the power q/p
    :param p: odd, no unit
    :param q: odd and below 2 p, no unit
    :param epsilon: the excitation threshold, in gamma1's unit
    :param hold: how long zeta0 is kept before the law starts, in s; the listing keeps it for r
    """

    nin = 2
    nout = 1
    inlabels = ("gamma1", "gamma2")
    outlabels = ("zeta",)

    zeta0: float = declared(1.0, nonnegative)
    alpha1: float = declared(1.0, positive, "anytime")
    beta1: float = declared(1.0, positive, "anytime")
    p: int = declared(3, odd)
    q: int = declared(1, odd)
    epsilon: float = declared(0.01, nonnegative, "anytime")
    hold: float = declared(0.0, nonnegative)

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        if given["q"] >= 2 * given["p"]:
            raise ValueError(f"q is {given['q']}, but must be below 2 p = {2 * given['p']}")
        return given

    def _tune(self) -> None:
        # s = |e|^(q/p) obeys s' = -(q/p)(alpha1 s^2 + beta1), so atan(s / k) falls at a fixed rate.
        root_alpha1, root_beta1 = math.sqrt(self.alpha1), math.sqrt(self.beta1)
        angle = self.q / self.p * root_alpha1 * root_beta1 * self.dt
        self.cosine, self.sine = (
            (math.cos(angle), math.sin(angle)) if angle < math.pi / 2 else (0.0, 1.0)
        )
        self.power, self.k = self.p / self.q, root_beta1 / root_alpha1

    def _initial(self, *samples: float) -> float:
        return self.zeta0

    def begin(self) -> None:
        self.zeta, self.wait = self.zeta0, min(whole_samples(self.hold, self.dt), sys.maxsize)
        self.excited = -1  # neither yes nor no, before the law starts
        # s is kept as top / bottom, so that it may be infinite.
        self.sign, self.top, self.bottom = 1.0, 0.0, 1.0

    def step(self, gamma1: float, gamma2: float) -> float:
        if self.wait > 0:
            self.wait -= 1
            return self.zeta
        excited = gamma1 > self.epsilon
        if excited != self.excited:
            self.excited = excited
            e = self.zeta * gamma1 - gamma2 if excited else self.zeta
            s = clip(abs(e), 0.0, _LARGEST) ** (1 / self.power)
            self.sign = math.copysign(1.0, e)
            self.top, self.bottom = (s, 1.0) if s < 1 else (1.0, 1 / s)
        e = 0.0
        if self.top > 0:
            top = self.cosine * self.top - self.sine * self.k * self.bottom
            self.bottom = self.cosine * self.bottom + self.sine / self.k * self.top
            self.top = top
            if top > 0:
                s = top / self.bottom
                e = self.sign * (s * s * s if self.power == 3 else s**self.power)
        self.zeta = clip((e + gamma2) / gamma1 if excited else e, -_LARGEST, _LARGEST)
        return self.zeta
