"""Which of bdsim's evaluations is a clock's tick.

bdsim evaluates a diagram at other clocks' ticks, at the end of the run, and many times inside
its ODE solver, on trial states and out of order. This is the one place that knows how to tell
those from a tick. It reads the run's state as bdsim 1.5 keeps it, hence the bound on that version.
"""

import inspect
import sys
import threading
from typing import Any

from bdsim.components import Clock

# bdsim fires events that lie closer than this together, at the earlier time.
MERGED_S = 1e-6
# bdsim resumes this long after a zero crossing, and fires a tick that it so steps over.
_SKIPPED_S = 1.001e-9


class Ticker:
    """Says yes exactly once for each tick of a clock, in one run."""

    def __init__(self, clock: Clock, run: Any) -> None:
        self.run = run
        self._clock = clock
        self._has_solver = clock.bd is not None and clock.bd.nstates > 0
        self._taken = 0
        self._thread = threading.get_ident()

    def __deepcopy__(self, memo: Any) -> None:
        return None  # a copy of a block has not run

    def is_running(self) -> bool:
        """Whether the run goes on still, in any thread. bdsim tells no block when one ends."""
        caller = sys._current_frames().get(self._thread)
        while caller is not None:
            if caller.f_code.co_name == "run" and caller.f_locals.get("simstate") is self.run:
                return True
            caller = caller.f_back
        return False

    def take(self, t: float, fired: float) -> bool:
        """Whether to advance now, at `t` seconds, when bdsim has finished `fired` ticks."""
        due = self._taken == fired and self._clock.time(self._taken + 1) < t + MERGED_S
        # bdsim fires a tick unevaluated if no time has passed since the last event: catch up.
        if (due and self._on_final_state(t)) or self._taken < fired:
            self._taken += 1
            return True
        return False

    def is_last(self) -> bool:
        """Whether the run ends before another tick."""
        return bool(
            self._clock.time(self._taken + 1) >= self.run.tf + min(MERGED_S, self._clock.T / 2)
        )

    def _on_final_state(self, t: float) -> bool:
        """Whether the solver, if there is one, has finished its interval and this is the end."""
        if not self._has_solver:
            return t > 0
        end = self.run._event_probe_interval_end
        return end is not None and t >= end - _SKIPPED_S and not _inside_solver()


def _inside_solver() -> bool:
    # Only the callers tell: the run's counters take an EVENT's probe for an accepted point.
    caller = inspect.currentframe()
    while caller is not None and caller.f_code.co_name != "_interval_hybrid":
        if caller.f_code.co_name in ("solve_ivp", "_refine_crossing_state"):
            return True
        caller = caller.f_back
    return False
