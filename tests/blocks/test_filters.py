"""BANDPASS, UPSAMPLER, DOWNSAMPLER and SINEPARAMETERS."""

import math

import numpy as np
import pytest
from block_rig import Rig, paper_signal, play, rms, times
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal


@pytest.mark.parametrize(("factor", "frame"), [(1, 1), (5, 5), (5, 35), (12, 420)])
def test_downsampler_is_four_moving_averages(factor, frame):
    u = 100 + np.random.default_rng(0).normal(size=420)
    smooth = u - u[0]
    for _ in range(4):
        smooth = signal.lfilter(np.ones(factor) / factor, 1, smooth)
    fewer = play("DOWNSAMPLER", u, dt=0.1, frame=frame, factor=factor)
    assert_allclose(fewer, u[0] + smooth[factor - 1 :: factor], rtol=1e-13)
    assert_array_equal(fewer, play("DOWNSAMPLER", u, dt=0.1, factor=factor))


def test_downsampler_lags_by_its_delay_and_needs_whole_groups():
    rig = Rig(0.1, 20)
    downsampler = rig.add("DOWNSAMPLER", rig.source("SAMPLETIME"), factor=4)
    trace = rig.trace(downsampler)
    rig.run(6)
    assert_allclose(trace.values[4:], trace.time[4:] - downsampler.delay)
    with pytest.raises(ValueError, match="frames of 10 samples; give a multiple of factor, 4"):
        play("DOWNSAMPLER", np.ones(10), dt=1, factor=4)


@pytest.mark.parametrize("frame", [1, 37])
def test_band_pass_is_a_cosine_under_a_triangle(frame):
    u = np.random.default_rng(0).normal(size=300)
    taps = signal.windows.triang(79) / 40 * 2 * np.cos(2 * math.pi * np.arange(79) / 20)
    y = play("BANDPASS", u, dt=1e-3, frame=frame, nominal=50, cycles=4)
    assert_allclose(y, signal.lfilter(taps, 1, u), atol=1e-13)


@pytest.mark.parametrize(
    ("frequency", "gain", "within"),
    [
        (50, 1, 1e-12),
        (0, 0, 1e-12),
        (100, 0, 1e-12),
        (150, 0, 1e-12),
        (52.25, 0.5, 0.02),
        (55, 0, 1e-3),
    ],
)
def test_band_pass_gain(frequency, gain, within):
    t = times(0.6, 1e-4)
    y = play("BANDPASS", np.cos(2 * math.pi * frequency * t), dt=1e-4, nominal=50, cycles=20)
    assert np.abs(y[t > 0.4]).max() == pytest.approx(gain, abs=within)


def test_band_pass_delays_an_envelope_by_its_delay():
    rig = Rig(1e-4, 1_000)
    t = times(0.3, 1e-4)
    u = rig.source("RECORDING", samples=t * np.cos(2 * math.pi * 50 * t))
    band = rig.add("BANDPASS", u, nominal=50, cycles=4)
    trace = rig.trace(band)
    rig.run(0.3)
    assert trace.values[-1] == pytest.approx(0.3 - band.delay)


@pytest.mark.parametrize("frame", [1, 3, 40])
@pytest.mark.parametrize("factor", [1, 5])
def test_upsampler_is_a_b_spline(frame, factor):
    u = np.random.default_rng(0).normal(size=40)
    fine = play("UPSAMPLER", u, dt=0.1, frame=frame, factor=factor)
    age = np.arange(1, 40 * factor + 1)[:, None] / factor - np.arange(-8, 40)
    # The B-spline of degree 7 from its truncated powers.
    weights = sum((-1) ** k * math.comb(8, k) * np.clip(age - k, 0, None) ** 7 for k in range(9))
    weights = np.where(age < 8, weights / math.factorial(7), 0)
    assert_allclose(fine, weights @ np.pad(u, (8, 0), "edge"), atol=1e-11)


def test_upsampler_keeps_a_sinusoid_with_its_stated_gain_and_delay():
    rig = Rig(math.pi / 8, 8)
    upsampler = rig.add("UPSAMPLER", rig.sine(), factor=50)
    trace = rig.trace(upsampler)
    rig.run(4 * math.pi)
    assert_allclose(trace.time, times(4 * math.pi, math.pi / 400))
    truth = 10 + np.sinc(1 / 8) ** 8 * (paper_signal(trace.time - upsampler.delay) - 10)
    assert_allclose(trace.values[400:], truth[400:], rtol=0, atol=1e-6)


def test_upsampler_keeps_a_constant_exactly():
    assert_array_equal(play("UPSAMPLER", np.full(9, 0.1), dt=1, factor=7), 0.1)


def test_upsampler_lets_the_papers_estimator_work_on_eight_samples_a_cycle():
    rig = Rig(math.pi / 8, 8)
    trace = rig.trace(rig.add("fixed-time", rig.add("UPSAMPLER", rig.sine(), factor=2_500)))
    rig.run(12)
    assert_allclose(trace.values[trace.time > 9], 2, rtol=0.005)


def assert_fits(fit, late, amplitude, offset, angle, within):
    assert_allclose(fit[0][late], amplitude, rtol=within)
    assert_allclose(fit[1][late], offset, rtol=0, atol=within * amplitude)
    assert np.abs(np.angle(np.exp(1j * (fit[2] - angle))))[late].max() < within


@pytest.mark.parametrize(("per_cycle", "frame"), [(3.3, 1), (20, 1), (5_000, 777)])
@pytest.mark.parametrize("amplitude", [1e-6, 3e4])
def test_sine_parameters_of_a_clean_signal(per_cycle, frame, amplitude):
    t = times(4 * math.pi, math.pi / per_cycle)
    y = amplitude * (-5 + np.sin(2 * t + 2))
    fit = play("SINEPARAMETERS", y, np.full_like(t, 2), dt=t[0], frame=frame)
    assert_fits(fit, t > 2 * math.pi, amplitude, -5 * amplitude, 2 * t + 2, within=1e-7)
    assert np.abs(fit[2]).max() <= math.pi
    assert np.abs(fit[3][t > 2 * math.pi]).max() < 1e-7 * amplitude


def test_sine_parameters_follow_a_chirp():
    t = times(20, 1e-3)
    omega = 2 + 0.2 * t
    angle = np.cumsum(omega) * 1e-3
    assert_fits(
        play("SINEPARAMETERS", 1 + 3 * np.sin(angle), omega, dt=1e-3), t > 3, 3, 1, angle, 1e-7
    )


@pytest.mark.parametrize("cycles", [3, 10])
def test_sine_parameters_forget_all_but_a_hundredth_in_their_cycles(cycles):
    t = times(5 * cycles, 0.01)
    y = np.where(t > 3 * cycles, 2, 1) * np.sin(2 * math.pi * t)
    amplitude = play("SINEPARAMETERS", y, np.full_like(t, 2 * math.pi), dt=0.01, cycles=cycles)[0]
    assert 2 - amplitude[400 * cycles] == pytest.approx(0.01, rel=0.25)


def test_the_residual_is_the_noise():
    t = times(60, 1e-3)
    noise = np.random.default_rng(0).normal(0, 0.1, len(t))
    fit = play("SINEPARAMETERS", paper_signal(t) + noise, np.full_like(t, 2), dt=1e-3, cycles=3)
    assert rms((fit[3] - noise)[t > 10]) < 0.005


def test_sine_parameters_at_zero_frequency():
    y = paper_signal(times(1, 0.1))
    amplitude, offset, *_ = play("SINEPARAMETERS", y, np.zeros(10), dt=0.1)
    assert_array_equal(amplitude, 0)
    assert_allclose(offset, y)


@pytest.mark.parametrize("estimator", ["fixed-time", "volterra", "spline", "epll"])
def test_sine_parameters_behind_an_estimator(estimator):
    rig = Rig(1e-4, 50_000)
    y = rig.sine()
    traces = rig.traces(rig.add("SINEPARAMETERS", y, rig.add(estimator, y)), every=100)
    rig.run(45)
    t = traces[0].time
    assert_fits([trace.values for trace in traces], t > 40, 4, 10, 2 * t + 2, within=1e-3)
