import csv
from pathlib import Path

import pytest
from reading.signals import fitted_frequency

from bdfreq import read

LAYOUTS = Path(__file__).parents[1] / "data" / "layouts"


def expected(folder):
    return list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))


@pytest.mark.parametrize("case", expected(LAYOUTS), ids=lambda case: case["file"])
def test_layouts_give_their_frequency(case):
    recording = read(LAYOUTS / case["file"], case["channel"] or None)
    frequency = fitted_frequency(recording.samples, recording.rate)
    assert frequency == pytest.approx(float(case["frequency_hz"]), rel=2e-4)
    assert bool(recording.warnings) == (case["file"] == "dropped_rows.csv")
    assert recording.files == (LAYOUTS / case["file"],)


def test_real_recordings_give_their_frequency(recordings):
    cases = expected(recordings)
    assert cases
    for case in cases:
        start, stop = (float(case[key]) if case[key] else None for key in ("start_s", "stop_s"))
        recording = read(recordings / case["file"], case["channel"] or None, start=start, stop=stop)
        assert fitted_frequency(recording.samples, recording.rate) == pytest.approx(
            float(case["frequency_hz"]), rel=float(case["relative_tolerance"]) / 10
        ), case["file"]


def test_stamps_of_three_digits_keep_every_frame(recordings):
    path = recordings / "pendulum_video_tracked.csv"
    written = [float(row["x"]) for row in csv.DictReader(path.read_text().splitlines())]
    recording = read(path, "x")
    assert recording.samples == pytest.approx(written, abs=1e-12)
    assert recording.rate == pytest.approx(30, rel=1e-4)
