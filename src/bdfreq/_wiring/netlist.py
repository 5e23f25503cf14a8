"""What a picture must show, read from bdsim's graph export."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeGuard

from bdsim.block import Block, SubsystemBlock
from bdsim.blockdiagram import BlockDiagram
from bdsim.connect import EndPlug, Plug, StartPlug, Wire

from bdfreq._engine.bdsim_internals import input_names, is_opened_subsystem, output_names
from bdfreq._engine.parameters import Tunable
from bdfreq._output import printable
from bdfreq._wiring.settings import formula, settings

Role = Literal["block", "subsystem", "sum", "input", "output"]
_SIGNS = {"-": "\N{MINUS SIGN}", "*": "\N{MULTIPLICATION SIGN}", "/": "\N{DIVISION SIGN}"}


class Port(NamedTuple):
    part: int
    number: int


class Link(NamedTuple):
    start: Port
    end: Port


@dataclass(frozen=True)
class Part:
    """A block, or one port of the subsystem that is being shown."""

    role: Role
    kind: str
    name: str
    inputs: list[str]
    outputs: list[str]
    inside: "Netlist | None" = None
    continuous: bool = False
    formula: tuple[str, ...] = ()  # one line, or the two of a fraction
    settings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Netlist:
    parts: list[Part]
    links: list[Link]

    def having(self, role: Role) -> list[int]:
        return [index for index, part in enumerate(self.parts) if part.role == role]


def read_netlist(whole: BlockDiagram | SubsystemBlock, opened: bool) -> Netlist:
    """The parts of a diagram or a subsystem block; if `opened`, those of its subsystems too."""
    level = _level_of(whole)
    export = json.loads(level.graph("elk"))
    parts: list[Part] = []
    ports: dict[str, Port] = {}
    for block, node in zip(level.blocklist, export["children"], strict=True):
        ids = [port["id"] for port in node["ports"]]
        input_ids, output_ids = ids[: block.nin], ids[block.nin :]
        boundary = whole if isinstance(whole, SubsystemBlock) else block
        # INPORT and OUTPORT come apart into a terminal a port, as in Simulink.
        if block.type == "inport":
            for port_id, name in zip(output_ids, _terminal_names(boundary, "in"), strict=True):
                ports[port_id] = Port(len(parts), 0)
                parts.append(Part("input", "INPORT", name, [], [""]))
        elif block.type == "outport":
            for port_id, name in zip(input_ids, _terminal_names(boundary, "out"), strict=True):
                ports[port_id] = Port(len(parts), 0)
                parts.append(Part("output", "OUTPORT", name, [""], []))
        else:
            for side in input_ids, output_ids:
                ports |= {port_id: Port(len(parts), number) for number, port_id in enumerate(side)}
            # bdsim strips $, braces and the like from a name, and keeps what was typed apart.
            label = block.name_tex + node["labels"][0]["text"].removeprefix(block.name)
            parts.append(_part(block, _own_name(label, whole), opened))

    links: dict[Port, Link] = {}
    for edge in export["edges"]:
        link = Link(ports[edge["sources"][0]], ports[edge["targets"][0]])
        if links.setdefault(link.end, link) != link:
            raise ValueError(
                f"input {link.end.number} of '{parts[link.end.part].name}' is driven by two wires; "
                "remove one, or add them with a SUM"
            )
    # Compiling reorders the wires, which must not move the blocks.
    return Netlist(parts, sorted(links.values()))


def _part(block: Any, label: str, opened: bool) -> Part:
    kind, name = type(block).__name__.strip("_").upper(), printable(label)
    inputs = _labels(_port_names(block, "in"), block.nin)
    outputs = _labels(_port_names(block, "out"), block.nout)
    if isinstance(block, SubsystemBlock):
        inside = read_netlist(block, opened) if opened else None
        return Part("subsystem", kind, name, inputs, outputs, inside, settings=settings(block))
    if block.type in ("sum", "prod"):
        signs = [_SIGNS.get(sign, sign) for sign in getattr(block, "signs", None) or block.ops]
        if input_names(block):
            inputs = [f"{sign} {text}" for sign, text in zip(signs, inputs, strict=True)]
        else:
            inputs = signs
    role: Role = "sum" if block.type == "sum" else "block"
    continuous = block.blockclass == "continuous"
    return Part(
        role, kind, name, inputs, outputs, None, continuous, formula(block), settings(block)
    )


def _port_names(block: Block, side: str) -> list[str] | None:
    """The names that a block gives its inputs or outputs, or that its inside gives them."""
    names = input_names(block) if side == "in" else output_names(block)
    if not names and isinstance(block, SubsystemBlock):
        return output_names(block.inport) if side == "in" else input_names(block.outport)
    return names


def _labels(names: list[str] | None, count: int) -> list[str]:
    """Ports without names go by the numbers that index them; a lone one needs none."""
    if names and len(names) == count:
        return [printable(str(name)) for name in names]
    return [""] if count == 1 else [str(number) for number in range(count)]


def _terminal_names(boundary: Block, side: str) -> list[str]:
    """`boundary` is the subsystem block or, in a diagram on its own, the INPORT or OUTPORT."""
    inward = (side == "in") == isinstance(boundary, SubsystemBlock)
    names = _port_names(boundary, "in" if inward else "out")
    labels = _labels(names, boundary.nin if inward else boundary.nout)
    return labels if names else [f"{side} {label}".strip() for label in labels]


def _level_of(whole: BlockDiagram | SubsystemBlock) -> BlockDiagram:
    """A diagram that lists the blocks directly in a diagram or a subsystem, and their wires.

    They are as they were wired, although `compile` flattens subsystems in place. The result
    shares its blocks with `whole`, and is only to be read.
    """
    owner = whole if isinstance(whole, SubsystemBlock) else None
    diagram = whole.subsystem if isinstance(whole, SubsystemBlock) else whole
    blocks = _members(diagram)
    if isinstance(owner, Tunable):  # our NULL blocks only keep bdsim quiet about spare outputs
        blocks = [block for block in blocks if block.type != "null"]
    # Flattening gives an INPORT inputs, and leaves only the owner knowing what it stood for.
    if owner is None and any(block.type == "inport" and block.nin for block in blocks):
        raise ValueError("this is the inside of a compiled subsystem; draw the subsystem block")
    feeds: list[tuple[Any, Any]] = [
        (wire.start, wire.end) for wire in diagram.wirelist if wire.end.block in blocks
    ]
    for block in filter(_is_flattened, blocks):
        feeds += [(start, EndPlug(block, port)) for port, start in enumerate(block.inports)]

    level = BlockDiagram()
    level.blocklist = blocks
    for start, end in feeds:
        if start is not None and (source := _as_seen_among(blocks, start, owner)):
            target = EndPlug(end.block, _number(end, end.block.nin))
            level.wirelist.append(Wire(source, target))
    return level


def _own_name(label: str, whole: BlockDiagram | SubsystemBlock) -> str:
    """A block's label without the path that `compile` has put before it."""
    return (_is_flattened(whole) and label.partition(f"{whole.name}/")[2]) or label


def _number(plug: Any, count: int) -> int:
    """A port's number from 0. bdsim runs a wire on port -1, but its export drops it."""
    if not -count <= plug.port < count:
        raise ValueError(f"a wire uses port {plug.port} of '{plug.block.name}', which it lacks")
    return int(plug.port) % count


def _is_flattened(block: object) -> TypeGuard[SubsystemBlock]:
    return isinstance(block, SubsystemBlock) and is_opened_subsystem(block)


def _members(diagram: BlockDiagram) -> list[Block]:
    subsystems = list(diagram.subsystems.values())
    owners = {part: subsystem for subsystem in subsystems for part in subsystem.subsystem.blocklist}

    def outermost(block: Block) -> Block:
        return outermost(owners[block]) if block in owners else block

    return list(dict.fromkeys(map(outermost, [*diagram.blocklist, *subsystems])))


def _descendants(subsystem: SubsystemBlock) -> Iterator[Block]:
    for block in subsystem.subsystem.blocklist:
        yield block
        if isinstance(block, SubsystemBlock):
            yield from _descendants(block)


def _as_seen_among(
    blocks: list[Block], start: Plug, owner: SubsystemBlock | None
) -> StartPlug | None:
    """The output of one of `blocks` that carries the signal of `start`, which may lie elsewhere."""
    if start.block in blocks:
        return StartPlug(start.block, _number(start, start.block.nout))
    candidates = [] if owner is None else [(owner.inport, owner.inports)]
    for block in filter(_is_flattened, blocks):
        if start.block is block.outport:
            return StartPlug(block, _number(start, block.nout))
        if start.block in _descendants(block):
            candidates = [(block, block.outports)]
    for holder, sources in candidates:
        for port, source in enumerate(sources):
            if source is not None and (source.block, source.port) == (start.block, start.port):
                return StartPlug(holder, port)
    return None
