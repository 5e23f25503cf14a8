"""Every private name of bdsim that we touch, under a plain one. They hold for bdsim 1.5.

tests/engine/test_bdsim_internals.py checks each. Run it before raising bdsim's bound.
"""

import inspect
import sys
from abc import abstractmethod
from operator import attrgetter
from typing import Any, NoReturn

from bdsim.block import Block, SampledBlock
from bdsim.blockdiagram import BlockDiagram
from bdsim.exceptions import BlockRuntimeError
from bdsim.run_sim import BDSim, _LazyBlockClass

# bdsim fires events that lie closer than this together, at the earlier time.
MERGED_S = 1e-6
SAME_TIME_S = 1e-12
LOOKS = 200  # how often in a run it steps its sinks, beside each tick of a sampled diagram
# It resumes this long after a zero crossing, and fires a tick that it so steps over.
_SKIPPED_S = 1.001e-9
# What it keeps on a block.
BLOCK_ATTRIBUTES = frozenset(
    {*dir(SampledBlock), *Block.__annotations__, "T"}
    | {"_id", "_depth", "_nstates", "_ndstates", "_x0", "_feedthrough"}
)

clock_of = attrgetter("_clock")  # None for a block that is not sampled
input_wires = attrgetter("_input_wires")
figure_of = attrgetter("_fig")
parameter_names = attrgetter("_parameters")
waveform_hertz = attrgetter("_hz")
noise_mean = attrgetter("_mean")
event_direction = attrgetter("_direction")


def input_names(block: Any) -> list[str] | None:
    return vars(block).get("_inport_names")


def output_names(block: Any) -> list[str] | None:
    return vars(block).get("_outport_names")


def set_clock(block: Any, clock: Any) -> None:
    block._clock = clock


def set_first_state(block: Any, state: Any) -> None:
    vars(block).update(_x0=state, _nstates=len(state))


def value_on(block: Any, port: int) -> Any:
    """What the latest evaluation left on that output, or None."""
    return block._outport_slots[port].value


def publish(block: Any, values: list[Any]) -> None:
    block._publish_output_values(values)


def parameter_value(block: Any, name: str) -> Any:
    return block._param_value(name)


def is_for_setup(block: Any, name: str) -> bool:
    """Whether the parameter is fixed during a run. Raises if it cannot be set at all."""
    return bool(block._lookup_param(name).when == "setup")


def is_opened_subsystem(block: Any) -> bool:
    return bool(getattr(block, "__dict__", {}).get("_ports_elided"))


def close_subsystem(subsystem: Any) -> None:
    """So that the next compile opens it again."""
    vars(subsystem).update(_ports_elided=False, _source_inports=[], _source_outports=[])
    subsystem.inport.nin = subsystem.outport.nout = 0


def is_enabled(sink: Any) -> bool:
    return getattr(sink, "_enabled", True)


def blocks_read_by(state_block: Any) -> list[Any]:
    return state_block._blocks()


def draw_point(scope_xy: Any, x: float, y: float, t: float) -> None:
    scope_xy._step(x, y, t)


def block_library() -> dict[str, dict[str, Any]]:
    """bdsim keeps one for all its simulators."""
    return BDSim._blocklibrary or {}


def block_class(name: str) -> Any:
    """The class of ``bd.NAME``, which bdsim loads at its first use."""
    found = block_library()[name]["class"]
    return found._resolve() if type(found) is _LazyBlockClass else found


def add_to_library(entry: dict[str, Any]) -> None:
    block, modules = entry["class"], BDSim._moduledicts
    assert BDSim._blocklibrary is not None and modules is not None
    base = next(it for it in block.__mro__ if it.__module__.startswith("bdsim."))
    BDSim._blocklibrary[entry["blockname"]] = entry | {"blockclass": base._blockclass}
    modules.setdefault(entry["package"], {})[block.__module__] = [block.__name__]


def is_running(run: Any, thread: int) -> bool:
    """Whether that thread is still within the run. bdsim tells no block when one ends."""
    caller = sys._current_frames().get(thread)
    while caller is not None:
        if caller.f_code.co_name == "run" and caller.f_locals.get("simstate") is run:
            return True
        caller = caller.f_back
    return False


def solver_has_finished(run: Any, t: float) -> bool:
    """Whether the solver is through its interval, and the diagram is evaluated at that's end."""
    end = run._event_probe_interval_end
    if end is None or t < end - _SKIPPED_S:
        return False
    # Only the callers tell: the run's counters take an EVENT's probe for an accepted point.
    caller = inspect.currentframe()
    while caller is not None and caller.f_code.co_name != "_interval_hybrid":
        if caller.f_code.co_name in ("solve_ivp", "_refine_crossing_state"):
            return False
        caller = caller.f_back
    return True


class OpenDiagram(BlockDiagram):
    """A subclass says which outputs bdsim is to check, and what an error in a block raises."""

    @abstractmethod
    def checks_outputs_of(self, block: Block) -> bool: ...

    @abstractmethod
    def raise_for(self, err: BlockRuntimeError) -> NoReturn: ...

    def _check_published(self, b: Block, t: float, inputs: Any, state: Any) -> None:
        if self.checks_outputs_of(b):
            super()._check_published(b, t, inputs, state)

    def _handle_block_runtime_error(self, err: BlockRuntimeError) -> NoReturn:
        self.raise_for(err)


class OpenSimulator(BDSim):
    """A diagram may take over all of a run but its start and its end.

    bdsim asks for one interval between events at a time, so such a diagram declares no events.
    """

    def _interval_hybrid(self, bd: Any, *interval: Any) -> Any:
        return self._interval(super()._interval_hybrid, bd, *interval)

    def _interval_discrete(self, bd: Any, *interval: Any) -> Any:
        return self._interval(super()._interval_discrete, bd, *interval)

    def _interval(self, in_python: Any, bd: Any, t0: float, t1: float, x: Any, run: Any) -> Any:
        if not getattr(bd, "_accelerates", False):
            return in_python(bd, t0, t1, x, run)
        method = run.solver_args.get("method") or run.options.method or self._solve_ivp_method(run)
        return bd.run_compiled(run, method, self._require_context().progress)
