"""`enable=`, `reset=` and `channels=`, which any sampled block of ours takes."""

from typing import Any

from bdsim.block import SubsystemBlock
from bdsim.connect import Port

from bdfreq._engine.bdsim_internals import input_names
from bdfreq._engine.hooks import find_hook
from bdfreq._engine.rules import whole

GATES = ("enable", "reset")
OPTIONS = (*GATES, "channels")


def take_options(block: Any, blockargs: dict[str, Any]) -> dict[str, Any]:
    """Those that a constructor is given. A block's own parameter of such a name comes first."""
    free = (name for name in OPTIONS if name not in block._declared)
    options = {name: blockargs.pop(name, None) for name in free}
    return {name: value for name, value in options.items() if value is not None}


def apply_options(block: Any, options: dict[str, Any]) -> None:
    if "channels" in options:
        try:
            count = whole(1)(options["channels"])
        except ValueError as demand:
            raise ValueError(f"channels is {options['channels']!r}, but must be {demand}") from None
        _spread(block, count)
    signals = {name: options[name] for name in GATES if options.get(name, False) is not False}
    for name, signal in signals.items():
        if signal is not True and not isinstance(signal, Port):
            cure = "give a block or a port, or True to connect it later"
            raise ValueError(f"{name} is {signal!r}, but must be a signal; {cure}")
        _add_gate(block, name)
    for port, signal in enumerate(signals.values(), block.nin - len(signals)):
        if signal is not True:
            block.bd.connect(signal, block[port])


def _inside(block: Any, option: str) -> list[Any]:
    """The parts that a subsystem's option goes on to."""
    blocks = block.subsystem.blocklist if isinstance(block, SubsystemBlock) else []
    for part in blocks:
        if not hasattr(part, "_gates") and (part.hasstate or isinstance(part, SubsystemBlock)):
            raise ValueError(f"its part '{part.name}' takes no {option}; make that a StepBlock")
    return [part for part in blocks if hasattr(part, "_gates") and part.nout]


def _spread(block: Any, count: int) -> None:
    if not block.nin or not block.nout:
        raise ValueError("only a block with inputs and outputs takes channels; leave that out")
    vars(block)["_channels"] = count
    for part in _inside(block, "channels"):
        if part.nin:
            _spread(part, count)


def _add_gate(block: Any, name: str) -> None:
    """One more input, behind all others."""
    if find_hook(type(block), "keep_samples"):
        raise ValueError(f"it keeps every sample, and so takes no {name}; leave that out")
    names = input_names(block) or [f"u{port}" for port in range(block.nin)]
    if name in names:
        raise ValueError(f"it has an input {name} already; rename that, or leave {name}= out")
    vars(block).update(_gates=(*block._gates, name), nin=block.nin + 1)
    block.inport_names([*names, name])
    if isinstance(block, SubsystemBlock):
        block.inport.nout += 1
    for part in _inside(block, name):
        _add_gate(part, name)
        block.subsystem.connect(block.inport[block.nin - 1], part[part.nin - 1])
