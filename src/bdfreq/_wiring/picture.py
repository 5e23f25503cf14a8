"""`draw`, and the picture that it returns: a sheet's marks as SVG or PNG, painted by matplotlib."""

import io
import itertools
import os
import warnings
from pathlib import Path
from typing import Any, Literal

import matplotlib.style
from bdsim.block import SubsystemBlock
from bdsim.blockdiagram import BlockDiagram
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, Polygon
from PIL import Image

from bdfreq._output import FilePath, require_writable, written_whole
from bdfreq._wiring.lettering import font
from bdfreq._wiring.marks import CELL, Arrow, Outline, Symbol, Text
from bdfreq._wiring.netlist import read_netlist
from bdfreq._wiring.sheet import lay_out
from bdfreq.diagrams import Experiment

_FILE_DPI, _SCREEN_DPI = 200, 96

_INK = "#1a1a1a"
_MARGIN = 1.5  # cells
_MOST_PIXELS = 40e6
# For each shape: its fill, its edge, the edge's width in points, and its corners' radius in cells.
_LOOKS = {
    "block": ("white", _INK, 1.0, 0.0),
    "subsystem": ("#e4edf7", _INK, 1.6, 0.0),
    "frame": ("#3b74b818", "#6487b3", 1.0, 0.6),
    "circle": ("white", _INK, 1.0, None),
    "terminal": ("white", _INK, 0.8, 1.0),
    "junction": (_INK, _INK, 0.0, None),
    "bar": (_INK, _INK, 0.6, 0.0),
}
_TEXT_COLOURS = {"name": "#17457e", "port": "#404040", "setting": "#404040"}
# The user's own style must not reach the picture. An SVG keeps its text, and the same bytes.
_STYLE: list[Any] = [
    "default",
    {
        "svg.fonttype": "none",
        "svg.hashsalt": "bdfreq",
        "text.hinting": "none",
        "font.sans-serif": ["DejaVu Sans", "Verdana"],
    },
]


class Picture:
    """A wiring picture, which a notebook shows when it is a cell's last value."""

    def __init__(self, sheet: Symbol, title: str) -> None:
        self._sheet = sheet
        self._title = title

    def __repr__(self) -> str:
        return f"<wiring picture of {self._title!r}>"

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        # Not SVG, which Jupyter hides in a notebook that the reader has not run or trusted.
        width, _ = _inches(self._sheet)
        return _png(self._sheet, 1.5 * _SCREEN_DPI), {"width": round(width * _SCREEN_DPI)}


def draw(
    diagram: BlockDiagram | SubsystemBlock | Experiment,
    path: FilePath | None = None,
    *,
    subsystems: Literal["closed", "open"] = "closed",
) -> Picture:
    """Draw a diagram's blocks and wires, and leave the diagram as it is.

    Compiling forgets which of two subsystem ports with the very same signal a wire used, and that
    a wire passed straight through a subsystem. Draw before compiling to see those as wired.

    :param diagram: a bdsim diagram, compiled or not; an `Experiment`; or a subsystem block, whose
        inside is drawn
    :param path: a file to write, ending in .svg or .png
    :param subsystems: "closed" draws each as one block, and "open" as a frame round its parts
    :return: the picture, which shows inline in Jupyter
    """
    if isinstance(diagram, Experiment):
        diagram = diagram.diagram
    if not isinstance(diagram, BlockDiagram | SubsystemBlock):
        raise ValueError(
            f"cannot draw a {type(diagram).__name__}; "
            "give a block diagram, a subsystem block or an Experiment"
        )
    if subsystems not in ("closed", "open"):
        raise ValueError(f"subsystems is {subsystems!r}; give 'closed' or 'open'")
    suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else None
    if path is not None and suffix not in (".svg", ".png"):
        raise ValueError(f"cannot draw to {path!r}; give a file name that ends in .svg or .png")
    if path is not None:
        require_writable(path)
    netlist = read_netlist(diagram, opened=subsystems == "open")
    if not netlist.parts:
        raise ValueError("the diagram has no blocks to draw")

    sheet = lay_out(netlist)
    if path is not None:
        with written_whole(path) as temporary_path:
            image = _svg(sheet) if suffix == ".svg" else _png(sheet, _FILE_DPI)
            temporary_path.write_bytes(image)
    return Picture(sheet, diagram.name or "main")


def _inches(sheet: Symbol) -> tuple[float, float]:
    size = (sheet.size + 2 * complex(_MARGIN, _MARGIN)) * CELL / 72
    return size.real, size.imag


def _svg(sheet: Symbol) -> bytes:
    with warnings.catch_warnings():
        # The viewer draws the letters, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return _painted(sheet, format="svg", metadata={"Date": None, "Creator": None})


def _png(sheet: Symbol, dpi: float) -> bytes:
    """With a palette, which takes a third of the bytes."""
    width, height = _inches(sheet)
    dpi = min(dpi, (_MOST_PIXELS / (width * height)) ** 0.5, 65_000 / max(width, height))
    image = Image.open(io.BytesIO(_painted(sheet, format="png", dpi=dpi))).convert("RGB")
    buffer = io.BytesIO()
    image.quantize(64, Image.Quantize.MAXCOVERAGE).save(buffer, "png", dpi=(dpi, dpi))
    return buffer.getvalue()


def _painted(sheet: Symbol, **options: Any) -> bytes:
    with matplotlib.style.context(_STYLE):
        # pyplot never hears of this figure, so a notebook does not show it a second time.
        figure = Figure(figsize=_inches(sheet))
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        axes.set_xlim(-_MARGIN, sheet.size.real + _MARGIN)
        axes.set_ylim(sheet.size.imag + _MARGIN, -_MARGIN)
        for mark in sheet.marks:
            if isinstance(mark, Outline):
                _paint_outline(axes, mark)
            elif isinstance(mark, Arrow):
                _paint_arrow(axes, mark)
            else:
                _paint_text(axes, mark)
        buffer = io.BytesIO()
        figure.savefig(buffer, **options)
    return buffer.getvalue()


def _paint_outline(axes: Axes, outline: Outline) -> None:
    fill, edge, thickness, radius = _LOOKS[outline.shape]
    look: dict[str, Any] = {"fc": fill, "ec": edge, "lw": thickness, "clip_on": False}
    at, size = outline.at, outline.size
    if radius is None:
        axes.add_artist(Circle(_xy(at + size / 2), size.real / 2, **look))
    else:
        corners = f"round,pad=0,rounding_size={radius}" if radius else "square,pad=0"
        axes.add_artist(FancyBboxPatch(_xy(at), size.real, size.imag, corners, **look))


def _paint_arrow(axes: Axes, arrow: Arrow) -> None:
    *corners, tip = itertools.accumulate(arrow.steps, initial=arrow.at)
    heading = arrow.steps[-1] / abs(arrow.steps[-1])
    neck, barb = tip - 0.8 * heading, 0.32j * heading
    line = [_xy(point) for point in (*corners, neck)]
    head = [_xy(point) for point in (tip, neck + barb, neck - barb)]
    axes.add_artist(Polygon(line, closed=False, fill=False, ec=_INK, lw=0.9, clip_on=False))
    axes.add_artist(Polygon(head, fc=_INK, lw=0, clip_on=False, snap=False))


def _paint_text(axes: Axes, text: Text) -> None:
    letters = font(text.text, text.style)
    # On a baseline, since centring each text's own height would make a row of them uneven.
    baseline = text.at + 0.35j * letters.get_size_in_points() / CELL
    axes.text(
        *_xy(baseline),
        text.text,
        fontproperties=letters,
        color=_TEXT_COLOURS.get(text.style, _INK),
        horizontalalignment=text.align,
        parse_math=False,
    )


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag
