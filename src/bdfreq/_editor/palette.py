"""The editor's blocks: their icons, and their parameters' types and defaults.

bdedit guesses types and defaults from docstrings, and so reads "defaults to 0.5" as 0. Here they
come from the declarations. bdedit holds a parameter as [name, type, value, restrictions, tooltip].
"""

import contextlib
import inspect
import math
import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
from bdedit import block_importer
from matplotlib.figure import Figure

from bdfreq._editor.loading import LOADER_OPTIONS
from bdfreq._engine.bdsim_internals import block_class
from bdfreq._engine.parameters import REQUIRED, Declaration
from bdfreq._engine.simulator import Simulator

_CLOCK: tuple[Any, ...] = ("clock", float, 1e-3, [], "the time between ticks, in s")

# A word of a class's name, and the symbol that stands for it. Other words are spelled out.
_SYMBOLS = {
    "Estimator": r"$\hat\omega$",
    "Differentiator": r"$\frac{d}{dt}$",
    "Integrator": r"$\int_{t-r}^{t}$",
    "Law": r"$\dot\zeta$",
    "Sqrt": r"$\sqrt{\zeta}$",
    "Sine": r"$\sim$",
    "Noise": r"$\pm n$",
    "Time": r"$t$",
    "Upsampler": r"$\uparrow\! N$",
    "Downsampler": r"$\downarrow\! N$",
    "Pass": r"$\cap$",
    "Recording": r"$y[k]$",
    "Trace": r"$u[k]$",
}


def import_blocks(scene: Any, layout: Any, icons: Path) -> list[Any]:
    """In place of bdedit's function of this name. It draws our icons into the folder `icons`."""
    sim = Simulator()
    (icons / "Icons").mkdir(exist_ok=True)
    library = dict(sim.block_library)
    ours = {name for name, info in library.items() if info["package"] == "bdfreq"}
    for name in ours:
        _draw_icon(library[name]["classname"], icons / "Icons" / f"{name.lower()}.png")
        library[name] = library[name] | {"module": "bdfreq", "path": [icons], "params": {}}
    # bdedit would ask a plain BDSim, and make a group of each module.
    found = SimpleNamespace(block_library={k: info for k, info in library.items() if info["path"]})
    with mock.patch.object(block_importer, "bdsim", SimpleNamespace(BDSim=lambda **_: found)):
        groups = block_importer.import_blocks(scene, layout)
    for _, members in groups:
        for _, drawn in members:
            block = block_class(drawn.block_type)
            if drawn.block_type in ours:
                drawn.parameters = _declared_parameters(block)
                # Room for the icon between the ports' names, in steps of the editor's grid.
                longest = max(map(len, drawn.input_names + drawn.output_names), default=0)
                drawn.width = 60 + 20 * max(longest, 5)
            else:
                drawn.parameters = _stock_parameters(block, drawn.parameters)
            drawn.title = drawn.title.removesuffix(" Block")
    return groups


def _declared_parameters(block: Any) -> list[list[Any]]:
    docs = "\n".join(base.__doc__ or "" for base in reversed(block.__mro__))
    tips = dict(re.findall(r":param (\w+):(.*?)(?=\n\s*:|\n\s*\n|\Z)", docs, re.DOTALL))
    rows = [list(_CLOCK)]
    for name, declaration in block._declared.items():
        tip = " ".join(tips.get(name, "of a block inside; derived if None").split())
        default = None if declaration.default is REQUIRED else _as_json(declaration.default)
        kind = _type_of(declaration)
        allowed = [["type", [kind, type(None)]]] if default is None else []
        rows.append([name, kind, default, allowed, tip.replace("if None", "if empty")])
    return rows


def _type_of(declaration: Declaration) -> type:
    """The type in which its rule stores a value."""
    for sample in (declaration.default, 0.5, 1, 101, [1.0]):
        with contextlib.suppress(ValueError):
            if (stored := _as_json(declaration.rule(sample))) is not None:
                return type(stored)
    return str


def _stock_parameters(block: Any, guessed: list[list[Any]]) -> list[list[Any]]:
    signature = inspect.signature(block.__init__).parameters
    rows = []
    for name, kind, _, allowed, tip in guessed:
        if name == "clock":
            rows.append(list(_CLOCK))
        elif name.endswith("port labels"):
            rows.append([name, kind, None, allowed, tip])
        elif name in signature and name not in ("blockargs", *LOADER_OPTIONS):
            default = _as_json(signature[name].default)
            # A field of text takes any literal, where bdedit's guess may refuse a right one.
            is_sure = kind in (bool, float) or name in ("nin", "nout", "signs", "ops")
            is_sure &= isinstance(default, int | float | str)
            free = [str, default, [["type", [str, type(None)]]]]
            rows.append([name, *([kind, default, allowed] if is_sure else free), tip])
    return rows


def _as_json(value: object) -> object:
    """`value` as the file can hold it, or else None, which leaves a block its default."""
    if isinstance(value, np.ndarray | tuple | list):
        return np.asarray(value).tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int | str) else None


def _draw_icon(class_name: str, path: Path) -> None:
    """250 by 250 pixels, as bdedit expects. Drawn from the name, so a block needs no picture."""
    words = re.findall(r"[A-Z][a-z0-9]+|[A-Z]+(?![a-z])", class_name) or [class_name]
    symbol = next((_SYMBOLS[word] for word in reversed(words) if word in _SYMBOLS), "")
    if len(words) > 1 and words[-1] in ("Estimator", "Differentiator", "Integrator"):
        words.pop()
    figure = Figure(figsize=(1, 1))
    size = min(15.0 if symbol else 24.0, 108 / max(map(len, words)))
    top = 0.28 if len(words) == 1 else 0.4
    figure.text(0.5, (1 + top) / 2, symbol, size=44 - 50 * top, ha="center", va="center")
    caption = "\n".join(words).lower()
    middle = top / 2 if symbol else 0.5
    figure.text(0.5, middle, caption, size=size, ha="center", va="center", linespacing=0.9)
    figure.savefig(path, dpi=250, transparent=True)
