"""A linear differentiator with a finite memory."""

import warnings
from typing import Any

import numpy as np
from bdsim.components import Clock

from ._differentiator import DifferentiatorBlock
from ._errors import RangeWarning
from ._kernel import Frame, kernel
from ._range_watch import RangeWatch
from ._rules import each, nonnegative, optional, positive
from ._sampling import average_delay, in_samples, require_step, whole_samples
from ._scale import PAPER_NOMINAL
from ._tunable import fill
from ._window import Delay, Smoother

# In nominal periods. Together they null harmonics 2 to 6 and most of the others.
SMOOTHING = (1 / 2, 1 / 3, 1 / 5)
SPACING = 1 / 4


@kernel
def _difference(y: Frame, earlier: Frame) -> Frame:
    out = np.empty_like(y)
    for i in range(len(y)):
        change = y[i] - earlier[i]
        # The excitation threshold: a change within y's own rounding is none.
        out[i] = change if abs(change) > 1e-15 * abs(y[i]) else 0.0
    return out


@kernel
def _derivatives(level: Frame, d0: Frame, d1: Frame, d2: Frame, h: float) -> Frame:
    """From the smoothed y at t - h, and its differences over h that end at t, t - h and t - 2h."""
    z = np.empty((4, len(level)))
    for i in range(len(level)):
        z[0, i] = level[i] - d1[i] / 2
        z[1, i] = d1[i] * (1 / h)
        z[2, i] = (d0[i] - d2[i]) * (0.5 / h**2)
        z[3, i] = (d0[i] - 2 * d1[i] + d2[i]) * (1 / h**3)
    return z


class SplineDifferentiator(DifferentiatorBlock):
    """Moving averages, then central differences at a spacing h. z1 to z4 share one delay.

    With s the smoothed y, and s0 ... s3 its values at t, t - h, t - 2h and t - 3h::

        z1 = (s1 + s2) / 2                  z2 = (s1 - s2) / h
        z3 = (s0 - s1 - s2 + s3) / (2 h^2)  z4 = (s0 - 3 s1 + 3 s2 - s3) / h^3

    zi is in y's unit over s^(i-1). These are derivatives of the smoothed signal, which at the
    nominal frequency has about half of y's amplitude. For a biased sinusoid
    z4 = -(2 sin(omega h / 2) / h)^2 z2 exactly, and SQRTOUTPUT inverts that given the same h.

    Its memory is 3 h plus the averages' lengths, and its delay half of that. The outputs are 0
    until the memory is full. It needs no bound on the signal, and a constant gives exactly 0.

    Frequencies above pi / h, twice the nominal one, alias. A RangeWarning says when the input
    has next to nothing below that. Longer averages reject more noise and lag more.

    :param clock: the clock of the block that feeds it
    :param nominal: a rough frequency, in Hz, with period T
    :param spacing: h, in s, rounded to whole samples; T/4 if None
    :param smoothing: the moving averages' lengths, in s; T/2, T/3 and T/5 if None
    """

    nin = 1
    nout = 4
    _rules = {
        "nominal": positive,
        "spacing": optional(positive),
        "smoothing": optional(each(nonnegative)),
    }

    nominal: float
    spacing: float
    smoothing: Frame

    def __init__(
        self,
        clock: Clock,
        nominal: float = PAPER_NOMINAL,
        spacing: float | None = None,
        smoothing: Any = None,
        **blockargs: Any,
    ) -> None:
        super().__init__(clock, 4, **blockargs)
        self._declare(nominal=nominal, spacing=spacing, smoothing=smoothing)

    @property
    def _delay(self) -> float:
        h = whole_samples(self.spacing, self.dt) * self.dt if self.dt else self.spacing
        return 1.5 * h + sum(average_delay(length, self.dt) for length in self.smoothing)

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        period = 1 / given["nominal"]
        return fill(given, spacing=SPACING * period, smoothing=np.array(SMOOTHING) * period)

    def begin(self) -> None:
        require_step(self.dt, 2 * self.spacing, "lower nominal")
        steps = whole_samples(self.spacing, self.dt)
        lengths = [in_samples(length, self.dt) for length in self.smoothing]
        self._h = steps * self.dt
        self._delay_y, self._delay_d0, self._delay_d1 = Delay(steps), Delay(steps), Delay(steps)
        self._smooth_y, self._smooth_d = Smoother(lengths), Smoother(lengths)
        self._memory = self._smooth_d.memory + 3 * steps
        self._watch: RangeWatch | None = RangeWatch(steps)

    def advance(self, y: Frame) -> Frame:
        earlier = self._delay_y(y)
        # Differencing comes first, so that no offset enters the derivatives' sums.
        d0 = self._smooth_d(_difference(y, earlier))
        d1 = self._delay_d0(d0)
        z = _derivatives(self._smooth_y(earlier), d0, d1, self._delay_d1(d1), self._h)
        filling = max(self._memory - self._count, 0)
        if filling:
            z[:, :filling] = 0
        if self._watch is not None and self._watch.is_out_of_range(y[filling:], d0[filling:]):
            self._watch = None
            warnings.warn(
                f"SPLINEDIFFERENTIATOR block '{self.name}': the input is noise, or lies near or "
                f"above {0.5 / self._h:.4g} Hz, where frequencies alias; raise nominal",
                RangeWarning,
                stacklevel=1,
            )
        return z
