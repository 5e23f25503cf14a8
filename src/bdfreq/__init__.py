"""bdsim blocks that estimate the frequency of a biased sinusoid as it arrives."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bdfreq._comparison.compare import compare as compare
    from bdfreq._comparison.result import Comparison as Comparison
    from bdfreq._engine.block import StepBlock as StepBlock
    from bdfreq._engine.catalogue import estimator_class as estimator_class
    from bdfreq._engine.catalogue import estimators as estimators
    from bdfreq._engine.continuous import ContinuousBlock as ContinuousBlock
    from bdfreq._engine.errors import BlockError as BlockError
    from bdfreq._engine.errors import LostSignalWarning as LostSignalWarning
    from bdfreq._engine.errors import RangeWarning as RangeWarning
    from bdfreq._engine.errors import WiringWarning as WiringWarning
    from bdfreq._engine.estimator import EstimatorBlock as EstimatorBlock
    from bdfreq._engine.hooks import hook as hook
    from bdfreq._engine.parameters import parameter as parameter
    from bdfreq._engine.simulator import Simulator as Simulator
    from bdfreq._estimation.estimate import estimate as estimate
    from bdfreq._estimation.result import Estimate as Estimate
    from bdfreq._estimation.result import EstimateWarning as EstimateWarning
    from bdfreq._export.export import export_c as export_c
    from bdfreq._export.fmu import export_fmu as export_fmu
    from bdfreq._live.stream import Stream as Stream
    from bdfreq._live.stream import stream as stream
    from bdfreq._measures import rms_error as rms_error
    from bdfreq._measures import settling_time as settling_time
    from bdfreq._reading import Recording as Recording
    from bdfreq._reading import RecordingError as RecordingError
    from bdfreq._reading import read as read
    from bdfreq._sweeps.estimators import sweep_initial_error as sweep_initial_error
    from bdfreq._sweeps.estimators import sweep_noise as sweep_noise
    from bdfreq._sweeps.result import Sweep as Sweep
    from bdfreq._sweeps.sweep import sweep as sweep
    from bdfreq._wiring import draw as draw
    from bdfreq.diagrams._style import style as style

# Each name loads on first use, so that `bdfreq --help` need not wait for numba and bdsim.
_HOMES = {
    "BlockError": "._engine.errors",
    "Comparison": "._comparison.result",
    "ContinuousBlock": "._engine.continuous",
    "Estimate": "._estimation.result",
    "EstimateWarning": "._estimation.result",
    "EstimatorBlock": "._engine.estimator",
    "LostSignalWarning": "._engine.errors",
    "RangeWarning": "._engine.errors",
    "Recording": "._reading",
    "RecordingError": "._reading",
    "Simulator": "._engine.simulator",
    "StepBlock": "._engine.block",
    "Stream": "._live.stream",
    "Sweep": "._sweeps.result",
    "WiringWarning": "._engine.errors",
    "compare": "._comparison.compare",
    "draw": "._wiring",
    "estimate": "._estimation.estimate",
    "estimator_class": "._engine.catalogue",
    "estimators": "._engine.catalogue",
    "export_c": "._export.export",
    "export_fmu": "._export.fmu",
    "hook": "._engine.hooks",
    "parameter": "._engine.parameters",
    "read": "._reading",
    "rms_error": "._measures",
    "settling_time": "._measures",
    "stream": "._live.stream",
    "style": ".diagrams._style",
    "sweep": "._sweeps.sweep",
    "sweep_initial_error": "._sweeps.estimators",
    "sweep_noise": "._sweeps.estimators",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "parts":
        return importlib.import_module("bdfreq.parts")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
