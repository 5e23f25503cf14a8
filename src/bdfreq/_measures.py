"""`settling_time` and `rms_error` for users: they check a trace, and apply `_metrics` to it."""

import math
from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from bdfreq import _metrics
from bdfreq._checks import require
from bdfreq._engine.rules import finite, optional, positive
from bdfreq._metrics import Floats


class _Trace(Protocol):
    @property
    def time(self) -> ArrayLike: ...
    @property
    def values(self) -> ArrayLike: ...


TraceLike: TypeAlias = _Trace | Sequence[ArrayLike]
Truth: TypeAlias = _Trace | ArrayLike | Callable[[Floats], ArrayLike]


def settling_time(
    trace: TraceLike,
    truth: Truth,
    band: float = 0.01,
    *,
    within: float | None = None,
    start: float = 0.0,
) -> float:
    """The time in s from `start` until the trace stays near the truth.

    It is inf if the trace is still outside the band in the last tenth of the run.

    :param trace: a TRACE block after a run, or a pair of times in s and values
    :param truth: in the trace's unit: a number, another trace, a value for each sample, or a
        function of the times
    :param band: how near, as a share of the truth
    :param within: how near, in the trace's unit, instead of `band`
    :param start: when the clock starts, such as the time of a step, in s
    """
    time, error, true = _errors(trace, truth, start, None)
    if within is not None:
        return _metrics.settling_time(time - start, error, require("within", within, positive))
    if not true.any():
        raise ValueError("the truth is 0, so a share of it is no band; give within")
    return _metrics.settling_time(time - start, error, require("band", band, positive) * abs(true))


def rms_error(
    trace: TraceLike, truth: Truth, *, start: float = 0.0, stop: float | None = None
) -> float:
    """The root mean square of the trace minus the truth, in the trace's unit.

    :param trace: as for `settling_time`
    :param truth: as for `settling_time`
    :param start: from when the error counts, in s
    :param stop: until when, in s; the end if None
    """
    return _metrics.rms(_errors(trace, truth, start, stop)[1])


def _errors(trace: TraceLike, truth: Truth, start: float, stop: float | None) -> tuple[Floats, ...]:
    """The times, the errors and the true values from `start` to `stop`."""
    time, values = _samples(trace)
    end = require("stop", stop, optional(finite))
    kept = (time >= require("start", start, finite)) & (time <= (math.inf if end is None else end))
    if not kept.any():
        raise ValueError(
            f"the trace runs from {time[0]:g} to {time[-1]:g} s, so start and stop leave no sample"
        )
    if _is_trace(truth):
        truth = np.interp(time, *_samples(truth))
    true = np.asarray(truth(time) if callable(truth) else truth)
    if true.dtype.kind not in "fiu" or true.shape not in ((), time.shape):
        raise ValueError(
            f"truth must be a number, a trace, a function of time, or {len(time)} numbers"
        )
    true = np.broadcast_to(true, time.shape)[kept]
    if not np.isfinite(true).all():
        raise ValueError("truth holds a NaN or an infinity; give finite values")
    return time[kept], values[kept] - true, true


def _is_trace(value: object) -> TypeGuard[_Trace]:
    return hasattr(value, "time") and hasattr(value, "values")


def _samples(trace: TraceLike) -> tuple[Floats, Floats]:
    pair = (trace.time, trace.values) if _is_trace(trace) else trace
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise ValueError('give one trace, such as traces["name"], or a pair of times and values')
    time, values = (np.asarray(each, dtype=float) for each in pair)
    if time.size == 0:
        raise ValueError("the trace is empty; run its diagram first")
    if time.ndim != 1 or values.shape != time.shape:
        raise ValueError(
            f"the trace has {time.size} times, and values in the shape {values.shape}; "
            "give one channel, as in (trace.time, trace.values[:, 0])"
        )
    return time, values
