"""bdsim blocks that estimate the frequency of a biased sinusoid as it arrives."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._reading import Recording, RecordingError, read
    from .blocks._catalogue import estimators
    from .blocks._errors import BlockError, RangeWarning
    from .blocks._estimator import EstimatorBlock
    from .blocks._simulator import Simulator

# Each name loads on first use, so that `bdfreq --help` need not wait for numba and bdsim.
_HOMES = {
    "BlockError": ".blocks._errors",
    "EstimatorBlock": ".blocks._estimator",
    "RangeWarning": ".blocks._errors",
    "Recording": "._reading",
    "RecordingError": "._reading",
    "Simulator": ".blocks._simulator",
    "estimators": ".blocks._catalogue",
    "read": "._reading",
}
__all__ = [
    "BlockError",
    "EstimatorBlock",
    "RangeWarning",
    "Recording",
    "RecordingError",
    "Simulator",
    "estimators",
    "read",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
