"""`compare`: every chosen estimator on every chosen signal."""

import functools
from collections.abc import Callable, Iterable

from numpy.typing import ArrayLike

from bdfreq._checks import listed, require
from bdfreq._comparison import remarks
from bdfreq._comparison.entrants import (
    Choices,
    Setting,
    named_estimators,
    require_cycles,
    setting_for,
)
from bdfreq._comparison.outcome import status_of
from bdfreq._comparison.recorded import Recorded, TrueFrequency
from bdfreq._comparison.result import Comparison
from bdfreq._comparison.scores import Scenarios, Score
from bdfreq._engine import catalogue
from bdfreq._engine.errors import BlockError
from bdfreq._engine.rules import optional, positive, whole
from bdfreq._estimation.inputs import as_recording
from bdfreq._progress import progress_bar
from bdfreq._reading import Recording
from bdfreq.diagrams._bench import PMU
from bdfreq.diagrams._class_m import CLASS_M
from bdfreq.diagrams._class_p import CLASS_P
from bdfreq.diagrams._experiment import choose
from bdfreq.diagrams._signals import GRID, SIGNALS

_FIGURES = ("settling_s", "rms_hz", "peak_hz", "crb_ratio", "ns_a_sample")
_CHECK = ("quantity", "measured", "limit", "unit")
Scorer = Callable[[catalogue.Estimator, Setting], Score]


def compare(
    estimators: Choices = None,
    scenarios: Iterable[str] | str | None = None,
    *,
    recording: Recording | ArrayLike | None = None,
    rate: float | None = None,
    true_frequency: TrueFrequency | None = None,
    nominal: float | None = None,
    cycles: float | None = None,
    equal_settling: bool = True,
    seed: int = 0,
    progress: bool | None = None,
) -> Comparison:
    """Run estimators side by side, on scenarios or on a recording. Each run is a bdsim diagram.

    Any estimator buys accuracy with slowness. So each one's `cycles` knob is first turned until
    it settles, after a 10 % step of the frequency, to within 0.2 % in the same time.

    :param estimators: names from `estimators`, or subclasses of `EstimatorBlock`, each alone or
        with settings, as in ``("fixed-time", {"alpha1": 2})``; all if None. "pmu" is the class M
        PMU, which runs on scenarios only, and always joins in on those of class M
    :param scenarios: names from ``bdfreq.diagrams.scenarios.names``, or the groups "grid",
        "class-p" and "class-m"; all that are in no group if None
    :param recording: instead of scenarios: a 1-D array, or what `read` returned
    :param rate: of that array, in samples a second
    :param true_frequency: of the recording, in Hz: a number, one for each sample, or a function
        of the times in s; if None, sine fits stand in for it
    :param nominal: a rough frequency of the recording, in Hz; from the data if None
    :param cycles: the time to settle, in nominal periods; 5 if None, or less on a short recording
    :param equal_settling: False passes `cycles` to each estimator as it is
    :param seed: of the scenarios' noise
    :param progress: whether to show a progress bar; on a terminal or in a notebook if None
    """
    chosen = named_estimators(catalogue.estimators() if estimators is None else estimators)
    if cycles is not None:
        require_cycles(cycles)
    require("seed", seed, whole(0))
    require("nominal", nominal, optional(positive))
    scorers: dict[str, Scorer]
    if recording is None:
        if any(given is not None for given in (rate, nominal, true_frequency)):
            raise ValueError(
                "rate, nominal and true_frequency describe a recording; give one, or leave them out"
            )
        cycles = cycles or 5.0
        names = _scenario_names(scenarios)
        score = Scenarios(cycles, seed).score
        scorers = {name: functools.partial(score, name) for name in names}
        methods = remarks.methods(names)
        if any(name in CLASS_M for name in names):
            chosen.setdefault(PMU, PMU)
    else:
        if scenarios is not None:
            raise ValueError("give scenarios or a recording, not both")
        if PMU in chosen:
            raise ValueError("pmu runs on scenarios only; leave it out, or wire the PMU block")
        recorded = Recorded(as_recording(recording, rate), nominal, cycles, true_frequency)
        cycles, scorers = recorded.cycles, {"recording": recorded.score}
        methods = [recorded.method, *(f"Warning: {note}." for note in recorded.warnings)]

    settings, scores = {}, {}
    with progress_bar(len(chosen) * (len(scorers) + 1), "comparing", progress) as bar:
        for name, estimator in chosen.items():
            settings[name] = setting_for(estimator, cycles, equal_settling)
            bar.update()
        for scenario, scorer in scorers.items():
            for name, estimator in chosen.items():
                try:
                    scores[scenario, name] = scorer(estimator, settings[name])
                except BlockError as error:  # a failure is a result, and the others still run
                    scores[scenario, name] = Score(status_of(error), cause=str(error))
                bar.update()

    blanks = dict.fromkeys(_CHECK if any(name in CLASS_M for name in scorers) else ())
    rows = [
        {"scenario": scenario, "estimator": name, "cycles": float(settings[name].knob)}
        | {figure: score.figures.get(figure) for figure in _FIGURES}
        | blanks
        | {"status": score.status, "lost": bool(score.lost)}
        | check
        for (scenario, name), score in scores.items()
        for check in score.checks or [{}]
    ]
    notes = [
        remarks.tuning(settings, cycles, equal_settling),
        *methods,
        *remarks.failures(scores),
        *remarks.lost_signals(scores),
        *remarks.defeats(scores),
    ]
    return Comparison(rows, notes, {key: score.curve for key, score in scores.items()})


def _scenario_names(scenarios: Iterable[str] | str | None) -> list[str]:
    if scenarios is None:
        return list(SIGNALS)
    choices = {name: [name] for name in (*SIGNALS, *GRID, *CLASS_P, *CLASS_M)}
    choices |= {"grid": list(GRID), "class-p": list(CLASS_P), "class-m": list(CLASS_M)}
    groups = (choose("scenario", name, choices) for name in listed("scenarios", scenarios))
    return list(dict.fromkeys(name for group in groups for name in group))
