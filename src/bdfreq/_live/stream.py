"""An estimator that takes samples as they arrive."""

import math
import reprlib
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from bdfreq._checks import require
from bdfreq._engine.accelerator.pump import Pump
from bdfreq._engine.catalogue import Tuned, estimator_class, estimator_name
from bdfreq._engine.errors import LostSignalWarning, warn_user
from bdfreq._engine.rules import positive, whole
from bdfreq._live.gaps import GapFinder
from bdfreq._output import option
from bdfreq.diagrams._live import build

# The same words each time, so that Python shows them once.
_GAP = (
    "the stream has a gap: samples are NaN, masked, infinite, overload marks or huge spikes. Its "
    "results are NaN there, and after a long gap until it has settled again; their `gap` says where"
)


@dataclass(frozen=True)
class Readings:
    """Arrays with an element for each sample pushed. The numbers are NaN without an estimate.

    :ivar time: in s; sample i of the stream, counted from 1, lies at i / rate
    :ivar frequency: in Hz
    :ivar amplitude: in the signal's unit, as is the offset
    :ivar phase: in rad within +-pi, so that the sample is near offset + amplitude sin(phase)
    :ivar locked: whether the signal bears the estimate out
    :ivar gap: whether the sample was missing
    """

    time: np.ndarray
    frequency: np.ndarray
    amplitude: np.ndarray
    offset: np.ndarray
    phase: np.ndarray
    locked: np.ndarray
    gap: np.ndarray

    def __len__(self) -> int:
        return len(self.time)


class Stream:
    """What `stream` returns. Use it from one thread at a time.

    :ivar rate: samples a second
    :ivar diagram: the bdsim diagram that it runs, for `bdfreq.draw`; of channels, the first one's
    """

    def __init__(self, diagram: Any, rate: float) -> None:
        self.diagram, self.rate = diagram, rate
        self._gaps = GapFinder(math.ceil(rate / diagram["lock"].nominal))
        sinks = ("omega", "amplitude", "offset", "phase", "settled", "locked")
        self._pump = Pump(diagram, ("samples", "missing"), sinks)

    def push(self, samples: Any) -> Readings:
        """Take the next samples: one number, or any count of them. NaN stands for a lost one."""
        readings = self._bridged(_as_samples(samples))
        if np.count_nonzero(gap := readings.gap):
            for row in (readings.frequency, readings.amplitude, readings.offset, readings.phase):
                row[gap] = math.nan
            readings.locked[gap] = False
            warn_user(LostSignalWarning(_GAP))
        return readings

    def _bridged(self, y: np.ndarray) -> Readings:
        """With the estimates that the diagram keeps up within a short gap."""
        gap, first = self._gaps.find(y), self._pump.ticks + 1
        rows = self._pump.run((np.where(gap, 0.0, y) if np.count_nonzero(gap) else y, gap))
        if np.count_nonzero(rows[4]) < len(y):
            rows[:4, rows[4] == 0] = math.nan
        time = np.arange(first, first + len(y), dtype=float) / self.rate
        return Readings(time, rows[0] / (2 * math.pi), rows[1], rows[2], rows[3], rows[5] > 0, gap)


class _Channels(Stream):
    """A diagram for each channel, since each has its own gaps and its own lock."""

    def __init__(self, streams: list[Stream]) -> None:
        self._streams, self.diagram, self.rate = streams, streams[0].diagram, streams[0].rate

    def push(self, samples: Any) -> Readings:
        """Take a number for each channel, or an array with such a row for each sample."""
        rows, count = np.ma.atleast_2d(samples), len(self._streams)
        if rows.ndim != 2 or rows.shape[1] != count:
            raise ValueError(
                f"samples has the shape {np.shape(samples)}; give a column for each of the "
                f"{count} channels"
            )
        each = [it.push(column) for it, column in zip(self._streams, rows.T, strict=True)]
        names = [field.name for field in fields(Readings) if field.name != "time"]
        columns = {name: np.column_stack([getattr(it, name) for it in each]) for name in names}
        return Readings(each[0].time, **columns)


def stream(
    rate: float,
    nominal: float = 50,
    estimator: str | type = "spline",
    cycles: float = 6,
    *,
    channels: int | None = None,
    **settings: Any,
) -> Stream:
    """An estimator to `push` samples into. Its results do not depend on the chunks' sizes.

    :param rate: samples a second
    :param nominal: a rough frequency, in Hz; it locks between half of that and twice
    :param estimator: one of `bdfreq.estimators()`, or your subclass of `EstimatorBlock`
    :param cycles: about how many nominal cycles it may take to settle
    :param channels: above 1, the samples and the results have a column for each
    :param settings: further parameters of the estimator's block, such as `amplitude`
    """
    rate, nominal = require("rate", rate, positive), require("nominal", nominal, positive)
    cycles = require("cycles", cycles, positive)
    if nominal >= rate / 2:
        raise ValueError(
            f"{rate:g} samples a second cannot carry {nominal:g} Hz, which takes over "
            f"{2 * nominal:g}; check {option('rate')} and {option('nominal')}"
        )
    declared = getattr(estimator_class(estimator), "_declared", ())  # refuses an unknown one
    if (
        "channels" in declared and channels is not None
    ):  # the estimator's own parameter of that name
        settings, channels = settings | {"channels": channels}, None
    if gates := sorted({"enable", "reset"} & {*settings} - {*declared}):
        raise ValueError(
            f"a stream has no signal for {gates[0]}; wire that within a parts.WiredEstimatorBlock, "
            "or push NaN for the samples to leave out"
        )
    tuned = Tuned(estimator, settings, estimator_name(estimator))
    count = 1 if channels is None else require("channels", channels, whole(1))
    streams = [Stream(build(rate, nominal, tuned, cycles), rate) for _ in range(count)]
    return streams[0] if count == 1 else _Channels(streams)


def _as_samples(samples: Any) -> np.ndarray:
    try:
        y = np.asarray(samples)
    except ValueError:  # rows of several lengths
        y = np.asarray(None)
    if y.ndim > 1 or y.dtype.kind not in "fiub" or isinstance(samples, bytearray):
        found = f"has the shape {y.shape}" if y.ndim > 1 else f"is {reprlib.repr(samples)}"
        raise ValueError(
            f"samples {found}; give one channel, as a real number or a 1-D array of them"
        )
    y = y.astype(float, copy=False).reshape(-1)
    if isinstance(samples, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(samples).reshape(-1), math.nan, y)
    return y
