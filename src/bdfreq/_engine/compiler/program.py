"""Nodes compiled to machine code, which is kept on disk, with the memory that it runs on."""

import contextlib
import functools
import gc
import hashlib
import os
import secrets
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from bdfreq._engine.compiler import numba_internals
from bdfreq._engine.compiler.digest import digest
from bdfreq._engine.compiler.functions import Dialect, renamed
from bdfreq._engine.compiler.lowering import Lowering
from bdfreq._engine.compiler.nodes import FAILED_CALL, FAULT, Call, Memory, Node, calls_in

_LONG_COMPILE_S = 5.0
# For each program's digest: its entry point, and the random generators that it draws from.
_loaded: dict[str, tuple[Any, list[str]]] = {}


class Program:
    """:ivar values: the memory
    :ivar table: the addresses of its tapes and states
    :ivar error: the call that last raised an error in the latest run, with that error
    """

    def __init__(self, nodes: Sequence[Node], memory: Memory, label: str, is_told: bool = False):
        """:param label: starts the names of the cache's files
        :param is_told: whether to tell the user of a long compile
        """
        self._calls = list(calls_in(nodes))
        key = digest(repr(nodes), _machinery(), *(call.function for call in self._calls))
        if key not in _loaded:
            is_plain = not any(call.runs_users_code for call in self._calls)
            path = numba_internals.cache_folder() / "compiled" / f"{label}.{key}.nbc"
            _loaded[key] = _read(path, is_plain) or _compile(nodes, key, path, is_plain, is_told)
        compiled, self._generators = _loaded[key]
        self.values, self.table = np.zeros(memory.size), np.zeros(memory.slots, np.int64)
        self._run = functools.partial(
            compiled.entry_point, self.values.ctypes.data, self.table.ctypes.data
        )
        self.error: tuple[Call, Exception] | None = None

    def run(self) -> bool:
        """Whether all checked calls gave finite results."""
        self.error, self.values[FAULT.first] = None, 0
        try:
            if not self._generators:
                self._run()
            else:
                with contextlib.ExitStack() as lent:
                    for generator in self._generators:
                        lent.enter_context(numba_internals.drawing_from(generator))
                    self._run()
        except Exception as error:
            self.error = self._calls[self.table[FAILED_CALL]], error
        return bool(self.values[FAULT.first] == 0)


def _entry(memory: int, table: int) -> None:
    body(memory, table)  # type: ignore[name-defined]  # noqa: F821


def _compile(
    nodes: Sequence[Node], key: str, path: Path, is_plain: bool, is_told: bool
) -> tuple[Any, list[str]]:
    @intrinsic
    def body(typing: Any, memory: Any, table: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            Lowering(context, builder.module, nodes).run(builder, *values)
            return context.get_dummy_value()

        return types.none(memory, table), build

    entry = renamed(_entry, key, Dialect(is_ours=True))
    entry.__globals__["body"] = body
    dispatcher = numba_internals.njit(entry, allocates=not is_plain, nogil=True)
    with _compiling(is_told):
        dispatcher.compile((types.intp, types.intp))
    [compiled] = dispatcher.overloads.values()
    generators = numba_internals.generators_used(compiled)
    if stored := numba_internals.to_bytes(compiled):
        with contextlib.suppress(OSError):  # then each process compiles anew
            _write(path, stored)
            _write(path.with_suffix(".nbi"), " ".join([_checksum(stored), *generators]).encode())
    return compiled, generators


@contextlib.contextmanager
def _compiling(is_told: bool) -> Iterator[None]:
    notice = "bdfreq: still compiling this diagram. Its later runs will start at once."
    timer = threading.Timer(_LONG_COMPILE_S, print, [notice], {"file": sys.stderr})
    # numba makes so many objects that looking for garbage would take a fifth of its time.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        if is_told:
            timer.start()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba_internals.errors.NumbaWarning)
            yield
    finally:
        timer.cancel()
        if was_collecting:
            gc.enable()


def _read(path: Path, is_plain: bool) -> tuple[Any, list[str]] | None:
    """Damaged machine code would crash the process, so the index beside it holds a checksum."""
    try:
        stored, index = path.read_bytes(), path.with_suffix(".nbi").read_text("ascii").split()
    except (OSError, ValueError):
        return None
    if index[:1] != [_checksum(stored)] or set(index[1:]) - {"np", "py"}:
        return None
    return numba_internals.from_bytes(stored, is_plain), index[1:]


def _write(path: Path, contents: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_suffix(f".{secrets.token_hex(6)}")
    try:
        temporary.write_bytes(contents)
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def _checksum(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()


@functools.cache
def _machinery() -> str:
    """All else that machine code depends on."""
    files = sorted(Path(__file__).parent.glob("*.py"))
    return digest(str(numba_internals.machine()), sys.version, *map(Path.read_bytes, files))
