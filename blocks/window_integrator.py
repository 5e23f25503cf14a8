"""The paper's equation (3.5)."""

from bdfreq import StepBlock, parameter
from bdfreq.parts import SlidingSum, average_delay, in_samples, moving_average


class WindowIntegrator(StepBlock):
    """gamma(t) = the integral of abs(u) from t - r to t, with u = 0 before the start.

    Each sample stands for the step that ends at it, and the oldest counts in part, so r need not
    be a whole number of samples. The result does not drift. The window takes 8 r / dt bytes.

    A longer window averages more noise, and lags by r / 2. Over many cycles, most of the noise
    in a ratio of two such integrals comes from the window's sharp ends: `taper` ramps them, and
    lengthens the window to r + taper.

    :param clock: a sample time in s, or a clock
    :param r: the window's length, in s; at least one step
    :param taper: the length of a moving average of the result, in s; the paper has none
    """

    nin = 1
    nout = 1
    inlabels = ("u",)
    outlabels = ("gamma",)

    r: float = parameter(1.0, above=0)
    taper: float = parameter(0.0, at_least=0)

    @property
    def delay(self) -> float:
        return average_delay(self.r, self.dt) + average_delay(self.taper, self.dt)

    def begin(self) -> None:
        length = in_samples(self.r, self.dt)
        if length < 1:
            raise ValueError(
                f"the window r = {self.r:g} s is shorter than the step of {self.dt:g} s; "
                "lengthen the window or shorten the step"
            )
        self.integral = SlidingSum(length, self.dt)
        self.ramp_ends = moving_average(in_samples(self.taper, self.dt))

    def step(self, u: float) -> float:
        return self.ramp_ends.step(self.integral.step(abs(u)))
