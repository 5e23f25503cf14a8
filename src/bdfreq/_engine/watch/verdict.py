"""Whether an estimate explains its input at the end of a stretch, and if not, why."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bdfreq._engine.errors import title
from bdfreq._engine.hooks import call_hook
from bdfreq._engine.watch.history import Stretch
from bdfreq._engine.watch.subject import is_from_parts, pace_of
from bdfreq._engine.watch.tones import LEAST_CYCLES, Tone, strongest_tone, tone_near, unexplained

# As shares of the frequency. An estimate is lost if it is this far off over its last cycle,
LOST = 0.05
# unless it has just come this near.
_ARRIVED = 0.015
_WELL_FITTED, _CLEAN = 0.005, 1e-6  # as shares of the variance
_LEAST_FITTED = 6  # samples; a sinusoid and an offset fit almost any fewer


@dataclass(frozen=True)
class Loss:
    estimate: float  # rad/s, the median of the last cycle
    tone: Tone | None
    duration: float  # for which the estimator had run, in s
    is_clean: bool = False  # whether the input holds nothing but that tone

    @property
    def is_at_zero(self) -> bool:
        return self.tone is not None and abs(self.estimate) < 1e-3 * self.tone.omega


def explained(estimator: Any, entry: Any, loss: Loss, is_past: bool = False) -> str:
    """What it gives and what it gets, the likely cause, and the knob to turn."""
    gives, swings, is_ = ("gave", "swung", "was") if is_past else ("gives", "swings", "is")
    said = f"it {gives} {_both_units(loss.estimate)}"
    if loss.tone is None:
        knob = ", or raise cycles" if "cycles" in vars(estimator) else ""
        has = "had" if is_past else "ends with"
        return f"{said}, but its input {has} no tone; check the input{knob}"
    if abs(loss.estimate / loss.tone.omega - 1) < LOST:
        said = f"it {swings} widely about {_both_units(loss.estimate)}"
    said += f", but its input {is_} at {_both_units(loss.tone.omega)}"
    hertz = loss.tone.omega / (2 * math.pi)
    if is_from_parts(estimator):
        return f"{said}. {_cause_in_parts(entry, loss, hertz)}"
    return f"{said}. {_cause(estimator, loss, hertz, is_past)}"


def _cause(estimator: Any, loss: Loss, hertz: float, is_past: bool) -> str:
    pace, retune = pace_of(estimator), f"set nominal to about {hertz:.3g}, in Hz"
    if cause := call_hook(estimator, "explain_loss", loss, retune):
        return str(cause)
    if not 0.8 < hertz / pace.nominal < 1.25:
        return f"That is far from its nominal {pace.nominal:.3g} Hz; {retune}"
    if loss.is_at_zero and loss.duration >= 2 * pace.settling:
        return "Its estimate has fallen to 0; check that its gains and thresholds suit the input"
    if loss.is_clean and is_past:
        return "It was slow to settle again; lower cycles"
    if loss.is_clean or loss.duration < 2 * pace.settling:
        return "It has not settled; run for longer, or lower zeta0 or cycles"
    return "Noise or another tone may mislead it; raise cycles, or put a BANDPASS first"


def _cause_in_parts(entry: Any, loss: Loss, hertz: float) -> str:
    """Parts share no knobs, so only the first one may know more."""
    retune = f"in the tuning of its parts, set the frequency to about {hertz:.3g} Hz"
    return call_hook(entry, "explain_loss", loss, retune) or (
        f"Check that the parts from {title(entry)} on are tuned for about {hertz:.3g} Hz and "
        "for the input's size and noise, and that they have time to settle"
    )


def _both_units(omega: float) -> str:
    return f"{omega:.4g} rad/s ({omega / (2 * math.pi):.4g} Hz)"


def latest_estimate(history: Stretch) -> tuple[float, np.ndarray]:
    """The median of the last cycle's estimates, and those estimates."""
    estimate = abs(float(history.last(0.0).omega[-1]))
    for _ in range(2):
        period = 2 * math.pi / estimate if estimate else math.inf
        estimates = history.last(min(period, history.duration / 8)).omega
        estimate = float(np.median(estimates))
    return estimate, estimates


def loss_at_end(history: Stretch, lag: float) -> Loss | None:
    """`lag` is how long ago, in s, the input may have had the frequency that is estimated."""
    loss = _loss(history, min(lag, history.duration))
    if loss is None or loss.tone is None:
        return loss
    omega = loss.tone.omega
    return replace(loss, is_clean=unexplained(history.last(4 * math.pi / omega), omega) < _CLEAN)


def _loss(history: Stretch, lag: float) -> Loss | None:
    estimate, estimates = latest_estimate(history)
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

        return bool(near) and (off(estimates).mean() < LOST or off(latest).max() < _ARRIVED)

    # The frequencies that the input may have. Each look adds to them, so stop at the first fit.
    cycle = history.last(max(period, _LEAST_FITTED * history.dt))
    is_fitted = period > 2 * history.dt and unexplained(cycle, estimate) < _WELL_FITTED
    near = [estimate] if is_fitted else []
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
        if tone and abs(tone.omega / estimate - 1) < LOST + 3 * tone.error / estimate:
            return None
        return Loss(estimate, tone, history.duration) if tone or is_judged else None
    if is_among(near):
        return None
    return Loss(estimate, tones[0] if tones else strongest_tone(history), history.duration)
