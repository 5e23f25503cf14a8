"""A part that lets a compiled step call numpy and scipy, for work that is rare and heavy.

numba would take half a minute to compile a singular value decomposition, and run it no faster.
"""

import ctypes
from collections.abc import Callable
from typing import Any

from bdfreq._engine.compiler.builtins import CALLBACK, execute


class PythonCall:
    """Calls work(*arguments). Only arrays pass in and out, as memory that both sides share."""

    def __init__(self, work: Callable[..., object], *arguments: Any) -> None:
        failures: list[BaseException] = []

        def guarded(*addresses: int) -> bool:
            try:
                if not failures:
                    work(*arguments)
            except BaseException as failure:  # Ctrl-C too, which ctypes would swallow
                failures.append(failure)
            return not failures

        self._failures, self._callback = failures, CALLBACK(guarded)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def __deepcopy__(self, memo: Any) -> None:
        return None  # `begin` makes a new one

    def step(self) -> bool:
        """False if the work raised. Then give a NaN, and `raise_failure` in `explain_fault`."""
        return execute((self.address, 0, 0))

    def raise_failure(self) -> None:
        if self._failures:
            raise self._failures[0]
