"""Signals and limits after IEC/IEEE 60255-118-1, class M, on one phase at 50 Hz."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bdfreq.diagrams._signals import NOMINAL, Formula, Signal, Values, at_four_phases, sine, steady

_OFFSET = 0.5


@dataclass(frozen=True, kw_only=True)
class PhasorSignal(Signal):
    phasor: Formula  # amplitude exp(j phase), without the offset and any other tone


@dataclass(frozen=True)
class Limits:
    """Each dict is by quantity: "frequency" in Hz, "rocof" in Hz/s, and "tve" in %."""

    cases: dict[str, Signal]
    errors: dict[str, float]
    responses: dict[str, float] = field(default_factory=dict)  # time allowed beyond those, in s


def _signal(phasor: Formula, frequency: Formula, tone: float = 0.0, **more: Any) -> Signal:
    """With a tone of 10 % at `tone` Hz, unless that is 0."""

    def y(t: Values, t0: float) -> Values:
        return _OFFSET + phasor(t, t0).imag + (0.1 * sine(tone * t + 0.1) if tone else 0.0)

    return PhasorSignal(y, frequency, phasor=phasor, **more)


def _turned(turns: Values | float) -> Values:
    return np.exp(2j * math.pi * turns)


def _steady(hz: float, tone: float = 0.0) -> Signal:
    return _signal(lambda t, t0: _turned(hz * t), steady(hz), tone)


def _modulation(at: float, depth: float = 0.0, swing: float = 0.0) -> Signal:
    def phasor(t: Values, t0: float) -> Values:
        slow = sine(at * t)
        return (1 + depth * slow) * _turned(NOMINAL * t) * np.exp(1j * swing * slow)

    return _signal(phasor, lambda t, t0: NOMINAL + swing * at * sine(at * t + 0.25), span=1 / at)


def _ramp(slope: float) -> Signal:
    """Across the class's 10 Hz from t0 on, after a run-up of at most 2 s."""
    first = NOMINAL - 5 * slope

    def moving(t: Values, t0: float) -> Values:
        return np.clip(t - t0, -2, 10)

    def phasor(t: Values, t0: float) -> Values:
        return _turned(first * t + slope * moving(t, t0) * (t - t0 - moving(t, t0) / 2))

    return _signal(phasor, lambda t, t0: first + slope * moving(t, t0), span=10)


def _step(gain: float, degrees: float, phase: float) -> Signal:
    def phasor(t: Values, t0: float) -> Values:
        change = np.where(t < t0, 1, gain * _turned(degrees / 360))
        return change * _turned(NOMINAL * (t - t0) + phase)

    return _signal(phasor, steady(NOMINAL), has_event=True)


_STEADY = {"frequency": 0.005, "rocof": 0.1, "tve": 1.0}
# Every half hertz, since a coarse grid can sit on a filter's nulls.
_TONES = [half / 2 for half in (*range(20, 51), *range(150, 201))]
_STEPS = (("rise", 1.1, 0), ("fall", 0.9, 0), ("lead", 1, 10), ("lag", 1, -10))

CLASS_M = {
    "class-m-steady": Limits(
        {f"{half / 2:g}-hz": _steady(half / 2) for half in range(90, 111)}, _STEADY
    ),
    "class-m-harmonics": Limits(
        {"no-harmonic": _steady(NOMINAL)}
        | {f"order-{order}": _steady(NOMINAL, order * NOMINAL) for order in range(2, 51)},
        {"frequency": 0.025, "tve": 1.0},
    ),
    "class-m-interference": Limits(
        {"no-tone": _steady(NOMINAL)}
        | {
            f"{tone:g}-hz-beside-{hz:g}-hz": _steady(hz, tone)
            for hz in (47.5, 50.0, 52.5)
            for tone in _TONES
        },
        {"frequency": 0.01, "tve": 1.3},
    ),
    "class-m-modulation": Limits(
        {
            f"{kind}-{at:g}-hz": _modulation(at, **{size: 0.1})
            for kind, size in (("amplitude", "depth"), ("phase", "swing"))
            for at in (0.1, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0)
        },
        {"frequency": 0.3, "rocof": 14.0, "tve": 3.0},
    ),
    "class-m-ramp": Limits(
        {"up": _ramp(1), "down": _ramp(-1)}, {"frequency": 0.01, "rocof": 0.2, "tve": 1.0}
    ),
    "class-m-step": Limits(
        {
            f"{kind}-{where}": signal
            for kind, gain, degrees in _STEPS
            for where, signal in at_four_phases(_step, gain, degrees).items()
        },
        _STEADY,
        responses={"frequency": 0.28, "rocof": 0.28, "tve": 0.14},
    ),
}
