"""Several damped sinusoids at once."""

import math
from typing import Any

import numpy as np

from bdfreq import StepBlock, hook, parameter
from bdfreq.parts import PAPER_NOMINAL, PythonCall, decompose, whole_samples

_FITS_A_WINDOW = 8
_MOST_SAMPLES = 2**23
_MOST_MODES = 50


class ModeEstimator(StepBlock):
    """Frequency, damping and amplitude of several sinusoids, over a sliding window.

    It fits y = offset + the sum of A exp(-sigma t) sin(omega t + phi) by least squares, eight
    times a window. It needs no first guess, and is right at most 9/8 of a window after a change.

    Mode i has the outputs omega<i> in rad/s, damping<i>, which is the damping ratio
    sigma / sqrt(sigma^2 + omega^2), and amplitude<i> at the latest fit. The lowest frequency comes
    first. A mode that does not stand out of the noise gives 0 on all three, as all do until the
    window is full. The last output is the offset, with any trend.

    A mode needs about one cycle in the window, and a damping ratio within +-0.3. While a change
    is inside the window the outputs may jump. Lengthen the window against noise.

    :param clock: a sample time in s, or a clock
    :param modes: the most modes that it reports; the strongest are taken
    :param nominal: a rough frequency of the slowest mode, in Hz; it only sizes the window
    :param cycles: the window's length, in periods of `nominal`
    :param least: the fewest modes that it reports, even if they are lost in the noise
    """

    nin = 1
    nout = 7
    inlabels = ("y",)

    modes: int = parameter(2, at_least=1, at_most=_MOST_MODES, whole=True, fixed=True)
    nominal: float = parameter(PAPER_NOMINAL, above=0)
    cycles: float = parameter(5.0, above=0)
    least: int = parameter(0, at_least=0, whole=True)

    @hook
    def ports(self, given: dict[str, Any]) -> tuple[list[str], list[str]]:
        kinds, numbers = ("omega", "damping", "amplitude"), range(1, given["modes"] + 1)
        return ["y"], [*(f"{kind}{number}" for number in numbers for kind in kinds), "offset"]

    @property
    def delay(self) -> float:
        """By how long the outputs lag a changing frequency, on average, in s."""
        return self.cycles / self.nominal * (1 + 1 / _FITS_A_WINDOW) / 2

    def begin(self) -> None:
        if self.least > self.modes:
            raise ValueError(f"least is {self.least}, but must be at most modes, {self.modes}")
        size, fewest = whole_samples(self.cycles / self.nominal, self.dt), 12 + 4 * self.least
        if size < fewest:
            raise ValueError(
                f"its window holds {size} samples, and it takes {fewest}; "
                "raise cycles or shorten the step"
            )
        if size > _MOST_SAMPLES:
            raise ValueError(
                f"its window spans {size:.3g} samples, above the limit of {_MOST_SAMPLES:,}; "
                "lower cycles, or put a DOWNSAMPLER before it"
            )
        self.ring, self.oldest = np.zeros(size), np.zeros(1, np.int64)
        self.wait, self.hop = size, size // _FITS_A_WINDOW
        self.found = np.zeros(3 * self.modes + 1)
        self._latest: list[Any] = []
        shared = (self.ring, self.oldest, self.found, self._latest)
        self.solver = PythonCall(_solve, *shared, self.least, self.dt)

    def step(self, y: float) -> Any:
        at = self.oldest[0]
        self.ring[at] = y
        self.oldest[0] = at + 1 if at + 1 < len(self.ring) else 0
        self.wait -= 1
        if self.wait == 0:
            self.wait = self.hop
            if not self.solver.step():
                self.found[0] = math.nan
        return self.found

    @hook
    def explain_fault(self, sample: int) -> None:
        self.solver.raise_failure()


def _solve(ring: Any, oldest: Any, found: Any, latest: list[Any], least: int, dt: float) -> None:
    if not np.isfinite(ring).all():
        return  # the engine reports the input
    fit = decompose(np.roll(ring, -oldest[0]), least, len(found) // 3)
    latest[:] = [fit]
    found[:] = 0
    for i, mode in enumerate(sorted(fit.modes, key=lambda mode: mode.pole.imag)):
        poles, phasors = mode.parts
        amplitude = fit.unit * float(abs(np.exp(poles * (len(ring) - 1)) @ phasors))
        found[3 * i : 3 * i + 3] = mode.pole.imag / dt, mode.damping_ratio, amplitude
    found[-1] = fit.offset + fit.unit * float(
        (np.exp(fit.drift[0] * (len(ring) - 1)) @ fit.drift[1]).real
    )
