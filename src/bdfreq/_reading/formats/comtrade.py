"""COMTRADE records (IEEE C37.111 of 1991, 1999 and 2013): a .cfg with its .dat, or one .cff.

The comtrade package is not used, since its version 0.2 raises on real files with blank lines.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdfreq._reading import limits
from bdfreq._reading.formats.opening import Source
from bdfreq._reading.recording import Floats, RecordingError, counted, runs_of
from bdfreq._reading.tables.cells import CellKind
from bdfreq._reading.tables.decoding import normalise
from bdfreq._reading.tables.layout import Field
from bdfreq._reading.tables.table import Column, FileTable
from bdfreq._units import duration

_SECTION = re.compile(
    rb"---[ \t]*file type *: *(\w{3})[^\n:]{0,80}(?:: *(\d{1,12})[ \t]*)?---[ \t]*\r?\n", re.I
)
_CONFIG_BYTES = 10**7
_NO_SAMPLES = "the COMTRADE data hold no samples; export the record again"
_NO_READING = {"ASCII": 99999, "BINARY": -(2**15), "BINARY32": -(2**31)}

# The second line counts the channels: 12,4A,8D.
_COUNTS = re.compile(rb"\n*[^\n]*\n[\n ]*\d+ *, *(\d+) *A *, *(\d+) *D", re.IGNORECASE)
_SAMPLE_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}

_FEWEST_A_CYCLE = 2.5  # samples; fewer cannot hold a waveform


@dataclass
class Analog:
    name: str
    unit: str
    gain: float
    offset: float
    lowest: float  # of the stored numbers
    highest: float


@dataclass
class Config:
    analogs: list[Analog]
    digitals: int
    rates: list[tuple[float, int]]  # Hz, and the last sample at that rate
    encoding: str  # ASCII, or one of _SAMPLE_TYPES
    tick: float  # s in one count of a time stamp


def read_if_comtrade(source: Source) -> list[FileTable]:
    """The record that the file is or is half of; nothing if it is no COMTRADE."""
    head = _opening(source)
    if _SECTION.match(head.lstrip()):
        return [_read_combined(_load(source.path))]
    own = source.origin if source.origin and source.origin.absolute() == source.path else None
    if _COUNTS.match(head):
        data = _sibling(own, ".dat") if own else None
        if own is None or data is None:
            raise RecordingError(
                "a COMTRADE .cfg needs the .dat of the same name; put both in one folder and "
                "name the .cfg"
            )
        config = own
    elif own and own.suffix.lower() == ".dat" and (found := _sibling(own, ".cfg")):
        config, data = found, own
        if not _COUNTS.match(_opening(Source(config, None))):
            return []
    else:
        return []
    limits.check(config.stat().st_size, _CONFIG_BYTES, "bytes of configuration")
    table = _table(_parse_config(normalise(config.read_bytes())), _load(data))
    table.files = (config, data)
    return [table]


def _opening(source: Source) -> bytes:
    """The ASCII of a file's first lines, whatever its encoding."""
    return re.sub(rb"[\0\x80-\xff]", b"", source.head(1024)).replace(b"\r", b"\n")


def _load(path: Path) -> bytes:
    limits.check(path.stat().st_size, limits.FILE_BYTES, "bytes of COMTRADE data")
    return path.read_bytes()


def _sibling(path: Path, suffix: str) -> Path | None:
    wanted = (path.stem + suffix).casefold()
    found = [other for other in path.parent.iterdir() if other.name.casefold() == wanted]
    return min(found, key=lambda other: other.stem != path.stem, default=None)


def _read_combined(content: bytes) -> FileTable:
    config, last = b"", None
    for section in _SECTION.finditer(content):
        if last and last[1].upper() == b"CFG":
            config = content[last.end() : section.start()]
        if section[1].upper() == b"DAT":
            parsed = _parse_config(normalise(config))
            counted = section[2] and parsed.encoding != "ASCII"
            stop = section.end() + int(section[2]) if counted else None
            return _table(parsed, content[section.end() : stop])
        last = section
    raise RecordingError("the COMTRADE file has no data section; export it again")


def _table(config: Config, data: bytes) -> FileTable:
    numbers, stamps, channels = (_ascii if config.encoding == "ASCII" else _binary)(config, data)
    claimed = config.rates[-1][1] if config.rates else 0
    ends = [end for _, end in config.rates]
    if ends != sorted(ends) or (len(ends) > 1 and sum(ends) == len(numbers)):
        ends = np.cumsum(ends).tolist()  # some writers give a count for each rate
        claimed = ends[-1]
    count = len(numbers)
    if 0 < claimed < count and not 0 < numbers[claimed] - numbers[claimed - 1] <= claimed:
        count = claimed  # padding
    if count < 2:
        raise RecordingError(_NO_SAMPLES)
    columns = [
        Column(n + 1, analog.name, analog.unit, _scaled(stored[:count], analog, config.encoding))
        for n, (analog, stored) in enumerate(zip(config.analogs, channels, strict=True))
    ]
    table = FileTable(columns, only_signals=True)
    steps = np.diff(numbers[:count])
    counts_up = bool((steps > 0).all() and np.median(steps) == 1)
    if config.encoding != "ASCII" and (steps == steps[0]).mean() < 0.5 and not counts_up:
        raise RecordingError(
            "the .dat file does not fit the channels in the .cfg; check that they belong together"
        )
    places = numbers[:count] - numbers[0] if counts_up else np.arange(count, dtype=np.float64)
    if places[-1] + 1 < claimed:
        table.warnings.append(f"the file is truncated; it has {count:,} of {claimed:,} samples")
    rates = [rate for rate, _ in config.rates]
    stamps, steps = stamps[:count], np.diff(stamps[:count]) * config.tick
    if rates and min(rates) > 0:
        stated = _times_at_rates(places, rates, ends)
        times = _follow_stamps(stated, steps, table.warnings)
        if times is stated and len(set(rates)) == 1 and places[-1] == count - 1:
            table.rates = (rates[0],)
            return table
        table.times = times
        parts = np.minimum(np.searchsorted(ends, places, "right"), len(rates) - 1)
        own_steps = 1 / np.array(rates)[parts]
    elif np.nanmax(stamps) > np.nanmin(stamps):
        table.times, table.time_unit = stamps, config.tick
        own_steps = np.fmin(np.r_[np.nan, steps], np.r_[steps, np.nan])
    else:
        return table
    _without_levels(columns, own_steps)
    return table


def _scaled(stored: NDArray[Any], analog: Analog, encoding: str) -> Floats:
    values = stored.astype(np.float64)
    marker = _NO_READING.get(encoding)
    if marker is not None:
        # A recorder that uses the whole range reaches the marker when it clips.
        absent = values == marker
        clips = analog.lowest <= marker <= analog.highest and absent.any()
        if not (clips and (abs(values[~absent] / marker - 1) < 0.1).any()):
            values[absent] = np.nan
    return analog.gain * values + analog.offset


def _binary(config: Config, data: bytes) -> tuple[Floats, Floats, list[NDArray[Any]]]:
    record = np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("analog", _SAMPLE_TYPES[config.encoding], (len(config.analogs),)),
            ("digital", "<u2", (-(-config.digitals // 16),)),
        ]
    )
    records = np.frombuffer(data, record, len(data) // record.itemsize)
    # Some recorders fill their last block with one byte, such as 0x1A.
    padding = len(data) - len(data.rstrip(data[-1:]))
    if padding >= record.itemsize:
        records = records[: -(-(len(data) - padding) // record.itemsize)]
    stamps = np.where(records["stamp"] == 0xFFFFFFFF, np.nan, records["stamp"])
    return records["number"].astype(np.float64), stamps, list(records["analog"].T)


def _ascii(config: Config, data: bytes) -> tuple[Floats, Floats, list[NDArray[Any]]]:
    from bdfreq._reading.tables.rows import end_of_whole_rows, read_rows  # pandas is slow to load

    text = normalise(data)
    if not text.strip():
        raise RecordingError(_NO_SAMPLES)
    fields = {place: Field(CellKind.NUMBER, True) for place in range(2 + len(config.analogs))}
    rows = read_rows(text, 0, end_of_whole_rows(text, 0, ","), ",", fields)
    numbers, stamps, *channels = rows.columns.values()
    return numbers, stamps, channels


def _parse_config(text: bytes) -> Config:
    counts = _COUNTS.match(text)
    if not counts:
        raise RecordingError("the .cfg file is not a COMTRADE configuration; export it again")
    analogs, digitals = int(counts[1]), int(counts[2])
    limits.check(analogs, limits.COLUMNS, "channels")
    if not analogs:
        raise RecordingError("the record has no analog channel; export one with waveforms")
    lines = text[counts.end() :].decode(errors="replace").split("\n")[1:]
    rows = [[cell.strip() for cell in line.split(",")] for line in lines if line.strip()]
    try:
        return _config(rows, analogs, digitals)
    except (ValueError, IndexError, StopIteration) as error:
        raise RecordingError(
            "the COMTRADE configuration is cut short or has a line out of place; export it again"
        ) from error


def _config(rows: list[list[str]], analogs: int, digitals: int) -> Config:
    channels = [_analog(rows[n]) for n in range(analogs)]
    rest = rows[analogs + digitals :]
    # Writers disagree on the lines before the dates, so those are found by their shape.
    at = next(n for n, row in enumerate(rest) if row[0].upper() in ("ASCII", *_SAMPLE_TYPES))
    rates = [(float(row[0]), int(float(row[1]))) for row in rest[1 : at - 2] if any(row[1:])]
    nanoseconds = len(rest[at - 2][-1].partition(".")[2]) > 6
    multiplier = float(rest[at + 1][0] or 1) if rest[at + 1 :] else 1.0
    tick = (multiplier or 1.0) * (1e-9 if nanoseconds else 1e-6)
    return Config(channels, digitals, rates, rest[at][0].upper(), tick)


def _analog(row: list[str]) -> Analog:
    if len(row) > 13 and row[-1].upper() in ("P", "S"):  # a comma in the name
        row = [row[0], ",".join(row[1:-11]), *row[-11:]]
    gain, offset = float(row[5] or 1), float(row[6] or 0)
    return Analog(row[1], row[4], gain, offset, float(row[8] or 0), float(row[9] or 0))


def _times_at_rates(places: Floats, rates: list[float], ends: list[int]) -> Floats:
    """Times in s of samples counted from 0. Each sample is one step of its own rate long."""
    edges = np.array([0, *ends[:-1], max(ends[-1], places[-1])], np.float64)
    return np.interp(places, edges, np.r_[0, np.cumsum(np.diff(edges) / rates)])


def _follow_stamps(times: Floats, stamped: Floats, warnings: list[str]) -> Floats:
    """``times`` by the rates, moved on where the steps between stamps show a pause. All in s.

    Many recorders leave stamps blank or in another unit, so they count only if they keep pace.
    """
    steps = np.diff(times)
    if not (stamped > 0).any():
        return times
    excess = stamped - steps
    following = np.r_[steps[1:], steps[-1]]
    jumps = abs(excess) > 2 * np.maximum(np.maximum(steps, following), stamped[stamped > 0].min())
    even = ~jumps & np.isfinite(stamped)
    if even.mean() < 0.9 or not abs(excess[even].sum()) < 0.05 * steps[even].sum():
        return times
    if (excess[jumps] < 0).any():
        warnings.append("the time stamps go back, so the stated rate was followed throughout")
        return times
    if jumps.any():
        warnings.append(
            f"the time stamps show {counted(int(jumps.sum()), 'pause')} that the rates do not, "
            f"the longest of {duration(excess[jumps].max())}"
        )
    # Where the rate changes, some recorders take the first step at the new rate.
    changes = abs(following - steps) > 0.2 * steps
    moved = jumps | (changes & (abs(stamped - following) < 0.05 * following))
    return times + np.r_[0, np.cumsum(np.where(moved, excess, 0))] if moved.any() else times


def _without_levels(columns: list[Column], steps: Floats) -> None:
    """Blank the samples whose own ``steps``, in s, are too long for their channel's waveform.

    After a fault, a recorder goes on slowly with levels, such as the RMS of each cycle.
    """
    if not (steps > 0).all():
        return
    fast = steps < 2 * np.sort(steps)[min(16, len(steps) - 1)]
    start, stop = max(runs_of(fast), key=lambda run: run[1] - run[0], default=(0, 0))
    if fast.all() or stop - start < 16:
        return
    for column in columns:
        values = np.asarray(column.values)
        part = np.nan_to_num(values[start:stop] - np.nanmean(values[start:stop]))
        frequency = abs(np.fft.rfft(part)).argmax() / steps[start:stop].sum()
        slow = ~fast & (steps * frequency * _FEWEST_A_CYCLE > 1)
        if slow.any():
            column.values = np.where(slow, np.nan, values)
            column.warnings.append(
                f"left out {counted(int(slow.sum()), 'sample')} taken at "
                f"{1 / steps[slow].min():.4g} Hz or less, too slowly to hold the waveform"
            )
