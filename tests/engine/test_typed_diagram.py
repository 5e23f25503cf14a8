"""The stub that shows ``bd.NAME`` to editors. Run this file to write it again."""

import inspect
import re
import textwrap
from pathlib import Path

import bdfreq
from bdfreq._engine.bdsim_internals import block_class
from bdfreq._engine.parameters import REQUIRED

STUB = Path(__file__).parents[2] / "src" / "bdfreq" / "_engine" / "typed_diagram.pyi"
HEAD = '''\
# Generated: python tests/engine/test_typed_diagram.py
# ruff: noqa: E501
# fmt: off
# mypy: disable-error-code="override"

from typing import Any

from bdsim.components import Clock

from bdfreq._engine.diagram import Diagram

class TypedDiagram(Diagram):
    """A block diagram, with a method for each block."""

    # For the blocks that a user registers.
    def __getattr__(self, name: str) -> Any: ...
    def __setattr__(self, name: str, value: Any) -> None: ...
'''
PLAIN = ("float", "int", "str", "bool")


def type_of(block, parameter):
    """Any, unless it is a plain type: a parameter that is kept as an array takes any sequence."""
    if parameter.name == "clock":
        return "Clock | float" + " | None" * (parameter.default is None)
    hints = (inspect.get_annotations(base).get(parameter.name) for base in block.__mro__)
    hint = next(filter(None, hints), None) if hasattr(block, "_declared") else parameter.annotation
    name = "str" if parameter.name == "name" else getattr(hint, "__name__", hint)
    if name not in PLAIN:
        return "Any"
    return f"{name} | None" if parameter.default is None else name


def argument(block, parameter):
    if parameter.kind is parameter.VAR_KEYWORD:
        return f"**{parameter.name}: Any"
    text, default = f"{parameter.name}: {type_of(block, parameter)}", parameter.default
    if default is REQUIRED:
        return text
    is_literal = default is None or type(default).__name__ in PLAIN
    return f"{text} = {repr(default) if is_literal else '...'}"


def method(name, parameters, doc):
    """It returns Any, since bdsim's types for a block's operators would refuse `2 * y + 1`."""
    arguments = ["self"]
    for parameter in parameters:
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in arguments:
            arguments.append("*")
        arguments.append(argument(block_class(name), parameter))
    raw = "r" if "\\" in doc else ""
    body = textwrap.indent(f'{raw}"""{doc}\n"""', "    ")
    return textwrap.indent(f"\ndef {name}({', '.join(arguments)}) -> Any:\n{body}\n", "    ")


def stub():
    """Our blocks, and those of bdsim's that here take a sample time in place of a clock."""
    sim = bdfreq.Simulator()
    bd, methods = sim.blockdiagram(), []
    for name, info in sorted(sim.block_library.items()):
        if not info["module"].startswith(("bdfreq.blocks.", "bdsim.blocks.")):
            continue
        block, parameters = block_class(name), inspect.signature(getattr(bd, name)).parameters
        if info["package"] == "bdfreq":
            methods.append(method(name, parameters.values(), inspect.getdoc(block)))
        elif [*parameters][:1] == ["clock"]:
            doc = inspect.getdoc(block.__init__)
            fields = "\n".join(re.findall(r"^:param .*\S(?:\n +\S.*\S)*", doc, re.MULTILINE))
            methods.append(method(name, parameters.values(), fields))
    return HEAD + "".join(methods)


def test_the_stub_is_up_to_date():
    assert STUB.read_text(encoding="utf-8") == stub(), f"run: python {__file__}"


if __name__ == "__main__":
    STUB.write_text(stub(), encoding="utf-8")
