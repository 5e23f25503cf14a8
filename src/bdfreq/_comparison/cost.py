"""What one sample costs an estimator.

A scored run cannot tell: it is often a single frame, which also pays for cold caches and for the
first calls. So each estimator is timed in a run of its own, on a clean sine in long frames.
"""

import contextlib
import math

import numpy as np

from bdfreq._comparison.outcome import run_quietly
from bdfreq._engine.catalogue import Estimator
from bdfreq._engine.errors import BlockError
from bdfreq.diagrams import Experiment, _recording
from bdfreq.diagrams._bench import PMU, wire
from bdfreq.diagrams._experiment import FRAME
from bdfreq.diagrams._signals import Signal, sine, steady
from bdfreq.diagrams._stage import Stage, longest_frame

_LAPS = 4  # the first one is cold, and other programs may slow any of the rest
_OFF_NOMINAL = 1.02  # as in the scenarios


def cost_in_scenario(
    estimator: Estimator, knob: float, rate: float, nominal: float, amplitude: float
) -> float | None:
    """In s a sample, or None if the estimator fails at once."""
    hz = _OFF_NOMINAL * nominal
    frame = FRAME if estimator == PMU else longest_frame(estimator, rate, nominal)
    signal = Signal(
        lambda t, t0: amplitude * sine(hz * t),
        steady(hz),
        span=_LAPS * frame / rate,
        nominal=nominal,
        amplitude=amplitude,
        rate=rate,
    )
    bench = wire("cost", signal, estimator, 0, knob)
    return _least_cost(bench.experiment, bench.stage, rate, nominal)


def cost_in_recording(tuning: _recording.Tuning, rate: float) -> float | None:
    """The same, with the blocks that a recording at `rate` samples a second gets."""
    frame = _recording.longest_frame_for(tuning, rate)
    count = _LAPS * max(frame, math.ceil(rate / tuning.nominal))
    turns = _OFF_NOMINAL * tuning.nominal / rate * np.arange(count)
    samples = tuning.centre + tuning.size * sine(turns)
    experiment, stage = _recording.build(samples, rate, tuning, frame * tuning.thinning)
    return _least_cost(experiment, stage, rate, tuning.nominal)


def _least_cost(experiment: Experiment, stage: Stage, rate: float, nominal: float) -> float | None:
    """The cost in the quickest lap. A lap is as many frames as first make a whole cycle.

    An estimator may do its heavy work only once a cycle, and a shorter lap could miss that.
    """
    ends = [(0.0, 0.0)]  # of the laps: the time in the run, and the time computed, both in s

    def end_lap(time: float) -> None:
        if time - ends[-1][0] >= 1 / nominal:
            ends.append((time, stage.busy))

    with contextlib.suppress(BlockError):  # the scored run reports failures
        run_quietly(experiment, progress=end_lap)
    return min(
        (busy / (span * rate) for span, busy in np.diff(ends, axis=0).tolist()), default=None
    )
