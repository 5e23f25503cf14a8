"""The paper's equation (3.9), stepped exactly."""

import math
import sys
from typing import Any

import numpy as np
from bdsim.components import Clock

from ._frame_block import FrameBlock
from ._kernel import Frame, kernel
from ._rules import nonnegative, odd, positive
from ._sampling import whole_samples

_LARGEST = sys.float_info.max
_HOLDING, _EXCITED, _UNEXCITED = range(3)
State = tuple[float, int, float, float, float]


@kernel
def _adapt(
    gamma1: Frame, gamma2: Frame, out: Frame, state: State, gains: tuple[float, ...]
) -> State:
    # s = |e|^(q/p) is kept as top / bottom, so that a step needs no division and s may be infinite.
    zeta, branch, sign, top, bottom = state
    epsilon, power, k, cosine, sine = gains
    for i in range(len(out)):
        now = _EXCITED if gamma1[i] > epsilon else _UNEXCITED
        if now != branch:
            branch = now
            e = zeta * gamma1[i] - gamma2[i] if now == _EXCITED else zeta
            s = min(abs(e), _LARGEST) ** (1 / power)
            sign, top, bottom = math.copysign(1.0, e), min(s, 1.0), min(1 / s, 1.0)
        e = 0.0
        if top > 0:
            top, bottom = cosine * top - sine * k * bottom, cosine * bottom + sine / k * top
            s = max(top, 0.0) / bottom
            e = sign * (s * s * s if power == 3 else s**power)
        zeta = (e + gamma2[i]) / gamma1[i] if now == _EXCITED else e
        zeta = max(-_LARGEST, min(zeta, _LARGEST))
        out[i] = zeta
    return zeta, branch, sign, top, bottom


@kernel
def _ratio(gamma1: Frame, gamma2: Frame, out: Frame, epsilon: float) -> bool:
    """The law once e is 0, in a loop that vectorises. False if that was not the whole story."""
    exceptions = 0
    for i in range(len(out)):
        out[i] = gamma2[i] / gamma1[i]
        exceptions += (gamma1[i] <= epsilon) | (abs(out[i]) > _LARGEST)
    return exceptions == 0


class AdaptiveLaw(FrameBlock):
    """Drives zeta, the squared frequency in (rad/s)^2, to gamma2 / gamma1 in a fixed time.

    With e = zeta gamma1 - gamma2 while gamma1 > epsilon, and e = zeta otherwise::

        e' = -alpha1 |e|^(1 + q/p) sign(e) - beta1 |e|^(1 - q/p) sign(e)

    So without excitation zeta goes to 0. From any start, e is 0 within
    pi p / (2 q sqrt(alpha1 beta1)) seconds; raise both gains to shorten that. Each step is the
    equation's exact solution, so no step is too coarse.

    Once e is 0 the law follows the ratio without filtering it: noise must be removed upstream.
    Set `epsilon` between the gamma1 of noise alone and that of the smallest signal.

    :param clock: the clock of the blocks that feed it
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
    _rules = {
        "zeta0": nonnegative,
        "alpha1": positive,
        "beta1": positive,
        "p": odd,
        "q": odd,
        "epsilon": nonnegative,
        "hold": nonnegative,
    }
    _live = ("alpha1", "beta1", "epsilon")

    zeta0: float
    alpha1: float
    beta1: float
    p: int
    q: int
    epsilon: float
    hold: float

    def __init__(
        self,
        clock: Clock,
        zeta0: float = 1.0,
        alpha1: float = 1.0,
        beta1: float = 1.0,
        p: int = 3,
        q: int = 1,
        epsilon: float = 0.01,
        hold: float = 0.0,
        **blockargs: Any,
    ) -> None:
        super().__init__(clock, **blockargs)
        self._declare(zeta0=zeta0, alpha1=alpha1, beta1=beta1, p=p, q=q, epsilon=epsilon, hold=hold)

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        if given["q"] >= 2 * given["p"]:
            raise ValueError(f"q is {given['q']}, but must be below 2 p = {2 * given['p']}")
        return given

    def _tune(self) -> None:
        # s = |e|^(q/p) obeys s' = -(q/p)(alpha1 s^2 + beta1), so atan(s / k) falls at a fixed rate.
        root_alpha1, root_beta1 = math.sqrt(self.alpha1), math.sqrt(self.beta1)
        angle = self.q / self.p * root_alpha1 * root_beta1 * self.dt
        turn = (math.cos(angle), math.sin(angle)) if angle < math.pi / 2 else (0.0, 1.0)
        self._gains = (self.epsilon, self.p / self.q, root_beta1 / root_alpha1, *turn)

    def begin(self) -> None:
        self._state: State = (self.zeta0, _HOLDING, 1.0, 0.0, 1.0)
        self._held_samples = whole_samples(self.hold, self.dt)

    def _initial(self, gamma1: Frame, gamma2: Frame) -> list[Frame]:
        return [np.full(self.frame, self.zeta0)]

    def advance(self, gamma1: Frame, gamma2: Frame) -> Frame:
        zeta = np.empty(self.frame)
        _, branch, sign, top, bottom = self._state
        if branch == _EXCITED and top <= 0 and _ratio(gamma1, gamma2, zeta, self.epsilon):
            self._state = (zeta[-1], branch, sign, top, bottom)
            return zeta
        held = min(max(self._held_samples - self._count, 0), self.frame)
        zeta[:held] = self.zeta0
        self._state = _adapt(gamma1[held:], gamma2[held:], zeta[held:], self._state, self._gains)
        return zeta
