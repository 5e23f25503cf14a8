"""Runs the compiled loop in short stretches, and does in Python what lies between them."""

import contextlib
import math
import time
from typing import Any

import numpy as np
from bdsim.components import Clock

from bdfreq._engine.accelerator.loop import BAD_VALUE, STOPPED, Loop
from bdfreq._engine.accelerator.results import Results
from bdfreq._engine.accelerator.solver import ATOL, CROSSED, FAILED, RTOL
from bdfreq._engine.accelerator.stock import stock_name
from bdfreq._engine.block import StepBlock
from bdfreq._engine.errors import DivergenceError, blame
from bdfreq._engine.stepper import faults_of
from bdfreq._engine.ticks import MERGED_S

_STRETCH_S = 0.05  # of the wall clock, after which Python gets to see a Ctrl-C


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


class Run:
    """All of a run but its start and its end, which stay bdsim's."""

    def __init__(self, bd: Any, simstate: Any, events: list[float], progress: Any) -> None:
        self._bd, self._simstate, self._progress = bd, simstate, progress
        self._events = sorted((float(t) for t in events if t > 0), reverse=True)
        self._loop = Loop(bd, simstate.watchlist)
        self._compiled, self._choices = self._loop.compile(), self._loop.choices()
        self._v = np.zeros(self._loop.program.size)
        self._drawn = [0] * len(self._loop.program.feeds)
        ours: list[Any] = [it for it in self._loop.wiring.order if isinstance(it, StepBlock)]
        self._steppers = [block._stepper for block in ours]
        self._results = Results(self._loop, self._v, simstate)
        self._set_out()

    def complete(self) -> None:
        loop, v, rounds, looked = self._loop, self._v, 1, time.perf_counter()
        try:
            while not v[loop.status.first]:
                started = time.perf_counter()
                self._stretch(rounds)
                now = time.perf_counter()
                rounds = max(1, rounds // 2) if now - started > _STRETCH_S else 4 * rounds
                rounds = min(rounds, loop.program.most_rows)
                if now - looked > 2 * _STRETCH_S:
                    looked = now
                    self._report()
                    self._read_parameters()  # another thread may have set one
        finally:
            self._results.hand_over()
        if v[loop.status.first] == STOPPED:
            self._simstate.stop = self._bd.blocklist[int(v[loop.stopper.first])]
        self._publish()
        self._report()
        self._results.draw()

    def _set_out(self) -> None:
        loop, v, simstate = self._loop, self._v, self._simstate
        for (block, port), wire in loop.program.wires.items():
            v[wire.place] = np.ravel(block.outport_value(port))
        for block, wire in loop.program.states.items():
            v[wire.place] = block.getstate0()
        for clock, beat in loop.wiring.beats.items():
            v[beat.next.first] = clock.time(1) if clock.time(1) > 0 else math.inf
        for block, pairs in loop.edges.items():
            turns = {"square": (0, block.duty), "triangle": (0.25, 0.75)}.get(block.wave)
            firsts = [(turn + block.phase) / block._hz for turn in turns or (math.inf, math.inf)]
            period = 1 / block._hz if turns else 0
            v[pairs.place] = np.ravel([(first or period, period) for first in firsts])
        v[loop.final.first], v[loop.event.first] = simstate.tf, math.inf
        v[loop.grid.first] = v[loop.grid_step.first] = simstate.dt or math.inf
        v[loop.shows_events.first] = not loop.wiring.beats and simstate.options.graphics
        given, options = simstate.solver_args, simstate.options
        v[loop.solver.settings.place] = (
            given.get("rtol", options.rtol or RTOL),
            np.min(given.get("atol", options.atol or ATOL)),
            min(given.get("max_step", simstate.max_step), simstate.tf),
        )
        self._read_parameters()

    def _read_parameters(self) -> None:
        program = self._loop.program
        pairs = zip(program.choices, self._choices, self._loop.choices(), strict=True)
        for (block, _), before, after in pairs:
            if before != after:
                cause = "its formula changed, but an accelerated run takes only new numbers"
                raise blame(block, f"{cause}; run without accelerate")
        for wire, read in program.data:
            self._v[wire.place] = np.reshape(read(), wire.size)

    def _stretch(self, rounds: int) -> None:
        loop, v = self._loop, self._v
        if v[loop.event.first] == math.inf and self._events:
            v[loop.event.first] = self._events[-1]
        self._fill_feeds(rounds)
        with contextlib.ExitStack() as held:
            for block, _ in loop.wiring.steps:
                held.enter_context(block._stepper.lock)
            states = np.array(
                [it._stepper.address(kind) for it, kind in loop.wiring.steps], np.intp
            )
            try:
                self._compiled(v.ctypes.data, states, rounds)
            except Exception as cause:
                block, _ = loop.program.guests[int(v[loop.program.running.first]) - 1]
                raise blame(block, f"{cause} at t = {v[loop.now.first]:.6g} s") from cause
        if v[loop.event.first] == math.inf:
            while self._events and self._events[-1] < v[loop.now.first] + MERGED_S:
                self._events.pop()
        for stepper in self._steppers:
            stepper.count = stepper.frame * int(
                v[loop.wiring.beats[stepper.block._clock].ticks.first]
            )
        if v[loop.status.first] == BAD_VALUE or v[loop.solver.outcome.first] == FAILED:
            self._refuse_a_bad_value()
        self._results.gather()
        if v[loop.solver.outcome.first] == CROSSED:
            self._handle_crossings()

    def _fill_feeds(self, rounds: int) -> None:
        v = self._v
        for n, (queue, draw) in enumerate(self._loop.program.feeds):
            rows, used, width = v[queue.rows.place], int(v[queue.used.first]), queue.rows.shape[1]
            left = queue.filled - used
            if left < rounds * width:
                count = rounds - left // width
                rows[:left] = rows[used : queue.filled]
                rows[left : rounds * width] = draw(self._drawn[n], count).ravel()
                self._drawn[n] += count
                v[queue.used.first], queue.filled = 0, rounds * width

    def _handle_crossings(self) -> None:
        loop, v = self._loop, self._v
        self._publish()
        states = {block: v[wire.place] for block, wire in loop.program.states.items()}
        before, after = loop.solver.guards.value(v)
        self._simstate.t = t = v[loop.now.first]
        for n in np.flatnonzero((before < 0) & (after >= 0)):
            block = loop.guarded[n]
            if stock_name(block) == "Stop":
                v[loop.status.first], v[loop.stopper.first] = STOPPED, block.id
            elif stock_name(block) == "Event":
                block.event_handler(t, v[loop.solver.x.place], states, self._simstate)
                self._results.amend_last_state()
                self._read_parameters()

    def _refuse_a_bad_value(self) -> None:
        loop, v = self._loop, self._v
        when = f"t = {v[loop.now.first]:.6g} s"
        outputs = [(block, loop.program.outputs(block)) for block in loop.wiring.order]
        rates = [(block, [wire]) for block, wire in loop.program.rates.items()]
        for block, wires in outputs + rates:
            values = [v[wire.place] for wire in wires]
            if isinstance(block, StepBlock):
                with faults_of(block):
                    block._stepper.require_finite([], values)  # type: ignore[union-attr]
            elif not all(np.isfinite(value).all() for value in values):
                what = "it diverged: its state" if block.hasstate else "its output"
                cure = "make the loop stable" if block.hasstate else "keep its output finite"
                raise blame(block, f"{what} contains NaN or Inf at {when}; {cure}", DivergenceError)
            elif any(it.kind is not float and (v[it.place] % 1).any() for it in wires):
                cause = f"its output started as an integer, but is none at {when}"
                raise blame(block, f"{cause}; write its numbers as floats, such as 0.0 for 0")
        block, _ = max(
            outputs, key=lambda it: max((abs(v[w.place]).max() for w in it[1]), default=0)
        )
        raise blame(block, f"it diverged: its output overflows at {when}", DivergenceError)

    def _publish(self) -> None:
        """Put the present values on bdsim's wires."""
        for block in self._loop.wiring.order:
            values = [wire.value(self._v) for wire in self._loop.program.outputs(block)]
            block._publish_output_values(values)

    def _report(self) -> None:
        t = float(self._v[self._loop.now.first])
        self._progress.update(t)
        self._bd.report_time(t)
