"""What a person reads of an estimate: its numbers, its summary and its picture."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import bdfreq
from bdfreq._units import Unit, frequency_and_period, measured, rounded

TIME = np.arange(3000) / 100
NOISE = np.random.default_rng(0).normal(0, 0.01, len(TIME))
RATIO, NATURAL = 0.03, 2.0
SIGMA, DAMPED = 2 * np.pi * NATURAL * RATIO, NATURAL * np.sqrt(1 - RATIO**2)
DECAY = 1 + 3 * np.exp(-SIGMA * TIME) * np.cos(2 * np.pi * DAMPED * TIME) + NOISE
TWO_TONES = 2 * np.sin(2 * np.pi * 3.1 * TIME) + np.sin(2 * np.pi * 4.37 * TIME) + NOISE


@pytest.fixture
def printed(cli):
    def run(samples, *flags, rate=100):
        np.save("signal.npy", samples)
        status, out, error = cli("estimate", "signal.npy", "--rate", str(rate), *flags)
        assert status == 0, error
        return out

    return run


def figure(text, before):
    """The value and the standard error that follow `before`."""
    return tuple(map(float, re.search(rf"{before} +([-\d.]+) ± ([\d.]+)", text).groups()))


@pytest.mark.parametrize(
    ("value", "sd", "text"),
    [
        (49.90012345, 0.000234, "49.90012 ± 0.00023"),
        (49.90012345, 0.00061, "49.9001 ± 0.0006"),
        (2.0, 0.00097, "2.0000 ± 0.0010"),
        (12345.6, 470, "12300 ± 500"),
        (-0.0004, 0.05, "0.00 ± 0.05"),
        (3.21456e-9, 5e-12, "(3.215 ± 0.005)e-9"),
        (21.5 + 1e-13, 1e-14, "21.5"),
        (1.23456, None, "1.235"),
    ],
)
def test_a_value_ends_where_its_error_does(value, sd, text):
    assert measured(value, sd, Unit()) == text


def test_a_value_without_an_error_ends_at_its_doubt():
    assert rounded(50.01234, Unit("Hz"), 7, 0.007) == "50.012 Hz"
    assert rounded(-1e-9, Unit(), 7, 0.01) == "0"
    assert rounded(12345.0, Unit(), 2) == "12000"


@pytest.mark.parametrize(
    ("hertz", "texts"),
    [
        (1 / (12.42 * 3600), ("1.932 cycles/day", "12.42 h")),
        (1 / (11 * 365.25 * 86400), ("0.09091 cycles/year", "11 years")),
        (1 / 900, ("1.111 mHz", "15 min")),
        (50, ("50 Hz", "20 ms")),
        (5e5, ("500 kHz", "2 µs")),
    ],
)
def test_units_suit_the_value(hertz, texts):
    assert frequency_and_period(hertz, None) == texts


def test_a_decay_is_described_with_errors_that_hold_the_truth(printed):
    out = printed(DECAY)
    start = json.loads(printed(DECAY, "--json"))["fit_start_s"]
    truths = {
        "frequency": DAMPED,
        "period": 1 / DAMPED,
        "ratio": RATIO,
        "Q": 1 / (2 * RATIO),
        "decay time": 1 / SIGMA,
        "natural": NATURAL,
        "amplitude": 3 * np.exp(-SIGMA * start),
    }
    for label, truth in truths.items():
        value, sd = figure(out, label)
        assert abs(value - truth) < 4 * sd < 0.02 * truth, label


def test_the_summary_says_which_answer_it_gives_and_names_the_rest(printed):
    out = printed(TWO_TONES)
    assert "the strongest mode" in out and "damping" not in out
    assert figure(out, "also")[0] == pytest.approx(4.37, abs=1e-3)
    out = printed(TWO_TONES, "--nominal", "4.4")
    assert "nearest the nominal" in out
    assert figure(out, "also")[0] == pytest.approx(3.1, abs=1e-3)
    assert figure(out, "amplitude")[0] == pytest.approx(1, abs=0.01)
    assert len(json.loads(printed(TWO_TONES, "--modes", "1", "--json"))["modes"]) == 1


def test_a_wandering_frequency_has_no_error_bar(printed):
    out = printed(np.sin(2 * np.pi * (10 * TIME + np.cumsum(NOISE) / 30 + 0.004 * TIME**2)))
    frequency, wanders, period = out.splitlines()[:3]
    assert "median" in frequency and "no error bar" in wanders
    assert "±" not in frequency + period


def test_a_record_too_short_for_a_track_has_a_summary_a_picture_and_strict_json(printed):
    short = DECAY[:90]
    assert "track      none" in printed(short, "--plot", "fit.png", "--out", "track.csv")
    report = json.loads(printed(short, "--json"), parse_constant=pytest.fail)
    assert report["frequency_hz"] == pytest.approx(DAMPED, rel=0.01)


def test_the_picture_shows_the_fit_in_a_persons_units():
    hours = np.arange(1200) / 2
    level = 2 * np.sin(2 * np.pi * hours / 12.42) + NOISE[:1200]
    picture = bdfreq.estimate(level, rate=1 / 1800).plot()
    assert re.search(r"period 12\.4[12]\d* ± [\d.]+ h", picture.get_suptitle())
    whole, _, residual, spectrum, track = picture.axes
    assert track.get_xlabel() == "time (days)"
    assert whole.get_xlim() == pytest.approx((0, 25), abs=1.5)
    lines = {line.get_label(): line for line in (*whole.lines, *spectrum.lines)}
    assert lines["envelope of the fit"].get_ydata() == pytest.approx(2, abs=0.01)
    assert np.abs(residual.lines[0].get_ydata() - NOISE[:1200]).max() < 0.003
    assert spectrum.get_xlabel() == "frequency (cycles/day)"
    assert lines["modes"].get_xydata().ravel() == pytest.approx([24 / 12.42, 2], rel=0.02)


def test_the_dataframe_holds_what_the_csv_does(tmp_path):
    result = bdfreq.estimate(np.sin(2 * np.pi * 3.1 * TIME), 100)
    result.to_csv(tmp_path / "track.csv")
    written = pd.read_csv(tmp_path / "track.csv").astype({"locked": bool})
    assert len(written) > 1000
    pd.testing.assert_frame_equal(result.to_dataframe(), written, check_dtype=False, atol=1e-5)
