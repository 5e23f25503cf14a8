"""BIASEDSINE, BOUNDEDNOISE, RECORDING, SAMPLETIME and TRACE."""

from types import SimpleNamespace

import numpy as np
import pytest
from block_rig import Rig, paper_signal, times
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bdfreq


def emitted(kind, /, duration=5.0, dt=1e-3, frame=500, **parameters):
    rig = Rig(dt, frame)
    trace = rig.trace(rig.source(kind, **parameters))
    rig.run(duration)
    return trace.values


@pytest.mark.parametrize("frame", [1, 7, 2_100])
def test_sine_is_its_formula(frame):
    y = emitted("BIASEDSINE", 2.1, frame=frame, offset=10, amplitude=4, omega=2, phase=2)
    assert_allclose(y, paper_signal(times(2.1, 1e-3)), rtol=0, atol=1e-14)


def test_sine_keeps_its_phase_over_ten_million_samples():
    rig = Rig(1e-3, 100_000)
    trace = rig.trace(rig.sine(), every=9_973)
    rig.run(1e4)
    assert_allclose(trace.values, paper_signal(trace.time), rtol=0, atol=4 * 4 * np.spacing(2e4))


def test_sine_of_zero_frequency_is_constant():
    y = emitted("BIASEDSINE", offset=1, amplitude=2, omega=0, phase=np.pi / 6)
    assert np.ptp(y) == 0
    assert y[0] == pytest.approx(2)


def test_white_noise_is_uniform_and_uncorrelated():
    n = emitted("BOUNDEDNOISE", 50, frame=10_000, bound=0.25)
    assert 0.2499 < np.abs(n).max() <= 0.25
    assert stats.kstest(n, stats.uniform(-0.25, 0.5).cdf).pvalue > 0.01
    for lag in (1, 2, 10_000):
        assert abs(np.corrcoef(n[lag:], n[:-lag])[0, 1]) < 4 / np.sqrt(len(n) - lag)


@pytest.mark.parametrize("kind", ["white", "held"])
def test_the_seed_picks_the_noise(kind):
    first, again, other = (emitted("BOUNDEDNOISE", kind=kind, hold=0.01, seed=s) for s in (5, 5, 6))
    assert_array_equal(first, again)
    assert not np.any(first == other)


@pytest.mark.parametrize("frame", [3, 600])
@pytest.mark.parametrize(
    ("hold", "samples", "draws"), [(0.007, 7, 1), (0.0025, 5, 2), (1e-5, 1, 1)]
)
def test_held_noise_is_white_noise_slowed_down(hold, samples, draws, frame):
    held = emitted("BOUNDEDNOISE", 0.6, frame=frame, kind="held", hold=hold)
    assert_array_equal(held, emitted("BOUNDEDNOISE")[np.arange(600) * draws // samples])


def test_held_noise_does_not_change_with_the_step():
    coarse, fine = (emitted("BOUNDEDNOISE", dt=dt, kind="held", hold=0.03) for dt in (1e-3, 1e-4))
    assert_array_equal(np.repeat(coarse, 10), fine)


def test_sinusoidal_noise_is_its_formula():
    n = emitted("BOUNDEDNOISE", kind="sinusoidal", bound=2, omega=3, phase=0.4)
    assert_allclose(n, 2 * np.cos(3 * times(5, 1e-3) + 0.4), rtol=0, atol=1e-14)
    assert np.abs(n).max() <= 2


@pytest.mark.parametrize("frame", [1, 30])
def test_sample_time(frame):
    assert_allclose(emitted("SAMPLETIME", 0.09, frame=frame), times(0.09, 1e-3))


@pytest.mark.parametrize(("frame", "padding"), [(1, 0), (4, 2), (5, 0), (64, 54)])
@pytest.mark.parametrize("container", [list, np.int16, np.float32])
def test_recording_plays_its_samples_and_pads_with_the_last(container, frame, padding):
    samples = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3]
    rig = Rig(0.5, frame)
    recording = rig.source("RECORDING", samples=container(samples))
    trace = rig.trace(recording)
    rig.run(recording.duration)
    assert trace.values.tolist() == samples + [3] * padding
    assert_allclose(trace.time[:2], [0.5, 1.0])


def test_recording_checks_the_rate_of_the_samples_it_has_now():
    rig = Rig(0.01, 5)
    recording = rig.source("RECORDING", samples=SimpleNamespace(samples=np.ones(5), rate=100))
    trace = rig.trace(recording)
    rig.run(0.05)
    recording.set_param("samples", SimpleNamespace(samples=np.ones(5), rate=50))
    with pytest.raises(bdfreq.BlockError, match="50 samples a second, but the clock plays 100"):
        rig.run(0.05)
    recording.set_param("samples", np.arange(5))
    rig.run(0.05)
    assert_array_equal(trace.values, np.arange(5))


@pytest.mark.parametrize("frame", [1, 4, 50])
@pytest.mark.parametrize("every", [1, 3, 7, 101])
def test_trace_thins_across_frames(frame, every):
    rig = Rig(0.1, frame)
    trace = rig.trace(rig.source("RECORDING", samples=np.arange(1, 101)), every)
    rig.run(10)
    assert_array_equal(trace.values, np.arange(every, 101, every))
    assert_allclose(trace.time, 0.1 * trace.values)


def test_trace_is_empty_before_a_run_and_hands_out_copies():
    rig = Rig(0.1, 5)
    trace = rig.trace(rig.sine())
    assert trace.time.shape == trace.values.shape == (0,)
    rig.run(1)
    kept = trace.values
    trace.values[:] = 0
    assert_array_equal(trace.values, kept)
    rig.run(0.5)
    assert (len(kept), len(trace.values)) == (10, 5)
