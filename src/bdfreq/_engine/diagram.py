"""A bdsim diagram whose errors carry their cause."""

import contextlib
import copy
import io
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np
from bdsim import components
from bdsim.block import Block, SubsystemBlock
from bdsim.blockdiagram import BlockDiagram
from bdsim.exceptions import BlockRuntimeError

from bdfreq._engine import stock_fixes
from bdfreq._engine.accelerator.run import collect_events
from bdfreq._engine.block import StepBlock
from bdfreq._engine.errors import BlockError, DivergenceError, title
from bdfreq._engine.parameters import shared_clock
from bdfreq._engine.stepper import faults_of
from bdfreq._engine.wires import Wires

_STDOUT_LOCK = threading.RLock()
# A run that after the first of these is set to last the second says that it can be accelerated.
_WATCHED_S, _LONG_S = 2.0, 100.0
# With frames this long, the blocks and not bdsim take the time.
_LONG_FRAME = 1000


@contextlib.contextmanager
def printing_without(*notices: str) -> Iterator[io.StringIO]:
    """Drop the printed lines that hold one of `notices`, which bdsim prints even when quiet."""
    printed = io.StringIO()
    try:
        with _STDOUT_LOCK, contextlib.redirect_stdout(printed):
            yield printed
    finally:
        for line in printed.getvalue().splitlines():
            if not any(notice in line for notice in notices):
                print(line)


class _Clock(components.Clock):
    def __deepcopy__(self, memo: dict[int, Any]) -> "_Clock":
        # SUBSYSTEM copies its inside. Through an outer clock it would copy the outer diagram too.
        if id(self.bd) not in memo:
            return self
        memo[id(self)] = twin = copy.copy(self)
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin


class Diagram(BlockDiagram):
    """What `Simulator.blockdiagram` returns. bdsim would print a cause and raise without it.

    :ivar lost: the estimators that lost their signal in the latest run, by name, with the reason
    """

    lost: dict[str, str] = {}
    _warns = True  # of those
    _is_supervised = False  # whether Simulator.run is running it

    _on_time: Callable[[float], object] | None = None
    # The times that blocks declare, in a run that is to be accelerated.
    _events: list[float] | None = None
    _accelerates = False
    # For a run that may yet prove slow: its length in s, and when its first tick ended.
    _pace: tuple[float, float | None] | None = None

    def clock(self, *args: Any, **kwargs: Any) -> components.Clock:
        kwargs.setdefault("name", f"clock.{len(self.clocklist)}")
        clock = _Clock(*args, **kwargs)
        clock.bd = self
        self.clocklist.append(clock)
        # bdsim's global list of clocks would keep every diagram of a sweep, and its traces, alive.
        components.clocklist.remove(clock)
        return clock

    def compile(self, *args: Any, **kwargs: Any) -> bool:
        self._gather_clocks()
        for block in _with_insides(self.blocklist):
            stock_fixes.before_compiling(block)
        for wire in self.wirelist:  # one that is new, from a subsystem that bdsim has opened up
            if getattr(wire.start.block, "__dict__", {}).get("_ports_elided"):
                wire.newstart(wire.start.block.outports[wire.start.port])
        with printing_without("INFORMATION:", "ERROR:") as printed:
            try:
                compiled = super().compile(*args, **kwargs)
            except BlockError:
                raise
            except RuntimeError as error:
                causes = " ".join(printed.getvalue().partition("ERROR:")[2].split())
                raise BlockError(f"{error}: {causes}" if causes else str(error)) from None
        for block in self.blocklist:
            # A limit inside a subsystem would ask the subsystem's diagram, which never runs.
            block._bd = self
        self.compiled = False
        if compiled and not kwargs.get("subsystem"):
            Wires().check(self.blocklist)
        self.compiled = compiled
        return compiled

    def _gather_clocks(self) -> None:
        """bdsim ticks only this diagram's clocks, so the blocks in subsystems move to those."""
        blocks = list(_with_insides(self.blocklist))
        for block in blocks:
            name = "clock" if block.type == "state_s" else "_clock"
            clock = getattr(block, name)
            if clock is not None and clock not in self.clocklist and block not in self.blocklist:
                setattr(block, name, shared_clock(self, clock.T, clock.offset))
        for clock in self.clocklist:
            on_it = [block for block in blocks if block.isclocked and block._clock is clock]
            clock.blocklist = [
                it for it in dict.fromkeys([*clock.blocklist, *on_it]) if it in on_it
            ]

    def start(self, simstate: Any) -> None:
        self._events = collect_events(simstate) if self._accelerates else None
        frames = [vars(it).get("frame", 1) for it in self.blocklist if isinstance(it, StepBlock)]
        is_quick = self._accelerates or min(frames, default=1) >= _LONG_FRAME
        self._pace = None if is_quick else (simstate.tf, None)
        self.lost, wires = {}, Wires()
        for block in self.blocklist:
            stock_fixes.before_start(block, wires)
        super().start(simstate)
        stock_fixes.watch_ports(self.blocklist, simstate)

    def end(self) -> None:
        """Let our blocks judge the run that has just ended."""
        for block in self.blocklist:
            if isinstance(block, StepBlock) and block._stepper is not None:
                with faults_of(block):
                    if reason := block._stepper.end(self._warns):
                        self.lost[block._stepper.estimator.name] = reason

    def record(self, t: float) -> None:
        super().record(t)
        self.report_time(t)
        if self._pace is not None and t > 0:
            self._suggest_the_accelerator(t, *self._pace)

    def report_time(self, t: float) -> None:
        if self._on_time is not None:
            self._on_time(t)

    def _suggest_the_accelerator(self, t: float, length: float, started: float | None) -> None:
        now = time.perf_counter()
        if started is None:
            self._pace = (length, now)
        elif now - started > _WATCHED_S and (expected := (now - started) * length / t) > _LONG_S:
            self._pace = None
            print(
                f"bdfreq: this run will take about {expected / 60:.0f} minutes. "
                "run(..., accelerate=True) compiles the diagram, and is far quicker.",
                file=sys.stderr,
            )

    def _check_published(self, b: Block, t: float, inputs: Any, state: Any) -> None:
        # Our block checks its outputs once a tick, and can say more about a NaN.
        if not isinstance(b, StepBlock):
            super()._check_published(b, t, inputs, state)

    def _handle_block_runtime_error(self, err: BlockRuntimeError) -> NoReturn:
        if not err.t:  # a wrong wiring shows at once, and is the likelier cause
            Wires().check([err.block])
        if isinstance(err.cause, BlockError):
            raise err.cause from err.cause.__cause__
        message = f"{title(err.block)}: {err.cause}"
        if err.t:
            message += f" at t = {err.t:.6g} s"
        sizes = sorted({np.size(value) for value in err.inputs or ()} - {1})
        if len(sizes) > 1:
            message += f"; it gets frames of {sizes} samples, so give the sources the same frame"
        elif isinstance(err.cause, AssertionError) and not _is_finite(err.block):
            raise DivergenceError(f"{message}; keep its output finite") from err.cause
        raise BlockError(message) from err.cause


def _is_finite(block: Block) -> bool:
    numbers = (it for it in block._output_values or () if isinstance(it, float | np.ndarray))
    return all(np.isfinite(value).all() for value in numbers)


def _with_insides(blocks: list[Any]) -> Iterator[Any]:
    for block in blocks:
        yield block
        if isinstance(block, SubsystemBlock):
            yield from _with_insides(block.subsystem.blocklist)
