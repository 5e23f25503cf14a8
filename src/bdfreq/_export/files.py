"""The text of the header and of the source file."""

import inspect
import re
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import numpy as np

from bdfreq._engine.bdsim_internals import output_names
from bdfreq._engine.errors import title
from bdfreq._export.blueprint import Blueprint
from bdfreq._export.c.text import comment, laid_out
from bdfreq._export.c.values import Kind
from bdfreq._export.harness import Port
from bdfreq._export.program import CProgram

_UNITS = {"omega": "rad/s", "zeta": "(rad/s)^2", "rocof": "Hz/s", "phase": "rad"}


def opening(file: str, blueprint: Blueprint) -> str:
    name = blueprint.harness.name
    return f"{file}: Written by bdfreq {version('bdfreq')} from the diagram '{name}'."


def unit_of(port: Port) -> str | None:
    block = port.source.block
    label = block.outport_name(port.source.port) if output_names(block) else None
    return _UNITS.get(str(label))


def header(blueprint: Blueprint, made: CProgram, remarks: list[str]) -> str:
    unit, harness = made.unit, blueprint.harness
    prefix, macro, real = unit.prefix, unit.prefix.upper(), "float" if unit.is_single else "double"
    rate = 1 / harness.clock.T
    inputs = zip(made.inputs, harness.inputs, strict=True)
    outputs = zip(made.outputs, harness.outputs, strict=True)
    about = [
        opening(f"{prefix}.h", blueprint),
        "",
        f"Call {prefix}_init once, and then {prefix}_step every {1 / rate:.12g} s.",
        "",
        f"Rate:    {rate:.12g} Hz",
        *(f"Input:   {name}, in the unit that the parameters below assume" for name, _ in inputs),
        *(f"Output:  {name}, {_described(port)}" for name, port in outputs),
        f"Numbers: {real}",
        f"State:   {made.state_bytes} bytes of plain data, which you may copy",
        "",
        f"Every input must be finite. After a NaN or an infinity, call {prefix}_init again.",
        *(line for remark in remarks for line in ("", remark)),
        "",
        "Parameters",
        *_parameters(blueprint),
    ]
    lines = [
        *comment(*about),
        f"#ifndef {macro}_H",
        f"#define {macro}_H",
        "",
        "#include <stdbool.h>",
        "#include <stdint.h>",
        "",
        *_for_cpp('extern "C" {'),
        f"#define {macro}_RATE_HZ {float(f'{rate:.15g}')!r}",
        f"#define {macro}_STATE_BYTES {made.state_bytes}",
        "",
        f"typedef {real} {unit.c_type(Kind.REAL)};",
        "",
        *made.types,
        f"{made.init};",
        f"{made.step};",
        "",
        *_for_cpp("}"),
        "#endif",
    ]
    return laid_out(lines)


def source(blueprint: Blueprint, made: CProgram) -> str:
    prefix = made.unit.prefix
    uses = ["float", "math"] + ["complex"] * bool(
        re.search(r"_Complex|\bI\b", "".join(made.types + made.definitions))
    )
    lines = [
        *comment(
            opening(f"{prefix}.c", blueprint),
            "Each function is a Python function of the same name.",
        ),
        f'#include "{prefix}.h"',
        "",
        *(f"#include <{name}.h>" for name in sorted(uses)),
        "",
        *made.definitions,
    ]
    return laid_out(lines)


def _described(port: Port) -> str:
    return f"in {unit_of(port) or 'the unit of its wire'}, from '{port.source.block.name}'"


def _for_cpp(line: str) -> list[str]:
    return ["#ifdef __cplusplus", line, "#endif", ""]


def _parameters(blueprint: Blueprint) -> Iterator[str]:
    inputs = [port.source.block for port in blueprint.harness.inputs]
    ours = {block: block.parameters() for block in blueprint.harness.tuned if block not in inputs}
    for block, values in (ours | blueprint.parameters).items():
        fields = re.findall(r":param (\w+):(.*(?:\n +\S.*)*)", inspect.getdoc(type(block)) or "")
        meanings = {name: " ".join(text.split()).split("; ")[0] for name, text in fields}
        yield f"  {title(block)}"
        for name, value in values.items():
            # A subsystem's other parameters stand with the blocks inside it.
            if value is not None and (name in meanings or block in blueprint.order):
                yield f"    {name} = {_shown(value)}" + f": {meanings.get(name)}" * (
                    name in meanings
                )


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return repr(value)
    if np.asarray(value).dtype.kind == "O" and not np.isscalar(value):
        return f"a {type(value).__name__}"
    numbers = [f"{float(number):.12g}" for number in np.ravel(value)[:12]]
    return (
        numbers[0]
        if np.ndim(value) == 0
        else f"[{', '.join(numbers)}{', ...' * (np.size(value) > 12)}]"
    )
