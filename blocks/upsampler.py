"""More samples a cycle, for the estimators that need thousands."""

import numpy as np
import scipy

from bdfreq import StepBlock, hook, parameter

_TAPS = 8


class Upsampler(StepBlock):
    """Puts out `factor` samples for each one, along a B-spline of degree 7, on the same clock.

    The curve has six continuous derivatives, as a sliding-mode differentiator needs. It is a
    linear filter, so it keeps the frequency. It lags by 3 input samples, and scales a sinusoid
    of n samples a cycle by sinc(1 / n)^8, which is 0.81 at n = 8. Below n = 4 it adds false
    tones at higher frequencies.

    To come back to the input's step, keep ``x[factor - 1 :: factor]`` with a stock FUNCTION.

    :param clock: a sample time in s, or a clock
    :param factor: output samples for each input sample
    """

    nin = 1
    nout = 1
    inlabels = ("u",)
    outlabels = ("y",)

    factor: int = parameter(at_least=1, whole=True, fixed=True)

    @property
    def delay(self) -> float:
        """By how long the output lags, in s. Known once the diagram is compiled."""
        return (_TAPS / 2 - 1) * self.dt

    @hook
    def resampling(self) -> tuple[int, int]:
        return 1, self.factor

    @hook
    def first_output(self, *samples: float) -> float:
        return samples[0]

    def begin(self) -> None:
        spline = scipy.interpolate.BSpline.basis_element(np.arange(_TAPS + 1))
        ages = np.arange(1, _TAPS * self.factor + 1) / self.factor
        self.weights = spline(ages).reshape(_TAPS, self.factor)
        self.past, self.curve = np.zeros(_TAPS), np.zeros(self.factor)
        self.is_fresh = True

    def step(self, u: float) -> np.ndarray:
        past, curve, weights = self.past, self.curve, self.weights
        for age in range(_TAPS - 1, 0, -1):
            past[age] = u if self.is_fresh else past[age - 1]
        past[0], self.is_fresh = u, False
        # Weighing differences keeps a constant exact, and an offset's rounding out.
        for j in range(len(curve)):
            curve[j] = 0.0
        for age in range(1, _TAPS):
            change = past[age] - u
            for j in range(len(curve)):
                curve[j] += weights[age, j] * change
        for j in range(len(curve)):
            curve[j] += u
        return curve
