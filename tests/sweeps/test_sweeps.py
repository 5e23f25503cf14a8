import json
import math
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import bdfreq
from bdfreq._sweeps import store, workers
from bdfreq._sweeps.result import summarise
from bdfreq._sweeps.trials import Result

SMALL = {"estimators": ["spline", "ekf"], "snr_db": [20, 40], "trials": 3, "equal_settling": False}


@pytest.fixture(scope="module")
def serial():
    return bdfreq.sweep_noise(**SMALL, workers=1)


@pytest.fixture
def ran(monkeypatch):
    """The trials that run in this process. Its `stop` is how many run before a Ctrl-C."""

    class Log(list):
        stop = math.inf

    def run_trial(trial, real=workers.run_trial):
        if len(log) == log.stop:
            raise KeyboardInterrupt
        log.append(trial)
        return real(trial)

    log = Log()
    monkeypatch.setattr(workers, "run_trial", run_trial)
    monkeypatch.setattr(store, "_unclaimed", {})
    return log


def own_estimator(source="2 * np.pi * 50 + y"):
    """A class that exists only here, as one in a notebook does."""
    scope = {"bdfreq": bdfreq, "np": np, "__name__": "__main__"}
    exec(f"class Own(bdfreq.EstimatorBlock):\n def advance(self, y): return {source}", scope)
    return scope["Own"]


def test_the_papers_claim(tmp_path):
    sweep = bdfreq.sweep_initial_error(["fixed-time", "volterra"], [1e3, 1e4], trials=3, workers=1)
    fixed_near, fixed_far, volterra_near, volterra_far = (row["settling_s"] for row in sweep.rows)
    assert fixed_near < 5 and fixed_far == pytest.approx(fixed_near, rel=0.01)
    # Volterra's sliding mode takes a time in proportion to the root of the error in zeta.
    assert volterra_far == pytest.approx(10 * volterra_near, rel=0.05)
    sweep.plot(tmp_path / "sweep.png")
    assert np.asarray(Image.open(tmp_path / "sweep.png")).std() > 10


def test_the_error_follows_the_noise_and_stays_above_the_bound(serial):
    for loud, quiet in (serial.rows[:2], serial.rows[2:]):
        assert loud["rms_hz"] == pytest.approx(10 * quiet["rms_hz"], rel=0.1)
        assert loud["low"] < loud["rms_hz"] < loud["high"]
    spline = serial.rows[0]
    # 12 / (SNR N^3) in (rad a sample)^2, for N = 960 samples.
    bound = math.sqrt(12 / (100 * 960**3)) * 9600 / (2 * math.pi)
    assert spline["bound_hz"] == pytest.approx(bound, rel=1e-4)
    assert bound < spline["low"] < 2 * bound
    assert "Cramér-Rao bound" in [line.get_label() for line in serial.plot().axes[0].lines]


def test_the_interval_covers_the_true_mean():
    draws = np.random.default_rng(0).normal(10, 1, (200, 10))
    results = {("x", at): [Result(value) for value in row] for at, row in enumerate(draws)}
    rows, _ = summarise(results, "point", "figure", power=1)
    assert 0.91 < np.mean([row["low"] < 10 < row["high"] for row in rows]) < 0.99


def test_the_seed_matters_and_the_workers_do_not(serial):
    assert bdfreq.sweep_noise(**SMALL, workers=2).rows == serial.rows
    assert bdfreq.sweep_noise(**SMALL, workers=1, seed=1).rows != serial.rows


def test_a_users_class_reaches_the_worker_processes():
    settings = SMALL | {"estimators": own_estimator()}
    alone, shared = (bdfreq.sweep_noise(**settings, workers=count).rows for count in (1, 2))
    assert alone == shared and alone[0]["failed"] == 0


def test_a_dask_cluster_gives_the_same(serial):
    distributed = pytest.importorskip("distributed")
    own = SMALL | {"estimators": own_estimator()}
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2}
    with (
        distributed.LocalCluster(**loopback, threads_per_worker=2) as cluster,
        distributed.Client(cluster) as client,
    ):
        with distributed.get_task_stream(client) as tasks:
            assert bdfreq.sweep_noise(**SMALL, client=client).rows == serial.rows
        assert len(tasks.data) >= 12
        assert bdfreq.sweep_noise(**own, client=client).rows == bdfreq.sweep_noise(**own).rows


def test_a_failure_is_counted_and_explained(tmp_path):
    sweep = bdfreq.sweep_initial_error("epll", [0.3, 1e5], cycles=4, trials=2, workers=1)
    assert [row["failed"] for row in sweep.rows] == [0, 2]
    assert "cannot start from" in sweep.notes[-1]
    assert json.loads(sweep.to_json())["rows"][1]["settling_s"] is None
    assert "never settled" in sweep.plot(tmp_path / "a.png").legends[0].get_texts()[-1].get_text()


@pytest.mark.parametrize("new_process", [False, True])
def test_an_interrupted_sweep_keeps_its_finished_trials(serial, ran, tmp_path, new_process):
    settings = SMALL | {"workers": 1, "checkpoint": tmp_path / "trials" if new_process else None}
    ran.stop = 5
    with pytest.raises(KeyboardInterrupt):
        bdfreq.sweep_noise(**settings)
    ran.stop = math.inf
    if new_process:
        store._unclaimed.clear()
    assert bdfreq.sweep_noise(**settings).rows == serial.rows
    assert len(ran) == len(set(ran)) == 12
    assert not store._unclaimed


def test_a_line_that_was_cut_off_runs_again(serial, ran, tmp_path):
    path = tmp_path / "trials"
    bdfreq.sweep_noise(**SMALL, workers=1, checkpoint=path)
    os.truncate(path, path.stat().st_size - 20)
    for _ in range(2):
        assert bdfreq.sweep_noise(**SMALL, workers=1, checkpoint=path).rows == serial.rows
    assert len(ran) == 13


def test_only_the_same_trials_are_reused(ran, tmp_path):
    def count(estimator, **changes):
        ran.clear()
        settings = SMALL | {"estimators": estimator, "checkpoint": tmp_path / "trials"} | changes
        bdfreq.sweep_noise(**settings, workers=1)
        return len(ran)

    assert [count(own_estimator()), count(own_estimator())] == [6, 0]
    assert count(own_estimator(), trials=4) == 2
    assert count(own_estimator(), seed=1) == count(own_estimator(), cycles=4) == 6
    assert count(own_estimator("2 * np.pi * 51 + y")) == 6


def test_a_checkpoint_of_version_1_opens(ran, tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "data" / "checkpoint_version_1.jsonl", tmp_path)
    stored = [json.loads(line)["value"] for line in Path(path).read_text().splitlines()[1:]]
    sweep = bdfreq.sweep_initial_error("volterra", [100, 1e5], trials=2, checkpoint=path, workers=1)
    assert ran == []
    assert [row["settling_s"] for row in sweep.rows] == pytest.approx([np.mean(stored[:2]), np.inf])


@pytest.mark.parametrize(
    ("text", "cause"),
    [("time,y\n0,1", "no checkpoint"), ('{"format": "bdfreq-sweep", "version": 2}', "upgrade")],
)
def test_another_file_is_left_alone(tmp_path, text, cause):
    (tmp_path / "file").write_text(text)
    with pytest.raises(ValueError, match=cause):
        bdfreq.sweep_noise(**SMALL, checkpoint=tmp_path / "file")
    assert (tmp_path / "file").read_text() == text


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"trials": 1}, "trials is 1"),
        ({"workers": 0}, "workers is 0"),
        ({"snr_db": []}, "snr_db is empty"),
        ({"snr_db": [math.nan]}, "finite"),
        ({"client": "cluster"}, "distributed.Client"),
    ],
)
def test_refusals(settings, cause):
    with pytest.raises(ValueError, match=cause):
        bdfreq.sweep_noise(**settings)


def test_the_command_goes_on_after_an_interruption(cli, ran):
    command = ["sweep", "noise", "--estimators", "ekf", "--trials", "2", "--workers", "1"]
    command += ["--out", "t.csv", "--plot", "t.png"]
    ran.stop = 7
    status, _, error = cli(*command)
    assert status == 130 and os.listdir()[0] in error
    ran.stop = math.inf
    store._unclaimed.clear()
    status, out, _ = cli(*command)
    assert (status, len(ran)) == (0, 18)
    assert out.startswith("estimator  snr_db")
    assert sorted(os.listdir()) == ["t.csv", "t.png"]


def test_trials_of_the_first_release_are_reused_only_if_they_still_hold(ran, tmp_path):
    path = shutil.copy(
        Path(__file__).parents[1] / "data" / "checkpoint_release_0.1.0.jsonl", tmp_path
    )

    def figures(names, **more):
        far = bdfreq.sweep_initial_error(names, [1], cycles=4, trials=2, workers=1, **more)
        noise = bdfreq.sweep_noise(names, [40], equal_settling=False, trials=2, workers=1, **more)
        return [row["settling_s"] for row in far.rows] + [row["rms_hz"] for row in noise.rows]

    stored = figures(store.AS_FIRST_RELEASED, checkpoint=path)
    assert ran == []
    assert figures(store.AS_FIRST_RELEASED) == pytest.approx(stored, rel=1e-6)
    ran.clear()
    bdfreq.sweep_noise("levant", [40], equal_settling=False, trials=2, workers=1, checkpoint=path)
    assert len(ran) == 2


def test_two_tunings_stand_side_by_side():
    tunings = ["ekf", ("ekf", {"cycles": 10})]
    both = bdfreq.sweep_noise(**SMALL | {"estimators": tunings, "snr_db": 40}, workers=1)
    quick, slow = both.rows
    assert slow["estimator"] == "ekf:cycles=10"
    assert quick["rms_hz"] / slow["rms_hz"] == pytest.approx(2**1.5, rel=0.3)
    with pytest.raises(ValueError, match="varies zeta0"):
        bdfreq.sweep_initial_error(("ekf", {"zeta0": 1}))


def test_lost_signals_are_counted():
    tunings = ["sogi-fll", ("sogi-fll", {"nominal": 10})]
    sweep = bdfreq.sweep_noise(**SMALL | {"estimators": tunings, "snr_db": 40}, workers=1)
    assert [row["lost"] for row in sweep.rows] == [0, 3]
    assert "nominal=10 lost the signal at snr_db = 40" in sweep.notes[-1]


def test_the_command_takes_a_scheduler_and_says_when_it_resumed(cli):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 1}
    command = ["sweep", "noise", "--estimators", "ekf:cycles=4", "--trials", 2, "--checkpoint", "c"]
    with distributed.LocalCluster(**loopback) as cluster:
        status, out, _ = cli(*command, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= 18
    assert status == 0 and "Resumed" not in out
    assert "Resumed: 18 of 18 trials came from c." in cli(*command, "--workers", 1)[1]
    assert "not both" in cli(*command, "--workers", 1, "--scheduler", "tcp://127.0.0.1:1")[2]
