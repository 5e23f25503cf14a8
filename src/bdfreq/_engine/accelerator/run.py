"""Runs the compiled loop in short stretches, and does in Python what lies between them."""

import contextlib
import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from bdsim.components import Clock

from bdfreq._engine.accelerator import linear
from bdfreq._engine.accelerator.loop import Loop, is_guarded
from bdfreq._engine.accelerator.results import Results
from bdfreq._engine.accelerator.runner import Runner
from bdfreq._engine.accelerator.solver import ATOL, CROSSED, FAILED, METHODS, RTOL
from bdfreq._engine.accelerator.stock import stock_name
from bdfreq._engine.accelerator.workspace import Log
from bdfreq._engine.bdsim_internals import is_enabled, publish, waveform_hertz
from bdfreq._engine.compiler.packing import with_widening
from bdfreq._engine.errors import BlockError, blame, faults_of

_STRETCH_S = 0.05  # of the wall clock, after which Python gets to see a Ctrl-C
_FIRST_ROUNDS, _MOST_ROUNDS, _MOST_NUMBERS = 2048, 1 << 17, 1 << 20  # the last on one tape


def collect_events(simstate: Any) -> list[float]:
    """Have the times that blocks declare go to the list that is returned, and not to bdsim."""
    times: list[float] = []
    declare = simstate.declare_event

    def collect(source: Any, t: float) -> None:
        if source is None:  # the end of the run
            declare(source, t)
        elif callable(source) and not isinstance(source, Clock):  # the first frame of a film
            times.extend(t * np.arange(1, int(simstate.tf / t) + 1))
        elif not isinstance(source, Clock) and stock_name(source) != "WaveForm":
            times.append(t)

    simstate.declare_event = collect
    return times


@dataclass(frozen=True)
class Compiled:
    """A diagram keeps this for its next run, which then need not translate it again."""

    loop: Loop
    runner: Runner
    outline: tuple[list[Any], list[Any]]

    def __deepcopy__(self, memo: Any) -> None:
        return None  # a copy of a diagram has not run

    @classmethod
    def of(cls, bd: Any, watched: list[Any], method: Any) -> "Compiled":
        guarded = [block for block in bd.blocklist if bd.nstates and is_guarded(block)]
        exact, ports = linear.exact_blocks(bd, guarded), [(it.block, it.port) for it in watched]
        asked = [method, ports, exact, [*map(is_enabled, bd.blocklist)]]
        if (kept := bd._kept) and kept.outline == (asked, kept.loop.workspace.outline()):
            kept.runner.start()
            return kept

        def compiled() -> Compiled:
            loop = Loop(bd, watched, method, guarded, exact)
            runner = Runner(loop.translation, loop.nodes, is_told=True)
            return cls(loop, runner, (asked, loop.workspace.outline()))

        return with_widening(compiled)


class Run:
    """All of a run but its start and its end, which stay bdsim's."""

    def __init__(self, bd: Any, simstate: Any, events: list[float], method: Any, progress: Any):
        self._bd, self._simstate, self._progress = bd, simstate, progress
        method = getattr(method, "__name__", method)
        if bd.nstates and method not in METHODS:
            raise BlockError(f"there is no solver {method!r}; choose from {', '.join(METHODS)}")
        if bd.nstates and simstate.solver_args.get("events"):
            raise BlockError(
                "an accelerated run takes no events in solver_args; use an EVENT block"
            )
        asked = simstate.solver_args.get("t_eval") if bd.nstates else None
        times = [*events, *(() if asked is None else asked)]
        self._events = sorted((float(t) for t in times if t > 0), reverse=True)
        bd._kept = Compiled.of(bd, simstate.watchlist, METHODS.get(method, METHODS["RK45"]))
        self._loop, self._runner = bd._kept.loop, bd._kept.runner
        w = self._loop.workspace
        self._choices = w.chosen()
        # Of each feed, the rows drawn so far and the numbers that the loop has yet to read.
        self._fed: dict[Any, tuple[int, np.ndarray]] = dict.fromkeys(w.feeds, (0, np.empty(0)))
        self._buffers = dict.fromkeys(w.logs, np.empty(0))
        widest = max([log.width for log in w.logs] + [feed.width for feed in w.feeds.values()])
        self._most_rounds = max(1, min(_MOST_ROUNDS, _MOST_NUMBERS // widest))
        self._results = Results(self._loop, self._runner, simstate, asked)
        self._set_out()

    def complete(self) -> None:
        loop, memory, looked = self._loop, self._runner, time.perf_counter()
        rounds = min(_FIRST_ROUNDS, self._most_rounds)
        try:
            while not (memory[loop.is_over] or memory[loop.stopper]):
                started = time.perf_counter()
                self._stretch(rounds)
                now = time.perf_counter()
                growth = min(4, _STRETCH_S / max(now - started, 1e-6))
                rounds = max(1, min(int(rounds * growth), self._most_rounds))
                if now - looked > 2 * _STRETCH_S:
                    looked = now
                    self._report()
                    self._read_parameters()  # another thread may have set one
        finally:
            memory.count_samples()
            self._results.hand_over()
        if memory[loop.stopper]:
            self._simstate.stop = self._bd.blocklist[int(memory[loop.stopper]) - 1]
        self._publish()
        self._report()
        self._results.draw()

    def _set_out(self) -> None:
        loop, memory, simstate = self._loop, self._runner, self._simstate
        for clock, schedule in loop.translation.schedules.items():
            memory[schedule.next] = clock.time(1) if clock.time(1) > 0 else math.inf
        for block, pairs in loop.edges.items():
            turns = {"square": (0, block.duty), "triangle": (0.25, 0.75)}.get(block.wave)
            hertz = waveform_hertz(block)
            firsts = [(turn + block.phase) / hertz for turn in turns or (math.inf, math.inf)]
            period = 1 / hertz if turns else 0
            memory[pairs] = [(first or period, period) for first in firsts]
        memory[loop.final] = simstate.tf
        memory[loop.grid] = memory[loop.grid_step] = simstate.dt or math.inf
        memory[loop.shows_events] = not self._bd.clocklist and simstate.options.graphics
        memory[loop.guards] = np.ones(loop.guards.shape)
        given, options = simstate.solver_args, simstate.options
        rtol, atol = (
            given.get("rtol", options.rtol or RTOL),
            given.get("atol", options.atol or ATOL),
        )
        longest = min(given.get("max_step", simstate.max_step), simstate.tf)
        memory[loop.control] = rtol, np.min(atol), longest, 0
        self._tabulate()

    def _tabulate(self) -> None:
        loop, memory, simstate = self._loop, self._runner, self._simstate
        memory[loop.longest] = math.inf
        if loop.exact:
            periods = [clock.T for clock in self._bd.clocklist]
            is_shown = not simstate.dt and (simstate.watchlist or loop.sinks or not periods)
            # A whole share of the time between ticks, so that one row of the table mostly serves.
            longest = min(*periods, simstate.dt or math.inf, simstate.tf)
            longest /= max(1, math.ceil(longest / memory[loop.control][2] - 1e-9))
            matrix = linear.system_matrix(loop.translation, loop.exact)
            longest = linear.longest_step(matrix, longest, simstate.tf, bool(is_shown))
            memory[loop.longest], memory[loop.table] = longest, linear.tabulate(matrix, longest)

    def _read_parameters(self) -> None:
        w = self._loop.workspace
        for (block, _), now, before in zip(w.choices, w.chosen(), self._choices, strict=True):
            if now != before:
                what = "its limits" if stock_name(block) == "Integrator" else "its formula"
                cause = f"{what} changed, which an accelerated run cannot follow"
                raise blame(block, f"{cause}; run without accelerate")
        w.read_parameters(self._runner.values)
        self._tabulate()

    def _stretch(self, rounds: int) -> None:
        loop, memory, w = self._loop, self._runner, self._loop.workspace
        memory[loop.event] = (self._events or [math.inf])[-1]
        burst = min(self._results.ticks_a_row, rounds) if loop.has_bursts else 1
        memory[loop.burst], memory[loop.rounds] = burst, rounds // burst
        self._fill_feeds(rounds)
        for log, buffer in self._buffers.items():
            if len(buffer) < rounds * log.width:
                self._buffers[log] = np.empty(rounds * log.width)
            memory.table[log.tape.slot] = self._buffers[log].ctypes.data
        with contextlib.ExitStack() as held:
            for block in w.own_states:
                held.enter_context(block._stepper.lock)
            is_finite = memory.run()
        if not is_finite or memory[loop.outcome] == FAILED:
            memory.refuse_a_bad_value()
        while self._events and self._events[-1] < memory[loop.due]:
            self._events.pop()
        for block, (count, numbers) in self._fed.items():
            self._fed[block] = count, numbers[self._passed(w.feeds[block].tape.slot, numbers) :]
        self._results.gather(self._rows)
        if memory[loop.outcome] == CROSSED:
            self._handle_crossings()

    def _fill_feeds(self, rounds: int) -> None:
        for block, feed in self._loop.workspace.feeds.items():
            count, numbers = self._fed[block]
            if (more := rounds - len(numbers) // feed.width) > 0:
                with faults_of(block):
                    self._fed[block] = count + more, np.append(numbers, feed.draw(count, more))
            self._runner.table[feed.tape.slot] = self._fed[block][1].ctypes.data

    def _passed(self, slot: int, numbers: np.ndarray) -> int:
        """How many of these the loop has read or written."""
        return (int(self._runner.table[slot]) - numbers.ctypes.data) // numbers.itemsize

    def _rows(self, log: Log) -> np.ndarray:
        """A view of what the latest stretch has written."""
        buffer = self._buffers[log]
        return buffer[: self._passed(log.tape.slot, buffer)].reshape(-1, log.width)

    def _handle_crossings(self) -> None:
        loop, memory, w = self._loop, self._runner, self._loop.workspace
        self._publish()
        after, before = loop.guards.value(memory.values)
        self._simstate.t = t = memory[w.now]
        for n in np.flatnonzero((before < 0) & (after >= 0)):
            block = loop.guarded[n]
            if stock_name(block) == "Stop":
                memory[loop.stopper] = self._bd.blocklist.index(block) + 1
            elif stock_name(block) == "Event":
                states = {block: memory[state] for block, state in w.states.items()}
                block.event_handler(
                    t, np.concatenate([*map(states.get, w.rates)]), states, self._simstate
                )
                for changed in w.rates:  # it may have put a new array in a state's place
                    memory[w.states[changed]] = states[changed]
                self._results.amend_last_state()
                self._read_parameters()

    def _publish(self) -> None:
        """Put the present values on bdsim's wires."""
        for block in self._loop.translation.order:
            wires = self._loop.workspace.outputs(block)
            publish(block, [wire.value(self._runner.values) for wire in wires])

    def _report(self) -> None:
        t = float(self._runner[self._loop.workspace.now])
        self._progress.update(t)
        self._bd.report_time(t)
