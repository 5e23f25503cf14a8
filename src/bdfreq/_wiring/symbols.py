"""How each part looks: its kind and formula inside, its name and settings below, and its pins."""

import math
import textwrap
from collections.abc import Sequence

from bdfreq._wiring.lettering import width
from bdfreq._wiring.marks import DOWN, LEFT, RIGHT, UP, Mark, Outline, Pin, Style, Symbol, Text
from bdfreq._wiring.netlist import Part

_LINE = 1.5  # cells from one line of a name to the next
_LETTERS_A_LINE = 28
_RADIUS = 2


def box(part: Part) -> Symbol:
    labelled = any(part.inputs + part.outputs)
    rows = max(len(part.inputs), len(part.outputs), 1)
    port_room = _widest(part.inputs, "port") + _widest(part.outputs, "port") + 3
    formula_room = _widest(part.formula, "formula")
    across = _even(max(width(part.kind, "kind") + 1.5, formula_room + 1.5, port_room, 6))
    heading = 2 + 2 * len(part.formula)
    size = complex(across, heading + 2 * rows + 1 if labelled else max(heading, 4))
    middle = heading + rows if labelled else size.imag / 2
    top = complex(across / 2, 1.3 if labelled or part.formula else middle)

    marks: list[Mark] = [
        Outline(0j, size, "subsystem" if part.role == "subsystem" else "block"),
        Text(top, part.kind, "kind"),
    ]
    for row, line in enumerate(part.formula):
        marks.append(Text(top + (1.5 + 1.9 * row) * DOWN, line, "formula"))
    if len(part.formula) == 2:
        marks.append(Outline(top + complex(-formula_room / 2, 2.4), complex(formula_room), "bar"))
    inputs = _column(0, middle, len(part.inputs))
    outputs = _column(size.real, middle, len(part.outputs))
    for at, label in zip(inputs, part.inputs, strict=True):
        marks.append(Text(at + 0.5, label, "port", "left"))
    for at, label in zip(outputs, part.outputs, strict=True):
        marks.append(Text(at - 0.5, label, "port", "right"))
    return _named(part, size, marks, inputs, outputs)


def frame(part: Part, sheet: Symbol) -> Symbol:
    """An opened subsystem: `sheet` under a heading, with its terminals astride the frame."""
    assert part.inside is not None
    left = terminal_width(part.inside.parts, "input") / 2
    right = terminal_width(part.inside.parts, "output") / 2
    # On a side without terminals the frame must clear the blocks.
    before, after = (0 if pins else 3 for pins in (sheet.inputs, sheet.outputs))
    sheet = sheet.moved(complex(before, 3))
    size = sheet.size + complex(before + after, 4)
    marks: list[Mark] = [
        Outline(complex(left), size - left - right, "frame"),
        Text(complex(left + 1, 1.3), part.kind, "kind", "left"),
        *sheet.marks,
    ]
    inputs, outputs = ([pin.at for pin in pins] for pins in (sheet.inputs, sheet.outputs))
    return _named(part, size, marks, inputs, outputs)


def terminal_width(parts: Sequence[Part], role: str) -> int:
    """One width for all the terminals on a side, so that they line up."""
    return _even(_widest([part.name for part in parts if part.role == role], "port") + 1.5)


def terminal(part: Part, length: int) -> Symbol:
    left = 2 * DOWN
    marks: list[Mark] = [
        Outline(left + UP, complex(length, 2), "terminal"),
        Text(left + length / 2, part.name, "port"),
    ]
    inputs = [Pin(left, left + LEFT) for _ in part.inputs]
    outputs = [Pin(left + length, left + length + RIGHT) for _ in part.outputs]
    return Symbol(left * 2 + length, marks, inputs, outputs)


def fits_circle(part: Part) -> bool:
    signs_only = all(len(label) == 1 for label in part.inputs) and not any(part.outputs)
    return part.role == "sum" and len(part.inputs) <= 3 and signs_only


def circle(part: Part, sides: Sequence[complex]) -> Symbol:
    """A summing junction with its inputs on `sides`. Its name keeps clear of a wire from below."""
    reach = _RADIUS + 2
    centre = complex(reach, reach)
    lines = _caption(part)
    size = complex(
        reach + max(reach, math.ceil(1.5 + max(width(*line) for line in lines))),
        2 * reach + math.ceil(_LINE * (len(lines) - 1)),
    )
    radius = complex(_RADIUS, _RADIUS)
    marks: list[Mark] = [
        Outline(centre - radius, 2 * radius, "circle"),
        Text(centre, part.kind, "kind"),
    ]
    for row, line in enumerate(lines):
        marks.append(Text(centre + complex(1.2, _RADIUS + 1 + _LINE * row), *line, "left"))
    exits = {LEFT: complex(-1, reach), UP: complex(reach, -1), DOWN: complex(reach, size.imag + 1)}
    for side, sign in zip(sides, part.inputs, strict=True):
        beside = UP if side == LEFT else LEFT
        marks.append(Text(centre + (_RADIUS + 0.9) * side + 1.1 * beside, sign, "sign"))
    inputs = [Pin(centre + _RADIUS * side, exits[side]) for side in sides]
    return Symbol(size, marks, inputs, [Pin(centre + _RADIUS, complex(size.real + 1, reach))])


def _named(
    part: Part, body: complex, marks: list[Mark], inputs: list[complex], outputs: list[complex]
) -> Symbol:
    """`marks`, which fill `body`, with the name and the settings centred below them."""
    lines = _caption(part)
    margin = max(0, math.ceil((max(width(*line) for line in lines) - body.real) / 2))
    for row, line in enumerate(lines):
        marks.append(Text(complex(body.real / 2, body.imag + 1.1 + _LINE * row), *line))
    return Symbol(
        body + complex(2 * margin, math.ceil(_LINE * len(lines))),
        [mark for mark in marks if not isinstance(mark, Text) or mark.text],
        [Pin(at, complex(-margin - 1, at.imag)) for at in inputs],
        [Pin(at, complex(body.real + margin + 1, at.imag)) for at in outputs],
        at=complex(-margin),
    ).moved(margin)


def _column(x: float, middle: float, count: int) -> list[complex]:
    return [complex(x, middle + 2 * row - count + 1) for row in range(count)]


def _caption(part: Part) -> list[tuple[str, Style]]:
    name = textwrap.wrap(part.name, _LETTERS_A_LINE) or [""]
    return [*((line, "name") for line in name), *((line, "setting") for line in part.settings)]


def _widest(texts: Sequence[str], style: Style) -> float:
    return max((width(text, style) for text in texts), default=0.0)


def _even(cells: float) -> int:
    return 2 * math.ceil(cells / 2)
