"""A copy of a user's diagram that bdsim can run: a test signal goes in, and traces come out."""

import copy
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from bdfreq._engine.bdsim_internals import clock_of, input_names, output_names, value_on
from bdfreq._engine.clocks import shared_clock
from bdfreq._engine.errors import BlockError, Uncompilable, blame
from bdfreq._engine.parameters import Tunable
from bdfreq._engine.scale import PAPER_AMPLITUDE, PAPER_NOMINAL
from bdfreq._engine.subsystems import members, with_insides
from bdfreq.blocks.recording import Recording
from bdfreq.blocks.sliding_differentiator import SlidingDifferentiatorBlock
from bdfreq.diagrams._experiment import new_diagram

_SHOWING = ("trace", "scope", "scopexy", "scopexy1", "watch", "print")
_ENDS = ("inport", "outport", "null", *_SHOWING)
_FEWEST_SAMPLES, _FEWEST_CYCLES = 1000, 12
_LONGEST_FRAME = 1024  # samples; the self-test holds 50 of them
_MOST_IN_PYTHON = 4000  # steps; for more, compiling the diagram is quicker


@dataclass(frozen=True)
class Port:
    """An input or an output of the C function, and the TRACE that records it."""

    name: str
    trace: Any

    @property
    def source(self) -> Any:
        return self.trace.inports[0]


@dataclass(frozen=True)
class Sine:
    """The test signal of an INPORT. Each input lags the one before by a third of a cycle."""

    amplitude: float
    turn: float  # rad a step

    def samples(self, steps: int, port: int) -> np.ndarray:
        angles = self.turn * np.arange(1, steps + 1) - 2 * math.pi / 3 * port
        return self.amplitude * (0.25 + np.sin(angles))


class Harness:
    """:ivar clock: it ticks whenever one of the diagram's does, and a tick is a step in C
    :ivar steps: how many the test takes
    :ivar sine: None if the inputs are recordings
    :ivar tuned: the blocks of ours, subsystems included, whose parameters the header lists
    :ivar first_outputs: the outputs' numbers before the first tick
    """

    def __init__(self, diagram: Any, rate: float | None) -> None:
        self.name = str(diagram.name or "diagram")
        self.bd = bd = new_diagram(self.name)
        ends = adopt(bd, diagram)
        blocks = with_insides(members(bd))
        for block in blocks:
            if block.nstates:
                cure = "use a sampled block such as INTEGRATOR_S or LTI_SISO_S, or leave it out"
                raise blame(block, f"it is continuous, and C has no solver; {cure}")
        self.tuned = [block for block in blocks if isinstance(block, Tunable) and block.nout]
        self.clock = _common_clock(bd, [clock_of(it) for it in blocks if it.isclocked], rate)
        self._recordings = [block for block in bd.blocklist if isinstance(block, Recording)]
        sine, self.steps = self._plan_the_test()
        self._accelerates = self.steps > _MOST_IN_PYTHON
        self.sine = None if self._recordings else sine
        names = [str(block.name) for block in self._recordings]
        for inport in (block for block in ends if block.type == "inport"):
            for port in range(inport.nout):
                played = bd.RECORDING(self.clock, sine.samples(self.steps, len(names)))
                self._recordings.append(played)
                names.append(inport.outport_name(port) if output_names(inport) else "y")
                for wire in (it for it in ends[inport] if it.start.port == port):
                    wire.newstart(played[0])
        self.inputs = [self._port(*pair) for pair in zip(names, self._recordings, strict=True)]
        self.outputs = self._outputs(ends)
        bd.compile()
        first = [value_on(port.source.block, port.source.port) for port in self.outputs]
        self.first_outputs = [float(it) for value in first for it in np.real(np.ravel(value))]
        bd._warns = False

    def _port(self, name: str, source: Any) -> Port:
        trace = self.bd.TRACE(self.clock)
        self.bd.connect(source, trace)
        return Port(name, trace)

    def _outputs(self, ends: dict[Any, list[Any]]) -> list[Port]:
        sinks = [block for block in ends if block.type == "outport"]
        sinks = sinks or [block for block in ends if block.type in _SHOWING]
        sinks = sinks or [block for block in ends if block.type == "null"]
        named: dict[tuple[Any, int], str] = {}
        for sink in sinks:
            if len(ends[sink]) != sink.nin:
                raise blame(sink, "one of its inputs is not connected; connect it")
            for wire in sorted(ends[sink], key=lambda wire: wire.end.port):
                source, port = wire.start.block, wire.start.port
                if sink.type == "outport" and input_names(sink):
                    name = sink.inport_name(wire.end.port)
                elif sink.nin == 1 and not sink.name.startswith(f"{sink.type}."):
                    name = sink.name
                else:
                    name = source.outport_name(port) if output_names(source) else source.name
                named.setdefault((source, port), str(name))
        if not named:
            raise ValueError("the diagram has no output; wire one to an OUTPORT or a TRACE")
        return [self._port(name, source[port]) for (source, port), name in named.items()]

    def _plan_the_test(self) -> tuple[Sine, int]:
        """A sinusoid that suits the blocks' knobs, for long enough that they settle."""
        knobs = [block.parameters() for block in self.tuned]
        is_sliding = any(isinstance(block, SlidingDifferentiatorBlock) for block in self.tuned)

        def knob(name: str, otherwise: float) -> float:
            found = (it[name] for it in knobs if isinstance(it.get(name), float) and it[name] > 0)
            return next(found, otherwise)

        frame = max((vars(it).get("frame", 1) for it in self.tuned if not it.nin), default=1)
        if frame > _LONGEST_FRAME:
            raise ValueError(
                f"the diagram runs in frames of {frame} samples, and each call in C would take "
                f"one; give the sources frame=1, or at most {_LONGEST_FRAME}"
            )
        nominal = knob("nominal", PAPER_NOMINAL if is_sliding else frame / (100 * self.clock.T))
        amplitude = knob("amplitude", PAPER_AMPLITUDE if is_sliding else 1.0)
        seconds = max(_FEWEST_CYCLES, 4 * knob("cycles", 5)) / nominal
        steps = max(_FEWEST_SAMPLES // frame, 2, math.ceil(seconds / self.clock.T))
        for block in self._recordings:
            steps = min(steps, round((block.duration - self.clock.offset) / self.clock.T))
        # A little off nominal, so that an estimator's first guess is not yet the answer.
        return Sine(amplitude, 2 * math.pi * 1.013 * nominal * self.clock.T), steps

    def run(self, jitter: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The inputs and the outputs, with a row for each step.

        :param jitter: by what share to disturb each input sample, from this run on
        """
        random, end = np.random.default_rng(0), self.clock.time(self.steps)
        for block in self._recordings if jitter else ():
            samples = np.array(block.samples[: self.steps * block.frame], dtype=float)
            block.set_param("samples", samples * (1 + jitter * random.uniform(-1, 1, len(samples))))
        try:
            self.bd.runtime.run(self.bd, T=end, accelerate=self._accelerates)
        except BlockError as cause:
            if self._accelerates and isinstance(cause.__cause__, Uncompilable):
                self._accelerates = False
                return self.run()
            cure = "put a RECORDING of a typical signal in place of the INPORT"
            hint = f". This was on the self-test's sinusoid; if that does not suit it, {cure}"
            raise BlockError(f"{cause}{hint if self.sine and self.inputs else ''}") from cause
        return self._rows(self.inputs), self._rows(self.outputs)

    def _rows(self, ports: list[Port]) -> np.ndarray:
        columns = [port.trace.values.reshape(self.steps, -1) for port in ports]
        return np.hstack([np.empty((self.steps, 0)), *columns])


def adopt(bd: Any, diagram: Any) -> dict[Any, list[Any]]:
    """Copy all but the diagram's ends into `bd`. Returns those, each with its copied wires."""
    ends: dict[Any, list[Any]] = {block: [] for block in diagram.blocklist if block.type in _ENDS}
    kept = [*ends, *(it._given["samples"] for it in diagram.blocklist if isinstance(it, Recording))]
    memo = {id(diagram): bd} | {id(it): it for it in kept}
    inside = diagram.blocklist, diagram.wirelist, diagram.clocklist, diagram.subsystems
    blocks, wires, bd.clocklist, bd.subsystems = copy.deepcopy(inside, memo)
    for block in blocks:
        if block not in ends:
            bd.add_block(block)
    for wire in wires:
        if wire.start.block in ends:
            ends[wire.start.block].append(wire)
        ends.get(wire.end.block, bd.wirelist).append(wire)
    return ends


def _common_clock(bd: Any, clocks: list[Any], rate: float | None) -> Any:
    beats = [(clock.T, clock.time(1)) for clock in clocks] + (
        [(1 / rate, 1 / rate)] if rate else []
    )
    if not beats:
        raise ValueError("the diagram has no sampled block, and so no rate; give one")
    shortest, first = (min(times) for times in zip(*beats, strict=True))
    shares = [span / shortest for period, start in beats for span in (period, start - first)]
    fractions = [Fraction(share).limit_denominator(100) for share in shares]
    parts = math.lcm(*(fraction.denominator for fraction in fractions))
    if parts > 100 or not np.allclose(np.array(fractions, float), shares, rtol=1e-13, atol=1e-12):
        periods = ", ".join(sorted({f"{period:.15g} s" for period, _ in beats}))
        raise ValueError(
            f"the sample times {periods} and their offsets have no common step; "
            "make each a whole multiple of the shortest"
        )
    if rate and not math.isclose(rate * shortest / parts, 1):
        raise ValueError(f"the diagram ticks at {parts / shortest:.12g} Hz; leave the rate out")
    step = shortest / parts
    is_on_grid = math.isclose(first / step, round(first / step))
    return shared_clock(bd, step, 0.0 if is_on_grid else first - step)
