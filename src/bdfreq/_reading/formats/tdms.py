"""The TDMS files of LabVIEW and its kin, through npTDMS."""

import logging
import math
from typing import Any

from nptdms import TdmsFile
from nptdms.log import log_manager

from bdfreq._output import option
from bdfreq._reading import limits
from bdfreq._reading.formats.named_arrays import REAL, array_column, rate_in
from bdfreq._reading.formats.opening import Source
from bdfreq._reading.recording import RecordingError
from bdfreq._reading.tables.table import Column, FileTable
from bdfreq._reading.tables.vocabulary import says_time, seconds_in


def read_tdms(source: Source) -> list[FileTable]:
    limits.check(source.size, limits.FILE_BYTES, "bytes in a TDMS file")
    level = log_manager.log_level
    log_manager.set_level(logging.CRITICAL)  # it prints to the terminal
    try:
        # Given a path, npTDMS would trust an index file beside it, which may be stale.
        with source.path.open("rb") as file:
            _check_sizes(TdmsFile.read_metadata(file), source.size)
            file.seek(0)
            return _tables(TdmsFile.read(file))
    finally:
        log_manager.set_level(level)


def _check_sizes(tdms: TdmsFile, size: int) -> None:
    lengths = [len(channel) for group in tdms.groups() for channel in group.channels()]
    limits.check(len(lengths), limits.COLUMNS, "channels")
    limits.check(sum(lengths), 2 * limits.SAMPLES_IN_MEMORY, "numbers")
    limits.check_unpacked(8 * sum(lengths) if sum(lengths) > size else 0, size)


def _tables(tdms: TdmsFile) -> list[FileTable]:
    """A table for the channels of each group that share a length and a step."""
    tables: dict[tuple[str, int, float | None], FileTable] = {}
    firsts, warnings = {}, []  # the properties of each table's first channel
    for group in tdms.groups():
        for number, channel in enumerate(group.channels(), start=1):
            if len(channel) < 2:
                continue
            properties = {**tdms.properties, **group.properties, **channel.properties}
            # A spectrum has its step in Hz.
            seconds = seconds_in(str(properties.get("wf_xunit_string") or "s"))
            if channel.dtype.kind == "c" or (channel.dtype.kind in REAL and not seconds):
                warnings.append(f"left out {channel.name}, which is no real signal over time")
            if channel.dtype.kind not in REAL + "M" or not seconds:
                continue
            column = array_column(number, channel.name, channel[:])
            column.unit = column.unit or str(properties.get("unit_string", ""))
            step = float(properties.get("wf_increment", 0))
            # LabVIEW writes a step of 1 s where it was given none.
            known = step * seconds if 0 < step < math.inf and (step, seconds) != (1, 1) else None
            key = (group.name, len(channel), known)
            if key not in tables:
                tables[key], firsts[key] = FileTable([], label=group.name), properties
            tables[key].columns.append(column)
    if not tables:
        raise RecordingError("the TDMS file holds no real signal over time; export one as CSV")
    if tdms.file_status.incomplete_final_segment:
        warnings.insert(0, "the file is truncated; what is there was read")
    one_group = len({table.label for table in tables.values()}) == 1
    for key, table in tables.items():
        timed, known = any(map(_is_time, table.columns)), key[2]
        if known:
            table.rates, table.only_signals = (1 / known,), not timed
        elif not timed:
            table.rates = _other_rates(firsts[key], table.warnings)
        table.warnings += warnings[:4]
        table.label = "" if one_group else table.label
    return list(tables.values())


def _other_rates(properties: dict[str, Any], warnings: list[str]) -> tuple[float, ...]:
    """The rates in Hz of a channel that is no waveform: from a property such as ``fs``."""
    numbers = {name: value for name, value in properties.items() if type(value) in (int, float)}
    rates = {rate_in(name, value, "", warnings) for name, value in numbers.items()}
    if (stated := tuple(sorted(filter(None, rates)))) or numbers.get("wf_increment") != 1:
        return stated
    warnings.append(f"the step of 1 s may be only LabVIEW's default; if so, give {option('rate')}")
    return (1.0,)


def _is_time(column: Column) -> bool:
    return says_time(column.title) or seconds_in(column.unit) is not None
