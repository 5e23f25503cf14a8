"""Levant's filtering differentiator."""

import math
from typing import Any

import numpy as np

from bdfreq import hook, parameter
from bdfreq.blocks.sliding_differentiator import SlidingDifferentiatorBlock
from bdfreq.parts import require_length, sign

_FACTORS = (1.1, 1.5, 2.0, 3.0, 5.0, 7.0, 10.0, 12.0)


def _gains(L: float, states: int) -> np.ndarray:
    """lam[N+1-j] L^(j/(N+1)) for j = 1 ... N+1, where N+1 is the number of states."""
    lam = [_FACTORS[states - 1]]
    for j in range(states - 2, -1, -1):
        lam.append(_FACTORS[j] * lam[-1] ** (j / (j + 1)))
    return np.array(lam) * L ** (np.arange(1, states + 1) / states)


class LevantDifferentiator(SlidingDifferentiatorBlock):
    """Sliding-mode differentiator that integrates its error before it acts on it.

    With nf filter stages, N + 1 = nf + m and sp(x, a) = |x|^a sign(x), the states
    (w1 ... w_nf, z1 ... zm), numbered j = 1 ... N+1, obey::

        state_j' = state_(j+1) - lam_(N+1-j) L^(j/(N+1)) sp(w1, 1 - j/(N+1))

    except that the last w is driven by z1 - y, and zm by nothing. The steps are Euler's, with
    the whole Taylor tail on each z. zi is in y's unit over s^(i-1).

    It converges in a finite time that grows with the first error, so z1 starts on the signal.
    Take L at about twice amplitude omega^m. Each filter stage rejects more noise of zero mean,
    and slows the convergence. It needs thousands of samples a cycle.

    :param clock: a sample time in s, or a clock
    :param m: the order, 4 or more; the number of outputs
    :param L: a bound on the m-th derivative, in y's unit over s^m
    :param nf: the number of filter stages; m + nf is at most 8
    :param z0: the m initial states, in the outputs' units; the first sample and zeros if None
    """

    nin = 1
    nout = 4

    L: float = parameter(160.0, above=0, live=True)
    nf: int = parameter(2, at_least=0, whole=True)
    z0: np.ndarray | None = parameter(None, sequence=True)

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        if given["m"] + given["nf"] > len(_FACTORS):
            raise ValueError(f"gains are known up to m + nf = {len(_FACTORS)}; lower m or nf")
        if given["z0"] is not None:
            require_length(given["m"], z0=given["z0"])
        return given

    @hook
    def retune(self) -> None:
        self.gains = _gains(self.L, self.nf + self.m)
        self.last_gain = float(self.gains[-1])

    def begin(self) -> None:
        self.w, self.pull = np.zeros(self.nf), np.zeros(self.nf + self.m)
        self.z = np.zeros(self.m) if self.z0 is None else self.z0.copy()
        self.before = np.zeros(self.m)
        self.taylor = np.array([self.dt**i / math.factorial(i) for i in range(self.m)])
        self.peak, self.is_fresh = 0.0, self.z0 is None

    def step(self, y: float) -> np.ndarray:
        w, z, pull, m, nf = self.w, self.z, self.pull, self.m, self.nf
        if self.is_fresh:
            z[0], self.is_fresh = y, False
        self.peak = max(self.peak, abs(y))
        miss = z[0] - y
        w1 = w[0] if nf else miss
        root = abs(w1) ** (1 / (nf + m))
        power = self.dt * sign(w1)
        for j in range(nf + m - 1, -1, -1):
            pull[j] = self.gains[j] * power
            power *= root
        for j in range(nf):
            w[j] += self.dt * (w[j + 1] if j + 1 < nf else miss) - pull[j]
        for i in range(m):
            self.before[i] = z[i]
            change = -pull[nf + i]
            for j in range(i + 1, m):
                change += self.taylor[j - i] * z[j]
            z[i] += change
        return self.before
