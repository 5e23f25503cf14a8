"""Each scenario's true frequency is that of its signal, and the spline estimator meets class P."""

import numpy as np
import pytest
from scipy.signal import hilbert

from bdfreq.diagrams import scenarios
from bdfreq.diagrams._class_p import CLASS_P


def signal_and_truth(name, case=None):
    experiment = scenarios.build(name, case=case)
    truth = experiment.run()["true"]
    return truth.time, experiment.diagram["signal"].func(truth.time), truth.values / (2 * np.pi)


@pytest.mark.parametrize("name", [name for name in scenarios.names() if name != "drift"])
def test_the_truth_is_the_rate_of_the_signals_phase(name):
    time, y, truth = signal_and_truth(name)
    turns = np.unwrap(np.angle(hilbert(y - y.mean()))) / (2 * np.pi)
    late = slice(round(0.6 * len(time)), round(0.9 * len(time)))
    slip = (turns - np.cumsum(truth) * (time[1] - time[0]))[late]
    assert np.ptp(slip) < 0.03
    assert abs(np.polyfit(time[late], slip, 1)[0]) < 2e-4 * truth.mean()


def test_drift_is_a_slow_offset_under_the_true_tone():
    time, y, truth = signal_and_truth("drift")
    assert np.ptp(truth) == 0
    assert y - np.sin(2 * np.pi * truth * time) == pytest.approx(np.sin(np.pi * time), abs=1e-9)


def test_the_events_are_what_their_names_say():
    def phasor(name, start):
        time, y, truth = signal_and_truth(name)
        part = (time > start) & (time < start + 0.15)
        angle = 2 * np.pi * truth[part] * time[part]
        basis = np.c_[np.sin(angle), np.cos(angle), np.ones(len(angle))]
        return complex(*np.linalg.lstsq(basis, y[part], rcond=None)[0][:2])

    jump = phasor("phase-jump", 1) / phasor("phase-jump", 0.2)
    assert jump == pytest.approx(np.exp(1j * np.pi / 6))
    assert phasor("amplitude-step", 1) / phasor("amplitude-step", 0.2) == pytest.approx(0.7)
    sizes = [abs(phasor("drop-out", start)) for start in (0.2, 0.62, 1)]
    assert sizes == pytest.approx([1, 0, 1], abs=1e-9)
    assert signal_and_truth("frequency-step")[2][[0, -1]] == pytest.approx([51, 49])


def test_a_sag_ends_and_a_fault_is_continuous():
    time, y, _ = signal_and_truth("sag")
    swings = [np.ptp(y[(time > start) & (time < start + 0.08)]) for start in (0.7, 0.81, 0.91)]
    assert swings == pytest.approx([2, 0.8, 2], rel=1e-3)
    time, y, _ = signal_and_truth("fault")
    assert np.abs(np.diff(y)).max() < 0.12  # the tripled sine itself moves by 0.1 a sample
    assert np.ptp(y[time > 1.4]) == pytest.approx(6, rel=1e-3)
    assert y[(time > 0.8) & (time < 0.8 + 1 / 51)].mean() > 2


def errors(name, case):
    experiment = scenarios.build(name, "spline", cycles=4, case=case)
    traces = experiment.run()
    estimator = experiment.diagram["estimator"]
    time = traces["true"].time
    assert (estimator.nominal, estimator.cycles, time[0]) == (50, 4, 1 / 9600)
    error = traces["estimate"].values - np.interp(
        time - estimator.delay, time, traces["true"].values
    )
    return np.abs(error[time > 0.3]) / (2 * np.pi)


@pytest.mark.parametrize(
    ("kind", "count", "limit"),
    [("steady", 9, 0.005), ("harmonics", 49, 0.005), ("modulation", 10, 0.06), ("ramp", 2, 0.01)],
)
def test_the_spline_estimator_meets_the_class_p_error_limits(kind, count, limit):
    peaks = [errors(f"class-p-{kind}", case).max() for case in CLASS_P[f"class-p-{kind}"].cases]
    assert len(peaks) == count
    assert max(peaks) <= limit


@pytest.mark.parametrize("case", CLASS_P["class-p-step"].cases)
def test_the_spline_estimator_meets_the_class_p_response_time(case):
    outside = np.flatnonzero(errors("class-p-step", case) > 0.005)
    assert 0 < np.ptp(outside) / 9600 <= 0.09


def test_unknown_names_list_the_known():
    with pytest.raises(ValueError, match="no scenario 'step'; choose from paper"):
        scenarios.build("step")
    with pytest.raises(ValueError, match="no case 'order-1'; choose from order-2"):
        scenarios.build("class-p-harmonics", case="order-1")
