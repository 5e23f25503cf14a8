"""What a sweep returns, and the statistics in it."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bdfreq._metrics import Floats
from bdfreq._output import FilePath
from bdfreq._sweeps.trials import Result
from bdfreq._table import Row, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RESAMPLES = 2000


@dataclass(frozen=True, repr=False)
class Sweep(Table):
    """What a sweep found. It prints as a table, also in a notebook.

    A row of `sweep` has the parameters, the measures, ``status`` (ok, diverged or failed), and
    whether an estimator ``lost`` the signal.

    A row of the other two has ``estimator``, the point (``initial_error_rad_s`` or ``snr_db``),
    the figure (``settling_s`` or ``rms_hz``), its 95 % interval ``low`` to ``high``, ``trials``,
    and how many of them ``failed`` and ``lost`` the signal. A noise sweep adds ``bound_hz``.
    """

    _parameters: tuple[str, ...] = ()

    def plot(self, path: FilePath | None = None) -> "Figure":
        """A matplotlib figure of the sweep. `sweep`'s first parameter runs along the x axis."""
        from bdfreq._sweeps.picture import draw_measures, draw_sweep

        if self._parameters:
            return draw_measures(self.rows, self._parameters, path)
        return draw_sweep(self.rows, path)


def summarise(
    results: dict[tuple[str, float], list[Result]], point: str, figure: str, power: int
) -> tuple[list[Row], list[str]]:
    """Rows with the trials' mean (`power` 1) or rms (2), and notes on the first mishaps."""
    rows = []
    failures: dict[tuple[str, str], str] = {}
    for (name, at), trials in results.items():
        values = np.array([trial.value for trial in trials])
        failed = int(np.sum(~np.isfinite(values)))
        mean, low, high = [math.inf] * 3 if failed else _mean_and_interval(values, power)
        known = all(trial.lost is not None for trial in trials)
        lost = sum(bool(trial.lost) for trial in trials) if known else None
        rows.append(
            {"estimator": name, point: at, figure: mean, "low": low, "high": high}
            | {"trials": len(trials), "failed": failed, "lost": lost}
        )
        for trial in trials:
            for what, why in mishaps(trial):
                failures.setdefault((name, what), f"{name} {what} at {point} = {at:g}: {why}.")
    return rows, list(failures.values())


def mishaps(result: Result) -> list[tuple[str, str]]:
    """What went wrong in a trial, and why."""
    both = (("failed", result.cause), ("lost the signal", result.lost))
    return [(what, why) for what, why in both if why]


def _mean_and_interval(values: Floats, power: int) -> list[float]:
    scale = values.max() or 1.0
    powers = (values / scale) ** power
    count = len(values)
    means = np.random.default_rng(0).choice(powers, (_RESAMPLES, count)).mean(axis=1)
    # A bootstrap of few trials is too sure of itself, so take Student's wider quantiles.
    tail = special.ndtr(math.sqrt(count / (count - 1)) * special.stdtrit(count - 1, 0.025))
    ends = np.quantile(means, [tail, 1 - tail])
    return [float(scale * each ** (1 / power)) for each in (powers.mean(), *ends)]
