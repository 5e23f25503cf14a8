"""The watch over one estimator in one run, and what it tells the user."""

from typing import Any

import numpy as np

from bdfreq._engine.bdsim_internals import clock_of
from bdfreq._engine.errors import LostSignalWarning, title
from bdfreq._engine.watch.history import History
from bdfreq._engine.watch.subject import pace_of
from bdfreq._engine.watch.verdict import explained, loss_at_end
from bdfreq._engine.watch.vigil import Lapse, Vigil, patience_of


class Watch:
    """:param block: the one that gives the estimator's answer"""

    def __init__(self, block: Any, estimator: Any, entry: Any, dt: float) -> None:
        self._estimator, self._entry, self._vigil = estimator, entry, Vigil(estimator)
        self._offset = clock_of(block).offset
        # A lapse that is over gives only a warning. So a run that gives none need not look for it.
        warns = getattr(clock_of(block).bd, "_warns", True)
        self.history = History(dt, self._vigil.review if warns and estimator is not None else None)

    def end(self) -> tuple[str | None, Warning | None]:
        """Why it ends without its signal, if it does, and the warning for the whole run."""
        if self._estimator is None:
            return None, None
        with np.errstate(all="ignore"):
            reason = self._at_the_end()
            said = ". ".join(filter(None, [reason, self._on_the_way(reason is not None)]))
        return reason, LostSignalWarning(f"{title(self._estimator)}: {said}") if said else None

    def _at_the_end(self) -> str | None:
        stretch, pace, vigil = self.history.latest(), pace_of(self._estimator), self._vigil
        if not vigil.has_reviewed(stretch):
            vigil.pause()
        if not stretch.duration or (stretch.start and stretch.duration < patience_of(pace)):
            return None
        loss = loss_at_end(stretch, pace.lag)
        if loss is None:
            return None
        since = vigil.doubted_since
        when = "" if since is None else f". It was lost at about {self._time(since)}"
        return f"it has lost the signal: {explained(self._estimator, self._entry, loss)}{when}"

    def _on_the_way(self, ends_lost: bool) -> str | None:
        """The lapses before the end, with the cause of the first."""
        vigil = self._vigil
        last = vigil.open if ends_lost else None  # the reason tells of that one
        lapses = [lapse for lapse in vigil.lapses if lapse is not last]
        if not lapses:
            return None
        spans = "; ".join(self._span(lapse) for lapse in lapses)
        if more := vigil.count - len(lapses) - (last is not None):
            spans += f"; and {more} more times" if more > 1 else "; and once more"
        if ends_lost:
            return f"Before that, it lost the signal {spans}"
        cause = explained(self._estimator, self._entry, lapses[0].loss, is_past=True)
        return (
            f"it lost the signal {spans}. {'The first time' if len(lapses) > 1 else 'Then'} {cause}"
        )

    def _span(self, lapse: Lapse) -> str:
        start = f"at about {self._time(lapse.start)}"
        if lapse.end is None:
            return f"{start}, until about the end of the run"
        if lapse.is_found:
            return f"{start}, and found it again at about {self._time(lapse.end)}"
        return f"{start}, until it was disabled or reset at {self._time(lapse.end)}"

    def _time(self, since_start: float) -> str:
        """To a tenth of a nominal period, however long the run."""
        digits = max(int(np.ceil(np.log10(10 * pace_of(self._estimator).nominal))), 0)
        return f"t = {since_start + self._offset:.{digits}f} s"
