"""What the reader returns, and how it refuses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from bdfreq._metrics import Floats as Floats
from bdfreq._output import option
from bdfreq._units import rounded, time_unit

Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

LONGEST_IN_MEMORY = 2**22  # samples: 32 MB
BLOCK = 2**18  # samples read from disk at once


class DiskSamples:
    """A long signal that is read as it is sliced. It keeps no file open, and it pickles.

    :param fetch: returns the samples from one index up to another
    :param length: the number of samples
    :param first: the index that ``fetch`` knows the first of them by
    """

    ndim = 1
    dtype = np.dtype(np.float64)

    def __init__(self, fetch: Callable[[int, int], Floats], length: int, first: int = 0) -> None:
        self._fetch, self._length, self._first = fetch, length, first
        self._held: tuple[int, Floats] = (0, np.empty(0))

    def __len__(self) -> int:
        return self._length

    @property
    def shape(self) -> tuple[int]:
        return (self._length,)

    def __reduce__(self) -> tuple[object, ...]:
        return DiskSamples, (self._fetch, self._length, self._first)

    def __repr__(self) -> str:
        return f"<{self._length:,} samples on disk>"

    @overload
    def __getitem__(self, key: int) -> float: ...
    @overload
    def __getitem__(self, key: slice) -> Floats: ...
    def __getitem__(self, key: slice | int) -> Floats | float:
        wanted = range(self._length)[key]
        if isinstance(wanted, int):
            return self._span(wanted, wanted + 1)[0]
        if not wanted:
            return np.empty(0)
        if wanted.step == 1:
            return self._span(wanted.start, wanted.stop)
        if wanted.step < 0:
            return self[wanted[-1] : wanted[0] + 1 : -wanted.step][::-1]
        each = max(1, BLOCK // wanted.step)
        parts = (wanted[at : at + each] for at in range(0, len(wanted), each))
        return np.concatenate([self._span(p[0], p[-1] + 1)[:: p.step].copy() for p in parts])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[:], dtype=dtype)

    def part(self, start: int, stop: int) -> "DiskSamples":
        return DiskSamples(self._fetch, stop - start, self._first + start)

    def _span(self, start: int, stop: int) -> Floats:
        if stop - start > BLOCK:
            whole = np.empty(stop - start)
            for at in range(start, stop, BLOCK):
                end = min(at + BLOCK, stop)
                whole[at - start : end - start] = self._fetch(self._first + at, self._first + end)
            return whole
        at, held = self._held
        if start < at or stop > at + len(held):
            # Reading ahead pays only for a caller who carries on from the last slice.
            end = min(start + BLOCK, self._length) if at <= start <= at + len(held) else stop
            at, held = self._held = start, self._fetch(self._first + start, self._first + end)
        return held[start - at : stop - at].copy()


Samples: TypeAlias = Floats | DiskSamples


class RecordingError(ValueError):
    """A file cannot be read. The message is one line with the cause and the cure."""


def too_few_samples() -> RecordingError:
    return RecordingError(
        f"the channel has fewer than two samples; check {option('channel')} and the file"
    )


def no_usable_rate() -> RecordingError:
    return RecordingError(
        f"the file's times give no usable sample rate; give it with {option('rate')}"
    )


@dataclass(frozen=True)
class Stretch:
    """Finite, evenly spaced samples that begin ``start`` seconds after the file's first."""

    start: float
    samples: Samples


@dataclass(frozen=True)
class Recording:
    """One channel of a file, on an even grid.

    :param stretches: the signal; one stretch, unless long gaps split it
    :param rate: samples a second, in Hz
    :param channel: the name of the channel
    :param unit: the unit of the samples, or ``""`` if the file gives none
    :param warnings: what was assumed, mended or left out
    :param files: every file that was read
    """

    stretches: tuple[Stretch, ...]
    rate: float
    channel: str
    unit: str = ""
    warnings: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()

    @property
    def samples(self) -> Samples:
        """The samples of a recording that has no long gap."""
        if len(self.stretches) > 1:
            gaps = describe_gaps(self.stretches, self.rate, in_seconds=True)
            raise RecordingError(
                f"the signal has {gaps}; choose one stretch with {option('start')} and "
                f"{option('stop')}, or take each of Recording.stretches in turn"
            )
        return self.stretches[0].samples


def runs_of(mask: Mask) -> Indices:
    """One row of start and stop for each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def describe_gaps(stretches: Sequence[Stretch], rate: float, in_seconds: bool = False) -> str:
    """Count the gaps between stretches at ``rate`` Hz, and place the first few.

    ``in_seconds`` is for a message that asks for a start and a stop, which are in s.
    """
    places = []
    for before, after in pairwise(stretches[:4]):
        begins, ends = before.start + (len(before.samples) - 1) / rate, after.start
        unit = time_unit(ends)
        if in_seconds or unit.size <= 1:
            places.append(f"{begins:.9g} to {ends:.9g} s")
        else:
            doubt = (ends - begins) / 100
            number = rounded(begins, unit._replace(name=""), 12, doubt)
            places.append(f"{number} to {rounded(ends, unit, 12, doubt)}")
    count = len(stretches) - 1
    return f"{counted(count, 'long gap')} ({', '.join(places + ['...'] * (count > 3))})"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
