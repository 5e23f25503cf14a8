"""The knobs that suit a recording, or the reason why none do."""

import math
from dataclasses import dataclass

import numpy as np

from bdfreq._engine.catalogue import estimator_name
from bdfreq._estimation.modes import FEWEST_SAMPLES, Fitted
from bdfreq._estimation.scan import Scan
from bdfreq._estimation.survey import FIRST_WINDOW, Survey, survey
from bdfreq._estimation.tone import LEAST_CYCLES, SpectralPeak, find_tone
from bdfreq._output import option
from bdfreq._reading.recording import Samples
from bdfreq.diagrams._recording import Tuning
from bdfreq.diagrams._stage import upsampling

_LEAST_CLARITY = 40
_USUAL_CYCLES = 20.0
_FEWEST_CYCLES = 2.3  # what the spline estimator takes with its whole filter
# How far from a given nominal frequency a tone may lie.
RANGE = (0.5, 1.7)
# The bias that noise leaves in a ratio of magnitudes is about this share of its power.
_MOST_NOISE_UNFILTERED = 2e-3
_MOST_UPSAMPLED = 2e10  # samples: about ten minutes
_MOST_LEAK = 0.003  # of other modes through the band-pass filter, as a share of the wanted one


# `estimate` treats these two refusals differently. Users see only a ValueError.
class TooShortError(ValueError):
    """The record has too few samples or cycles for a track."""


class UnfollowedError(ValueError):
    """The spectrum has a peak, but the estimator cannot follow it."""


@dataclass(frozen=True)
class Request:
    """What the user asked of `estimate`."""

    estimator: str | type = "spline"
    nominal: float | None = None  # Hz
    cycles: float | None = None
    modes: int | None = None
    tone: float | None = None  # Hz: the one to follow, if the modes have shown which


def tune(
    series: list[Samples], scans: list[Scan], rate: float, request: Request
) -> tuple[Tuning, Survey | None, list[str]]:
    """The tuning, the survey behind it unless the signal is constant, and warnings.

    `series` holds the samples of each stretch, and `scans` the scan of each.
    """
    lengths = np.array([len(samples) for samples in series])
    if lengths.max() < FEWEST_SAMPLES:
        raise TooShortError(
            f"too few samples: there are {lengths.max()} in a row, and it takes at least "
            f"{FEWEST_SAMPLES}; record for longer"
        )
    swings = np.array([scan.highest / 2 - scan.lowest / 2 for scan in scans])
    level = max(abs(scans[0].highest), abs(scans[0].lowest))
    if swings.max() <= 2e-16 * level:
        # Only the spline estimator takes a constant to 0 in a few samples, at any rate.
        swapped = ["the signal is constant, so the spline estimator ran instead"]
        tuning = Tuning("spline", rate / 8, 1.0, 0, scans[0].lowest, max(level, 1.0))
        return tuning, None, [] if request.estimator == "spline" else swapped

    main = int(np.argmax(lengths * (swings > 0)))
    if request.tone:
        tone = SpectralPeak(request.tone / rate, outweighed=True)
    else:
        tone = _require_tone(series[main], scans[main], rate, request.nominal)
    notes = []
    if tone.outweighed and not request.tone:
        notes.append(
            f"a drift or another tone is stronger than the one near {tone.frequency * rate:.4g} Hz "
            f"that was followed; choose a tone with {option('nominal')}"
        )
    main_first = [series[main], *series[:main], *series[main + 1 :]]
    reach = 1.25 if tone.outweighed else 4
    found = survey(main_first, scans[main].widest_swing_at, tone.frequency, swings.max(), reach)
    if found.clarity < _LEAST_CLARITY:
        raise ValueError(
            f"the noise is too strong to follow what may be a tone near {found.typical * rate:.3g} "
            "Hz; record for longer, or with less noise"
        )
    # The usual length is that of the stretch in which the median sample lies.
    ordered = np.sort(lengths)
    usual_length = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
    available = min(usual_length, lengths.sum() * found.present) * found.typical
    tuning = _knobs(found, max(available, LEAST_CYCLES), rate, request)
    require_feasible(tuning, found, lengths, rate)
    return tuning, found, notes


def isolate(fitted: Fitted, index: int, request: Request) -> Tuning:
    """The tuning for a mode among stronger ones, which would mislead a survey."""
    mode, fit = fitted.modes[index], fitted.fit
    hertz = mode["frequency_hz"]
    available = hertz * (fit.stop - fit.start)
    distances = np.delete([each["frequency_hz"] / hertz - 1 for each in fitted.modes], index)
    sizes = np.delete(fitted.strengths, index) / fitted.strengths[index]
    # The shortest filter that keeps the others out, or else the one that does so best.
    bands = np.arange(4, min(max(available / 3, 5), 2000), 2)
    leaks = np.sinc(np.outer(bands, distances) / 2) ** 2 @ sizes
    band = float(bands[np.argmin(np.maximum(leaks, _MOST_LEAK))])
    cycles = request.cycles or max(min(_USUAL_CYCLES, (available - band) / 3), _FEWEST_CYCLES)
    _require_cycles(available, cycles + band)
    size = mode["amplitude"]
    return Tuning(
        request.estimator, request.nominal or hertz, cycles, band, fit._offset, size, hertz
    )


def _require_tone(samples: Samples, scan: Scan, rate: float, nominal: float | None) -> SpectralPeak:
    tone = None
    if nominal is not None:
        low, high = (limit * nominal for limit in RANGE)
        tone = find_tone(samples, scan.widest_swing_at, (low / rate, high / rate))
        if tone is not None and not low <= tone.frequency * rate <= high:
            tone = None
    strongest = tone or find_tone(samples, scan.widest_swing_at, (0.0, 0.5))
    if strongest is None:
        raise ValueError(
            "no sinusoid stands out of the noise; check the channel, "
            f"or choose the part that oscillates with {option('start')} and {option('stop')}"
        )
    if strongest.frequency * len(samples) < LEAST_CYCLES:
        raise TooShortError(
            f"too few cycles: in {len(samples) / rate:.4g} s the signal drifts like noise, or goes "
            "through too few cycles: a fit takes one clean cycle, and a track 4; record for longer"
        )
    if nominal is not None and tone is None:
        raise UnfollowedError(out_of_range(strongest.frequency * rate, nominal))
    return strongest


def out_of_range(hertz: float, nominal: float) -> str:
    return (
        f"the signal, near {hertz:.4g} Hz, is outside the estimator's range of "
        f"{RANGE[0] * nominal:.4g} to {RANGE[1] * nominal:.4g} Hz; "
        f"change {option('nominal')} or leave it out"
    )


def _knobs(found: Survey, available: float, rate: float, request: Request) -> Tuning:
    """`available` is the cycles for which the tone lasts."""
    nominal = max(found.typical, found.highest / RANGE[1]) * rate
    spread = max(found.highest - found.typical, found.typical - found.lowest) / found.typical
    band = 0.0
    if found.noise_ratio > _MOST_NOISE_UNFILTERED:
        band = max(found.window, FIRST_WINDOW) * min(1.0, 4 * math.sqrt(found.noise_ratio))
        band = min(max(band, 4), available / 3, 0.9 / max(spread, 1e-9))
        band = 2 * math.floor(band / 2)
    # Estimators that differentiate at a fine step cannot stand what lies far above the tone.
    if not band and upsampling(request.estimator, 100.0, 1.0) > 1:
        band = 2 if available >= 6 and spread < 0.45 else 1
    if request.cycles is not None:
        band = min(band, max(2, 2 * math.floor(request.cycles / 2)))
    if found.window > 1.5 * FIRST_WINDOW:
        usual = 2 * found.window
    else:
        # A lag of half the cycles must leave a fading or sweeping tone well fitted.
        sweep = (found.highest - found.lowest) / found.typical / available
        usual = 1 / max(1 / _USUAL_CYCLES, found.decay, 2 * math.sqrt(sweep))
    cycles = request.cycles or max(min(usual, (available - band) / 3), _FEWEST_CYCLES)
    return Tuning(
        estimator=request.estimator,
        nominal=request.nominal or nominal,
        cycles=cycles,
        band=band,
        centre=found.centre,
        size=found.amplitude,
        band_centre=nominal,
    )


def require_feasible(tuning: Tuning, found: Survey, lengths: np.ndarray, rate: float) -> None:
    require_rate(tuning, found.typical, lengths, rate)
    _require_cycles(lengths.max() / rate * tuning.nominal, tuning.cycles + tuning.band)


def require_rate(tuning: Tuning, tone: float, lengths: np.ndarray, rate: float) -> None:
    """`tone` is in cycles a sample."""
    name = estimator_name(tuning.estimator)
    factor = upsampling(tuning.estimator, rate, tuning.nominal)
    least = 4 if factor > 1 else 2.2
    if tone > 1 / least:
        raise UnfollowedError(
            f"the signal, near {tone * rate:.4g} Hz, has {1 / tone:.2g} samples "
            f"a cycle, outside the range of the {name} estimator, which needs {least}; "
            "sample faster" + (f" or use {option('estimator', 'spline')}" if factor > 1 else "")
        )
    upsampled = factor * float(lengths.sum())
    if upsampled > _MOST_UPSAMPLED:
        raise ValueError(
            f"the {name} estimator needs {factor} times the samples a cycle, which makes "
            f"{upsampled:.2g} samples, above the limit of {_MOST_UPSAMPLED:.0e}; "
            f"take a part with {option('start')} and {option('stop')}, "
            f"or use {option('estimator', 'spline')}"
        )


def _require_cycles(available: float, needed: float) -> None:
    if needed >= available:
        raise TooShortError(
            f"too few cycles: the recording has {available:.3g}, and the estimator takes "
            f"{needed:.3g} to settle; lower {option('cycles')} or record for longer"
        )
