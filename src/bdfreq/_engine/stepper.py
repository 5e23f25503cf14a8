"""One block in one run: its ticks in Python, its frames in compiled code, and the checks on both.

Tick k carries samples (k-1)N+1 to kN, and sample i lies at i dt.
"""

import contextlib
import math
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from bdfreq._engine.compiler.frames import frame_loop
from bdfreq._engine.compiler.functions import Uncompilable, is_ours
from bdfreq._engine.compiler.memory import Packed
from bdfreq._engine.errors import (
    BlockError,
    DivergenceError,
    LostSignalWarning,
    blame,
    title,
    warn_user,
)
from bdfreq._engine.parameters import own_hook
from bdfreq._engine.sampling import sample_step
from bdfreq._engine.watch.history import History
from bdfreq._engine.watch.verdict import why_lost
from bdfreq._engine.wires import Wires, inherited_frame


@contextlib.contextmanager
def faults_of(block: Any) -> Iterator[None]:
    """Put the block's name to what its code refuses."""
    try:
        yield
    except BlockError:
        raise
    except (ValueError, Uncompilable) as cause:
        raise blame(block, cause) from cause


class Stepper:
    """Opens a block on its first inputs, and takes it through each tick.

    :ivar outputs: what the block's wires hold since its latest tick
    :ivar count: the samples that it has taken
    :ivar busy_s: the time that it has computed for, in s
    :ivar lock: held while it computes, since another thread may set a parameter
    """

    def __init__(self, block: Any, inputs: list[Any]) -> None:
        kind = type(block)
        self.block, self.count, self.busy_s = block, 0, 0.0
        self.lock = threading.RLock()
        self.step = None if hasattr(kind, "advance") else getattr(kind, "step", None)
        self.draw, self.keep = own_hook(kind, "_draw"), own_hook(kind, "_keep")
        if not (self.step or self.draw or self.keep or hasattr(kind, "advance")):
            raise ValueError("it has no step method; write one that takes a sample of each input")
        self._packed: Packed | None = None
        self._loop: Any = None
        self.warning: Warning | None = None
        # Our own blocks check what they put out.
        self._has_stock_source = not all(getattr(it, "_stepper", None) for it in block.sources)

        self.frame = inherited_frame(block, inputs) if block.nin else vars(block).get("frame", 1)
        self.columns = 1
        if self.keep and Wires().keeps_columns(block):
            self.frame, self.columns = 1, self.frame
        self.dt = sample_step(block._clock.T, self.frame)
        self.change = kind._rate_change
        self.factor = block.factor if self.change else 1
        self.output_frame = round(self.frame * self.factor**self.change)
        # The estimator whose answer this block gives, and the block that takes its input.
        answers_for: Any = block._answers_for or (None, None)
        self.estimator, self.entry = answers_for
        self.history = History(self.dt)
        vars(block).update(frame=self.frame, dt=self.dt)
        known = ("frame", "dt", *kind._declared)
        vars(block._state).update({name: vars(block)[name] for name in known})
        kind.begin(block._state)
        if self.keep:
            block._state._columns = self.columns
        self._hook("_tune")
        first = self._hook("_initial", *(float(np.ravel(value)[0]) for value in inputs))
        self.outputs = [
            _on_wire(np.full(self.output_frame, value, dtype=float))
            for value in np.broadcast_to(first, block.nout)
        ]

    def __deepcopy__(self, memo: Any) -> None:
        return None  # a copy of a block has not run

    def state(self) -> Any:
        """The block's state as a Python object, up to date."""
        if self._packed is not None:
            with self.lock:
                packed, self._packed = self._packed, None
                if packed is not None:
                    packed.unpack()
        return self.block._state

    def address(self, kind: Any) -> int:
        """Where compiled code finds the state, laid out as `kind`."""
        if self._packed is None:
            self._packed = Packed(self.block._state, kind)
        return self._packed.address

    def compiled(self) -> tuple[Any, Any]:
        """The loop over a frame, and the type of the state."""
        if self._loop is None:
            inputs = 1 if self.draw else self.block.nin
            stages = own_hook(type(self.block), "_stages") if is_ours(self.step) else ()
            self._loop = frame_loop(
                self.state(), stages or [self.step], inputs, self.block.nout, self.change
            )
        return self._loop

    def retune(self, values: dict[str, Any]) -> None:
        with self.lock:
            live = type(self.block)._live
            vars(self.state()).update({name: values[name] for name in live if name in values})
            self._hook("_tune")

    def end(self, warn: bool = True) -> str | None:
        """Judge the whole run. Returns why its estimator has lost the signal, if it has."""
        self.warning = self._hook("_end")
        reason = None if self.estimator is None else why_lost(self.estimator, self.history)
        if reason and self.entry._stepper.warning is None:  # one warning an estimator is enough
            self.warning = LostSignalWarning(f"{title(self.estimator)}: {reason}")
        if self.warning is not None and warn:
            warn_user(self.warning)
        return reason

    def tick(self, inputs: list[Any]) -> None:
        with self.lock:
            if self.step and self.frame == self.output_frame == 1 and not self.draw:
                self.outputs = self._in_python([float(value) for value in inputs])
            else:
                self.outputs = [_on_wire(row) for row in self.on_frames(inputs)]
            self.count += self.frame
            if self.entry is not None:
                self.history.add(self.entry.inport_value(0), self.outputs[0])

    def _in_python(self, samples: list[float]) -> list[float]:
        """Not compiled, so that a debugger can stop in the step."""
        if not all(map(math.isfinite, samples)):
            self.require_finite(samples, [])
        count, started = self.block.nout, time.perf_counter()
        try:
            result = self.step(self.state(), *samples)  # type: ignore[misc]
        except (OverflowError, ZeroDivisionError):  # where compiled code goes on with infinity
            result = math.inf if count == 1 and not self.change else [math.inf] * max(count, 1)
        self.busy_s += time.perf_counter() - started
        try:
            outputs = list(map(float, [result] if count == 1 and self.change <= 0 else result))
        except TypeError:
            outputs = []
        if len(outputs) != count:
            raise ValueError(f"step returned {result!r}; return one number for each output")
        if not all(map(math.isfinite, outputs)):
            self.require_finite([], outputs)
        return outputs

    def on_frames(self, inputs: list[Any]) -> Any:
        """One tick's outputs, as a row for each port."""
        block = self.block
        frames = [self._as_frame(value) for value in inputs]
        if self._has_stock_source:
            self.require_finite(frames, [])
        if self.draw:
            frames = [self.draw(block._state, self.count, self.frame)]
        if self.step and self.frame == self.output_frame == 1:
            return np.array([self._in_python([float(frames[0][0])])])
        loop, kind = self.compiled() if self.step else (None, None)
        address = self.address(kind) if loop else 0
        started, is_finite = time.perf_counter(), False
        if loop:
            out = np.empty((block.nout, self.output_frame))
            is_finite = loop(address, self.frame, self.factor, out, *frames)
        elif self.keep:
            out = self.keep(block._state, *frames) or np.empty((0, 0))
        elif self.draw:
            out = frames[0][None]
        else:
            frames = [frame.copy() for frame in frames]  # other blocks read them too
            out = np.asarray(type(block).advance(block._state, *frames), dtype=float)
            out = out[None] if block.nout == 1 else out
            if out.shape != (block.nout, self.frame):
                raise ValueError(f"advance() must return {self.frame} samples an output")
        self.busy_s += time.perf_counter() - started
        if not is_finite:
            self.require_finite([], out)
        return out

    def require_finite(self, inputs: Any, outputs: Any, length: int = 0) -> None:
        """Refuse a NaN in the tick, or the `length` input samples, after `count` samples."""
        block, length = self.block, length or self.frame

        def first_bad(frame: Any) -> int:
            return self.count + int(np.argmin(np.isfinite(frame))) * length // np.size(frame)

        def when(frame: Any) -> str:
            return f"t = {(first_bad(frame) + 1) * self.dt + block._clock.offset:.6g} s"

        for port, frame in enumerate(inputs):
            if not np.isfinite(frame).all():
                raise blame(
                    block,
                    f"input {block.inport_name(port)} is NaN or infinite at {when(frame)}; "
                    "remove or fill such samples upstream",
                )
        for port, frame in enumerate(outputs):
            if not np.isfinite(frame).all():
                if cause := self._hook("_fault", first_bad(frame)):
                    raise blame(block, cause)
                raise blame(
                    block,
                    f"it diverged: output {block.outport_name(port)} is NaN or infinite at "
                    f"{when(frame)}; {type(block)._overflow_cure}",
                    DivergenceError,
                )

    def _as_frame(self, value: Any) -> np.ndarray:
        frame = np.ascontiguousarray(value, dtype=float)
        return frame if frame.size > 1 else np.full(self.frame, frame.item())

    def _hook(self, name: str, *arguments: Any) -> Any:
        return own_hook(type(self.block), name)(self.state(), *arguments)


def _on_wire(frame: np.ndarray) -> Any:
    return float(frame[0]) if len(frame) == 1 else frame
