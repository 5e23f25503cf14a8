"""A sweep as a picture."""

import numpy as np
from matplotlib.figure import Figure

from .._figures import TRUTH, colours, legend_below, new_figure, save
from .._output import FilePath, printable
from .._table import Row

_LABELS = {
    "initial_error_rad_s": "error of the first estimate (rad/s)",
    "settling_s": "time to settle to 1 % (s)",
    "snr_db": "signal-to-noise ratio (dB)",
    "rms_hz": "rms error (Hz)",
}


def draw_sweep(rows: list[Row], path: FilePath | None) -> Figure:
    point, figure_name = (key for key in rows[0] if key in _LABELS)
    names = list(dict.fromkeys(row["estimator"] for row in rows))
    figure, grid = new_figure(1, 1, (7, 4.4))
    axes = grid[0, 0]
    for name in names:
        own = [row for row in rows if row["estimator"] == name]
        x, y, low, high = (
            np.array([row[key] for row in own]) for key in (point, figure_name, "low", "high")
        )
        colour = colours(names)[name]
        axes.plot(x, y, "o-", color=colour, markersize=3.5, linewidth=1.3, label=printable(name))
        axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
        for off_scale in x[np.isinf(y)]:
            axes.plot(off_scale, 0.98, "^", color=colour, transform=axes.get_xaxis_transform())
    if "bound_hz" in rows[0]:
        axes.plot(x, [row["bound_hz"] for row in own], label="Cramér-Rao bound", **TRUTH)
    if any(row["failed"] for row in rows):
        axes.plot([], [], "^", color="0.3", label="failed, or never settled")
    if any(0 < row[figure_name] < np.inf for row in rows):
        axes.set_yscale("log")
    axes.set_xscale("linear" if point == "snr_db" else "log")
    axes.set(xlabel=_LABELS[point], ylabel=_LABELS[figure_name])
    legend_below(figure, axes, columns=4)
    return save(figure, path)
