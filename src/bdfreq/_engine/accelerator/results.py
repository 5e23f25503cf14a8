"""Takes what the compiled loop logged to where bdsim's own run would have put it."""

from typing import Any

import numpy as np

from bdfreq._engine.accelerator.loop import Loop
from bdfreq._engine.accelerator.program import Wire
from bdfreq._engine.accelerator.stock import stock_name

# A log that nothing watches or shows is thinned to this many rows, to keep the memory flat.
_MOST_ROWS = 100_000
_LOOKS = 200  # how often in a run bdsim steps its sinks, beside each tick of a sampled diagram


class Results:
    def __init__(self, loop: Loop, memory: np.ndarray, simstate: Any) -> None:
        self._loop, self._v, self._simstate = loop, memory, simstate
        self._logs = [loop.log, *loop.clock_logs.values()]
        self._rows: list[list[np.ndarray]] = [[] for _ in self._logs]
        self._table = np.empty((0, 0))
        self._looked = 0.0
        for log in self._logs:
            memory[log.spacing.first] = 0.999 * simstate.tf / _MOST_ROWS
        if simstate.watchlist or loop.sinks:
            memory[loop.log.spacing.first] = 0

    def gather(self) -> None:
        for queue, take in self._loop.wiring.kept:
            take(queue.drain(self._v), self._v)
        for log, rows in zip(self._logs, self._rows, strict=True):
            rows.append(log.queue.drain(self._v).copy())
        stepped = [it for it in self._loop.sinks if stock_name(it) in ("Print", "Animation")]
        for row in self._stepped(self._rows[0][-1]) if stepped else ():
            for block in stepped:
                block.step(row[0, 0], [values[0] for values in self._inputs(block, row)])
        for rows in self._rows:
            if not len(rows[-1]):
                rows.pop()

    def amend_last_state(self) -> None:
        """bdsim logs the state as an EVENT's callback leaves it."""
        x = self._loop.solver.x
        self._rows[0][-1][-1, 1 : 1 + x.size] = self._v[x.place]

    def hand_over(self) -> None:
        """bdsim has logged t = 0 itself."""
        loop, simstate = self._loop, self._simstate
        self._table, *clock_tables = (
            np.concatenate([np.empty((0, log.queue.rows.shape[1])), *rows])
            for log, rows in zip(self._logs, self._rows, strict=True)
        )
        self._rows.clear()
        simstate.tlist = np.concatenate([simstate.tlist, self._table[:, 0]])
        if loop.solver.x.size:
            simstate.xlist = np.concatenate(
                [simstate.xlist, self._column(loop.solver.x, self._table)]
            )
        for n, plug in enumerate(simstate.watchlist):
            values = self._column(loop.program.wires[plug.block, plug.port], self._table)
            simstate.plist[n] = np.concatenate([simstate.plist[n], values])
        for clock, table in zip(loop.clock_logs, clock_tables, strict=True):
            log = simstate.clock_states[clock]
            log.tlog, log.xlog = (table[:, 0], table[:, 1:]) if len(table) else ([], [])

    def draw(self) -> None:
        table, self._looked = self._table, 0.0
        stepped = None
        for block in self._loop.sinks:
            if "record" in vars(block):  # a SCOPE of frames
                for t, *frames in zip(table[:, 0], *self._inputs(block, table), strict=True):
                    block.record(t, frames)
                block.step(self._v[self._loop.now.first], block.inport_values)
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
                    block._step(x[-1], y[-1], stepped[-1, 0])

    def _stepped(self, table: np.ndarray) -> np.ndarray:
        """The rows at which bdsim steps a sink, each as a table of one row."""
        chosen = [] if self._loop.solver.x.size else list(range(len(table)))
        while (later := table[:, 0] - self._looked > self._simstate.tf / _LOOKS).any():
            chosen.append(int(np.argmax(later)))
            self._looked = table[chosen[-1], 0]
        return table[sorted(chosen), None]

    def _inputs(self, block: Any, table: np.ndarray) -> list[Any]:
        return [self._column(wire, table) for wire in self._loop.program.inputs(block)]

    def _column(self, wire: Wire, table: np.ndarray) -> np.ndarray:
        columns = self._loop.columns
        first = 1 + sum(other.size for other in columns[: columns.index(wire)])
        values = table[:, first : first + wire.size].reshape(len(table), *wire.shape)
        return values.astype(wire.kind, copy=False)
