"""The base of an estimator that is one block, ours or a user's."""

import math
from typing import Any

import numpy as np
from bdsim.components import Clock

from ._frame_block import FrameBlock
from ._kernel import Frame
from ._rules import Rule, nonnegative, optional, positive
from ._scale import PAPER_NOMINAL
from ._tunable import fill

KNOB_RULES: dict[str, Rule] = {
    "nominal": optional(positive),
    "cycles": optional(positive),
    "amplitude": optional(positive),
    "zeta0": optional(nonnegative),
}


class EstimatorBlock(FrameBlock):
    """An estimator: y in, the frequency omega in rad/s out.

    A subclass sets its state in ``begin()``. ``advance(y)`` takes a frame of samples and returns
    a new frame of estimates. Both may read `dt`, the step in s, and the parameters below.

    :param clock: the clock of the block that feeds it
    :param nominal: a rough frequency, in Hz; that of the paper's signal if None
    :param cycles: about how many cycles it may take to settle; 5 if None
    :param amplitude: a rough amplitude, in y's unit, for an estimator that is not scale-free
    :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
    """

    _blockclass = "sampled"
    nin = 1
    nout = 1
    inlabels = ("y",)
    outlabels = ("omega",)
    _rules = KNOB_RULES
    _overflow_cure = "raise cycles, shorten the step, or set nominal nearer to the signal"

    samples_per_cycle = 0
    """The fewest samples a cycle that it needs. `estimate` and `compare` upsample to that."""

    nominal: float
    cycles: float
    amplitude: float | None
    zeta0: float

    def __init__(
        self,
        clock: Clock,
        nominal: float | None = None,
        cycles: float | None = None,
        amplitude: float | None = None,
        zeta0: float | None = None,
        **blockargs: Any,
    ) -> None:
        gains = {name: blockargs.pop(name, None) for name in self._rules if name not in KNOB_RULES}
        super().__init__(clock, **blockargs)
        self._declare(nominal=nominal, cycles=cycles, amplitude=amplitude, zeta0=zeta0, **gains)

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        return 0.0

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        values = fill(given, nominal=PAPER_NOMINAL, cycles=5.0)
        return fill(values, zeta0=(2 * math.pi * values["nominal"]) ** 2)

    def _initial(self, y: Frame) -> list[Frame]:
        return [np.full(self.frame, math.sqrt(self.zeta0))]
