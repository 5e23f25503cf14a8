"""The code and data that a trial depends on."""

import functools
import hashlib
import types
from pathlib import Path
from typing import Any

from bdfreq import _engine, _modes, blocks, diagrams
from bdfreq._engine.bdsim_internals import block_library
from bdfreq._engine.compiler.digest import Reader, attributes_in, package_of
from bdfreq._engine.parameters import Declaration


def code_of(*values: Any) -> str:
    """A digest of these values, of the code and data that they reach, and of our own code."""
    return str(_Deeper().read((_own_code(), *values)).hex()[:24])


def registered_blocks(*values: Any) -> list[type]:
    """The user's block classes that this code makes as ``bd.NAME(...)``."""
    reader = _Deeper()
    reader.read(values)
    return reader.registered


class _Deeper(Reader):
    """Also follows a user's code and values where a library holds them."""

    def __init__(self) -> None:
        super().__init__()
        self.registered: list[type] = []

    def is_library(self, value: Any) -> bool:
        return super().is_library(value) or package_of(value) in ("bdfreq", "matplotlib")

    def contents(self, value: Any) -> Any:
        if isinstance(value, Declaration):
            return self.read(vars(value))
        if not isinstance(value, types.FunctionType) or self.is_library(value):
            return super().contents(value)
        library = block_library()
        named = (library[name] for name in attributes_in(value) if name in library)
        own = [it["class"] for it in named if it["package"] not in ("bdsim", "bdfreq")]
        self.registered += [block for block in own if isinstance(block, type)]
        return super().contents(value), self.read(own)


@functools.cache
def _own_code() -> str:
    # A diagram finds its blocks by name, where no digest can follow it.
    here = Path(__file__).parent
    folders = [
        here,
        *(Path(package.__path__[0]) for package in (_engine, _modes, blocks, diagrams)),
    ]
    files = [file for folder in folders for file in sorted(folder.rglob("*.py"))]
    files += [here.parent / "_metrics.py", here.parent / "_measures.py"]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
