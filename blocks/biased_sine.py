"""The paper's test signal."""

import math

from bdfreq import StepBlock, hook, parameter
from bdfreq.parts import Oscillator


class BiasedSine(StepBlock):
    """Source of y = offset + amplitude sin(omega t + phase).

    A frequency of zero gives a constant. One above pi / dt aliases, as in any sampled signal.
    If `omega` is changed during a run, the phase stays continuous.

    :param clock: the time between ticks in s, or a clock
    :param offset: the bias, in the signal's unit
    :param amplitude: the peak above the bias, in the signal's unit
    :param omega: the frequency, in rad/s
    :param phase: the phase at t = 0, in rad
    :param frame: samples a tick; dt is the clock's period over this
    """

    nin = 0
    nout = 1
    outlabels = ("y",)

    offset: float = parameter(0.0, live=True)
    amplitude: float = parameter(1.0, live=True)
    omega: float = parameter(1.0, at_least=0, live=True)
    phase: float = parameter(0.0, live=True)
    frame: int = parameter(1, at_least=1, whole=True, fixed=True)

    @hook
    def retune(self) -> None:
        self.oscillator.tune(self.omega * self.dt, self.phase + self.head_start)

    @hook
    def first_output(self, *samples: float) -> float:
        return self.offset + self.amplitude * math.sin(self.phase)

    def begin(self) -> None:
        self.oscillator = Oscillator(0.0)
        self.head_start = self.omega * self.clock_offset

    def step(self) -> float:
        sine, _ = self.oscillator.step()
        return self.offset + self.amplitude * sine
