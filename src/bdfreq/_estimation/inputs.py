"""What users pass as a signal, checked and brought to one form."""

import dataclasses
import os
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bdfreq._checks import require
from bdfreq._engine.rules import positive
from bdfreq._output import FilePath, option
from bdfreq._reading import DiskSamples, Recording, Stretch, read
from bdfreq._reading.reader import crop, span
from bdfreq._reading.tables.channels import is_series

SignalSource: TypeAlias = ArrayLike | Recording | FilePath | IO[bytes]


def as_recording(
    samples: SignalSource,
    rate: float | None,
    channel: str | int | None = None,
    start: float | None = None,
    stop: float | None = None,
    time_unit: str | None = None,
) -> Recording:
    if isinstance(samples, str | os.PathLike) or hasattr(samples, "readinto") or is_series(samples):
        return read(samples, channel, rate=rate, start=start, stop=stop, time_unit=time_unit)
    if channel is not None:
        raise ValueError(f"{option('channel')} picks a signal from a file; leave it out")
    if time_unit is not None:
        raise ValueError(f"{option('time_unit')} is for a file's or a Series' times; leave it out")
    whole = _in_memory(samples, rate)
    if start is None and stop is None:
        return whole
    part = crop(whole.stretches, whole.rate, *span(start, stop))
    return dataclasses.replace(whole, stretches=part)


def _in_memory(samples: Any, rate: float | None) -> Recording:
    if isinstance(samples, Recording):
        if rate is not None and rate != samples.rate:
            raise ValueError("a recording has its own rate; to change that, give rate= to read()")
        return samples
    if not isinstance(samples, DiskSamples):
        if np.ma.is_masked(samples):
            raise ValueError("some samples are masked; remove or fill them")
        samples = np.asarray(samples)
        if samples.ndim == 2 and 1 in samples.shape:
            samples = samples.ravel()
        if samples.ndim != 1 or samples.dtype.kind not in "fiub":
            raise ValueError(
                f"samples holds {samples.dtype} in the shape {samples.shape}; give one channel, "
                "as a 1-D array of real numbers, a pandas Series, or a file's path"
            )
        if len(samples) == 0:
            raise ValueError("samples is empty; give at least 4 cycles of the signal")
    if rate is None:
        raise ValueError(f"the sample rate is unknown; give {option('rate')}, in samples a second")
    return Recording((Stretch(0.0, samples),), require("rate", rate, positive), channel="")
