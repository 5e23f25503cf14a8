"""The paper's equation (3.9), stepped exactly."""

import math
import sys
from typing import Any

from bdfreq import StepBlock, hook, parameter
from bdfreq.parts import clip, finite, whole_samples

_LARGEST = sys.float_info.max


def _odd(value: Any) -> int:
    if finite(value) < 1 or value % 2 != 1:
        raise ValueError("a positive odd whole number")
    return int(value)


class _Decay:
    """The law's exact solution: an error e that goes to 0, one step at a time.

    s = |e|^(q/p) obeys s' = -(q/p)(alpha1 s^2 + beta1). So with k = sqrt(beta1 / alpha1), the
    angle atan(s / k) falls at a fixed rate. s is kept as top / bottom, so that it may be infinite.
    """

    def __init__(self) -> None:
        self.sign, self.top, self.bottom = 1.0, 0.0, 1.0

    def tune(self, alpha1: float, beta1: float, p: int, q: int, dt: float) -> None:
        root_alpha1, root_beta1 = math.sqrt(alpha1), math.sqrt(beta1)
        angle = q / p * root_alpha1 * root_beta1 * dt
        self.cosine, self.sine = (
            (math.cos(angle), math.sin(angle)) if angle < math.pi / 2 else (0.0, 1.0)
        )
        self.power, self.k = p / q, root_beta1 / root_alpha1

    def start_from(self, e: float) -> None:
        s = clip(abs(e), 0.0, _LARGEST) ** (1 / self.power)
        self.sign = math.copysign(1.0, e)
        self.top, self.bottom = (s, 1.0) if s < 1 else (1.0, 1 / s)

    def step(self) -> float:
        if self.top > 0:
            top = self.cosine * self.top - self.sine * self.k * self.bottom
            self.bottom = self.cosine * self.bottom + self.sine / self.k * self.top
            self.top = top
            if top > 0:
                s = top / self.bottom
                return self.sign * (s * s * s if self.power == 3 else s**self.power)
        return 0.0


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

    zeta0: float = parameter(1.0, at_least=0)
    alpha1: float = parameter(1.0, above=0, live=True)
    beta1: float = parameter(1.0, above=0, live=True)
    p: int = parameter(3, rule=_odd)
    q: int = parameter(1, rule=_odd)
    epsilon: float = parameter(0.01, at_least=0, live=True)
    hold: float = parameter(0.0, at_least=0)

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        if given["q"] >= 2 * given["p"]:
            raise ValueError(f"q is {given['q']}, but must be below 2 p = {2 * given['p']}")
        return given

    @hook
    def retune(self) -> None:
        self.error.tune(self.alpha1, self.beta1, self.p, self.q, self.dt)

    @hook
    def first_output(self, *samples: float) -> float:
        return self.zeta0

    def begin(self) -> None:
        self.zeta, self.wait = self.zeta0, min(whole_samples(self.hold, self.dt), sys.maxsize)
        self.error, self.has_started, self.is_excited = _Decay(), False, False

    def step(self, gamma1: float, gamma2: float) -> float:
        if self.wait > 0:
            self.wait -= 1
            return self.zeta
        is_excited = gamma1 > self.epsilon
        if is_excited != self.is_excited or not self.has_started:
            self.has_started, self.is_excited = True, is_excited
            self.error.start_from(self.zeta * gamma1 - gamma2 if is_excited else self.zeta)
        e = self.error.step()
        self.zeta = clip((e + gamma2) / gamma1 if is_excited else e, -_LARGEST, _LARGEST)
        return self.zeta
