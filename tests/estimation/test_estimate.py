"""`bdfreq.estimate` on signals whose parameters are known."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.optimize import curve_fit

import bdfreq
from bdfreq._engine.simulator import Simulator

pytestmark = pytest.mark.filterwarnings("error::bdfreq.EstimateWarning")


def tone(cycles, per_cycle, phase=1.0):
    return np.sin(2 * np.pi * np.arange(round(cycles * per_cycle)) / per_cycle + phase)


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def frequency(*args, **kwargs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bdfreq.EstimateWarning)
        return bdfreq.estimate(*args, **kwargs).summary()["frequency_hz"]


def test_it_gives_the_whole_sinusoid():
    time = np.arange(8000) / 1000
    angle = 2 * np.pi * 12.3 * time + 0.7
    result = bdfreq.estimate(10 + 4 * np.sin(angle), 1000)
    known = np.isfinite(result.frequency)
    assert result.time == pytest.approx(time)
    assert not known[0] and known[len(time) // 3 :].all()
    assert result.frequency[known] == pytest.approx(12.3, rel=1e-9)
    assert result.amplitude[-1000:] == pytest.approx(4, rel=1e-5)
    assert result.offset[-1000:] == pytest.approx(10, rel=1e-5)
    assert np.sin(result.phase[-1000:]) == pytest.approx(np.sin(angle[-1000:]), abs=1e-4)


def test_bdsim_runs_it(monkeypatch):
    def refuse(*args, **kwargs):
        raise RuntimeError("bdsim was asked")

    monkeypatch.setattr(Simulator, "run", refuse)
    with pytest.raises(RuntimeError, match="bdsim was asked"):
        bdfreq.estimate(tone(20, 20), 1000)


@pytest.mark.parametrize("estimator", bdfreq.estimators())
@pytest.mark.parametrize("per_cycle", [8.3, 200])
def test_every_estimator_works_untuned(estimator, per_cycle):
    result = bdfreq.estimate(1500 + 300 * tone(60, per_cycle), 50 * per_cycle, estimator)
    summary = result.summary()
    assert result.estimator == estimator
    assert summary["frequency_hz"] == pytest.approx(50, rel=5e-4)
    assert summary["amplitude"] == pytest.approx(300, rel=0.01)


@given(
    cycles=st.floats(4, 60),
    per_cycle=st.sampled_from([8, 8.7, 31, 400, 10_000]),
    decade=st.integers(-5, 7),
    size=st.sampled_from([1e-9, 1, 3e4]),
    offset=st.floats(-100, 100),
    phase=st.floats(0, 6.3),
)
def test_no_scale_needs_tuning(cycles, per_cycle, decade, size, offset, phase):
    hz = 2.2 * 10.0**decade
    y = size * (offset + tone(cycles, per_cycle, phase))
    assert frequency(y, hz * per_cycle) == pytest.approx(hz, rel=1e-6)


def test_a_million_cycles_give_a_thinned_track():
    result = bdfreq.estimate(tone(1e6, 8.1), 8.1e6)
    assert len(result.time) <= 500_000
    assert result.time[-1] == pytest.approx(1, abs=1e-5)
    assert result.frequency[result.locked] == pytest.approx(1e6, rel=1e-7)


def test_a_long_recording_is_thinned_without_aliasing():
    time = np.arange(12_000_000) / 48_000
    angle = 2 * np.pi * 100.1 * time
    # Plain thinning, to 2,087 or 2,000 samples a second, would fold one of these onto the tone.
    others = 0.05 * np.sin(2 * np.pi * 1990 * time) + 0.05 * np.sin(2 * np.pi * 2103 * time)
    result = bdfreq.estimate(3 + np.sin(angle) + others, 48_000)
    assert result.frequency[np.isfinite(result.frequency)] == pytest.approx(100.1, abs=1e-4)
    assert np.sin(result.phase[-99:]) == pytest.approx(
        np.sin(2 * np.pi * 100.1 * result.time[-99:]), abs=0.005
    )


@pytest.mark.parametrize("rate", [4000, 400_000])
def test_the_delay_is_the_lag_on_a_ramp(rate):
    time = np.arange(10 * rate) / rate
    result = bdfreq.estimate(np.sin(2 * np.pi * (50 * time + 0.1 * time**2)), rate, cycles=10)
    lag = (50 + 0.2 * result.time - result.frequency)[result.locked] / 0.2
    assert result.delay > 0.09
    assert np.median(lag) == pytest.approx(result.delay, rel=0.01)


@pytest.mark.parametrize("decay", [0.02, 0.1])
def test_a_damped_signal(decay):
    y = 5 + tone(60, 40) * np.exp(-decay * np.arange(2400) / 40) + 1e-4 * noise(2400)
    assert frequency(y, 40) == pytest.approx(1, rel=2e-3)


@pytest.mark.parametrize("start", ["silence", "noise", "burst", "step"])
def test_a_messy_start(start):
    mess = {
        "silence": np.zeros(600),
        "noise": 2 * noise(600),
        "burst": 50 * noise(600) * (np.arange(600) < 100),
        "step": np.full(600, 20.0),
    }
    y = np.concatenate([mess[start], tone(100, 30) + 0.01 * noise(3000)])
    assert frequency(y, 30) == pytest.approx(1, rel=1e-4)


def test_strong_noise_gives_an_answer_and_a_warning():
    with pytest.warns(bdfreq.EstimateWarning, match="poor fit"):
        result = bdfreq.estimate(tone(2000, 20) + noise(40_000), 20)
    assert result.summary()["frequency_hz"] == pytest.approx(1, rel=1e-3)


def test_clipping_gives_an_answer_and_a_warning():
    with pytest.warns(bdfreq.EstimateWarning, match="clipped"):
        result = bdfreq.estimate(np.clip(tone(50, 47.3), -0.85, 0.85), 47.3)
    assert result.summary()["frequency_hz"] == pytest.approx(1, rel=1e-4)


def test_rounding_is_not_clipping():
    assert bdfreq.estimate(np.round(20 * tone(50, 470.3)), 470.3).warnings == ()


def test_nominal_picks_one_of_two_tones():
    y = tone(400, 100) + 0.5 * tone(2800, 100 / 7)
    assert frequency(y, 100) == pytest.approx(1, rel=1e-3)
    assert frequency(y, 100, nominal=6.5) == pytest.approx(7, rel=1e-3)


@pytest.mark.parametrize("level", [0, -3.3, 1e12])
def test_a_constant_gives_0_hz(level):
    summary = bdfreq.estimate(np.full(200, level), 100).summary()
    assert (summary["frequency_hz"], summary["amplitude"], summary["offset"]) == (0, 0, level)


@given(seed=st.integers(0, 1000), count=st.sampled_from([20, 300, 20_000]), walk=st.booleans())
def test_noise_alone_is_refused(seed, count, walk):
    y = noise(count, seed)
    with pytest.raises(ValueError, match="noise"):
        bdfreq.estimate(np.cumsum(y) if walk else y, 100)


@pytest.mark.parametrize(
    ("samples", "settings", "cause"),
    [
        (tone(0.4, 100), {}, "too few cycles"),
        (tone(1, 8), {}, "too few samples"),
        (tone(10, 50), {"cycles": 30}, "lower cycles="),
        (tone(50, 50), {"nominal": 0.5}, "near 2 Hz, is outside the estimator's range"),
        (tone(200, 3.3), {"estimator": "fixed-time"}, "3.3 samples a cycle"),
        (tone(10, 50), {"estimator": "fft"}, "no estimator 'fft'; choose from"),
        (tone(10, 50), {"rate": None}, "rate is unknown"),
        (tone(10, 50), {"rate": -1}, "rate is -1"),
        (tone(10, 50), {"cycles": 0}, "cycles is 0"),
        (np.r_[tone(10, 50), np.nan], {}, r"samples\[500\] is NaN"),
        (np.ones((100, 2)), {}, "one channel"),
        (1j * tone(10, 50), {}, "real numbers"),
        ("absent.csv", {}, "absent.csv: there is no such file"),
        (tone(10, 50), {"channel": 2}, "channel= picks a signal from a file"),
        (tone(10, 50), {"start": 9}, "between start= and stop=; the recording lasts 5 s"),
        (pd.Series(tone(10, 50)), {"rate": None}, "index holds no times; give rate="),
        (pd.Series(tone(10, 50))[lambda y: y < 0.9], {"rate": None}, "index holds no times"),
        (pd.Series(1j * tone(10, 50)), {}, "real numbers"),
        (pd.Series(tone(10, 50)), {"channel": 2}, "leave out channel="),
        ([], {}, "empty"),
    ],
)
def test_refusals_name_the_cause(samples, settings, cause):
    with pytest.raises(ValueError, match=cause):
        bdfreq.estimate(samples, **{"rate": 100} | settings)


def test_a_long_gap_is_not_bridged(tmp_path):
    time = np.r_[np.arange(3000), np.arange(5000, 8000)] / 1000
    np.savetxt(tmp_path / "gap.csv", np.c_[time, np.sin(2 * np.pi * 21.3 * time)], delimiter=",")
    with pytest.warns(bdfreq.EstimateWarning, match="gap"):
        result = bdfreq.estimate(bdfreq.read(tmp_path / "gap.csv"))
    assert result.time == pytest.approx(time)
    assert np.isnan(result.frequency[3000:3200]).all()
    assert result.frequency[np.isfinite(result.frequency)] == pytest.approx(21.3, rel=1e-8)


@pytest.mark.parametrize("spelling", [str, lambda path: path])
def test_a_path_is_read(tmp_path, spelling):
    path, time = tmp_path / "two.csv", np.arange(2000) / 100
    stepped = np.r_[tone(50, 20), tone(100, 10)]
    np.savetxt(path, np.c_[time, tone(40, 50), stepped], delimiter=",", header="t,a,b")
    with pytest.raises(bdfreq.RecordingError, match=r"choose one with channel=$"):
        bdfreq.estimate(spelling(path))
    assert frequency(spelling(path), channel="a") == pytest.approx(2)
    assert frequency(spelling(path), 200, channel="a") == pytest.approx(4)
    assert frequency(spelling(path), channel="b", stop=10) == pytest.approx(5)
    assert frequency(stepped, 100, start=10) == pytest.approx(10)


INDICES = {
    "seconds": lambda t: pd.Index(t + 45_000),
    "named unit": lambda t: pd.Index(np.rint(1e6 * t).astype(int), name="time_us"),
    "durations": lambda t: pd.to_timedelta(t, unit="s"),
    # The clocks go forward after 2 s.
    "dates": lambda t: (
        pd.Timestamp("2025-03-30 01:59:58", tz="Europe/Berlin") + pd.to_timedelta(t, unit="s")
    ).as_unit("us"),
}


@pytest.mark.parametrize("flaw", ["none", "jitter", "lost rows", "missing", "gap", "newest first"])
@pytest.mark.parametrize("index", INDICES)
def test_a_series_is_timed_by_its_index(index, flaw):
    time = np.arange(4000) / 500
    time += 2e-4 * noise(4000) * (flaw == "jitter")
    y = pd.Series(3 + np.sin(2 * np.pi * 7.3 * time), INDICES[index](time), "Float64")
    row = np.arange(4000)
    given = {
        "lost rows": y[row % 37 != 5],
        "missing": y.mask(row % 37 == 5),
        "gap": y[abs(row - 2000) > 300],
        "newest first": y.iloc[::-1],
    }.get(flaw, y)
    before = given.copy()
    assert frequency(given) == pytest.approx(7.3, rel=1e-4)
    assert len(bdfreq.read(given).stretches) == 1 + (flaw == "gap")
    assert given.equals(before)


def test_a_series_with_row_labels_takes_the_rate():
    y = pd.Series(tone(40, 50))
    assert frequency(y, 100) == pytest.approx(2)
    assert frequency(y[::2], 50) == pytest.approx(2)
    assert frequency(pd.concat([y, y]), 100) == pytest.approx(2)


def test_plot_saves_to_the_path_that_comes_last(tmp_path):
    y = tone(20, 50)
    result = pickle.loads(pickle.dumps(bdfreq.estimate(y, 100)))
    result.plot(y, 100, tmp_path / "full.png")
    result.plot(str(tmp_path / "alone.png"))
    result.plot(pd.Series(y, np.arange(1000) / 100), tmp_path / "second.png")
    full, *others = (np.asarray(Image.open(path)) for path in tmp_path.iterdir())
    assert full.std() > 10 and len(others) == 2
    assert all(np.array_equal(full, other) for other in others)
    with pytest.raises(ValueError, match=r"end it in \.png"):
        result.plot(tmp_path / "signal.csv")


def typed_from_a_paper():
    """The estimator that the manual types as its differential equation."""
    page = (Path(__file__).parents[2] / "docs" / "from-a-paper.md").read_text(encoding="utf-8")
    names = {"__name__": "__main__"}
    exec(page.split("```python\n")[1].partition("```")[0], names)
    return names["Fll"]


def off_the_mains(recordings, **options):
    """The rms distance of the track from sine fits over 2 s, in Hz."""
    recording = bdfreq.read(recordings / "mains_50hz_enf_whu.wav")
    y, rate = np.asarray(recording.samples), recording.rate
    result = bdfreq.estimate(y, rate, **options)
    span = round(2 * rate)
    local = (np.arange(span) - (span - 1) / 2) / rate

    def model(t, hz, a, b, offset):
        return offset + a * np.sin(2 * np.pi * hz * t) + b * np.cos(2 * np.pi * hz * t)

    starts = np.arange(span, len(y) - 2 * span, span)
    fits = [curve_fit(model, local, y[at : at + span], [50, 1, 1, 0])[0][0] for at in starts]
    centres = (starts + (span - 1) / 2) / rate
    track = np.interp(centres + result.delay, result.time, result.frequency)
    assert np.ptp(fits) > 0.05
    return np.sqrt(np.mean((track - fits) ** 2))


def test_the_mains_track_is_within_1_mhz_of_sine_fits(recordings):
    assert off_the_mains(recordings) < 1e-3


def test_a_typed_equation_follows_the_mains_within_2_mhz(recordings):
    assert off_the_mains(recordings, estimator=typed_from_a_paper()) < 2e-3
