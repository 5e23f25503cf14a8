"""The two ready-made sweeps of estimators, over seeded trials."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from bdfreq._checks import listed, require
from bdfreq._comparison import remarks
from bdfreq._comparison.entrants import Choices, named_estimators, require_cycles, setting_for
from bdfreq._engine import catalogue
from bdfreq._engine.catalogue import Estimator, Tuned, estimator_settings
from bdfreq._engine.rules import Rule, finite, positive, whole
from bdfreq._measures import settling_time
from bdfreq._metrics import cramer_rao_hz, rms
from bdfreq._output import FilePath
from bdfreq._sweeps.code import code_of
from bdfreq._sweeps.result import Sweep, summarise
from bdfreq._sweeps.trials import Measure, Result, Trial, key_of
from bdfreq._sweeps.workers import Plan
from bdfreq.blocks.trace import Trace
from bdfreq.diagrams import Experiment, _trials
from bdfreq.diagrams._presets import SIGNAL
from bdfreq.diagrams._signals import NOMINAL, RATE

if TYPE_CHECKING:
    from distributed import Client

_HORIZON = 60  # cycles for which an initial-error trial runs, beyond 8 times to settle
_INTERVAL = "low and high bound a 95 % bootstrap interval over the trials."


def sweep_initial_error(
    estimators: Choices = None,
    errors: Iterable[float] = (0.3, 1, 3, 10, 30, 100, 300, 1e3, 3e3, 1e4),
    *,
    cycles: float = 1.5,
    trials: int = 10,
    seed: int = 0,
    workers: int | None = None,
    client: "Client | None" = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
) -> Sweep:
    """The time to settle to 1 % on the paper's signal, against the first estimate's error.

    Each trial draws the signal's phase. An interrupted sweep keeps its finished trials: call it
    again, in the same process or with the same `checkpoint`, and only the others run.

    :param estimators: as for `compare`; if None, those of ours that can start from anywhere
    :param errors: by how much the first estimate is too high, in rad/s
    :param cycles: each estimator's `cycles` knob
    :param trials: how many runs make a point
    :param seed: picks the trials' draws
    :param workers: how many processes to use; one a core if None
    :param client: a ``distributed.Client``, to run on its Dask cluster instead
    :param checkpoint: a file that keeps finished trials, and gives back those that it holds
    :param progress: whether to show a progress bar; on a terminal or in a notebook if None
    """
    default = ("fixed-time", "volterra", "spline", "gradient")
    chosen = named_estimators(default if estimators is None else estimators)
    points = _points("errors", errors, positive, 1e150)
    if any("zeta0" in estimator_settings(each) for each in chosen.values()):
        raise ValueError("this sweep varies zeta0 through errors; take it out of the settings")
    seeded = _Seeded("initial-error", cycles, trials, seed)
    plan = Plan(workers, client, checkpoint, progress)
    results, resumed = seeded.run(plan, chosen, dict.fromkeys(chosen, cycles), points)
    method = (
        f"settling_s is the mean time to settle to 1 % on 10 + 4 sin(2 t + phase), with "
        f"cycles={cycles:g} unless set, or never if a trial had not by "
        f"{0.9 * _horizon(cycles):.0f} s."
    )
    rows, failures = summarise(results, "initial_error_rad_s", "settling_s", power=1)
    return Sweep(rows, [method, _INTERVAL, *failures, *resumed])


def sweep_noise(
    estimators: Choices = None,
    snr_db: Iterable[float] = (0, 10, 20, 30, 40, 50, 60, 70, 80),
    *,
    cycles: float = 5.0,
    equal_settling: bool = True,
    trials: int = 10,
    seed: int = 0,
    workers: int | None = None,
    client: "Client | None" = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
) -> Sweep:
    """The rms error against the signal-to-noise ratio, beside the Cramer-Rao bound.

    Each trial draws white Gaussian noise, a phase and a frequency within 2 % of 50 Hz, at 9,600
    samples a second. The parameters not named here are those of `sweep_initial_error`.

    :param estimators: as for `compare`; all if None
    :param snr_db: the sine's power over the noise's, in dB
    :param cycles: the time to settle, in nominal periods, as in `compare`
    :param equal_settling: False passes `cycles` to each estimator as it is
    """
    chosen = named_estimators(catalogue.estimators() if estimators is None else estimators)
    points = _points("snr_db", snr_db, finite, 400)
    seeded = _Seeded("noise", cycles, trials, seed)
    plan = Plan(workers, client, checkpoint, progress)
    settings = {name: setting_for(each, cycles, equal_settling) for name, each in chosen.items()}
    knobs = {name: setting.knob for name, setting in settings.items()}
    results, resumed = seeded.run(plan, chosen, knobs, points)
    rows, failures = summarise(results, "snr_db", "rms_hz", power=2)
    for row in rows:
        row["bound_hz"] = cramer_rao_hz(_noise_ratio(row["snr_db"]), cycles / NOMINAL, RATE)
        row["lost"] = row.pop("lost")  # last, so that each released column keeps its place
    method = (
        "rms_hz is the error near 50 Hz at 9,600 samples a second, in white Gaussian noise. "
        f"bound_hz is the Cramer-Rao bound for {cycles:g} cycles of samples."
    )
    tuning = remarks.tuning(settings, cycles, equal_settling)
    return Sweep(rows, [tuning, method, _INTERVAL, *failures, *resumed])


def _points(name: str, values: Iterable[float], rule: Rule, largest: float) -> list[float]:
    points = sorted(require(f"one of {name}", value, rule) for value in listed(name, values))
    if max(map(math.fabs, points)) > largest:
        raise ValueError(f"{name} holds a size above {largest:g}; give smaller ones")
    return points


class _Seeded:
    """Trials of each estimator at each point, which differ in their random draws."""

    def __init__(self, kind: str, cycles: float, trials: int, seed: int) -> None:
        require_cycles(cycles)
        self._count = require("trials", trials, whole(2))
        self._seed = require("seed", seed, whole(0))
        self._kind, self._cycles = kind, float(cycles)

    def run(
        self, plan: Plan, chosen: dict[str, Estimator], knobs: dict[str, float], points: list[float]
    ) -> tuple[dict[tuple[str, float], list[Result]], list[str]]:
        codes = {name: _code(estimator) for name, estimator in chosen.items()}
        grid = list(itertools.product(chosen, points, range(self._count)))
        trials = []
        for name, point, number in grid:
            own = {"cycles": self._cycles, "knob": float(knobs[name]), "point": point}
            which = {"sweep": self._kind, "estimator": name, "code": codes[name]}
            key = key_of(which | own | {"seed": self._seed, "number": number})
            # The draws depend on nothing else, so every estimator meets the same signals.
            draws = [self._seed, number]
            trials.append(
                Trial(key, functools.partial(_TRIALS[self._kind], chosen[name], draws, **own))
            )
        own_codes = (codes[name] for name in chosen if not isinstance(chosen[name], str))
        found, notes = plan.run(trials, code_of(*own_codes))
        results: dict[tuple[str, float], list[Result]] = {}
        for (name, point, _), result in zip(grid, found, strict=True):
            results.setdefault((name, point), []).append(result)
        return results, notes


def _code(estimator: Estimator) -> str:
    plain = estimator.estimator if isinstance(estimator, Tuned) else estimator
    return code_of(plain, estimator_settings(estimator))


def _horizon(cycles: float) -> float:
    """How long an initial-error trial runs, in s."""
    return (_HORIZON + 8 * cycles) * 2 * math.pi / SIGNAL["omega"]


def _noise_ratio(snr_db: float) -> float:
    """The noise's rms over the sine's amplitude."""
    return 10 ** (-snr_db / 20) / math.sqrt(2)


def _from_far(
    estimator: Estimator, draws: list[int], cycles: float, knob: float, point: float
) -> tuple[Experiment, Measure]:
    omega = SIGNAL["omega"]
    knobs = {
        "nominal": omega / (2 * math.pi),
        "cycles": knob,
        "amplitude": SIGNAL["amplitude"],
        "zeta0": (omega + point) ** 2,
    }
    sine = SIGNAL | {"phase": np.random.default_rng(draws).uniform(0, 2 * math.pi)}
    experiment = _trials.build(estimator, knobs, sine, 4000.0, _horizon(cycles))
    return experiment, lambda traces: settling_time(traces["omega"], omega)


def _in_noise(
    estimator: Estimator, draws: list[int], cycles: float, knob: float, point: float
) -> tuple[Experiment, Measure]:
    random = np.random.default_rng(draws)
    frequency = NOMINAL * random.uniform(0.98, 1.02)
    sine = {
        "offset": 0.5,
        "omega": 2 * math.pi * frequency,
        "phase": random.uniform(0, 2 * math.pi),
    }
    lead = 8 * max(cycles, 3) / NOMINAL
    noise = random.normal(0, _noise_ratio(point), math.ceil(2.1 * lead * RATE))
    knobs = {"nominal": NOMINAL, "cycles": knob, "amplitude": 1.0}

    def error_hz(traces: dict[str, Trace]) -> float:
        time, omega = traces["omega"].time, traces["omega"].values
        return rms(omega[(time > lead) & (time <= 2 * lead)] / (2 * math.pi) - frequency)

    return _trials.build(estimator, knobs, sine, RATE, 2 * lead, noise), error_hz


_TRIALS: dict[str, Callable[..., tuple[Experiment, Measure]]] = {
    "initial-error": _from_far,
    "noise": _in_noise,
}
