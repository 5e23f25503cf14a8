"""`draw`, and the picture that it returns."""

import os
from pathlib import Path
from typing import Any, Literal

from bdsim.block import SubsystemBlock
from bdsim.blockdiagram import BlockDiagram

from .._output import FilePath, written_whole
from ..diagrams import Experiment
from . import painting
from .marks import Symbol
from .netlist import read_netlist
from .sheet import lay_out

_FILE_DPI, _SCREEN_DPI = 200, 96


class Picture:
    """A wiring picture, which a notebook shows when it is a cell's last value."""

    def __init__(self, sheet: Symbol, title: str) -> None:
        self._sheet = sheet
        self._title = title

    def __repr__(self) -> str:
        return f"<wiring picture of {self._title!r}>"

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        # Not SVG, which Jupyter hides in a notebook that the reader has not run or trusted.
        width, _ = painting.inches(self._sheet)
        return painting.png(self._sheet, 1.5 * _SCREEN_DPI), {"width": round(width * _SCREEN_DPI)}


def draw(
    diagram: Any,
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
    netlist = read_netlist(diagram, opened=subsystems == "open")
    if not netlist.parts:
        raise ValueError("the diagram has no blocks to draw")

    sheet = lay_out(netlist)
    if path is not None:
        with written_whole(path) as temporary_path:
            image = painting.svg(sheet) if suffix == ".svg" else painting.png(sheet, _FILE_DPI)
            temporary_path.write_bytes(image)
    return Picture(sheet, diagram.name or "main")
