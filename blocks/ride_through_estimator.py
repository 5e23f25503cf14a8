"""An estimator for the power grid, which chooses its memory and holds through events."""

import math
from typing import Any

from bdfreq import hook
from bdfreq.blocks.adaptive_smoother import AdaptiveSmoother
from bdfreq.blocks.demodulator import Demodulator
from bdfreq.blocks.event_detector import EventDetector
from bdfreq.parts import WiredEstimatorBlock, fill

# Of `cycles`, the demodulator and the hold behind a step in frequency take about this many.
_FIXED_CYCLES = 4.0


class RideThroughEstimator(WiredEstimatorBlock):
    """Holds through phase jumps, sags, faults and drop-outs: y in, omega in rad/s out.

    A subsystem: a DEMODULATOR measures the frequency, an EVENTDETECTOR says when not to believe
    it, and an ADAPTIVESMOOTHER averages the rest over 1 to 48 periods, as the signal allows.
    It needs only `nominal`, is scale-free, and has no lag on a ramp.

    It works from 6 samples a cycle, and is made for a signal within about 10 % of nominal. It
    takes a step in frequency for an event, and follows it about 3 cycles late. In strong noise
    it smooths fast modulation away.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz; that of the paper's signal if None
    :param cycles: about how many cycles it may take to settle; 5 if None, and fewer act as 5
    :param amplitude: unused, since the estimator is scale-free
    :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
    """

    nin = 1
    nout = 1
    samples_per_cycle = 7

    @hook
    def wire(self, inside: Any, clock: Any, y: Any, omega: Any, given: dict[str, Any]) -> None:
        demodulator = Demodulator(clock, name="demodulator", bd=inside)
        detector = EventDetector(clock, name="detector", bd=inside)
        smoother = AdaptiveSmoother(clock, name="smoother", bd=inside)
        inside.connect(y, demodulator)
        inside.connect(demodulator[0], detector[0], smoother[0])
        inside.connect(demodulator[1], detector[1], smoother[1])
        inside.connect(detector, smoother[2])
        inside.connect(smoother, omega)

    @property
    def delay(self) -> float:
        """By how long the estimate lags a ramp, in s: not at all."""
        return 0.0

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        values = super().derive(given)
        shortest = max(values["cycles"] - _FIXED_CYCLES, 1.0)
        return fill(values, shortest=shortest, omega0=math.sqrt(values["zeta0"]))
