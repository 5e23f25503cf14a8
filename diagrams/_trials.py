"""The diagrams that the sweeps run many times, each with one trace "omega" in rad/s.

BIASEDSINE --+-- [SUM with a RECORDING of Gaussian noise] -- estimator -- TRACE "omega"
"""

import math

import numpy as np
from numpy.typing import NDArray

from bdfreq._engine.catalogue import Estimator
from bdfreq.diagrams._experiment import Experiment, framing, new_diagram
from bdfreq.diagrams._stage import add_stage, longest_frame


def build(
    estimator: Estimator,
    knobs: dict[str, float],
    sine: dict[str, float],
    rate: float,
    duration: float,
    noise: NDArray[np.float64] | None = None,
) -> Experiment:
    """`sine` holds BIASEDSINE's parameters, and `noise` at least `duration` s of samples."""
    frame, duration = framing(duration, 1 / rate, longest_frame(estimator, rate, knobs["nominal"]))
    bd = new_diagram("trial")
    clock = bd.clock(frame / rate)

    y = bd.BIASEDSINE(clock, **sine, frame=frame, name="signal")
    if noise is not None:
        y = bd.SUM("++", inputs=(y, bd.RECORDING(clock, noise, frame, name="noise")))
    stage = add_stage(bd, clock, y, rate, estimator, **knobs)
    every = math.ceil(rate / knobs["nominal"] / 200)
    bd.connect(stage.omega, bd.TRACE(clock, every, name="omega"))
    return Experiment(bd, duration)
