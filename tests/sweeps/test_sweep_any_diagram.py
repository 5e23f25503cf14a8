import json
import math
import sys
import textwrap
import warnings

import numpy as np
import pytest

import bdfreq
from bdfreq._sweeps.code import code_of
from bdfreq.diagrams import figure1

SIM = bdfreq.Simulator()


def lag(tau=1.0):
    """A step through 1 / (tau s + 1)."""
    bd = SIM.blockdiagram()
    u = bd.GAIN(1.0, inputs=bd.CONSTANT(1.0), name="gain")
    y = bd.LTI_SISO([1], [tau, 1], inputs=u)
    bd.SCOPE(inputs=y)
    bd.connect(y, bd.TRACE(0.02, name="y"))
    return bd


def tracker(omega=2.0, block=None):
    bd = SIM.blockdiagram()
    clock = bd.clock(10)
    y = bd.BIASEDSINE(clock, omega=omega, frame=1000)
    estimator = block(clock, bd=bd) if block else bd.SOGIESTIMATOR(clock, name="sogi")
    bd.connect(y, estimator)
    bd.connect(estimator, bd.TRACE(clock, name="omega"))
    return bd


def last(traces):
    return traces["omega"].values[-1]


# A worker cannot import this file, so these travel whole, as those of a script do.
tracker.__module__ = last.__module__ = "__main__"


@pytest.mark.parametrize("accelerate", [False, True])
def test_a_lag_against_its_formula(accelerate, tmp_path):
    def measure(traces):
        y = traces["y"]
        return {"settling_s": bdfreq.settling_time(y, y.values[-1]), "end": y.values[-1]}

    grid = {"tau": [0.05, 0.1], "gain.K": [1.0, 3.0]}
    sweep = bdfreq.sweep(lag, grid, measure, T=1, accelerate=accelerate, workers=1)
    table = sweep.to_dataframe()
    assert list(table) == ["tau", "gain.K", "settling_s", "end", "status", "lost"]
    assert list(table["settling_s"]) == pytest.approx(list(table["tau"] * math.log(100)), abs=0.021)
    assert list(table["end"]) == pytest.approx([1, 3, 1, 3], rel=1e-3)
    picture = sweep.plot(tmp_path / "sweep.png")
    assert [axes.get_ylabel() for axes in picture.axes] == ["settling_s", "end"]


def test_a_parameter_of_a_subsystem_in_an_experiment():
    grid = {"fixed-time estimator.alpha1": [0.01, 1], "duration": 10, "dt": 1e-3}
    sweep = bdfreq.sweep(
        figure1.build, grid, lambda it: bdfreq.settling_time(it["fixed-time"], 2), workers=1
    )
    slow, listing = (row["value"] for row in sweep.rows)
    assert listing == pytest.approx(3.8, abs=0.1) and slow > 2 * listing


def test_workers_give_the_same():
    alone, shared = (
        bdfreq.sweep(tracker, {"sogi.cycles": [4, 5]}, last, T=60, workers=count).rows
        for count in (1, 2)
    )
    assert alone == shared and alone[0]["last"] == pytest.approx(2, rel=1e-3)


def test_mishaps_are_rows_and_survive_a_checkpoint(tmp_path):
    grid = {"omega": [2, 20], "sogi.cycles": [5, -1]}
    with warnings.catch_warnings():
        warnings.simplefilter("error", bdfreq.LostSignalWarning)
        first, again = (
            bdfreq.sweep(tracker, grid, last, T=60, workers=1, checkpoint=tmp_path / "runs")
            for _ in range(2)
        )
    outcomes = [(row["status"], row["lost"]) for row in first.rows]
    assert outcomes == [("ok", False), ("failed", False), ("ok", True), ("failed", False)]
    assert "cycles is -1" in first.notes[0] and "lost the signal has omega = 20" in first.notes[1]
    assert (again.rows, again.notes[:-1]) == (first.rows, first.notes)
    assert again.notes[-1].startswith("Resumed: 4 of 4")
    assert "lost the signal" in [text.get_text() for text in first.plot().legends[0].get_texts()]


def test_a_measure_that_is_not_finite_survives_a_checkpoint(tmp_path):
    def measure(traces):
        return {"a": math.inf, "b": -math.inf, "c": math.nan}

    for _ in range(2):
        sweep = bdfreq.sweep(
            tracker, {"omega": 2}, measure, T=10, workers=1, checkpoint=tmp_path / "runs"
        )
        assert [str(sweep.rows[0][name]) for name in "abc"] == ["inf", "-inf", "nan"]
    assert json.loads(sweep.to_json())["rows"][0]["b"] is None


# Each puts out the number in place of #.
EDITS = {
    "list attribute": "class Own(Base):\n gains = [#]\n def advance(s, y): return 0*y + s.gains[0]",
    "default argument": "class Own(Base):\n def advance(s, y, k=#): return 0*y + k",
    "closure": "def make(k):\n class Own(Base):\n  def advance(s, y): return 0*y + k\n return Own\n"
    "Own = make(#)",
    "helper class": "class Help:\n def k(s): return #\n"
    "class Own(Base):\n def advance(s, y): return 0*y + Help().k()",
    "module-level dict": "K = {'k': #}\nclass Own(Base):\n def advance(s, y): return 0*y + K['k']",
    "namespace": "import types\nK = types.SimpleNamespace(k=lambda: #)\n"
    "class Own(Base):\n def advance(s, y): return 0*y + K.k()",
    "own parameter": "import bdfreq\n"
    "class Own(Base):\n k = bdfreq.parameter(#, at_least=1, whole=True)\n"
    " def advance(s, y): return 0*y + s.k",
}


@pytest.mark.parametrize("source", EDITS.values(), ids=EDITS)
def test_a_checkpoint_follows_an_edit(source, tmp_path):
    def run(number):
        scope = {"Base": bdfreq.EstimatorBlock, "__name__": "__main__"}
        exec(source.replace("#", str(number)), scope)
        own, shared = scope["Own"], {"workers": 1, "checkpoint": tmp_path / "runs"}
        general = bdfreq.sweep(tracker, {"block": own}, last, T=10, **shared)
        far = bdfreq.sweep_initial_error(own, 1, trials=2, **shared)
        resumed = ["Resumed" in str(sweep) for sweep in (general, far)]
        return general.rows[0]["last"], far.rows[0]["settling_s"], resumed

    assert run(2) == (2, 0, [False, False])
    assert run(3) == (3, math.inf, [False, False])
    assert run(2) == (2, 0, [True, True])


def test_a_checkpoint_follows_the_diagram_the_measure_and_the_length(tmp_path):
    def run(omega=2.0, scale=1.0, T=60):
        sweep = bdfreq.sweep(
            lambda: tracker(omega),
            {"sogi.cycles": 5},
            lambda traces: scale * last(traces),
            T=T,
            workers=1,
            checkpoint=tmp_path / "runs",
        )
        return round(sweep.rows[0]["value"], 1), "Resumed" in str(sweep)

    assert [run(), run()] == [(2, False), (2, True)]
    assert [run(omega=2.5), run(scale=2), run(T=70)] == [(2.5, False), (4, False), (2, False)]


def test_a_registered_block_reaches_the_workers_and_the_digest(tmp_path):
    def build(level):
        bd = SIM.blockdiagram()
        bd.connect(bd.SWEPTBLOCK(1.0, inputs=bd.CONSTANT(level)), bd.TRACE(1.0, name="omega"))
        return bd

    for gain in (2, 3):
        step = {"advance": lambda self, y, gain=gain: gain * y}
        SIM.register(
            type("SweptBlock", (bdfreq.EstimatorBlock,), step | {"__module__": "__main__"})
        )
        runs = {"T": 3, "workers": 2, "checkpoint": tmp_path / "runs"}
        assert bdfreq.sweep(build, {"level": 5}, last, **runs).rows[0]["last"] == 5 * gain


def test_a_change_to_our_own_code_changes_the_digest(monkeypatch):
    before = code_of("spline", {})
    monkeypatch.setattr("bdfreq._sweeps.code._own_code", lambda: "another release")
    assert code_of("spline", {}) != before


def test_workers_do_not_keep_a_module_that_was_edited(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for number in (2, 3):
        source = f"""
            import bdfreq
            class Own(bdfreq.EstimatorBlock):
                def advance(self, y): return 0 * y + {number}
        """
        (tmp_path / "edited.py").write_text(textwrap.dedent(source))
        own = __import__("edited").Own
        sweep = bdfreq.sweep(tracker, {"block": own, "omega": [1, 2]}, last, T=10, workers=2)
        del sys.modules["edited"]
        assert [row["last"] for row in sweep.rows] == [number] * 2


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"build": tracker()}, "a function that wires"),
        ({"build": lambda omega: None}, "build returned NoneType"),
        ({"T": None}, "give T"),
        ({"parameters": [1, 2]}, "values by name"),
        ({"parameters": {"omega": []}}, "omega is empty"),
        ({"parameters": {"cycles": [1]}}, "build has no argument 'cycles'"),
        ({"parameters": {"pll.cycles": [1]}}, "no block 'pll'; choose from .*sogi"),
        ({"parameters": {"sogi.cycle": [1]}}, "cycle"),
        ({"measure": lambda traces: traces["omega"].values}, "measure returned ndarray"),
        ({"measure": lambda traces: {"omega": 1}}, "column 'omega' already"),
    ],
)
def test_refusals(changes, cause):
    good = {"build": tracker, "parameters": {"omega": 2}, "measure": last, "T": 10, "workers": 1}
    with pytest.raises(ValueError, match=cause):
        bdfreq.sweep(**good | changes)


def test_the_measures_of_an_exponential():
    time = np.linspace(0, 10, 10001)
    trace = (time, 2 + 2 * np.exp(-time))
    for truth in (2, np.full(10001, 2), lambda t: 2 + 0 * t):
        assert bdfreq.settling_time(trace, truth) == pytest.approx(math.log(100), abs=1e-3)
    settling = bdfreq.settling_time(trace, 2, within=0.2, start=1)
    assert settling == pytest.approx(math.log(10) - 1, abs=1e-3)
    expected = math.sqrt(2 * (math.exp(-2) - math.exp(-4)))
    assert bdfreq.rms_error(trace, 2, start=1, stop=2) == pytest.approx(expected, rel=1e-3)
    with pytest.raises(ValueError, match="give within"):
        bdfreq.settling_time(trace, 0)
    with pytest.raises(ValueError, match="leave no sample"):
        bdfreq.rms_error(trace, 2, start=11)
