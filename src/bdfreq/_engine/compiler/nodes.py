"""What a program is made of: calls of small Python functions on numbers that lie in one memory.

Parameters lie there too, so a new value needs no new code, and no text of a user's enters it.
`lowering.py` makes machine code of these nodes, and the export makes C.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from bdfreq._engine.compiler.digest import digest, is_ours


@dataclass(frozen=True)
class Signal:
    """A number or an array in memory. A call takes and gives it one element at a time.

    :ivar kind: of its elements on bdsim's wire; in memory all are floats
    :ivar is_numpy: whether bdsim's wire holds numpy's numbers, and not Python's
    """

    first: int
    shape: tuple[int, ...] = ()
    kind: type = float
    is_numpy: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def place(self) -> slice:
        return slice(self.first, self.first + self.size)

    def part(self, first: int, shape: tuple[int, ...] = ()) -> "Signal":
        return replace(self, first=self.first + first, shape=shape)

    def value(self, memory: np.ndarray) -> Any:
        """As bdsim would have it."""
        numbers = memory[self.place]
        if self.shape:
            return numbers.astype(self.kind).reshape(self.shape)
        return self.kind(numbers[0])


@dataclass(frozen=True)
class Whole:
    """A signal as one array, which the function reads or writes where it lies."""

    signal: Signal


@dataclass(frozen=True)
class Given:
    """A signal as bdsim would give it to a user's function. An array is copied to `spare`."""

    signal: Signal
    spare: Signal


@dataclass(frozen=True)
class Tape:
    """Numbers outside the memory, read or written in turn. The table holds the next's address."""

    slot: int


@dataclass(frozen=True)
class State:
    """A block's `self`. The table holds its address, and then that for each further channel.

    :ivar may_move: whether a callback may put another address there
    """

    slot: int
    type: Any
    channels: int = 1
    may_move: bool = False


@dataclass(frozen=True, repr=False)
class Constant:
    """A value that is compiled in."""

    value: Any

    def __repr__(self) -> str:
        return digest(self.value)


@dataclass(frozen=True)
class Routine:
    """Nodes that the function may run with `execute`, or the slot of a callback into Python."""

    body: "Sequence[Node] | int"


Operand: TypeAlias = Signal | Whole | Given | Tape | State | Constant | Routine


@dataclass(frozen=True)
class Call:
    """results = function(*arguments), as often as `times` says.

    :ivar group: how many calls, on successive elements, lead to one result
    :ivar width: how many elements one call gives
    :ivar is_checked: whether an error, or a result that is not finite, sets FAULT
    :ivar only_if: the call is left out for each element at which this is not above 0
    :ivar block: whose code it is, for an error to name
    """

    function: Callable[..., Any] = field(repr=False)
    arguments: Sequence[Operand]
    results: Sequence[Signal | Whole | Tape] = ()
    times: int | Signal = 1
    group: int | Signal = 1
    width: int | Signal = 1
    is_checked: bool = False
    block: Any = field(default=None, repr=False)
    only_if: Signal | None = None

    @property
    def runs_users_code(self) -> bool:
        has_state = any(isinstance(it, State) for it in self.arguments)
        return not is_ours(self.function) or (has_state and not is_ours(type(self.block)))


@dataclass(frozen=True)
class When:
    """:ivar is_rare: whether to keep the body out of the quick path's way"""

    condition: Signal
    body: "Sequence[Node]"
    is_rare: bool = False


@dataclass(frozen=True)
class Repeat:
    times: Signal
    body: "Sequence[Node]"


@dataclass(frozen=True)
class Break:
    """Leave the `Repeat` if the condition is not 0, or with `if_zero` if it is."""

    condition: Signal
    if_zero: bool = False


Node: TypeAlias = Call | When | Repeat | Break
FAULT = Signal(0)  # 0 until a checked call fails, and then NaN
# The table's first slots hold the last error: the number of its call, and numba's record of it.
FAILED_CALL, ERROR_CODE, ERROR_DETAILS = range(3)


class Memory:
    """Hands out places in the memory, and slots in the table of addresses."""

    def __init__(self) -> None:
        self.size, self.slots = FAULT.size, ERROR_DETAILS + 1

    def new(self, shape: Sequence[int] = (), kind: type = float, is_numpy: bool = False) -> Signal:
        signal = Signal(self.size, tuple(shape), kind, is_numpy)
        self.size += signal.size
        return signal

    def slot(self, count: int = 1) -> int:
        self.slots += count
        return self.slots - count


def calls_in(nodes: Sequence[Node]) -> Iterator[Call]:
    for node in nodes:
        if isinstance(node, Call):
            yield node
            for argument in node.arguments:
                if isinstance(argument, Routine) and not isinstance(argument.body, int):
                    yield from calls_in(argument.body)
        elif not isinstance(node, Break):
            yield from calls_in(node.body)


def each(function: Callable[..., Any], arguments: Sequence[Operand], *results: Signal) -> Call:
    """The call element by element. A single number counts for every element."""
    signals = [it for it in (*arguments, *results) if isinstance(it, Signal)]
    if any(signal.size not in (1, results[0].size) for signal in signals):
        shapes = " and ".join(str(signal.shape) for signal in signals)
        raise ValueError(f"it combines the shapes {shapes}; give them one shape")
    return Call(function, arguments, results, results[0].size)


def in_pieces(total: Signal, count: Signal, longest: int, body: Sequence[Node]) -> Repeat:
    """Repeat the body, each time for a `count` of at most `longest`, until `total` is used up."""
    cutting = Call(_next_piece, [total, Constant(float(longest))], [count, total])
    return Repeat(total, [cutting, *body, Break(total, if_zero=True)])


def _next_piece(left: float, longest: float) -> tuple[float, float]:
    return (longest, left - longest) if left > longest else (left, 0.0)


def same(value: float) -> float:
    return value


def copy(source: Signal | Tape, target: Signal | Tape) -> Call:
    signal = target if isinstance(target, Signal) else source
    assert isinstance(signal, Signal)
    return Call(same, [source], [target], signal.size)
