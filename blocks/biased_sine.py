"""The paper's test signal."""

import math
from typing import Any

import numpy as np
from bdsim.components import Clock

from ._frame_block import FrameBlock
from ._kernel import Frame
from ._oscillator import Oscillator
from ._rules import finite, nonnegative, whole


class BiasedSine(FrameBlock):
    """Source of y = offset + amplitude sin(omega t + phase).

    A frequency of zero gives a constant. One above pi / dt aliases, as in any sampled signal.
    If `omega` is changed during a run, the phase stays continuous.

    :param clock: one tick a frame
    :param offset: the bias, in the signal's unit
    :param amplitude: the peak above the bias, in the signal's unit
    :param omega: the frequency, in rad/s
    :param phase: the phase at t = 0, in rad
    :param frame: samples a tick; dt is the clock's period over this
    """

    nin = 0
    nout = 1
    outlabels = ("y",)
    _rules = {
        "offset": finite,
        "amplitude": finite,
        "omega": nonnegative,
        "phase": finite,
        "frame": whole(1),
    }
    _live = ("offset", "amplitude", "omega", "phase")
    _fixed = ("frame",)

    offset: float
    amplitude: float
    omega: float
    phase: float

    def __init__(
        self,
        clock: Clock,
        offset: float = 0.0,
        amplitude: float = 1.0,
        omega: float = 1.0,
        phase: float = 0.0,
        frame: int = 1,
        **blockargs: Any,
    ) -> None:
        super().__init__(clock, **blockargs)
        self._declare(offset=offset, amplitude=amplitude, omega=omega, phase=phase, frame=frame)

    def _tune(self) -> None:
        step = self.omega * self.dt
        if self._count == 0:
            self._phase_shift = self.omega * self._clock.offset
        else:
            self._phase_shift += (self._oscillator.step - step) * self._count
        self._oscillator: Oscillator = Oscillator(step)

    def _initial(self) -> list[Frame]:
        return [np.full(self.frame, self.offset + self.amplitude * math.sin(self.phase))]

    def advance(self) -> Frame:
        phase = self.phase + self._phase_shift
        return self._oscillator(self._count + 1, self.frame, phase, self.amplitude, self.offset)
