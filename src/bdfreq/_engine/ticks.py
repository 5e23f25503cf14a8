"""Which of bdsim's evaluations is a clock's tick.

bdsim evaluates a diagram at other clocks' ticks, at the end of the run, and many times inside
its ODE solver, on trial states and out of order.
"""

from typing import Any

from bdsim.components import Clock

from bdfreq._engine.bdsim_internals import MERGED_S, solver_has_finished


class Ticker:
    """Says yes exactly once for each tick of a clock, in one run."""

    def __init__(self, clock: Clock, run: Any) -> None:
        self.run = run
        self._clock = clock
        self._has_solver = clock.bd is not None and clock.bd.nstates > 0
        self._taken = 0

    def __deepcopy__(self, memo: Any) -> None:
        return None  # a copy of a block has not run

    def take(self, t: float, fired: float) -> bool:
        """Whether to advance now, at `t` seconds, when bdsim has finished `fired` ticks."""
        due = self._taken == fired and self._clock.time(self._taken + 1) < t + MERGED_S
        is_final = due and (solver_has_finished(self.run, t) if self._has_solver else t > 0)
        # bdsim fires a tick unevaluated if no time has passed since the last event: catch up.
        if is_final or self._taken < fired:
            self._taken += 1
            return True
        return False

    def is_last(self) -> bool:
        """Whether the run ends before another tick."""
        return bool(
            self._clock.time(self._taken + 1) >= self.run.tf + min(MERGED_S, self._clock.T / 2)
        )
