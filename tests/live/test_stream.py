"""A stream gives its diagram's own numbers on any chunks, and an honest lock."""

import dataclasses
import math
import tracemalloc

import numpy as np
import pytest
import soundfile
from scipy import optimize, signal

import bdfreq
from bdfreq._engine.catalogue import estimator_class

pytestmark = pytest.mark.filterwarnings("ignore:the stream has a gap")

RATE = 1000
TIME = np.arange(1, 3001) / RATE
NOISE = np.random.default_rng(0).normal(size=len(TIME))


def tone(hertz=51.3):
    return np.sin(2 * np.pi * hertz * TIME)


def without(y, where, value=math.nan):
    y = y.copy()
    y[where] = value
    return y


def in_chunks(live, y, seed=0):
    """Empty chunks, single floats, lists and arrays, joined into one result."""
    random, at, parts = np.random.default_rng(seed), 0, []
    while at < len(y):
        count = random.choice([0, 1, 1, 2, 7, 60, len(y) // 5])
        chunk = y[at : at + count]
        parts.append(live.push(chunk.item() if count == 1 else chunk if count % 2 else [*chunk]))
        assert len(parts[-1]) == len(chunk)
        at += count
    columns = zip(*map(dataclasses.astuple, parts), strict=True)
    return type(parts[0])(*map(np.concatenate, columns))


class Crossings(bdfreq.EstimatorBlock):
    level = bdfreq.parameter(0.0)

    def begin(self):
        self.last, self.age, self.omega = 0.0, 0, 2 * math.pi * self.nominal

    def step(self, y):
        y -= self.level
        self.age += 1
        if self.last < 0 <= y:
            late = y / (y - self.last)
            self.omega = 2 * math.pi / ((self.age - late) * self.dt)
            self.age = late
        self.last = y
        return self.omega


class Released(bdfreq.EstimatorBlock):
    """Its numbers depend on where its frames end, and it takes their size for granted."""

    def begin(self):
        self.total = np.zeros(self.frame)

    def advance(self, y):
        self.total += y.mean()
        return 300 + self.total


class ReleasedFine(Released):
    samples_per_cycle = 50


@pytest.mark.parametrize("estimator", [*bdfreq.estimators(), Crossings, Released, ReleasedFine])
def test_any_chunks_give_the_bits_of_bdsims_run(estimator):
    y = without((0.2 + tone() + 1e-4 * NOISE)[:260], [150, *range(235, 250)])
    got = in_chunks(bdfreq.stream(RATE, estimator=estimator, amplitude=1), y)

    bd = bdfreq.stream(RATE, estimator=estimator, amplitude=1).diagram
    bd["samples"].set_param("samples", np.nan_to_num(y))
    bd["missing"].set_param("samples", np.isnan(y))
    bd._warns = False
    bd.runtime.run(bd, T=len(y) / RATE)
    known = (bd["settled"].values > 0) & ~np.isnan(y)
    assert known.sum() > 100
    expected = {name: bd[name].values for name in ("amplitude", "offset", "phase")}
    for name, values in (expected | {"frequency": bd["omega"].values / (2 * math.pi)}).items():
        np.testing.assert_array_equal(getattr(got, name), np.where(known, values, math.nan))
    np.testing.assert_array_equal(got.locked, known & (bd["locked"].values > 0))
    np.testing.assert_allclose(got.time, bd["omega"].time, rtol=1e-15)


@pytest.mark.parametrize("estimator", ["spline", "sogi-fll", Crossings])
def test_the_numbers_are_those_of_the_block_on_its_own(estimator):
    y = np.tile(tone(51) + 0.01 * NOISE, 3)  # longer than the pieces that a push is cut into
    sim = bdfreq.Simulator()
    bd = sim.blockdiagram()
    source = bd.RECORDING(1.0, y, frame=RATE)
    block = estimator_class(estimator)(1.0, nominal=50, cycles=6, inputs=source, bd=bd)
    trace = bd.TRACE(1.0, inputs=block)
    bd.compile()
    sim.run(bd, T=source.duration)
    got = bdfreq.stream(RATE, estimator=estimator).push(y).frequency
    assert np.isnan(got[:120]).all()
    np.testing.assert_array_equal(got[125:], trace.values[125:] / (2 * math.pi))


@pytest.mark.parametrize("rate", [160, 330, 1000, 44100])
def test_every_number_that_it_gives_on_a_clean_tone_is_right(rate):
    time = np.arange(1, rate + 1) / rate
    angle = 2 * np.pi * 47.5 * time + 1
    got = bdfreq.stream(rate).push(512 + 30 * np.sin(angle))
    assert np.isfinite(got.frequency[time > 0.15]).all()
    assert np.nanmax(abs(got.frequency - 47.5)) < 1e-8
    late = time > 0.5
    assert got.locked[late].all()
    np.testing.assert_allclose(got.amplitude[late], 30, rtol=1e-6)
    np.testing.assert_allclose(got.offset[late], 512, rtol=1e-6)
    np.testing.assert_allclose(np.exp(1j * got.phase[late]), np.exp(1j * angle[late]), atol=1e-6)


NO_TONE = {
    "silence": 0 * TIME,
    "constant": 0 * TIME + 3.3,
    "ramp": TIME,
    "noise": NOISE,
    "drift": NOISE.cumsum(),
    "noise around nominal": signal.lfilter(*signal.butter(1, [25, 100], "band", fs=RATE), NOISE),
    "too low": tone(20),
    "just below a tracker's limit": tone(24.8),
    "too high": tone(130),
}


@pytest.mark.parametrize("estimator", ["spline", "sogi-fll", "ekf", "zero-crossing"])
def test_the_lock_is_honest(estimator):
    def push(y):
        return bdfreq.stream(RATE, estimator=estimator).push(y)

    assert [name for name, y in NO_TONE.items() if push(y).locked.any()] == []
    for hertz in (35, 51.3, 70):
        got = push(5 + tone(hertz) + 0.05 * NOISE + 0.05 * tone(3 * hertz))
        assert not got.locked[:120].any() and got.locked[500:].all()
        assert abs(got.frequency[got.locked] / hertz - 1).max() < 0.03
    got = push(tone() * ((TIME > 1) & (TIME < 2)))
    assert not got.locked[:1120].any() and not got.locked[2020:].any()
    assert got.locked[1300:1990].all()


def test_a_square_wave_locks():
    got = bdfreq.stream(RATE).push(np.sign(tone()))
    assert got.locked[400:].all()
    assert got.frequency[400:].mean() == pytest.approx(51.3, abs=0.05)


def test_a_wrong_sample_ends_the_lock_for_as_long_as_it_matters():
    got = bdfreq.stream(RATE).push(without(tone(), 1500, 2.0))
    assert abs(got.frequency[1500:] - 51.3).max() > 0.05
    assert abs(got.frequency[got.locked] - 51.3).max() < 1e-6
    assert got.locked[1700:].all()


@pytest.mark.parametrize("estimator", ["spline", "ekf", "volterra"])
@pytest.mark.parametrize("bad", [math.nan, -math.inf, 1e300])
def test_it_tells_of_a_gap_and_locks_on_again(estimator, bad):
    y = without(np.where(TIME < 1.1, 2 + tone(49), 1 - tone(52)), slice(1000, 1200), bad)
    with pytest.warns(bdfreq.LostSignalWarning, match="gap"):
        got = in_chunks(bdfreq.stream(RATE, estimator=estimator, amplitude=1), y)
    assert np.flatnonzero(got.gap).tolist() == list(range(1000, 1200))
    assert np.isnan(got.frequency[1000:1320]).all() and not got.locked[1000:1320].any()
    assert got.locked[500:1000].all() and got.locked[1500:].all()
    np.testing.assert_allclose(got.frequency[1500:], 52, atol=0.02)


@pytest.mark.parametrize("lost", [slice(0, None, 5), slice(0, None, 10), NOISE > 2, slice(0, 40)])
def test_single_lost_samples_cost_only_themselves(lost):
    got = bdfreq.stream(RATE).push(without(2000 + 100 * tone(45), lost))
    late = TIME > 0.7
    np.testing.assert_array_equal(got.locked[late], ~got.gap[late])
    np.testing.assert_array_equal(np.isnan(got.frequency[late]), got.gap[late])
    assert np.nanmax(abs(got.frequency[late] - 45)) < 1e-3


def test_it_gives_no_number_while_most_samples_are_lost():
    got = bdfreq.stream(RATE).push(without(tone(), NOISE > -0.5))
    assert np.isnan(got.frequency).all() and not got.locked.any()


def test_it_takes_any_real_numbers_and_refuses_the_rest_without_harm():
    y = (30000 * tone()).astype(np.int16)
    live = bdfreq.stream(RATE)
    live.push(y[:200])
    for bad in (np.ones((3, 2)), [1j], "1.5", ["1.5"], b"ab", None, [1, None], [[1], [1, 2]]):
        with pytest.raises(ValueError, match="give one channel"):
            live.push(bad)
    chunks = (int(y[200]), y[201], tuple(y[202:300]), np.repeat(y[300:], 2)[::2])
    got = np.concatenate([live.push(chunk).frequency for chunk in chunks])
    np.testing.assert_array_equal(got, bdfreq.stream(RATE).push(y / 1).frequency[200:])
    assert live.push(np.ma.array([1, 2], mask=[0, 1])).gap.tolist() == [False, True]


def test_results_and_samples_stay_the_callers_own():
    live, y = bdfreq.stream(RATE), without(tone(), 700)
    first = live.push(y)
    kept = first.phase.copy()
    live.push(y)
    np.testing.assert_array_equal(first.phase, kept)
    assert np.isnan(y[700])


def test_settings_reach_the_estimator():
    got = bdfreq.stream(RATE, estimator=Crossings, level=7).push(7 + tone())
    assert got.frequency[-1] == pytest.approx(51.3, abs=0.05)
    assert bdfreq.stream(RATE, spacing=0.003).push(tone()).frequency[-1] == pytest.approx(51.3)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ({"rate": 0}, "rate is 0"),
        ({"rate": 100}, "cannot carry 50 Hz"),
        ({"nominal": None}, "nominal is None"),
        ({"cycles": math.nan}, "cycles is nan"),
        ({"estimator": "splin"}, "no estimator 'splin'"),
        ({"gain": 2}, "no parameter 'gain'"),
    ],
)
def test_bad_settings_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        bdfreq.stream(**{"rate": RATE} | arguments)


def test_a_step_that_cannot_be_compiled_runs_in_python():
    class Median(Crossings):
        def step(self, y):
            return float(signal.medfilt([Crossings.step(self, y)], 1)[0])

    with pytest.warns(UserWarning, match="runs slowly"):
        live = bdfreq.stream(RATE, estimator=Median)
    assert live.push(tone()[:300]).frequency[-1] == pytest.approx(51.3, abs=0.05)


def test_a_block_that_diverges_is_named_with_the_time_and_ends_the_stream():
    class Fragile(bdfreq.EstimatorBlock):
        def step(self, y):
            return math.inf if y > 5 else 300.0

    live = bdfreq.stream(RATE, estimator=Fragile)
    live.push(tone())
    with pytest.raises(bdfreq.BlockError, match=r"FRAGILE block.*t = 3\.5 s"):
        live.push(without(tone(), 499, 9))
    with pytest.raises(ValueError, match="start a new one"):
        live.push(0)


@pytest.mark.parametrize("estimator", ["spline", Released])
def test_a_stream_keeps_nothing_of_its_past(estimator):
    live, y = bdfreq.stream(RATE, estimator=estimator), without(tone(), 5)

    def held_after_pushes():
        for count in range(60):
            live.push(y[:count])
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = held_after_pushes(), held_after_pushes()
    finally:
        tracemalloc.stop()
    assert after - before < 5000  # bytes; a number for each sample would take 14,000


def test_real_mains_in_chunks(recordings):
    y, rate = soundfile.read(recordings / "mains_50hz_enf_whu.wav", dtype="int16")
    got = in_chunks(bdfreq.stream(rate), y)
    assert got.locked[rate // 2 :].all()

    time = np.arange(rate) / rate

    def misfit(hertz, piece):
        angle = 2 * np.pi * hertz * time
        return np.linalg.lstsq(np.c_[np.sin(angle), np.cos(angle), 1 + 0 * time], piece)[1][0]

    errors = []
    for first in range(rate, len(y) - rate, 10 * rate):
        second = slice(first, first + rate)
        fit = optimize.minimize_scalar(misfit, bounds=(49.8, 50.2), args=(y[second],))
        errors.append(got.frequency[second].mean() - fit.x)
    assert np.sqrt(np.mean(np.square(errors))) < 1e-3


@pytest.mark.parametrize("estimator", ["fixed-time", "volterra", "spline"])
@pytest.mark.parametrize(("bad", "count"), [(9.9e37, 1), (-9.91e37, 40), (-3.4028e38, 9), (1e9, 2)])
def test_an_overload_mark_or_a_huge_spike_is_a_gap(estimator, bad, count):
    y = np.sin(2 * math.pi * 50.3 * np.arange(RATE) / RATE)
    spoiled, lost = y.copy(), y.copy()
    spoiled[300 : 300 + count], lost[300 : 300 + count] = bad, math.nan
    with pytest.warns(bdfreq.LostSignalWarning, match="overload marks or huge spikes"):
        got = bdfreq.stream(RATE, estimator=estimator, amplitude=1).push(spoiled)
    wanted = in_chunks(bdfreq.stream(RATE, estimator=estimator, amplitude=1), lost)
    np.testing.assert_array_equal(got.frequency, wanted.frequency)
    assert got.locked[-1] and got.frequency[-1] == pytest.approx(50.3, rel=0.01)


def test_a_signal_that_grows_at_once_costs_three_samples_in_any_chunks():
    y = np.cos(0.314 * np.arange(900)) * np.where(np.arange(900) < 300, 1e-9, 1)
    got = in_chunks(bdfreq.stream(RATE), y)
    assert np.flatnonzero(got.gap).tolist() == [300, 301, 302]
    assert got.locked[-1]
