"""A band-pass filter with a finite memory."""

import math

from bdfreq import StepBlock, parameter
from bdfreq.parts import Oscillator, Smoother, average_delay, in_samples, require_step


class BandPass(StepBlock):
    """Keeps what lies near `nominal`, at a gain of 1 there. It changes no frequency.

    Its impulse response is a cosine under a triangle that is `cycles` periods long, and its delay
    half of that. The gain falls to a half at 0.9 / cycles of the nominal frequency to either
    side, and to 0 at 2 / cycles. An even `cycles` thus nulls the offset and every harmonic.

    Put it before an estimator when noise or other tones are strong. A frequency that wanders
    out of the band is lost.

    :param clock: a sample time in s, or a clock
    :param nominal: the centre frequency, in Hz
    :param cycles: its memory, in nominal periods
    """

    nin = 1
    nout = 1
    inlabels = ("u",)
    outlabels = ("y",)

    nominal: float = parameter(above=0)
    cycles: float = parameter(2.0, above=0)

    @property
    def delay(self) -> float:
        """By how long the output lags a changing frequency, in s."""
        return 2 * average_delay(self.cycles / self.nominal / 2, self.dt)

    def begin(self) -> None:
        require_step(self.dt, 0.5 / self.nominal, "lower nominal")
        lengths = [in_samples(self.cycles / self.nominal / 2, self.dt)] * 2
        self.carrier = Oscillator(2 * math.pi * self.nominal * self.dt, length=256)
        self.in_phase, self.quadrature = Smoother(lengths), Smoother(lengths)

    def step(self, u: float) -> float:
        sine, cosine = self.carrier.step()
        return 2 * (cosine * self.in_phase.step(u * cosine) + sine * self.quadrature.step(u * sine))
