"""The diagram that every scenario shares.

SAMPLETIME --+-- FUNCTION "signal" -- [SUM with BOUNDEDNOISE] -- estimator -- TRACE "estimate"
             +-- FUNCTION "truth" ------------------------------------------- TRACE "true"
"""

import math
from dataclasses import dataclass
from typing import Any

from bdsim.block import Block
from bdsim.components import Clock

from bdfreq._engine.catalogue import Estimator
from bdfreq.diagrams._experiment import FRAME, Experiment, framing, new_diagram
from bdfreq.diagrams._signals import Signal
from bdfreq.diagrams._stage import Stage, add_stage, longest_frame

# The name of the class M PMU as an entrant. It has more ports than an estimator, and no knob.
PMU = "pmu"
# In times to settle: enough for an exponential to die away to far below any limit.
_LEAD = 8
_LEAST_LEAD = 24  # cycles


@dataclass(frozen=True)
class Bench:
    experiment: Experiment
    stage: Stage
    t0: float  # from when the estimate is judged, in s
    end: float  # until when, in s


def wire(
    name: str, signal: Signal, estimator: Estimator, cycles: float, knob: float, seed: int = 0
) -> Bench:
    """The run is timed for an estimator that settles in `cycles`; `knob` is what it is given."""
    t0 = math.ceil(max(_LEAD * cycles, _LEAST_LEAD)) / signal.nominal
    end = t0 + (signal.span or t0)
    dt = 1 / signal.rate
    most = FRAME if estimator == PMU else longest_frame(estimator, signal.rate, signal.nominal)
    frame, duration = framing(end, dt, most)
    bd = new_diagram(name)
    clock = bd.clock(frame * dt)

    time = bd.SAMPLETIME(clock, frame, name="time")
    y = bd.FUNCTION(lambda t: signal.y(t, t0), inputs=time, name="signal")
    if signal.noise:
        noise = bd.BOUNDEDNOISE(clock, signal.noise, seed=seed, frame=frame, name="noise")
        y = bd.SUM("++", inputs=(y, noise), name="measured")
    knobs = {"nominal": signal.nominal, "cycles": knob, "amplitude": signal.amplitude}
    if estimator == PMU:
        stage = _add_pmu(bd, clock, y, signal.nominal)
    else:
        stage = add_stage(bd, clock, y, signal.rate, estimator, **knobs)
    truth = bd.FUNCTION(lambda t: 2 * math.pi * signal.frequency(t, t0), inputs=time, name="truth")
    bd.connect(stage.omega, bd.TRACE(clock, name="estimate"))
    bd.connect(truth, bd.TRACE(clock, name="true"))
    return Bench(Experiment(bd, duration), stage, t0, end)


def _add_pmu(bd: Any, clock: Clock, y: Block, nominal: float) -> Stage:
    pmu = bd.PMU(clock, nominal, "M", inputs=y, name="estimator")
    for port in ("rocof", "amplitude", "phase"):
        bd.TRACE(clock, inputs=getattr(pmu, port), name=port)
    return Stage(pmu.omega, pmu, ())
