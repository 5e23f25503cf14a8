"""The paper's test signal."""

import math

from bdfreq._engine.block import StepBlock
from bdfreq._engine.parameters import declared
from bdfreq._engine.parts import Oscillator
from bdfreq._engine.rules import finite, nonnegative, whole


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

    offset: float = declared(0.0, finite, "anytime")
    amplitude: float = declared(1.0, finite, "anytime")
    omega: float = declared(1.0, nonnegative, "anytime")
    phase: float = declared(0.0, finite, "anytime")
    frame: int = declared(1, whole(1), "never")

    def _tune(self) -> None:
        self.oscillator.tune(self.omega * self.dt, self.phase + self.head_start)

    def _initial(self, *samples: float) -> float:
        return self.offset + self.amplitude * math.sin(self.phase)

    def begin(self) -> None:
        self.oscillator = Oscillator(0.0)
        self.head_start = self.omega * self._clock.offset

    def step(self) -> float:
        sine, _ = self.oscillator.step()
        return self.offset + self.amplitude * sine
