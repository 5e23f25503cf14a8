"""A sweep as a picture."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bdfreq._figures import legend_above, legend_below, new_figure, panel_groups, save, styles
from bdfreq._output import FilePath, printable
from bdfreq._table import Row
from bdfreq.diagrams._style import LOOKS, TRUTH

_LABELS = {
    "initial_error_rad_s": "error of the first estimate (rad/s)",
    "settling_s": "time to settle to 1 % (s)",
    "snr_db": "signal-to-noise ratio (dB)",
    "rms_hz": "rms error (Hz)",
}


def draw_sweep(rows: list[Row], path: FilePath | None) -> Figure:
    point, figure_name = (key for key in rows[0] if key in _LABELS)
    names = list(dict.fromkeys(row["estimator"] for row in rows))
    groups, looks = panel_groups(names), styles(names)
    size = (12, 5) if len(groups) > 1 else (7, 4.4)
    figure, grid = new_figure(1, len(groups), size, sharex=True, sharey=True)
    for axes, group in zip(grid.flat, groups, strict=True):
        for name in group:
            own = [row for row in rows if row["estimator"] == name]
            x, y, low, high = (
                np.array([row[key] for row in own]) for key in (point, figure_name, "low", "high")
            )
            colour = looks[name]["color"]
            axes.plot(x, y, markersize=3.5, linewidth=1.3, **looks[name])
            axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
            # Each has its own height, or the last would hide the others.
            absent, height = x[np.isinf(y)], 0.98 - 0.02 * group.index(name)
            top = np.full(len(absent), height)
            axes.plot(absent, top, "^", color=colour, transform=axes.get_xaxis_transform())
        if "bound_hz" in rows[0]:
            axes.plot(x, [row["bound_hz"] for row in own], label="Cramér-Rao bound", **TRUTH)
        if any(row["failed"] for row in rows if row["estimator"] in group):
            axes.plot([], [], "^", color="0.3", label="failed, or never settled")
        axes.set_xlabel(_LABELS[point])
        if len(groups) > 1:
            legend_above(axes)
        else:
            legend_below(figure, axes, columns=4)
    if any(0 < row[figure_name] < np.inf for row in rows):
        axes.set_yscale("log")
    axes.set_xscale("linear" if point == "snr_db" else "log")
    grid[0, 0].set_ylabel(_LABELS[figure_name])
    return save(figure, path)


def draw_measures(rows: list[Row], parameters: tuple[str, ...], path: FilePath | None) -> Figure:
    """A panel for each measure, and a line for each combination of the later parameters."""
    varied = [name for name in parameters if len({row[name] for row in rows}) > 1]
    across, *others = varied or parameters[:1]
    measures = list(rows[0])[len(parameters) : -2]
    if not measures:
        raise ValueError("every run failed, so there is nothing to draw; print the sweep for why")
    numeric = all(isinstance(row[across], int | float) for row in rows)
    lines: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row[across]) if numeric else rows:
        lines.setdefault(", ".join(f"{name} = {row[name]}" for name in others), []).append(row)
    looks = _estimator_looks(lines, others)
    figure, grid = new_figure(len(measures), 1, (7, 1.8 + 2.6 * len(measures)), sharex=True)
    for axes, measure in zip(grid.flat, measures, strict=True):
        for label, own in lines.items():
            x = np.array([row[across] if numeric else printable(str(row[across])) for row in own])
            y = np.array([row[measure] for row in own], dtype=float)
            style = {"marker": "o", "markersize": 3.5, "linewidth": 1.3} | looks.get(label, {})
            style |= {"label": printable(label)} | ({} if numeric else {"linestyle": ""})
            colour = axes.plot(x, y, **style)[0].get_color()
            lost, absent = np.array([row["lost"] for row in own]), ~np.isfinite(y)
            axes.plot(x[lost], y[lost], "x", color=colour, markersize=9)
            top = np.full(absent.sum(), 0.98)
            axes.plot(x[absent], top, "^", color=colour, transform=axes.get_xaxis_transform())
        axes.set_ylabel(printable(measure), parse_math=False)
        axes.set_yscale(_scale([row[measure] for row in rows], 100))
    if numeric:
        axes.set_xscale(_scale([row[across] for row in rows], 30))
    axes.set_xlabel(printable(across), parse_math=False)
    for text in [] if numeric else axes.get_xticklabels():
        text.set_parse_math(False)
    if any(row["lost"] for row in rows):
        axes.plot([], [], "x", color="0.3", label="lost the signal")
    if not np.isfinite(np.array([[row[it] for it in measures] for row in rows], float)).all():
        axes.plot([], [], "^", color="0.3", label="failed, or never settled")
    if axes.get_legend_handles_labels()[0]:
        legend_below(figure, axes, columns=2)
    return save(figure, path)


def _estimator_looks(lines: dict[str, list[Row]], others: list[str]) -> dict[str, dict[str, Any]]:
    """If a parameter picks the estimator, its look for each line; markers then tell the rest."""
    firsts = {label: own[0] for label, own in lines.items()}
    picks = (it for it in others if any(row[it] in LOOKS for row in firsts.values()))
    if (key := next(picks, None)) is None:
        return {}
    looks = styles(list(dict.fromkeys(str(row[key]) for row in firsts.values())))
    markers = [look.marker for look in LOOKS.values()]
    rests: list[list[Any]] = []
    found = {}
    for label, row in firsts.items():
        if (rest := [row[it] for it in others if it != key]) not in rests:
            rests.append(rest)
        marker = {"marker": markers[rests.index(rest) % len(markers)]} if rest else {}
        found[label] = looks[str(row[key])] | marker
    return found


def _scale(values: list[float | None], least_ratio: float) -> str:
    numbers = np.array(values, dtype=float)
    numbers = numbers[np.isfinite(numbers)]
    is_wide = len(numbers) and 0 < least_ratio * numbers.min() < numbers.max()
    return "log" if is_wide else "linear"
