"""Test signals as formulas, each with its true frequency."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# One for each sample of a frame: real, or complex for a phasor.
Values: TypeAlias = NDArray[Any]
# Of the times t and of t0, both in s. Before t0 an estimator locks on; from t0 on it is judged.
Formula = Callable[[Values, float], Values]

NOMINAL = 50.0  # Hz
RATE = 9600.0  # samples a second
# Off nominal, so that no estimator is right by starting there and no filter's null is hit exactly.
_HZ = 51.0
_OFFSET = 0.5
_FAULT_DECAY = 0.04  # s


@dataclass(frozen=True)
class Signal:
    y: Formula
    frequency: Formula  # Hz
    span: float = 0.0  # the least time to judge it for, in s
    has_event: bool = False  # whether something happens at t0, from which settling then counts
    noise: float = 0.0  # the bound of added uniform white noise, in y's unit
    nominal: float = NOMINAL  # Hz
    amplitude: float = 1.0
    rate: float = RATE  # samples a second


def sine(turns: Values | float) -> Values:
    return np.sin(2 * math.pi * turns)


def steady(hz: float) -> Formula:
    return lambda t, t0: np.full(np.shape(t), hz)


def ramp(first: float, slope: float, span: float) -> Signal:
    """Through `first` Hz at t0, at `slope` Hz/s for `span` s, after a run-up of at most 2 s."""

    def moving(t: Values, t0: float) -> Values:
        return np.clip(t - t0, -2, span)

    def turns(t: Values, t0: float) -> Values:
        u = moving(t, t0)
        return first * t + slope * u * (t - t0 - u / 2)

    return Signal(
        lambda t, t0: _OFFSET + sine(turns(t, t0)),
        lambda t, t0: first + slope * moving(t, t0),
        span=span,
    )


def frequency_step(before: float, after: float, phase: float = 0.0) -> Signal:
    """From `before` to `after` Hz at t0, when the sine is `phase` turns into its cycle."""

    def frequency(t: Values, t0: float) -> Values:
        return np.where(t < t0, before, after)

    return Signal(
        lambda t, t0: _OFFSET + sine(frequency(t, t0) * (t - t0) + phase), frequency, has_event=True
    )


def jump(hz: float, gain: float = 1.0, degrees: float = 0.0, phase: float = 0.0) -> Signal:
    """At t0, `phase` turns into a cycle, the amplitude and the phase jump."""

    def y(t: Values, t0: float) -> Values:
        turns = hz * (t - t0) + phase
        return _OFFSET + np.where(t < t0, sine(turns), gain * sine(turns + degrees / 360))

    return Signal(y, steady(hz), has_event=True)


def harmonics(hz: float, shares: dict[int, float]) -> Signal:
    """`shares` gives the amplitude of each order, over that of the fundamental."""

    def y(t: Values, t0: float) -> Values:
        overtones = (share * sine(order * hz * t + 0.1) for order, share in shares.items())
        return _OFFSET + sine(hz * t) + sum(overtones)

    return Signal(y, steady(hz))


def modulation(hz: float, at: float, depth: float = 0.0, swing: float = 0.0) -> Signal:
    """The amplitude varies by `depth` of itself and the phase by `swing` rad, `at` so many Hz."""

    def y(t: Values, t0: float) -> Values:
        slow = sine(at * t)
        return _OFFSET + (1 + depth * slow) * sine(hz * t + swing / (2 * math.pi) * slow)

    return Signal(y, lambda t, t0: hz + swing * at * sine(at * t + 0.25), span=1 / at)


def drop_out(hz: float, phase: float) -> Signal:
    """Only the offset is left for a quarter of the lead-in. At t0 the sine is back."""

    def y(t: Values, t0: float) -> Values:
        return _OFFSET + sine(hz * (t - t0) + phase) * ((t < 0.75 * t0) | (t >= t0))

    return Signal(y, steady(hz), has_event=True)


def sag(hz: float, phase: float) -> Signal:
    """From t0 on, the amplitude is 0.4 for five cycles."""

    def y(t: Values, t0: float) -> Values:
        is_low = (t >= t0) & (t < t0 + 5 / hz)
        return _OFFSET + sine(hz * (t - t0) + phase) * (1 - 0.6 * is_low)

    return Signal(y, steady(hz), has_event=True)


def fault(hz: float, phase: float) -> Signal:
    """At t0 a current triples and lags by 60 degrees. A decaying offset keeps it continuous."""
    jumped = jump(hz, 3.0, -60, phase)
    gap = sine(phase) - 3 * sine(phase - 1 / 6)

    def y(t: Values, t0: float) -> Values:
        return jumped.y(t, t0) + gap * (t >= t0) * np.exp(-np.abs(t - t0) / _FAULT_DECAY)

    return Signal(y, steady(hz), has_event=True)


def at_four_phases(event: Callable[..., Signal], *args: float, **more: float) -> dict[str, Signal]:
    """What an event does to an estimator depends on where in the cycle it strikes."""
    return {
        f"at-{angle}-degrees": event(*args, **more, phase=angle / 360) for angle in (0, 45, 90, 135)
    }


def _only(signal: Signal) -> dict[str, Signal]:
    return {"only": signal}


# Each scenario's cases, by name.
SIGNALS = {
    "paper": _only(
        Signal(
            lambda t, t0: 10 + 4 * np.sin(2 * t + 2),
            steady(1 / math.pi),
            nominal=0.33,
            amplitude=4.0,
            rate=1000.0,
        )
    ),
    "white-noise": _only(dataclasses.replace(harmonics(_HZ, {}), span=10, noise=0.01)),
    "drift": _only(Signal(lambda t, t0: sine(0.5 * t) + sine(_HZ * t), steady(_HZ), span=2)),
    "frequency-step": at_four_phases(frequency_step, _HZ, 49.0),
    "ramp": _only(ramp(48.0, 1.0, span=4)),
    "phase-jump": at_four_phases(jump, _HZ, degrees=30),
    "amplitude-step": at_four_phases(jump, _HZ, gain=0.7),
    "harmonics": _only(harmonics(_HZ, {2: 0.01, 3: 0.03, 5: 0.04, 7: 0.02})),
    "modulation": _only(modulation(_HZ, at=2.0, depth=0.1, swing=0.1)),
    "drop-out": at_four_phases(drop_out, _HZ),
}
# Further things that happen on a power grid. They run only when asked for.
GRID = {
    "swing": _only(modulation(_HZ, at=0.8, swing=0.6)),
    "interference": _only(
        Signal(lambda t, t0: _OFFSET + sine(_HZ * t) + 0.05 * sine(23 * t), steady(_HZ), span=1)
    ),
    "sag": at_four_phases(sag, _HZ),
    "fault": at_four_phases(fault, _HZ),
}
