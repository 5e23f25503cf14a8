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
from bdsim.exceptions import BlockRuntimeError

from bdfreq._engine import stock_fixes
from bdfreq._engine.accelerator.run import Compiled, Run, collect_events
from bdfreq._engine.bdsim_internals import (
    OpenDiagram,
    clock_of,
    is_opened_subsystem,
    set_clock,
    value_on,
)
from bdfreq._engine.block import StepBlock
from bdfreq._engine.clocks import shared_clock
from bdfreq._engine.continuous import ContinuousBlock
from bdfreq._engine.errors import BlockError, DivergenceError, blame, faults_of, title, warn_user
from bdfreq._engine.flattening import AsWired, with_insides
from bdfreq._engine.steppers import widen_loops
from bdfreq._engine.subsystems import note_drawing
from bdfreq._engine.traps import warn_of_traps
from bdfreq._engine.wires import WireKinds, closes_a_loop

_STDOUT_LOCK = threading.RLock()
# A run that after the first of these is set to last the second says that it can be accelerated.
_WATCHED_S, _LONG_S = 2.0, 100.0
# With frames this long, the blocks and not bdsim take the time.
_LONG_FRAME = 1000
# For what bdsim prints when it cannot compile.
_CURES = {
    "cycle found": "put a block in the loop that does not answer at once, such as a DELAY, or a "
    "StepBlock with feedthrough = False",
    "is not connected": "give each input a wire of its own, from a CONSTANT if it is 0, or from a "
    "DEMUX if a vector holds several",
}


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


class Diagram(OpenDiagram):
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
    _kept: Compiled | None = None
    _as_wired: AsWired | None = None  # while its subsystems are flattened
    _stops: tuple[Block, ...] = ()  # the STOP blocks that bdsim would ask too seldom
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

    def connect(self, start: Any, *ends: Any, name: str | None = None) -> None:
        for end in ends:
            try:
                super().connect(start, end, name=name)
            except ValueError as cause:
                if not str(cause).startswith("can only connect"):
                    raise
                raise _misfit(start, end) from None

    def delete_block(self, block: Block | str) -> None:
        """Take out a block or a subsystem, with its wires. Compile again before the next run."""
        if self._as_wired is not None:
            own, names = self._as_wired.blocks, self.subsystems | self.blocknames
            found = names.get(block) if isinstance(block, str) else block
            if found in own:
                self._unflatten()
            elif found in self.blocklist and found in with_insides(own):
                self._as_wired = None  # a subsystem that lacks a part cannot be put together again
        super().delete_block(block)

    def _unflatten(self) -> None:
        assert self._as_wired is not None
        self._as_wired.restore(self)
        self._as_wired = None

    def compile(self, *args: Any, **kwargs: Any) -> bool:
        self._kept = None
        if self._as_wired is not None and self._as_wired.is_outgrown(self):
            self._unflatten()
        if any(isinstance(block, SubsystemBlock) for block in self.blocklist):
            self._as_wired = AsWired(self)
        self._gather_clocks()
        for block in with_insides(self.blocklist):
            stock_fixes.before_compiling(block)
            note_drawing(block)
        for wire in self.wirelist:  # one that is new, from a subsystem that bdsim has opened up
            if is_opened_subsystem(wire.start.block):
                wire.newstart(wire.start.block.outports[wire.start.port])
        with printing_without("INFORMATION:", "ERROR:") as printed:
            try:
                compiled = super().compile(*args, **kwargs)
            except BlockError:
                raise
            except (RuntimeError, ValueError) as error:
                errors = "".join(it for it in printed.getvalue().splitlines() if "ERROR:" in it)
                if isinstance(error, ValueError) and not errors:
                    raise
                causes = " ".join(printed.getvalue().partition("ERROR:")[2].split())
                causes += "".join(f"; {cure}" for it, cure in _CURES.items() if it in errors)
                raise BlockError(f"{error}: {causes}" if causes else str(error)) from None
        for block in self.blocklist:
            # A limit inside a subsystem would ask the subsystem's diagram, which never runs.
            block.bd = self
        self.compiled = False
        if compiled and not kwargs.get("subsystem"):
            if widen_loops(self.blocklist):
                return self.compile(*args, **kwargs)
            WireKinds().check(self.blocklist)
            warn_of_traps(self)
        self.compiled = compiled
        return compiled

    def _gather_clocks(self) -> None:
        """bdsim ticks only this diagram's clocks, so the blocks in subsystems move to those."""
        blocks = list(with_insides(self.blocklist))
        for block in blocks:
            clock = block.clock if block.type == "state_s" else clock_of(block)
            if clock is not None and clock not in self.clocklist and block not in self.blocklist:
                if block.type == "state_s":
                    block.clock = shared_clock(self, clock.T, clock.offset)
                else:
                    set_clock(block, shared_clock(self, clock.T, clock.offset))
        for clock in self.clocklist:
            on_it = [block for block in blocks if block.isclocked and clock_of(block) is clock]
            clock.blocklist = [
                it for it in dict.fromkeys([*clock.blocklist, *on_it]) if it in on_it
            ]

    def schedule_generate(self) -> None:
        # Outside a loop, a block without feedthrough waits for its inputs, which may be frames.
        ours = (block for block in self.blocklist if isinstance(block, StepBlock))
        waiting = [block for block in ours if not block.feedthrough and not closes_a_loop(block)]
        try:
            for block in waiting:
                vars(block)["feedthrough"] = True
            super().schedule_generate()
        finally:
            for block in waiting:
                vars(block)["feedthrough"] = False

    def start(self, simstate: Any) -> None:
        self._events = collect_events(simstate) if self._accelerates else None
        frames = [vars(it).get("frame", 1) for it in self.blocklist if isinstance(it, StepBlock)]
        is_quick = self._accelerates or min(frames, default=1) >= _LONG_FRAME
        self._pace = None if is_quick else (simstate.tf, None)
        self.lost, wires = {}, WireKinds()
        self._stops = tuple(it for it in self.blocklist if it.type == "stop" and self.nstates)
        for block in self.blocklist:
            stock_fixes.before_start(block, wires)
        super().start(simstate)
        stock_fixes.watch_ports(self.blocklist, simstate)

    def run_compiled(self, simstate: Any, method: Any, progress: Any) -> None:
        Run(self, simstate, self._events or [], method, progress).complete()

    def end(self) -> None:
        """Let our blocks judge the run that has just ended."""
        for block in self.blocklist:
            if isinstance(block, StepBlock) and block._stepper is not None:
                with faults_of(block):
                    if reason := block._stepper.end(self._warns):
                        self.lost[block._stepper.estimator.name] = reason
            elif isinstance(block, ContinuousBlock) and block._stepper is not None:
                with faults_of(block):
                    if (warning := block._stepper.verdict()) and self._warns:
                        warn_user(warning)

    def record(self, t: float) -> None:
        super().record(t)
        if self._stops and not self._accelerates and stock_fixes.is_tick(self.clocklist, t):
            try:
                for stop in self._stops:
                    stop.step_safe(t, stop.inport_values)
            except BlockRuntimeError as err:
                self.raise_for(err)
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

    def checks_outputs_of(self, block: Block) -> bool:
        # Our block checks its outputs once a tick, and can say more about a NaN.
        return not isinstance(block, StepBlock)

    def raise_for(self, err: BlockRuntimeError) -> NoReturn:
        if not err.t:  # a wrong wiring shows at once, and is the likelier cause
            WireKinds().check([err.block])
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
    values = (value_on(block, port) for port in range(block.nout))
    numbers = (it for it in values if isinstance(it, float | np.ndarray))
    return all(np.isfinite(value).all() for value in numbers)


def _misfit(start: Any, end: Any) -> BlockError:
    source, target = (it if isinstance(it, Block) else it.block for it in (start, end))
    given = source.nout if start is source else start.width
    taken = target.nin if end is target else end.width
    cure = "pick a port, as in block[0]"
    if given == 1:
        cure += ", or split a vector with DEMUX"
    counts = f"with {given} output{'s' * (given != 1)} for {taken} of its inputs"
    return blame(target, f"'{source.name}' does not fit, {counts}; {cure}")
