"""The continuous states between ticks, by the Runge-Kutta pair of Cash and Karp.

The error control also finds a kink or a jump, such as a saturation, by shortening the step there.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bdfreq._engine.accelerator.program import Program, Wire

_TIMES = np.array([0, 1 / 5, 3 / 10, 3 / 5, 1, 7 / 8])
_FIFTH_ORDER = np.array([37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771])
_ERROR = _FIFTH_ORDER - [2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4]
# Row s weighs the rates of the stages up to s into the state of the next, or into the result.
_WEIGHTS = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [3 / 10, -9 / 10, 6 / 5, 0, 0, 0],
        [-11 / 54, 5 / 2, -70 / 27, 35 / 27, 0, 0],
        [1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096, 0],
        _FIFTH_ORDER,
    ]
)
RTOL, ATOL = 1e-8, 1e-14
# A state that passes through 0 is held to this share of its peak, and not to its own size.
_OF_PEAK = 0.01
CROSSED, FAILED = 1, 2


@dataclass(frozen=True)
class Solver:
    """Its places in memory.

    :ivar guards: numbers whose rise to 0 ends a step, at the step's start and at its end
    :ivar outcome: CROSSED, FAILED or 0
    """

    x: Wire
    rate: Wire
    guards: Wire
    settings: Wire  # rtol, atol and the longest step in s
    outcome: Wire

    def stepper(self, p: Program, rates: Any, guard: Any) -> Callable[[Any, float, float], float]:
        """take_step(v, t, end), which returns the time that one step reaches.

        :param rates: rates(v, t) works out the rates from the states
        :param guard: guard(v, t, side) works out the guards; side is 0 at a step's start
        """
        n, x, rate, outcome = self.x.size, self.x.first, self.rate.first, self.outcome.first
        guards, before = self.guards.shape[1], self.guards.first
        rtol, atol, longest = range(self.settings.first, self.settings.first + 3)
        start, peak, k, proposed = (p.new((size,)).first for size in (n, n, 6 * n, 1))

        def take_step(v: Any, t: float, end: float) -> float:
            # The stages keep off the ends, where a STEP has the value of the other side.
            margin, shortest = 1e-15 * end, 1e-14 * end
            if guards:
                guard(v, t, 0)
            for i in range(n):
                v[start + i] = v[x + i]
            h = v[proposed] if v[proposed] > 0 else v[longest]
            while True:
                v[proposed] = h
                reached = end if t + 1.01 * h >= end else t + h
                h, zero, error = reached - t, 0.0, 0.0
                for stage in range(6):
                    at = t + _TIMES[stage] * h
                    rates(v, min(max(at, t + margin), reached - margin))
                    for i in range(n):
                        v[k + stage * n + i] = v[rate + i]
                        zero += 0.0 * v[rate + i]
                        slope = 0.0
                        for earlier in range(stage + 1):
                            slope += _WEIGHTS[stage, earlier] * v[k + earlier * n + i]
                        v[x + i] = v[start + i] + h * slope
                    if zero != 0:  # the wires now show which block gave the NaN
                        error = math.inf
                        break
                for i in range(n):
                    slope = 0.0
                    for stage in range(6):
                        slope += _ERROR[stage] * v[k + stage * n + i]
                    size = max(abs(v[start + i]), abs(v[x + i])) + _OF_PEAK * v[peak + i]
                    error = max(error, abs(h * slope) / (v[atol] + v[rtol] * size))
                v[outcome] = FAILED if zero != 0 else 0
                if guards and zero == 0:
                    guard(v, reached, 1)
                    for i in range(guards):
                        if v[before + i] < 0 <= v[before + guards + i]:
                            v[outcome] = CROSSED
                if h <= 1.02 * shortest or (error <= 1 and v[outcome] == 0):
                    break
                h = max(shortest, h * (max(0.1, 0.9 * error**-0.2) if error > 1 else 0.5))
                for i in range(n):
                    v[x + i] = v[start + i]
            for i in range(n):
                v[peak + i] = max(v[peak + i], abs(v[x + i]))
            # A step that a tick cut short says little about the next, and the power is dear.
            if reached < end or 2 * h > v[proposed]:
                growth = min(5.0, max(0.2, 0.9 * error**-0.2))
                v[proposed] = min(max(h * growth, shortest), v[longest])
            return reached

        return take_step
