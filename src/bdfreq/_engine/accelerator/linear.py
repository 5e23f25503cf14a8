"""Linear blocks whose inputs are held between ticks, stepped exactly by the matrix exponential.

With x' = A x + held inputs, a step of h adds F x' to x and E x' to x', where E = exp(A h) - 1 and
F is the integral of exp(A s) up to h. A table has both for the longest step, its half, and so on.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bdfreq._engine.accelerator.stock import stock_name
from bdfreq._engine.accelerator.translation import Translation, sources_between_ticks

HALVINGS = 54  # after these, a step is lost in the rounding of the time
_LINEAR = ("Gain", "Sum", "Mux", "DeMux", "Index", "Slice1", "LTI_SS", "LTI_SISO", "Deriv2")
_MOST_STATES = 100  # more would take long to tabulate
# How far a mode may turn or decay from row to row, in rad: for a plot, and to keep from aliasing.
_IN_A_PLOT, _UNSEEN = 0.25, 2.0
_RINGING = 50  # radians while it decays by 1 / e; its overshoot must not go unseen
_FASTEST_SHOWN = 1e4  # a pole in rad/s times the run's length in s; a faster one looks like a jump


def exact_blocks(bd: Any, guarded: Sequence[Any]) -> list[Any]:
    """The linear blocks that get only held signals and each other's, and that no solver reads."""
    continuous, names = (
        [it for it in bd.blocklist if it.nstates],
        set(map(stock_name, bd.blocklist)),
    )
    exact = {block for block in continuous if _is_linear(block) and "State" not in names}
    # An EVENT's callback may move a source's jump to a time at which no step ends.
    jumps = () if "Event" in names else ("Step", "Piecewise", "WaveForm")

    def is_held(block: Any) -> bool:
        if not block.nin and not block.isclocked:
            is_square = getattr(block, "wave", "square") == "square"
            return stock_name(block) in ("Constant", "State_S", *jumps) and is_square
        return not block.nstates

    def may_feed(block: Any) -> bool:
        if block.nstates or not is_held(block):
            return block in exact
        before = sources_between_ticks([block]) if not block.hasstate or block.feedthrough else ()
        return _is_linear(block) or all(map(is_held, before))

    while True:
        read = sources_between_ticks([*guarded, *(it for it in continuous if it not in exact)])
        kept = {it for it in exact - read if all(map(may_feed, sources_between_ticks([it])))}
        if kept == exact:
            is_small = sum(block.nstates for block in exact) <= _MOST_STATES
            return [block for block in continuous if block in exact and is_small]
        exact = kept


def _is_linear(block: Any) -> bool:
    if stock_name(block) == "Integrator":
        return block.min is None and block.max is None and not block.enable
    return stock_name(block) in _LINEAR and getattr(block, "mode", None) is None


def system_matrix(translation: Translation, blocks: Sequence[Any]) -> np.ndarray:
    """A, from the rates that bdsim's own blocks give for each unit state while all else is 0."""
    w, needed = translation.workspace, sources_between_ticks(blocks)
    between = [it for it in translation.order if it in needed and _is_linear(it)]

    def inputs(block: Any, wires: np.ndarray) -> list[Any]:
        return [wires[wire.place].reshape(wire.shape)[()] for wire in w.inputs(block)]

    cuts, columns = np.cumsum([block.nstates for block in blocks]), []
    for unit in np.eye(cuts[-1]):
        x, wires = dict(zip(blocks, np.split(unit, cuts), strict=False)), np.zeros(w.size)
        for block in between:
            values = block.output(0.0, inputs(block, wires), x.get(block))
            for wire, value in zip(w.outputs(block), values, strict=True):
                wires[wire.place] = np.ravel(value)
        columns.append(np.concatenate([it.deriv(0.0, inputs(it, wires), x[it]) for it in blocks]))
    return np.transpose(columns)


def longest_step(matrix: np.ndarray, longest: float, run_s: float, is_shown: bool) -> float:
    """`longest` in s, halved until the run's rows follow each mode that lasts."""
    poles = np.linalg.eigvals(matrix)
    lasts = (abs(poles) * run_s < _FASTEST_SHOWN) | (poles.real * longest > -1)
    lasts |= abs(poles.imag) > _RINGING * abs(poles.real)
    rates = [1 / longest, *abs(poles[lasts]) / (_IN_A_PLOT if is_shown else _UNSEEN)]
    return longest / 2 ** math.ceil(math.log2(max(rates) * longest) - 1e-9)


def tabulate(matrix: np.ndarray, longest: float) -> np.ndarray:
    """F above E, for each halving of `longest`."""
    return _table(matrix.tobytes(), len(matrix), longest)


@functools.lru_cache(maxsize=8)
def _table(numbers: bytes, size: int, longest: float) -> np.ndarray:
    """By doubling. Keeping exp(A h) - 1, and not exp(A h), keeps the digits of the slow modes."""
    matrix = np.frombuffer(numbers).reshape(size, size)
    count = HALVINGS + max(0, math.ceil(math.log2(max(abs(matrix).sum() * longest, 1))))
    h = longest / 2.0 ** (count - 1)
    rows = [np.vstack([h * np.eye(size), h * matrix])]
    while len(rows) < count:
        rows.append(2 * rows[-1] + rows[-1] @ rows[-1][size:])
    return np.array(rows[: -HALVINGS - 1 : -1])


def step_exactly(
    x: np.ndarray, rate: np.ndarray, table: np.ndarray, change: np.ndarray,
    longest: float, start: float, end: float,
) -> None:  # fmt: skip
    """From `start` to `end`, as a sum of the table's steps."""
    n, left, piece, level = len(x), end - start, longest, 0
    rounding = 4e-16 * end
    while left > rounding and level < HALVINGS:
        if left < piece - rounding:
            piece, level = piece / 2, level + 1
            continue
        left -= piece
        for i in range(2 * n):
            total = 0.0
            for j in range(n):
                total += table[level, i, j] * rate[j]
            change[i] = total
        for i in range(n):
            x[i] += change[i]
            rate[i] += change[n + i]
