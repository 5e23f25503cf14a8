"""`ns_a_sample`, on a clock that only the estimator under test moves."""

import time

import numpy as np
import pytest

import bdfreq

NOW = [0.0]  # s


class SlowToStart(bdfreq.EstimatorBlock):
    """Takes 100 ns a sample, and 5 ms more for its first frame."""

    def begin(self):
        self.is_cold = True

    def advance(self, y):
        NOW[0] += 100e-9 * len(y) + 5e-3 * self.is_cold
        self.is_cold = False
        return np.full(len(y), 2 * np.pi * self.nominal)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    monkeypatch.setattr(time, "perf_counter", lambda: NOW[0])


def costs(**what):
    rows = bdfreq.compare(SlowToStart, equal_settling=False, **what).rows
    return [row["ns_a_sample"] for row in rows]


def test_it_is_the_cost_of_a_sample_in_every_scenario():
    names = ["paper", "white-noise", "phase-jump", "sag", "class-p-steady"]
    assert costs(scenarios=names) == pytest.approx([100] * len(names))


@pytest.mark.parametrize("count", [400, 300_000])
def test_it_is_the_cost_of_a_sample_in_a_recording_of_any_length(count):
    samples = np.sin(2 * np.pi * 50 * np.arange(count) / 1000)
    assert costs(recording=samples, rate=1000) == pytest.approx([100])
