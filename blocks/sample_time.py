"""Time as a signal."""

from bdfreq import StepBlock, parameter


class SampleTime(StepBlock):
    """Source of each sample's time, t = i dt, in s: the stock TIME block for frames.

    Behind it, a stock FUNCTION makes any signal that has a formula.

    :param clock: the time between ticks in s, or a clock
    :param frame: samples a tick; dt is the clock's period over this
    """

    nin = 0
    nout = 1
    outlabels = ("t",)

    frame: int = parameter(1, at_least=1, whole=True, fixed=True)

    def begin(self) -> None:
        self.i, self.offset = 0, self.clock_offset

    def step(self) -> float:
        self.i += 1
        return self.i * self.dt + self.offset
