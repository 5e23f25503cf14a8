"""Comparing on a recording, against its true frequency or fits that see past and future."""

import dataclasses
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from bdfreq._comparison.cost import cost_in_recording
from bdfreq._comparison.entrants import BAND, Setting
from bdfreq._comparison.outcome import Outcome, run_quietly, why_lost
from bdfreq._comparison.scores import Score, score
from bdfreq._engine.catalogue import Estimator
from bdfreq._estimation.estimate import prepare
from bdfreq._estimation.spectrum import best_sine, block_means, fit_sine
from bdfreq._estimation.tuning import Request, require_feasible
from bdfreq._metrics import Floats, settling_time
from bdfreq._output import option
from bdfreq._reading import Recording, Stretch
from bdfreq.diagrams import _recording

TrueFrequency: TypeAlias = ArrayLike | Callable[[Floats], ArrayLike]
_MOST_FITS = 400
_MOST_POINTS = 2_000_000
# In times to settle: the start that is left out, and the length of a fit.
_LEAD = 2
_FIT = 2


class Recorded:
    """The longest stretch of a recording, with the tuning and the reference that all share."""

    def __init__(
        self,
        recording: Recording,
        nominal: float | None,
        cycles: float | None,
        truth: TrueFrequency | None,
    ) -> None:
        self._stretch = max(recording.stretches, key=lambda stretch: len(stretch.samples))
        self._rate = recording.rate
        longest = dataclasses.replace(recording, stretches=(self._stretch,))
        self._tuning, found, self.warnings = prepare(longest, Request(nominal=nominal))
        if found is None:
            raise ValueError("the signal is constant, so there is no frequency to compare on")
        if len(recording.stretches) > 1:
            self.warnings.append("only the longest stretch without a gap was used")
        self._survey = found
        duration = len(self._stretch.samples) / self._rate
        available = duration * self._tuning.nominal
        self.cycles = cycles or min(5.0, max(math.floor(available / 2) / 2, 2.5))
        needed = (_LEAD + _FIT / 2) * self.cycles
        if available < needed:
            raise ValueError(
                f"too few cycles: the recording has {available:.3g}, and a comparison at "
                f"{self.cycles:g} cycles takes {needed:g}; lower {option('cycles')} or record "
                "for longer"
            )
        self._truth = None if truth is None else _true_frequencies(truth, recording, self._stretch)
        if truth is None:
            self._fit_reference(duration)

    def _fit_reference(self, duration: float) -> None:
        self._span = _FIT * self.cycles / self._tuning.nominal
        first, last = _LEAD * self.cycles / self._tuning.nominal, duration - self._span / 2
        count = min(_MOST_FITS, 1 + math.ceil(4 * (last - first) * self._tuning.nominal))
        # Uneven times, since even ones could meet an estimator's ripple at one phase only.
        scatter = np.random.default_rng(0).uniform(size=count)
        self._time = first + (last - first) * (np.arange(count) + scatter) / count
        self._reference = np.array([self._fit_around(centre) for centre in self._time])

    @property
    def method(self) -> str:
        if self._truth is not None:
            return (
                "Each estimator gets the signal unfiltered. rms_hz and peak_hz count after "
                f"{_LEAD * self.cycles:g} cycles, against the true frequency, and include the lag. "
                "settling_s is the last time at which the error is above 0.2 %."
            )
        return (
            "A recording has no true frequency. The reference is a least-squares sine fit over "
            f"{_FIT * self.cycles:g} cycles ({self._span:.3g} s), centred on each of "
            f"{len(self._time)} times; its median is {np.median(self._reference):.7g} Hz. It has "
            "errors of its own. Each estimator gets the signal unfiltered, and its delay is "
            "removed. settling_s is the time after a synthetic step."
        )

    def score(self, estimator: Estimator, setting: Setting) -> Score:
        tuning = dataclasses.replace(self._tuning, estimator=estimator, cycles=setting.knob, band=0)
        return self._score(tuning, setting).with_cost(lambda: cost_in_recording(tuning, self._rate))

    def _score(self, tuning: _recording.Tuning, setting: Setting) -> Score:
        samples, rate = self._stretch.samples, self._rate
        try:
            require_feasible(tuning, self._survey, np.array([len(samples)]), rate)
        except ValueError as cause:
            return Score("failed", cause=str(cause))
        every = math.ceil(len(samples) / _MOST_POINTS)
        experiment, stage = _recording.build(samples, rate, tuning, every)
        trace = run_quietly(experiment)["omega"]
        kept = len(samples) // every
        # The first sample plays at one step.
        time, hz = trace.time[:kept] - 1 / rate, trace.values[:kept] / (2 * math.pi)
        start, lost = self._stretch.start, why_lost(experiment)
        if self._truth is not None:
            truth, t0 = self._truth[every - 1 :: every], _LEAD * self.cycles / tuning.nominal
            outcome = Outcome(start + time, hz - truth, truth, start + t0, lost)
            return score(outcome, settling_s=settling_time(time, outcome.error / truth, BAND))
        error = np.interp(self._time, time - stage.delay, hz) - self._reference
        when = start + self._time
        outcome = Outcome(when, error, self._reference, when[0], lost)
        return score(outcome, settling_s=setting.settling / tuning.nominal)

    def _fit_around(self, centre: float) -> float:
        """The frequency, in Hz, of the sinusoid that fits best around `centre` s."""
        first, count = round((centre - self._span / 2) * self._rate), round(self._span * self._rate)
        window = self._stretch.samples[first : first + count]
        size = max(1, int(1 / (32 * self._survey.typical)))
        x: Floats = block_means(np.asarray(window, dtype=float) / self._tuning.size, size)
        lowest, highest = 0.8 * self._survey.lowest * size, 1.25 * self._survey.highest * size
        rough = best_sine(x, lowest, min(highest, 0.5)).frequency
        bins = minimize_scalar(
            lambda shift: np.sum(fit_sine(x, rough + shift / len(x)).residual ** 2),
            bounds=(-0.2, 0.2),
            options={"xatol": 1e-9},
        ).x
        return (rough + bins / len(x)) / size * self._rate


def _true_frequencies(truth: TrueFrequency, recording: Recording, stretch: Stretch) -> Floats:
    """One for each sample of `stretch`, in Hz."""
    count = len(stretch.samples)
    lengths = [len(each.samples) for each in recording.stretches]
    is_formula = callable(truth)
    hz = np.asarray(
        truth(stretch.start + np.arange(count, dtype=float) / recording.rate)
        if callable(truth)
        else truth
    )
    if hz.dtype.kind not in "fiu" or not np.all((hz > 0) & (hz < recording.rate / 2)):
        raise ValueError(
            f"true_frequency must lie above 0 and below half the rate, {recording.rate / 2:g} Hz"
        )
    if hz.shape not in ((), (needed := count if is_formula else sum(lengths),)):
        raise ValueError(
            f"true_frequency has the shape {hz.shape}; give one number, or one for each of the "
            f"{needed} samples"
        )
    if hz.ndim and not is_formula:
        first = sum(lengths[: lengths.index(count)])
        hz = hz[first : first + count]
    return np.broadcast_to(hz.astype(float), count)
