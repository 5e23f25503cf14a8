"""A `derivative` as a step from one sample to the next."""

import math
from typing import Any

import numpy as np

from bdfreq._engine.compiler.builtins import write_into

# With fewer samples a cycle, the curve through them is too far from the signal.
LEAST_SAMPLES_A_CYCLE = 12
_MOST_SUBSTEPS = 32
# The error in one substep, as a share of a state's peak: what is aimed at, and what is too much.
_TOLERANCE, _TOO_MUCH = 1e-5, 1e-2
# A state that starts from 0 has no peak to go by for its first samples, so allow that many.
_MOST_STRIKES = 8


def first_state(state: Any) -> np.ndarray:
    """What `begin` returns, once the block has the methods of a differential equation."""
    for name in ("begin", "derivative", "outputs"):
        if not callable(getattr(type(state), name, None)):
            raise ValueError(f"it has no {name} method; write begin, derivative and outputs")
    first = type(state).begin(state)
    x = np.ravel(first)
    if x.dtype.kind not in "fiub" or not len(x) or not np.isfinite(x).all():
        raise ValueError(f"begin returned {first!r}; return the first state, as finite numbers")
    return x.astype(float)


class Integration:
    """The state x, with the last four samples and the working space of a Runge-Kutta step."""

    def __init__(self, x: np.ndarray, dt: float) -> None:
        self.x, self.dt, self.peak = x, dt, np.abs(x)
        self.start, self.trial, self.rate = (np.zeros(len(x)) for _ in range(3))
        self.slope, self.last_rate = np.zeros(len(x)), np.zeros(len(x))
        self.y = self.first = self.second = self.third = 0.0
        self.seen, self.substeps, self.strikes = 0, 1, 0

    def take(self, y: float) -> None:
        """Keep the sample and its backward differences, as far as there are samples for them."""
        first = y - self.y if self.seen > 0 else 0.0
        second = first - self.first if self.seen > 1 else 0.0
        self.third = second - self.second if self.seen > 2 else 0.0
        self.y, self.first, self.second, self.seen = y, first, second, min(self.seen + 1, 3)

    def input_at(self, share: float) -> float:
        """On the cubic through the last four samples, that share of the way to the latest."""
        s = share - 1
        return self.y + s * (self.first + (s + 1) / 2 * (self.second + (s + 2) / 3 * self.third))

    def aim(self, weight: float, ahead: float) -> None:
        """Add `rate` to the step's slope, and put the next stage `ahead` s along it."""
        for i in range(len(self.x)):
            self.slope[i] += weight * self.rate[i]
            self.trial[i] = self.x[i] + ahead * self.rate[i]

    def move(self, h: float) -> None:
        for i in range(len(self.x)):
            self.x[i] += h * self.slope[i]
            self.trial[i], self.last_rate[i], self.slope[i] = self.x[i], self.rate[i], 0.0

    def error(self, h: float) -> float:
        """Against the third-order result that takes the rate at the new x for the last stage's."""
        worst = 0.0
        for i in range(len(self.x)):
            size = max(self.peak[i], abs(self.x[i]), 1e-300)
            miss = abs(self.rate[i] - self.last_rate[i]) * (h / 6) / size
            worst = max(worst, miss) if miss < math.inf else math.inf
        return worst


def integrate(self: Any, y: float) -> Any:
    """From the last sample to this one by the classical Runge-Kutta method, in equal substeps.

    Their number doubles while the error is too large, and halves when it can.
    """
    ode = self._integration
    ode.take(y)
    for i in range(len(ode.x)):
        ode.start[i] = ode.x[i]
    error = _in_substeps(self, ode.substeps)
    while error > _TOLERANCE and ode.substeps < _MOST_SUBSTEPS:
        ode.substeps *= 2
        error = _in_substeps(self, ode.substeps)
    if error < _TOLERANCE / 32 and ode.substeps > 1:
        ode.substeps >>= 1
    ode.strikes = ode.strikes + 1 if error > _TOO_MUCH else 0
    for i in range(len(ode.x)):
        ode.peak[i] = max(ode.peak[i], abs(ode.x[i]))
        is_lost = ode.strikes > _MOST_STRIKES or error == math.inf
        ode.trial[i] = math.nan if is_lost else ode.x[i]
    return self.outputs(ode.trial)


def _in_substeps(self: Any, count: int) -> float:
    """Take x from `start` to the latest sample. Returns the largest error."""
    ode, worst = self._integration, 0.0
    h = ode.dt / count
    for i in range(len(ode.x)):
        ode.x[i] = ode.trial[i] = ode.start[i]
    # A substep's first stage also tells the error of the one before, so one more is taken.
    for n in range(4 * count + 1):
        stage = n & 3
        share = ((n >> 2) + (0.5 if stage == 1 or stage == 2 else stage / 3)) / count
        write_into(ode.rate, self.derivative(ode.trial, ode.input_at(share)))
        if stage == 0 and n > 0:
            worst = max(worst, ode.error(h))
        if n < 4 * count:
            ode.aim(1 / 3 if stage == 1 or stage == 2 else 1 / 6, h if stage == 2 else h / 2)
        if stage == 3:
            ode.move(h)
    return worst


# A user's method may return a new array.
integrate.allocates = _in_substeps.allocates = True  # type: ignore[attr-defined]


def why_too_coarse(ode: Integration) -> str | None:
    """Once the integration has failed."""
    if ode.strikes <= _MOST_STRIKES and np.isfinite(ode.x).all():
        return None
    return (
        f"the step of {ode.dt:.3g} s is too coarse for its differential equation, which even in "
        f"{_MOST_SUBSTEPS} substeps runs away or gives NaN; shorten the step, lower the gains, "
        "or guard a division in derivative"
    )
