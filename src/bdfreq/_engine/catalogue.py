"""The estimators by name. Importing this loads neither numba nor bdsim."""

import importlib
from dataclasses import dataclass
from typing import Any, TypeAlias

_ESTIMATORS = {
    "fixed-time": "fixed_time_estimator.FixedTimeEstimator",
    "volterra": "volterra_estimator.VolterraEstimator",
    "spline": "spline_estimator.SplineEstimator",
    "levant": "levant_estimator.LevantEstimator",
    "sogi-fll": "sogi_estimator.SogiEstimator",
    "epll": "pll_estimator.PllEstimator",
    "ekf": "kalman_estimator.KalmanEstimator",
    "gradient": "gradient_estimator.GradientEstimator",
    "notch": "notch_estimator.NotchEstimator",
    "observer": "observer_estimator.ObserverEstimator",
    "ipdft": "ipdft_estimator.IpdftEstimator",
    "zero-crossing": "crossing_estimator.CrossingEstimator",
    "ride-through": "ride_through_estimator.RideThroughEstimator",
}


@dataclass(frozen=True, eq=False)
class Tuned:
    """An estimator with some of its parameters set. These win over the knobs."""

    estimator: str | type
    settings: dict[str, Any]
    name: str


Estimator: TypeAlias = str | type | Tuned


def estimators() -> list[str]:
    """The names of the estimators that `estimate`, `compare` and the sweeps know."""
    return list(_ESTIMATORS)


def estimator_class(estimator: Estimator) -> Any:
    """The block class for one of those names, or a user's subclass of `EstimatorBlock`."""
    if isinstance(estimator, Tuned):
        return estimator_class(estimator.estimator)
    if isinstance(estimator, type) and hasattr(estimator, "samples_per_cycle"):
        return estimator
    if isinstance(estimator, type):
        raise ValueError(
            f"there is no estimator {estimator.__name__}: an estimator is a sampled block from y "
            "to omega in rad/s; subclass bdfreq.EstimatorBlock, with a step or a derivative"
        )
    if not isinstance(estimator, str) or estimator not in _ESTIMATORS:
        raise ValueError(
            f"there is no estimator {estimator!r}; choose from {', '.join(_ESTIMATORS)}"
        )
    module, name = _ESTIMATORS[estimator].split(".")
    return getattr(importlib.import_module(f"bdfreq.blocks.{module}"), name)


def estimator_settings(estimator: Estimator) -> dict[str, Any]:
    return estimator.settings if isinstance(estimator, Tuned) else {}


def estimator_name(estimator: Estimator) -> str:
    if isinstance(estimator, Tuned):
        return estimator.name
    return estimator if isinstance(estimator, str) else estimator.__name__
