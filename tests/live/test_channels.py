"""A stream with several channels."""

import numpy as np
import pytest
from block_rig import times
from numpy.testing import assert_allclose, assert_array_equal

import bdfreq

HERTZ = [48.5, 51.0]


@pytest.mark.filterwarnings("ignore:the stream has a gap")
def test_each_is_as_if_alone_with_its_own_gaps():
    y = np.sin(2 * np.pi * np.outer(times(1, 1e-3), HERTZ))
    y[300:310, 1] = np.nan
    live = bdfreq.stream(1000, estimator="sogi-fll", channels=2)
    parts = [live.push(chunk) for chunk in (y[0], y[1:1], y[1:])]
    hertz = np.concatenate([part.frequency for part in parts])
    assert_allclose(hertz[-1], HERTZ, rtol=1e-4)
    assert_array_equal(parts[-1].gap, np.isnan(y[1:]))
    for column, samples in zip(hertz.T, y.T, strict=True):
        assert_array_equal(
            column, bdfreq.stream(1000, estimator="sogi-fll").push(samples).frequency
        )


def test_what_does_not_fit_is_named():
    with pytest.raises(ValueError, match=r"shape \(2, 5\); give a column for each of the 2"):
        bdfreq.stream(1000, estimator="sogi-fll", channels=2).push(np.zeros((2, 5)))
    with pytest.raises(ValueError, match="channels is 0"):
        bdfreq.stream(1000, channels=0)
    with pytest.raises(ValueError, match="no signal for enable"):
        bdfreq.stream(1000, enable=True)
