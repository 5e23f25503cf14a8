"""Have bdsim run an estimator over a recording, and judge which part of its track to believe."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from bdfreq._engine.catalogue import estimator_name
from bdfreq._estimation.result import Estimate
from bdfreq._estimation.scan import Scan
from bdfreq._estimation.survey import Survey
from bdfreq._estimation.tuning import Request, UnfollowedError, tune
from bdfreq._metrics import Floats
from bdfreq._output import option
from bdfreq._progress import progress_bar
from bdfreq._reading import Recording, Stretch
from bdfreq.diagrams import _recording
from bdfreq.diagrams._recording import LEAST_THINNED, Tuning

POOR_FIT = 0.15  # residual rms over amplitude
_FADED = 1e-3  # of the signal's usual amplitude
_MOST_POINTS = 500_000


def follow(
    recording: Recording, scans: list[Scan], request: Request, progress: bool | None
) -> Estimate:
    """The track of the main tone, with its warnings."""
    series = [stretch.samples for stretch in recording.stretches]
    tuning, found, doubts = tune(series, scans, recording.rate, request)
    result = run(recording, tuning, progress)
    if found is None:
        return replace(result, locked=np.isfinite(result.frequency), warnings=(*doubts,))
    return replace(result, warnings=(*doubts, *_judge(result, found, recording.rate)))


def run(recording: Recording, tuning: Tuning, progress: bool | None) -> Estimate:
    """One run of the diagram for each stretch, so that no gap is bridged."""
    rate = recording.rate
    total = sum(len(stretch.samples) for stretch in recording.stretches)
    every = math.ceil(total / _MOST_POINTS)
    if tuning.estimator == "spline":
        # It loses nothing by that, and a long recording then takes half the time.
        thinning = min(every, max(1, int(rate / tuning.nominal / LEAST_THINNED)))
        tuning = replace(tuning, thinning=thinning)
        every = thinning * math.ceil(every / thinning)
    parts, done = [], 0.0
    with progress_bar(total / rate, "estimating", progress) as bar:

        def report(t: float) -> None:
            bar.update(min(done + t, total / rate) - bar.n)

        for stretch in recording.stretches:
            if len(stretch.samples) / rate > tuning.settling:
                part, delay = _run_stretch(stretch, rate, tuning, every, report)
                parts.append(part)
            done += len(stretch.samples) / rate
    joined = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}

    points_a_cycle = rate / every / tuning.nominal
    span = max(16, math.ceil(tuning.fit_cycles * points_a_cycle))
    memory = math.ceil(tuning.settling * rate / every)
    locked = _find_locked(joined["amplitude"], joined["residual"], span, memory)
    return Estimate(
        time=joined["time"],
        frequency=joined["omega"] / (2 * math.pi),
        amplitude=joined["amplitude"] * tuning.size,
        offset=joined["offset"] * tuning.size + tuning.centre,
        phase=joined["phase"],
        residual=joined["residual"] * tuning.size,
        locked=locked,
        delay=delay,
        estimator=estimator_name(tuning.estimator),
        nominal=float(tuning.nominal),
        cycles=float(tuning.cycles),
        warnings=(),
        _recording=recording,
    )


def _run_stretch(
    stretch: Stretch, rate: float, tuning: Tuning, every: int, report: Callable[[float], None]
) -> tuple[dict[str, Floats], float]:
    experiment, stage = _recording.build(stretch.samples, rate, tuning, every)
    # `locked` says where the track is not to be believed, and not only at its end.
    traces = experiment.run(report, warn=False)
    sample = np.arange(every - 1, len(stretch.samples), every)
    part = {name: trace.values[: len(sample)] for name, trace in traces.items()}
    for values in part.values():
        values[sample < tuning.settling * rate + 0.5] = np.nan
    return part | {"time": stretch.start + sample / rate}, stage.delay


def _find_locked(amplitude: Floats, residual: Floats, span: int, memory: int) -> NDArray[np.bool_]:
    """Where the sinusoid outweighs the residual over `span` points, and has for `memory` points.

    Both signals are in units of the usual amplitude, and NaN where there is no estimate.
    """
    known = np.isfinite(amplitude)
    if not known.any():
        return known
    # A running mean never recovers from a huge value, so cap them.
    power = uniform_filter1d(np.where(known, np.clip(residual, -1e3, 1e3), 0.0) ** 2, span)
    quality = np.where(known & (amplitude > _FADED), amplitude, 0.0) / np.sqrt(
        np.abs(power) + 1e-20
    )
    # A signal that is noisy all through is judged against its own best.
    lost = known & (quality <= min(1.5, 0.4 * np.quantile(quality[known], 0.95)))
    tainted = maximum_filter1d(lost, memory, origin=(memory - 1) // 2)
    locked = known & ~tainted
    return locked if locked.sum() > 0.2 * (known & ~lost).sum() else known & ~lost


def _judge(result: Estimate, found: Survey, rate: float) -> list[str]:
    """Warnings about the track. Raises ValueError if the estimator missed the signal."""
    low, high = found.lowest * rate, found.highest * rate
    summary = result.summary() if result.locked.any() else None
    median = summary["frequency_hz"] if summary else 0.0
    miss = max(low - median, median - high) / low
    # The survey is itself uncertain, by about this share.
    slack = (0.002 + 0.3 * np.sqrt(found.noise_ratio)) / found.window
    if summary is None or miss > 0.02 + slack:
        raise UnfollowedError(
            f"the {result.estimator} estimator did not lock on to the signal near "
            f"{found.typical * rate:.4g} Hz; try another {option('estimator')}, "
            f"other {option('cycles')}, or a longer or cleaner part"
        )
    notes = []
    if miss > 0.002 + slack:
        notes.append(
            f"the estimate is {miss:.1%} from the spectrum's peak at {found.typical * rate:.5g} "
            f"Hz; try another {option('estimator')} or more {option('cycles')}"
        )
    misfit = summary["residual_rms"] / summary["amplitude"]
    if misfit > POOR_FIT:
        notes.append(
            f"poor fit: the residual is {misfit:.0%} of the amplitude, so the signal holds "
            "noise, harmonics or other tones"
        )
    unlocked = 1 - result.locked.sum() / np.isfinite(result.frequency).sum()
    if unlocked > 0.02:
        notes.append(
            f"poor fit on {unlocked:.0%} of the track, where the sinusoid is absent, disturbed or "
            "out of range; the summary leaves that part out"
        )
    return notes
