"""The European Data Format (EDF, EDF+ and the 24-bit BDF), through edfio."""

import re
from functools import partial
from typing import Any

import edfio
import numpy as np

from bdfreq._reading import limits
from bdfreq._reading.formats.opening import Source
from bdfreq._reading.recording import DiskSamples, Floats, RecordingError
from bdfreq._reading.tables.table import Column, FileTable


def read_edf(source: Source) -> list[FileTable]:
    """One table for each sample rate. The file is a row of records, each of the same duration."""
    limits.check(source.size, limits.FILE_BYTES, "bytes in an EDF file")
    header = source.head(256)
    limits.check(int(header[252:]), limits.COLUMNS, "channels")
    load = edfio.read_bdf if header.startswith(b"\xff") else edfio.read_edf
    with source.path.open("rb") as file:
        edf: Any = load(file, header_encoding="latin-1")
    present, claimed = edf.num_data_records, int(header[236:244])
    if present < 1 or not edf.signals:
        raise RecordingError("the EDF file holds no samples; name the file with the signals")
    cut = [f"the file is truncated; it has {present:,} of {claimed:,} records"]
    onsets = _onsets(edf) if edf.reserved[3:5] == "+D" and not edf.is_continuous else None
    tables: dict[int, FileTable] = {}
    for number, signal in enumerate(edf.signals, start=1):
        each, rate = signal.samples_per_data_record, signal.sampling_frequency
        if each not in tables:
            warnings = cut if present < claimed else []
            tables[each] = FileTable([], rates=(rate,), only_signals=True, warnings=warnings)
            if onsets is not None:
                tables[each].times = np.add.outer(onsets, np.arange(each) / rate).ravel()
        # Only the chosen channel is ever turned into floats.
        values = DiskSamples(partial(_physical, signal), each * present)
        tables[each].columns.append(Column(number, signal.label, signal.physical_dimension, values))
    return list(tables.values())


def _physical(signal: edfio.EdfSignal | edfio.BdfSignal, start: int, stop: int) -> Floats:
    rate = signal.sampling_frequency
    return np.asarray(signal.get_data_slice(start / rate, stop / rate))


def _onsets(edf: edfio.Edf | edfio.Bdf) -> Floats:
    """When each record of an interrupted recording begins, in s."""
    # edfio has no public name for the notes that open with these times.
    notes = edf._timekeeping_signal.digital.reshape(edf.num_data_records, -1)
    return np.array([float(re.split(rb"[\x14\x15]", note.tobytes())[0]) for note in notes])
