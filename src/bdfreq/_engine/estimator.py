"""The bases of an estimator, ours or a user's."""

import math
from typing import Any

from bdfreq._engine.block import StepBlock
from bdfreq._engine.hooks import hook
from bdfreq._engine.ode import LEAST_SAMPLES_A_CYCLE
from bdfreq._engine.parameters import Tunable, fill, parameter
from bdfreq._engine.scale import PAPER_AMPLITUDE, PAPER_NOMINAL
from bdfreq._engine.stepper import is_ode
from bdfreq._engine.wired import WiredBlock


class Knobs(Tunable):
    """What every estimator has, so that one can stand in for another."""

    inlabels: tuple[str, ...] | None = ("y",)
    outlabels: tuple[str, ...] | None = ("omega",)
    samples_per_cycle = 0
    """The fewest samples a cycle that it needs. `estimate` and `compare` upsample to that."""

    nominal: float = parameter(None, above=0)
    cycles: float = parameter(None, above=0)
    amplitude: float = parameter(None, above=0)
    zeta0: float = parameter(None, at_least=0)

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        values = fill(given, nominal=PAPER_NOMINAL, cycles=5.0, amplitude=PAPER_AMPLITUDE)
        return fill(values, zeta0=(2 * math.pi * values["nominal"]) ** 2)


class EstimatorBlock(Knobs, StepBlock):
    """An estimator: y in, the frequency omega in rad/s out. Write a subclass in one of three ways.

    - ``begin()`` sets the state, and ``step(y)`` takes one sample and returns the estimate.
    - ``begin()`` returns the first state x of a differential equation, ``derivative(x, y)`` its
      rates per s, and ``outputs(x)`` the estimate. It is integrated from sample to sample.
    - ``advance(y)`` takes an array of samples and returns as many estimates. It is not compiled.

    Each may read `dt`, the step in s, and the parameters below.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz; that of the paper's signal if None
    :param cycles: about how many cycles it may take to settle; 5 if None
    :param amplitude: a rough amplitude, in y's unit; the paper's 4 if None
    :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
    """

    nin = 1
    nout = 1
    divergence_cure = "raise cycles, shorten the step, or set nominal nearer to the signal"

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if is_ode(cls) and not cls.samples_per_cycle:
            cls.samples_per_cycle = 2 * LEAST_SAMPLES_A_CYCLE  # it may follow twice the nominal

    def compile(self) -> None:
        super().compile()
        self._answers_for = (self, self)

    @hook
    def first_output(self, *inputs: float) -> Any:
        if is_ode(type(self)):
            return self.outputs(self._integration.x.copy())
        return math.sqrt(self.parameters()["zeta0"])


class WiredEstimatorBlock(Knobs, WiredBlock):
    """An estimator that is wired from other blocks, with the parameters of an `EstimatorBlock`."""

    nin = 1
    nout = 1

    def __init__(self, clock: Any = None, *parameters: Any, **blockargs: Any) -> None:
        super().__init__(clock, *parameters, **blockargs)
        ends = [(wire.start.block, wire.end.block) for wire in self.subsystem.wirelist]
        firsts = [end for start, end in ends if start is self.inport and end in self._parts]
        lasts = [start for start, end in ends if end is self.outport and start in self._parts]
        if firsts and lasts:
            lasts[0]._answers_for = (self, firsts[0])

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        return 0.0
