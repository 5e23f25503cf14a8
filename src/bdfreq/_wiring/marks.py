"""What a picture is made of. A point is x + yj, in cells of a square grid, with y downwards."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

CELL = 8.0  # typographic points
RIGHT, DOWN, LEFT, UP = 1 + 0j, 1j, -1 + 0j, -1j

Shape = Literal["block", "subsystem", "frame", "circle", "terminal", "junction", "bar"]
Style = Literal["kind", "name", "port", "sign", "formula", "setting"]


@dataclass(frozen=True)
class Outline:
    at: complex  # the top left corner
    size: complex
    shape: Shape


@dataclass(frozen=True)
class Text:
    at: complex
    text: str
    style: Style
    align: Literal["left", "center", "right"] = "center"


@dataclass(frozen=True)
class Arrow:
    """A wire from an output, or from a junction, to an input."""

    at: complex
    steps: tuple[complex, ...]  # its straight stretches


Mark = Outline | Text | Arrow


class Pin(NamedTuple):
    """Where a wire meets a symbol."""

    at: complex  # on the outline
    exit: complex  # straight out from there, just beyond the symbol's area

    @property
    def outward(self) -> complex:
        return (self.exit - self.at) / abs(self.exit - self.at)


@dataclass(frozen=True)
class Symbol:
    """Marks within an area that no other wire may enter, from `at` to `at + size`."""

    size: complex
    marks: list[Mark]
    inputs: list[Pin]
    outputs: list[Pin]
    at: complex = 0j

    def moved(self, by: complex) -> "Symbol":
        inputs, outputs = (
            [Pin(pin.at + by, pin.exit + by) for pin in pins]
            for pins in (self.inputs, self.outputs)
        )
        marks = [replace(mark, at=mark.at + by) for mark in self.marks]
        return Symbol(self.size, marks, inputs, outputs, self.at + by)


def bounds(points: list[complex]) -> tuple[complex, complex]:
    """The top left and bottom right corners of the rectangle round `points`."""
    xs, ys = [point.real for point in points], [point.imag for point in points]
    return complex(min(xs), min(ys)), complex(max(xs), max(ys))
