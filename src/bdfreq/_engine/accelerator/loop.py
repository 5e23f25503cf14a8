"""The source of the loop that runs a diagram, in bdsim's order and at bdsim's times."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from numba.core import types as kinds

from bdfreq._engine.accelerator.calls import argument, call, store
from bdfreq._engine.accelerator.program import Program, Queue, Wire, assign
from bdfreq._engine.accelerator.solver import FAILED, Solver
from bdfreq._engine.accelerator.stock import SHOWING, stock_name, within_limits
from bdfreq._engine.accelerator.wiring import Wiring
from bdfreq._engine.block import StepBlock
from bdfreq._engine.compiler.digest import digest
from bdfreq._engine.compiler.frames import indented
from bdfreq._engine.compiler.functions import Uncompilable, define, entry_point, jit
from bdfreq._engine.compiler.native import borrow, floats_at, give_back, seldom
from bdfreq._engine.errors import blame
from bdfreq._engine.stepper import faults_of
from bdfreq._engine.ticks import MERGED_S

# Why the loop returned, unless it ran through its stretch or the solver has an outcome.
FINISHED, STOPPED, BAD_VALUE = 1, 2, 3
SAME_TIME_S = 1e-12  # as in bdsim
_MOST_VARIABLES = 64  # more would not fit in registers, and would slow the compiler


@dataclass
class Log:
    """Rows that start with the time, at least `spacing` s apart."""

    queue: Queue
    spacing: Wire
    lines: list[str]


class Loop:
    """The source that takes a diagram from one time to the next.

    :ivar guarded: the blocks whose inputs the solver watches for a crossing
    :ivar columns: the wires in each row of the main log, after the time
    """

    def __init__(self, bd: Any, watched: Iterable[Any]) -> None:
        self.bd, self.program = bd, Program()
        p = self.program
        self.wiring = wiring = Wiring(bd, p)
        self.now, self.final, self.status = p.new(), p.new(), p.new()
        self.event, self.shows_events, self.grid, self.looked = (p.new() for _ in range(4))
        self.grid_step, self.stopper = p.new(), p.new()
        # A waveform's edges, each as its next time and its period.
        self.edges = {it: p.new((2, 2)) for it in self.wiring.order if stock_name(it) == "WaveForm"}
        self.guarded = [it for it in bd.blocklist if bd.nstates and _is_guarded(it)]
        guards = p.new((2, len(self.guarded)))
        self.solver = Solver(wiring.x, wiring.rate, guards, p.new((3,)), p.new())
        self.sinks = [
            block
            for block in bd.blocklist
            if stock_name(block) in SHOWING and getattr(block, "_enabled", True)
        ]
        shown = [wire for block in self.sinks for wire in p.inputs(block)]
        wanted = [p.wires[plug.block, plug.port] for plug in watched]
        self.columns = list(dict.fromkeys([self.solver.x, *wanted, *shown]))
        self.log = self._log(self.columns)
        self.clock_logs = {
            clock: self._log([p.states[block] for block in clock.blocklist])
            for clock in self.wiring.beats
        }
        self.source = self._source()

    def compile(self) -> Any:
        """run(memory's address, the addresses of the steps' states, the most rounds)."""
        p, signature = self.program, (kinds.intp, kinds.intp[::1], kinds.intp)
        try:
            return entry_point("diagram", self.source, p.names, signature, bool(p.guests))
        except Uncompilable as failure:
            for block, function in p.guests:
                if getattr(jit(function), "py_func", None) in failure.callers:
                    raise blame(block, failure) from failure
            raise

    def choices(self) -> list[str]:
        return [digest(read()) for _, read in self.program.choices]

    def _has_news(self) -> str:
        """The condition on which Python takes over."""
        return f"status + {self.solver.outcome} != 0" if self.solver.x.size else "status != 0"

    def _log(self, wires: list[Wire]) -> Log:
        p = self.program
        queue, spacing, due = p.queue(1 + sum(wire.size for wire in wires)), p.new(), p.new()
        keep = [f"{due} = t + {spacing}", *queue.append([self.now, *wires])]
        may_be_last = self._has_news()
        return Log(queue, spacing, _when(f"seldom((t >= {due}) | ({may_be_last}))", keep))

    def _stop_metric(self, block: Any) -> tuple[list[str], str]:
        p = self.program
        [u], metric = p.inputs(block), p.new()
        if p.choice(block, lambda: block.func is None):
            return [], f"{u} > 0"
        with faults_of(block):
            lines = call(p, block, lambda: block.func, [argument(p, u)])
        return [*lines, store(metric, "value")], f"{metric} > 0"

    def _guards(self) -> list[str]:
        p, lines = self.program, self.wiring.upstream(self.guarded)
        for n, block in enumerate(self.guarded):
            guard, u = (
                f"v[{self.solver.guards.first + n} + side * {len(self.guarded)}]",
                p.inputs(block),
            )
            if stock_name(block) == "Event":
                lines.append(f"{guard} = {p.attribute(block, '_direction')} * {u[0]}")
            elif stock_name(block) == "Stop":
                asked, stops = self._stop_metric(block)
                lines += [*asked, f"{guard} = ({stops}) - 0.5"]
            else:  # an integrator that is not enabled is 0
                was_on, reset = p.new(), assign(p.states[block], "0.0")
                lines += _when(
                    "side == 0", [f"{was_on} = {u[1]} > 0", *_when(f"not {was_on}", reset)]
                )
                lines.append(f"{guard} = (({u[1]} > 0) != {was_on}) - 0.5")
        return lines

    def _advance(self) -> list[str]:
        """Move t towards `target`. Then `arrived` says if it is there, and `shows` if to log."""
        p, solver = self.program, self.solver
        if not solver.x.size:
            return ["t, arrived = target, True"]
        continuous = [block for block in self.wiring.order if block.nstates]
        rates = self.wiring.upstream(continuous) + [
            it for one in continuous for it in self.wiring.updates[one]
        ]
        guards = self._guards() or ["pass"]
        functions = [
            define("\n".join([head, *indented(lines)]), p.names)
            for head, lines in (("def rates(v, t):", rates), ("def guard(v, t, side):", guards))
        ]
        for function in functions:
            function.allocates = bool(p.guests)
        take_step = solver.stepper(p, *functions)
        gap = self.grid_step
        limited = [block for block in continuous if stock_name(block) == "Integrator"]
        return [
            f"end = {self.grid} if {self.grid} < target - {SAME_TIME_S} else target",
            f"t = {self.now} = {p.name(take_step)}(v, t, end)",
            *_when(f"{solver.outcome} == {FAILED}", ["break"]),
            *(line for block in limited for line in within_limits(p, block)),
            "arrived = t == target",
            f"shows = (t == end) | ({self.grid} == inf) | ({solver.outcome} != 0)",
            *_when(
                f"t > {self.grid} - {SAME_TIME_S}",
                [f"{self.grid} = (int({self.grid} / {gap} + 0.5) + 1) * {gap}"],
            ),
        ]

    def _stops(self) -> list[str]:
        lines = []
        for n, block in enumerate(self.bd.blocklist):
            if stock_name(block) == "Stop":
                asked, stops = self._stop_metric(block)
                lines += [*asked, *_when(stops, [f"status, {self.stopper} = {STOPPED}, {n}"])]
        if lines and self.solver.x.size:  # bdsim then looks only 200 times in a run
            return _when(f"t - {self.looked} > {self.final} / 200", [f"{self.looked} = t", *lines])
        return lines

    def _source(self) -> str:
        p, beats = self.program, self.wiring.beats
        edges = [pair.part(at, (2,)) for pair in self.edges.values() for at in (0, 2)]
        body = [f"target = {self.final}"]
        for time in [self.event, *(beat.next for beat in beats.values()), *edges]:
            body.append(f"target = {time} if {time} < target else target")
        body += [*self._advance(), f"{self.now} = t", f"due = t + {MERGED_S} if arrived else -inf"]
        body += [f"{it.fires} = not seldom({it.next} >= due)" for it in beats.values()]
        body += [f"status = {FINISHED} * (arrived & (t >= {self.final} - {SAME_TIME_S}))"]
        if not self.solver.x.size:
            reasons = [
                f"({self.shows_events} != 0)",
                "(status != 0)",
                *(it.fires for it in beats.values()),
            ]
            body.append(f"shows = {' | '.join(reasons)}")
        body += self.wiring.evaluation() + _when(
            "seldom(not abs(total) < inf)", [f"status = {BAD_VALUE}", "break"]
        )
        stops = self._stops()
        body += _when("shows", stops + self.log.lines)
        body += _when(f"status == {STOPPED}", ["break"]) if stops else []
        for clock, beat in beats.items():
            stock = [block for block in clock.blocklist if not isinstance(block, StepBlock)]
            period, offset = p.attribute(clock, "T"), p.attribute(clock, "offset")
            tick = [line for block in stock for line in self.wiring.updates[block]]
            tick += [
                f"{beat.ticks} += 1.0",
                f"{beat.next} = ({beat.ticks} + 1.0) * {period} + {offset}",
            ]
            body += _when(beat.fires, tick + self.clock_logs[clock].lines)
        for edge in edges:
            body += _when(f"{edge} < due", [f"{edge} += {edge.at(1)}"])
        body += _when(f"seldom({self.event} < due)", [f"{self.event} = inf", "break"])
        body += _when(f"seldom({self._has_news()})", ["break"])

        states = [
            (f"state{n}", p.name(it), f"states[{n}]") for n, (_, it) in enumerate(self.wiring.steps)
        ]
        p.names |= {
            "borrow": borrow,
            "give_back": give_back,
            "floats_at": floats_at,
            "seldom": seldom,
        }
        lines = [
            *(f"{name} = borrow({kind}, {address})" for name, kind, address in states),
            f"t, status = {self.now}, 0",
            "for _ in range(rounds):",
            *indented(body),
            f"{self.status} = status",
            *(f"give_back({name}, {address})" for name, _, address in states),
        ]
        lines = ["v = floats_at(memory)", *(lines if p.guests else _in_registers(lines))]
        return "\n".join(["def run(memory, states, rounds):", *indented(lines)])


def _in_registers(lines: list[str]) -> list[str]:
    """With variables for the places in memory, if nothing but these lines can reach those."""
    source, place = "\n".join(lines), re.compile(r"\bv\[(\d+)\]")
    places, changed = sorted(set(place.findall(source)), key=int), place.sub(r"v\1", source)
    if len(places) > _MOST_VARIABLES or re.search(r"\bv\b(?!\[row \+ )", changed):
        return lines
    stores = [f"v[{n}] = v{n}" for n in places]
    return [*(f"v{n} = v[{n}]" for n in places), *changed.splitlines(), *stores]


def _when(condition: str, lines: list[str]) -> list[str]:
    return [f"if {condition}:", *indented(lines)]


def _is_guarded(block: Any) -> bool:
    name = stock_name(block)
    return name in ("Stop", "Event") or (name == "Integrator" and block.enable)
