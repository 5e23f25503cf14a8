"""A `.bd` file as a diagram.

bdsim's ``bdload`` does not serve here. Even with ``allow_eval=False``, a SUBSYSTEM imports the
module that it names, and a nested file chooses its own `allow_eval`.
"""

import ast
import inspect
import json
import math
import re
import reprlib
import string
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from bdsim.block import Block
from bdsim.blockdiagram import BlockDiagram
from bdsim.literals import NOT_A_LITERAL, parse_literal
from spatialmath import SE2, SE3

from bdfreq._engine.bdsim_internals import block_class, block_library
from bdfreq._engine.simulator import Simulator

# A connector only bends a wire, and MAIN names a script for bdedit's own Run button.
_DRAWING_ONLY = ("CONNECTOR", "MAIN")
LOADER_OPTIONS = ("allow_eval", "trace_eval", "globalvars")
_NOT_ARGUMENTS = ("inport labels", "outport labels", *LOADER_OPTIONS)

# The names that bdsim's own loader offers.
_NAMES = {"np": np, "math": math, "pi": math.pi, "SE2": SE2, "SE3": SE3}


def examples() -> dict[str, Path]:
    """The files that come with bdfreq, by name."""
    folder = Path(str(resources.files("bdfreq.diagrams")))
    return {path.name: path for path in sorted(folder.glob("*.bd"))}


def read_model(path: Path) -> dict[str, Any]:
    """The file's JSON, once it is known to hold wires, and blocks that a `Simulator` offers."""
    Simulator()  # the first one fills the library
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    try:
        model = json.loads(path.read_bytes())
        kinds = {block["block_type"].upper() for block in model["blocks"]}
        ports = {
            socket["id"]: range(socket["index"])
            for block in model["blocks"]
            for socket in (*block["inputs"], *block["outputs"])
        }
        for wire in model["wires"]:
            ports[wire["start_socket"]], ports[wire["end_socket"]]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise ValueError(f"{path} is no diagram that the editor saved, or it is damaged") from None
    for kind in sorted(kinds - {*_DRAWING_ONLY, *block_library()}):
        raise ValueError(f"{path} has a block {kind}, which neither bdsim nor bdfreq has")
    return model


def load(
    path: Path, sim: Simulator, allow_eval: bool, outer: tuple[Path, ...] = ()
) -> BlockDiagram:
    """The wired diagram, not yet compiled.

    :param allow_eval: whether this file, and those of its subsystems, may run Python
    :param outer: the files that hold this one as a subsystem
    """
    if path.resolve() in outer:
        raise ValueError(f"{path} is a subsystem of itself; break the cycle")
    model, bd = read_model(path), sim.blockdiagram(path.stem)
    made = []
    for entry in model["blocks"]:
        kind = entry["block_type"].upper()
        if kind in _DRAWING_ONLY:
            continue
        try:
            arguments = _arguments(entry, allow_eval)
            if kind == "SUBSYSTEM":
                inner = str(arguments["subsys"])
                if inner.endswith(".bd"):
                    chain = (*outer, path.resolve())
                    arguments["subsys"] = load(path.parent / inner, sim, allow_eval, chain)
                else:
                    _require_trust(allow_eval, f"it would import the Python module {inner!r}")
            made.append((entry, getattr(bd, kind)(name=str(entry["title"]), **arguments)))
        except Exception as cause:  # stock blocks refuse their arguments with any class
            reason = getattr(cause, "reason", "") or str(cause) or "its parameters do not fit"
            raise ValueError(f"{path}: {kind} block {entry.get('title')!r}: {reason}") from cause
    try:
        _wire(bd, model, made)
    except ValueError as cause:
        raise ValueError(f"{path}: {cause}") from None
    return bd


def _arguments(entry: dict[str, Any], allow_eval: bool) -> dict[str, Any]:
    kind = entry["block_type"].upper()
    block = block_class(kind)
    signature = inspect.signature(block.__init__).parameters
    known = {*signature, *getattr(block, "_declared", ()), *block_library()[kind]["params"]}
    arguments = {"nin": len(entry["inputs"])} if kind == "SCOPE" else {}
    for name, stored in entry["parameters"]:
        if stored is None or stored == "" or name in _NOT_ARGUMENTS:
            continue
        if name == "blockargs":  # such as `movie`, which writes a file
            if value := _value_of(block, name, stored, allow_eval):
                _require_trust(allow_eval, "its blockargs go to bdsim unchecked")
                arguments |= value
        elif name in known:
            arguments[name] = _value_of(block, name, stored, allow_eval)
        else:
            raise ValueError(f"it has no parameter {name!r}")
    for name, argument in list(signature.items())[1:]:
        is_needed = argument.default is argument.empty or name == "clock"
        if is_needed and argument.kind is argument.POSITIONAL_OR_KEYWORD and name not in arguments:
            raise ValueError(f"{name} is empty; give it a value")
    return arguments


def _wire(bd: BlockDiagram, model: dict[str, Any], made: list[tuple[dict[str, Any], Any]]) -> None:
    inputs = {socket["id"] for entry in model["blocks"] for socket in entry["inputs"]}
    feeders: dict[Any, list[Any]] = {}
    for wire in model["wires"]:
        start, end = sorted((wire["start_socket"], wire["end_socket"]), key=inputs.__contains__)
        feeders.setdefault(end, []).append(start)
    for entry in model["blocks"]:
        if entry["block_type"].upper() == "CONNECTOR":
            for socket in entry["outputs"]:
                feeders[socket["id"]] = [inlet["id"] for inlet in entry["inputs"]]
    outputs = {it["id"]: (block, it["index"]) for entry, block in made for it in entry["outputs"]}

    for entry, block in made:
        wired = {it["index"]: it["id"] for it in entry["inputs"] if it["id"] in feeders}
        if wired.keys() - range(block.nin):
            raise ValueError(f"{block.name!r} takes {block.nin} inputs; remove its other wires")
        for port in range(block.nin):
            socket, passed = wired.get(port), set()
            while socket not in outputs:
                found = [] if socket in passed else feeders.get(socket, [])
                if len(found) != 1:
                    raise ValueError(
                        f"input {port + 1} of {block.name!r} has {len(found) or 'no'} wires "
                        "from other blocks; give it one"
                    )
                passed.add(socket)
                socket = found[0]
            source, index = outputs[socket]
            if index not in range(source.nout):
                raise ValueError(f"{source.name!r} has {source.nout} outputs; remove other wires")
            bd.connect(source[index], block[port])


def _require_trust(allow_eval: bool, what: str) -> None:
    if not allow_eval:
        raise ValueError(f"{what}; if you trust the file, give --allow-eval")


def _value_of(block: type[Block], name: str, stored: Any, allow_eval: bool) -> Any:
    """The argument that `stored` stands for, as parameter `name` of the class `block`.

    A text in the file is a literal, plain text, or Python to evaluate.
    """
    if not isinstance(stored, str):
        return stored
    source, is_marked = stored.removeprefix("=").strip(), stored.startswith("=")
    annotation = _annotation(block, name)
    if annotation in ("str", "str | None") and not is_marked:
        if name == "fmt" and _reaches_inside(stored):
            _require_trust(allow_eval, f"fmt is {stored!r}, which reads Python attributes")
        return stored
    if (literal := _literal(source)) is not NOT_A_LITERAL:
        if name == "fmt" and isinstance(literal, str):
            return _value_of(block, name, literal, allow_eval)
        return literal
    if not is_marked and _takes_text(block, name, stored, annotation):
        return stored
    shown = f"{name} is {reprlib.repr(stored)}"
    try:
        code = compile(source, name, "eval")
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"{shown}, which is neither a value nor a Python expression") from None
    _require_trust(allow_eval, f"{shown}, which would run as Python")
    try:
        return eval(code, dict(_NAMES))
    except Exception as cause:
        raise ValueError(f"{shown}, which fails: {cause}") from cause


def _literal(source: str) -> object:
    if source in ("inf", "-inf"):
        return float(source)
    try:
        return ast.literal_eval(source)
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        return parse_literal(source)


def _annotation(block: type[Block], name: str) -> str:
    argument = inspect.signature(block.__init__).parameters.get(name)
    annotation = argument.annotation if argument else ""
    return annotation.__name__ if isinstance(annotation, type) else str(annotation)


def _takes_text(block: type[Block], name: str, text: str, annotation: str) -> bool:
    declared = getattr(block, "_declared", {})
    if name not in declared:
        return block.__name__ == "Item" or bool(
            re.search(r"(?<!dict\[)\bstr\b|Literal", annotation)
        )
    try:
        declared[name].rule(text)
    except ValueError:
        return text.isidentifier() and text not in _NAMES  # the block then lists its choices
    return True


def _reaches_inside(template: str) -> bool:
    """Whether `template.format` would look up an attribute or an item."""
    return any(
        re.search(r"[.\[]", field or "") or _reaches_inside(spec or "")
        for _, field, spec, _ in string.Formatter().parse(template)
    )
