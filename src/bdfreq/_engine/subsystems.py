"""What bdsim forgets of a subsystem: how its inside was drawn, and where it was copied from."""

import uuid
import weakref
from dataclasses import dataclass
from typing import Any

from bdsim.block import SubsystemBlock

from bdfreq._engine.bdsim_internals import close_subsystem, is_opened_subsystem
from bdfreq._engine.errors import blame

_diagrams: weakref.WeakSet[Any] = weakref.WeakSet()


@dataclass(frozen=True)
class _Drawing:
    names: list[tuple[Any, str]]
    wires: list[tuple[Any, int, Any, int]]  # from a block's port to a block's port


def note_diagram(diagram: Any) -> None:
    """Give a new diagram a mark, which each copy that SUBSYSTEM makes of it carries too."""
    diagram._lineage = uuid.uuid4()
    _diagrams.add(diagram)


def placed_copies(diagram: Any) -> list[Any]:
    """The SUBSYSTEM blocks that were made of it, at any depth in any diagram."""
    mark = getattr(diagram, "_lineage", None)
    blocks = with_insides([block for one in list(_diagrams) for block in members(one)])
    subsystems = (block for block in blocks if isinstance(block, SubsystemBlock))
    return [it for it in subsystems if mark and getattr(it.subsystem, "_lineage", None) == mark]


def members(diagram: Any) -> list[Any]:
    """Its blocks, and the subsystems that compiling took out of it."""
    return [*diagram.blocklist, *diagram.subsystems.values()]


def with_insides(blocks: list[Any]) -> list[Any]:
    found = list(blocks)
    for block in found:  # grows
        found += members(block.subsystem) if isinstance(block, SubsystemBlock) else []
    return list(dict.fromkeys(found))


def note_drawing(block: Any) -> None:
    """Before compiling, which renames a subsystem's blocks and joins its wires to those outside."""
    if isinstance(block, SubsystemBlock) and not is_opened_subsystem(block):
        inside: Any = block.subsystem
        wires = [(w.start.block, w.start.port, w.end.block, w.end.port) for w in inside.wirelist]
        vars(block)["_drawing"] = _Drawing([(it, it.name) for it in inside.blocklist], wires)


def close(block: Any) -> None:
    """Make a copy of a subsystem that was compiled into a diagram fit for another diagram."""
    if not is_opened_subsystem(block):
        return
    if (drawing := vars(block).get("_drawing")) is None:
        cure = "use it before compiling, or make the diagram with bdfreq.Simulator"
        raise blame(block, f"bdsim has compiled its inside away; {cure}")
    close_subsystem(block)
    for part, name in drawing.names:
        part.name = name
        close(part)
    block.subsystem.wirelist = []
    for start, output, end, port in drawing.wires:
        block.subsystem.connect(start[output], end[port])
