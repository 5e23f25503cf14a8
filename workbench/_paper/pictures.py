"""The paper's figures, drawn from the runs."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._figures import TRUTH, colours, legend_below, new_figure
from .runs import LARGE, SMALL, Run, pick

_STARTS = {SMALL: r"$\hat\zeta(0) = 1$", LARGE: r"$\hat\zeta(0) = 5 \times 10^6$"}
_TITLES = {"fixed-time": "fixed-time", "volterra": "Volterra", "spline": "spline"}
_OMEGA = r"$\hat\omega$ (rad/s)"


def _line(axes: Any, run: Run, values: Any, label: str = "", **style: Any) -> None:
    style = {"color": colours([])[run.estimator], "linewidth": 1.2} | style
    axes.plot(run.time, values, label=_TITLES[run.estimator] + label, **style)


def _figure1(runs: list[Run]) -> Figure:
    figure, grid = new_figure(2, 2, (8, 5.4))
    for (estimate, error), (zeta0, start) in zip(grid, _STARTS.items(), strict=True):
        for name in ("fixed-time", "volterra"):
            run = pick(runs, name, preset="text", zeta0=zeta0)
            _line(estimate, run, run.omega, ", text's gains", linewidth=0.9, linestyle=":")
            run = pick(runs, name, preset="listing", zeta0=zeta0)
            _line(estimate, run, run.omega)
            _line(error, run, np.abs(run.omega - run.truth), linewidth=0.7)
        estimate.axhline(2, label="true", **TRUTH)
        error.axhline(0.02, color="0.4", linewidth=0.8)
        span = (0, 10 if zeta0 == SMALL else 40)
        error.annotate("1 %", (span[1], 0.02), ha="right", va="bottom", color="0.3")
        estimate.set(title=f"Estimate from {start}", xlim=span, ylabel=_OMEGA)
        error.set(title=f"Error from {start}", xlim=span, yscale="log", ylim=(1e-6, None))
        error.set_ylabel(r"$|\hat\omega - \omega|$ (rad/s)")
    grid[0, 0].set_ylim(0, 6)
    grid[1, 0].set(yscale="log", ylim=(1, 4e3))
    for axes in grid[1]:
        axes.set_xlabel("time (s)")
    legend_below(figure, grid[0, 0])
    return figure


def _figure2(runs: list[Run]) -> Figure:
    figure, grid = new_figure(2, 2, (8, 5.4), sharey="row")
    noises = {"slow": "0.25 cos(0.05 t)", "white": "White noise within 0.25"}
    for row, (zeta0, start) in zip(grid, _STARTS.items(), strict=True):
        for axes, (noise, title) in zip(row, noises.items(), strict=True):
            for name in _TITLES:
                run = pick(runs, name, noise=noise, bound=0.25, zeta0=zeta0)
                _line(axes, run, run.omega)
            axes.axhline(2, label="true", **TRUTH)
            axes.set(title=f"{title}, {start}", xlim=(0, 20 if zeta0 == SMALL else 40))
        row[0].set_ylabel(_OMEGA)
    grid[0, 0].set_ylim(0, 5)
    for axes in grid[0]:
        axes.set_xticks(range(0, 21, 5))
    grid[1, 0].set(yscale="log", ylim=(0.5, 4e3))
    for axes in grid[1]:
        axes.set_xlabel("time (s)")
    legend_below(figure, grid[0, 0])
    return figure


def _figure_a1(runs: list[Run]) -> Figure:
    figure, grid = new_figure(2, 3, (9, 5.2))
    *panels, summary = grid.flat
    errors = [run.omega[0] - run.truth for run in runs]
    for axes, run, error in zip(panels, runs, errors, strict=True):
        _line(axes, run, run.omega)
        axes.axhline(run.truth, label="true", **TRUTH)
        size = f"{error:.1f}" if error < 1e3 else f"{error:,.0f}"
        axes.set_title(f"({run.settings['case']}) first error {size} rad/s", fontsize=10)
        axes.set(xlabel="time (s)", ylabel=_OMEGA, xlim=(0, run.time[-1]))
        axes.set_yscale("log" if error > 1e3 else "linear")
    settled = [
        (abs(e), run.settling)
        for e, run in zip(errors, runs, strict=True)
        if math.isfinite(run.settling)
    ]
    summary.loglog(*zip(*settled, strict=True), "o", color=colours([])["volterra"])
    summary.set_title("Time to settle to 1 %", fontsize=10)
    summary.set(xlabel="size of the first error (rad/s)", ylabel="time (s)")
    legend_below(figure, panels[0])
    return figure


DRAW = {"1": _figure1, "2": _figure2, "A.1": _figure_a1}
