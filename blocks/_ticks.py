"""Which of bdsim's evaluations is a clock's tick.

bdsim evaluates a diagram at other clocks' ticks, at the end of the run, and many times inside
its ODE solver, on trial states and out of order. This is the one place that knows how to tell
those from a tick. It reads the run's state as bdsim 1.5 keeps it, hence the bound on that version.
"""

from typing import Any

from bdsim.components import Clock

# bdsim fires events that lie closer than this together, at the earlier time.
_MERGED_S = 1e-6


class Ticker:
    """Says yes exactly once for each tick of a clock, in one run."""

    def __init__(self, clock: Clock, run: Any) -> None:
        self.run = run
        self._clock = clock
        self._has_solver = clock.bd is not None and clock.bd.nstates > 0
        self._accepted_points = 0
        self._taken = 0

    def take(self, t: float, fired: float) -> bool:
        """Whether to advance now, at `t` seconds, when bdsim has finished `fired` ticks."""
        final = self._on_final_state(t) if self._has_solver else t > 0
        due = final and self._taken == fired and self._clock.time(self._taken + 1) < t + _MERGED_S
        # A zero crossing that lands on a tick makes bdsim fire it unevaluated: catch up.
        if due or self._taken < fired:
            self._taken += 1
            return True
        return False

    def is_last(self) -> bool:
        """Whether the run ends before another tick."""
        return bool(
            self._clock.time(self._taken + 1) >= self.run.tf + min(_MERGED_S, self._clock.T / 2)
        )

    def _on_final_state(self, t: float) -> bool:
        """Whether this is the solver's accepted state at the end of its interval."""
        accepted_points = self.run.count - self.run.stats.ydot_calls
        is_accepted = accepted_points != self._accepted_points
        self._accepted_points = accepted_points
        end = self.run._event_probe_interval_end
        return is_accepted and end is not None and t >= end
