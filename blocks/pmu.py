"""A phasor measurement unit."""

import math
from typing import Any

from bdfreq import hook, parameter
from bdfreq.blocks.pmu_parts import (
    OnePhase,
    PhasorFilter,
    PhasorReport,
    ThreePhaseFilter,
    ThreePhases,
    delay_in_periods,
)
from bdfreq.parts import WiredBlock, finite

_FRONTS = {1: OnePhase, 3: ThreePhases}
_FILTERS = {1: PhasorFilter, 3: ThreePhaseFilter}


def _one_or_three(value: Any) -> int:
    if finite(value) not in (1, 3):
        raise ValueError("1 or 3")
    return int(value)


class PMU(WiredBlock):
    """A phasor measurement unit, after IEC/IEEE 60255-118-1, for y = offset + A sin(phase).

    It gives omega in rad/s, its rate of change `rocof` in Hz/s, the peak `amplitude` in y's unit,
    and the whole angle `phase` in rad within +-pi. All four are as of `delay` seconds ago: 2
    nominal periods for class P, and 5 for class M. Its memory is twice that. Until the memory
    has filled, omega is nominal and the rest are 0.

    A subsystem: the input as a vector, a filter that leaves its phasor, and the angle's two
    derivatives. With three phases, in the order a, b, c with b lagging a, it measures the
    positive sequence at phase a. It needs 6 samples a cycle. It is made for signals within 4 %
    (P) or 10 % (M) of nominal, and beyond 20 % its amplitude is too low.

    :param clock: a sample time in s, or a clock
    :param nominal: the grid's frequency, in Hz
    :param kind: "P" is quick, for protection; "M" rejects other tones, for measurement
    :param phases: 1 for the input y, or 3 for the inputs a, b and c
    """

    nin = 1
    nout = 4
    inlabels = ("y",)
    outlabels = ("omega", "rocof", "amplitude", "phase")

    nominal: float = parameter(50.0, above=0)
    kind: str = parameter("M", choices=("P", "M"))
    phases: int = parameter(1, rule=_one_or_three, fixed=True)

    @hook
    def ports(self, given: dict[str, Any]) -> tuple[Any, Any]:
        return _FRONTS[given["phases"]].inlabels, self.outlabels

    @hook
    def wire(
        self, inside: Any, clock: Any, inputs: Any, outputs: Any, given: dict[str, Any]
    ) -> None:
        parts = [
            _FRONTS[given["phases"]](clock, name="vector", bd=inside),
            _FILTERS[given["phases"]](clock, name="filter", bd=inside),
            PhasorReport(clock, name="report", bd=inside),
        ]
        for source, sink in zip([inputs, *parts], [*parts, outputs], strict=True):
            for port in range(source.nout):
                inside.connect(source[port], sink[port])
        # The check on a lost signal holds the report's omega to this part's first input.
        parts[-1]._answers_for = (self, parts[0] if given["phases"] == 1 else parts[1])

    @hook
    def explain_loss(self, loss: Any, advice: str) -> str:
        if not 0.8 < loss.tone.omega / (2 * math.pi * self.nominal) < 1.25:
            return f"That is far from its nominal {self.nominal:.3g} Hz; {advice}"
        if loss.duration < 2 * self.delay:
            return f"Its memory has not filled; run for over {2 * self.delay:.3g} s"
        order = ", and that b lags a" if self.phases == 3 else ""
        return f"Check that no noise or other tone drowns the signal{order}"

    @property
    def delay(self) -> float:
        """By how long all four outputs lag, in s. It is the same at every sample rate."""
        return delay_in_periods(self.kind) / self.nominal
