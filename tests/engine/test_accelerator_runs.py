"""Accelerated runs as a user meets them: hard plants, our blocks, results, errors and Ctrl-C."""

import math
import re
import signal
import subprocess
import sys
import time

import matplotlib.pyplot as plt
import numpy as np
import pytest
from accelerator_rig import (
    TIGHT,
    TOLERANCE,
    Run,
    assert_agrees,
    diagram,
    distance,
    distances,
    rows_at,
    run,
    simulator,
)
from scipy.signal import lti

import bdfreq
from bdfreq.diagrams import figure1


def held_lag(bd, pole):
    held = bd.ZOH(bd.clock(1e-3), inputs=bd.WAVEFORM("sine", freq=30), name="held")
    bd.LTI_SISO(pole, [1, pole], inputs=held, name="plant")


@pytest.mark.parametrize("pole", [10, 2e3, 3e4, 1e7])
def test_a_lag_behind_a_hold_follows_its_closed_form_however_fast_it_is(pole):
    out = run(lambda bd: held_lag(bd, pole), 0.1, lambda bd: ["plant"], accelerate=True).out
    ticks = np.arange(1, 101) * 1e-3
    exact, decay = [0.0], math.exp(-pole * 1e-3)
    for u in np.sin(2 * math.pi * 30 * ticks[:-1]):
        exact.append(u + (exact[-1] - u) * decay)
    assert distance(out.y[rows_at(ticks, out.t), 0], exact) < TOLERANCE


def second_order(bd, denominator, size):
    step = bd.STEP(T=0.25, on=size)
    bd.LTI_SISO(denominator[-1], denominator, inputs=step, name="plant")


@pytest.mark.parametrize(
    ("poles", "size"),
    [
        ((-1, -1e3), 1.0),
        ((-1, -1e6), 1.0),
        ((-1, -30), 1e-6),
        ((-1, -30), 1e9),
        ((-0.01 + 60j, -0.01 - 60j), 1.0),
        ((-50 + 2e4j, -50 - 2e4j), 1.0),
    ],
)
def test_a_step_response_follows_its_closed_form(poles, size):
    def wire(bd):
        second_order(bd, np.poly(poles).real, size)

    out = run(wire, 5, lambda bd: ["plant"], accelerate=True).out
    (p, q), t = poles, np.maximum(out.t - 0.25, 0)
    exact = 1 + (q * np.exp(p * t) - p * np.exp(q * t)) / (p - q)
    assert distance(out.y[:, 0] / size, exact.real) < TOLERANCE


def test_a_stiff_nonlinear_plant_agrees_with_an_implicit_solver():
    def van_der_pol(bd):
        speed = bd.INTEGRATOR()
        place = bd.INTEGRATOR(x0=2, inputs=speed)
        pull = bd.FUNCTION(lambda x, v: 100 * ((1 - x * x) * v - x), nin=2, inputs=(place, speed))
        bd.connect(pull, speed)

    fast = run(van_der_pol, 2.5, None, dt=0.125, accelerate=True)
    slow = run(van_der_pol, 2.5, None, dt=0.125, solver="LSODA", solver_args=TIGHT)
    assert max(distances(fast, slow, 0.125).values()) < TOLERANCE


def test_a_short_pulse_between_ticks_is_not_missed():
    def wire(bd):
        bd.ZOH(bd.clock(0.5), inputs=bd.TIME())
        bd.INTEGRATOR(inputs=bd.PIECEWISE((0, 0), (0.7, 1e4), (0.7001, 0)))

    fast, _ = assert_agrees(wire, 2)
    assert fast.out.x[-1, 0] == pytest.approx(1, rel=TOLERANCE)
    assert rows_at([0.7, 0.7001], fast.out.t).min() > 0


def traced(bd, clock, *blocks):
    for block in blocks:
        for port in range(block.nout):
            bd.TRACE(clock, inputs=(block[port],))


def our_sources_and_filters(bd, frame):
    clock = bd.clock(1e-3 * frame)
    y = bd.BIASEDSINE(clock, offset=1, amplitude=2, omega=60, phase=1, frame=frame)
    recorded = bd.RECORDING(clock, samples=np.cos(np.arange(333) / 7), frame=frame)
    traced(bd, clock, y, recorded, bd.SAMPLETIME(clock, frame=frame))
    for options in ({"seed": 4}, {"kind": "held", "hold": 0.007}, {"kind": "sinusoidal"}):
        noise = bd.BOUNDEDNOISE(clock, frame=frame, **options)
        traced(bd, clock, noise)
    noisy = bd.SUM(inputs=(y, bd.GAIN(0.1, inputs=noise)))
    up = bd.UPSAMPLER(clock, factor=4, inputs=noisy)
    down = bd.DOWNSAMPLER(clock, factor=2, inputs=up)
    traced(bd, clock, up, down, bd.BANDPASS(clock, nominal=10, inputs=recorded))
    traced(bd, clock, bd.DELAY(clock, seconds=0.0123, inputs=noisy))
    bd.TRACE(clock, every=7, inputs=down)
    traced(bd, clock, bd.LTI(lti([1, 2], [1, 3, 9]), clock=clock, inputs=y))
    omega = bd.BIASEDSINE(clock, offset=60, amplitude=0, frame=frame)
    traced(bd, clock, bd.SINEPARAMETERS(clock, inputs=(noisy, omega)))


def our_chains(bd, frame):
    clock = bd.clock(1e-3 * frame)
    y = bd.BIASEDSINE(clock, offset=1, amplitude=2, omega=60, frame=frame)
    slow = bd.BIASEDSINE(clock, offset=1, amplitude=2, omega=2, frame=frame)
    spline = bd.SPLINEDIFFERENTIATOR(clock, nominal=10, inputs=y)
    windows = [
        bd.WINDOWINTEGRATOR(clock, r=0.0505, taper=0.01, inputs=(spline[i],)) for i in (1, 3)
    ]
    law = bd.ADAPTIVELAW(clock, hold=0.05, inputs=tuple(windows))
    traced(bd, clock, spline, *windows, law, bd.SQRTOUTPUT(clock, spacing=0.025, inputs=law))
    traced(bd, clock, bd.UNIFORMDIFFERENTIATOR(clock, Tu=0.2, inputs=slow))
    traced(bd, clock, bd.LEVANTDIFFERENTIATOR(clock, inputs=slow))


def our_estimators(bd, frame):
    clock = bd.clock(1e-3 * frame)
    y = bd.BIASEDSINE(clock, offset=1, amplitude=2, omega=130, frame=frame)
    slow = bd.BIASEDSINE(clock, offset=10, amplitude=4, omega=2, frame=frame)
    for kind in ("SPLINE", "SOGI", "PLL", "KALMAN", "GRADIENT"):
        traced(bd, clock, getattr(bd, f"{kind}ESTIMATOR")(clock, nominal=20, inputs=y))
    traced(bd, clock, bd.MODEESTIMATOR(clock, modes=1, nominal=20, cycles=4, inputs=y))
    traced(bd, clock, bd.VOLTERRAESTIMATOR(clock, inputs=slow))
    for estimator in (bd.FIXEDTIMEESTIMATOR, bd.LEVANTESTIMATOR):
        traced(bd, clock, estimator(clock, r=0.1, inputs=slow))


def our_rivals(bd, frame):
    clock = bd.clock(1e-3 * frame)
    y = bd.BIASEDSINE(clock, offset=1, amplitude=2, omega=130, frame=frame)
    for kind in ("NOTCH", "OBSERVER", "IPDFT", "CROSSING"):
        traced(bd, clock, getattr(bd, f"{kind}ESTIMATOR")(clock, nominal=20, cycles=4, inputs=y))


def our_pmus(bd, frame):
    clock = bd.clock(1e-3 * frame)
    abc = [bd.BIASEDSINE(clock, omega=385, phase=-2.1 * i, frame=frame) for i in range(3)]
    traced(bd, clock, bd.PMU(clock, nominal=60, kind="P", inputs=abc[0]))
    traced(bd, clock, bd.PMU(clock, nominal=60, phases=3, inputs=tuple(abc)))


def our_ride_through(bd, frame):
    clock = bd.clock(1e-3 * frame)
    y = bd.RECORDING(clock, np.sin(0.33 * np.arange(320) + (np.arange(320) > 200)), frame=frame)
    rough = bd.DEMODULATOR(clock, nominal=50, inputs=y)
    hold = bd.EVENTDETECTOR(clock, nominal=50, inputs=(rough[0], rough[1]))
    smooth = bd.ADAPTIVESMOOTHER(clock, nominal=50, inputs=(rough[0], rough[1], hold))
    traced(bd, clock, rough, hold, smooth, bd.RIDETHROUGHESTIMATOR(clock, nominal=50, inputs=y))


OURS = (our_ride_through, our_pmus, our_rivals, our_sources_and_filters, our_chains, our_estimators)


@pytest.mark.parametrize("frame", [1, 20])
@pytest.mark.parametrize("wire", OURS)
def test_our_blocks_give_the_same_bits(wire, frame):
    assert_agrees(lambda bd: wire(bd, frame), 0.32, within=0, watch=None)


def test_every_block_of_ours_is_compared():
    bd = simulator().blockdiagram()
    for wire in OURS:
        wire(bd, 1)
    library = simulator().block_library
    ours = {name for name, info in library.items() if info["package"] == "bdfreq"}
    assert {type(block).__name__.upper() for block in bd.blocklist} >= ours


def test_an_experiment_takes_the_option():
    fast, slow = (figure1.build(dt=1e-3, duration=3) for _ in range(2))
    reached = []
    got, wanted = fast.run(reached.append, accelerate=True), slow.run()
    assert list(got) == list(wanted)
    for name in wanted:
        np.testing.assert_array_equal(got[name].time, wanted[name].time)
        np.testing.assert_array_equal(got[name].values, wanted[name].values)
    assert reached[-1] == pytest.approx(3)


def loop(bd):
    """A plant, a saturating controller, noise and an estimator. One compile serves many tests."""
    clock = bd.clock(0.01)
    plant = bd.LTI_SISO(20, [1, 20], name="plant")
    noise = bd.BOUNDEDNOISE(clock, bound=0.02)
    measured = bd.SUM(inputs=(plant, noise), name="measured")
    pid = bd.PID_S(clock, P=0.5, I=4, inputs=(measured, bd.STEP(T=0.123)), name="pid")
    disturbance = bd.WAVEFORM("sine", freq=5.5)
    bd.connect(bd.SUM(inputs=(bd.CLIP(-1.0, 0.9, inputs=pid), disturbance)), plant)
    omega = bd.SOGIESTIMATOR(clock, nominal=5, inputs=measured, name="estimator")
    bd.TRACE(clock, inputs=omega, name="estimate")
    bd.SCOPE(nin=2, inputs=(plant, omega), name="scope")


def watched(bd):
    return ["plant", "measured[0]", bd["pid"], bd["estimator"][0]]


@pytest.mark.parametrize(("T", "dt"), [(0.5, None), (0.5, 0.004), (0.205, 0.03), (0.004, None)])
def test_watch_takes_names_blocks_and_ports_on_any_grid(T, dt):
    fast, slow = assert_agrees(loop, T, watch=watched, dt=dt)
    assert fast.out.ynames == slow.out.ynames
    assert fast.out.y.shape == (len(fast.out.t), 4)
    assert fast.out.t[-1] == T


def test_a_scope_holds_and_draws_every_row():
    fast, slow = assert_agrees(loop, 0.5, watch=watched, graphics=True)
    plt.close("all")
    scope = fast.bd["scope"]
    np.testing.assert_array_equal(scope.tdata, fast.out.t)
    np.testing.assert_array_equal(np.transpose(scope.ydata), fast.out.y[:, [0, 3]])
    np.testing.assert_array_equal(scope.line[0].get_ydata(), scope.ydata[0])
    assert scope.ax.get_ylim() == pytest.approx(slow.bd["scope"].ax.get_ylim(), rel=0.01)


def test_runs_of_one_diagram_leave_nothing_behind():
    bd = diagram(loop)

    def again(T, **options):
        return Run(bd, simulator().run(bd, T, watch=watched(bd), **options))

    first = again(0.3, accelerate=True).out, bd["estimate"].values.copy()
    plain = again(0.3, solver_args=TIGHT)
    fresh = run(loop, 0.3, watched, solver_args=TIGHT)
    assert max(distances(plain, fresh).values()) == 0
    again(0.7, accelerate=True)
    np.testing.assert_array_equal(again(0.3, accelerate=True).out.y, first[0].y)
    np.testing.assert_array_equal(bd["estimate"].values, first[1])


def test_a_long_run_thins_only_what_nobody_asked_for():
    thinned = run(loop, 5000, None, accelerate=True)
    assert len(thinned.out.t) == len(thinned.out.x) <= 200_000
    assert len(thinned.clock_logs()["clock.0"].t) <= 200_000
    assert (thinned.out.t[0], thinned.out.t[-1]) == (0, 5000)
    whole = run(loop, 5000, watched, accelerate=True)
    trace = whole.bd["estimate"]
    assert len(trace.values) == 500_000
    assert rows_at(trace.time, whole.out.t).min() > 0
    np.testing.assert_array_equal(thinned.bd["estimate"].values, trace.values)


def test_a_run_can_show_its_progress(monkeypatch):
    shown = []  # the bar writes only to a terminal
    monkeypatch.setattr("progress.bar.FillingCirclesBar.goto", lambda _, at: shown.append(at))
    run(loop, 0.5, watched, accelerate=True)
    assert not shown
    run(loop, 0.5, watched, accelerate=True, progress=True)
    assert shown == sorted(shown)
    assert shown[-1] == 100


def root_of_a_negative(bd):
    falling = bd.INTEGRATOR(x0=0.5, inputs=bd.CONSTANT(-1))
    bd.INTEGRATOR(inputs=bd.FUNCTION(lambda u: np.sqrt(u), inputs=falling, name="culprit"))


def sampled_logarithm(bd):
    clock = bd.clock(0.01)
    falling = bd.INTEGRATOR_S(clock, x0=0.495, inputs=bd.CONSTANT(-1))
    logarithm = bd.FUNCTION(lambda u: np.log(u), inputs=falling, name="culprit")
    bd.TRACE(clock, inputs=bd.GAIN(2, inputs=logarithm))


def unstable_plant(bd):
    bd.LTI_SISO(1, [1, -1400], x0=[1], inputs=bd.CONSTANT(0), name="culprit")


def unstable_filter(bd):
    bd.LTI_SISO_S(bd.clock(0.005), 1, [1, -1200], inputs=bd.CONSTANT(1), name="culprit")


def escape_in_finite_time(bd):
    x = bd.INTEGRATOR(x0=2)
    bd.connect(bd.POW(2, inputs=x, name="culprit"), x)


def beyond_the_table(bd):
    now = bd.INTEGRATOR_S(bd.clock(0.01), inputs=bd.CONSTANT(1))
    bd.INTERPOLATE(x=[0, 0.495], y=[0, 1], inputs=now, name="culprit")


def integer_that_turns_into_a_fraction(bd):
    now = bd.INTEGRATOR_S(bd.clock(0.01), x0=-0.495, inputs=bd.CONSTANT(1))
    bd.GAIN(2, inputs=bd.FUNCTION(lambda x: x if x > 0 else 0, inputs=now, name="culprit"))


@pytest.mark.parametrize(
    "wire",
    [
        integer_that_turns_into_a_fraction,
        root_of_a_negative,
        sampled_logarithm,
        unstable_plant,
        unstable_filter,
        escape_in_finite_time,
        beyond_the_table,
    ],
)
def test_a_failure_names_the_block_and_the_time(wire):
    with pytest.raises(bdfreq.BlockError, match="'culprit'") as caught:
        run(wire, 1, None, accelerate=True)
    when = float(re.search(r"t = ([-+.e\d]+)", str(caught.value))[1])
    assert when == pytest.approx(0.5, abs=0.03)


ENDLESS = """
import signal
import bdfreq

signal.signal(signal.SIGINT, signal.default_int_handler)
sim = bdfreq.Simulator()
bd = sim.blockdiagram()
held = bd.ZOH(bd.clock({period}), inputs=bd.WAVEFORM("sine", freq=30))
bd.LTI_SISO(1e6, [1, 1e-3, 1e6], x0=[1, 1], inputs=held)
bd.compile()
sim.run(bd, 0.01, accelerate=True)
print("compiled", flush=True)
sim.run(bd, 1e8, accelerate=True)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
@pytest.mark.parametrize("period", [1e-4, 1e7], ids=["many ticks", "one long interval"])
def test_ctrl_c_ends_a_run(period):
    command = [sys.executable, "-c", ENDLESS.format(period=period)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            assert run.stdout.readline() == "compiled\n", run.stderr.read()
            time.sleep(1)
            run.send_signal(signal.SIGINT)
            _, errors = run.communicate(timeout=5)
        finally:
            run.kill()
    assert errors.rstrip().endswith("KeyboardInterrupt")
