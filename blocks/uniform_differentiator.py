"""The observer of the paper's equation (2.2), after Angulo, Moreno and Fridman."""

import math
import sys
from typing import Any

import numpy as np

from bdfreq import hook, parameter
from bdfreq.blocks.sliding_differentiator import SlidingDifferentiatorBlock
from bdfreq.parts import fill, in_samples, require_length, require_step, sign

# The listing's factors, from the last gain backwards. Higher orders go on by a factor of 1.6.
_FACTORS = (1.1, 1.5, 3.0, 5.0)
# The longest step, in time constants of the uniform phase. The paper's estimator is 2 % off there.
_LONGEST_STEP = 0.03


def sliding_gains(L: float, m: int) -> np.ndarray:
    """kappa for a bound L on the m-th derivative, by the listing's recursion."""
    kappa = [1.0]
    for left in range(m, 0, -1):
        factor = _FACTORS[left - 1] if left <= 4 else _FACTORS[-1] * 1.6 ** (left - 4)
        kappa.append(factor * L ** (1 / left) * kappa[-1] ** (1 - 1 / left))
    return np.array(kappa[1:])


def uniform_gains(pole: float, m: int) -> np.ndarray:
    """k as the coefficients of (s + pole)^m; the paper's pole is 6."""
    return np.array([math.comb(m, i) * pole**i for i in range(1, m + 1)], dtype=float)


def switch_time(m: int) -> float:
    """Tu in s for the paper's pole: the listing's 1 s, and more as higher orders ring longer."""
    return 1 + 0.35 * (m - 4)


class _AnyOrder:
    def __init__(self, z0: np.ndarray, dt: float) -> None:
        self.z, self.before, self.dt = z0.copy(), z0.copy(), dt

    def shift(self, y: float) -> None:
        self.z[0] += y

    def step(self, y: float, gains: np.ndarray, degree: float) -> np.ndarray:
        """z before the step, in which gain i acts on sign(e) |e|^(1 + degree i / m)."""
        z, m = self.z, len(self.z)
        power = e = z[0] - y
        root = abs(e) ** (degree / m) if e != 0 else 0.0
        for i in range(m):
            self.before[i] = z[i]
            power *= root
            z[i] += self.dt * ((z[i + 1] if i + 1 < m else 0.0) - gains[i] * power)
        return self.before


class _FourthOrder:
    """The same for the paper's order, at a third of the cost: its powers are two square roots.

    z1 is kept as its lead over the previous sample. At fine steps the rounding of z1 itself would
    be the largest noise.
    """

    def __init__(self, z0: np.ndarray, dt: float) -> None:
        self.z, self.previous, self.dt = tuple(map(float, z0)), 0.0, dt

    def shift(self, y: float) -> None:
        self.previous += y

    def step(self, y: float, gains: np.ndarray, degree: float) -> tuple[float, ...]:
        (lead, z2, z3, z4), dt = self.z, self.dt
        z1, e = self.previous + lead, lead - (y - self.previous)
        if degree == -1:
            way, half = dt * sign(e), math.sqrt(abs(e))
            quarter = math.sqrt(half)
            pull1, pull2 = (gains[0] * way * half) * quarter, gains[1] * way * half
            pull3, pull4 = gains[2] * way * quarter, gains[3] * way
        else:
            root = abs(e) ** (degree / 4)
            way = dt * e * root
            pull1, pull2 = gains[0] * way, gains[1] * way * root
            pull3, pull4 = gains[2] * way * root * root, gains[3] * way * root * root * root
        self.z = (e + dt * z2) - pull1, (z2 + dt * z3) - pull2, (z3 + dt * z4) - pull3, z4 - pull4
        self.previous = y
        return z1, z2, z3, z4


class UniformDifferentiator(SlidingDifferentiatorBlock):
    """Exact differentiator whose time to converge is bounded whatever its initial error.

    With e = z1 - y, sp(e, a) = |e|^a sign(e) and z(m+1) = 0, by Euler steps::

        zi' = z(i+1) - k_i sp(e, 1 + alpha i / m)      before Tu
        zi' = z(i+1) - kappa_i sp(e, 1 - i / m)        from Tu on

    zi is in y's unit over s^(i-1). Take L at about twice the largest m-th derivative, which for
    a sinusoid is amplitude omega^m. Too small an L loses the signal; too large a one chatters.

    It needs thousands of samples a cycle. Noise of size n leaves an error of order n^(1/m) in
    zm, so use SPLINEDIFFERENTIATOR on noisy signals. The bound on the time holds only if Tu is
    long enough for the first phase: from z1 = 1e4, Tu = 3 s is and the listing's 1 s is not.

    :param clock: a sample time in s, or a clock
    :param m: the order, 4 or more; the number of outputs
    :param L: a bound on the m-th derivative, in y's unit over s^m
    :param kappa: the m gains after Tu, in y's unit^(i/m) over s^i; derived from L if None
    :param k: the m gains before Tu, in y's unit^(-alpha i/m) over s^i; those of (s + 6)^m if None
    :param Tu: when the gains switch, in s; if None, 1 for m = 4 and 0.35 more for each order
    :param alpha: how much faster than linearly the first phase pulls; no unit
    :param z0: the m initial states, in the outputs' units; zeros if None
    :param origin: "zero", or "signal" to count z1's initial state from the first sample
    """

    nin = 1
    nout = 4
    divergence_cure = (
        "the step is too coarse for so large an error; shorten the step, lower alpha or k, "
        "or start z0 nearer to the signal"
    )

    L: float = parameter(160.0, above=0, live=True)
    kappa: np.ndarray = parameter(None, above=0, sequence=True, live=True)
    k: np.ndarray = parameter(None, above=0, sequence=True, live=True)
    Tu: float = parameter(None, at_least=0)
    alpha: float = parameter(0.6, above=0, live=True)
    z0: np.ndarray = parameter(None, sequence=True)
    origin: str = parameter("zero", choices=("zero", "signal"))

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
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

    @hook
    def retune(self) -> None:
        # Both sets of gains carry y's unit. This blend of them does not: it is a rate, in 1/s.
        share = 1 / (1 + self.alpha)
        rate = self.k[0] ** share * self.kappa[0] ** (1 - share) / self.m
        require_step(self.dt, _LONGEST_STEP / rate, "lower L, kappa and k")
        self.last_gain = float(self.kappa[-1])

    @hook
    def first_output(self, *samples: float) -> np.ndarray:
        return self.z0

    def begin(self) -> None:
        self.observer: Any = (_FourthOrder if self.m == 4 else _AnyOrder)(self.z0, self.dt)
        self.until_switch = min(math.ceil(in_samples(self.Tu, self.dt)) - 1, sys.maxsize)
        self.peak, self.is_fresh = 0.0, self.origin == "signal"

    def step(self, y: float) -> Any:
        if self.is_fresh:
            self.is_fresh = False
            self.observer.shift(y)
        self.peak = max(self.peak, abs(y))
        if self.until_switch > 0:
            self.until_switch -= 1
            return self.observer.step(y, self.k, self.alpha)
        return self.observer.step(y, self.kappa, -1.0)
