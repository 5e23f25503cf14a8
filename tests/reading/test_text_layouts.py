"""One signal, 500 samples a second, in the kinds of layout that instruments write."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading.signals import read_text, sine, table

from bdfreq import RecordingError, read

TIME = np.arange(300) / 500
SIGNAL = sine(23 * TIME).round(4)

LVM = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nTime\t11:59:39,84\n"
    "***End_of_Header***\t\n\t\n"
)
SEGMENT = (
    "Channels\t1\t\nSamples\t150\t\nDate\t2021/07/08\t\nX_Dimension\tTime\t\nX0\t0.0E+0\t\n"
    "Delta_X\t0.002000\t\n***End_of_Header***\t\t\nX_Value\tVoltage\tComment"
)

# The header, the pattern of a row, and the channel.
LAYOUTS = {
    "settings above": (
        "Model,MSO54\nHorizontal Units,s\nSample Interval,2e-3\nRecord Length,300\n,\nTIME,CH1",
        "{t:.4e},{y}",
        None,
    ),
    "segment list": (
        "SCOPE,23077,Waveform\nSegments,1,SegmentSize,300\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,01-Jan-2024 00:00:00,0\nTime,Ampl",
        "{t},{y}",
        None,
    ),
    "step in the title row": ("CH1(V),t0 = -0.3s, tInc = 2e-03,", "{y},,", None),
    "unit in the title row": (
        "Record Length,Analog:300\nSource,CH1\nSecond,Value",
        "{t},{y}",
        None,
    ),
    "unit in a setting": ("Horizontal Units,ms\nTIME,CH1", "{ms},{y}", None),
    "rate with a prefix": ("Sampling Rate,0.5kSa/s\nindex,CH1_Voltage(mV)", "{n},{y}", None),
    "rate in a sentence": (
        "sample-data.txt   1 channel (mono)\nSample Rate: 500 Hz. Sample values on linear scale.\n"
        "Length processed: 300 samples 0.60000 seconds.\n\n",
        "{y}",
        None,
    ),
    "baud rate is no rate": ("Baud rate: 9600\nInterval: 2 ms\nvalue", "{y}", None),
    "step with its unit in the name": ("Sample period (us);2000\nU", "{comma}", None),
    "lvm with times": (LVM + SEGMENT, "{t:.6f}\t{y}", "Voltage"),
    "lvm without times": (LVM + SEGMENT, "\t{y}", None),
    "quoted": ('"Time (s)","Acceleration x (m/s^2)"', '"{t:.9E}","{y}"', None),
    "quoted decimal commas": ('"Zeit (ms)","U"', '"{ms},0","{comma}"', None),
    "row in one cell": ('"t;U"', '"{t};{y}"', None),
    "runs side by side": (
        "Run 1: Time (s),Run 1: Force (N),Run 2: Time (s),Run 2: Force (N)",
        "{n},{other},{t},{y}",
        "Run 2: Force",
    ),
    "object above titles": ("mass_A\nt\tx\ty", "{t}\t{other}\t{y}", "y"),
    "circuit nodes": ("time\tV(in)\tV(s)", "{t:.15e}\t{other}\t{y}", "v(s)"),
    "ruled": (
        "Transient Analysis\n--------\nIndex   time            v(out)\n--------",
        "{n}\t{t:e}\t{y}\t",
        "v(out)",
    ),
    "aligned": ("  Time (ms)    Probe voltage (V)", "{ms:10.1f} {y:14.4f}", "Probe voltage"),
    "commented titles": ("# t_ms volts", "{ms} {y}", "volts"),
    "titles that do not line up": ("% elapsed time [ms] and the reading", "{ms} {y}", None),
    "markdown": ("| t (ms) | y |\n|---|---|", "| {ms} | {y} |", None),
    "declared separator": ("sep=;\nt in ms;y", "{ms};{y};", None),
    "labelled cells": ("Starting...", "millis:{ms},level:{y}", "level"),
    "labels and spaces": ("", "t_ms: {ms} level: {y}", "level"),
    "units in cells": ("Time,Reading", "{ms} ms,{y} V", None),
    "serial monitor": ("", "10:15:{t:06.3f} -> {y}", None),
    "three header rows": (
        '"TOA5","Site","CR1000"\n"TIMESTAMP","RECORD","Level"\n"TS","RN","m"\n"","","Smp"',
        '"2024-03-04 10:00:{t:06.3f}",{n},{y}',
        "Level",
    ),
    "date, time and spaces": ("stamp level", "2024-03-04 10:00:{t:06.3f} {y}", "level"),
    "milliseconds apart": ("Date,Time,ms,U", "2024/03/04,10:00:{late_s:02},{late_ms},{y}", None),
    "row names": ('"time" "y"', '"{n}" {t} {y}', "y"),
    "unnamed index": (",t,y", "{n},{t},{y}", None),
    "numbered titles": (",0,1", "{n},{t},{y}", None),
    "widths below the titles": (
        "agency\tdatetime\tlevel\n5s\t20d\t14n",
        "GS\t2020-01-05 10:00:{t:06.3f}\t{y}",
        "level",
    ),
    "padded notes": ((" " * 900 + "note\n") * 2 + "t,y", "{t},{y}", None),
    "time last": ("y,time_us", "{y},{us}", None),
    "temperature called T": ("t (s),T", "{t},{y}", "T"),
    "signal in a unit of time": ("Time (s),Rise time (ns)", "{t},{y}", None),
    "thousands": ("Time (us)\ty", "{us:,}\t{y}", None),
    "quoted thousands": ("Time (us),y", '"{us:,}",{y}', None),
    "text beside": ("t,status,y,note", "{t},OK,{y},", None),
    "fortran": ("", " {t:.5E}  {fortran}", None),
    "epoch in s": ("timestamp,y", "17000000{t:06.3f},{y}", None),
    "epoch in ms": ("timestamp,y", "1700000000{ms:03},{y}", None),
    "epoch in ns": ("", "1700000000{us:06}123,{y}", None),
}


def write(header, row):
    rows = [
        row.format(
            n=n,
            t=t,
            ms=2 * n,
            us=2000 * n,
            late_s=(2 * n + 700) // 1000,
            late_ms=(2 * n + 700) % 1000,
            y=y,
            other=round(np.cos(n), 3),
            comma=str(y).replace(".", ","),
            fortran=f"{y:.5E}".replace("E", "D"),
        )
        for n, (t, y) in enumerate(zip(TIME, SIGNAL, strict=True))
    ]
    return table(header, rows)


def assert_is_signal(recording, count=None):
    assert recording.rate == pytest.approx(500, rel=1e-6)
    assert recording.samples == pytest.approx(SIGNAL[:count], abs=1e-9)


@pytest.mark.parametrize("name", LAYOUTS)
def test_kinds_of_layout(name):
    header, row, channel = LAYOUTS[name]
    recording = read_text(write(header, row), channel)
    assert_is_signal(recording)
    assert recording.warnings == ()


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


@pytest.mark.parametrize(
    ("encoding", "time", "name"),
    [
        ("cp1251", "Время (мс)", "Напряжение"),
        ("gb18030", "时间(ms)", "电压"),
        ("cp932", "時間[ms]", "電圧"),
        ("cp850", "t (ms)", "T (°C)"),
    ],
)
def test_code_pages(encoding, time, name):
    text = write(f"{time};{name}", "{ms};{y}")
    assert_is_signal(read(io.BytesIO(text.encode(encoding)), name))


def test_headers_between_segments_are_no_samples():
    lines = write(LVM + SEGMENT, "\t{y}").splitlines()
    lines.insert(-150, "\n" + SEGMENT)
    assert_is_signal(read_text("\n".join(lines) + "\n"))


def test_one_column_with_decimal_commas_is_not_two():
    assert_is_signal(read_text(write("", "{comma}"), rate=500))


def test_two_columns_of_whole_numbers_are_not_one():
    counts = (200 * SIGNAL + 200).astype(int)
    assert read_text(table("", counts[::-1], counts), 2, rate=1).samples.tolist() == list(counts)


@pytest.mark.parametrize("negative", ["({})", "{}-", "\u2212{}"])
def test_spellings_of_a_negative_number(negative):
    cells = [negative.format(-y) if y < 0 else y for y in SIGNAL]
    assert_is_signal(read_text(table("t,U", TIME, cells)))


def test_an_unknown_unit_of_time_comes_with_a_warning():
    recording = read_text(write("Time;A\nticks;(V)", "{t};{y}"))
    assert "read as time in seconds" in recording.warnings[0]


def test_samples_along_rows():
    rows = [",".join(["t", *map(str, TIME)]), ",".join(["y", *map(str, SIGNAL)])]
    assert_is_signal(read_text("\n".join(rows), "y"))


def test_notes_amid_and_below_the_data_are_no_samples():
    lines = write("a,b", "{other},{y}").splitlines()
    lines.insert(280, "battery low")
    assert_is_signal(read_text("\n".join([*lines, "Mean,99"]), "b", rate=500))


def test_a_meter_may_change_its_range():
    cells = [f"{y} V" if abs(y) > 1 else f"{1000 * y:.1f} mV" for y in SIGNAL]
    recording = read_text(table("t,U", TIME, cells))
    assert_is_signal(recording)
    assert recording.unit == "V"


@pytest.mark.parametrize("lost", [2, 5, 7, 9])
def test_a_cut_last_row_is_left_out(lost):
    recording = read_text(write("t,y", "{t:.3f},{y:.4f}")[:-lost])
    assert_is_signal(recording, 299)
    assert "cut short" in recording.warnings[0]


def test_a_whole_last_row_needs_no_line_end():
    recording = read_text(write("t,y", "{t:.3f},{y:.4f}").rstrip())
    assert_is_signal(recording)
    assert recording.warnings == ()


def test_an_open_quote_swallows_no_rows():
    text = write("t,y,note", "{t},{y},").replace(",\n", ',"a note\n', 1)
    assert_is_signal(read_text(text))


def test_a_short_table_under_a_long_header():
    header = "\n".join(f"Setting {n},{n * 1.5}" for n in range(40))
    assert_is_signal(read_text(table(header + "\nt,y", TIME[:32], SIGNAL[:32])), 32)


def test_a_long_file_is_joined_from_its_blocks():
    counts = np.arange(250_000) * 7919 % 1000
    recording = read_text(
        table("t (us);y", 4 * np.arange(len(counts)), counts, separator=";") + "end"
    )
    assert recording.rate == 250_000
    assert np.array_equal(recording.samples, counts)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("y", "{y}", "rate is unknown.*--rate"),
        ("Sample,y", "{n},{y}", "rate is unknown.*--rate"),
        ("", "{n},{y}", "rate is unknown.*--rate"),
        ("", "{ms},{y}", "no stated unit.*500 if milliseconds"),
        ("Frequency (Hz),Level (dB)", "{t},{y}", "2 signals"),
        ("fs = 500\nInterval = 1 s\ny", "{y}", "500 Hz and 1 Hz.*--rate"),
        ("Interval: 100\ny", "{y}", "rate is unknown"),
        ("fs = 500", "x: {other}\ny: {y}", "take turns"),
        ("t,a,b", "{t},{other},{y}", "2 signals: 2 'a', 3 'b'.*--channel"),
        ("t,y", "0,{n:03},{comma}", "seem to hold commas"),
    ],
)
def test_what_is_open_to_doubt_is_refused(header, row, message):
    with pytest.raises(RecordingError, match=message):
        read_text(write(header, row))


def test_whole_times_without_a_unit_come_with_a_warning():
    recording = read_text(write("time,y", "{ms},{y}"))
    assert recording.rate == 0.5
    assert "read as time in seconds" in recording.warnings[0]


@pytest.mark.parametrize("sources", [["a", "b"], [1, 2]])
def test_rows_of_several_sensors_are_refused(sources):
    text = table("t,sensor,y", TIME[:150].repeat(2), sources * 150, SIGNAL)
    with pytest.raises(RecordingError, match="take turns among 2"):
        read_text(text, "y")


def test_a_name_wins_over_a_number():
    text = write("time,3,2", "{t},{y},{other}")
    assert_is_signal(read_text(text, 3))
    assert_is_signal(read_text(text, "3"))


@pytest.mark.parametrize(
    ("channel", "message"),
    [("z", "no channel 'z'.*2 'a'"), (9, "no channel"), (1, "holds the time"), ("a", "fits 2")],
)
def test_a_wrong_channel_is_named(channel, message):
    with pytest.raises(RecordingError, match=message):
        read_text(write("t,a,a", "{t},{y},{other}"), channel)
