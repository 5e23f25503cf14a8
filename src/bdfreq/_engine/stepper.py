"""One sampled block in one run: its ticks in Python, its frames in compiled code, and the checks.

Tick k carries samples (k-1)N+1 to kN, and sample i lies at i dt.
"""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bdfreq._engine import ode
from bdfreq._engine.bdsim_internals import clock_of
from bdfreq._engine.compiler.digest import is_ours
from bdfreq._engine.compiler.nodes import Call, Memory, Signal, State, Tape, in_pieces
from bdfreq._engine.compiler.packing import state_type, with_widening
from bdfreq._engine.compiler.program import Program
from bdfreq._engine.errors import BlockError, DivergenceError, blame, title, warn_user
from bdfreq._engine.hooks import find_hook
from bdfreq._engine.sampling import require_step, sample_step
from bdfreq._engine.state import StateKeeper
from bdfreq._engine.watch.report import Watch
from bdfreq._engine.watch.subject import answers_for
from bdfreq._engine.wires import WireKinds, closes_a_loop, inherited_frame

PIECE = 256  # samples that pass from call to call within the processor's nearest cache


def is_ode(kind: type) -> bool:
    """Whether it is an estimator that is written as a `derivative`, and in no other way."""
    has = {name for name in ("step", "advance", "derivative") if hasattr(kind, name)}
    return has == {"derivative"} and hasattr(kind, "samples_per_cycle")


class Stepper(StateKeeper):
    """Opens a block on its first inputs, and takes it through each tick.

    :ivar outputs: what the block's wires hold since its latest tick
    :ivar pending: without feedthrough, the results that come out with the next sample
    :ivar count: the samples that it has taken
    :ivar channels: a stepper for each
    :ivar first: the outputs before the first tick
    :ivar judged: the latest estimates, with NaN for those that are not to be judged
    :ivar busy_s: the time that it has computed for, in s
    :ivar group: the steps for each output sample
    :ivar width: the output samples for each step
    """

    def __init__(self, block: Any, inputs: list[Any], state: Any = None) -> None:
        kind = type(block)
        self.count, self.busy_s, self.data_inputs = 0, 0.0, block.nin - len(block._gates)
        self.judged: Any = None
        self.step: Any = ode.integrate if is_ode(kind) else getattr(kind, "step", None)
        self.draw, self.keep = find_hook(kind, "draw_samples"), find_hook(kind, "keep_samples")
        if hasattr(kind, "advance"):
            if self.step:
                cure = "if advance is only a helper, rename it"
                warn_user(
                    UserWarning(f"{title(block)}: its advance runs, and not its step; {cure}")
                )
            self.step = None
        elif not (self.step or self.draw or self.keep):
            raise ValueError("it has no step method; write one that takes a sample of each input")
        self._frame_program: _FrameProgram | None = None
        self.warning: Warning | None = None
        # Our own blocks check what they put out.
        self._has_stock_source = not all(hasattr(type(it), "_ticker") for it in block.sources)
        # In a loop, bdsim asks for the outputs before it has the inputs.
        self.is_late, self.awaits_inputs = closes_a_loop(block), False
        inputs = [0.0] * block.nin if self.is_late else inputs

        own_frame = 1 if self.data_inputs else vars(block).get("frame", 1)
        self.frame = inherited_frame(block, inputs, own_frame)
        columns = 1
        if self.keep and WireKinds().keeps_columns(block):
            self.frame, columns = 1, self.frame
        self.dt = sample_step(clock_of(block).T, self.frame)
        # The estimator whose answer this block gives, and the block that takes its input.
        self.estimator, self.entry = answers_for(block)
        self._watch = Watch(block, self.estimator, self.entry, self.dt)
        self.history = self._watch.history
        super().__init__(block, state, frame=self.frame, dt=self.dt)
        # Where the block differs from its class, `begin` and `step` see the block's.
        shape = {"nin": self.data_inputs, "nout": block.nout, "feedthrough": block.feedthrough}
        vars(self._state).update({n: it for n, it in shape.items() if getattr(kind, n) != it})
        self._first_inputs = [float(np.ravel(it)[0]) for it in inputs[: self.data_inputs]]
        self.first, self._is_fresh = self.restart(), False
        if self.keep:
            self.keep(block._state, np.empty((0, columns)))
        self.pending = None if block.feedthrough else self.first
        self.columns, self.output_frame = columns, self.frame * self.width // self.group
        self.outputs = [on_wire(np.full(self.output_frame, value)) for value in self.first]

    def restart(self) -> np.ndarray:
        """Begin as at the start of the run. Returns the first outputs."""
        state, self._drawn, self._is_fresh = self.state(), 0, True
        self.group, self.width = self.call("resampling", default=(1, 1))
        if min(self.group, self.width) != 1 or (self.width > 1 and self.block.nout != 1):
            raise ValueError("its resampling must be (n, 1), or (1, n) with a single output")
        if self.frame % self.group:
            raise ValueError(
                f"it gets frames of {self.frame} samples; give a multiple of factor, {self.group}"
            )
        if self.step is ode.integrate:
            longest = 1 / (ode.LEAST_SAMPLES_A_CYCLE * state.nominal)
            require_step(self.dt, longest, "lower nominal", "its differential equation")
            state._integration = ode.Integration(ode.first_state(state), self.dt)
        else:
            type(self.block).begin(state)
        self.call("retune")
        first = self.call("first_output", *self._first_inputs, default=0.0)
        return np.full(self.block.nout, first, dtype=float)

    def end(self, warn: bool = True) -> str | None:
        """Judge the whole run. Returns why its estimator has lost the signal, if it has."""
        reason, lost = self.judge()
        if reason and self.entry._stepper.warning is not None:
            lost = None  # one warning about the end is enough
        for warning in (self.warning, lost):
            if warning is not None and warn:
                warn_user(warning)
        return reason

    def judge(self) -> tuple[str | None, Warning | None]:
        """Set `warning`. Returns why it ends without its signal, and the warning for any loss."""
        self.warning = self.verdict()
        return self._watch.end()

    def tick(self, inputs: list[Any]) -> None:
        if self.pending is None:
            self.outputs = self.advanced(inputs)
        elif self.is_late:
            if self.awaits_inputs:  # bdsim has fired a tick unevaluated
                self.take_inputs(inputs)
            self.outputs, self.awaits_inputs = (
                [*map(on_wire, self.pending.reshape(len(self.pending), -1))],
                True,
            )
        else:
            rows = np.column_stack([self.pending, self.advanced(inputs)])
            self.outputs, self.pending = [on_wire(row[:-1]) for row in rows], rows[:, -1]

    def take_inputs(self, inputs: list[Any]) -> None:
        """The second half of a tick, for a block that closes a loop."""
        self.awaits_inputs, self.pending = False, np.array(self.advanced(inputs))

    def advanced(self, inputs: list[Any]) -> list[Any]:
        with self.lock:
            results = self.computed(inputs)
            self.count += self.frame
            if self.entry is not None:
                self.note(self.entry.inport_value(0), self.judged)
        return results

    def computed(self, inputs: list[Any]) -> list[Any]:
        """What one tick's inputs give, for each output."""
        if self.step and self.frame == self.output_frame == 1 and not self.draw:
            results = self._in_python([float(value) for value in inputs])
        else:
            frames = [self.as_frame(value) for value in inputs]
            if self._has_stock_source:
                self.require_finite(frames, [])
            results = [on_wire(row) for row in self.on_frames(frames, self.frame)]
        self.judged = results[0] if results else None
        return results

    def note(self, y: Any, omega: Any) -> None:
        """Keep an estimator's inputs and estimates for the verdict, which allows for a restart."""
        if self._is_fresh and np.size(omega):
            self._is_fresh = False
            omega = np.append(math.nan, omega[1:]) if np.ndim(omega) else math.nan
        self.history.add(y, omega)

    def _in_python(self, samples: list[float]) -> list[float]:
        """Not compiled, so that a debugger can stop in the step."""
        if not all(map(math.isfinite, samples)):
            self.require_finite(samples, [])
        count, started = self.block.nout, time.perf_counter()
        try:
            result = self.step(self.state(), *samples)
        except ArithmeticError as error:
            raise self.failure(error, 0) from error
        self.busy_s += time.perf_counter() - started
        try:
            is_one = count == 1 and not isinstance(result, np.ndarray | tuple | list)
            outputs = list(map(float, [result] if is_one else result if count else ()))
        except TypeError:
            outputs = []
        if len(outputs) != count:
            raise ValueError(f"step returned {result!r}; return one number for each output")
        if not all(map(math.isfinite, outputs)):
            self.require_finite([], outputs)
        return outputs

    def on_frames(self, frames: list[np.ndarray], length: int) -> Any:
        """The outputs for `length` samples, as a row for each port."""
        block = self.block
        if self.draw:
            frames, self._drawn = [self.drawn(self._drawn, length)], self._drawn + length
        if self.step and self.frame == self.output_frame == 1:
            return np.array(self._in_python([float(frame[0]) for frame in frames]))[:, None]
        if self.step:
            self._frame_program = self._frame_program or with_widening(lambda: _FrameProgram(self))
            return self._frame_program.run(frames, length)
        started = time.perf_counter()
        if self.keep:
            self.keep(block._state, frames[0].reshape(-1, self.columns))
            out: np.ndarray = np.empty((0, 0))
        elif self.draw:
            out = frames[0][None]
        else:
            frames = [frame.copy() for frame in frames]  # other blocks read them too
            out = np.asarray(type(block).advance(self._state, *frames), dtype=float)
            out = out[None] if block.nout == 1 else out
            if out.shape != (block.nout, length):
                raise ValueError(f"advance() must return {length} samples an output")
        self.busy_s += time.perf_counter() - started
        self.require_finite([], out, length=length)
        return out

    def drawn(self, first: int, count: int) -> np.ndarray:
        assert self.draw is not None
        samples = np.ascontiguousarray(self.draw(self._state, first, count), dtype=float)
        if samples.shape != (count,):
            raise ValueError(f"draw_samples must return {count} samples, as it was asked to")
        return samples

    def calls(
        self,
        state: State,
        inputs: Sequence[Signal | Tape],
        outputs: Sequence[Signal | Tape],
        counts: Sequence[int | Signal],
        new_piece: Callable[[], Signal] | None = None,
    ) -> list[Call]:
        """The step on some samples, with `counts` standing for those of `counts()`.

        :param new_piece: makes room for that many samples, if the step is to go stage by stage
        """
        *firsts, last = self.stages() if new_piece else [self.step]
        calls = []
        for stage, following in zip(firsts, [*firsts[1:], last], strict=False):
            results = [new_piece() for _ in range(following.__code__.co_argcount - 1) if new_piece]
            calls.append(Call(stage, [state, *inputs], results, counts[0], block=self.block))
            inputs = results
        times, group, width = counts
        last = Call(last, [state, *inputs], outputs, times, group, width, True, self.block)
        return [*calls, last]

    def stages(self) -> list[Any]:
        """They stand for the step only if no subclass has put another in its place."""
        kind, hook = type(self.block), find_hook(type(self.block), "stages")
        owner = next((it for it in kind.__mro__ if hook and vars(it).get("stages") is hook), None)
        if getattr(owner, "step", None) is not self.step or self.counts()[1:] != (1, 1):
            return [self.step]
        return [getattr(kind, name) for name in self.call("stages")]

    def counts(self) -> tuple[int, int, int]:
        return self.frame // self.group, self.group, self.width

    def require_finite(
        self, inputs: Any, outputs: Any, error: Exception | None = None, length: int = 0
    ) -> None:
        """Refuse a NaN in the tick, or the `length` samples, after `count` samples.

        :param error: for which compiled code has given that NaN
        """
        for port, frame in enumerate(inputs):
            if not np.isfinite(frame).all():
                raise blame(
                    self.block,
                    f"input {self.block.inport_name(port)} is NaN or infinite at "
                    f"{self._when(self._first_bad(frame))}; remove or fill such samples upstream",
                )
        for port, frame in enumerate(outputs):
            if not np.isfinite(frame).all():
                raise self.failure(error, self._first_bad(frame, length), port) from error
        if error is not None:
            raise self.failure(error, 0) from error

    def failure(self, error: Exception | None, sample: int, port: int = 0) -> BlockError:
        """For an output that has no value at this sample of the tick."""
        block, when = self.block, self._when(sample)
        if error is not None and not isinstance(error, ArithmeticError):
            return blame(block, f"{error} at {when}")
        if self.step is ode.integrate and (cause := ode.why_too_coarse(self.state()._integration)):
            return blame(block, f"it diverged at {when}: {cause}", DivergenceError)
        if cause := self.call("explain_fault", self.count + sample):
            return blame(block, cause)
        what = f"output {block.outport_name(port)}" if block.nout else "a number"
        cure = type(block).divergence_cure
        if isinstance(error, ZeroDivisionError):
            cure = "guard the division by zero in its step"
        said = f"it diverged: {what} is NaN or infinite at {when}; {cure}"
        return blame(block, said, DivergenceError)

    def _first_bad(self, frame: Any, length: int = 0) -> int:
        return int(np.argmin(np.isfinite(frame))) * (length or self.frame) // np.size(frame)

    def _when(self, sample: int) -> str:
        return f"t = {(self.count + sample + 1) * self.dt + clock_of(self.block).offset:.6g} s"

    def as_frame(self, value: Any) -> np.ndarray:
        frame = np.ascontiguousarray(value, dtype=float)
        return frame if frame.size > 1 else np.full(self.frame, frame.item())


class _FrameProgram:
    """A block's step as a program of its own, between bdsim's arrays."""

    def __init__(self, stepper: Stepper) -> None:
        self._stepper, memory, block = stepper, Memory(), stepper.block
        self._state = State(memory.slot(), state_type(stepper.state(), stepper.step))
        inputs = [Tape(memory.slot()) for _ in range(1 if stepper.draw else stepper.data_inputs)]
        outputs = [Tape(memory.slot()) for _ in range(block.nout)]
        self._slots = [self._state.slot, *(tape.slot for tape in inputs + outputs)]
        # As data, so that any frame size takes the same code.
        times, *numbers = (memory.new() for _ in range(4))
        self._counts = slice(numbers[0].first, memory.size)
        pairs = zip(numbers[1:], stepper.counts()[1:], strict=True)
        counts = [times, *(1 if count == 1 else signal for signal, count in pairs)]
        calls = stepper.calls(self._state, inputs, outputs, counts, lambda: memory.new((PIECE,)))
        label = type(block).__module__.rpartition(".")[2] if is_ours(type(block)) else "block"
        self._program = Program([in_pieces(numbers[0], times, PIECE, calls)], memory, label)

    def run(self, frames: list[np.ndarray], length: int) -> np.ndarray:
        stepper, program = self._stepper, self._program
        address, started = stepper.address(self._state.type), time.perf_counter()
        out = np.empty((stepper.block.nout, length * stepper.width // stepper.group))
        program.table[self._slots] = [address, *(row.ctypes.data for row in (*frames, *out))]
        program.values[self._counts] = length // stepper.group, stepper.group, stepper.width
        is_finite = program.run()
        stepper.busy_s += time.perf_counter() - started
        if not is_finite:
            stepper.require_finite([], out, program.error and program.error[1], length)
        return out


def on_wire(frame: np.ndarray) -> Any:
    return float(frame[0]) if len(frame) == 1 else frame
