"""Levant's filtering differentiator."""

import math
from typing import Any

import numpy as np
from bdsim.components import Clock

from ._differentiator import DifferentiatorBlock, order
from ._kernel import Frame, kernel
from ._rules import each, finite, optional, positive, require_length, whole

_FACTORS = (1.1, 1.5, 2.0, 3.0, 5.0, 7.0, 10.0, 12.0)


def _gains(L: float, states: int) -> Frame:
    """lam[N+1-j] L^(j/(N+1)) for j = 1 ... N+1, where N+1 is the number of states."""
    lam = [_FACTORS[states - 1]]
    for j in range(states - 2, -1, -1):
        lam.append(_FACTORS[j] * lam[-1] ** (j / (j + 1)))
    return np.array(lam) * L ** (np.arange(1, states + 1) / states)


@kernel
def _differentiate(y: Frame, w: Frame, z: Frame, gains: Frame, taylor: Frame, dt: float) -> Frame:
    stages, m = len(w), len(z)
    out = np.empty((m, len(y)))
    pull = np.empty(stages + m)
    for n in range(len(y)):
        miss = z[0] - y[n]
        w1 = w[0] if stages else miss
        root = abs(w1) ** (1 / (stages + m))
        power = math.copysign(dt, w1) * (w1 != 0)
        for j in range(stages + m - 1, -1, -1):
            pull[j] = gains[j] * power
            power *= root
        for j in range(stages):
            w[j] += dt * (w[j + 1] if j + 1 < stages else miss) - pull[j]
        for i in range(m):
            out[i, n] = z[i]
            change = -pull[stages + i]
            for j in range(i + 1, m):
                change += taylor[j - i] * z[j]
            z[i] += change
    return out


class LevantDifferentiator(DifferentiatorBlock):
    """Sliding-mode differentiator that integrates its error before it acts on it.

    With nf filter stages, N + 1 = nf + m and sp(x, a) = |x|^a sign(x), the states
    (w1 ... w_nf, z1 ... zm), numbered j = 1 ... N+1, obey::

        state_j' = state_(j+1) - lam_(N+1-j) L^(j/(N+1)) sp(w1, 1 - j/(N+1))

    except that the last w is driven by z1 - y, and zm by nothing. The steps are Euler's, with
    the whole Taylor tail on each z. zi is in y's unit over s^(i-1).

    It converges in a finite time that grows with the first error, so z1 starts on the signal.
    Take L at about twice amplitude omega^m. Each filter stage rejects more noise of zero mean,
    and slows the convergence. It needs thousands of samples a cycle.

    :param clock: the clock of the block that feeds it
    :param m: the order, 4 or more; the number of outputs
    :param L: a bound on the m-th derivative, in y's unit over s^m
    :param nf: the number of filter stages; m + nf is at most 8
    :param z0: the m initial states, in the outputs' units; the first sample and zeros if None
    """

    nin = 1
    nout = 4
    _rules = {"m": order, "L": positive, "nf": whole(0), "z0": optional(each(finite))}
    _live = ("L",)

    L: float
    nf: int
    z0: Frame | None

    def __init__(
        self,
        clock: Clock,
        m: int = 4,
        L: float = 160.0,
        nf: int = 2,
        z0: Any = None,
        **blockargs: Any,
    ) -> None:
        super().__init__(clock, m, **blockargs)
        self._declare(m=m, L=L, nf=nf, z0=z0)

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        if given["m"] + given["nf"] > len(_FACTORS):
            raise ValueError(f"gains are known up to m + nf = {len(_FACTORS)}; lower m or nf")
        if given["z0"] is not None:
            require_length(given["m"], z0=given["z0"])
        return given

    def _tune(self) -> None:
        self._gains = _gains(self.L, self.nf + self.m)

    def begin(self) -> None:
        self._w = np.zeros(self.nf)
        self._z = np.zeros(self.m) if self.z0 is None else self.z0.copy()
        self._taylor = np.array([self.dt**i / math.factorial(i) for i in range(self.m)])

    def advance(self, y: Frame) -> Frame:
        self._require_small_chatter(y, self._gains[-1])
        if self._count == 0 and self.z0 is None:
            self._z[0] = y[0]
        return _differentiate(y, self._w, self._z, self._gains, self._taylor, self.dt)
