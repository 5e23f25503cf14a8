"""The steppers for a block with `enable` or `reset`, and for one with several channels."""

import copy
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bdfreq._engine.compiler.packing import BLOCK
from bdfreq._engine.errors import BlockError, blame
from bdfreq._engine.stepper import Stepper, on_wire
from bdfreq._engine.wires import WireKind, WireKinds, closes_a_loop

_BATCH = 32_768  # samples


def stepper_for(block: Any, inputs: list[Any]) -> Stepper:
    count = block._channels
    if block.takes_vectors and count == 1 and not closes_a_loop(block):
        count = np.size(inputs[0]) if WireKinds().keeps_columns(block) else 1
    if count > 1:
        return ChannelStepper(block, inputs, count)
    return (GatedStepper if block._gates else Stepper)(block, inputs)


def widen_loops(blocks: list[Any]) -> bool:
    """In a loop, a block gives its first output unseen. Now tell it the size of its input.

    Returns whether any has more channels than before, so that its wires must be sized again.
    """
    ours, wires, is_widened = [it for it in blocks if hasattr(it, "_channels")], WireKinds(), False
    for block in ours:
        if block.takes_vectors and block._channels == 1 and closes_a_loop(block):
            size = np.size(block.inport_value(0))
            if size > 1 and not wires.frame_makers(block):
                vars(block)["_channels"], is_widened = size, True
    if is_widened:
        for block in ours:
            vars(block)["_stepper"] = None
    return is_widened


class GatedStepper(Stepper):
    """Takes a frame in stretches, within each of which the block is either on or off."""

    def __init__(self, block: Any, inputs: list[Any], state: Any = None) -> None:
        super().__init__(block, inputs, state)
        self._held, self._was_high = self.first, False

    def computed(self, inputs: list[Any]) -> list[Any]:
        frames = [self.as_frame(value) for value in inputs]
        self.require_finite(frames, [])
        # A gate counts once for each result.
        gates = dict(zip(self.block._gates, frames[self.data_inputs :], strict=True))
        highs = {name: (it.reshape(-1, self.group) > 0).any(axis=1) for name, it in gates.items()}
        is_on = highs.get("enable", np.ones(self.frame // self.group, bool))
        is_high = highs.get("reset", np.zeros_like(is_on))
        rises, self._was_high = is_high & ~np.append(self._was_high, is_high[:-1]), is_high[-1]
        cuts = np.flatnonzero(rises[1:] | (is_on[1:] != is_on[:-1])) + 1
        out, count = np.empty((self.block.nout, self.output_frame)), self.count
        for first, end in itertools.pairwise([0, *cuts, len(is_on)]):
            stretch = out[:, first * self.width : end * self.width]
            if rises[first]:
                self._held = self.restart()
            if is_on[first]:
                taken = [it[first * self.group : end * self.group] for it in frames]
                self.count = count + first * self.group
                stretch[:] = self.on_frames(taken[: self.data_inputs], len(taken[0]))
                self._held = stretch[:, -1].copy()
            else:
                stretch[:] = self._held[:, None]
        self.count = count
        self.judged = on_wire(np.where(np.repeat(is_on & ~rises, self.width), out[0], math.nan))
        return [on_wire(row) for row in out]


class ChannelStepper(Stepper):
    """Stands for a stepper on each channel. The block shows the state of the first."""

    def __init__(self, block: Any, inputs: list[Any], count: int) -> None:
        is_late = closes_a_loop(block)
        if not is_late and WireKind.FRAME in WireKinds().inputs(block):
            raise ValueError("it takes channels or frames, but not both; give the sources frame=1")
        states = [block._state]
        states += [object.__new__(type(block._state)) for _ in range(count - 1)]
        given = {name: it for name, it in vars(block._state).items() if name != BLOCK}
        for n, state in enumerate(states):
            vars(state).update(copy.deepcopy(given) if n else given, channel=n, channels=count)
            vars(state)[BLOCK] = block
        self.block, kind = block, GatedStepper if block._gates else Stepper
        columns = self._columns([0.0] * block.nin if is_late else inputs, count)
        self.channels = [kind(block, *pair) for pair in zip(columns, states, strict=True)]
        vars(self).update({**vars(self.channels[0]), "channels": self.channels})
        for channel in self.channels:
            channel.lock = self.lock
        first = np.transpose([channel.first for channel in self.channels])
        self.outputs, self.pending = list(first), None if block.feedthrough else first

    def _columns(self, inputs: list[Any], count: int) -> list[list[float]]:
        for source, value in zip(self.block.sources, inputs, strict=True):
            if np.shape(value) not in ((), (1,), (count,)):
                gives = f"'{source.name}' gives {np.size(value)}"
                raise ValueError(f"it has {count} channels, but {gives}; make the two agree")
        return np.transpose([np.full(count, value, dtype=float) for value in inputs]).tolist()

    def tick(self, inputs: list[Any]) -> None:
        if self.pending is not None and not self.is_late:
            self.outputs, self.pending = list(self.pending), np.array(self.advanced(inputs))
        else:
            super().tick(inputs)

    def computed(self, inputs: list[Any]) -> list[Any]:
        rows = []
        for n, column in enumerate(self._columns(inputs, len(self.channels))):
            self.channels[n].count = self.count
            try:
                rows.append(self.channels[n].computed(column))
            except BlockError as error:
                raise blame(self.block, f"in channel {n}, {error.reason}", type(error)) from error
        self.judged = np.array([channel.judged for channel in self.channels])
        self.busy_s = sum(channel.busy_s for channel in self.channels)
        return list(np.transpose(rows))

    def note(self, y: Any, omega: Any) -> None:
        rows = np.reshape(omega, (-1, len(self.channels)))
        inputs = np.broadcast_to(
            np.reshape(y, (len(rows), -1) if len(rows) else (0, 1)), rows.shape
        )
        for channel, *pair in zip(self.channels, inputs.T, rows.T, strict=True):
            # The channels share the run's buffers, and in short pieces the watch would be slow.
            channel.history.batch = max(channel.history.batch, min(16 * len(rows), _BATCH))
            channel.note(*pair)

    def require_finite(
        self, inputs: Any, outputs: Any, error: Exception | None = None, length: int = 0
    ) -> None:
        for n, channel in enumerate(self.channels):
            channel.count, values = self.count, [port[n : n + 1] for port in outputs]
            if not np.isfinite(values).all():
                fault = channel.failure(error, 0, int(np.argmin(np.isfinite(values))))
                raise blame(self.block, f"in channel {n}, {fault.reason}", type(fault)) from error

    def state(self) -> Any:
        return self.channels[0].state()

    def retune(self, values: dict[str, Any]) -> None:
        for channel in self.channels:
            channel.retune(values)

    def judge(self) -> tuple[str | None, Warning | None]:
        reasons, losses = zip(*(channel.judge() for channel in self.channels), strict=True)
        self.warning = _for_all([channel.warning for channel in self.channels])
        return _for_all(reasons), _for_all(losses)


def _for_all(messages: Sequence[Any]) -> Any:
    """The first channel's text or warning, naming all channels that have one."""
    having = [n for n, message in enumerate(messages) if message is not None]
    if not having:
        return None
    message, others = messages[having[0]], ", ".join(map(str, having[1:]))
    return type(message)(f"{message} (in channel {having[0]}{others and '; see also '}{others})")
