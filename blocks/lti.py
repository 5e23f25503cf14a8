"""A linear system from python-control or scipy."""

import math
from typing import Any

import numpy as np

from bdfreq import BlockError, StepBlock, hook, parameter
from bdfreq.blocks.state_space import StateSpace, state_space


def _linear(system: Any) -> Any:
    state_space(system)
    return system


def _names(letter: str, count: int) -> tuple[str, ...]:
    return (letter,) if count == 1 else tuple(f"{letter}{n}" for n in range(count))


def _first_state(x0: Any, count: int) -> np.ndarray:
    if x0 is not None and np.size(x0) != count:
        raise ValueError(f"x0 has {np.size(x0)} values; give {count}, one for each state")
    return np.zeros(count) if x0 is None else np.ravel(x0).astype(float)


class _OwnFirstState:
    x0: Any = None  # hides bdsim's, which for a StepBlock is the count of ticks


class Lti(_OwnFirstState, StepBlock):
    """A python-control or scipy system: a transfer function, zeros and poles, or a state space.

    It has a scalar port for each input and output. Without a direct term it may close a loop.

    A discrete system ticks at its own sample time, and holds its output in between. Its state is
    x0 at the first tick. A continuous one becomes bdsim's LTI_SS. With a `clock` it is sampled
    instead, as behind a zero-order hold, and so works in frames, in streams and in C.

    Each entry of a matrix of transfer functions gets states of its own. No feedback can steady
    an unstable pole that several entries share, so give such a plant as a state space.

    :param system: the system, in s or in z
    :param x0: its first state, zeros if None; a transfer function has the states of scipy's tf2ss
    :param clock: the time between ticks in s, or a clock; for frames, that of the sources
    """

    nin = 1
    nout = 1
    inlabels = ("u",)
    outlabels = ("y",)
    divergence_cure = "make the system, or the loop around it, stable"

    system: Any = parameter(rule=_linear)
    x0: Any = parameter(None, sequence=True)

    def __new__(  # type: ignore[no-untyped-def]  # help() would show its result's type
        cls, system: Any = None, x0: Any = None, *, clock: Any = None, inputs: Any = None,
        name: str | None = None, **blockargs: Any,
    ):  # fmt: skip
        is_empty = system is None and not blockargs  # as when a block is copied
        if clock is not None or getattr(system, "dt", None) or is_empty:
            return super().__new__(cls)
        title = "LTI block" if name is None else f"LTI block '{name}'"
        try:
            matrices = state_space(system)
        except ValueError as demand:
            raise BlockError(f"{title}: system must be {demand}") from None
        try:
            first = _first_state(x0, len(matrices.A))
            return _of_stock_blocks(matrices, first, inputs=inputs, name=name, **blockargs)
        except ValueError as cause:
            raise BlockError(f"{title}: {cause}") from None

    def __init__(
        self, system: Any = None, x0: Any = None, *, clock: Any = None, inputs: Any = None,
        name: str | None = None, **blockargs: Any,
    ) -> None:  # fmt: skip
        if clock is None and system.dt is True:
            raise BlockError("LTI block: its discrete system has no sample time; give clock, in s")
        clock = system.dt if clock is None else clock
        super().__init__(clock, system, x0, inputs=inputs, name=name, **blockargs)

    @hook
    def ports(self, given: dict[str, Any]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        try:
            outputs, inputs = state_space(given["system"]).D.shape
        except ValueError:  # it is refused once the block has a name
            outputs = inputs = 1
        return _names("u", inputs), _names("y", outputs)

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        A, _, _, D = state_space(given["system"])
        if "system" not in vars(self):  # the first one decides, since loops depend on it
            self.feedthrough = self.is_direct = bool(D.any())
        if D.shape != (self.nout, self.nin) or (D.any() and not self.feedthrough):
            raise ValueError("the new system has other ports or a direct term; make a new block")
        _first_state(given["x0"], len(A))
        return given

    def begin(self) -> None:
        matrices, period = state_space(self.system), getattr(self.system, "dt", None)
        if not period:
            matrices = matrices.sampled(self.dt)
        elif period is not True and not math.isclose(period, self.dt, rel_tol=1e-9):
            raise ValueError(
                f"its system has a sample time of {period:g} s, but it gets a sample every "
                f"{self.dt:g} s; give a clock of {period * self.frame:g} s, here and to the sources"
            )
        A, B, C, D = matrices
        self.order = len(A)
        self.to_state, self.to_output = np.hstack([A, B]).ravel(), np.hstack([C, D]).ravel()
        # The state, and behind it the inputs.
        self.both = np.append(_first_state(self.x0, len(A)), np.zeros(D.shape[1]))
        self.following, self.y = np.zeros(max(len(A), 1)), np.zeros(len(D))

    @hook
    def first_output(self, *inputs: float) -> np.ndarray:
        self.read_out()
        return self.y

    def step(self, *u: float) -> np.ndarray:
        for j in range(len(u)):
            self.both[self.order + j] = u[j]
        if self.is_direct:
            self.read_out()
        for i in range(self.order):
            self.following[i] = self.row_times_both(self.to_state, i)
        for i in range(self.order):
            self.both[i] = self.following[i]
        if not self.is_direct:  # it comes out at the next tick
            self.read_out()
        return self.y

    def read_out(self) -> None:
        for i in range(len(self.y)):
            self.y[i] = self.row_times_both(self.to_output, i)

    def row_times_both(self, matrix: np.ndarray, row: int) -> float:
        total, width = 0.0, len(self.both)
        for j in range(width):
            total += matrix[row * width + j] * self.both[j]
        return total


def _of_stock_blocks(system: StateSpace, x0: np.ndarray, bd: Any, **blockargs: Any) -> Any:
    """A continuous system, which the accelerator so steps exactly, or a gain without a clock."""
    outputs, inputs = system.D.shape
    if len(x0) and outputs == 1:
        return bd.LTI_SS(*system, x0=x0, **blockargs)
    if inputs == outputs == 1:
        return bd.GAIN(system.D.item(), **blockargs)
    inside = bd.runtime.blockdiagram(name="lti")
    inport = inside.INPORT(inputs)
    u = [inport[j] for j in range(inputs)]
    if len(x0):
        plant = inside.LTI_SS(*system, x0=x0, inputs=u, name="plant")
        channels = inside.DEMUX(outputs, inputs=plant)
        y = [channels[i] for i in range(outputs)]
    else:
        terms = [
            [inside.GAIN(gain, inputs=[port]) for gain, port in zip(row, u, strict=True)]
            for row in system.D.tolist()
        ]
        y = [inside.SUM("+" * inputs, inputs=row) for row in terms]
    inside.OUTPORT(outputs, inputs=y)
    block = bd.SUBSYSTEM(inside, inputs, outputs, **blockargs)
    for name in (*"ABCD", "x0") if len(x0) else ():
        block.add_param(name, forward=(block.subsystem["plant"], name))
    return block
