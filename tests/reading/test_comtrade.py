import io
import struct

import numpy as np
import pytest
from reading.signals import sine, worst_error

from bdfreq import RecordingError, read

CODES = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}


def record(encoding="BINARY", year=1999, rates=((1000, 600),), times=None, missing=None):
    """A configuration and its data: 50 Hz on the second of two channels, and 17 status lines."""
    times = np.arange(600) / 1000 if times is None else times
    ratio = "" if year == 1991 else ",100,1,S"
    lines = [
        "Station,Relay" + ("" if year == 1991 else f",{year}"),
        "19,2A,17D",
        f"1,IA,,,A,1,0,0,-32767,32767{ratio}",
        f"2,UA,,,kV,0.0002,1.5,0,-32767,32767{ratio}",
        *(f"{n},Trip {n},,,0" for n in range(1, 18)),
        "50",
        str(len(rates) if rates[0][0] else 0),
        *(f"{rate},{end}" for rate, end in rates),
        *["25/05/2017,08:13:16.587000"] * 2,
        encoding,
        *{1991: [], 1999: ["2"], 2013: ["2", "+1,+1", "0,0"]}[year],
    ]
    counts = np.rint((sine(50 * times) - 1.5) / 0.0002).astype(int).tolist()
    if missing is not None:
        counts[100] = missing
    rows = [(n + 1, round(5e5 * t), 7, counts[n]) for n, t in enumerate(times)]
    if encoding == "ASCII":
        data = "".join(",".join(map(str, row)) + ",0" * 17 + "\r\n" for row in rows).encode()
    else:
        data = b"".join(struct.pack(f"<II2{CODES[encoding]}2H", *row, 0, 1) for row in rows)
    return "\r\n".join([*lines, ""]).encode(), data


def saved(folder, config, data):
    (folder / "Fault.CFG").write_bytes(config)
    (folder / "Fault.dat").write_bytes(data)
    return folder / "Fault.CFG"


@pytest.mark.parametrize("encoding", ["ASCII", *CODES])
@pytest.mark.parametrize("year", [1991, 1999, 2013])
def test_either_half_names_the_record(tmp_path, encoding, year):
    config = saved(tmp_path, *record(encoding, year))
    for path, channel in ((config, "ua"), (tmp_path / "Fault.dat", 2)):
        recording = read(path, channel)
        assert (recording.rate, len(recording.samples), recording.unit) == (1000, 600, "kV")
        assert worst_error(recording, 50) < 2e-4
        assert recording.files == (config, tmp_path / "Fault.dat")
        assert recording.warnings == ()


@pytest.mark.parametrize("encoding", ["ASCII", "FLOAT32"])
def test_a_combined_file(encoding):
    config, data = record(encoding, 2013)
    heading = f"--- file type: INF ---\r\n--- file type: DAT {encoding}: {len(data)} ---\r\n"
    content = b"--- file type: CFG ---\r\n" + config + heading.encode() + data
    recording = read(io.BytesIO(content), "UA")
    assert len(recording.samples) == 600
    assert worst_error(recording, 50) < 2e-4


def test_stamps_serve_where_no_rate_is_given(tmp_path):
    recording = read(saved(tmp_path, *record(rates=((0, 600),), times=np.arange(600) / 1200)), 2)
    assert recording.rate == pytest.approx(1200, rel=1e-6)
    assert worst_error(recording, 50) < 1e-3


def test_several_rates(tmp_path):
    times = np.r_[np.arange(300) / 2000, 0.15 + np.arange(300) / 500]
    recording = read(saved(tmp_path, *record(rates=((2000, 300), (500, 600)), times=times)), 2)
    assert recording.rate == pytest.approx(2000)
    assert worst_error(recording, 50) < 2e-3


@pytest.mark.parametrize(
    ("encoding", "mark"), [("BINARY", -32768), ("ASCII", 99999), ("ASCII", "")]
)
def test_a_missing_value_is_no_spike(tmp_path, encoding, mark):
    recording = read(saved(tmp_path, *record(encoding, missing=mark)), 2)
    assert worst_error(recording, 50) < 1e-3
    assert "1 short hole" in recording.warnings[0]


@pytest.mark.parametrize("encoding", ["ASCII", "BINARY"])
def test_truncated_data_give_what_is_there(tmp_path, encoding):
    config, data = record(encoding, rates=((1000, 9_999_999_999),))
    recording = read(saved(tmp_path, config, data[: len(data) // 2 + 3]), 2)
    assert 290 < len(recording.samples) < 310
    assert worst_error(recording, 50) < 2e-4
    assert "truncated" in recording.warnings[0]


def test_halves_that_do_not_fit_are_refused(tmp_path):
    with pytest.raises(RecordingError, match="does not fit"):
        read(saved(tmp_path, record("BINARY")[0], record("FLOAT32")[1]), 2)


def test_a_missing_half_is_named():
    with pytest.raises(RecordingError, match=r"needs the \.dat"):
        read(io.BytesIO(record()[0]))
