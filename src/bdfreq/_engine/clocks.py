"""From a sample time to a clock."""

import math
import numbers
from typing import Any

from bdsim.components import Clock

from bdfreq._engine.errors import BlockError


def take_clock(block: Any, clock: Any, blockargs: dict[str, Any]) -> Clock:
    """A constructor's clock, whose diagram is the block's unless `blockargs` has one."""
    kind = f"{type(block).__name__.upper()} block"
    clock = clock_for(kind, clock, blockargs.get("bd"))
    if not 0 < clock.T < math.inf:
        raise BlockError(f"{kind}: its clock's period is {clock.T} s; give one above 0")
    if not 0 < clock.time(1) < math.inf:
        raise BlockError(
            f"{kind}: its clock's first tick is at {clock.time(1):g} s, which bdsim never "
            "reaches; give the clock an offset above minus one period"
        )
    blockargs.setdefault("bd", clock.bd)
    return clock


def clock_for(kind: str, clock: Any, bd: Any) -> Clock:
    """`clock`, or for a sample time in s, the clock of `bd` that has it."""
    if isinstance(clock, Clock):
        return clock
    if not isinstance(clock, numbers.Real) or isinstance(clock, bool):
        raise BlockError(
            f"{kind}: the first argument must be a clock, from bd.clock(period), "
            "or a sample time in s"
        )
    if not 0 < float(clock) < math.inf:
        raise BlockError(f"{kind}: its sample time is {clock} s; give one above 0")
    if bd is None:
        raise BlockError(f"{kind}: a sample time needs a diagram; give bd=, or a clock")
    return shared_clock(bd, float(clock))


def shared_clock(bd: Any, period: float, offset: float = 0.0) -> Clock:
    found = (clock for clock in bd.clocklist if ticks_at(clock, period, offset))
    return next(found, None) or bd.clock(period, offset=offset)


def ticks_at(clock: Clock, period: float, offset: float) -> bool:
    """Whether only rounding sets the clock apart from that period and offset, both in s."""
    same_period = math.isclose(clock.T, period, rel_tol=1e-14)
    return same_period and math.isclose(clock.offset, offset, rel_tol=1e-14, abs_tol=1e-14 * period)
