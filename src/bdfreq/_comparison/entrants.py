"""The estimators that a user chose, each with its name and with its `cycles` knob calibrated.

To calibrate is to turn that knob until the estimator settles in the same time as the others.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from bdfreq._checks import require, several
from bdfreq._comparison.outcome import run_signal
from bdfreq._engine.catalogue import (
    Estimator,
    Tuned,
    estimator_class,
    estimator_name,
    estimator_settings,
)
from bdfreq._engine.errors import BlockError
from bdfreq._engine.rules import positive
from bdfreq._metrics import settling_time
from bdfreq._table import cell
from bdfreq.blocks.pmu_parts import delay_in_periods
from bdfreq.diagrams._bench import PMU
from bdfreq.diagrams._experiment import new_diagram
from bdfreq.diagrams._signals import NOMINAL, RATE, frequency_step

Choice: TypeAlias = str | type | tuple[str | type, Mapping[str, Any]]
Choices: TypeAlias = Iterable[Choice] | Choice | None

# Of the frequency: 2 % of the steps below, the usual band of a step response.
BAND = 0.002
# Up and down, at four points of the cycle, since the time to settle depends on both.
_STEPS = [
    frequency_step(before * NOMINAL, after * NOMINAL, phase)
    for before, after, phase in (
        (0.95, 1.05, 0),
        (1.05, 0.95, 1 / 8),
        (0.95, 1.05, 1 / 4),
        (1.05, 0.95, 3 / 8),
    )
]
_CLOSE_ENOUGH = 0.02
_MOST_TRIES = 10
_WIDEST_TURN = 4
_MOST_CYCLES = 1000
_PMU_MEMORY = 2 * delay_in_periods("M")  # cycles; it has no knob


def named_estimators(chosen: object) -> dict[str, Estimator]:
    """Each choice, checked, under the name that its rows get."""
    named: dict[str, Estimator] = {}
    for choice in several("estimators", [chosen] if _has_settings(chosen) else chosen):
        estimator = _tuned(*choice) if _has_settings(choice) else choice
        if estimator != PMU:
            estimator_class(estimator)
        name = estimator_name(estimator)
        if named.setdefault(name, estimator) != estimator:
            raise ValueError(f"two estimators are called {name}; rename one, or leave it out")
    return named


def _has_settings(choice: object) -> bool:
    return isinstance(choice, tuple | list) and len(choice) == 2 and isinstance(choice[1], Mapping)


def _tuned(estimator: str | type, settings: Mapping[str, Any]) -> Estimator:
    if estimator == PMU:
        raise ValueError("pmu takes no settings here; leave them out, or wire the PMU block")
    block = estimator_class(estimator)
    settings = {key: value for key, value in settings.items() if value is not None}
    if not settings:
        return estimator
    listing = ",".join(f"{key}={cell(value)}" for key, value in settings.items())
    name = f"{estimator_name(estimator)}:{listing}"
    # The block itself refuses a misspelt setting, before any work is spent.
    bd, knobs = new_diagram(name), {"nominal": NOMINAL, "cycles": 5.0, "amplitude": 1.0}
    try:
        block(bd.clock(1 / RATE), **(knobs | settings), name="estimator", bd=bd)
    except TypeError as cause:
        raise ValueError(f"{name} has a setting that the block does not take: {cause}") from None
    return Tuned(estimator, settings, name)


@dataclass(frozen=True)
class Setting:
    knob: float  # what the estimator is given as `cycles`
    settling: float  # the nominal cycles that it then takes after a step; inf if it never settles
    is_given: bool = False  # whether the knob is among the user's settings


def require_cycles(cycles: float) -> None:
    # A run keeps every sample of some 16 times this.
    if require("cycles", cycles, positive) > _MOST_CYCLES:
        raise ValueError(f"cycles is {cycles:g}, above the limit of {_MOST_CYCLES}; give fewer")


def setting_for(estimator: Estimator, cycles: float, equal_settling: bool) -> Setting:
    if estimator == PMU:
        return Setting(_PMU_MEMORY, _measure(estimator, cycles, cycles).settling, is_given=True)
    if (own := estimator_settings(estimator).get("cycles")) is not None:
        require_cycles(own)
        return Setting(own, _measure(estimator, max(cycles, own), own).settling, is_given=True)
    return _calibrate(estimator, cycles) if equal_settling else _measure(estimator, cycles, cycles)


def _measure(estimator: Estimator, cycles: float, knob: float) -> Setting:
    """The mean time to settle after the steps, in runs timed for `cycles`."""
    times = []
    for step in _STEPS:
        try:
            outcome = run_signal(step, estimator, cycles, knob)
        except BlockError:
            return Setting(knob, math.inf)
        since = outcome.time[outcome.time >= outcome.t0] - outcome.t0
        times.append(settling_time(since, outcome.judged, BAND * NOMINAL))
    return Setting(knob, float(np.mean(times)) * NOMINAL)


def _calibrate(estimator: Estimator, cycles: float) -> Setting:
    """The knob that comes nearest to settling in `cycles`.

    It starts slow and comes down. A loop that is asked for too much rings, and so has a second,
    worse knob with the same time.
    """
    lowest, highest = cycles / _WIDEST_TURN, cycles * _WIDEST_TURN
    tried = [_measure(estimator, cycles, 1.5 * cycles)]
    while len(tried) < _MOST_TRIES and _miss(tried[-1], cycles) > _CLOSE_ENOUGH:
        last = tried[-1]
        if last.settling > cycles:
            highest = last.knob
        else:
            lowest = last.knob
        knob = last.knob * max(cycles / last.settling, 0.75) if last.settling else math.inf
        if not lowest < knob < highest:
            knob = math.sqrt(lowest * highest)
        tried.append(_measure(estimator, cycles, float(f"{knob:.3g}")))
    best = min(tried, key=lambda setting: _miss(setting, cycles))
    return best if math.isfinite(_miss(best, cycles)) else _measure(estimator, cycles, cycles)


def _miss(setting: Setting, cycles: float) -> float:
    return abs(math.log(setting.settling / cycles)) if setting.settling else math.inf
