"""bdsim's `compile` puts the parts of each subsystem in its place. This undoes that for an edit."""

from collections.abc import Iterator
from typing import Any

from bdsim.block import SubsystemBlock

from bdfreq._engine.bdsim_internals import close_subsystem, is_opened_subsystem


def with_insides(blocks: list[Any]) -> Iterator[Any]:
    for block in blocks:
        yield block
        if isinstance(block, SubsystemBlock):
            yield from with_insides(block.subsystem.blocklist)


class AsWired:
    """What flattening changes in a diagram, noted before it does.

    :ivar blocks: the diagram's own, among which a subsystem is one
    """

    def __init__(self, bd: Any) -> None:
        everything = list(with_insides(bd.blocklist))
        self.blocks, self._subsystems = list(bd.blocklist), dict(bd.subsystems)
        self._names = [(block, block.name) for block in everything]
        self._closed = [it for it in everything if isinstance(it, SubsystemBlock)]
        levels = [bd, *(block.subsystem for block in self._closed)]
        self._lists = [(level, list(level.wirelist)) for level in levels]
        self._wires = [
            (wire, wire.start, wire.start.block, wire.end, wire.end.block)
            for _, wires in self._lists
            for wire in wires
        ]

    def is_outgrown(self, bd: Any) -> bool:
        """Whether the flat diagram has a new subsystem, or a new wire on an old one."""
        ends = (plug.block for wire in bd.wirelist for plug in (wire.start, wire.end))
        has_new = any(isinstance(block, SubsystemBlock) for block in bd.blocklist)
        return has_new or any(map(is_opened_subsystem, ends))

    def restore(self, bd: Any) -> None:
        """The blocks and wires that have been added since then stay."""
        old = {id(it) for it, *_ in (*self._names, *self._wires)}
        new_blocks = [block for block in bd.blocklist if id(block) not in old]
        new_wires = [wire for wire in bd.wirelist if id(wire) not in old]
        for block, name in self._names:
            block.name = name
        for block in self._closed:
            close_subsystem(block)
        for wire, start, source, end, target in self._wires:
            wire.start, start.block, wire.end, end.block = start, source, end, target
        for level, wires in self._lists:
            level.wirelist = list(wires)
        bd.wirelist += new_wires
        bd.blocklist, bd.subsystems = self.blocks + new_blocks, self._subsystems
        bd.blocknames = {block.name: block for block in bd.blocklist}
        bd.compiled = False
