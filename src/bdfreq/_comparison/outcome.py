"""One estimator's error on one signal."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bdfreq._engine.catalogue import Estimator
from bdfreq._engine.errors import BlockError, DivergenceError, RangeWarning
from bdfreq._metrics import Floats
from bdfreq.blocks.trace import Trace
from bdfreq.diagrams import Experiment
from bdfreq.diagrams._bench import wire
from bdfreq.diagrams._class_m import PhasorSignal
from bdfreq.diagrams._signals import Signal


@dataclass(frozen=True)
class Outcome:
    time: Floats  # s
    error: Floats  # Hz
    truth: Floats  # Hz
    t0: float  # from when the error counts, in s
    lost: str  # why the estimator lost the signal, if it did
    # A PMU's further errors where they are judged: "rocof" in Hz/s and "tve" in %.
    further: dict[str, Floats] = field(default_factory=dict)

    @property
    def judged(self) -> Floats:
        return self.error[self.time >= self.t0]

    @property
    def has_diverged(self) -> bool:
        """Whether it ends further from the truth than 0 is."""
        return bool(np.median(np.abs(self._late_errors)) > 1)

    @property
    def ends_at_zero(self) -> bool:
        """Whether it ends with no estimate to speak of."""
        return bool(np.median(np.abs(self._late_errors + 1)) < 1e-3)

    @property
    def _late_errors(self) -> Floats:
        """Over the last tenth of the run, as shares of the truth."""
        late = slice(-math.ceil(len(self.time) / 10), None)
        return self.error[late] / self.truth[late]


def run_quietly(
    experiment: Experiment,
    accelerate: bool = False,
    progress: Callable[[float], object] | None = None,
) -> dict[str, Trace]:
    """Run an estimator that may fail. The scores say so, and warnings would only repeat it."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RangeWarning)
        return experiment.run(progress, accelerate=accelerate, warn=False)


def reasons_lost(experiment: Experiment) -> dict[str, str]:
    """`experiment.lost`, less the opening that our notes already give."""
    opening = "it has lost the signal: "
    return {name: reason.removeprefix(opening) for name, reason in experiment.lost.items()}


def why_lost(experiment: Experiment) -> str:
    """Why its one estimator lost the signal in the latest run; empty if it did not."""
    return next(iter(reasons_lost(experiment).values()), "")


def status_of(failure: BlockError) -> str:
    return "diverged" if isinstance(failure, DivergenceError) else "failed"


def run_signal(
    signal: Signal,
    estimator: Estimator,
    cycles: float,
    knob: float,
    seed: int = 0,
    without_delay: bool = False,
) -> Outcome:
    bench = wire("scenario", signal, estimator, cycles, knob, seed)
    traces = run_quietly(bench.experiment)
    time, truth = traces["true"].time, traces["true"].values / (2 * math.pi)
    if without_delay:
        truth = np.interp(time - bench.stage.delay, time, truth)
    error = traces["estimate"].values / (2 * math.pi) - truth
    kept = time <= bench.end
    further = {}
    if "phase" in traces and isinstance(signal, PhasorSignal):
        phasor = traces["amplitude"].values * np.exp(1j * traces["phase"].values)
        rocof = traces["rocof"].values - np.gradient(truth, time)
        tve = 100 * np.abs(phasor / signal.phasor(time - bench.stage.delay, bench.t0) - 1)
        judged = kept & (time >= bench.t0)
        further = {"rocof": rocof[judged], "tve": tve[judged]}
    lost = why_lost(bench.experiment)
    return Outcome(time[kept], error[kept], truth[kept], bench.t0, lost, further)
