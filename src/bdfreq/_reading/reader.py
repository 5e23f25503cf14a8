"""The way from a file to a recording."""

import math
import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, BinaryIO, TypeAlias

import numpy as np

from bdfreq._output import option
from bdfreq._reading.formats.detection import read_tables
from bdfreq._reading.formats.opening import open_source
from bdfreq._reading.recording import (
    LONGEST_IN_MEMORY,
    DiskSamples,
    Recording,
    RecordingError,
    Samples,
    Stretch,
    describe_gaps,
    no_usable_rate,
    too_few_samples,
)
from bdfreq._reading.tables.channels import choose_channel, is_series, series_channel
from bdfreq._reading.tables.roles import assign_roles
from bdfreq._reading.tables.vocabulary import seconds_in
from bdfreq._reading.timebase.stretches import even_stretches

if TYPE_CHECKING:
    from pandas import Series

Readable: TypeAlias = "str | os.PathLike[str] | BinaryIO | Series"


def read(
    source: Readable,
    channel: str | int | None = None,
    *,
    rate: float | None = None,
    start: float | None = None,
    stop: float | None = None,
    time_unit: str | None = None,
) -> Recording:
    """Read one channel of a recording, as its instrument saved it.

    :param source: a path, a binary stream, ``"-"`` for standard input, or a pandas Series
    :param channel: a name, or else a column counted from 1; needed if there are several signals
    :param rate: samples a second in Hz; supplies or overrides the file's time base
    :param start: where to begin, in s from the first sample
    :param stop: where to end, in s from the first sample; a sample at ``stop`` is left out
    :param time_unit: the unit of the time column, such as ``"ms"``, ``"h"`` or ``"days"``
    :raises RecordingError: if the file cannot be read, or could be read in more than one way
    """
    if rate is not None and not 0 < rate < math.inf:
        raise RecordingError(f"{option('rate')} must be a positive number of Hz, not {rate:g}")
    first, last = span(start, stop)
    unit = None if time_unit is None else _seconds_in_unit(time_unit, rate)
    try:
        # Libraries warn of oddities in a file that are dealt with here.
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            return _read(source, channel, rate, unit, first, last)
    except RecordingError as error:
        cause, reason = error.__cause__, str(error)
    except MemoryError as error:
        cause, reason = error, "there is not enough memory for the file; export a smaller part"
    except ImportError:
        raise
    except Exception as error:  # the parsers of a dozen formats raise every kind there is
        cause = error
        if isinstance(error, OSError) and error.strerror:
            reason = f"the file cannot be read ({error.strerror}); check the path and its rights"
        else:
            detail = str(error)[:120] or type(error).__name__
            reason = f"the file is broken or cut short ({detail}); export it again"
    message = "".join(c if c.isprintable() else " " for c in f"{_name(source)}: {reason}")
    raise RecordingError(message) from cause


def span(start: float | None, stop: float | None) -> tuple[float, float]:
    """Both ends in s, checked, with those of the whole recording for None."""
    first, last = 0.0 if start is None else start, math.inf if stop is None else stop
    if not 0 <= first < last:
        raise RecordingError(
            f"{option('start')} and {option('stop')} count seconds from the first sample, "
            "so 0 <= start < stop"
        )
    return first, last


def _seconds_in_unit(time_unit: str, rate: float | None) -> float:
    if rate is not None:
        raise RecordingError(
            f"{option('rate')} and {option('time_unit')} each set the time base; give only one"
        )
    seconds = seconds_in(time_unit) if isinstance(time_unit, str) else None
    if seconds is None:
        raise RecordingError(
            f"{option('time_unit')} must be ns, us, ms, s, min, h, days or years, not {time_unit!r}"
        )
    return seconds


def _name(source: Readable) -> str:
    if is_series(source):
        return "the series"
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "the stream"))


def _read(
    source: Readable,
    channel: str | int | None,
    rate: float | None,
    time_unit: float | None,
    start: float,
    stop: float,
) -> Recording:
    if is_series(source):
        origin, (roles, column) = None, series_channel(source, channel, rate, bool(time_unit))
    else:
        opened = open_source(source)
        tables = [assign_roles(table) for table in read_tables(opened)]
        origin, (roles, column) = opened.origin, choose_channel(tables, channel)
    if isinstance(column.values, DiskSamples) and len(column.values) <= LONGEST_IN_MEMORY:
        column.values = column.values[:]
    notes = roles.table.warnings + column.warnings
    whole, found = even_stretches(roles, column, rate, time_unit, notes)
    rate = float(rate or f"{found:.12g}")  # without float error, so that 1 ms gives 1000 Hz
    if not 0 < rate < math.inf:
        raise no_usable_rate()
    stretches = crop(whole, rate, start, stop)
    if len(stretches) > 1:
        notes.append(f"the signal has {describe_gaps(stretches, rate)}, which stay open")
    files = roles.table.files or ((origin,) if origin else ())
    name = roles.table.qualified(column.name)
    return Recording(stretches, rate, name, column.unit, tuple(dict.fromkeys(notes)), files)


def crop(
    stretches: Sequence[Stretch], rate: float, start: float, stop: float
) -> tuple[Stretch, ...]:
    """What lies from ``start`` up to ``stop`` s, at ``rate`` Hz."""
    if not any(len(stretch.samples) > 1 for stretch in stretches):
        raise too_few_samples()
    kept = []
    for stretch in stretches:
        first, last = (
            math.ceil(min(max((time - stretch.start) * rate - 1e-3, 0), len(stretch.samples)))
            for time in (start, stop)
        )
        if last > first:
            whole = last - first == len(stretch.samples)
            samples = stretch.samples if whole else _part_of(stretch.samples, first, last)
            kept.append(Stretch(stretch.start + first / rate, samples))
    if not kept:
        end = stretches[-1].start + len(stretches[-1].samples) / rate
        gaps = describe_gaps(stretches, rate, in_seconds=True)
        raise RecordingError(
            f"no samples lie between {option('start')} and {option('stop')}; "
            f"the recording lasts {end:.6g} s" + (f" and has {gaps}" if stretches[1:] else "")
        )
    return tuple(kept)


def _part_of(samples: Samples, start: int, stop: int) -> Samples:
    """The samples from one index up to another, left on disk only if they are still too many."""
    if isinstance(samples, DiskSamples) and stop - start > LONGEST_IN_MEMORY:
        return samples.part(start, stop)
    return samples[start:stop]
