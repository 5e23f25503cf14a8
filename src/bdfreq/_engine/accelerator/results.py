"""Takes what the compiled loop logged to where bdsim's own run would have put it."""

import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from bdfreq._engine.accelerator.loop import Loop
from bdfreq._engine.accelerator.runner import Runner
from bdfreq._engine.accelerator.stock import stock_name
from bdfreq._engine.accelerator.workspace import Log
from bdfreq._engine.bdsim_internals import LOOKS, SAME_TIME_S, draw_point
from bdfreq._engine.compiler.nodes import Signal
from bdfreq._engine.errors import BlockError, faults_of

# A log that nothing watches or shows is thinned to this many rows, to keep the memory flat.
_MOST_ROWS = 100_000
# Of more ticks than this, scopes get only the lowest and the highest in each of _MOST_ROWS spans.
_MOST_DRAWN = 5_000_000
_COPIES = 3  # of a watched number, while the results are put together


class Results:
    """:param asked: the only times that are to have a row, or None"""

    def __init__(self, loop: Loop, memory: Runner, simstate: Any, asked: Any) -> None:
        self._loop, self._memory, self._simstate, self._asked = loop, memory, simstate, asked
        self._rows: dict[Log, list[np.ndarray]] = {log: [] for log in loop.spacings}
        self._table = np.empty((0, 0))
        self._looked = 0.0
        main, *_ = self._rows
        for log, spacing in loop.spacings.items():
            is_whole = log is main and (simstate.watchlist or loop.sinks or asked is not None)
            memory[spacing] = 0 if is_whole else 0.999 * simstate.tf / _MOST_ROWS
        ticks = max((int(simstate.tf / clock.T) for clock in loop.bd.clocklist), default=0)
        self.ticks_a_row = max(1, math.ceil(memory[loop.spacings[main]] / simstate.tf * ticks))
        are_scopes = all(
            stock_name(it) == "Scope" and "record" not in vars(it) for it in loop.sinks
        )
        is_thinned = loop.sinks and are_scopes and not simstate.watchlist and ticks > _MOST_DRAWN
        self._span = ticks // _MOST_ROWS if is_thinned else 1
        may_stop = any(stock_name(block) == "Stop" for block in loop.bd.blocklist)
        if (simstate.watchlist or loop.sinks) and not is_thinned and not may_stop:
            _require_memory(ticks, main.width)

    def gather(self, rows_of: Callable[[Log], np.ndarray]) -> None:
        for block, log in self._loop.translation.kept.items():
            with faults_of(block):
                block._stepper.keep(block._state, rows_of(log).reshape(-1, block._stepper.columns))
        for block, logs in self._loop.histories.items():
            y, omega = map(rows_of, logs)
            block._stepper.note(np.broadcast_to(y, omega.shape).ravel(), omega.ravel())
        main, *clocks = (rows_of(log) for log in self._rows)
        if self._asked is not None:
            main = main[np.isclose(main[:, :1], self._asked, 0, SAME_TIME_S).any(axis=1)]
        for kept, rows in zip(
            self._rows.values(), (_extremes(main, self._span), *clocks), strict=True
        ):
            kept += [rows.copy()] if len(rows) else []
        stepped = [it for it in self._loop.sinks if stock_name(it) in ("Print", "Animation")]
        for row in self._stepped(main) if stepped else ():
            for block in stepped:
                block.step(row[0, 0], [values[0] for values in self._inputs(block, row)])

    def amend_last_state(self) -> None:
        """bdsim logs the state as an EVENT's callback leaves it."""
        x, rows = (
            np.concatenate([self._memory[it] for it in self._loop.x]),
            next(iter(self._rows.values())),
        )
        if rows and self._asked is None:
            rows[-1][-1, 1 : 1 + len(x)] = x

    def hand_over(self) -> None:
        """bdsim has logged t = 0 itself."""
        loop, simstate = self._loop, self._simstate
        self._table, *clock_tables = (
            np.concatenate([np.empty((0, log.width)), *rows]) for log, rows in self._rows.items()
        )
        self._rows.clear()
        simstate.tlist = np.concatenate([simstate.tlist, self._table[:, 0]])
        if loop.x:
            simstate.xlist = np.concatenate(
                [simstate.xlist, self._table[:, 1 : 1 + loop.bd.nstates]]
            )
        for n, plug in enumerate(simstate.watchlist):
            values = self._column(loop.workspace.wires[plug.block, plug.port], self._table)
            simstate.plist[n] = np.concatenate([simstate.plist[n], values])
        for clock, table in zip(loop.translation.schedules, clock_tables, strict=True):
            log = simstate.clock_states[clock]
            log.tlog, log.xlog = (table[:, 0], table[:, 1:]) if len(table) else ([], [])

    def draw(self) -> None:
        table, self._looked = self._table, 0.0
        stepped = None
        for block in self._loop.sinks:
            if "record" in vars(block):  # a SCOPE of frames
                for t, *frames in zip(table[:, 0], *self._inputs(block, table), strict=True):
                    block.record(t, frames)
                block.step(self._memory[self._loop.workspace.now], block.inport_values)
            elif stock_name(block) == "Scope":
                signals = self._inputs(block, table)
                if block.vector is not None:
                    signals = signals[0].T[block.vector if isinstance(block.vector, list) else ...]
                block.tdata = np.concatenate([block.tdata, table[:, 0]])
                pairs = zip(block.ydata, signals, strict=False)
                block.ydata = [np.concatenate(pair) for pair in pairs]
                block.step(block.tdata[-1], block.inport_values)
            elif stock_name(block) in ("ScopeXY", "ScopeXY1"):
                stepped = self._stepped(table)[:, 0] if stepped is None else stepped
                signals = self._inputs(block, stepped)
                x, y = signals if block.nin == 2 else signals[0].T[block.indices]
                block.xdata += x[:-1].tolist()
                block.ydata += y[:-1].tolist()
                if len(stepped):
                    draw_point(block, x[-1], y[-1], stepped[-1, 0])

    def _stepped(self, table: np.ndarray) -> np.ndarray:
        """The rows at which bdsim steps a sink, each as a table of one row."""
        chosen = [] if self._loop.x else list(range(len(table)))
        while (later := table[:, 0] - self._looked > self._simstate.tf / LOOKS).any():
            chosen.append(int(np.argmax(later)))
            self._looked = table[chosen[-1], 0]
        return table[sorted(chosen), None]

    def _inputs(self, block: Any, table: np.ndarray) -> list[Any]:
        return [self._column(wire, table) for wire in self._loop.workspace.inputs(block)]

    def _column(self, wire: Signal, table: np.ndarray) -> np.ndarray:
        columns = self._loop.columns
        first = 1 + sum(other.size for other in columns[: columns.index(wire)])
        values = table[:, first : first + wire.size].reshape(len(table), *wire.shape)
        return values.astype(wire.kind, copy=False)


def _extremes(rows: np.ndarray, span: int) -> np.ndarray:
    """Of each `span` rows, those in which a column is lowest or highest. Any left over stay."""
    whole = len(rows) // span * span
    if span == 1 or not whole:
        return rows
    spans, firsts = (
        rows[:whole].reshape(-1, span, rows.shape[1]),
        np.arange(0, whole, span)[:, None],
    )
    chosen = np.union1d(spans.argmin(axis=1) + firsts, spans.argmax(axis=1) + firsts)
    return np.concatenate([rows[chosen], rows[whole:]])


def _require_memory(rows: int, width: int) -> None:
    if not hasattr(os, "sysconf"):  # Windows
        return
    needed, there = (
        8 * _COPIES * rows * width,
        os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"),
    )
    if needed > there:
        raise BlockError(
            f"watching or showing {rows:,} ticks takes {needed / 1e9:.0f} GB, and this computer "
            f"has {there / 1e9:.0f}; keep those signals with TRACE(dt, every=1000), or run for less"
        )
