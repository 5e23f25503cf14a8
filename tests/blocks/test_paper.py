"""The paper's listings, run in GNU Octave: their trajectories, settling times and errors."""

import math
from pathlib import Path

import numpy as np
import pytest
from block_rig import Rig, paper_signal, play, rms, settling, times
from numpy.testing import assert_allclose
from scipy.ndimage import maximum_filter1d

from bdfreq.diagrams import figure1, figure2, figure_a1
from bdfreq.diagrams._presets import FIXED_TIME

REFERENCE = Path(__file__).parents[1] / "data" / "reference"
DT = 1e-4
EVERY = 500


def reference(name):
    return np.genfromtxt(REFERENCE / f"{name}.csv", delimiter=",", names=True)


def settles(experiment, name, truth=2):
    trace = experiment.run()[name]
    return settling(trace.time, trace.values, truth)


def listing_input(duration):
    """Listing A.1 feeds its differentiator a zero, and then each sample one step late."""
    return np.append(0, paper_signal(times(duration, DT))[:-1])


def test_differentiator_matches_the_listing():
    rows = reference("fixed_time_small")
    z = play("UNIFORMDIFFERENTIATOR", listing_input(rows["t"][-1]), dt=DT)
    # At t = Tu the listing takes one step on the mean of both sets of gains, and from then on
    # rounding decides the chatter's phase. One step moves z4 by 0.018.
    reaching = rows["t"] <= 1
    for i, chatter in enumerate([1e-4, 1.5e-3, 4e-3, 0.1]):
        ours, theirs = z[i][EVERY - 1 :: EVERY], rows[f"z{i + 1}"]
        assert_allclose(ours[reaching], theirs[reaching], rtol=1e-9)
        assert_allclose(ours, theirs, rtol=1e-9, atol=chatter)


@pytest.mark.parametrize(("name", "zeta0"), [("small", 1), ("large", 5e6)])
def test_fixed_time_estimator_matches_the_listing(name, zeta0):
    rows = reference(f"fixed_time_{name}")
    omega = play("fixed-time", listing_input(rows["t"][-1]), dt=DT, zeta0=zeta0)[EVERY - 1 :: EVERY]
    # The listing's Euler steps on the law err while the estimate falls fast.
    for part, within in ((rows["t"] <= 1, 1e-9), (rows["t"] >= 1.5, 0.002)):
        assert_allclose(omega[part], rows["omega_hat"][part], rtol=within)


EXAMPLE_3 = {"g": 3, "L1": 30, "epsilon": 1e-4}


def example_3(t):
    return 2 + 3 * np.sin(4 * t + math.pi / 4)


VOLTERRA = {
    "small": (paper_signal, {"zeta0": 1}),
    "large": (paper_signal, {"zeta0": 5e6}),
    "example3_a": (example_3, {"zeta0": math.sqrt(5), **EXAMPLE_3}),
    "example3_b": (example_3, {"zeta0": 5e2, **EXAMPLE_3}),
}


def volterra(name, nudge=0.0):
    signal, gains = VOLTERRA[name]
    rows = reference(f"volterra_{name}")
    y = signal(times(rows["t"][-1], DT)) * (1 + nudge)
    return rows, play("volterra", y, dt=DT, **gains)


def chatter(omega):
    """When omega starts to zigzag from step to step, and by how much around each sample."""
    bend = np.diff(omega, 2, prepend=omega[0], append=omega[-1])
    zigzags = np.convolve(bend[1:] * bend[:-1] < 0, np.ones(10), "same")
    return np.flatnonzero(zigzags >= 8)[0] * DT, maximum_filter1d(np.abs(bend), 101)


@pytest.mark.parametrize("name", VOLTERRA)
def test_volterra_matches_the_listing_up_to_the_phase_of_its_chatter(name):
    rows, omega = volterra(name)
    start, size = chatter(omega)
    ours, theirs = omega[EVERY - 1 :: EVERY], rows["omega_hat"]
    before = rows["t"] < start
    assert settling(rows["t"], theirs, theirs[-1]) < start
    assert_allclose(ours[before], theirs[before], rtol=1e-9)
    assert np.all(np.abs(ours - theirs)[~before] <= size[EVERY - 1 :: EVERY][~before])


@pytest.mark.parametrize("name", ["small", "example3_a"])
def test_the_last_bit_of_the_input_decides_volterras_chatter(name):
    _, omega = volterra(name)
    nudged = np.array([volterra(name, bits * 2.0**-52)[1] for bits in range(1, 7)])
    change = np.abs(nudged / omega - 1).max(axis=0)
    first = round(chatter(omega)[0] / DT)
    assert change[: first - 20].max() < 1e-9
    assert change[first:].max() > 1e-7


@pytest.mark.parametrize(
    ("estimator", "preset", "zeta0", "dt", "seconds"),
    [
        ("fixed-time", "listing", 1, 1e-4, 3.47),
        ("fixed-time", "listing", 5e6, 1e-4, 3.81),
        ("fixed-time", "listing", 5e6, 1e-6, 3.81),
        ("fixed-time", "text", 1, 1e-4, 4.41),
        ("fixed-time", "text", 5e6, 1e-4, 4.39),
        ("volterra", "listing", 1, 1e-6, 1.09),
        ("volterra", "listing", 1, 1e-4, 1.24),
        ("volterra", "listing", 5e6, 1e-4, 25.8),
        ("volterra", "text", 1, 1e-6, 1.36),
        ("volterra", "text", 5e6, 1e-4, 40),  # still off when the run ends
    ],
)
def test_figure_1(estimator, preset, zeta0, dt, seconds):
    experiment = figure1.build(zeta0, preset, dt, 40 if dt == 1e-4 else 6, [estimator])
    assert settles(experiment, estimator) == pytest.approx(seconds, rel=0.005)


@pytest.mark.parametrize(("dt", "ripple"), [(1e-3, 7e-3), (1e-4, 7e-4), (1e-6, 4e-4)])
def test_the_fixed_time_estimate_ripples(dt, ripple):
    trace = figure1.build(dt=dt, duration=10, estimators=["fixed-time"]).run()["fixed-time"]
    # At the finest step rounding sets the ripple, and the kernel rounds less than the listing.
    assert ripple / 2 < np.abs(trace.values[trace.time > 6] - 2).max() < 1.05 * ripple


@pytest.mark.parametrize("zeta0", [0, 1e-300, 1e-3, 4, 1e3, 5e11, 1e20, 1e100, 1e300])
def test_no_first_estimate_lengthens_the_settling(zeta0):
    assert (
        3 < settles(figure1.build(zeta0, duration=10, estimators=["fixed-time"]), "fixed-time") < 4
    )


def settles_from(z1, preset, dt):
    rig = Rig(dt, 50_000)
    estimator = rig.add("fixed-time", rig.sine(), z0=[z1, 0, 0, 0], **FIXED_TIME[preset])
    trace = rig.trace(estimator, every=10)
    rig.run(12)
    return settling(trace.time, trace.values, 2)


@pytest.mark.parametrize(("z1", "seconds"), [(1e2, 4.39), (1e4, 4.94), (1e6, 6.03), (1e8, 6.89)])
def test_the_texts_switch_time_copes_with_the_differentiators_start(z1, seconds):
    assert settles_from(z1, "text", 1e-5) == pytest.approx(seconds, rel=0.005)


def test_the_listings_switch_time_does_not():
    assert settles_from(1e4, "listing", 1e-5) > 11.9


@pytest.mark.parametrize(
    ("noise", "bound", "fixed_time", "volterra"),
    [
        ("slow", 0.25, 0.0012, 0.0023),
        ("slow", 2, 0.009, 0.018),
        ("white", 0.01, 0.30, 0.0001),
        ("white", 0.25, 0.53, 0.006),
    ],
)
def test_figure_2(noise, bound, fixed_time, volterra):
    """The table has one draw of the white noise, and four decimals at most."""
    runs = [figure2.build(noise, bound, seed=seed).run() for seed in range(3)]
    for name, error in (("fixed-time", fixed_time), ("volterra", volterra)):
        ours = rms([run[name].values[run[name].time > 10] - 2 for run in runs])
        assert ours == pytest.approx(error, rel=0.06, abs=5e-5)


@pytest.mark.parametrize(
    ("case", "seconds"), [("a", 0.73), ("b", 0.70), ("c", 92), ("d", 291), ("e", 900)]
)
def test_figure_a1(case, seconds):
    assert settles(figure_a1.build(case), "volterra", 4) == pytest.approx(seconds, rel=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_the_spline_estimator_beats_both_in_white_noise(seed):
    traces = figure2.build("white", 0.25, dt=1e-3, seed=seed).run()
    errors = {name: rms(trace.values[trace.time >= 5] - 2) for name, trace in traces.items()}
    assert errors["spline"] < 0.002 < errors["volterra"] < errors["fixed-time"]
