"""The figures of one row."""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bdfreq._comparison.cost import cost_in_scenario
from bdfreq._comparison.entrants import BAND, Setting
from bdfreq._comparison.outcome import Outcome, run_signal
from bdfreq._engine.catalogue import Estimator
from bdfreq._metrics import Floats, cramer_rao_hz, rms, settling_time
from bdfreq.diagrams._class_m import CLASS_M, Limits
from bdfreq.diagrams._class_p import CLASS_P, Limit
from bdfreq.diagrams._signals import GRID, SIGNALS, Signal

_CURVE_POINTS = 400
_UNITS = {"frequency": "Hz", "rocof": "Hz/s", "tve": "%"}


@dataclass(frozen=True)
class Curve:
    """The envelope of an error, small enough to keep and to draw."""

    time: Floats  # s
    error: Floats  # Hz
    t0: float  # from when the error counts, in s

    @classmethod
    def of(cls, outcome: Outcome) -> "Curve":
        count = len(outcome.time)
        starts = np.arange(0, count, max(math.ceil(count / _CURVE_POINTS), min(4, count // 20), 1))
        peaks = np.maximum.reduceat(np.abs(outcome.error), starts)
        return cls(outcome.time[starts], peaks, outcome.t0)


@dataclass(frozen=True)
class Score:
    status: str
    figures: dict[str, float] = field(default_factory=dict)
    curve: Curve | None = None
    cause: str = ""
    lost: str = ""
    checks: tuple[
        dict[str, str | float], ...
    ] = ()  # one for each limit of class M; each gets a row

    def with_cost(self, measure: Callable[[], float | None]) -> "Score":
        """With the cost of a sample, which `measure` gives in s. A run that failed gets none."""
        if not self.figures or (cost := measure()) is None:
            return self
        return dataclasses.replace(self, figures=self.figures | {"ns_a_sample": 1e9 * cost})


def score(outcome: Outcome, status: str = "ok", **more: float) -> Score:
    if outcome.ends_at_zero:
        return Score("failed", {}, Curve.of(outcome), "it ends at 0 Hz", outcome.lost)
    if outcome.has_diverged:
        return Score("diverged", {}, Curve.of(outcome), "it ends over 100 % off", outcome.lost)
    figures = {
        "rms_hz": rms(outcome.judged),
        "peak_hz": float(np.abs(outcome.judged).max()),
    }
    return Score(status, figures | more, Curve.of(outcome), lost=outcome.lost)


class Scenarios:
    """Scores estimators on scenarios. Those that are sampled alike share one timing of each."""

    def __init__(self, cycles: float, seed: int) -> None:
        self._cycles, self._seed = cycles, seed
        self._cost = functools.cache(cost_in_scenario)

    def score(self, name: str, estimator: Estimator, setting: Setting) -> Score:
        limits = CLASS_P.get(name) or CLASS_M.get(name)
        signal, *_ = (limits.cases if limits else (SIGNALS | GRID)[name]).values()
        sampling = signal.rate, signal.nominal, signal.amplitude
        scored = _score_scenario(name, self._cycles, self._seed, estimator, setting)
        return scored.with_cost(lambda: self._cost(estimator, setting.knob, *sampling))


def _score_scenario(
    name: str, cycles: float, seed: int, estimator: Estimator, setting: Setting
) -> Score:
    if name in CLASS_P:
        return _score_class_p(CLASS_P[name], estimator, cycles, setting)
    if name in CLASS_M:
        return _score_class_m(CLASS_M[name], estimator, cycles, setting)
    cases = (SIGNALS | GRID)[name].values()
    scores = [_score_signal(signal, estimator, cycles, setting, seed) for signal in cases]
    worst = max(scores, key=lambda score: score.figures.get("rms_hz", math.inf))
    figures = {name: max(score.figures[name] for score in scores) for name in worst.figures}
    lost = worst.lost or max(score.lost for score in scores)
    return dataclasses.replace(worst, figures=figures, lost=lost)


def _score_signal(
    signal: Signal, estimator: Estimator, cycles: float, setting: Setting, seed: int
) -> Score:
    outcome = run_signal(signal, estimator, cycles, setting.knob, seed)
    since = outcome.time - (outcome.t0 if signal.has_event else 0.0)
    settling = settling_time(since[since >= 0], (outcome.error / outcome.truth)[since >= 0], BAND)
    if not signal.noise or outcome.has_diverged or not 0 < setting.settling < math.inf:
        return score(outcome, settling_s=settling)
    noise_ratio = signal.noise / math.sqrt(3) / signal.amplitude
    bound = cramer_rao_hz(noise_ratio, setting.settling / signal.nominal, signal.rate)
    return score(outcome, settling_s=settling, crb_ratio=rms(outcome.judged) / bound)


def _score_class_p(limit: Limit, estimator: Estimator, cycles: float, setting: Setting) -> Score:
    """The score of the set's worst case."""
    outcomes = (
        run_signal(signal, estimator, cycles, setting.knob, without_delay=True)
        for signal in limit.cases.values()
    )
    if limit.response:
        worst = max(
            outcomes, key=lambda outcome: _time_outside(outcome, outcome.judged, limit.error)
        )
        response = _time_outside(worst, worst.judged, limit.error)
        return score(worst, _verdict(response <= limit.response), settling_s=response)
    worst = max(outcomes, key=lambda outcome: np.abs(outcome.judged).max())
    return score(worst, _verdict(np.abs(worst.judged).max() <= limit.error))


def _score_class_m(limits: Limits, estimator: Estimator, cycles: float, setting: Setting) -> Score:
    """The score of the worst case for frequency, and each quantity's worst beside its limit."""
    worst: dict[str, tuple[float, Outcome]] = {}
    for signal in limits.cases.values():
        outcome = run_signal(signal, estimator, cycles, setting.knob, without_delay=True)
        if outcome.has_diverged or outcome.ends_at_zero:
            return score(outcome)
        errors = {"frequency": outcome.judged} | outcome.further
        for quantity in (quantity for quantity in limits.errors if quantity in errors):
            if limits.responses:
                measured = _time_outside(outcome, errors[quantity], limits.errors[quantity])
            else:
                measured = float(np.abs(errors[quantity]).max())
            if quantity not in worst or measured > worst[quantity][0]:
                worst[quantity] = measured, outcome
    allowed = limits.responses or limits.errors
    checks: tuple[dict[str, str | float], ...] = tuple(
        {
            "quantity": f"{quantity} response" if limits.responses else quantity,
            "measured": measured,
            "limit": allowed[quantity],
            "unit": "s" if limits.responses else _UNITS[quantity],
            "status": _verdict(measured <= allowed[quantity]),
        }
        for quantity, (measured, _) in worst.items()
    )
    return dataclasses.replace(score(worst["frequency"][1]), checks=checks)


def _time_outside(outcome: Outcome, errors: Floats, band: float) -> float:
    """From the first of the judged `errors` beyond `band` to the last, in s."""
    time = outcome.time[outcome.time >= outcome.t0]
    first = time[np.argmax(np.abs(errors) > band)]
    return settling_time(time - first, errors, band)


def _verdict(within_limit: bool) -> str:
    return "meets limit" if within_limit else "misses limit"
