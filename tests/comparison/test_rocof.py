"""The rate of change of frequency that `estimate` gives."""

import warnings

import numpy as np
import pandas
import pytest

import bdfreq

T = np.arange(20_000) / 2000
SWINGING = 1 + np.sin(2 * np.pi * 50 * T - np.cos(np.pi * T))  # 50 + 0.5 sin(pi t) Hz


def test_it_is_the_frequencys_slope_at_the_same_lag():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bdfreq.EstimateWarning)
        result = bdfreq.estimate(SWINGING, 2000, nominal=50, cycles=4)
    known = np.isfinite(result.rocof)
    assert known.mean() > 0.97
    truth = 0.5 * np.pi * np.cos(np.pi * (result.time - result.delay))
    assert result.rocof[known] == pytest.approx(truth[known], abs=0.03)


def test_the_table_has_it_only_when_asked(cli):
    np.save("y.npy", SWINGING[:4000])
    for flags, last in [((), "locked"), (("--rocof",), "rocof_hz_per_s")]:
        assert cli("estimate", "y.npy", "--rate", 2000, "--out", "t.csv", *flags)[0] == 0
        assert pandas.read_csv("t.csv").columns[-1] == last
    status, _, errors = cli("estimate", "y.npy", "--rate", 2000, "--rocof")
    assert status != 0
    assert "give --out too" in errors
