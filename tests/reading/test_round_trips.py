"""One signal, written in random layouts and formats, reads back the same."""

import gzip
import io
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
import scipy.io
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from reading.layouts import SIGNAL, TIME, assert_is_signal
from reading.signals import sine

from bdfreq import read


@settings(max_examples=150)
@given(
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n", "\n\n"]),
    unit=st.sampled_from([("s", 1), ("ms", 1e3), ("µs", 1e6), ("ns", 1e9)]),
    title=st.sampled_from(["Time({})", "ZEIT[{}]", "t/{}", "time_{}"]),
    spelling=st.sampled_from(["{:.4f}", "{:+.7e}", "{:.10g}", '"{:.5f}"']),
    above=st.lists(st.sampled_from(["Run 7", "# gain: 10", "", "Date~04.03.2025", "Range~5"])),
    below=st.sampled_from([[], ["End of data"], ["", "Mean~3", "Count~300"]]),
    origin=st.sampled_from([0, -0.25, 12.5]),
    index=st.booleans(),
    trailing=st.booleans(),
    newest_first=st.booleans(),
)
def test_any_layout_reads_back_the_same(
    marks, encoding, line_end, unit, title, spelling, above, below, origin, index, trailing,
    newest_first,
):  # fmt: skip
    separator, point = marks
    rows = [
        [spelling.format(number).replace(".", point) for number in ((t + origin) * unit[1], y)]
        for t, y in zip(TIME, SIGNAL, strict=True)
    ]
    rows = [[title.format(unit[0]), "Höhe"], *(rows[::-1] if newest_first else rows)]
    if index:
        rows = [[str(n or "No."), *row] for n, row in enumerate(rows)]
    lines = [*above, *("~".join(row) + "~" * trailing for row in rows), *below, ""]
    data = line_end.join(lines).replace("~", separator).encode(encoding)
    recording = read(io.BytesIO(data))
    assert_is_signal(recording)
    assert recording.channel == "Höhe"


def time_base(kind, step, rows):
    """The lines above a table, and its columns of time by title; ``step`` is in microseconds."""
    # A day over 12 cannot be taken for a month.
    moments = [datetime(2024, 12, 30, 23, 59, 59) + timedelta(0, 0, step * n) for n in rows]
    return {
        "seconds": ([], {"Time (s)": [(step * n - 10**6) / 1e6 for n in rows]}),
        "ticks": ([], {"micros": [step * n + 4321 for n in rows]}),
        "iso": ([], {"when": [at.isoformat(timespec="microseconds") for at in moments]}),
        "date and time": (
            [],
            {
                "Date": [f"{at:%d/%m/%Y}" for at in moments],
                "Time": [f"{at:%H:%M:%S.%f}" for at in moments],
            },
        ),
        "step": ([["Sample interval", f"{step} us"]], {"Index": list(rows)}),
        "rate": ([[f"# fs = {1e6 / step:.12g} Hz"]], {"Sample": [n + 1 for n in rows]}),
    }[kind]


def saved(rows, container):
    if container == "xlsx":
        book, file = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(file)
        return file.getvalue()
    separator = {"csv": ",", "semicolons": "; ", "tsv.gz": "\t"}[container]
    data = "".join(separator.join(map(str, row)) + "\n" for row in rows).encode()
    return gzip.compress(data) if container == "tsv.gz" else data


@settings(max_examples=100)
@given(
    kind=st.sampled_from(["seconds", "ticks", "iso", "date and time", "step", "rate"]),
    step=st.sampled_from([2, 125, 20_000, 333_333, 60_000_000]),
    count=st.integers(80, 200),
    gap=st.sampled_from([0, 7, 500]),
    beside=st.permutations(["wanted", "other", "status", "blank"]),
    width=st.integers(0, 4),
    case=st.sampled_from([str, str.upper, str.lower]),
    container=st.sampled_from(["csv", "semicolons", "tsv.gz", "xlsx"]),
)
def test_any_time_base_keeps_the_samples_and_the_gap(
    kind, step, count, gap, beside, width, case, container
):
    rows = [*range(40), *range(40 + gap, count + gap)]
    values = sine(np.array(rows) / 9.3).round(5).tolist()
    above, columns = time_base(kind, step, rows)
    cells = {"wanted": values, "other": values[::-1], "status": ["ok"] * count}
    columns |= {name: cells.get(name, [""] * count) for name in [*beside[:width], "wanted"]}
    table = [*above, list(map(case, columns)), *zip(*columns.values(), strict=True)]
    recording = read(io.BytesIO(saved(table, container)), "Wanted" if "other" in columns else None)
    assert recording.rate == pytest.approx(1e6 / step, rel=1e-6)
    starts = [stretch.start * recording.rate for stretch in recording.stretches]
    assert starts == pytest.approx([0, 40 + gap] if gap else [0], abs=1e-3)
    samples = np.concatenate([stretch.samples for stretch in recording.stretches])
    assert samples == pytest.approx(values, abs=1e-6)
    assert len(recording.warnings) == bool(gap)


@settings(max_examples=60)
@given(
    form=st.sampled_from(["WAV", "FLAC", "npy", "npz", "mat"]),
    rate=st.integers(2, 65_535),
    width=st.integers(1, 5),
    place=st.integers(0, 4),
    turned=st.booleans(),
    first=st.integers(0, 100),
)
def test_any_binary_format_reads_back_the_same(form, rate, width, place, turned, first):
    place %= width
    channels = np.random.default_rng(rate).uniform(-1, 1, (len(SIGNAL), width))
    channels[:, place] = SIGNAL / 4
    file = io.BytesIO()
    if form == "npy":
        matrix = np.c_[np.arange(len(SIGNAL)) / rate, channels]
        np.save(file, matrix.T if turned else matrix)
    elif form == "npz":
        np.savez(file, data=channels.T if turned else channels, dt=1 / rate)
    elif form == "mat":
        scipy.io.savemat(file, {"run": {"data": channels.T if turned else channels, "Fs": rate}})
    else:
        soundfile.write(file, channels, rate, "PCM_24", format=form)
    file.seek(0)
    recording = read(file, place + 1 + (form == "npy"), start=first / rate)
    assert recording.rate == pytest.approx(rate, rel=1e-9)
    assert recording.samples == pytest.approx(SIGNAL[first:] / 4, abs=2**-22)
    assert recording.warnings == ()
