import csv
import json
import math
import os

import numpy as np
import pytest
from PIL import Image

import bdfreq
from bdfreq._metrics import cramer_rao_hz, settling_time
from bdfreq.diagrams import scenarios


class Biased(bdfreq.EstimatorBlock):
    def advance(self, y):
        return np.full(len(y), 2 * np.pi * 51.25)


class Exploding(bdfreq.EstimatorBlock):
    def advance(self, y):
        return np.exp(1e4 * y)


class Runaway(bdfreq.EstimatorBlock):
    def advance(self, y):
        return np.full(len(y), 1e200)


class Buggy(bdfreq.EstimatorBlock):
    def advance(self, y):
        return self.no_such_thing


@pytest.fixture(scope="module")
def everything():
    return bdfreq.compare()


@pytest.fixture(scope="module")
def first_eight():
    """Two later estimators match the spline estimator in white noise, or beat it."""
    return bdfreq.compare(bdfreq.estimators()[:8], ["white-noise", "ramp"])


def column(comparison, scenario, figure):
    rows = (row for row in comparison.rows if row["scenario"] == scenario)
    return {row["estimator"]: row[figure] for row in rows}


def test_every_estimator_runs_on_every_scenario(everything):
    assert len(bdfreq.estimators()) >= 7
    assert len(everything.rows) == 10 * len(bdfreq.estimators())
    for row in everything.rows:
        assert row["status"] == "ok"
        assert 0 <= row["rms_hz"] <= row["peak_hz"] and row["ns_a_sample"] > 0
        assert (row["crb_ratio"] is not None) == (row["scenario"] == "white-noise")


@pytest.mark.parametrize("name", ["spline", "sogi-fll", "epll", "ekf", "gradient"])
def test_the_knobs_give_equal_settling_on_a_step_of_ones_own(everything, name):
    time = np.arange(1, 19201) / 9600
    y = np.sin(2 * np.pi * np.cumsum(np.where(time < 1, 47.5, 52.5)) / 9600 + 0.3)
    bd = bdfreq.Simulator(graphics=False).blockdiagram()
    clock = bd.clock(1)
    block = type(scenarios.build(estimator=name).diagram["estimator"])
    estimator = block(clock, nominal=50, cycles=column(everything, "ramp", "cycles")[name])
    trace = bd.TRACE(clock)
    bd.connect(bd.RECORDING(clock, y, 9600), estimator)
    bd.connect(estimator, trace)
    bd.compile()
    bd.runtime.run(bd, T=2)
    last_outside = time[np.abs(trace.values / (2 * np.pi) - 52.5) > 0.1][-1]
    assert (last_outside - 1) * 50 == pytest.approx(5, rel=0.1)


def test_it_shows_where_ours_lose(first_eight):
    lag = column(first_eight, "ramp", "rms_hz")
    assert lag["sogi-fll"] < lag["spline"]
    (spline,), (paper,) = (
        [note for note in first_eight.notes if f"{name} loses" in note]
        for name in ("spline", "fixed-time")
    )
    assert "ramp to" in spline and "white-noise" not in spline
    assert "white-noise to spline" in paper


def test_the_spline_estimator_is_nearest_the_bound(first_eight):
    ratios = column(first_eight, "white-noise", "crb_ratio")
    assert min(ratios, key=ratios.get) == "spline"
    assert 1 < ratios["spline"] < 1.3


def test_the_bound_is_the_inverse_of_fishers_information():
    time = np.arange(9600) / 9600
    angle = 2 * np.pi * 50 * time + 1
    slopes = np.array(
        [2 * np.pi * time * np.cos(angle), np.cos(angle), np.sin(angle), 0 * time + 1]
    )
    bound = 0.1 * math.sqrt(np.linalg.inv(slopes @ slopes.T)[0, 0])
    assert cramer_rao_hz(0.1, 1, 9600) == pytest.approx(bound, rel=0.01)


def test_settling_time_of_an_exponential():
    time = np.linspace(0, 10, 10001)
    assert settling_time(time, np.exp(-time), 0.01) == pytest.approx(math.log(100), abs=1e-3)
    assert settling_time(time, np.exp(-time), 1e-9) == math.inf
    assert settling_time(time, np.nan * time, 1) == math.inf


def test_the_figures_of_a_known_error():
    result = bdfreq.compare(Biased, ["white-noise", "frequency-step"])
    assert [row["rms_hz"] for row in result.rows] == pytest.approx([0.25, 2.25])
    assert [row["settling_s"] for row in result.rows] == [math.inf] * 2
    assert "No knob did that for these, which take: Biased never" in result.notes[0]


def test_a_failing_estimator_is_a_row(tmp_path):
    result = bdfreq.compare([Exploding, Runaway, Buggy, "ekf"], ["ramp", "class-p-ramp"])
    statuses = [row["status"] for row in result.rows]
    assert statuses[:4] == ["diverged", "diverged", "failed", "ok"]
    assert statuses[4:] == ["diverged", "diverged", "failed", "meets limit"]
    assert any("no_such_thing" in note for note in result.notes)
    assert json.loads(result.to_json())["rows"][0]["rms_hz"] is None
    result.plot(tmp_path / "errors.png")
    assert "diverged" in [text.get_text() for text in result.plot_scores().axes[0].texts]


def test_class_p_verdicts():
    result = bdfreq.compare(["spline", "sogi-fll"], "class-p", cycles=4, equal_settling=False)
    assert {row["cycles"] for row in result.rows} == {4}
    assert [row["status"] for row in result.rows[::2]] == ["meets limit"] * 5
    assert column(result, "class-p-harmonics", "status")["sogi-fll"] == "misses limit"


def test_the_seed_sets_the_noise():
    first, again, other = (
        bdfreq.compare("ekf", "white-noise", seed=seed).rows[0]["rms_hz"] for seed in (1, 1, 2)
    )
    assert first == again != other


def test_on_a_recording_it_names_the_reference_and_matches_the_truth():
    time = np.arange(20_000) / 2000
    y = 7 + 3 * np.sin(2 * np.pi * (20 * time + 0.05 * time**2))
    result = bdfreq.compare(["spline", "ekf", Biased], recording=y, rate=2000)
    errors = column(result, "recording", "rms_hz")
    assert errors["spline"] < 5e-4 and errors["ekf"] < 1e-3
    assert column(result, "recording", "status")["Biased"] == "diverged"
    assert any("The reference is a least-squares sine fit" in note for note in result.notes)


def test_an_estimator_that_cannot_take_the_recording_is_a_row():
    y = np.sin(2 * np.pi * np.arange(2000) / 3.3)
    result = bdfreq.compare(["fixed-time", "spline"], recording=y, rate=1000)
    assert [row["status"] for row in result.rows] == ["failed", "ok"]
    assert any("3.3 samples a cycle" in note for note in result.notes)


def test_a_users_name_stays_text(tmp_path):
    name = r"=Ω $\bad{$ <b>"
    result = bdfreq.compare(type(name, (Biased,), {}), "ramp", equal_settling=False)
    result.to_csv(tmp_path / "table.csv")
    with open(tmp_path / "table.csv", encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["estimator"] == "'" + name
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    assert result.plot(tmp_path / "a.png").legends[0].get_texts()[0].get_text() == name
    assert result.plot_scores(tmp_path / "b.png").axes[0].get_xticklabels()[0].get_text() == name


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"estimators": ["fft"]}, "no estimator 'fft'"),
        ({"estimators": []}, "estimators is empty"),
        ({"estimators": [Biased, type("Biased", (Biased,), {})]}, "two estimators are called"),
        ({"scenarios": ["storm"]}, "no scenario 'storm'; choose from"),
        ({"cycles": -1}, "cycles is -1"),
        ({"cycles": 1e9}, "above the limit"),
        ({"rate": 100}, "describe a recording"),
        ({"recording": np.ones(100), "rate": 1, "scenarios": "ramp"}, "not both"),
        ({"recording": np.ones(100), "rate": 1}, "constant"),
        ({"recording": np.sin(np.arange(40)), "rate": 1}, "too few cycles"),
    ],
)
def test_refusals(settings, cause):
    with pytest.raises(ValueError, match=cause):
        bdfreq.compare(**settings)


def test_the_command_on_scenarios(cli):
    chosen = ["--estimators", "spline", "epll", "--scenarios", "ramp"]
    status, out, _ = cli("compare", *chosen, "--out", "table.csv", "--plot", "errors.png")
    assert status == 0
    assert out.splitlines()[1].split()[:2] == ["ramp", "spline"]
    assert np.asarray(Image.open("errors.png")).std() > 10
    with open("table.csv") as file:
        written = [float(row["rms_hz"]) for row in csv.DictReader(file)]
    printed = json.loads(cli("compare", *chosen, "--json", "--out", "table.json")[1])
    assert [row["rms_hz"] for row in printed["rows"]] == written
    with open("table.json") as file:
        assert json.load(file) == printed


def test_the_command_on_a_recording(cli):
    np.savetxt("y.txt", np.sin(np.arange(3000) / 3))
    status, out, _ = cli("compare", "y.txt", "--rate", "300", "--estimators", "spline", "--json")
    assert status == 0
    assert json.loads(out)["rows"][0]["rms_hz"] < 1e-6
    assert "never overwritten" in cli("compare", "y.txt", "--rate", "300", "--out", "y.txt")[2]
    assert "--channel describes a recording" in cli("compare", "--channel", "2")[2]
    assert os.listdir() == ["y.txt"]


class Fixed(bdfreq.EstimatorBlock):
    def __init__(self, clock, hz=50.0, **blockargs):
        super().__init__(clock, **blockargs)
        self.hz = hz

    def advance(self, y):
        return np.full(len(y), 2 * np.pi * self.hz)


def test_two_tunings_stand_side_by_side():
    tunings = [Fixed, (Fixed, {"hz": 51.25}), ("ekf", {"cycles": 7})]
    table = bdfreq.compare(tunings, "harmonics", equal_settling=False).to_dataframe()
    assert list(table["estimator"]) == ["Fixed", "Fixed:hz=51.25", "ekf:cycles=7"]
    assert list(table["rms_hz"][:2]) == pytest.approx([1, 0.25])
    assert list(table["cycles"]) == [5, 5, 7] and table["crb_ratio"].dtype == float
    with pytest.raises(ValueError, match="no parameter 'alpha9'"):
        bdfreq.compare(("fixed-time", {"alpha9": 2}))


def test_the_command_takes_settings(cli):
    chosen = ["--estimators", "spline:cycles=3,taper=0", "--scenarios", "ramp"]
    (row,) = json.loads(cli("compare", *chosen, "--json")[1])["rows"]
    # It lags a ramp of 1 Hz/s by about half its memory.
    assert row["estimator"] == chosen[1] and row["rms_hz"] == pytest.approx(1.5 / 50, rel=0.1)
    with pytest.raises(SystemExit):
        cli("compare", "--estimators", "spline:cycles=print(1)")


@pytest.mark.parametrize("as_function", [False, True])
def test_a_signal_of_ones_own_with_its_true_frequency(as_function):
    time = np.arange(8000) / 2000
    own = {"recording": np.sin(2 * np.pi * (20 * time + 0.25 * time**2)), "rate": 2000}
    truth = (lambda t: 20 + 0.5 * t) if as_function else 20 + 0.5 * time
    chosen = [(Fixed, {"hz": 20}), "spline"]
    fixed, spline = bdfreq.compare(
        chosen, **own, true_frequency=truth, nominal=20, equal_settling=False
    ).rows
    assert fixed["peak_hz"] == pytest.approx(0.5 * time[-1])
    assert spline["rms_hz"] == pytest.approx(0.5 * 2.5 / 20, rel=0.1)
    with pytest.raises(ValueError, match="each of the 8000 samples"):
        bdfreq.compare("spline", **own, true_frequency=[20, 21])


def test_a_lost_signal_is_in_the_results_and_not_on_the_terminal(recwarn):
    chosen = ["sogi-fll", ("sogi-fll", {"nominal": 10})]
    result = bdfreq.compare(chosen, "ramp", equal_settling=False)
    assert [(row["status"], row["lost"]) for row in result.rows] == [("ok", False), ("ok", True)]
    assert "nominal=10 lost the signal on ramp" in result.notes[-1]
    assert not [each for each in recwarn if each.category is bdfreq.LostSignalWarning]


def test_a_failure_is_told_by_its_class_and_not_its_words():
    class Misleading(bdfreq.EstimatorBlock):
        def advance(self, y):
            raise ValueError("it diverged")

    assert bdfreq.compare(Misleading, "ramp", equal_settling=False).rows[0]["status"] == "failed"
