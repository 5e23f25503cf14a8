"""WINDOWINTEGRATOR against exact integrals."""

import math

import numpy as np
import pytest
from block_rig import Rig, play, times
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal


@given(length=st.floats(1, 120), frame=st.integers(1, 100))
@example(length=1, frame=1)
@example(length=30, frame=30)
@example(length=2.5, frame=1)
def test_any_window_integrates_the_staircase(length, frame):
    u = np.random.default_rng(0).normal(size=100)
    edges = np.arange(101)
    area = np.append(0, np.cumsum(np.abs(u)))
    truth = 0.1 * (area - np.interp(edges - length, edges, area))[1:]
    gamma = play("WINDOWINTEGRATOR", u, dt=0.1, frame=frame, r=0.1 * length)
    assert_allclose(gamma, truth, rtol=1e-10)


@pytest.mark.parametrize("length", [1.5, 7.25, 8.25])
def test_short_windows_in_long_frames(length):
    u = np.random.default_rng(0).normal(size=3000)
    truth = np.convolve(np.abs(u), [*np.ones(int(length)), length % 1])[:3000]
    assert_allclose(play("WINDOWINTEGRATOR", u, dt=1, frame=1500, r=length), truth, rtol=1e-14)


def test_half_a_period_of_a_sine_has_a_constant_area():
    t = times(5, 1e-3)
    gamma = play("WINDOWINTEGRATOR", 8 * np.cos(2 * t), dt=1e-3, r=math.pi / 2)
    assert_allclose(gamma[t > 1.6], 8, rtol=1e-6)


def test_taper_is_a_moving_average_of_the_result():
    u = np.random.default_rng(0).normal(size=100)
    weights = np.convolve(np.ones(10), [0.4, 0.4, 0.2])
    gamma = play("WINDOWINTEGRATOR", u, dt=0.1, frame=7, r=1, taper=0.25)
    assert_allclose(gamma, 0.1 * np.convolve(np.abs(u), weights)[:100])


def test_a_huge_spike_leaves_no_trace():
    u = np.random.default_rng(0).normal(size=100)
    spiked = np.where(np.arange(100) == 13, 1e200, u)
    clean, after = (play("WINDOWINTEGRATOR", x, dt=1, r=10.5) for x in (u, spiked))
    assert after[23] > 1e199
    assert_array_equal(after[24:], clean[24:])


def test_no_drift_over_a_billion_samples():
    """One frame repeats, with values that span twenty decades, so each ends on the same sum."""
    frame = 100_000
    u = np.exp(5 * np.random.default_rng(0).normal(size=frame))
    rig = Rig(1e-6, frame)
    window = rig.add("WINDOWINTEGRATOR", rig.bd.CONSTANT(u), r=777.25e-6)
    trace = rig.trace(window, every=frame)
    rig.run(1e3)
    truth = 1e-6 * (math.fsum(u[-777:]) + 0.25 * u[-778])
    assert len(trace.values) * frame == 1e9
    assert trace.values == pytest.approx(truth, rel=1e-14)
