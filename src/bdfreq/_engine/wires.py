"""What each wire carries: a frame of consecutive samples, or a vector of channels.

Both are arrays to bdsim. This works out which, once for a diagram, and refuses a wiring that would
take one for the other.
"""

import enum
from collections.abc import Iterable
from typing import Any

import numpy as np

from bdfreq._engine.bdsim_internals import clock_of, value_on
from bdfreq._engine.clocks import ticks_at
from bdfreq._engine.errors import BlockError, blame, title, warn_user
from bdfreq._engine.hooks import find_hook


class WireKind(enum.Enum):
    SCALAR = enum.auto()
    FRAME = enum.auto()
    VECTOR = enum.auto()
    EITHER = enum.auto()  # an array from a CONSTANT, or one that a FUNCTION makes of scalars


# Stock blocks that treat each element alike, and those that only pick elements.
_ELEMENTWISE = {"sum", "gain", "prod", "pow", "sqrt", "sign", "abs", "clip", "deadband", "switch"}
_PASSING = {"zoh", "anoise_s", "mnoise_s", "index", "slice1", "flatten", "interpolate"}
_STEPWISE = {"step", "piecewise"}
_SAME_FRAME = "give the sources the same frame"


class WireKinds:
    """It goes by the values that bdsim's last evaluation left, and passes over those it lacks."""

    def __init__(self) -> None:
        self._kinds: dict[Any, WireKind] = {}

    def inputs(self, block: Any) -> list[WireKind]:
        return [self._kind(plug.block, plug.port) for plug in block.inports]

    def check(self, blocks: Iterable[Any]) -> None:
        for block in blocks:
            try:
                self._check(block)
            except BlockError:
                raise
            except ValueError as cause:
                raise blame(block, cause) from None

    def keeps_columns(self, trace: Any) -> bool:
        kind, source = self.inputs(trace)[0], trace.sources[0]
        return kind is WireKind.VECTOR or (kind is WireKind.EITHER and source.type == "constant")

    def frame_clock(self, block: Any) -> Any:
        """The clock of the frames that a block gets."""
        return clock_of(block) or clock_of(self.frame_makers(block)[0])

    def frame_makers(self, block: Any) -> list[Any]:
        """The nearest blocks of ours that give this one frames."""
        return [
            source
            for source in _upstream(block, lambda it: not _is_ours(it) and _size(it) > 1)
            if _is_ours(source) and _size(source) > 1 and not _has_channels(source)
        ]

    def _kind(self, block: Any, port: int) -> WireKind:
        if _size(block, port) == 1:
            return WireKind.SCALAR
        if block not in self._kinds:
            self._kinds[block] = WireKind.EITHER  # while a loop leads back here
            self._kinds[block] = self._kind_of_array(block, port)
        return self._kinds[block]

    def _kind_of_array(self, block: Any, port: int) -> WireKind:
        if _is_ours(block):
            return WireKind.VECTOR if _has_channels(block) else WireKind.FRAME
        given = self.inputs(block)
        if block.type == "function":
            is_mux = set(given) == {WireKind.SCALAR} and _size(block, port) == block.nin
            otherwise = WireKind.VECTOR if is_mux else WireKind.EITHER
        elif block.type in _ELEMENTWISE | _PASSING:
            # A signal spread over an array is so many channels.
            is_spread = WireKind.EITHER not in given or self._changing(block)
            otherwise = WireKind.VECTOR if is_spread else WireKind.EITHER
        elif block.type == "constant" or not _is_stock(block):
            otherwise = WireKind.EITHER
        else:
            return WireKind.VECTOR
        return next(
            (kind for kind in (WireKind.VECTOR, WireKind.FRAME) if kind in given), otherwise
        )

    def _changing(self, block: Any) -> list[Any]:
        """The blocks behind its scalar inputs that change within a frame."""

        def is_relay(other: Any) -> bool:
            has_frames = WireKind.FRAME in self.inputs(other)
            return _size(other) == 1 and not other.nstates and not has_frames

        scalars = [plug.block for plug in block.inports if _size(plug.block, plug.port) == 1]
        behind = [
            *scalars,
            *(it for one in scalars if is_relay(one) for it in _upstream(one, is_relay)),
        ]
        return [
            other
            for other in dict.fromkeys(behind)
            if other.nstates or other.type in ("anoise_s", "mnoise_s") or not other.nin
            if other.type != "constant" and WireKind.FRAME not in self.inputs(other)
        ]

    def _check(self, block: Any) -> None:
        given = self.inputs(block)
        if _is_ours(block) and WireKind.VECTOR in given:
            source = block.sources[given.index(WireKind.VECTOR)]
            if joined := self.frame_makers(block):
                raise ValueError(
                    f"'{source.name}' joins frames from '{joined[0].name}' into one vector; "
                    "give each signal a wire of its own"
                )
            if not find_hook(type(block), "keep_samples") and not _has_channels(block):
                raise ValueError(
                    f"it takes one signal, but '{source.name}' gives a vector of channels; "
                    f"pick one with INDEX or DEMUX, or give it channels={_size(source)}"
                )
        if (
            _is_ours(block)
            and closes_a_loop(block)
            and WireKind.EITHER in given
            and not _has_channels(block)
        ):
            size = np.size(block.inport_value(given.index(WireKind.EITHER)))
            raise ValueError(f"its loop carries {size} numbers at once; give it channels={size}")
        if WireKind.FRAME in given:
            self._check_frames(block, given)

    def _check_frames(self, block: Any, given: list[WireKind]) -> None:
        size = np.size(block.inport_value(given.index(WireKind.FRAME)))
        clock = self.frame_clock(block)
        for maker in self.frame_makers(block):
            if not ticks_at(clock_of(maker), clock.T, clock.offset):
                raise ValueError(
                    f"its clock ({_described(clock)}) is not that of '{maker.name}' "
                    f"({_described(clock_of(maker))}); give both blocks the same clock"
                )
        if block.type == "prod" and any(kind is not WireKind.SCALAR for kind in given[1:]):
            raise ValueError(
                "it would take a matrix product of frames; multiply sample by sample "
                "with FUNCTION(lambda a, b: a * b, nin=2)"
            )
        delays = block.type in _PASSING and block.ndstates == size
        takes_scalars = block.hasstate or block.type in ("scopexy", "stop", "event")
        if _is_ours(block) and closes_a_loop(block):
            if not hasattr(clock_of(block).bd, "_is_supervised"):
                raise ValueError(
                    "without feedthrough it takes no frames in plain BDSim; use bdfreq.Simulator"
                )
            raise ValueError(f"frames of {size} cannot go round its loop; give the sources frame=1")
        is_plant = hasattr(type(block), "_stepper") and not _is_ours(block)
        if (_is_stock(block) or is_plant) and takes_scalars and not delays:
            raise ValueError(
                f"it takes one sample at a time, but gets frames of {size}; "
                "give the sources frame=1, or keep one sample with FUNCTION(lambda u: u[-1])"
            )
        if block.type in _ELEMENTWISE and WireKind.VECTOR in given:
            raise ValueError("it mixes a frame with a vector of channels; pick one with INDEX")
        if _is_ours(block) or block.type in _ELEMENTWISE | {"function"}:
            for source in self._changing(block):
                self._refuse_to_hold(block, source, size)

    def _refuse_to_hold(self, block: Any, source: Any, size: int) -> None:
        cause = f"it gets frames of {size}, but one value a frame from '{source.name}'"
        formula = "make that signal with SAMPLETIME and FUNCTION, or give the sources frame=1"
        if _is_ours(source):
            raise ValueError(f"{cause}; {_SAME_FRAME}")
        if source.type in _STEPWISE:
            warn_user(UserWarning(f"{title(block)}: {cause}, which so acts early; {formula}"))
        elif not (block.type == "function" and source.type == "time"):  # it may work times out
            raise ValueError(f"{cause}; {formula}")


def inherited_frame(block: Any, inputs: list[Any], own: int) -> int:
    """The number of samples that one of our blocks gets in a tick, or makes if it has its `own`."""
    sizes: dict[int, str | None] = {own: block.name} if own > 1 else {}
    for source, value in zip(block.sources, inputs, strict=True):
        array = np.asarray(value)
        if array.ndim > 1 or array.size == 0 or array.dtype.kind not in "fiub":
            raise ValueError(
                f"'{source.name}' gives {array.dtype} of shape {array.shape}; "
                "give real scalars or 1-D frames"
            )
        if array.size > 1:
            sizes[array.size] = source.name
    if len(sizes) > 1:
        found = " and ".join(f"{size} from '{name}'" for size, name in sizes.items())
        raise ValueError(f"it gets frames of {found}; {_SAME_FRAME}")
    return max(sizes, default=1)


def awaits_a_tick(block: Any) -> list[Any]:
    """Our blocks whose outputs reach this one at once. Before their first tick those are zeros."""
    if "_awaited" not in vars(block):
        found = _upstream(block, lambda it: not it.hasstate)
        block._awaited = [source for source in found if _is_ours(source)]
    return block._awaited


def closes_a_loop(block: Any) -> bool:
    """Whether one of our blocks is evaluated before its inputs are, as it must be in a loop.

    `Diagram` lets one without feedthrough wait for them elsewhere, so that it can take frames.
    """
    if block.feedthrough or not block.nin:
        return False
    if not hasattr(clock_of(block).bd, "_is_supervised"):
        return True
    return block in _upstream(block, lambda it: _is_ours(it) or not it.hasstate or it.feedthrough)


def _upstream(block: Any, passes: Any) -> list[Any]:
    """The blocks before this one, going on through those that `passes` accepts."""
    found = list(dict.fromkeys(block.sources))
    for source in found:
        if passes(source):
            found += [it for it in dict.fromkeys(source.sources) if it not in found]
    return found


def _size(block: Any, port: int = 0) -> int:
    value = value_on(block, port) if block.nout else None
    return value.size if isinstance(value, np.ndarray) else 1


def _is_ours(block: Any) -> bool:
    return hasattr(type(block), "_ticker")


def _has_channels(block: Any) -> bool:
    if not _is_ours(block):
        return False
    return (block._channels if block._stepper is None else len(block._stepper.channels)) > 1


def _is_stock(block: Any) -> bool:
    return type(block).__module__.startswith("bdsim.")


def _described(clock: Any) -> str:
    return f"{clock.T:.15g} s, offset {clock.offset:.15g} s"
