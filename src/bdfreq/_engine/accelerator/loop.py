"""The loop that runs a diagram, in bdsim's order and at bdsim's times."""

from collections.abc import Iterable
from typing import Any

from bdfreq._engine.accelerator import formulas, linear, solver, timing
from bdfreq._engine.accelerator.calls import user_call
from bdfreq._engine.accelerator.stock import SHOWING, integrator_operands, stock_name
from bdfreq._engine.accelerator.translation import Translation
from bdfreq._engine.accelerator.workspace import Log
from bdfreq._engine.bdsim_internals import event_direction, is_enabled
from bdfreq._engine.block import StepBlock
from bdfreq._engine.compiler.nodes import (
    FAULT,
    Break,
    Call,
    Constant,
    Node,
    Repeat,
    Routine,
    Signal,
    When,
    Whole,
    copy,
    each,
)
from bdfreq._engine.errors import faults_of


class Loop:
    """Each round takes the diagram to its next time, until Python has something to do.

    :ivar guarded: the blocks whose inputs the solver watches for a crossing
    :ivar exact: the continuous blocks that need no solver
    :ivar burst: the most ticks in a round, if it `has_bursts`; else a round has at most one
    :ivar columns: the signals in each row of the main log, after the time
    :ivar spacings: the least time between two rows of each log of the run's results
    :ivar histories: for each estimator's last block, the logs of its input and its output
    """

    def __init__(
        self, bd: Any, watched: Iterable[Any], method: Any, guarded: list[Any], exact: list[Any]
    ) -> None:
        self.bd, self._method, self.guarded, self.exact = bd, method, guarded, exact
        self._solved = [it for it in bd.blocklist if it.nstates and it not in self.exact]
        self.translation = Translation(bd, (self._solved, self.exact))
        self.workspace = w = self.translation.workspace
        self.rounds, self.final, self.event, self._target, self.due = (w.new() for _ in range(5))
        self.is_over, self.stopper, self.outcome, self._shows = (w.new() for _ in range(4))
        self.grid, self.grid_step, self.shows_events = (w.new() for _ in range(3))
        self.control, self.guards = w.new((4,)), w.new((2, len(self.guarded)))
        size = self.translation.groups[1][0].size
        self.longest, self.table = w.new(), w.new((linear.HALVINGS, 2 * size, size))
        # A waveform's two edges, each as its next time and its period.
        self.edges = {it: w.new((2, 2)) for it in bd.blocklist if stock_name(it) == "WaveForm"}
        self.sinks = [it for it in bd.blocklist if stock_name(it) in SHOWING and is_enabled(it)]
        self.x = [w.states[block] for block in bd.blocklist if block.nstates]
        shown = [wire for block in self.sinks for wire in w.inputs(block)]
        wanted = [w.wires[plug.block, plug.port] for plug in watched]
        self.columns = list(dict.fromkeys([*self.x, *wanted, *shown]))
        has_stop = any(stock_name(block) == "Stop" for block in bd.blocklist)
        self.has_bursts, self.burst = len(bd.clocklist) == 1 and not (self.x or has_stop), w.new()
        self.spacings: dict[Log, Signal] = {}
        self.histories: dict[Any, tuple[Log, Log]] = {}
        self.nodes = [Repeat(self.rounds, self._round())]

    def _round(self) -> list[Node]:
        w, schedules, due = self.workspace, self.translation.schedules.values(), self.due
        edges = [pair.part(at, (2,)) for pair in self.edges.values() for at in (0, 2)]
        horizon, nodes = w.new(), list[Node]()
        nodes.append(each(timing.earlier, [self.event, self.final], horizon))
        nodes += [each(timing.earlier, [edge.part(0), horizon], horizon) for edge in edges]
        nodes.append(copy(horizon, self._target))
        nodes += [each(timing.earlier, [it.next, self._target], self._target) for it in schedules]
        nodes += self._integration() if self.x else [copy(self._target, w.now)]
        nodes.append(Call(timing.arrival, [w.now, self._target, self.final], [due, self.is_over]))
        nodes += [each(timing.is_before, [it.next, due], it.fires) for it in schedules]
        if not self.x:
            nodes.append(each(formulas.either, [self.shows_events, self.is_over], self._shows))
            nodes += [
                each(formulas.either, [self._shows, it.fires], self._shows) for it in schedules
            ]
        ticks = {clock: self._tick(clock) for clock in self.translation.schedules}
        evaluation = [*self.translation.evaluation(), Break(FAULT)]
        nodes += (
            self._in_bursts(evaluation, horizon, *ticks.values()) if self.has_bursts else evaluation
        )
        nodes += [
            When(self._shows, self._stops() + self._logging(self.columns)),
            Break(self.stopper),
        ]
        nodes += [
            When(it.fires, ticks[clock] + self._logging(self._states_on(clock)))
            for clock, it in self.translation.schedules.items()
        ]
        nodes += [each(timing.next_edge, [it.part(0), it.part(1), due], it.part(0)) for it in edges]
        is_event = w.new()
        nodes += [each(timing.is_before, [self.event, due], is_event), Break(is_event)]
        return [*nodes, Break(self.is_over), Break(self.outcome), Break(FAULT)]

    def _tick(self, clock: Any) -> list[Node]:
        w, schedule = self.workspace, self.translation.schedules[clock]
        nodes: list[Node] = [*self.translation.tick(clock), Break(FAULT)]
        for block in clock.blocklist:
            if isinstance(block, StepBlock) and block._stepper and block._stepper.entry:
                y = w.inputs(block._stepper.entry)[0]
                (inputs, first), (outputs, second) = w.log(y), w.log(self.translation.judged[block])
                self.histories[block] = inputs, outputs
                nodes += [*self.translation.notes.get(block, ()), *first, *second]
        period, offset = w.parameter(lambda: clock.T), w.parameter(lambda: clock.offset)
        nodes.append(
            Call(
                timing.next_tick, [schedule.ticks, period, offset], [schedule.ticks, schedule.next]
            )
        )
        return nodes

    def _states_on(self, clock: Any) -> list[Signal]:
        """As bdsim logs them."""
        ticks, states = self.translation.schedules[clock].ticks, self.workspace.states
        return [ticks if isinstance(it, StepBlock) else states[it] for it in clock.blocklist]

    def _in_bursts(self, evaluation: list[Node], horizon: Signal, tick: list[Node]) -> list[Node]:
        """Go through the ticks at which nothing else is due, and evaluate the one after them."""
        w, [(clock, schedule)] = self.workspace, self.translation.schedules.items()
        count, last, is_last = (w.new() for _ in range(3))
        given = [schedule.ticks, schedule.next, w.parameter(lambda: clock.T), horizon, self.burst]
        ending = each(timing.is_before, [last, schedule.ticks], is_last)
        body = [*evaluation, ending, Break(is_last), *tick, copy(schedule.next, w.now)]
        return [Call(timing.burst, given, [count, last]), Repeat(count, body), Break(FAULT)]

    def _logging(self, signals: list[Signal]) -> list[Node]:
        """A row that starts with the time, if one is due or this may be the last."""
        w = self.workspace
        (log, writing), due, is_due = w.log(w.now, *signals), w.new(), w.new()
        self.spacings[log] = w.new()
        writing.append(each(formulas.add, [w.now, self.spacings[log]], due))
        asking = each(
            timing.is_row_due, [w.now, due, self.is_over, self.stopper, self.outcome], is_due
        )
        return [asking, When(is_due, writing, is_rare=True)]

    def _integration(self) -> list[Node]:
        """Move the time towards the target, with the continuous states."""
        w = self.workspace
        start, end, reach = (w.new() for _ in range(3))
        given = [w.now, self._target, self.grid, self.longest]
        nodes: list[Node] = [copy(w.now, start), Call(timing.next_end, given, [end, reach])]
        nodes += self._solving(reach) if self._solved or self.guarded else [copy(reach, w.now)]
        if self.exact:
            x, rate = self.translation.groups[1]
            arrays = map(Whole, (x, rate, self.table, w.new((2 * x.size,))))
            # Within the step, since at its ends a STEP may have the value of the other side.
            nodes += [copy(w.now, reach), each(timing.halfway, [start, reach], w.now)]
            nodes += self.translation.rates(self.exact)
            nodes += [
                Call(linear.step_exactly, [*arrays, self.longest, start, reach]),
                copy(reach, w.now),
            ]
        given = [w.now, end, self.grid, self.grid_step, self.outcome]
        return [*nodes, Call(timing.on_grid, given, [self._shows, self.grid])]

    def _solving(self, end: Signal) -> list[Node]:
        w, (x, rate) = self.workspace, self.translation.groups[0]
        before: list[Node] = []
        watching, after = self.translation.upstream(self.guarded), []
        for n, w.block in enumerate(self.guarded):
            restarting, guarding = self._guard(w.block, self.guards.part(n))
            before, watching = before + restarting, watching + guarding
        before = self.translation.upstream(self.guarded) + before if before else []
        for w.block in self._solved:
            if stock_name(w.block) == "Integrator" and not (w.block.min is w.block.max is None):
                *_, state, lowest, highest = integrator_operands(w, w.block)
                earlier = w.new(state.shape)
                before.append(copy(state, earlier))
                after.append(each(formulas.kept_within, [state, earlier, lowest, highest], state))
        work, matrix = w.new((solver.WORK_ROWS, x.size)), w.new((x.size, x.size + 1))
        routines = Routine(self.translation.rates(self._solved)), Routine(watching)
        arrays = map(Whole, (w.now, x, rate, self.guards, work, matrix, self.control))
        step = Call(
            solver.take_step, [Constant(self._method), *routines, *arrays, end], [self.outcome]
        )
        has_failed = w.new()
        return [
            *before,
            step,
            each(timing.has_failed, [self.outcome], has_failed),
            Break(has_failed),
            *after,
        ]

    def _guard(self, block: Any, guard: Signal) -> tuple[list[Call], list[Call]]:
        """The calls before a step, and those for a number whose rise to 0 ends the step."""
        w, u = self.workspace, self.workspace.inputs(block)
        if stock_name(block) == "Event":
            direction = w.parameter(lambda: event_direction(block))
            return [], [Call(formulas.multiply, [direction, u[0]], [guard])]
        if stock_name(block) == "Stop":
            return [], self._stop_level(block, guard)
        # An integrator jumps when it is turned off, and so must stop when it is turned on too.
        operands, was_on = [*integrator_operands(w, block), u[1]], w.new()
        x, jumped = w.states[block], w.new(w.states[block].shape)
        restarting = [each(formulas.restarted, operands, x), copy(u[1], was_on)]
        watching = Call(timing.has_switched, [u[1], was_on, Whole(x), Whole(jumped)], [guard])
        return restarting, [each(formulas.restarted, operands, jumped), watching]

    def _stop_level(self, block: Any, level: Signal) -> list[Call]:
        """Above 0 to stop. bdsim takes False for -1."""
        w = self.workspace
        w.block, [u] = block, w.inputs(block)
        with faults_of(block):
            if w.choice(lambda: block.func is None):
                calls, sample = [copy(u, level)], block.inport_value(0)
            else:
                calls = [user_call(w, lambda: block.func, [u], [level])]
                sample = block.func(block.inport_value(0))
        is_truth = str(getattr(sample, "dtype", type(sample).__name__)) == "bool"
        return [*calls, each(timing.as_sign, [level], level)] if is_truth else calls

    def _stops(self) -> list[Node]:
        w, nodes = self.workspace, []
        for n, block in enumerate(self.bd.blocklist):
            if stock_name(block) == "Stop":
                level = w.new()
                nodes += self._stop_level(block, level)
                nodes.append(
                    each(timing.stopping, [level, Constant(n + 1), self.stopper], self.stopper)
                )
        if not nodes or not self.x:
            return [*nodes]
        looked, looks = w.new(), w.new()
        schedules = self.translation.schedules.values()
        return [
            Call(timing.looks, [w.now, looked, self.final], [looks, looked]),
            *(each(formulas.either, [looks, it.fires], looks) for it in schedules),
            When(looks, nodes),
        ]


def is_guarded(block: Any) -> bool:
    name = stock_name(block)
    return name in ("Stop", "Event") or (name == "Integrator" and block.enable)
