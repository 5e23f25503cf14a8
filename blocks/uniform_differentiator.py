"""The observer of the paper's equation (2.2), after Angulo, Moreno and Fridman."""

import math
from typing import Any

import numpy as np
from bdsim.components import Clock

from ._differentiator import DifferentiatorBlock, order
from ._kernel import Frame, kernel
from ._rules import each, finite, nonnegative, optional, positive, require_length
from ._sampling import in_samples, require_step
from ._tunable import fill

# The listing's factors, from the last gain backwards. Higher orders go on by a factor of 1.6.
_FACTORS = (1.1, 1.5, 3.0, 5.0)
# The longest step, in time constants of the uniform phase. The paper's estimator is 2 % off there.
_LONGEST_STEP = 0.03


def sliding_gains(L: float, m: int) -> Frame:
    """kappa for a bound L on the m-th derivative, by the listing's recursion."""
    kappa = [1.0]
    for left in range(m, 0, -1):
        factor = _FACTORS[left - 1] if left <= 4 else _FACTORS[-1] * 1.6 ** (left - 4)
        kappa.append(factor * L ** (1 / left) * kappa[-1] ** (1 - 1 / left))
    return np.array(kappa[1:])


def uniform_gains(pole: float, m: int) -> Frame:
    """k as the coefficients of (s + pole)^m; the paper's pole is 6."""
    return np.array([math.comb(m, i) * pole**i for i in range(1, m + 1)], dtype=float)


def switch_time(m: int) -> float:
    """Tu in s for the paper's pole: the listing's 1 s, and more as higher orders ring longer."""
    return 1 + 0.35 * (m - 4)


@kernel
def _observe(
    y: Frame, out: Frame, first: int, last: int, z: Frame, gains: Frame, degree: float, dt: float
) -> None:
    """Either phase, for any m: gain i acts on sign(e) |e|^(1 + degree i / m)."""
    m = len(z)
    for n in range(first, last):
        e = z[0] - y[n]
        root = abs(e) ** (degree / m) if e != 0 else 0.0
        power = e
        for i in range(m):
            out[i, n] = z[i]
            power *= root
            z[i] += dt * ((z[i + 1] if i + 1 < m else 0.0) - gains[i] * power)


@kernel
def _slide_order_4(
    y: Frame, out: Frame, first: int, z: Frame, base: float, kappa: Frame, dt: float
) -> float:
    """The sliding phase for m = 4, whose powers are two square roots.

    z1 is kept as a distance from `base`, the previous sample, which is returned. At fine steps
    the rounding of z1 itself would be the largest noise.
    """
    lead, z2, z3, z4 = z
    step1, step2, step3, step4 = dt * kappa
    y = y[first:]
    out1, out2, out3, out4 = out[0, first:], out[1, first:], out[2, first:], out[3, first:]
    for n in range(len(y)):
        out1[n], out2[n], out3[n], out4[n] = base + lead, z2, z3, z4
        e = lead - (y[n] - base)
        base = y[n]
        half = math.sqrt(abs(e))
        quarter = math.sqrt(half)
        sign = math.copysign(1.0, e) * (e != 0)
        lead = (e + dt * z2) - (step1 * sign * half) * quarter
        z2 = (z2 + dt * z3) - step2 * sign * half
        z3 = (z3 + dt * z4) - step3 * sign * quarter
        z4 = z4 - step4 * sign
    z[0], z[1], z[2], z[3] = lead, z2, z3, z4
    return base


class UniformDifferentiator(DifferentiatorBlock):
    """Exact differentiator whose time to converge is bounded whatever its initial error.

    With e = z1 - y, sp(e, a) = |e|^a sign(e) and z(m+1) = 0, by Euler steps::

        zi' = z(i+1) - k_i sp(e, 1 + alpha i / m)      before Tu
        zi' = z(i+1) - kappa_i sp(e, 1 - i / m)        from Tu on

    zi is in y's unit over s^(i-1). Take L at about twice the largest m-th derivative, which for
    a sinusoid is amplitude omega^m. Too small an L loses the signal; too large a one chatters.

    It needs thousands of samples a cycle. Noise of size n leaves an error of order n^(1/m) in
    zm, so use SPLINEDIFFERENTIATOR on noisy signals. The bound on the time holds only if Tu is
    long enough for the first phase: from z1 = 1e4, Tu = 3 s is and the listing's 1 s is not.

    :param clock: the clock of the block that feeds it
    :param m: the order, 4 or more; the number of outputs
    :param L: a bound on the m-th derivative, in y's unit over s^m
    :param kappa: the m gains after Tu, in y's unit^(i/m) over s^i; derived from L if None
    :param k: the m gains before Tu, in y's unit^(-alpha i/m) over s^i; those of (s + 6)^m if None
    :param Tu: when the gains switch, in s; if None, 1 for m = 4 and 0.35 more for each order
    :param alpha: how much faster than linearly the first phase pulls; no unit
    :param z0: the m initial states, in the outputs' units; zeros if None
    """

    nin = 1
    nout = 4
    _rules = {
        "m": order,
        "L": positive,
        "kappa": optional(each(positive)),
        "k": optional(each(positive)),
        "Tu": optional(nonnegative),
        "alpha": positive,
        "z0": optional(each(finite)),
    }
    _live = ("L", "kappa", "k", "alpha")
    _overflow_cure = (
        "the step is too coarse for so large an error; shorten the step, lower alpha or k, "
        "or start z0 nearer to the signal"
    )

    L: float
    kappa: Frame
    k: Frame
    Tu: float
    alpha: float
    z0: Frame

    def __init__(
        self,
        clock: Clock,
        m: int = 4,
        L: float = 160.0,
        kappa: Any = None,
        k: Any = None,
        Tu: float | None = None,
        alpha: float = 0.6,
        z0: Any = None,
        **blockargs: Any,
    ) -> None:
        super().__init__(clock, m, **blockargs)
        self._declare(m=m, L=L, kappa=kappa, k=k, Tu=Tu, alpha=alpha, z0=z0)

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        m = given["m"]
        values = fill(
            given,
            Tu=switch_time(m),
            kappa=sliding_gains(given["L"], m),
            k=uniform_gains(6.0, m),
            z0=np.zeros(m),
        )
        require_length(m, kappa=values["kappa"], k=values["k"], z0=values["z0"])
        return values

    def _tune(self) -> None:
        # Both sets of gains carry y's unit. This blend of them does not: it is a rate, in 1/s.
        share = 1 / (1 + self.alpha)
        rate = self.k[0] ** share * self.kappa[0] ** (1 - share) / self.m
        require_step(self.dt, _LONGEST_STEP / rate, "lower L, kappa and k")

    def begin(self) -> None:
        self._z = self.z0.copy()
        self._base = 0.0
        self._samples_before_switch = math.ceil(in_samples(self.Tu, self.dt)) - 1

    def _initial(self, y: Frame) -> list[Frame]:
        return [np.full(self.frame, value) for value in self.z0]

    def advance(self, y: Frame) -> Frame:
        self._require_small_chatter(y, self.kappa[-1])
        z = np.empty((self.m, self.frame))
        switch = min(max(self._samples_before_switch - self._count, 0), self.frame)
        if switch > 0:
            _observe(y, z, 0, switch, self._z, self.k, self.alpha, self.dt)
        if self.m == 4:
            self._base = _slide_order_4(y, z, switch, self._z, self._base, self.kappa, self.dt)
        else:
            _observe(y, z, switch, self.frame, self._z, self.kappa, -1.0, self.dt)
        return z
