"""The bases of a block that states its mathematics as a `step`, and of one wired from those."""

import inspect
import types
import weakref
from typing import Any, ClassVar

import numpy as np
from bdsim.block import Block, SampledBlock, SubsystemBlock
from bdsim.connect import Port
from bdsim.exceptions import BlockRuntimeError

from bdfreq._engine.compiler.functions import Uncompilable
from bdfreq._engine.parameters import Tunable, declare, take_arguments
from bdfreq._engine.stepper import Stepper, faults_of
from bdfreq._engine.ticks import Ticker
from bdfreq._engine.wires import Wires


class StepBlock(Tunable, SampledBlock):
    """A block that takes one sample of each input at a time, and gives one of each output.

    A subclass names its ports in `inlabels` and `outlabels`. It sets its state in ``begin()``.
    ``step(...)`` takes a sample of each input, and returns one of each output. Both may read
    `dt`, the time between samples in s, and the parameters.

    Declare each parameter as a class attribute with `bdfreq.parameter`. The constructor takes a
    sample time in s or a clock, then the parameters in that order, and bdsim's own arguments.

    The `self` of `begin` and `step` is a stand-in for the block that holds only the state, so an
    attribute may have any name. The block shows those attributes whose names it does not use.
    """

    _blockclass = "sampled"
    inlabels: tuple[str, ...] | None = None
    outlabels: tuple[str, ...] | None = None
    _overflow_cure: ClassVar[str] = "scale the input down"
    # 1 if a step gives `factor` samples, and -1 if only one step in `factor` gives one.
    _rate_change: ClassVar[int] = 0
    # Methods that `step` chains, if a frame is much quicker with a loop for each: one whose
    # samples do not depend on each other then runs on several at once.
    _stages: ClassVar[tuple[Any, ...]] = ()
    _state: Any
    _stepper: Stepper | None = None
    _ticker: Ticker | None = None
    _answers_for: tuple[Any, Any] | None = None

    dt: float = 0.0
    """The step between input samples, in s. Known from `begin` on."""
    frame: int
    """The number of samples in an input frame, or in a source's output frame."""

    def __init_subclass__(cls, **options: Any) -> None:
        cls._blockclass = "sampled"  # bdsim would take it from a name that ends in Block
        for count, labels in (("nin", "inlabels"), ("nout", "outlabels")):
            if labels in vars(cls) and count not in vars(cls):
                setattr(cls, count, len(vars(cls)[labels]))
        super().__init_subclass__(**options)

    def __new__(cls, *arguments: Any, **options: Any) -> Any:
        block = super().__new__(cls)
        vars(block)["_state"] = object.__new__(_stand_in(cls))
        vars(block._state)[_BLOCK] = block
        return block

    def __init__(self, clock: Any = None, *parameters: Any, **blockargs: Any) -> None:
        clock, values = take_arguments(self, clock, parameters, blockargs)
        has_inputs = bool(self.nin or self.inlabels)
        # bdsim logs a block's discrete state at every tick, so that is only the count of ticks.
        super().__init__(clock, x0=[0.0], feedthrough=has_inputs, snames=None, **blockargs)
        declare(self, values)

    def __getattr__(self, name: str) -> Any:
        try:
            return super().__getattr__(name)
        except AttributeError:
            if name.startswith("__") or name not in vars(_current_state(self)):
                raise
            return vars(self._state)[name]

    def __setattr__(self, name: str, value: Any) -> None:
        is_port = name in (vars(self).get("_inport_names") or ())
        if name not in _RESERVED and not (is_port and isinstance(value, Port)):
            vars(_current_state(self))[name] = value
            if name not in vars(self) and not hasattr(type(self), name):
                return
        super().__setattr__(name, value)

    @property
    def delay(self) -> float:
        """By how long the outputs lag a changing frequency, in s."""
        return 0.0

    @property
    def _busy_s(self) -> float:
        return self._stepper.busy_s if self._stepper else 0.0

    def begin(self) -> None:
        """Set the state for the start of a run."""

    # The hooks below run in Python, on the state. A block that only moves samples has
    # `_draw(first, count)`, whose samples its `step` gets if it has one, or `_keep(samples)`.

    def _tune(self) -> None:
        """Work out what follows from the parameters; runs after `begin`, and when they change."""

    def _initial(self, *samples: float) -> Any:
        """The outputs before the first tick, given the inputs."""
        return 0.0

    def _end(self) -> Warning | None:
        """Refuse, or return a warning, now that the whole signal has been seen."""
        return None

    def _fault(self, sample: int) -> str | None:
        """Why the output is NaN at this sample, counted from 0, unless the block diverged."""
        return None

    def _apply(self, values: dict[str, Any]) -> None:
        super()._apply(values)
        if self._stepper is not None and StepBlock._in_run(self):
            self._stepper.retune(values)

    def _in_run(self) -> bool:
        return self._ticker is not None and self._ticker.is_running()

    def _withdraw(self) -> None:
        super()._withdraw()
        self._clock.blocklist.remove(self)

    def compile(self) -> None:
        super().compile()
        self._ticker = self._stepper = None

    def start_safe(self, simstate: Any) -> None:
        self._ticker, self._stepper = Ticker(self._clock, simstate), None
        if not _is_supervised(self):
            Wires().check(getattr(self._clock.bd, "blocklist", []))
        super().start_safe(simstate)

    # These two pass over a user's methods that happen to be called output and next.

    def output_safe(self, t: float, inputs: list[Any], x: Any) -> list[Any]:
        try:
            return StepBlock.output(self, t, inputs, x)
        except Exception as cause:
            raise BlockRuntimeError(
                operation="output", block=self, cause=cause, t=t, inputs=inputs, state=x
            ) from cause

    def next_safe(self, t: float, inputs: list[Any], x: Any) -> np.ndarray:
        return StepBlock.next(self, t, inputs, x)

    def next(self, t: float, inputs: list[Any], x: np.ndarray) -> np.ndarray:
        return x + 1

    def output(self, t: float, inputs: list[Any], x: np.ndarray | None) -> list[Any]:
        try:
            if x is None:
                raise ValueError(
                    "its clock belongs to another diagram; "
                    "make the block and its clock in the diagram that runs"
                )
            if self._stepper is None:
                self._stepper = Stepper(self, inputs)
            elif self._ticker is not None and self._ticker.take(t, x[0]):
                self._stepper.tick(inputs)
                if not _is_supervised(self) and self._ticker.is_last():
                    self._stepper.end()
        except (ValueError, Uncompilable):
            with faults_of(self):
                raise
        return self._stepper.outputs


class WiredBlock(Tunable, SubsystemBlock):
    """A block of ours that is wired from others. Its `_apply` hands them their parameters."""

    _blockclass = "subsystem"
    _parts: list[StepBlock]

    @property
    def _busy_s(self) -> float:
        return sum(part._busy_s for part in self._parts)

    def _in_run(self) -> bool:
        return self._parts[0]._in_run()

    def _withdraw(self) -> None:
        super()._withdraw()
        for part in self._parts:
            part._withdraw()


# What bdsim and StepBlock keep on a block.
_RESERVED = frozenset(
    {*dir(SampledBlock), *Block.__annotations__, "_state", "_stepper", "_ticker", "_given", "T"}
    | {"_answers_for"}
    | {"_id", "_depth", "_nstates", "_ndstates", "_x0", "_feedthrough"}
)
_CLAIMS = property | types.FunctionType
_BLOCK = "the block"  # no attribute can be written with this name
_stand_ins: weakref.WeakValueDictionary[type, type] = weakref.WeakValueDictionary()


def _is_supervised(block: StepBlock) -> bool:
    """Whether our Simulator checks the diagram and ends the run. A plain BDSim does neither."""
    return getattr(block._clock.bd, "_is_supervised", False)


def _current_state(block: StepBlock) -> Any:
    return block._state if block._stepper is None else block._stepper.state()


class _FromBlock:
    """Shows the block's attribute on its state, until the state has one of that name."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, state: Any, kind: type) -> Any:
        return self if state is None else getattr(vars(state)[_BLOCK], self._name)


def _read_from_block(state: Any, name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return object.__getattribute__(vars(state)[_BLOCK], name)


def _stand_in(kind: type) -> type:
    """A subclass with the block's own methods, and none of bdsim's claims on names."""
    found = kind if "_is_stand_in" in vars(kind) else _stand_ins.get(kind)
    if found is None:
        members: dict[str, Any] = {
            name: _FromBlock(name)
            for name in dir(StepBlock)
            if not name.startswith("__") and name != "begin"
            if isinstance(member := inspect.getattr_static(kind, name), _CLAIMS)
            if member is inspect.getattr_static(StepBlock, name)
        }
        members |= {"__setattr__": object.__setattr__, "__getattr__": _read_from_block}
        members |= {"__new__": object.__new__, "__module__": kind.__module__, "_is_stand_in": True}
        found = _stand_ins[kind] = type(kind)(kind.__name__, (kind,), members)
    return found
