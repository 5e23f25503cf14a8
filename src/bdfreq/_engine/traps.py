"""Wirings of bdsim's own blocks that run, but not as someone who knows Simulink expects.

Each check takes a block of a compiled diagram, and may return the cause and the cure.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bdfreq._engine.bdsim_internals import clock_of, value_on
from bdfreq._engine.errors import WiringWarning, title, warn_user
from bdfreq._engine.wires import WireKind, WireKinds, _upstream

# Between its ticks such a block shows its next state, and its direct path follows its input.
_UNHELD = ("integrator_s", "dintegrator", "deriv_s", "lti_ss_s", "lti_siso_s")
_NOISES = ("anoise_s", "mnoise_s")  # they pass a continuous signal on
_LONG_DELAY = 50  # samples; a tick's cost grows with the square of this


def warn_of_traps(bd: Any) -> None:
    """One warning, with a line for each trap."""
    traps = _Traps(bd)
    found = [
        f"{title(traps.shown(block))}: {cause}"
        for block in [*bd.blocklist, *bd.subsystems.values()]
        for cause in traps.of(block)
    ]
    if found:
        warn_user(WiringWarning("\n".join(dict.fromkeys(found))))


class _Traps:
    def __init__(self, bd: Any) -> None:
        self._bd, self._wires = bd, WireKinds()
        controllers = (it for it in bd.subsystems.values() if _kind(it) == "pid_s")
        self._controllers = {part: it for it in controllers for part in it.subsystem.blocklist}

    def shown(self, block: Any) -> Any:
        """To its user, a PID_S is one block."""
        return self._controllers.get(block, block)

    def of(self, block: Any) -> list[str]:
        own = _CHECKS.get(_kind(block))
        causes = [own(self, block)] if own else []
        if block.hasstate:
            causes += [self.reads_between_ticks(block), self.reads_a_hold_late(block)]
        return [cause for cause in causes if cause]

    def reads_between_ticks(self, block: Any) -> str | None:
        for source in _upstream(block, _passes_on):
            if controller := self._controllers.get(source):
                clock = clock_of(source)
                clock = clock or next(filter(None, map(clock_of, _parts(controller))), None)
            elif _kind(source) in _UNHELD:
                clock = clock_of(source)
            else:
                continue
            if self.shown(source) is self.shown(block):
                continue
            if block.nstates or (clock and not _ticks_with(clock_of(block), clock)):
                return (
                    f"it reads '{self.shown(source).name}' between that block's ticks, where a "
                    "stock _S block does not hold its output; put a ZOH between them, or use LTI"
                )
        return None

    def reads_a_hold_late(self, block: Any) -> str | None:
        for hold in _upstream(block, _passes_on) if block.isclocked else ():
            is_late = _kind(hold) == "zoh" and _ticks_with(clock_of(block), clock_of(hold))
            if is_late and hold not in _upstream(hold, _answers_at_once):  # else a loop needs it
                return (
                    f"it reads what the ZOH '{hold.name}' held before the tick, and so is one tick "
                    "late; wire it to that ZOH's input, or use DELAY if you mean a delay"
                )
        return None

    def product(self, block: Any) -> str | None:
        vectors = [it for it in self._values(block) if np.ndim(it) == 1]
        if len(vectors) < 2 or len(vectors) < sum(np.ndim(it) > 0 for it in self._values(block)):
            return None  # with a matrix between them, it is meant as algebra
        return (
            "it takes the dot product of two vectors; use FUNCTION(lambda a, b: a * b, nin=2) "
            "for each element, or a @ b there if you mean that"
        )

    def gain(self, block: Any) -> str | None:
        [u], K = self._values(block), block.K
        if block.premul or np.ndim(u) != 1 or not isinstance(K, np.ndarray) or K.size < 2:
            return None
        if K.ndim == 1 and WireKind.FRAME not in self._wires.inputs(block):
            return (
                "it takes the dot product of K and its input; give K as a list to scale each "
                "element, or premul=True if you mean that"
            )
        if K.shape == (len(u), len(u)) and not np.array_equal(K, K.T):
            return "it gives u K, and not K u; give premul=True, with K.T if you mean u K"
        return None

    def function(self, block: Any) -> str | None:
        if not (block.persistent and self._bd.nstates):
            return None
        return (
            "it keeps a state, but the solver calls it many times a step, and out of order; "
            "write a bdfreq.StepBlock"
        )

    def event(self, block: Any) -> str | None:
        sources = [it for it in _upstream(block, _passes_on) if it.hasstate or not it.nin]
        moving = [it for it in sources if _kind(it) not in ("constant", "state_s")]
        cure = "or look for the crossing in a block with a step"
        if moving and all(it.isclocked for it in moving):
            return (
                f"it misses the crossings of a sampled signal, as from '{moving[0].name}'; "
                f"give it a continuous signal, {cure}"
            )
        if not self._bd.nstates:
            return f"it never fires without a continuous block; add an INTEGRATOR, {cure}"
        return None

    def switch(self, block: Any) -> str | None:
        levels = _levels(block.sources[2])
        is_float = isinstance(self._values(block)[2], float)
        threshold = 0.0 if block.threshold is None and is_float else block.threshold
        if len(levels) < 2 or min(levels) != threshold:
            return None
        return (
            f"it never switches, since a control of {threshold:g} counts as on too; "
            f"give threshold={(levels[0] + levels[1]) / 2:g}"
        )

    def stop(self, block: Any) -> str | None:
        levels = _levels(block.sources[0])
        if block.func is not None or len(levels) < 2 or max(levels) > 0:
            return None
        return "it stops only above 0, which its input never is; give func=lambda u: u != 0"

    def pid(self, block: Any) -> str | None:
        if vars(block).get("_pole_was_given", True) or "D" not in block.parameters():
            return None
        if not block.parameters()["D"] or block.parameters()["D_pole"] != 1:
            return None
        return (
            "its derivative is filtered at 1 rad/s, where Simulink's is at 100; "
            "give D_pole in rad/s, well above the loop's bandwidth"
        )

    def long_delay(self, block: Any) -> str | None:
        at_zero = len(block.den) - len(np.trim_zeros(block.den, "b"))
        samples = at_zero - len(np.trim_zeros(block.num, "f")) + 1
        if samples < _LONG_DELAY:
            return None
        return (
            f"it holds a delay of {samples} samples, which makes each tick slow; "
            f"use DELAY({block.T:g}, seconds={samples * block.T:.12g}) for that"
        )

    def _values(self, block: Any) -> list[Any]:
        return [value_on(plug.block, plug.port) for plug in block.inports]


_CHECKS: dict[str | None, Callable[[_Traps, Any], str | None]] = {
    "prod": _Traps.product,
    "gain": _Traps.gain,
    "function": _Traps.function,
    "event": _Traps.event,
    "switch": _Traps.switch,
    "stop": _Traps.stop,
    "pid": _Traps.pid,
    "lti_siso_s": _Traps.long_delay,
}


def _kind(block: Any) -> str | None:
    return block.type if type(block).__module__.startswith("bdsim.") else None


def _parts(subsystem: Any) -> list[Any]:
    return subsystem.subsystem.blocklist


def _passes_on(block: Any) -> bool:
    return not block.hasstate or _kind(block) in _NOISES


def _answers_at_once(block: Any) -> bool:
    return not block.hasstate or block.feedthrough


def _ticks_with(clock: Any, other: Any) -> bool:
    """Whether `other` ticks whenever `clock` does."""
    counts = clock.T / other.T, (clock.offset - other.offset) / other.T
    return all(math.isclose(count, round(count), abs_tol=1e-9) for count in counts)


def _levels(source: Any) -> list[float]:
    """The values that it jumps between, in rising order. Empty if they are not known."""
    kind = _kind(source)
    if kind == "step":
        values = [source.off, source.on]
    elif kind == "piecewise":
        values = list(source.y)
    elif kind == "waveform" and source.wave == "square":
        values = [source.offset - source.amplitude, source.offset + source.amplitude]
    elif kind == "hysteresis_s":
        values = [source.output_off, source.output_on]
    else:
        return []
    are_numbers = all(np.ndim(it) == 0 and np.asarray(it).dtype.kind in "fiu" for it in values)
    return sorted(set(map(float, values))) if are_numbers else []
