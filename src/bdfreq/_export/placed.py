"""One block out of a diagram, such as a SUBSYSTEM, as a diagram of its own."""

import copy
import warnings
from typing import Any

import numpy as np
from bdsim.block import SubsystemBlock

from bdfreq._engine.bdsim_internals import (
    clock_of,
    input_names,
    is_opened_subsystem,
    output_names,
    set_clock,
    value_on,
)
from bdfreq._engine.clocks import shared_clock
from bdfreq._engine.errors import blame
from bdfreq._engine.subsystems import close, members, with_insides
from bdfreq._engine.wires import WireKind, WireKinds
from bdfreq._export.harness import adopt
from bdfreq.diagrams._experiment import new_diagram


def diagram_around(block: Any) -> Any:
    """A copy of the block as it is tuned now, between an INPORT and an OUTPORT."""
    if not block.nout or block.type == "inport":
        raise blame(block, "it works out no output; export its diagram, or another block")
    outer = _diagram_of(block)
    bd = new_diagram(str(block.name))
    twin = _copied(block, outer, bd)
    if block.nin:
        inputs = list(zip(_distinct(_input_names(twin)), _input_sizes(block, outer), strict=True))
        names = [name + f"[{n + 1}]" * (size > 1) for name, size in inputs for n in range(size)]
        inport, first = bd.INPORT(len(names), onames=names), 0
        for port, (_, size) in enumerate(inputs):
            numbers = tuple(inport[first + n] for n in range(size))
            bd.connect(bd.MUX(size, inputs=numbers) if size > 1 else numbers[0], twin[port])
            first += size
    outputs = tuple(twin[port] for port in range(block.nout))
    bd.OUTPORT(block.nout, inames=_distinct(_output_names(twin)), inputs=outputs)
    return bd


def _diagram_of(block: Any) -> Any:
    """Compiling moves the blocks of all subsystems into the outermost diagram."""
    plugs = [*block.inports, *block.outports] if is_opened_subsystem(block) else []
    outer = next((plug.block.bd for plug in plugs if plug is not None), block.bd)
    if outer is None or block not in members(outer):
        raise blame(block, "it is in no diagram; place it in one, or export its class")
    return outer


def _copied(block: Any, outer: Any, bd: Any) -> Any:
    own = with_insides([block])
    parts = (it for it in own if not isinstance(it, SubsystemBlock))
    for part in parts if is_opened_subsystem(block) else ():
        if part.type not in ("inport", "outport") and part not in outer.blocklist:
            cure = "export the whole diagram, or change the subsystem before you place it"
            raise blame(block, f"'{part.name}' was taken out of it after compiling; {cure}")
    others = (it for it in with_insides(members(outer)) if it not in own)
    memo = {id(outer): bd, id(block.bd): bd} | {id(it): it for it in others}
    twin = copy.deepcopy(block, memo)
    close(twin)
    if twin.isclocked and not isinstance(twin, SubsystemBlock):
        set_clock(twin, shared_clock(bd, clock_of(twin).T, clock_of(twin).offset))
    bd.add_block(twin)
    return twin


def _input_sizes(block: Any, outer: Any) -> list[int]:
    """How many numbers each input gets. Only compiling tells, so this compiles a copy."""
    bd = new_diagram(str(outer.name))
    ends, one = adopt(bd, outer), bd.CONSTANT(1.0)
    for wire in (it for it in bd.wirelist if it.start.block in ends):
        wire.newstart(one[0])
    wired = {(wire.end.block, wire.end.port) for wire in bd.wirelist}
    for other in list(bd.blocklist):
        for port in (port for port in range(other.nin) if (other, port) not in wired):
            bd.connect(one, other[port])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are about the rest of the diagram
        bd.compile()
    twin = bd[block.name]
    values = [value_on(plug.block, plug.port) for plug in twin.inports]
    for value, kind in zip(values, WireKinds().inputs(twin), strict=True):
        if kind is WireKind.FRAME:
            cure = "give the sources frame=1 and the blocks one sample's time"
            raise blame(block, f"it gets frames of {np.size(value)} samples; {cure}")
        if np.ndim(value) > 1 or np.iscomplexobj(value):
            raise blame(block, "it gets a matrix or a complex number; give it real ones or vectors")
    return [np.size(value) for value in values]


def _distinct(wishes: list[str]) -> list[str]:
    """bdsim refuses two ports of one name."""
    names: list[str] = []
    for wish in wishes:
        choices = [wish, *(f"{wish}_{n + 2}" for n in range(len(wishes)))]
        names.append(next(name for name in choices if name not in names))
    return names


def _input_names(block: Any) -> list[str]:
    inside = output_names(block.inport) if isinstance(block, SubsystemBlock) else None
    return list(input_names(block) or inside or ["y"] * block.nin)


def _output_names(block: Any) -> list[str]:
    if not isinstance(block, SubsystemBlock):
        return list(output_names(block) or [block.name] * block.nout)
    if names := output_names(block) or input_names(block.outport):
        return list(names)
    starts: dict[Any, Any] = {
        w.end.port: w.start for w in block.subsystem.wirelist if w.end.block is block.outport
    }
    return [
        _output_names(starts[port].block)[starts[port].port] if port in starts else str(block.name)
        for port in range(block.nout)
    ]
