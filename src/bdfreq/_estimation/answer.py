"""The best single frequency: which of the modes it is, and whether the track gives it better."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bdfreq._estimation.modes import Fitted
from bdfreq._estimation.result import Estimate
from bdfreq._estimation.tracking import POOR_FIT
from bdfreq._estimation.tuning import RANGE, TooShortError
from bdfreq._units import duration

_HIGHEST_PARTIAL = 12  # that may be the strongest
_FAINTEST = 0.01  # of the strongest mode's rms


@dataclass(frozen=True)
class Answer:
    basis: str  # as `Estimate.basis`
    index: int | None  # into the modes; None for a fundamental that is not among them
    frequency: float  # Hz


def choose(fitted: Fitted, nominal: float | None) -> Answer | None:
    """The answer that the modes give; None if none is in the range of `nominal`, in Hz."""
    hertz = np.array([mode["frequency_hz"] for mode in fitted.modes])
    strengths = np.array(fitted.strengths)
    best = _fundamental(fitted, hertz, strengths) or _strongest(fitted, hertz, strengths)
    if nominal is None:
        return best
    in_range = (hertz >= RANGE[0] * nominal) & (hertz <= RANGE[1] * nominal)
    clear = in_range & (strengths >= _FAINTEST * strengths[in_range].max(initial=0))
    options = [Answer("nominal", int(i), float(hertz[i])) for i in np.flatnonzero(clear)]
    if best.index is None and RANGE[0] <= best.frequency / nominal <= RANGE[1]:
        options.append(best)
    return min(options, key=lambda each: abs(each.frequency - nominal), default=None)


def _strongest(fitted: Fitted, hertz: np.ndarray, strengths: np.ndarray) -> Answer:
    # A single swing under a clear, lasting tone is a drift.
    cycles = hertz * (fitted.fit.stop - fitted.fit.start)
    lasting = np.flatnonzero((cycles > 8) & (strengths > 0.1))
    index = int(lasting[0]) if cycles[0] < 1.5 and len(lasting) else 0
    return Answer("strongest", index, float(hertz[index]))


def _fundamental(fitted: Fitted, hertz: np.ndarray, strengths: np.ndarray) -> Answer | None:
    """The lowest frequency that has the strongest mode and enough others as its multiples."""
    errors = np.array([mode["frequency_sd_hz"] or 0.0 for mode in fitted.modes]) / hertz
    best, explained = None, np.zeros(len(hertz), bool)
    for order in range(1, _HIGHEST_PARTIAL + 1):
        multiples = hertz / (hertz[0] / order)
        whole = np.maximum(multiples.round(), 1)
        miss = np.where(strengths >= _FAINTEST, abs(multiples / whole - 1), np.inf)
        # A stiff string's partials run sharp. But among few tones, a near miss is only chance.
        members = (miss < 0.01) & (miss * whole < 0.06)
        if len(set(whole[members])) < 4:
            members &= miss < 0.002 + 3 * np.hypot(errors, errors[0])
        present, new = set(whole[members]), set(whole[members & ~explained])
        low = [k for k in present if k <= max(2 * order, 7)]
        if 1 in present:
            is_series = len(low) >= max(2, (order + 1) / 2) and (order == 1 or 1 in new)
        else:
            is_series = len(low) >= max(3, order) and len(new - {order}) >= 2
            is_series &= math.gcd(*map(int, low)) == 1
        if not is_series:
            continue
        explained |= members
        if 1 in present:
            index = int(np.argmax(members & (whole == 1)))
            best = Answer("fundamental", index, float(hertz[index]))
        else:
            mean = np.average((hertz / whole)[members], weights=strengths[members] ** 2)
            best = Answer("fundamental", None, float(mean))
    # A faint overtone among stronger, unrelated tones, as in the tide, makes no series.
    energies = strengths[1:] ** 2
    if best and best.index == 0 and energies @ explained[1:] < 0.1 * energies.sum():
        return None
    return best


def agrees(tracked: Estimate, answer: Answer) -> bool:
    """Whether the track follows the tone that is the answer."""
    followed = tracked.frequency[tracked.locked]
    return bool(len(followed) and abs(np.median(followed) / answer.frequency - 1) < 0.05)


def _track_fits_better(tracked: Estimate, fitted: Fitted) -> bool:
    """Whether one changing sinusoid explains the signal far better than all the modes do."""
    summary = tracked.summary()
    return bool(fitted.misfit > max(0.05, 3 * summary["residual_rms"] / summary["amplitude"]))


def track_misses_answer(tracked: Estimate | ValueError, fitted: Fitted, answer: Answer) -> bool:
    """Whether the answer is a tone of its own, which the track has missed."""
    if answer.basis == "strongest" and fitted.misfit >= 0.3:
        return False
    return isinstance(tracked, ValueError) or not (
        agrees(tracked, answer) or _track_fits_better(tracked, fitted)
    )


def track_warnings(tracked: Estimate | ValueError, fitted: Fitted, answer: Answer) -> list[str]:
    """A warning if there is no track of the answer."""
    if isinstance(tracked, ValueError):
        # A short record has no track as a matter of course.
        cycles = answer.frequency * (fitted.fit.stop - fitted.fit.start)
        is_short = cycles < 10 or isinstance(tracked, TooShortError)
        return [] if is_short else [f"there is a fit, but no track: {tracked}"]
    if agrees(tracked, answer) or not tracked.locked.any():
        return []
    followed = np.median(tracked.frequency[tracked.locked])
    return [f"the track follows the tone near {followed:.4g} Hz, and not the answer"]


def with_modes(tracked: Estimate, fitted: Fitted, answer: Answer) -> Estimate:
    """The track and the modes as one result, with the better of their answers."""
    modes, fit = fitted.modes, fitted.fit
    mode = modes[answer.index or 0]
    sd = None if answer.index is None else mode["frequency_sd_hz"]
    if tracked.locked.any():
        fades = (mode["decay_time_s"] or np.inf) < 3 * (fit.stop - fit.start)
        is_tracked = agrees(tracked, answer)
        wanders = mode["frequency_sd_hz"] is None or _moves_elsewhere(tracked, fitted)
        # The fit wins on a decay, whose noisy tail would sway the median, and on a weak partial.
        if (wanders and is_tracked and answer.index == 0 and not fades) or (
            (not fades or not is_tracked) and _track_fits_better(tracked, fitted)
        ):
            unsure = dict.fromkeys(("frequency_sd_hz", "damping_ratio_sd", "amplitude_sd"))
            return replace(tracked, modes=[each | unsure for each in modes], fit=fit)
    # The fit gives the answer, so its warnings replace the track's, which blame other tones.
    notes = []
    before = tracked.frequency[tracked.locked & (tracked.time < fit.start)]
    before = before[abs(before / answer.frequency - 1) > 0.03]
    if agrees(tracked, answer) and len(before) > 0.05 * tracked.locked.sum():
        notes.append(
            f"the frequency changes: the answer holds from {duration(fit.start, 4)} on, and "
            f"before that the track is near {np.median(before):.4g} Hz"
        )
    if fitted.misfit > POOR_FIT * np.sqrt(2):
        notes.append(
            f"poor fit: the residual is {fitted.misfit:.0%} of the modes' rms, so the signal holds "
            "noise, or more than damped sinusoids"
        )
    return replace(
        tracked,
        warnings=tuple(notes),
        modes=modes,
        answer=answer.index,
        basis=answer.basis,
        fit=fit,
        _frequency=(answer.frequency, sd),
    )


def _moves_elsewhere(tracked: Estimate, fitted: Fitted) -> bool:
    """Whether the track, beyond the fitted part, leaves the range that it has within."""
    within = (tracked.time >= fitted.fit.start) & (tracked.time <= fitted.fit.stop)
    inside, outside = (tracked.frequency[tracked.locked & each] for each in (within, ~within))
    if len(outside) < 0.1 * len(inside) + 16:
        return False
    if len(inside) < 16:
        return True
    low, high = np.quantile(inside, [0.05, 0.95])
    slack = high - low + 1e-7 * high
    return bool(np.mean((outside < low - slack) | (outside > high + slack)) > 0.1)
