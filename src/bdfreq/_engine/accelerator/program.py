"""What the source of a compiled diagram is written with.

Every number of the diagram lies in one block of memory, `v`, at a place that the source names.
Parameters lie there too, so a new value needs no new code. No text of a user's enters the source.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bdfreq._engine.compiler.frames import indented
from bdfreq._engine.compiler.native import put

_UNROLLED = 8  # elements up to which a loop is written out
_MOST_ROWS, _MOST_NUMBERS = 1 << 17, 1 << 20  # in one queue


@dataclass(frozen=True)
class Wire:
    """A number or an array in memory. As text it is its first element, and `at` gives any."""

    first: int
    shape: tuple[int, ...] = ()
    kind: type = float  # of its elements on bdsim's wire; in memory all are floats

    def __str__(self) -> str:
        return f"v[{self.first}]"

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def place(self) -> slice:
        return slice(self.first, self.first + self.size)

    def at(self, index: int | str) -> str:
        if self.size == 1:
            return str(self)
        return (
            f"v[{self.first + index}]" if isinstance(index, int) else f"v[{self.first} + {index}]"
        )

    def part(self, first: int, shape: tuple[int, ...] = ()) -> "Wire":
        return replace(self, first=self.first + first, shape=shape)

    def value(self, memory: np.ndarray) -> Any:
        """As bdsim would have it."""
        numbers = memory[self.place]
        return (
            numbers.astype(self.kind).reshape(self.shape) if self.shape else self.kind(numbers[0])
        )


@dataclass
class Queue:
    """Rows of numbers that pass between Python and the compiled loop, one row at a time."""

    rows: Wire
    used: Wire  # how many numbers the loop has read or written
    filled: int = 0  # how many Python has put in

    def take(self) -> list[str]:
        """Lines that move on by a row, whose elements `at` then gives."""
        return [f"row = int({self.used})", f"{self.used} = row + {self.rows.shape[1]}"]

    def at(self, index: int | str) -> str:
        return f"v[row + {self.rows.first} + {index}]"

    def append(self, wires: Iterable[Wire]) -> list[str]:
        lines, column = self.take(), 0
        for wire in wires:
            lines += self.write(wire, column)
            column += wire.size
        return lines

    def write(self, wire: Wire, column: int) -> list[str]:
        return each(wire.size, lambda i: f"{self.at(f'{column} + {i}')} = {wire.at(i)}")

    def drain(self, memory: np.ndarray) -> np.ndarray:
        """A view of the rows that the loop has written, after which it starts again."""
        used, memory[self.used.first] = int(memory[self.used.first]), 0
        return memory[self.rows.place][:used].reshape(-1, self.rows.shape[1])


@dataclass
class Program:
    """The memory of one diagram, and what its source refers to.

    :ivar wires: for each block and output port
    :ivar states: of each block that has one for bdsim
    :ivar rates: the derivatives of the continuous states
    """

    size: int = 0
    most_rows: int = _MOST_ROWS
    wires: dict[tuple[Any, int], Wire] = field(default_factory=dict)
    states: dict[Any, Wire] = field(default_factory=dict)
    rates: dict[Any, Wire] = field(default_factory=dict)
    names: dict[str, Any] = field(default_factory=lambda: {"put": put, "inf": math.inf})
    # How to read each parameter, and each choice that the source depends on.
    data: list[tuple[Wire, Callable[[], Any]]] = field(default_factory=list)
    choices: list[tuple[Any, Callable[[], Any]]] = field(default_factory=list)
    # Each queue that Python fills, with draw(first row, rows).
    feeds: list[tuple[Queue, Callable[[int, int], np.ndarray]]] = field(default_factory=list)
    # The blocks that run code of a user's, with that code. `running` says which one last did.
    guests: list[tuple[Any, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.running = self.new()

    def new(self, shape: Sequence[int] = (), kind: type = float) -> Wire:
        wire = Wire(self.size, tuple(shape), kind)
        self.size += wire.size
        return wire

    def queue(self, width: int) -> Queue:
        rows = max(1, min(_MOST_ROWS, _MOST_NUMBERS // width))
        self.most_rows = min(self.most_rows, rows)
        return Queue(self.new((rows, width)), self.new())

    def feed(self, width: int, draw: Callable[[int, int], np.ndarray]) -> Queue:
        self.feeds.append((self.queue(width), draw))
        return self.feeds[-1][0]

    def parameter(self, read: Callable[[], Any]) -> Wire:
        if np.asarray(read()).dtype.kind not in "fiub":
            raise ValueError(f"its parameter {read()!r} is no real number or array of them")
        self.data.append((self.new(np.shape(read())), read))
        return self.data[-1][0]

    def attribute(self, owner: Any, name: str, absent: Any = None) -> Wire:
        """The parameter of that name, with `absent` in place of None."""
        return self.parameter(lambda: absent if (value := getattr(owner, name)) is None else value)

    def choice(self, block: Any, read: Callable[[], Any]) -> Any:
        self.choices.append((block, read))
        return read()

    def name(self, value: Any) -> str:
        """What the source is to call a function or a constant."""
        name = f"g{len(self.names)}"
        self.names[name] = value
        return name

    def guest(self, block: Any, function: Any) -> str:
        """A line that notes whose code runs next, for an error to name."""
        self.guests.append((block, function))
        return f"{self.running} = {len(self.guests)}"

    def inputs(self, block: Any) -> list[Wire]:
        return [self.wires[plug.block, plug.port] for plug in block.inports]

    def outputs(self, block: Any) -> list[Wire]:
        return [self.wires[block, port] for port in range(block.nout)]


def each(count: int, line: Callable[[Any], str]) -> list[str]:
    """`line` for each index below `count`."""
    if count <= _UNROLLED:
        return [line(i) for i in range(count)]
    return [f"for i in range({count}):", *indented([line("i")])]


def assign(target: Wire, formula: str, *operands: Wire) -> list[str]:
    """Element by element, with {0}, {1}, ... for the operands. A number counts for all."""
    if any(operand.size not in (1, target.size) for operand in operands):
        shapes = " and ".join(str(wire.shape) for wire in (*operands, target))
        raise ValueError(f"it combines the shapes {shapes}; give them one shape")
    return each(
        target.size, lambda i: f"{target.at(i)} = " + formula.format(*(it.at(i) for it in operands))
    )


def join(target: Wire, parts: Sequence[Wire]) -> list[str]:
    if sum(part.size for part in parts) != target.size:
        raise ValueError(f"its inputs do not add up to {target.size} numbers; give that many")
    firsts = np.cumsum([0, *(part.size for part in parts)]).tolist()
    copies = (
        assign(target.part(at, it.shape), "{0}", it) for at, it in zip(firsts, parts, strict=False)
    )
    return [line for lines in copies for line in lines]


def product(target: Wire, *pairs: tuple[Wire, Wire]) -> list[str]:
    """The sum of the pairs' matrix products. A vector on the right is a column."""
    lines, columns = [], pairs[0][1].shape[1] if len(pairs[0][1].shape) > 1 else 1

    def term(left: Wire, right: Wire, i: Any, k: Any) -> str:
        inner = right.size // columns
        if isinstance(i, int):
            return f"{left.at(i // columns * inner + k)} * {right.at(k * columns + i % columns)}"
        row, column = f"i // {columns} * {inner}", f"i % {columns}"
        return f"{left.at(f'{row} + k')} * {right.at(f'k * {columns} + {column}')}"

    if sum(left.size for left, _ in pairs) * columns <= _UNROLLED**2:
        for i in range(target.size):
            terms = [term(*pair, i, k) for pair in pairs for k in range(pair[1].size // columns)]
            lines.append(f"{target.at(i)} = {' + '.join(terms)}")
        return lines
    for pair in pairs:
        lines += [
            f"for k in range({pair[1].size // columns}):",
            f"    dot += {term(*pair, 'i', 'k')}",
        ]
    body = ["dot = 0.0", *lines, f"{target.at('i')} = dot"]
    return [f"for i in range({target.size}):", *indented(body)]
