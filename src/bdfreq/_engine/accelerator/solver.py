"""The continuous states between ticks, by an explicit method or by one for stiff plants.

The error control also finds a kink or a jump, such as a saturation, by shortening the step there.
A `system` is (rates, now, x, rate): executing `rates` works out `rate` from `x` at `now[0]`.
"""

import math
from typing import Any

import numpy as np

from bdfreq._engine.compiler.builtins import execute

RTOL, ATOL = 1e-8, 1e-14
# A state that passes through 0 is held to this share of its peak, and not to its own size.
_OF_PEAK = 0.01
CROSSED, FAILED = 1, 2
# The rows of the working space, after one for each of six stages.
_START, _PEAK, _ERROR, _FIRST_RATE, _DRIFT, WORK_ROWS = range(6, 12)

# Cash and Karp's pair. Row s weighs the stages up to s into the next state, or into the result.
_TIMES = np.array([0, 1 / 5, 3 / 10, 3 / 5, 1, 7 / 8])
_WEIGHTS = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [3 / 10, -9 / 10, 6 / 5, 0, 0, 0],
        [-11 / 54, 5 / 2, -70 / 27, 35 / 27, 0, 0],
        [1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096, 0],
        [37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771],
    ]
)
_MISS = _WEIGHTS[5] - [2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4]

# Hairer and Wanner's Rosenbrock method RODAS. Its last stage is also its error.
_GAMMA = 0.25
_STIFF_TIMES = np.array([0, 0.386, 0.21, 0.63, 1, 1])
_OF_DRIFT = np.array([0.25, -0.1043, 0.1035, -0.0362, 0, 0])
_LAST = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
_STIFF_WEIGHTS = np.array(
    [
        [1.544, 0, 0, 0, 0, 0],
        [0.9466785280815826, 0.2557011698983284, 0, 0, 0, 0],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0, 0],
        [*_LAST, 0, 0],
        [*_LAST, 1, 0],
        [*_LAST, 1, 1],
    ]
)
_COUPLING = np.array(
    [
        [0, 0, 0, 0, 0],
        [-5.6688, 0, 0, 0, 0],
        [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0],
        [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
         -6.058818238834054],
    ]
)  # fmt: skip


def take_step(
    method: Any,
    rates: Any,
    watch: Any,
    now: np.ndarray,
    x: np.ndarray,
    rate: np.ndarray,
    guards: np.ndarray,
    work: np.ndarray,
    matrix: np.ndarray,
    control: np.ndarray,
    end: float,
) -> int:
    """Move `now` and x on by one step, at most to `end`. Returns CROSSED, FAILED or 0.

    :param watch: works out the first row of `guards`, numbers whose rise to 0 ends a step; the
        second row keeps them as they were at the step's start
    :param control: rtol, atol, the longest step in s, and the next step to try
    """
    t, rtol, atol, longest, shortest = now[0], control[0], control[1], control[2], 1e-14 * end
    if guards.size:
        execute(watch)
    for i in range(guards.shape[1]):
        # As in bdsim, a guard at exactly 0 has yet to cross, unless it just has.
        guards[1, i] = -1.0 if guards[0, i] == 0 and guards[1, i] > 0 else guards[0, i]
    for i in range(len(x)):
        work[_START, i] = x[i]
    h = control[3] if control[3] > 0 else longest
    while True:
        control[3] = h
        reached = end if t + 1.01 * h >= end else t + h
        h, error = reached - t, 0.0
        has_rates = method((rates, now, x, rate), work, matrix, t, reached)
        for i in range(len(x)):
            size = max(abs(work[_START, i]), abs(x[i])) + _OF_PEAK * work[_PEAK, i]
            miss = abs(work[_ERROR, i]) / (atol + rtol * size)
            error = max(error, miss) if has_rates and miss < math.inf else math.inf
        now[0], outcome = reached, 0 if has_rates else FAILED
        if guards.size and has_rates:
            execute(watch)
            for i in range(guards.shape[1]):
                outcome = CROSSED if guards[1, i] < 0 <= guards[0, i] else outcome
        if h <= 1.02 * shortest or (error <= 1 and outcome == 0):
            break
        h = max(shortest, h * (max(0.1, 0.9 * error**-0.2) if error > 1 else 0.5))
        for i in range(len(x)):
            x[i] = work[_START, i]
    for i in range(len(x)):
        work[_PEAK, i] = max(work[_PEAK, i], abs(x[i]))
    # A step that a tick cut short says little about the next, and the power is dear.
    if reached < end or 2 * h > control[3]:
        growth = min(5.0, max(0.2, 0.9 * error**-0.2))
        control[3] = min(max(h * growth, shortest), longest)
    return outcome


def _has_rates(system: Any, t: float, reached: float, share: float) -> bool:
    """Work them out at that share of the step. If one is not finite, the wires show its cause."""
    rates, now, _, rate = system
    # Keep off the ends, where a STEP has the value of the other side.
    margin, zero = 1e-15 * reached, 0.0
    now[0] = min(max(t + share * (reached - t), t + margin), reached - margin)
    execute(rates)
    for i in range(len(rate)):
        zero += 0.0 * rate[i]
    return zero == 0


def _weighed(weights: np.ndarray, count: int, work: np.ndarray, i: int) -> float:
    total = 0.0
    for stage in range(count):
        total += weights[stage] * work[stage, i]
    return total


def explicit(system: Any, work: np.ndarray, matrix: np.ndarray, t: float, reached: float) -> bool:
    """Try a step of the fifth order. Leaves its result in x, and its error in `work`."""
    _, _, x, rate = system
    for stage in range(6):
        if not _has_rates(system, t, reached, _TIMES[stage]):
            return False
        for i in range(len(x)):
            work[stage, i] = rate[i]
            x[i] = work[_START, i] + (reached - t) * _weighed(_WEIGHTS[stage], stage + 1, work, i)
    for i in range(len(x)):
        work[_ERROR, i] = (reached - t) * _weighed(_MISS, 6, work, i)
    return True


def stiff(system: Any, work: np.ndarray, matrix: np.ndarray, t: float, reached: float) -> bool:
    """The same of the fourth order, and stable for any step. `matrix` has a spare last column."""
    (_, _, x, rate), h = system, reached - t
    for stage in range(6):
        if not _has_rates(system, t, reached, _STIFF_TIMES[stage]):
            return False
        if stage == 0:
            _linearise(system, work, matrix, t, reached)
            _factorise(matrix)
        for i in range(len(x)):
            now = work[_FIRST_RATE, i] if stage == 0 else rate[i]
            earlier = _weighed(_COUPLING[stage], stage, work, i)
            work[stage, i] = now + earlier / h + h * _OF_DRIFT[stage] * work[_DRIFT, i]
        _solve(matrix, work[stage])
        for i in range(len(x)):
            x[i] = work[_START, i] + _weighed(_STIFF_WEIGHTS[stage], stage + 1, work, i)
            work[_ERROR, i] = work[stage, i]
    return True


def _linearise(system: Any, work: np.ndarray, matrix: np.ndarray, t: float, reached: float) -> None:
    """`matrix` becomes 1 / (gamma h) less the Jacobian, and the drift the rates' slope in time."""
    (_, now, x, rate), h = system, reached - t
    first = now[0]
    for i in range(len(x)):
        work[_FIRST_RATE, i] = rate[i]
    _has_rates(system, t, reached, (first - t) / h + 1e-8 * math.sqrt(reached / h))
    for i in range(len(x)):
        work[_DRIFT, i] = (rate[i] - work[_FIRST_RATE, i]) / max(now[0] - first, 1e-300)
    for j in range(len(x)):
        size = max(abs(x[j]), _OF_PEAK * work[_PEAK, j], 1e-3 * h * abs(work[_FIRST_RATE, j]), 1e-9)
        # The smaller of the slopes to either side, since one may cross a jump or a limit.
        for side in range(2):
            x[j] += 1e-8 * size * (1 - 2 * side)
            _has_rates(system, t, reached, 0.0)
            for i in range(len(x)):
                slope = (rate[i] - work[_FIRST_RATE, i]) / (x[j] - work[_START, j])
                if side == 0 or not abs(matrix[i, j]) <= abs(slope):
                    matrix[i, j] = -slope if side == 0 or abs(slope) < math.inf else matrix[i, j]
            x[j] = work[_START, j]
        matrix[j, j] += 1 / (_GAMMA * h)


def _factorise(matrix: np.ndarray) -> None:
    """Gaussian elimination in place. The last column keeps each step's pivot row."""
    n = len(matrix)
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            pivot = i if abs(matrix[i, k]) > abs(matrix[pivot, k]) else pivot
        matrix[k, n] = pivot
        for j in range(k, n):
            matrix[k, j], matrix[pivot, j] = matrix[pivot, j], matrix[k, j]
        for i in range(k + 1, n):
            matrix[i, k] /= matrix[k, k]
            for j in range(k + 1, n):
                matrix[i, j] -= matrix[i, k] * matrix[k, j]


def _solve(matrix: np.ndarray, b: np.ndarray) -> None:
    n = len(matrix)
    for k in range(n):
        pivot = int(matrix[k, n])
        b[k], b[pivot] = b[pivot], b[k]
        for i in range(k + 1, n):
            b[i] -= matrix[i, k] * b[k]
    for k in range(n - 1, -1, -1):
        for j in range(k + 1, n):
            b[k] -= matrix[k, j] * b[j]
        b[k] /= matrix[k, k]


METHODS = dict.fromkeys(("RK45", "RK23", "DOP853"), explicit)
METHODS |= dict.fromkeys(("Radau", "BDF", "LSODA"), stiff)
