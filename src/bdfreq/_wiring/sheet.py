"""A netlist laid out. An opened subsystem is laid out first, and then is one large symbol."""

import contextlib
import itertools
import math

from bdfreq._wiring.marks import DOWN, LEFT, RIGHT, UP, Arrow, Mark, Pin, Symbol, bounds
from bdfreq._wiring.netlist import Link, Netlist, Part
from bdfreq._wiring.placement import feedback_links, place
from bdfreq._wiring.routing import NoRoomError, Router, surroundings
from bdfreq._wiring.symbols import box, circle, fits_circle, frame, terminal, terminal_width

# Cells between columns. A wider gap is taken if each cell of it saves the wires enough.
_GAPS = (4, 5, 6, 8, 12, 20, 32, 64)
_WIDENING = 4.0
_ROOMY = 5  # beyond this gap, stop widening as soon as it does not help


def lay_out(netlist: Netlist) -> Symbol:
    """The whole sheet, with a pin at the outer end of each terminal."""
    symbols = [_symbol(part, netlist) for part in netlist.parts]
    feedback = feedback_links(netlist)
    best, least = None, math.inf
    for gap in _GAPS:
        if _WIDENING * gap >= least:
            break
        with contextlib.suppress(NoRoomError):
            sheet, tangle = _arrange(netlist, symbols, feedback, gap)
            if (cost := tangle + _WIDENING * gap) < least:
                best, least = sheet, cost
            elif gap > _ROOMY:
                break
    if best is None:
        raise ValueError("found no room for this diagram's wires; group blocks into subsystems")
    return best


def _symbol(part: Part, netlist: Netlist) -> Symbol:
    if part.inside is not None:
        return frame(part, lay_out(part.inside))
    if part.role in ("input", "output"):
        return terminal(part, terminal_width(netlist.parts, part.role))
    return circle(part, [LEFT] * len(part.inputs)) if fits_circle(part) else box(part)


def _arrange(
    netlist: Netlist, symbols: list[Symbol], feedback: set[Link], gap: int
) -> tuple[Symbol, float]:
    """The sheet for one gap, and how tangled its wires are."""
    forward = [link for link in netlist.links if link not in feedback]
    corners = place(netlist, symbols, forward, gap)
    placed = [symbol.moved(corner) for symbol, corner in zip(symbols, corners, strict=True)]
    for index, part in enumerate(netlist.parts):
        if fits_circle(part):
            placed[index] = circle(part, _sides(index, placed, forward)).moved(corners[index])

    inputs = [placed[index] for index in netlist.having("input")]
    outputs = [placed[index] for index in netlist.having("output")]
    low, high = surroundings(placed, gap)
    # Wires stay between the terminals, where a frame may be drawn.
    low = complex(inputs[0].outputs[0].exit.real if inputs else low.real, low.imag)
    high = complex(outputs[0].inputs[0].exit.real if outputs else high.real, high.imag)
    router = Router(placed, (low, high))
    wires = _wires(netlist.links, placed, feedback, router)

    extent = list(surroundings(placed, 0))
    for wire in wires:
        if isinstance(wire, Arrow):
            extent += itertools.accumulate(wire.steps, initial=wire.at)
    low, high = bounds(extent)
    entries = [symbol.outputs[0].at - symbol.size.real for symbol in inputs]
    exits = [symbol.inputs[0].at + symbol.size.real for symbol in outputs]
    return Symbol(
        high - low,
        [*(mark for symbol in placed for mark in symbol.marks), *wires],
        [Pin(at, at + LEFT) for at in entries],
        [Pin(at, at + RIGHT) for at in exits],
        at=low,
    ).moved(-low), router.tangle


def _sides(junction: int, placed: list[Symbol], forward: list[Link]) -> list[complex]:
    """The input most nearly level comes from the left, and feedback from below."""
    pins = placed[junction].inputs
    drops = [math.inf] * len(pins)
    for start, end in forward:
        if end.part == junction:
            drops[end.number] = (placed[start.part].outputs[start.number].at - pins[0].at).imag
    _, *others = sorted(range(len(pins)), key=lambda number: abs(drops[number]))
    others.sort(key=drops.__getitem__)
    free = [UP, DOWN] if len(others) == 2 or (others and drops[others[0]] < 0) else [DOWN]
    sides = dict(zip(others, free, strict=False))
    return [sides.get(number, LEFT) for number in range(len(pins))]


def _wires(
    links: list[Link], placed: list[Symbol], feedback: set[Link], router: Router
) -> list[Mark]:
    def pins(link: Link) -> tuple[Pin, Pin]:
        start, end = link
        return placed[start.part].outputs[start.number], placed[end.part].inputs[end.number]

    def turn(link: Link) -> tuple[bool, bool, float]:
        """Straight wires go first and feedback last, the inner loop before the outer."""
        source, target = pins(link)
        span = target.at - source.at
        return link in feedback, bool(span.imag), abs(span)

    return [mark for link in sorted(links, key=turn) for mark in router.join(*pins(link))]
