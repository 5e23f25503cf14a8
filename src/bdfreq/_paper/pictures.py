"""The paper's figures, drawn from the runs, as wide as a journal's page."""

import math
import string
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bdfreq._figures import legend_of, new_figure, styles
from bdfreq._metrics import Floats
from bdfreq._paper.runs import LARGE, SMALL, Run, pick
from bdfreq.diagrams._presets import FIXED_TIME, VOLTERRA
from bdfreq.diagrams._style import TRUTH

_WIDTH = 7.2  # inches
_POINTS = 9  # the size of the lettering
_STARTS = {SMALL: r"$\hat\zeta(0) = 1$", LARGE: r"$\hat\zeta(0) = 5 \times 10^6$"}
_TITLES = {"fixed-time": "fixed-time", "volterra": "Volterra", "spline": "spline"}
_BINS = 100
_MARKS = 5
_ERRORS = (
    f"Each point of an error curve is the largest error in 1/{_BINS} of the time axis. The grey "
    "band is within 1 % of the truth. Estimates above 1 rad/s are on a log scale in "
)


def _line(axes: Axes, run: Run, time: Floats | list[float], values: Floats | list[float]) -> None:
    # Markers are staggered, so that curves which have met still show.
    gap = max(len(time) // _MARKS, 1)
    marks = (gap * (1 + list(_TITLES).index(run.estimator)) // (1 + len(_TITLES)), gap)
    look = styles([run.estimator])[run.estimator]
    look["label"] = _TITLES[run.estimator]
    axes.plot(time, values, **look, linewidth=1.1, markevery=marks, markersize=4, mfc="white")


def _estimates(axes: Axes, runs: list[Run], span: float) -> None:
    """Up to `span`, in s."""
    for run in runs:
        _line(axes, run, run.time[run.time <= span], run.omega[run.time <= span])
    axes.axhline(runs[0].truth, label="true", **TRUTH)
    peak = max(run.omega.max() for run in runs)
    if peak > 1e3:  # an estimate may pass through 0, which a log scale alone cannot show
        axes.set_yscale("symlog", linthresh=1, linscale=0.5)
        axes.set_yticks([0, *10.0 ** np.arange(math.ceil(math.log10(peak)))])
        axes.set_ylim(-0.3, 2 * peak)
    axes.set(xlim=(-0.02 * span, span), ylabel=r"$\hat\omega$ (rad/s)")


def _errors(axes: Axes, runs: list[Run], span: float) -> None:
    """The envelope, since an error that chatters through 0 would fill a log scale with ink."""
    for run in runs:
        shown = run.time <= span
        bins = min(_BINS, shown.sum())
        times, errors = (
            np.array_split(it[shown], bins) for it in (run.time, run.omega - run.truth)
        )
        _line(axes, run, [it.mean() for it in times], [np.abs(it).max() for it in errors])
    axes.set(xlim=(-0.02 * span, span), yscale="log", ylabel=r"$|\hat\omega - \omega|$ (rad/s)")
    axes.set_ylim(axes.get_ylim())
    axes.axhspan(0, 0.01 * runs[0].truth, color="0.93", zorder=0, linewidth=0)


def _finish(figure: Figure, titles: list[str], caption: str) -> Figure:
    for axes, letter, title in zip(figure.axes, string.ascii_lowercase, titles, strict=False):
        axes.set_title(f"({letter}) {title}", loc="left", fontsize=_POINTS)
        axes.tick_params(labelsize=_POINTS - 1)
        axes.set_xlabel(axes.get_xlabel() or "time (s)", fontsize=_POINTS)
        axes.yaxis.label.set_fontsize(_POINTS)
    legend_of(figure, figure.axes[0], loc="outside upper center", ncols=4, fontsize=_POINTS)
    figure.supxlabel(textwrap.fill(caption, 122), x=0.01, ha="left", fontsize=_POINTS - 1)
    return figure


def _listed(gains: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in gains.items())


def _figure1(runs: list[Run]) -> Figure:
    figure, grid = new_figure(3, 2, (_WIDTH, 7.4))
    for (estimate, error, text_error), zeta0 in zip(grid.T, _STARTS, strict=True):
        listing, text = (
            [pick(runs, name, preset=preset, zeta0=zeta0) for name in ("fixed-time", "volterra")]
            for preset in ("listing", "text")
        )
        span = 10 if zeta0 == SMALL else 40
        _estimates(estimate, listing, span)
        _errors(error, listing, span)
        _errors(text_error, text, span)
    rows = ("Estimate", "Error", "Error with the text's gains")
    return _finish(
        figure,
        [f"{row}, {start}" for row in rows for start in _STARTS.values()],
        "Fig. 1. The signal 10 + 4 sin(2t + 2), from a first estimate of 1 rad/s (left) and "
        "2,236 rad/s (right), whose square is in the titles. The paper gives two sets of gains. "
        "(a) to (d) use those of its program listings. (e) and (f) use the text's gains, which "
        f"are those stated in its running text: {_listed(FIXED_TIME['text'])} for the fixed-time "
        f"estimator, and {_listed(VOLTERRA['text'])} for Volterra's. {_ERRORS}(b).",
    )


def _figure2(runs: list[Run]) -> Figure:
    figure, grid = new_figure(4, 2, (_WIDTH, 9))
    cases = [(noise, zeta0) for noise in ("slow", "white") for zeta0 in _STARTS]
    titles = []
    for (estimate, error), (noise, zeta0) in zip(grid, cases, strict=True):
        shown = [pick(runs, name, noise=noise, bound=0.25, zeta0=zeta0) for name in _TITLES]
        span = 20 if zeta0 == SMALL else 40
        _estimates(estimate, shown, span)
        _errors(error, shown, span)
        for axes in (estimate, error):
            axes.set_xticks(range(0, span + 1, 5))
        titles += [f"{kind} in {noise} noise, {_STARTS[zeta0]}" for kind in ("Estimate", "Error")]
    return _finish(
        figure,
        titles,
        "Fig. 2. The signal of Fig. 1 with noise, at the gains of the paper's listings. The slow "
        "noise is 0.25 cos(0.05t), and the white noise is uniform within 0.25. The spline "
        "estimator is not the paper's; it keeps its first estimate until its memory of 4.5 s is "
        f"full. {_ERRORS}(c) and (g).",
    )


def _figure_a1(runs: list[Run]) -> Figure:
    figure, grid = new_figure(2, 3, (_WIDTH, 4.8))
    *panels, summary = grid.flat
    errors = [run.omega[0] - run.truth for run in runs]
    for axes, run in zip(panels, runs, strict=True):
        _estimates(axes, [run], run.time[-1])
    settled = [
        (abs(error), run.settling)
        for error, run in zip(errors, runs, strict=True)
        if math.isfinite(run.settling)
    ]
    look = styles(["volterra"])["volterra"] | {"linestyle": "", "mfc": "white"}
    summary.loglog(*zip(*settled, strict=True), **look)
    summary.margins(0.1)
    summary.set(xlabel="size of the first error (rad/s)", ylabel="time (s)")
    sizes = [f"{error:.1f}" if error < 1e3 else f"{error:,.0f}" for error in errors]
    return _finish(
        figure,
        [*(f"From {size} rad/s off" for size in sizes), "Time to settle to 1 %"],
        r"Fig. A.1. The Volterra estimator on 2 + 3 sin(4t + $\pi$/4), from ever larger first "
        "errors. Each panel has its own time axis. Estimates above 1 rad/s are on a log scale in "
        "(c) to (e). (f) gathers the five runs.",
    )


DRAW = {"1": _figure1, "2": _figure2, "A.1": _figure_a1}
