"""Whether an estimate explains its input at the end of a run, and if not, why."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bdfreq._engine.hooks import call_hook
from bdfreq._engine.scale import PAPER_NOMINAL
from bdfreq._engine.watch.history import History
from bdfreq._engine.watch.tones import LEAST_CYCLES, Tone, strongest_tone, tone_near, unexplained

# As shares of the frequency. An estimate is lost if it is this far off over its last cycle,
_LOST = 0.05
# unless it has just come this near.
_ARRIVED = 0.015
_WELL_FITTED, _CLEAN = 0.005, 1e-6  # as shares of the variance


@dataclass(frozen=True)
class Loss:
    estimate: float  # rad/s, the median of the last cycle
    tone: Tone | None
    duration: float  # of the run, in s


def why_lost(estimator: Any, history: History) -> str | None:
    """The likely cause and the knob to turn, or None if the estimate holds."""
    knobs = vars(estimator)
    nominal, cycles = knobs["nominal"] or PAPER_NOMINAL, knobs["cycles"] or 1.5
    if not history.duration:
        return None
    lag = cycles / nominal / 2
    with contextlib.suppress(ArithmeticError):  # from gains that are next to 0
        lag = estimator.delay or lag
    with np.errstate(all="ignore"):
        loss = _loss(history, min(lag, history.duration))
    if loss is None:
        return None
    said = f"it has lost the signal: it gives {_both_units(loss.estimate)}"
    if loss.tone is None:
        return f"{said}, but its input ends with no tone; check the input, or raise cycles"
    if abs(loss.estimate / loss.tone.omega - 1) < _LOST:
        said = f"it has lost the signal: it swings widely about {_both_units(loss.estimate)}"
    hertz = loss.tone.omega / (2 * math.pi)
    said += f", but its input is at {_both_units(loss.tone.omega)}"
    retune = f"set nominal to about {hertz:.3g}, in Hz"
    if cause := call_hook(estimator, "explain_loss", loss, retune):
        return f"{said}. {cause}"
    if not 0.8 < hertz / nominal < 1.25:
        return f"{said}. That is far from its nominal {nominal:.3g} Hz; {retune}"
    is_clean = unexplained(history.last(2 / hertz), loss.tone.omega) < _CLEAN
    if is_clean or loss.duration < 2 * cycles / nominal:
        return f"{said}. It has not settled; run for longer, or lower zeta0 or cycles"
    return f"{said}. Noise or another tone may mislead it; raise cycles, or put a BANDPASS first"


def _both_units(omega: float) -> str:
    return f"{omega:.4g} rad/s ({omega / (2 * math.pi):.4g} Hz)"


def _loss(history: History, lag: float) -> Loss | None:
    """`lag` is how long ago, in s, the input may have had the frequency that is estimated."""
    estimate = abs(float(history.last(0.0).omega[-1]))
    for _ in range(2):
        period = 2 * math.pi / estimate if estimate else math.inf
        estimates = history.last(min(period, history.duration / 8)).omega
        estimate = float(np.median(estimates))
    period = 2 * math.pi / estimate if estimate > 0 else math.inf
    if LEAST_CYCLES * period > history.duration:  # too slow to check, but the input may be quick
        tone = strongest_tone(history)
        window = history.last(3 * 2 * math.pi / tone.omega) if tone else None
        if tone is None or window is None or tone.omega < 1.5 * estimate:
            return None
        if unexplained(window, tone.omega) > 0.25:  # a step has a peak in its spectrum too
            return None
        is_all = np.ptp(window.y) > 0.5 * np.ptp(history.last(history.duration / 2).y)
        return Loss(estimate, tone, history.duration) if is_all else None

    latest = history.last(min(period / 10, history.duration / 50)).omega

    def is_among(near: list[float]) -> bool:
        def off(omega: np.ndarray) -> np.ndarray:
            return np.maximum(np.maximum(min(near) - omega, omega - max(near)), 0) / estimate

        return bool(near) and (off(estimates).mean() < _LOST or off(latest).max() < _ARRIVED)

    # The frequencies that the input may have. Each look adds to them, so stop at the first fit.
    near = [estimate] if unexplained(history.last(period), estimate) < _WELL_FITTED else []
    backs, tones = (0.0, max(lag / 2, period / 2), max(lag, period)), []
    for back in backs:
        if is_among(near):
            return None
        if tone := tone_near(history, estimate, back):
            tones.append(tone)
            # A frequency that moves has moved on since the middle of the last window.
            moved = np.ptp([it.omega for it in tones]) * 2 * period / backs[-1]
            near += [it.omega + side * (3 * it.error + moved) for it in tones for side in (-1, 1)]
    if not near:
        is_judged = history.duration > 3 * period and period > 2.5 * history.dt
        tone = strongest_tone(history)
        if tone and abs(tone.omega / estimate - 1) < _LOST + 3 * tone.error / estimate:
            return None
        return Loss(estimate, tone, history.duration) if tone or is_judged else None
    if is_among(near):
        return None
    return Loss(estimate, tones[0] if tones else strongest_tone(history), history.duration)
