"""A comparison as pictures."""

import itertools
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from bdfreq._comparison.scores import Curve
from bdfreq._figures import legend_above, legend_below, new_figure, panel_groups, save, styles
from bdfreq._output import FilePath, printable
from bdfreq._table import Row

_FLOOR_HZ = 1e-9
_DECADES = 7
_LONGEST_LEVEL_NAME = 10  # letters that fit under a column


def draw_errors(curves: dict[tuple[str, str], Curve | None], path: FilePath | None) -> Figure:
    scenarios, names = (list(dict.fromkeys(keys)) for keys in zip(*curves, strict=True))
    groups, looks = panel_groups(names), styles(names)
    panels = list(itertools.product(scenarios, groups))
    is_split = len(groups) > 1
    columns = len(groups) if is_split else min(len(scenarios), 2)
    rows = math.ceil(len(panels) / columns)
    size = (12 if is_split else 9, 1.4 + 2.3 * rows if columns > 1 else 4.2)
    figure, grid = new_figure(rows, columns, size, sharey="row" if is_split else False)
    for axes, (scenario, group) in zip(grid.flat, panels, strict=False):
        for name in group:
            curve = curves[scenario, name]
            points = ([], []) if curve is None else (curve.time, curve.error.clip(1e-20, 1e20))
            axes.plot(*points, **looks[name] | {"linewidth": 1, "marker": ""})
        axes.set_title(scenario, loc="left", fontsize=11)
        axes.set(xlabel="time (s)", ylabel="size of error (Hz)" if group is groups[0] else "")
        if drawn := [curve for name in names if (curve := curves[scenario, name])]:
            _frame_errors(axes, drawn)
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    if is_split:
        for axes in grid[0]:
            legend_above(axes)
    else:
        legend_below(figure, grid[0, 0], columns=4 if len(names) > 6 else 6)
    return save(figure, path)


def _frame_errors(axes: Axes, curves: list[Curve]) -> None:
    # An estimator that runs away, or is exact to rounding, must not squash the others.
    usual = min(np.median([curve.error.max() for curve in curves]), 1e19) or 1.0
    scored = (curve.error[curve.time >= curve.t0].max(initial=0) for curve in curves)
    top = 2 * float(min(max(usual, *scored), 1e3 * usual))
    least = min(float(np.quantile(curve.error, 0.2)) for curve in curves)
    axes.set_yscale("log")
    axes.set_ylim(min(max(least / 2, top * 10.0**-_DECADES), top / 10), top)
    start, t0 = curves[0].time[0], curves[0].t0
    if t0 > start:
        axes.axvspan(start, t0, color="0.95", zorder=0, label="not scored")
    axes.margins(x=0)


def draw_scores(rows: list[Row], path: FilePath | None) -> Figure:
    scenarios, names = (
        list(dict.fromkeys(row[key] for row in rows)) for key in ("scenario", "estimator")
    )
    errors = np.array([row["rms_hz"] for row in rows], dtype=float).reshape(-1, len(names))
    floored = np.maximum(errors, _FLOOR_HZ)
    behind = floored / np.fmin.reduce(floored, axis=1, keepdims=True)
    size = (3.2 + 0.85 * len(names), max(1.6 + 0.36 * len(scenarios), 2.4))
    figure, grid = new_figure(1, 1, size)
    axes = grid[0, 0]
    image = axes.imshow(behind, cmap="OrRd", norm=LogNorm(1, 1e3), aspect="auto")
    for (down, across), error in np.ndenumerate(errors):
        ratio = behind[down, across]
        axes.text(
            across,
            down,
            rows[down * len(names) + across]["status"] if np.isnan(error) else f"{error:.2g}",
            ha="center",
            va="center",
            fontsize=9,
            color="white" if ratio > 100 else "black",
            fontweight="bold" if ratio == 1 else "normal",
        )
    axes.set_xticks(range(len(names)), list(map(printable, names)), parse_math=False)
    if max(map(len, names)) > _LONGEST_LEVEL_NAME:
        for label in axes.get_xticklabels():
            label.set(rotation=30, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(scenarios)), scenarios)
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    axes.set_title("rms error (Hz), best in bold", loc="left")
    figure.colorbar(image, label="times the best", extend="max")
    return save(figure, path)
