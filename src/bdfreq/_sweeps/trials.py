"""One trial: a diagram is built and run, and a measure is taken of its traces."""

import json
import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from bdfreq._comparison.outcome import reasons_lost, run_quietly, status_of
from bdfreq._engine.errors import BlockError
from bdfreq.blocks.trace import Trace
from bdfreq.diagrams import Experiment

Measure: TypeAlias = Callable[[dict[str, Trace]], Any]
# bdsim and the warning filters keep global state, so a worker's threads take turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Trial:
    key: str  # from `key_of`: all that its result depends on
    prepare: Callable[[], tuple[Experiment, Measure]] = field(compare=False)
    accelerate: bool = False


@dataclass(frozen=True)
class Result:
    value: Any  # a number, or a dict of them; inf if the run failed
    cause: str = ""  # why the run failed, if it did
    status: str = "ok"
    lost: str | None = ""  # which estimators lost the signal, and why; None if not known


def key_of(settings: Mapping[str, object]) -> str:
    return json.dumps(settings, sort_keys=True)


def run_trial(trial: Trial) -> Result:
    with _ONE_AT_A_TIME, np.errstate(all="ignore"):
        try:
            experiment, measure = trial.prepare()
            traces = run_quietly(experiment, trial.accelerate)
        except BlockError as error:
            return Result(math.inf, str(error), status_of(error))
        lost = "; ".join(f"block '{name}': {why}" for name, why in reasons_lost(experiment).items())
        return Result(measure(traces), lost=lost)
