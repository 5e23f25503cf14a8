"""The three differentiators against the derivatives of a sinusoid."""

import math
import warnings

import numpy as np
import pytest
from block_rig import Rig, paper_signal, play, rms, times
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import uniform_filter1d

import bdfreq


def errors(kind, m, dt, duration, **parameters):
    """The largest error of each output over the last second, as a share of its amplitude."""
    rig = Rig(dt, 20_000)
    traces = rig.traces(rig.add(kind, rig.sine(), m=m, L=10 * 2**m, **parameters), every=37)
    rig.run(duration)
    late = traces[0].time > duration - 1
    angle = 2 * traces[0].time[late] + 2
    return np.array(
        [
            np.abs(
                (z.values[late] - 10 * (i == 0)) / (4 * 2**i) - np.sin(angle + i * np.pi / 2)
            ).max()
            for i, z in enumerate(traces)
        ]
    )


@pytest.mark.parametrize("m", [4, 5, 6, 7])
def test_uniform_differentiator_of_any_order(m):
    error = errors("UNIFORMDIFFERENTIATOR", m, 2e-5, 14)
    assert len(error) == m
    assert error[0] < 1e-9
    assert error[:4].max() < 2e-3
    # Rounding is noise too, and the last derivative feels its m-th root.
    assert error.max() < 0.3


def test_uniform_differentiator_errs_in_proportion_to_the_step():
    coarse, fine = (errors("UNIFORMDIFFERENTIATOR", 4, dt, 6)[3] for dt in (1e-3, 1e-4))
    assert 5 < coarse / fine < 20


@pytest.mark.parametrize("m", [4, 6])
def test_uniform_differentiator_takes_euler_steps_of_its_equation(m):
    dt, Tu, alpha = 1e-4, 0.01, 0.3
    k, kappa, z = np.arange(2.0, m + 2), np.arange(9.0, 9 - m, -1), np.arange(-2.0, m - 2)
    t = times(0.02, dt)
    gains = {"k": k, "kappa": kappa, "Tu": Tu, "alpha": alpha, "z0": z}
    ours = np.array(play("UNIFORMDIFFERENTIATOR", paper_signal(t), dt=dt, frame=8, m=m, **gains))
    share = np.arange(1, m + 1) / m
    for n, y in enumerate(paper_signal(t)):
        assert_allclose(ours[:, n], z, rtol=1e-12, atol=1e-13)
        e = z[0] - y
        pull = k * abs(e) ** (1 + alpha * share) if n < 99 else kappa * abs(e) ** (1 - share)
        z = z + dt * (np.append(z[1:], 0) - np.sign(e) * pull)


@pytest.mark.parametrize(
    ("L", "kappa", "digits"), [(100, [16, 88, 140, 110], 0), (160, [17.78, 110.96, 199.86, 176], 2)]
)
def test_gains_from_a_bound_are_the_papers(L, kappa, digits):
    block = Rig(1e-4).add("UNIFORMDIFFERENTIATOR", L=L)
    assert_allclose(block.kappa.round(digits), kappa)
    assert_array_equal(block.k, [24, 216, 864, 1296])


@pytest.mark.parametrize(("m", "nf"), [(4, 0), (4, 2), (5, 1), (4, 4)])
def test_levant_differentiator(m, nf):
    error = errors("LEVANTDIFFERENTIATOR", m, 5e-5, 15, nf=nf)
    assert len(error) == m
    assert error[0] < 1e-8
    assert error.max() < 0.03


def test_levant_differentiator_has_the_published_gains():
    """From an error of 1 and L = 1, the first step moves each state by its gain."""
    z = play("LEVANTDIFFERENTIATOR", np.ones(2), dt=1e-3, m=6, nf=0, L=1, z0=np.zeros(6))
    assert_allclose(np.array(z)[:, 1] / 1e-3, [7, 23.72, 32.24, 20.26, 6.75, 1.1], atol=0.006)


def test_levant_filter_stages_reject_noise():
    t = times(15, 1e-4)
    y = paper_signal(t) + np.random.default_rng(0).uniform(-0.25, 0.25, len(t))
    plain, filtered = (
        rms((play("LEVANTDIFFERENTIATOR", y, dt=1e-4, nf=nf)[1] - 8 * np.cos(2 * t + 2))[t > 10])
        for nf in (0, 2)
    )
    assert filtered < plain / 2


def test_spline_differentiator_is_averages_and_differences():
    dt, steps = 0.1, 4
    y = 7 + np.random.default_rng(0).normal(size=200).cumsum()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bdfreq.RangeWarning)
        z = play("SPLINEDIFFERENTIATOR", y, dt=dt, frame=7, spacing=0.4, smoothing=[0.5, 0.3])
    s = uniform_filter1d(uniform_filter1d(y, 5, origin=2), 3, origin=1)
    s0, s1, s2, s3 = (np.roll(s, i * steps) for i in range(4))
    truth = [
        (s1 + s2) / 2,
        (s1 - s2) / 0.4,
        (s0 - s1 - s2 + s3) / (2 * 0.4**2),
        (s0 - 3 * s1 + 3 * s2 - s3) / 0.4**3,
    ]
    memory = 4 + 2 + 3 * steps
    assert_allclose(np.array(z)[:, memory:], np.array(truth)[:, memory:], atol=1e-11)
    assert not np.array(z)[:, :memory].any()


def test_spline_differentiator_approaches_the_true_derivatives():
    t = times(2, 1e-3)
    z = play("SPLINEDIFFERENTIATOR", paper_signal(t), dt=1e-3, spacing=0.002, smoothing=[])
    angle = 2 * (t[6:] - 0.003) + 2
    for i in range(4):
        truth = 10 * (i == 0) + 4 * 2**i * np.sin(angle + i * np.pi / 2)
        assert_allclose(z[i][6:], truth, atol=4 * 2**i * 1e-5)


@pytest.mark.parametrize("harmonic", [2, 3, 4, 5, 6])
def test_spline_differentiator_nulls_harmonics(harmonic):
    t = times(4, 1 / 120)
    y = np.sin(2 * math.pi * t)
    spoilt = y + np.sin(2 * math.pi * harmonic * t + 1)
    clean, dirty = (play("SPLINEDIFFERENTIATOR", u, dt=1 / 120, nominal=1) for u in (y, spoilt))
    assert_allclose(dirty, clean, atol=1e-11)


@pytest.mark.parametrize("ratio", [2.0, 2.2, 2.7, 3.0, 4.0, 5.5, 13.0])
def test_a_tone_beyond_the_splines_range_warns_once(ratio):
    y = 5 + np.sin(2 * math.pi * ratio * times(20, 0.01))
    with pytest.warns(
        bdfreq.RangeWarning, match="SPLINEDIFF.*'e/diff.*2 Hz.*raise nominal"
    ) as seen:
        play("spline", y, dt=0.01, frame=100, nominal=1, name="e")
    assert len(seen) == 1


IN_RANGE = {
    "low": lambda t: np.sin(2 * math.pi * 0.1 * t),
    "high": lambda t: np.sin(2 * math.pi * 1.7 * t),
    "constant": lambda t: np.full_like(t, 0.1),
    "spike": lambda t: np.sin(2 * math.pi * t) + 1e3 * (t == t[999]),
    "step": lambda t: np.sin(2 * math.pi * t) + 1e3 * (t > 10.3),
    "noisy": lambda t: np.sin(2 * math.pi * t) + np.random.default_rng(0).normal(size=len(t)),
}


@pytest.mark.parametrize("case", IN_RANGE)
def test_a_signal_in_range_does_not_warn(case):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        play("spline", 5 + IN_RANGE[case](times(40, 0.01)), dt=0.01, nominal=1)
    assert not [warning for warning in seen if warning.category is bdfreq.RangeWarning]
