"""Small diagrams around the block under test."""

import functools
import math

import numpy as np

import bdfreq
from bdfreq._engine.catalogue import estimator_class

PAPER_SIGNAL = {"offset": 10, "amplitude": 4, "omega": 2, "phase": 2}


@functools.cache
def simulator():
    return bdfreq.Simulator(graphics=False)


def block_classes():
    """Every block of this library, by the name that a diagram knows it by."""
    library = simulator().block_library
    return {name: info["class"] for name, info in library.items() if info["package"] == "bdfreq"}


class Rig:
    """A diagram with one clock. `rig.add("NAME", *inputs, **parameters)` wires a block on it."""

    def __init__(self, dt, frame=1, offset=0):
        self.dt, self.frame = dt, frame
        self.bd = simulator().blockdiagram()
        self.clock = self.bd.clock(dt * frame, offset=offset)

    def add(self, kind, /, *inputs, **parameters):
        if kind in bdfreq.estimators():
            kind = estimator_class(kind).__name__.upper()
        block = getattr(self.bd, kind)(clock=self.clock, **parameters)
        for port, source in enumerate(inputs):
            self.bd.connect(source, block[port])
        return block

    def source(self, kind, /, **parameters):
        return self.add(kind, frame=self.frame, **parameters)

    def sine(self, **changes):
        return self.source("BIASEDSINE", **PAPER_SIGNAL | changes)

    def trace(self, signal, every=1):
        return self.add("TRACE", signal, every=every)

    def traces(self, block, every=1):
        return [self.trace(block[port], every) for port in range(block.nout)]

    def at(self, time, action, *arguments):
        """Call `action` just after the tick at `time`."""
        self.bd._on_time = lambda t: math.isclose(t, time) and action(*arguments)

    def run(self, duration, **options):
        """Run for `duration`, rounded up to whole frames."""
        if not self.bd.compiled:
            self.bd.compile()
        ticks = math.ceil(duration / self.clock.T - 1e-9)
        return simulator().run(self.bd, T=self.clock.time(ticks), **options)


def play(kind, /, *signals, dt, frame=None, **parameters):
    """What a block puts out for these arrays: one array, or one for each output."""
    count = len(signals[0])
    rig = Rig(dt, frame or count)
    sources = [rig.source("RECORDING", samples=signal) for signal in signals]
    traces = rig.traces(rig.add(kind, *sources, **parameters))
    rig.run(count * dt)
    outputs = [trace.values[: count * parameters.get("factor", 1)] for trace in traces]
    return outputs[0] if len(outputs) == 1 else outputs


def times(duration, dt):
    return np.arange(1, round(duration / dt) + 1) * dt


def paper_signal(t):
    return 10 + 4 * np.sin(2 * t + 2)


def settling(t, omega, truth, within=0.01):
    """The last time at which the estimate is further off than that."""
    return t[~(np.abs(omega / truth - 1) <= within)].max(initial=0.0)


def rms(error):
    return math.sqrt(np.mean(np.square(error)))
