"""The base of a continuous block that states its mathematics as a `derivative`."""

from typing import Any

import bdsim.block
import numpy as np

from bdfreq._engine.bdsim_internals import set_first_state
from bdfreq._engine.errors import faults_of
from bdfreq._engine.ode import first_state
from bdfreq._engine.parameters import declare, take_arguments
from bdfreq._engine.state import StatefulBlock, StateKeeper


class ContinuousBlock(StatefulBlock, bdsim.block.ContinuousBlock):
    """A block whose state x obeys a differential equation, such as a plant.

    A subclass names its ports in `inlabels` and `outlabels`, and declares its parameters with
    `bdfreq.parameter`. ``begin()`` returns the first x. ``derivative(x, *inputs)`` returns the
    rate of each of x's numbers, per s. ``outputs(x)`` returns a value for each output.

    With ``feedthrough = True`` the outputs may also depend on the inputs, as
    ``outputs(x, *inputs)``. Such a block cannot close a loop.
    """

    inlabels: tuple[str, ...] | None = None
    outlabels: tuple[str, ...] | None = None
    feedthrough: bool = False
    _stepper: StateKeeper | None = None

    def __init__(self, *parameters: Any, **blockargs: Any) -> None:
        values = take_arguments(self, parameters, blockargs)
        super().__init__(x0=[0.0], blockclass="continuous", **blockargs)
        declare(self, values)

    def compile(self) -> None:
        super().compile()
        self._started = None
        self._begin()

    def getstate0(self) -> np.ndarray:
        """bdsim asks for this before each run."""
        count = self.nstates
        with faults_of(self):
            self._begin()
            if self.nstates != count:
                raise ValueError(f"it now has {self.nstates} states; compile the diagram again")
        return self.x0

    def _begin(self) -> None:
        with faults_of(self):
            self._stepper = StateKeeper(self)
            set_first_state(self, first_state(self._state))
            self._stepper.call("retune")

    def output(self, t: float, inputs: list[Any], x: np.ndarray) -> list[Any]:
        result = self._call("outputs", x, inputs if self.feedthrough else [])
        values = [result] if self.nout == 1 else list(result) if np.iterable(result) else [result]
        if result is None or len(values) != self.nout:
            raise ValueError(f"outputs returned {result!r}; return one value for each output")
        return [np.array(it, dtype=float) if np.ndim(it) else float(it) for it in values]

    def deriv(self, t: float, inputs: list[Any], x: np.ndarray) -> np.ndarray:
        result = self._call("derivative", x, inputs)
        if result is None or np.size(result) != len(x):
            raise ValueError(f"derivative returned {result!r}; return {len(x)} rates, as x has")
        return np.ravel(np.array(result, dtype=float))

    def _call(self, name: str, x: np.ndarray, inputs: list[Any]) -> Any:
        """On copies, which the method may change."""
        assert self._stepper is not None
        given = (np.array(it) if np.ndim(it) else it for it in inputs)
        return getattr(type(self), name)(self._stepper.state(), x.copy(), *given)
