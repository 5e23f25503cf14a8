"""Fewer samples a cycle, for a signal that has far more than an estimator needs."""

import numpy as np

from bdfreq import StepBlock, hook, parameter


class Downsampler(StepBlock):
    """Puts out one sample for each `factor`, behind four moving averages, on the same clock.

    The averages are `factor` samples long, so they null all that would alias to 0. They lag by
    2 (factor - 1) input samples. At n output samples a cycle they scale a sinusoid by about
    sinc(1 / n)^4, and what aliases onto it by less than (2 / (n - 1))^4, so keep n above 10.

    The frame must be a multiple of `factor`. The blocks behind it cost 1 / factor as much.

    :param clock: a sample time in s, or a clock
    :param factor: input samples for each output sample
    """

    nin = 1
    nout = 1
    inlabels = ("u",)
    outlabels = ("y",)

    factor: int = parameter(at_least=1, whole=True, fixed=True)

    @property
    def delay(self) -> float:
        """By how long the output lags, in s. Known once the diagram is compiled."""
        return 2 * (self.factor - 1) * self.dt

    @hook
    def resampling(self) -> tuple[int, int]:
        return self.factor, 1

    @hook
    def first_output(self, *samples: float) -> float:
        return samples[0]

    def begin(self) -> None:
        by_age: np.ndarray = np.zeros(4 * self.factor)
        by_age[0] = 1
        for _ in range(4):
            sums = np.cumsum(by_age)
            by_age = (sums - np.pad(sums, (self.factor, 0))[: len(sums)]) / self.factor
        # Each sample adds to the next four outputs, by its place among `factor` samples.
        self.weights = by_age.reshape(4, self.factor)[:, ::-1].T.copy()
        self.place, self.is_fresh = 0, True
        self.sums = tuple(float(self.weights[:, age:].sum()) for age in (1, 2, 3, 4))

    def step(self, u: float) -> float:
        first, second, third, fourth = self.sums
        if self.is_fresh:  # as if it had always been there, so that an offset makes no step
            self.is_fresh = False
            first, second, third = first * u, second * u, third * u
        w, j = self.weights, self.place
        first, second = first + w[j, 0] * u, second + w[j, 1] * u
        third, fourth = third + w[j, 2] * u, fourth + w[j, 3] * u
        if j + 1 < self.factor:
            self.place, self.sums = j + 1, (first, second, third, fourth)
        else:
            self.place, self.sums = 0, (second, third, fourth, 0.0)
        return first
