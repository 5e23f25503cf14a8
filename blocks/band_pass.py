"""A band-pass filter with a finite memory."""

import math
from typing import Any

from bdsim.components import Clock

from ._frame_block import FrameBlock
from ._kernel import Frame
from ._oscillator import Oscillator
from ._rules import positive
from ._sampling import average_delay, in_samples, require_step
from ._window import Smoother


class BandPass(FrameBlock):
    """Keeps what lies near `nominal`, at a gain of 1 there. It changes no frequency.

    Its impulse response is a cosine under a triangle that is `cycles` periods long, and its delay
    half of that. The gain falls to a half at 0.9 / cycles of the nominal frequency to either
    side, and to 0 at 2 / cycles. An even `cycles` thus nulls the offset and every harmonic.

    Put it before an estimator when noise or other tones are strong. A frequency that wanders
    out of the band is lost.

    :param clock: the clock of the block that feeds it
    :param nominal: the centre frequency, in Hz
    :param cycles: its memory, in nominal periods
    """

    nin = 1
    nout = 1
    inlabels = ("u",)
    outlabels = ("y",)
    _rules = {"nominal": positive, "cycles": positive}

    nominal: float
    cycles: float

    def __init__(self, clock: Clock, nominal: float, cycles: float = 2.0, **blockargs: Any) -> None:
        super().__init__(clock, **blockargs)
        self._declare(nominal=nominal, cycles=cycles)

    @property
    def delay(self) -> float:
        """By how long the output lags a changing frequency, in s."""
        return 2 * average_delay(self.cycles / self.nominal / 2, self.dt)

    def begin(self) -> None:
        require_step(self.dt, 0.5 / self.nominal, "lower nominal")
        lengths = [in_samples(self.cycles / self.nominal / 2, self.dt)] * 2
        self._carrier = Oscillator(2 * math.pi * self.nominal * self.dt)
        self._in_phase, self._quadrature = Smoother(lengths), Smoother(lengths)

    def advance(self, u: Frame) -> Frame:
        sine = self._carrier(self._count, self.frame, 0.0)
        cosine = self._carrier(self._count, self.frame, math.pi / 2)
        return 2 * (cosine * self._in_phase(u * cosine) + sine * self._quadrature(u * sine))
