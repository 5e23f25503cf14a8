"""`estimate`: track the tone, fit the modes, and join the two in one result."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bdfreq._checks import require
from bdfreq._engine.catalogue import estimator_class
from bdfreq._engine.errors import BlockError
from bdfreq._engine.rules import optional, positive, within
from bdfreq._estimation.answer import (
    Answer,
    agrees,
    choose,
    track_misses_answer,
    track_warnings,
    with_modes,
)
from bdfreq._estimation.inputs import SignalSource, as_recording
from bdfreq._estimation.modes import FEWEST_SAMPLES, Fitted, fit_modes
from bdfreq._estimation.result import Estimate, EstimateWarning
from bdfreq._estimation.scan import Scan, scan
from bdfreq._estimation.survey import Survey
from bdfreq._estimation.tracking import follow, run
from bdfreq._estimation.tuning import (
    Request,
    UnfollowedError,
    isolate,
    out_of_range,
    require_rate,
    tune,
)
from bdfreq._output import option
from bdfreq._reading import Recording
from bdfreq._reading.recording import Samples
from bdfreq.diagrams._recording import Tuning


def estimate(
    samples: SignalSource,
    rate: float | None = None,
    estimator: str | type = "spline",
    nominal: float | None = None,
    cycles: float | None = None,
    *,
    modes: int | None = None,
    channel: str | int | None = None,
    start: float | None = None,
    stop: float | None = None,
    time_unit: str | None = None,
    progress: bool | None = None,
) -> Estimate:
    """Fit a signal's damped sinusoids, and track its frequency, amplitude, offset and phase.

    It builds a diagram and runs it with bdsim. A signal that holds no answer raises ValueError
    with the cause, and a doubtful answer comes with an `EstimateWarning`.

    :param samples: a 1-D array, a pandas Series, a file's path, or what `read` returned
    :param rate: samples a second, in Hz; needed only if `samples` has no times
    :param estimator: a name from `estimators`, or a subclass of `EstimatorBlock`
    :param nominal: a rough frequency, in Hz; from the data if None
    :param cycles: about how many cycles the estimator may take to settle; from the data if None
    :param modes: how many damped sinusoids to fit; from the data if None
    :param channel: a file's signal, by name or by its column counted from 1
    :param start: where to begin, in s from the first sample
    :param stop: where to end, in s from the first sample
    :param time_unit: the unit of a file's time column, such as "ms"; from the file if None
    :param progress: whether long work shows a progress bar; on a terminal or in a notebook if None
    """
    recording = as_recording(samples, rate, channel, start, stop, time_unit)
    result = track(recording, Request(estimator, nominal, cycles, modes), progress)
    for note in result.warnings:
        warnings.warn(note, EstimateWarning, stacklevel=2)
    return result


def prepare(recording: Recording, request: Request) -> tuple[Tuning, Survey | None, list[str]]:
    """The tuning for `recording`, the survey behind it, and the warnings so far."""
    series, scans, notes = _check_and_scan(recording, request)
    tuning, found, more = tune(series, scans, recording.rate, request)
    return tuning, found, notes + more


def _check_and_scan(
    recording: Recording, request: Request
) -> tuple[list[Samples], list[Scan], list[str]]:
    """Check the request. Gives each stretch's samples, its scan, and the warnings so far."""
    estimator_class(request.estimator)
    for name in ("nominal", "cycles"):
        require(name, getattr(request, name), optional(positive))
    require("modes", request.modes, optional(within(None, 1, 50, True)))
    series = [stretch.samples for stretch in recording.stretches]
    scans = [scan(samples) for samples in series]
    notes = list(recording.warnings)
    clipped = np.average([each.clipped for each in scans], weights=[len(each) for each in series])
    if clipped:
        notes.append(
            f"the signal is clipped: {100 * clipped:.2g}% of its samples lie on a flat top or "
            "bottom, so the amplitude reads low"
        )
    return series, scans, notes


def track(recording: Recording, request: Request, progress: bool | None) -> Estimate:
    """`estimate`, with the warnings only in the result."""
    scans, notes = _check_and_scan(recording, request)[1:]
    tracked = _attempt(follow, recording, scans, request, progress)
    median = tracked.summary()["frequency_hz"] if isinstance(tracked, Estimate) else None
    fitted = None if median == 0 else _fitted(recording, scans, request, median)
    answer = choose(fitted, request.nominal) if fitted else None
    if fitted is None or answer is None:
        if isinstance(tracked, ValueError):
            raise _explained(tracked, fitted, request.nominal)
        return replace(tracked, warnings=(*notes, *tracked.warnings))

    if track_misses_answer(tracked, fitted, answer):
        again = _attempt(_follow_answer, recording, scans, request, progress, fitted, answer)
        # A track of another tone is better than none.
        if isinstance(tracked, ValueError) or (
            isinstance(again, Estimate) and agrees(again, answer)
        ):
            tracked = again
    if isinstance(tracked, ValueError):
        if request.cycles is not None or request.estimator != "spline":
            raise tracked  # the user asked for this very track
        result = with_modes(_without_track(recording, answer, fitted), fitted, answer)
    else:
        result = with_modes(tracked, fitted, answer)
    doubts = track_warnings(tracked, fitted, answer) if result.basis != "median" else []
    return replace(result, warnings=(*notes, *doubts, *result.warnings))


def _attempt(function: Callable[..., Estimate], *arguments: object) -> Estimate | ValueError:
    """The track, or its refusal, which matters only if the modes have no answer either."""
    try:
        return function(*arguments)
    except BlockError:
        raise
    except ValueError as refusal:
        return refusal


def _follow_answer(
    recording: Recording,
    scans: list[Scan],
    request: Request,
    progress: bool | None,
    fitted: Fitted,
    answer: Answer,
) -> Estimate:
    """A second track, after the first has missed the answer."""
    if answer.index:
        lengths = np.array([len(stretch.samples) for stretch in recording.stretches])
        tuning = isolate(fitted, answer.index, request)
        require_rate(tuning, answer.frequency / recording.rate, lengths, recording.rate)
        return run(recording, tuning, progress)
    # A missing fundamental has nothing to follow, so the strongest mode stands in.
    strongest = replace(request, tone=fitted.modes[0]["frequency_hz"])
    return follow(recording, scans, strongest, progress)


def _fitted(
    recording: Recording, scans: list[Scan], request: Request, median: float | None
) -> Fitted | None:
    """The modes of the longest stretch that is not constant. `median` is the track's, in Hz."""
    lengths = [len(stretch.samples) for stretch in recording.stretches]
    main = int(np.argmax(np.multiply(lengths, [it.highest > it.lowest for it in scans])))
    if lengths[main] < FEWEST_SAMPLES:
        return None
    count = request.modes and int(request.modes)
    if count and lengths[main] < (needed := FEWEST_SAMPLES + 4 * count):
        raise ValueError(
            f"too few samples: there are {lengths[main]} in a row, and {count} modes take "
            f"{needed}; lower {option('modes')}"
        )
    tone = median and max(median, request.nominal or 0)
    where = recording.stretches[main], recording.rate, scans[main].widest_swing_at, tone
    # A given count would make modes of noise, so first see that the signal holds any.
    if count and median is None and fit_modes(*where, None) is None:
        return None
    return fit_modes(*where, count)


def _explained(refusal: ValueError, fitted: Fitted | None, nominal: float | None) -> ValueError:
    """The track's refusal, with what the fit adds to its cause."""
    if fitted is not None and nominal is not None:
        return ValueError(out_of_range(fitted.modes[0]["frequency_hz"], nominal))
    if isinstance(refusal, UnfollowedError):
        return ValueError(f"{refusal}. It may be only noise, since no mode stands out")
    return refusal


def _without_track(recording: Recording, answer: Answer, fitted: Fitted) -> Estimate:
    time = np.linspace(fitted.fit.start, fitted.fit.stop, FEWEST_SAMPLES, dtype=np.float64)
    unknown = np.full(len(time), np.nan)
    return Estimate(
        time, unknown, unknown, unknown, unknown, unknown, locked=np.isfinite(unknown), delay=0.0,
        estimator="spline", nominal=answer.frequency, cycles=0.0, warnings=(), _recording=recording,
    )  # fmt: skip
