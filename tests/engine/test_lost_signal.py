"""An estimator says when it has lost the signal, and never says so of a right answer."""

import collections
import math
import re
import warnings

import numpy as np
import pytest
from block_rig import Rig, simulator

import bdfreq
from bdfreq._engine.catalogue import estimator_class
from bdfreq._engine.watch.history import History
from bdfreq._engine.watch.report import Watch
from bdfreq.diagrams import scenarios


def warned(rig, duration, **options):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        rig.run(duration, **options)
    return [str(it.message) for it in seen if issubclass(it.category, bdfreq.LostSignalWarning)]


def test_both_directions_on_a_grid():
    random, counts = np.random.default_rng(7), collections.Counter()
    for estimator in bdfreq.estimators() * 20:
        omega = 2 * random.choice([1, 1, 1.03, 0.9, 1.2, 1.5, 0.6, 2.5, 5, 20])
        amplitude = 4 * random.choice([1, 1, 0.01, 0.3, 5])
        slides = estimator_class(estimator).samples_per_cycle > 100
        dt = 2e-4 if slides else min(random.choice([2e-3, 0.02]), 0.5 / omega)
        rig = Rig(dt, round(10 / dt))
        y = rig.sine(omega=omega, amplitude=amplitude, offset=random.choice([0, 10, -300]))
        bound = amplitude * random.choice([0, 0, 1e-4, 0.02, 0.3])
        y += rig.source("BOUNDEDNOISE", bound=bound, seed=int(random.integers(1000)))
        trace = rig.trace(rig.add(estimator, y))
        try:
            said = bool(warned(rig, 50))
        except bdfreq.BlockError:
            continue  # too coarse a step, which is no silence either
        error = np.abs(trace.values[trace.time > 50 - 2 * math.pi / omega] / omega - 1).mean()
        counts["right" if error < 0.02 else "lost" if error > 0.1 else "between", said] += 1
    assert counts["right", True] == counts["lost", False] == 0
    assert min(counts["right", False], counts["lost", True]) > 40


@pytest.mark.parametrize(
    ("estimator", "knobs", "signal", "words"),
    [
        ("fixed-time", {}, {"omega": 3}, "not sliding.*raise L"),
        ("fixed-time", {}, {"amplitude": 20}, "not sliding.*amplitude to 20"),
        ("levant", {}, {"omega": 3}, "not sliding"),
        ("sogi-fll", {"nominal": 2}, {}, "limit of its range.*nominal to about 0.318, in Hz"),
        ("ekf", {}, {"omega": 10}, "nominal to about 1.59"),
        ("epll", {}, {"omega": 10}, "nominal to about 1.59"),
        ("gradient", {}, {"omega": 10}, "nominal to about 1.59"),
        ("sogi-fll", {}, {"amplitude": 0}, "no tone"),
    ],
)
def test_it_names_the_block_the_cause_and_the_knob(estimator, knobs, signal, words):
    rig = Rig(1e-4, 10_000)
    rig.trace(rig.add(estimator, rig.sine(**signal), name="mine", **knobs))
    with pytest.warns(bdfreq.LostSignalWarning, match=f"block 'mine': it has lost.*{words}"):
        rig.run(20)
    assert list(rig.bd.lost) == ["mine"]


@pytest.mark.parametrize(("frame", "accelerate"), [(1, True), (1000, False), (1000, True)])
def test_a_step_out_of_range_in_a_run_that_stop_ends(frame, accelerate):
    rig = Rig(1e-4, frame)
    t = rig.source("SAMPLETIME")
    y = rig.bd.FUNCTION(lambda t: 10 + 4 * np.sin(2 * t + (t - 10) * (t > 10)), inputs=t)
    trace = rig.trace(rig.add("fixed-time", y))
    rig.bd.STOP(inputs=rig.bd.STEP(T=20, off=-1))
    [said] = warned(rig, 100, accelerate=accelerate)
    assert float(re.search(r"its input is at (\S+) rad/s", said)[1]) == pytest.approx(3, rel=0.01)
    assert trace.time[-1] == pytest.approx(20, abs=0.11)


def test_a_spline_estimator_far_below_its_signal_warns_once():
    rig = Rig(1e-4, 10_000)
    rig.trace(rig.add("spline", rig.sine(omega=314), name="mine"))
    [said] = warned(rig, 20)
    assert re.search("'mine/differentiator'.*alias; raise nominal", said)
    assert "nominal to about 50" in rig.bd.lost["mine"]


def test_too_coarse_a_step_is_refused_in_a_run_that_stop_ends():
    rig = Rig(0.1, 10)
    rig.trace(rig.add("levant", rig.sine()))
    rig.bd.STOP(inputs=rig.bd.STEP(T=20, off=-1))
    with pytest.raises(bdfreq.BlockError, match="too coarse"):
        rig.run(100)


class Stubborn(bdfreq.EstimatorBlock):
    def step(self, y):
        return 2 * math.pi * self.nominal


class StubbornOnFrames(bdfreq.EstimatorBlock):
    def advance(self, y):
        return np.full(len(y), 2 * math.pi * self.nominal)


@pytest.mark.parametrize("kind", [Stubborn, StubbornOnFrames])
@pytest.mark.parametrize(("omega", "count"), [(2, 0), (2.4, 1), (0.5, 1)])
def test_a_users_estimator(kind, omega, count):
    rig = Rig(0.1)
    rig.trace(kind(rig.clock, inputs=rig.sine(omega=omega)))
    assert len(warned(rig, 40)) == count


@pytest.mark.parametrize("name", [name for name in scenarios.names() if "class" not in name])
@pytest.mark.parametrize("estimator", ["spline", "ekf"])
def test_a_signal_that_changes_is_not_lost(name, estimator):
    experiment = scenarios.build(name, estimator)
    traces = experiment.run(warn=False)
    is_right = abs(traces["estimate"].values[-1] / traces["true"].values[-1] - 1) < 0.03
    assert bool(experiment.lost) != is_right


def test_a_fast_chirp_that_is_followed_with_its_lag_is_not_lost():
    rig = Rig(1e-3, 1000)
    y = rig.bd.FUNCTION(lambda t: np.sin(20 * t + 2 * t**2), inputs=rig.source("SAMPLETIME"))
    trace = rig.trace(rig.add("spline", y, nominal=4, cycles=8))
    assert not warned(rig, 4)
    assert trace.values[-1] == pytest.approx(32, rel=0.02)  # 36 rad/s, as it was 1 s ago


def test_a_right_estimate_from_a_few_coarse_samples_is_not_lost():
    rig = Rig(1 / 3, 7)
    trace = rig.trace(rig.add("spline", rig.sine(omega=6), nominal=1, cycles=2))
    assert not warned(rig, 3)
    assert trace.values[-1] == pytest.approx(6)


def test_a_step_in_the_offset_is_no_tone():
    rig = Rig(0.01)
    rig.trace(Stubborn(rig.clock, inputs=rig.sine() + rig.bd.STEP(T=0.505, on=-10)))
    assert not warned(rig, 1)


def test_plain_bdsim_warns_at_the_last_tick():
    rig = Rig(0.1, 10)
    rig.trace(Stubborn(rig.clock, inputs=rig.sine(omega=3)))
    rig.bd.compile()
    with pytest.warns(bdfreq.LostSignalWarning):
        super(bdfreq.Simulator, simulator()).run(rig.bd, T=30)


def test_a_history_is_the_same_however_it_is_fed():
    y = np.random.default_rng(0).normal(size=70_000)
    history, edges = History(1.0), [0, 5, 6, 5000, 5001, 9000, 30_011, 30_030, 70_000]
    for part in np.split(y, edges[1:-1]):
        history.add(part, 2 * part)
    window = history.last(16 * 1000)
    assert window.y == pytest.approx(y.reshape(-1, 16).mean(axis=1)[-1000:])
    assert window.omega == pytest.approx(2 * y[15::16][-1000:])
    assert history.last(1e9).y == pytest.approx(y[: 273 * 256].reshape(-1, 256).mean(axis=1))


RATE = 4000


def tone(*parts):
    """A sine with no jump in its phase, from parts of (seconds, Hz, amplitude)."""
    hertz, size = (
        np.concatenate([np.full(round(part[0] * RATE), part[column]) for part in parts])
        for column in (1, 2)
    )
    return 0.5 + size * np.sin(2 * np.pi * np.cumsum(hertz) / RATE)


def played(wire, *signals, frame=1000, **options):
    """The warnings and `lost` of what `wire` puts behind these signals."""
    rig = Rig(1 / RATE, frame)
    rig.trace(wire(rig, *(rig.source("RECORDING", samples=it) for it in signals))[0])
    return warned(rig, len(signals[0]) / RATE, **options), rig.bd.lost


def times_in(said):
    return [float(it) for it in re.findall(r"t = (\S+) s", said)]


def sogi(rig, y):
    return rig.add("sogi-fll", y, nominal=50, name="mine")


def papers_parts(rig, y):
    z = rig.add("SPLINEDIFFERENTIATOR", y, nominal=50)
    gammas = [rig.add("WINDOWINTEGRATOR", z[port], r=0.04) for port in (1, 3)]
    law = rig.add("ADAPTIVELAW", *gammas, alpha1=1e9, beta1=1e9, epsilon=0)
    return rig.add("SQRTOUTPUT", law, spacing=0.005, name="mine")


def ride_through_parts(rig, y):
    rough = rig.add("DEMODULATOR", y, nominal=50)
    hold = rig.add("EVENTDETECTOR", rough[0], rough[1], nominal=50)
    return rig.add("ADAPTIVESMOOTHER", rough[0], rough[1], hold, nominal=50, name="mine")


def pmu(rig, *phases):
    return rig.add("PMU", *phases, nominal=50, phases=len(phases), name="mine")


WIRINGS = [sogi, papers_parts, ride_through_parts, pmu]


@pytest.mark.parametrize("wire", WIRINGS)
@pytest.mark.parametrize(("hertz", "size", "words"), [(150, 1, r"\(150 Hz\)"), (51, 0, "no tone")])
def test_a_signal_that_is_found_again_is_told_with_its_times(wire, hertz, size, words):
    (*_, said), lost = played(wire, tone((1, 51, 1), (1, hertz, size), (1, 51, 1)))
    assert re.search(f"'mine': it lost the signal at .* found it again .*{words}", said)
    start, end = times_in(said)
    assert start == pytest.approx(1, abs=0.03)
    assert 1.98 < end < 2.3
    assert not lost


@pytest.mark.parametrize("wire", WIRINGS)
def test_a_signal_that_stays_lost_is_listed_with_its_time(wire):
    said, lost = played(wire, tone((1, 51, 1), (1, 150, 1)))
    assert len(said) == 1
    assert "(150 Hz)" in lost["mine"]
    assert times_in(lost["mine"]) == pytest.approx([1], abs=0.03)
    assert wire is sogi or "cycles" not in lost["mine"]  # they have no such knob


@pytest.mark.parametrize("wire", WIRINGS)
def test_a_step_a_jump_a_sag_and_noise_are_no_loss(wire):
    y = tone((1, 47, 1), (1, 53, 1), (0.1, 53, 0.1), (0.9, 53, 1), (1, 53, -1))
    assert played(wire, y + np.random.default_rng(0).normal(0, 0.02, len(y))) == ([], {})


@pytest.mark.parametrize(("frame", "accelerate"), [(1, True), (40, False), (40_000, False)])
def test_the_times_do_not_depend_on_how_it_runs(frame, accelerate):
    y = tone(*[(0.75, 51, 1), (0.5, 150, 1)] * 7, (1.25, 51, 1))
    [said], _ = played(sogi, y, frame=frame, accelerate=accelerate)
    assert times_in(said)[::2] == pytest.approx(0.75 + 1.25 * np.arange(5), abs=0.03)
    assert "and 2 more times" in said and "(150 Hz)" in said


def test_a_loss_is_noticed_far_from_the_nominal_frequency():
    y = tone((2, 12, 1), (2, 12, 0), (2, 12, 1))
    [said], _ = played(lambda rig, y: rig.add("spline", y, nominal=50, cycles=8), y)
    assert times_in(said) == pytest.approx([2, 4], abs=0.2)


def test_three_phases_are_lost_only_together():
    angle = 2 * np.pi * 51 * np.arange(3 * RATE) / RATE
    a, b, c = (np.sin(angle - turn * 2 * np.pi / 3) for turn in range(3))
    on = np.repeat([1, 0, 1], RATE)
    shorted = [np.where(on, it, (b + c) / 2) for it in (b, c)]
    assert played(pmu, a * on, b, c) == played(pmu, a, *shorted) == ([], {})
    [said], _ = played(pmu, a * on, b * on, c * on)
    assert times_in(said) == pytest.approx([1, 2], abs=0.15)


def watched(*estimates):
    """The verdict on these parts of (seconds, Hz), for an input of 50 Hz."""
    rig = Rig(1 / RATE)
    block = Stubborn(rig.clock, nominal=50, name="mine", bd=rig.bd)
    watch = Watch(block, block, block, 1 / RATE)
    omega = np.concatenate([np.full(round(s * RATE), 2 * np.pi * hz) for s, hz in estimates])
    watch.history.add(tone((len(omega) / RATE, 50, 1)), omega)
    reason, warning = watch.end()
    return reason, warning and str(warning)


RESET, DISABLED = (1 / RATE, math.nan), (1, math.nan)


@pytest.mark.parametrize("pause", [RESET, DISABLED])
def test_after_a_pause_it_may_settle_again(pause):
    assert watched((1, 50), (1, 30), (1, 50))[1]
    assert watched((1, 50), pause, (1, 30), (1, 50)) == (None, None)
    assert watched((1, 50), pause, (0.1, 30)) == (None, None)
    assert "(50 Hz)" in watched((1, 50), pause, (1, 30))[0]
    _, said = watched((1, 50), pause, (1, 50), (1, 30), (1, 50))
    assert times_in(said) == pytest.approx(np.array([2, 3]) + pause[0], abs=0.03)


def test_a_run_that_ends_disabled_has_no_verdict_on_its_end():
    assert watched((1, 30), DISABLED) == watched(DISABLED) == (None, None)
    reason, said = watched((1, 50), (1, 30), DISABLED)
    assert reason is None and "disabled" in said
    assert times_in(said) == pytest.approx([1, 2], abs=0.03)


@pytest.mark.parametrize("hertz", [1.3, 2, 3.7, 5, 8, 12])
def test_a_piece_of_a_slow_tone_is_not_taken_for_a_quick_one(hertz):
    for seconds in (2, 2.25):
        y = tone((seconds, hertz, 1))
        [said], _ = played(lambda rig, y: rig.add("notch", y, nominal=50), y)
        found = float(re.search(r"its input is at \S+ rad/s \((\S+) Hz", said)[1])
        assert found == pytest.approx(hertz, rel=0.01)


def test_the_spline_differentiator_says_what_else_it_changes():
    rig = Rig(1e-3, 1000)
    with pytest.warns(UserWarning, match="also sets zeta0=4, r=.*true frequency") as seen:
        rig.add("fixed-time", rig.sine(), differentiator="spline")
    assert seen[0].filename.endswith("block_rig.py")
    advice = re.search("give (.*); to take", str(seen[0].message))[1]
    values = {name: float(value) for name, value in re.findall(r"(\w+)=([^,]+)", advice)}
    listing = {"zeta0": 1, "r": 1, "taper": 0, "hold": 1, "alpha1": 1, "beta1": 1, "epsilon": 0.01}
    assert values == listing
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        trace = rig.trace(rig.add("fixed-time", rig.sine(), differentiator="spline", **values))
        rig.run(20)
    assert trace.values[[0, -1]] == pytest.approx([1, 2], rel=1e-3)


class Derivatives(bdfreq.StepBlock):
    """As in docs/own-estimator.md."""

    inlabels, outlabels = ("y",), ("level", "first", "second", "third")
    pole = bdfreq.parameter(20.0, above=0)

    def begin(self):
        self.x = np.zeros(4)

    def step(self, y):
        x, pole = self.x, self.pole
        for i in range(3, -1, -1):
            x[i] += self.dt * pole * ((x[i - 1] if i else y) - x[i])
        a, b, c = x[0] - x[1], x[1] - x[2], x[2] - x[3]
        return x[3], pole * c, pole**2 * (b - c), pole**3 * (a - 2 * b + c)


def test_too_slow_a_differentiator_fails_in_compare_and_is_named():
    slow, quick = (("fixed-time", {"differentiator": Derivatives, "pole": it}) for it in (20, 1000))
    table = bdfreq.compare([slow, quick], ["white-noise"], equal_settling=False)
    assert [(row["status"], row["lost"]) for row in table.rows] == [("failed", True), ("ok", False)]
    notes = " ".join(table.notes)
    assert "tune the differentiator (pole) to follow 320 rad/s" in notes
    assert "Noise" not in notes
