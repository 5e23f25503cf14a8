"""What a sweep returns, and the statistics in it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._output import FilePath
from .._table import Row, Table
from .trials import Result

_RESAMPLES = 2000


@dataclass(frozen=True, repr=False)
class Sweep(Table):
    """A row for each estimator and point. It prints as a table, also in a notebook.

    A row has ``estimator``, the point (``initial_error_rad_s`` or ``snr_db``), the figure
    (``settling_s`` or ``rms_hz``), its 95 % interval ``low`` to ``high``, ``trials`` and how many
    of them ``failed``. A noise sweep adds ``bound_hz``.
    """

    def plot(self, path: FilePath | None = None) -> Any:
        """A matplotlib figure of the sweep, with the intervals shaded."""
        from .picture import draw_sweep

        return draw_sweep(self.rows, path)


def summarise(
    results: dict[tuple[str, float], list[Result]], point: str, figure: str, power: int
) -> tuple[list[Row], list[str]]:
    """Rows with the trials' mean (`power` 1) or rms (2), and each estimator's first failure."""
    rows = []
    failures: dict[str, str] = {}
    for (name, at), trials in results.items():
        values = np.array([trial.value for trial in trials])
        failed = int(np.sum(~np.isfinite(values)))
        mean, low, high = [math.inf] * 3 if failed else _mean_and_interval(values, power)
        rows.append(
            {"estimator": name, point: at, figure: mean, "low": low, "high": high}
            | {"trials": len(trials), "failed": failed}
        )
        for trial in trials:
            if trial.cause:
                failures.setdefault(name, f"{name} failed at {point} = {at:g}: {trial.cause}.")
    return rows, list(failures.values())


def _mean_and_interval(values: Any, power: int) -> list[float]:
    scale = values.max() or 1.0
    powers = (values / scale) ** power
    count = len(values)
    means = np.random.default_rng(0).choice(powers, (_RESAMPLES, count)).mean(axis=1)
    # A bootstrap of few trials is too sure of itself, so take Student's wider quantiles.
    tail = special.ndtr(math.sqrt(count / (count - 1)) * special.stdtrit(count - 1, 0.025))
    ends = np.quantile(means, [tail, 1 - tail])
    return [float(scale * each ** (1 / power)) for each in (powers.mean(), *ends)]
