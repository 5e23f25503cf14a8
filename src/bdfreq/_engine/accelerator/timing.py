"""The small steps with which the loop keeps bdsim's times. All times are in s."""

import math

import numpy as np

from bdfreq._engine.accelerator.solver import FAILED
from bdfreq._engine.bdsim_internals import LOOKS, MERGED_S, SAME_TIME_S


def earlier(a: float, b: float) -> float:
    return a if a < b else b


def is_before(a: float, b: float) -> bool:
    return a < b


def halfway(a: float, b: float) -> float:
    return (a + b) / 2


def arrival(t: float, target: float, final: float) -> tuple[float, bool]:
    """The time before which all is due now, and whether the run is over."""
    has_arrived = t == target
    return t + MERGED_S if has_arrived else -math.inf, has_arrived & (t >= final - SAME_TIME_S)


def next_tick(ticks: float, period: float, offset: float) -> tuple[float, float]:
    return ticks + 1.0, (ticks + 2.0) * period + offset


def burst(ticks: float, t: float, dt: float, horizon: float, most: float) -> tuple[float, float]:
    """How many ticks from the one at t on lie well before `horizon`, and a count below the last."""
    count = max(1.0, min((horizon - MERGED_S - t) // dt - 1, most))
    return count, ticks + count - 1.5


def next_edge(edge: float, period: float, due: float) -> float:
    return edge + period if edge < due else edge


def is_row_due(t: float, due: float, is_over: float, stopper: float, outcome: float) -> bool:
    return (t >= due) | (is_over + stopper + outcome != 0)


def next_end(t: float, target: float, grid: float, longest: float) -> tuple[float, float]:
    """The next time that has a row, and how far one step may go towards it."""
    end = grid if grid < target - SAME_TIME_S else target
    return end, end if t + 1.01 * longest >= end else t + longest


def on_grid(t: float, end: float, grid: float, step: float, outcome: float) -> tuple[bool, float]:
    """Whether this time has a row, and the next time of the grid that `dt=` asks for."""
    shows = (t == end) | (grid == math.inf) | (outcome != 0)
    return shows, (int(grid / step + 0.5) + 1) * step if t > grid - SAME_TIME_S else grid


def has_failed(outcome: float) -> bool:
    return outcome == FAILED


def has_switched(enable: float, earlier: float, x: np.ndarray, jumped: np.ndarray) -> float:
    has_switched = (enable > 0) != (earlier > 0)
    for i in range(len(x)):
        has_switched |= x[i] != jumped[i]
    return 1.0 if has_switched else -1.0


def as_sign(truth: float) -> float:
    return 2 * truth - 1


def stopping(level: float, number: int, stopper: float) -> float:
    return number if level > 0 else stopper


def looks(t: float, looked: float, final: float) -> tuple[bool, float]:
    """Beside a continuous block, bdsim steps its sinks only now and then."""
    is_time = t - looked > final / LOOKS
    return is_time, t if is_time else looked
