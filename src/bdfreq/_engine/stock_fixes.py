"""What some of bdsim's own blocks need to work beside ours."""

import functools
import math
from array import array
from typing import Any

import numpy as np
from bdsim.block import Block

from bdfreq._engine.bdsim_internals import (
    MERGED_S,
    SAME_TIME_S,
    input_wires,
    is_enabled,
    output_names,
)
from bdfreq._engine.errors import blame
from bdfreq._engine.wires import WireKind, WireKinds, awaits_a_tick

# Stock blocks whose formula may have no value at 0.
FORMULAS = ("function", "prod", "pow")


def before_compiling(block: Any) -> None:
    if block.type in FORMULAS and type(block).__module__.startswith("bdsim."):
        block.output = functools.partial(_formula, block)
        vars(block).pop("_awaited", None)
    if block.type == "clip" and type(block).__module__.startswith("bdsim."):
        block.output = functools.partial(_clipped, block)


def before_start(block: Any, wires: WireKinds) -> None:
    given = wires.inputs(block)
    if WireKind.FRAME in given and hasattr(type(block), "declare_thresholds"):
        # A frame stands still between ticks, so the solver has no crossings to look for.
        block.declare_thresholds = _nothing
    if block.type == "scope" and block.vector is None:
        if block.labels is None:  # bdsim would run a block's name and its port's together
            block.labels = [_label(block, port) for port in range(block.nin)]
        if WireKind.VECTOR in given or (WireKind.EITHER in given and WireKind.FRAME not in given):
            size = max(np.size(value) for value in block.inport_values)
            raise blame(block, f"it gets a vector of {size}; give it one input and vector={size}")
        if WireKind.FRAME in given:
            block.record = _FrameRecorder(block, wires.frame_clock(block))


def watch_ports(blocks: list[Any], simstate: Any) -> None:
    """bdsim's WATCH lists the blocks before it, where their ports are needed."""
    ports = iter([port for block in blocks if block.type == "watch" for port in block.inports])
    for n, watched in enumerate(simstate.watchlist):
        if isinstance(watched, Block):
            simstate.watchlist[n] = port = next(ports)
            simstate.watchnamelist[n] = str(port)


def is_tick(clocks: list[Any], t: float) -> bool:
    """Whether one of these clocks ticks at t, in s."""
    nearest = (it.time(max(1, round((t - it.offset) / it.T))) for it in clocks)
    return any(abs(tick - t) < SAME_TIME_S * max(1, t) for tick in nearest)


def _label(scope: Any, port: int) -> str:
    wire = input_wires(scope)[port]
    source = wire.start.block
    if wire.name is not None or output_names(source) is None:
        return scope.source_name(port)
    return f"{source.name}: {source.outport_name(wire.start.port)}"


def _nothing(*arguments: Any, **options: Any) -> None:
    pass


def _clipped(block: Any, t: float, inputs: list[Any], x: Any) -> list[Any]:
    """bdsim would put out a whole-number limit as it is, and then refuse the change of type."""
    [value] = type(block).output(block, t, inputs, x)
    has_floats = any(isinstance(it, float) and abs(it) < math.inf for it in (block.min, block.max))
    is_float = isinstance(inputs[0], float) or (has_floats and isinstance(value, int))
    return [float(value) if is_float and np.ndim(value) == 0 else value]


def _formula(block: Any, t: float, inputs: list[Any], x: Any) -> list[Any]:
    if block.type == "function":  # it may change its arguments, which other blocks read too
        inputs = [value.copy() if isinstance(value, np.ndarray) else value for value in inputs]
    if all(source._stepper.count for source in awaits_a_tick(block)):
        return type(block).output(block, t, inputs, x)
    # The inputs are only placeholders yet, so sin(t) / t is no fault.
    try:
        with np.errstate(all="ignore"):
            outputs = type(block).output(block, t, inputs, x)
    except (ZeroDivisionError, ValueError):
        if any(np.size(value) > 1 for value in inputs):
            raise
        return [0.0] * block.nout
    return [
        np.nan_to_num(value, posinf=0, neginf=0) if isinstance(value, float | np.ndarray) else value
        for value in outputs
    ]


class _FrameRecorder:
    """Gives a SCOPE each sample of a frame at its own time."""

    def __init__(self, scope: Any, clock: Any) -> None:
        self._scope, self._clock, self._ticks = scope, clock, 0

    def __call__(self, t: float, inputs: list[Any]) -> None:
        scope, clock = self._scope, self._clock
        ticks = math.floor((t + min(MERGED_S, clock.T / 2) - clock.offset) / clock.T)
        if not is_enabled(scope) or ticks <= self._ticks:
            return
        if not self._ticks:
            scope.tdata, scope.ydata = array("d"), [array("d") for _ in inputs]
        self._ticks, size = ticks, max(map(np.size, inputs))
        shares = np.arange(1, size + 1)
        scope.tdata.frombytes(clock.time(ticks - 1 + shares / size).tobytes())
        for kept, value in zip(scope.ydata, inputs, strict=True):
            # A shorter frame, or a scalar, holds each value over the steps that end at it.
            frame = np.ravel(value).astype(float)
            kept.frombytes(frame[(shares * len(frame) - 1) // size].tobytes())
