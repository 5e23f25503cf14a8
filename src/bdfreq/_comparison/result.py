"""What `compare` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from bdfreq._comparison.scores import Curve
from bdfreq._output import FilePath
from bdfreq._table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Comparison(Table):
    """A row for each scenario and estimator. It prints as a table, also in a notebook.

    A row has ``scenario``, ``estimator``, ``cycles`` (the knob that it was given),
    ``settling_s``, ``rms_hz``, ``peak_hz``, ``crb_ratio``, ``ns_a_sample``, ``status``, and
    ``lost``, which is True if the estimator lost the signal. A class M scenario has a row for
    each limit, and adds ``quantity``, ``measured``, ``limit`` and ``unit``.
    """

    _curves: dict[tuple[str, str], Curve | None]

    def plot(self, path: FilePath | None = None) -> "Figure":
        """A matplotlib figure of the errors against time, a panel for each scenario."""
        from bdfreq._comparison.pictures import draw_errors

        return draw_errors(self._curves, path)

    def plot_scores(self, path: FilePath | None = None) -> "Figure":
        """A matplotlib figure of every rms error, shaded by how far it is from the best."""
        from bdfreq._comparison.pictures import draw_scores

        # The rows for the limits of one class M set share their rms error.
        once = {(row["scenario"], row["estimator"]): row for row in self.rows}
        return draw_scores(list(once.values()), path)
