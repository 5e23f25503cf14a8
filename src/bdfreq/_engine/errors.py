"""What blocks raise and warn."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator
from typing import Any

from bdsim.exceptions import BDSimError


class BlockError(BDSimError, ValueError):
    """A block cannot do what was asked. The message names the block, the cause and the cure."""

    reason = ""
    """The cause and the cure, without the block's name."""
    block: Any = None

    def __reduce__(self) -> Any:
        return type(self), self.args, {"reason": self.reason}  # a block cannot leave its process


class DivergenceError(BlockError):
    """A block's output became NaN or infinite."""


class LostSignalWarning(UserWarning):
    """An estimator's frequency does not explain its input, at the end of a run or on the way."""


class RangeWarning(LostSignalWarning):
    """A block's input lies outside the range of frequencies that the block can tell apart."""


class WiringWarning(UserWarning):
    """A diagram compiles, but probably does not do what was meant. Each line gives a cure."""


class Uncompilable(Exception):
    """Gives the line that numba cannot compile, the cause and the cure."""


def warn_user(warning: Warning) -> None:
    """Warn at the user's line, however many of our calls and bdsim's lie below it."""
    level, caller = 1, inspect.currentframe()
    while caller and caller.f_globals.get("__name__", "").startswith(("bdfreq.", "bdsim.")):
        level, caller = level + 1, caller.f_back
    warnings.warn(warning, stacklevel=level)


def title(block: Any) -> str:
    return f"{block.type.upper()} block '{block.name}'"


def blame(block: Any, cause: object, kind: type[BlockError] = BlockError) -> BlockError:
    """An error in `block`'s name. A subsystem so takes over the errors of its parts."""
    reason = cause.reason if isinstance(cause, BlockError) and cause.reason else str(cause)
    error = kind(f"{title(block)}: {reason}")
    error.reason, error.block = reason, block
    return error


@contextlib.contextmanager
def faults_of(block: Any) -> Iterator[None]:
    """Put the block's name to what its code refuses."""
    try:
        yield
    except BlockError:
        raise
    except (ValueError, Uncompilable) as cause:
        raise blame(block, cause) from cause
