"""The memory of one diagram: its wires, states and parameters, and its tapes to Python."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bdfreq._engine.compiler.builtins import execute
from bdfreq._engine.compiler.digest import digest
from bdfreq._engine.compiler.nodes import Call, Memory, Routine, Signal, State, Tape, copy
from bdfreq._engine.compiler.packing import state_type


@dataclass(frozen=True)
class Feed:
    """Rows of numbers that the loop reads, one a tick. `draw(first row, rows)` makes them."""

    tape: Tape
    width: int
    draw: Callable[[int, int], np.ndarray]


@dataclass(frozen=True)
class Log:
    """Rows of numbers that the loop writes."""

    tape: Tape
    width: int


class Workspace(Memory):
    """:ivar block: the one that is being translated
    :ivar wires: for each block and output port
    :ivar states: of each block that has one for bdsim
    :ivar rates: the derivatives of the continuous states
    :ivar own_states: of the blocks that have their own code
    :ivar parameters: how to read each
    :ivar choices: how to read all else of a block that the code depends on
    :ivar forms: the same, for what cannot change during a run
    :ivar names: of each signal, with its block
    """

    def __init__(self) -> None:
        super().__init__()
        self.block: Any = None
        self.wires: dict[tuple[Any, int], Signal] = {}
        self.states: dict[Any, Signal] = {}
        self.rates: dict[Any, Signal] = {}
        self.own_states: dict[Any, State] = {}
        self.parameters: dict[Signal, Callable[[], Any]] = {}
        self.choices: list[tuple[Any, Callable[[], Any]]] = []
        self.forms: list[Callable[[], Any]] = []
        self.names: dict[Signal, tuple[Any, str]] = {}
        self.feeds: dict[Any, Feed] = {}
        self.callbacks: dict[int, Callable[[Any], None]] = {}  # by their slots
        self.logs: list[Log] = []
        self.now = self.named("time")

    def named(self, name: str, shape: Sequence[int] = (), **kind: Any) -> Signal:
        signal = self.new(shape, **kind)
        self.names[signal] = self.block, name
        return signal

    def spare(self, shape: Sequence[int] = ()) -> Signal:
        return self.named("work", shape)

    def parameter(self, read: Callable[[], Any], name: str = "table") -> Signal:
        value = np.asarray(read())
        if value.dtype.kind not in "fiub":
            raise ValueError(f"its parameter {read()!r} is no real number or array of them")
        signal = self.named(name, value.shape)
        self.parameters[signal] = read
        return signal

    def attribute(self, name: str, absent: Any = None) -> Signal:
        """The block's parameter of that name, with `absent` in place of None."""
        block = self.block
        return self.parameter(lambda: absent if (it := getattr(block, name)) is None else it, name)

    def choice(self, read: Callable[[], Any]) -> Any:
        self.choices.append((self.block, read))
        return read()

    def own_state(self, *functions: Any) -> State:
        """The block's `self`, as far as these functions use it."""
        block = self.block

        def form() -> tuple[Any, str]:
            return state_type(block._stepper.state(), *functions), digest(*functions)

        self.forms.append(form)
        count, may_move = len(block._stepper.channels), "reset" in getattr(block, "_gates", ())
        self.own_states[block] = State(self.slot(count), form()[0], count, may_move)
        return self.own_states[block]

    def callback(self, work: Callable[[Any], None]) -> Call:
        """Has the loop call `work` in Python, with the program that runs."""
        self.callbacks[self.slot()] = work
        return Call(_nan_unless, [Routine(self.slots - 1)], [self.new()], is_checked=True)

    def feed(self, width: int, draw: Callable[[int, int], np.ndarray]) -> Tape:
        return self.feeds.setdefault(self.block, Feed(Tape(self.slot()), width, draw)).tape

    def log(self, *signals: Signal) -> tuple[Log, list[Call]]:
        """A log with these in each row, and the calls that write one."""
        log = Log(Tape(self.slot()), sum(signal.size for signal in signals))
        self.logs.append(log)
        return log, [copy(signal, log.tape) for signal in signals]

    def inputs(self, block: Any) -> list[Signal]:
        return [self.wires[plug.block, plug.port] for plug in block.inports]

    def outputs(self, block: Any) -> list[Signal]:
        return [self.wires[block, port] for port in range(block.nout)]

    def chosen(self) -> list[Any]:
        """Something for each choice that changes when that does."""
        values = (read() for _, read in self.choices)
        return [it if isinstance(it, bool | str) else digest(it) for it in values]

    def outline(self) -> list[Any]:
        """While this stays the same, so would a new translation."""
        wires = [block.outport_value(port) for block, port in self.wires]
        kinds = [(type(it), getattr(it, "dtype", None), np.shape(it)) for it in wires]
        shapes = [np.shape(read()) for read in self.parameters.values()]
        return [kinds, shapes, self.chosen(), [read() for read in self.forms]]

    def first_values(self) -> np.ndarray:
        """The memory as bdsim's evaluation at t = 0 has left the diagram."""
        values = np.zeros(self.size)
        for (block, port), wire in self.wires.items():
            value = np.ravel(block.outport_value(port))
            values[wire.first : wire.first + len(value)] = value
        for block, state in self.states.items():
            pending = getattr(vars(block).get("_stepper"), "pending", None)
            values[state.place] = block.x0 if pending is None else np.ravel(pending)
        self.read_parameters(values)
        return values

    def read_parameters(self, values: np.ndarray) -> None:
        for signal, read in self.parameters.items():
            values[signal.place] = np.ravel(read())


def _nan_unless(callback: Any) -> float:
    return 0.0 if execute(callback) else math.nan
