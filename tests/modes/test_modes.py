"""MODEESTIMATOR and `estimate` on sums of damped sinusoids whose parameters are known."""

import csv

import numpy as np
import pytest
from block_rig import play
from scipy.signal import lfilter

import bdfreq
from bdfreq._modes.grouping import decompose
from bdfreq.diagrams import two_modes

pytestmark = pytest.mark.filterwarnings("ignore::bdfreq.EstimateWarning")
RATE = 20
T = np.arange(600) / RATE


def mode(hertz, ratio=0.0, phase=1.0, t=T):
    omega = 2 * np.pi * hertz
    return np.exp(-ratio * omega / np.sqrt(1 - ratio**2) * t) * np.sin(omega * t + phase)


def noise(seed=0, count=600):
    return np.random.default_rng(seed).normal(size=count)


def test_the_diagram_reports_a_new_tone_and_a_negative_damping():
    traces = two_modes.build().run(accelerate=True)

    def at(time, *names):
        return [np.interp(time, traces[name].time, traces[name].values) for name in names]

    assert at(19, "omega1", "omega2", "offset") == pytest.approx([2 * np.pi, 0, 2], abs=0.01)
    assert at(30, "omega2", "amplitude2") == pytest.approx([3.2 * np.pi, 0.3], rel=0.01)
    assert at(39, "damping1") + at(50, "damping1") == pytest.approx([0.005, -0.01], rel=0.1)


def test_frames_give_what_single_samples_give():
    y = (mode(1, 0.02) + mode(1.7))[:130]
    framed, single = (play("MODEESTIMATOR", y, dt=1 / RATE, nominal=1, frame=n) for n in (65, 1))
    assert np.array_equal(framed, single)
    assert framed[3][-1] == pytest.approx(3.4 * np.pi)


def test_three_modes_with_all_their_figures():
    y = 7 + 3 * mode(0.25, 0.05, 0.4) + 2 * mode(0.39, 0.04) + mode(0.7, 0.03)
    result = bdfreq.estimate(y + 1e-3 * noise(), RATE)
    assert [it["frequency_hz"] for it in result.modes] == pytest.approx([0.25, 0.39, 0.7], rel=1e-3)
    first = [result.modes[0][name] for name in ("damping_ratio", "q", "amplitude", "phase_rad")]
    assert first == pytest.approx([0.05, 10, 3, 0.4], rel=0.01)
    assert result.fit.curve(T) == pytest.approx(y, abs=2e-3)
    assert len(bdfreq.estimate(y, RATE, modes=2).modes) == 2


@pytest.mark.parametrize("colour", [0, 0.9])
def test_the_error_bars_hold_the_truth(colour):
    held = []
    for seed in range(200):
        y = mode(1, 0.01, seed) + 0.02 * lfilter([1], [1, -colour], noise(seed))
        found = decompose(y, 0, 5).modes[0]
        truth = 2 * np.pi / RATE * complex(-0.01 / np.sqrt(1 - 1e-4), 1)
        miss = np.abs([(found.pole - truth).real, (found.pole - truth).imag])
        held.append(miss < 1.96 * np.sqrt(np.diag(found.pole_covariance)))
    assert np.mean(held, axis=0) == pytest.approx([0.94, 0.94], abs=0.04)


@pytest.mark.parametrize(
    ("y", "hertz", "basis"),
    [
        (mode(1 / 29), 1 / 29, "strongest"),
        (mode(0.5, 0.3), 0.5, "strongest"),
        (mode(1) + 5 * T + 0.1 * T**2, 1, "strongest"),
        (np.r_[np.zeros(150), 6, -5, mode(1, 0.03)[:448]], 1, "strongest"),
        (np.where(T < 12, mode(1, 0.01), 0), 1, "strongest"),
        (0.03 * mode(0.7) + 0.5 * mode(1.4) + mode(2.1), 0.7, "fundamental"),
        (0.5 * mode(1.4) + mode(2.1) + 0.4 * mode(2.8), 0.7, "fundamental"),
    ],
    ids=["one cycle", "damped", "trend", "knock", "rest", "weak fundamental", "missing one"],
)
def test_the_best_single_answer(y, hertz, basis):
    result = bdfreq.estimate(y + 1e-3 * noise(), RATE)
    assert result.summary()["frequency_hz"] == pytest.approx(hertz, rel=2e-3)
    assert result.basis == basis
    assert basis == "fundamental" or len(result.modes) == 1


def test_nominal_picks_the_nearest_mode():
    result = bdfreq.estimate(mode(1) + 0.3 * mode(1.23), RATE, nominal=1.2)
    assert (result.summary()["frequency_hz"], result.basis) == (pytest.approx(1.23), "nominal")


@pytest.mark.parametrize(("other", "nominal"), [(1.2, 1), (2, None)])
def test_the_track_follows_the_answer_under_a_stronger_tone(other, nominal):
    t = np.arange(4000) / RATE
    y = 0.05 * mode(1, t=t) + mode(other, t=t) + 1e-3 * noise(count=len(t))
    result = bdfreq.estimate(y, RATE, nominal=nominal)
    assert result.locked.mean() > 0.5
    assert result.frequency[result.locked] == pytest.approx(1, rel=5e-3)


def test_a_missing_fundamental_keeps_the_track_of_a_partial():
    with pytest.warns(bdfreq.EstimateWarning, match="follows the tone near 2.1"):
        result = bdfreq.estimate(0.3 * mode(1.4) + mode(2.1) + 0.2 * mode(2.8), RATE)
    assert np.median(result.frequency[result.locked]) == pytest.approx(2.1, rel=0.01)


@pytest.mark.parametrize("decay", [0, 0.1])
def test_a_frequency_that_moves_is_one_mode_with_no_error_bar(decay):
    phase = 2 * np.pi * 2 * T + (3 * np.exp(-0.2 * T) if decay else np.sin(0.3 * T))
    result = bdfreq.estimate(np.exp(-decay * T) * np.sin(phase) + 1e-3 * noise(), RATE)
    assert len(result.modes) == 1
    assert result.summary()["frequency_sd_hz"] is None
    assert result.basis == ("strongest" if decay else "median")


def test_a_shaky_hold_before_the_decay_is_left_out():
    y = np.r_[0, -3, -8 + 0.5 * noise(1, 60), mode(1, 0.05, 0)[:70] + 0.05 * noise(2, 70)]
    result = bdfreq.estimate(y, RATE)
    assert result.summary()["frequency_hz"] == pytest.approx(1, rel=0.01)
    assert 62 <= result.fit.start * RATE < 62 + RATE


def test_the_rise_of_a_beat_is_fitted():
    t = np.arange(2000) / RATE
    y = mode(0.8, 0.005, 0, t) - mode(0.83, 0.005, 0, t) + 5e-3 * noise(count=len(t))
    assert bdfreq.estimate(y, RATE).fit.start == 0


def test_a_faint_overtone_among_other_tones_makes_no_series():
    y = mode(1) + 0.3 * mode(0.53) + 0.02 * mode(2) + 1e-3 * noise()
    assert bdfreq.estimate(y, RATE).basis == "strongest"


@pytest.mark.parametrize(
    "flaw",
    [0.3 * mode(1 / 30), 0.3 * np.exp(0.7 * (T - 30)) * mode(4), mode(6, 0.42)],
    ids=["drift", "last samples", "knock"],
)
def test_a_flaw_is_no_mode(flaw):
    found = decompose(mode(2) + 0.5 * flaw + 1e-3 * noise(), 0, 5).modes
    assert [it.pole.imag * RATE / (2 * np.pi) for it in found] == pytest.approx([2], rel=1e-4)


def test_no_mode_lies_between_two_split_partials():
    t = np.arange(8000) / RATE
    tones = [(4, 1), (4.004, 0.6), (4.009, 0.5), (4.4, 0.9), (4.405, 0.7), (4.409, 0.4)]
    y = sum(size * mode(hertz, 2e-4, 9 * size, t) for hertz, size in tones)
    found = decompose(y + 1e-3 * noise(count=len(t)), 0, 10).modes
    assert {round(it.pole.imag * RATE / (2 * np.pi), 1) for it in found} == {4.0, 4.4}


def test_a_decay_with_a_slight_bend_keeps_an_error_bar_that_covers_it():
    y = np.exp(-0.1 * T) * np.sin(4 * np.pi * T + 0.2 * np.exp(-0.2 * T)) + 1e-4 * noise()
    summary = bdfreq.estimate(y, RATE).summary()
    moves = 0.2 * 0.2 / (2 * np.pi)  # Hz
    assert moves / 50 < summary["frequency_sd_hz"] < moves


def test_another_note_before_the_fitted_one_is_named():
    y = np.r_[0.1 * mode(2.4), mode(2, 0.003, t=np.arange(1800) / RATE)]
    with pytest.warns(bdfreq.EstimateWarning, match="frequency changes.* near 2.4"):
        bdfreq.estimate(y + 1e-4 * noise(count=len(y)), RATE)


def test_a_given_count_makes_no_modes_of_noise():
    with pytest.raises(ValueError, match="noise"):
        bdfreq.estimate(noise(), RATE, modes=2)


def test_real_recordings(recordings):
    for row in csv.DictReader((recordings / "modes" / "expected.csv").read_text().splitlines()):
        span = {end: float(row[f"{end}_s"]) for end in ("start", "stop") if row[f"{end}_s"]}
        path = recordings / "modes" / row["file"]
        result = bdfreq.estimate(path, channel=row["channel"] or None, **span)
        truth = [float(each) for each in row["frequency_hz"].split()]
        found = sorted(each["frequency_hz"] for each in result.modes[: len(truth)])
        found = found if len(truth) > 1 else [result.summary()["frequency_hz"]]
        assert found == pytest.approx(truth, rel=float(row["relative_tolerance"])), row["file"]


def test_a_drift_after_a_decay_is_no_hold():
    t = np.arange(600) / 20
    y = np.exp(-0.38 * t) * np.sin(np.pi * t + 1)
    y += lfilter([0.1], [1, -0.9], np.random.default_rng(86).normal(0, 0.02, len(t)))
    result = bdfreq.estimate(y, 20)
    assert result.fit.start < 0.5
    assert result.summary()["frequency_hz"] == pytest.approx(0.5, rel=0.01)
