"""Running the diagrams behind each figure."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bdfreq._comparison.outcome import reasons_lost, why_lost
from bdfreq._metrics import Floats, rms, settling_time
from bdfreq._progress import progress_bar
from bdfreq.diagrams import Experiment, figure1, figure2, figure_a1

SMALL, LARGE, HUGE = 1.0, 5e6, 1e300
FAR_Z1 = 1e4


def _from_far_z1(z1: float, **settings: Any) -> Experiment:
    experiment = figure1.build(**settings, duration=12, estimators=["fixed-time"])
    experiment.diagram["fixed-time estimator"].set_param("z0", [z1, 0, 0, 0])
    return experiment


def _from_huge_zeta0(**settings: Any) -> Experiment:
    return figure1.build(**settings, duration=10, estimators=["fixed-time"])


Plan = list[tuple[Callable[..., Experiment], dict[str, Any]]]
_PRESETS = ("listing", "text")
FIGURES: dict[str, Plan] = {
    "1": [
        *((figure1.build, {"preset": p, "zeta0": z}) for p in _PRESETS for z in (SMALL, LARGE)),
        (_from_huge_zeta0, {"preset": "listing", "zeta0": HUGE}),
        *((_from_far_z1, {"preset": p, "zeta0": SMALL, "z1": FAR_Z1}) for p in _PRESETS),
    ],
    "2": [
        *(
            (figure2.build, {"noise": noise, "bound": 0.25, "zeta0": zeta0})
            for noise in ("slow", "white")
            for zeta0 in (SMALL, LARGE)
        ),
        (figure2.build, {"noise": "slow", "bound": 2.0, "zeta0": SMALL}),
        (figure2.build, {"noise": "white", "bound": 0.01, "zeta0": SMALL}),
    ],
    "A.1": [(figure_a1.build, {"case": case}) for case in "abcde"],
}


@dataclass(frozen=True)
class Run:
    """One estimator's trace in one diagram, in s and rad/s."""

    figure: str
    estimator: str
    settings: dict[str, Any]
    dt: float
    truth: float
    time: Floats
    omega: Floats
    lost: str | None  # why the estimator lost the signal, if it did

    @property
    def settling(self) -> float:
        """The last time at which it is 1 % off, in s; inf if it has not settled."""
        return settling_time(self.time, self.omega - self.truth, 0.01 * self.truth)

    def error(self, start: float, stop: float) -> Floats:
        return self.omega[(self.time >= start) & (self.time <= stop)] - self.truth

    def row(self) -> dict[str, Any]:
        end = float(self.time[-1])
        late = self.error(10, 20) if self.figure == "2" else self.error(0.9 * end, end)
        return {"figure": self.figure, "estimator": self.estimator, **self.settings} | {
            "dt_s": self.dt,
            "duration_s": end,
            "settling_s": self.settling if math.isfinite(self.settling) else None,
            "rms_error_rad_s": rms(late),
            "peak_error_rad_s": float(np.abs(late).max()),
            "lost": self.lost,
        }


def figure_name(text: str) -> str:
    """ "fig1", "Fig. A.1" and "a1" all name a figure."""
    key = re.sub(r"^fig(ure)?|[\W_]", "", text.lower())
    for name in FIGURES:
        if key == name.replace(".", "").lower():
            return name
    raise ValueError(f"there is no figure {text!r}; choose from {', '.join(FIGURES)}")


def pick(runs: list[Run], estimator: str, **settings: object) -> Run:
    """The first run of `estimator` that has these settings."""
    return next(
        run
        for run in runs
        if run.estimator == estimator and settings.items() <= run.settings.items()
    )


def measure(names: list[str], dt: float | None) -> dict[str, list[Run]]:
    """Run the named figures, at a step of `dt` s or at each diagram's own."""
    step = {} if dt is None else {"dt": dt}
    extra: dict[str, dict[str, float]] = {"2": {"duration": 40.0}}
    planned = [
        (name, settings, build(**settings, **step, **extra.get(name, {})))
        for name in names
        for build, settings in FIGURES[name]
    ]
    total = sum(each.duration / each.diagram["signal"].dt for _, _, each in planned)
    measured: dict[str, list[Run]] = {name: [] for name in names}
    with progress_bar(total, "simulating", show=None, delay=0) as bar:
        while planned:  # each diagram's windows are freed once it has run
            name, settings, experiment = planned.pop(0)
            signal, done = experiment.diagram["signal"], bar.n

            def report(t: float, done: float = done, dt: float = signal.dt) -> None:
                bar.update(min(done + t / dt, total) - bar.n)

            traces = experiment.run(report, warn=False)
            only = why_lost(experiment) if len(traces) == 1 else ""
            for estimator, trace in traces.items():
                lost = reasons_lost(experiment).get(f"{estimator} estimator", only) or None
                track = (trace.time, trace.values, lost)
                measured[name].append(
                    Run(name, estimator, settings, signal.dt, signal.omega, *track)
                )
    return measured
