"""What bdfreq's own blocks are built from, for use in yours. docs/parts.md lists it."""

from bdfreq._engine.block import as_part
from bdfreq._engine.errors import warn_user
from bdfreq._engine.estimator import WiredEstimatorBlock
from bdfreq._engine.filters import (
    Delay,
    FractionalDelay,
    Oscillator,
    RecentMean,
    SlidingSum,
    Smoother,
    moving_average,
)
from bdfreq._engine.maths import angle_of, clip, rotate, sign, sine_cosine, sine_cosine_within_pi
from bdfreq._engine.parameters import derived_parameters, fill
from bdfreq._engine.python_call import PythonCall
from bdfreq._engine.rules import finite, require_length
from bdfreq._engine.sampling import average_delay, in_samples, require_step, whole_samples
from bdfreq._engine.scale import PAPER_NOMINAL, PaperScale
from bdfreq._engine.wired import WiredBlock
from bdfreq._modes.grouping import decompose

__all__ = [
    "PAPER_NOMINAL",
    "Delay",
    "FractionalDelay",
    "Oscillator",
    "PaperScale",
    "PythonCall",
    "RecentMean",
    "SlidingSum",
    "Smoother",
    "WiredBlock",
    "WiredEstimatorBlock",
    "angle_of",
    "as_part",
    "average_delay",
    "clip",
    "decompose",
    "derived_parameters",
    "fill",
    "finite",
    "in_samples",
    "moving_average",
    "require_length",
    "require_step",
    "rotate",
    "sign",
    "sine_cosine",
    "sine_cosine_within_pi",
    "warn_user",
    "whole_samples",
]  # fmt: skip
