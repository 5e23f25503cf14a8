"""`compare` on the class M scenarios."""

import numpy as np
import pytest

import bdfreq
from bdfreq.diagrams._class_m import CLASS_M


@pytest.mark.parametrize("name", [name for name in CLASS_M if name != "class-m-step"])
def test_the_true_phasor_turns_at_the_true_frequency(name):
    t = np.arange(0, 11, 1e-3)
    for signal in list(CLASS_M[name].cases.values())[::-3]:
        turned = np.diff(np.unwrap(np.angle(signal.phasor(t, 0.8)))) / (2e-3 * np.pi)
        assert np.abs(turned - signal.frequency(t[1:] - 5e-4, 0.8)).max() < 1e-3


def test_each_limit_stands_beside_its_figure_and_the_pmu_joins_in():
    sets = ["class-m-modulation", "class-m-ramp", "class-m-step"]
    result = bdfreq.compare("sogi-fll", sets, cycles=4, equal_settling=False)
    pmu = [row for row in result.rows if row["estimator"] == "pmu"]
    assert [row["limit"] for row in pmu] == [0.3, 14, 3, 0.01, 0.2, 1, 0.28, 0.28, 0.14]
    assert {row["status"] for row in pmu} == {"meets limit"}
    # What the averages take from a modulation of 0.1 at 5 Hz.
    phasor = (np.sinc(0.1) * np.sinc(0.2)) ** 2
    lost = 1 - phasor * np.sinc(0.2) ** 2
    expected = [0.5 * lost, 5 * np.pi * lost, 10 * (1 - phasor) / 0.9]
    assert [row["measured"] for row in pmu[:3]] == pytest.approx(expected, rel=0.01)
    rival = [row["quantity"] for row in result.rows if row["estimator"] == "sogi-fll"]
    assert rival == ["frequency", "frequency", "frequency response"]
    assert len(result.plot_scores().axes[0].texts) == 6


def test_a_slow_estimator_misses_a_limit():
    row = bdfreq.compare("ekf", "class-m-step", cycles=40, equal_settling=False).rows[0]
    assert row["measured"] > row["limit"]
    assert row["status"] == "misses limit"


def test_other_scenarios_keep_their_columns_and_take_the_pmu_by_name():
    [row] = bdfreq.compare("pmu", "ramp").rows
    assert "limit" not in row
    assert row["rms_hz"] == pytest.approx(0.1, rel=1e-3)  # 1 Hz/s for its delay
    with pytest.raises(ValueError, match="pmu runs on scenarios only"):
        bdfreq.compare("pmu", recording=np.sin(np.arange(999)), rate=100)
