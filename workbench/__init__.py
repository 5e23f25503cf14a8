"""bdsim blocks that estimate the frequency of a biased sinusoid as it arrives."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._comparison.compare import compare as compare
    from ._comparison.result import Comparison as Comparison
    from ._estimation.estimate import estimate as estimate
    from ._estimation.result import Estimate as Estimate
    from ._estimation.result import EstimateWarning as EstimateWarning
    from ._reading import Recording as Recording
    from ._reading import RecordingError as RecordingError
    from ._reading import read as read
    from ._sweeps.result import Sweep as Sweep
    from ._sweeps.sweep import sweep_initial_error as sweep_initial_error
    from ._sweeps.sweep import sweep_noise as sweep_noise
    from ._wiring import draw as draw
    from .blocks._catalogue import estimators as estimators
    from .blocks._errors import BlockError as BlockError
    from .blocks._errors import RangeWarning as RangeWarning
    from .blocks._estimator import EstimatorBlock as EstimatorBlock
    from .blocks._simulator import Simulator as Simulator

# Each name loads on first use, so that `bdfreq --help` need not wait for numba and bdsim.
_HOMES = {
    "BlockError": ".blocks._errors",
    "Comparison": "._comparison.result",
    "Estimate": "._estimation.result",
    "EstimateWarning": "._estimation.result",
    "EstimatorBlock": ".blocks._estimator",
    "RangeWarning": ".blocks._errors",
    "Recording": "._reading",
    "RecordingError": "._reading",
    "Simulator": ".blocks._simulator",
    "Sweep": "._sweeps.result",
    "compare": "._comparison.compare",
    "draw": "._wiring",
    "estimate": "._estimation.estimate",
    "estimators": ".blocks._catalogue",
    "read": "._reading",
    "sweep_initial_error": "._sweeps.sweep",
    "sweep_noise": "._sweeps.sweep",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
