"""Continuous states in an accelerated run: exact steps, stiff plants, events and options."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
import stock_diagrams
from accelerator_rig import (
    TIGHT,
    TOLERANCE,
    assert_agrees,
    diagram,
    distances,
    rows_at,
    run,
    simulator,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import bdfreq
from bdfreq._engine.accelerator import linear, results


@pytest.mark.parametrize("pole", [10, 1e4, 1e8, 1e12])
def test_a_held_linear_plant_is_stepped_exactly(pole):
    def wire(bd):
        held = bd.ZOH(1e-3, inputs=bd.WAVEFORM("sine", freq=3))
        bd.ZOH(0.7e-3, inputs=held)  # so that the steps have many lengths
        bd.LTI_SISO(pole, [1, pole + 1, pole], inputs=held, name="plant")

    out = run(wire, 1, lambda bd: ["plant"], accelerate=True).out
    ticks = np.arange(1, 1001) * 1e-3
    lags, exact = np.zeros(2), [0.0]
    for u in np.sin(6 * math.pi * ticks[:-1]):
        lags = u + (lags - u) * np.exp([-1e-3, -1e-3 * pole])
        exact.append((pole * lags[0] - lags[1]) / (pole - 1))
    assert_allclose(out.y[rows_at(ticks, out.t), 0], exact, atol=1e-12)
    assert len(out.t) < 50_000


def mixed(bd):
    held = bd.ZOH(0.05, inputs=bd.WAVEFORM("sine"))
    speed = bd.INTEGRATOR(name="speed")
    place = bd.INTEGRATOR(inputs=speed, name="place")
    bd.connect(bd.CLIP(-0.5, 0.5, inputs=held) - 40 * place - speed + bd.STEP(0.33), speed)
    bd.LTI_SISO([1, 2], [1, 3], inputs=bd.WAVEFORM("square", freq=1.3), name="direct")
    read = bd.LTI_SISO(1, [1, 1], inputs=held, name="read by a solved one")
    bd.INTEGRATOR(inputs=bd.ABS(inputs=read), name="nonlinear")
    bd.INTEGRATOR(inputs=bd.RAMP(0.2), name="not held")
    bd.INTEGRATOR(inputs=held, max=0.1, name="limited")


def test_only_what_is_linear_and_held_needs_no_solver():
    exact = linear.exact_blocks(diagram(mixed), [])
    assert [block.name for block in exact] == [
        "speed",
        "place",
        "direct",
    ]
    assert_agrees(mixed, T=1.5, within=1e-6)


def test_a_plot_of_an_exact_plant_has_rows_for_its_ringing():
    def wire(bd):
        bd.LTI_SISO(1e6, [1, 1, 1e6], inputs=bd.STEP(0), name="plant")

    out = run(wire, 1, lambda bd: ["plant"], accelerate=True).out
    assert np.diff(out.t).max() < 0.26e-3


class VanDerPol(bdfreq.ContinuousBlock):
    outlabels = ("position",)

    def begin(self):
        return 2, 0

    def derivative(self, x):
        return x[1], 1000 * (1 - x[0] ** 2) * x[1] - x[0]

    def outputs(self, x):
        return x[0]


@pytest.mark.parametrize("options", [{"solver": "Radau"}, {"solver_args": {"method": "LSODA"}}])
def test_solver_picks_a_stiff_method(options):
    fast = run(lambda bd: VanDerPol(bd=bd), 1000, None, accelerate=True, **options)
    rates = lambda _, x: fast.bd.blocklist[0].derivative(x)  # noqa: E731
    truth = solve_ivp(rates, (0, 1000), [2, 0], "LSODA", rtol=1e-11, atol=1e-13).y[:, -1]
    assert_allclose(fast.out.x[-1], truth, rtol=1e-6)
    assert len(fast.out.t) < 5000  # an explicit method takes a million steps


@pytest.mark.parametrize(("solver", "order"), [("RK45", 5), ("Radau", 4)])
def test_each_method_has_its_order(solver, order):
    def wire(bd):
        x = bd.INTEGRATOR(x0=1)
        bd.connect(bd.FUNCTION(lambda x, t: -2 * t * x * x, nin=2, inputs=(x, bd.TIME())), x)

    def error(step):
        fixed = {"rtol": 1, "atol": 1, "max_step": step}
        out = run(wire, 2, None, accelerate=True, solver=solver, solver_args=fixed).out
        return abs(out.x[-1, 0] - 0.2)

    assert math.log2(error(1 / 16) / error(1 / 32)) == pytest.approx(order, abs=0.4)


@pytest.mark.parametrize("wire", [stock_diagrams.integrators, stock_diagrams.controllers])
def test_the_stiff_method_finds_kinks_and_limits(wire):
    stiff = run(wire, 2, dt=0.0625, accelerate=True, solver="Radau")
    explicit = run(wire, 2, dt=0.0625, accelerate=True)
    assert max(distances(stiff, explicit, 0.0625).values()) < TOLERANCE


def test_an_unknown_solver_is_refused():
    with pytest.raises(bdfreq.BlockError, match="no solver 'Euler'; choose from RK45"):
        run(mixed, 1, None, accelerate=True, solver="Euler")


def test_t_eval_chooses_the_rows():
    options = {"solver_args": {"t_eval": [0.25, 0.7, 1.0], **TIGHT}}
    wire = lambda bd: bd.INTEGRATOR(inputs=bd.TIME())  # noqa: E731
    fast, slow = run(wire, 1, accelerate=True, **options).out, run(wire, 1, **options).out
    assert_array_equal(fast.t, slow.t)
    assert_allclose(fast.x[:, 0], fast.t**2 / 2)


def rising(bd, x0=0.0, **limits):
    return bd.INTEGRATOR(x0=x0, inputs=bd.CONSTANT(1.0), **limits)


def test_a_callback_may_put_a_new_array_in_a_states_place():
    def wire(bd):
        x = rising(bd)
        bd.EVENT("^", lambda _, states: states.update({x: np.array([0.0])}), inputs=x - 1.5)

    fast, _ = assert_agrees(wire, T=2, watch=None)
    assert fast.out.x[-1, 0] == pytest.approx(0.5)


def test_new_limits_from_a_callback_are_refused_by_name():
    def wire(bd):
        x = rising(bd, name="x")
        bd.EVENT("^", lambda *_: x.set_param("max", 1.0), inputs=x - 0.5)

    with pytest.raises(bdfreq.BlockError, match=r"'x': its limits changed.*without accelerate"):
        run(wire, 2, None, accelerate=True)


@pytest.mark.parametrize("rate", [1.0, -1.0])
def test_an_integrator_that_is_off_is_0_even_below_its_limit(rate):
    def wire(bd):
        on = bd.PIECEWISE((0, 1.0), (0.5, -1.0), (1, 1.0))
        bd.INTEGRATOR(x0=1, min=0.5, enable=True, inputs=(bd.CONSTANT(rate), on))

    fast, _ = assert_agrees(wire, T=1.25, dt=0.15)
    assert fast.out.x[rows_at([0.75], fast.out.t), 0] == 0
    assert fast.out.x[-1, 0] == pytest.approx(0.25 if rate > 0 else 0.5)


@pytest.mark.parametrize(("direction", "times"), [("^", [0, 1]), ("v", [0.5])])
def test_an_event_whose_input_starts_at_0(direction, times):
    fired = []

    def wire(bd):
        now = rising(bd)
        note = lambda _, states: fired.append(round(states[now][0], 6))  # noqa: E731
        bd.EVENT(direction, note, inputs=bd.WAVEFORM("sine"))

    assert_agrees(wire, T=1.25, watch=None)
    assert fired == 2 * times


def test_a_stop_whose_input_starts_at_0():
    for accelerate in (False, True):
        out = run(lambda bd: bd.STOP(inputs=rising(bd)), 1, None, accelerate=accelerate).out
        assert out.t[-1] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("duty", [0.8, 0.9, 0.97])
@pytest.mark.parametrize("accelerate", [False, True])
def test_pulses_longer_than_max_step_reach_the_plant(duty, accelerate):
    def wire(bd):
        pulses = bd.FUNCTION(lambda t, d: float(t * 10 % 1 < d), fargs=[duty], inputs=bd.TIME())
        bd.INTEGRATOR(inputs=pulses)

    out = run(wire, 0.2, None, accelerate=accelerate, max_step=0.002, solver_args=TIGHT).out
    assert out.x[-1, 0] == pytest.approx(0.2 * duty, rel=1e-5)


def spiky(bd):
    y = bd.BOUNDEDNOISE(1e-3, name="noise")
    bd.TRACE(1e-3, inputs=y, name="trace")
    bd.SCOPE(inputs=y, name="scope")


def test_a_scope_on_a_very_long_run_keeps_the_peaks(monkeypatch):
    monkeypatch.setattr(results, "_MOST_ROWS", 100)
    monkeypatch.setattr(results, "_MOST_DRAWN", 1000)
    bd = run(spiky, 200, None, graphics=True, accelerate=True).bd
    plt.close("all")
    drawn, whole = bd["scope"].ydata[0], bd["trace"].values
    assert len(drawn) < len(whole) / 10
    assert (drawn.min(), drawn.max()) == (whole.min(), whole.max())
    assert bd["scope"].tdata[-1] == 200


def test_watching_more_than_the_memory_holds_is_refused_at_the_start():
    with pytest.raises(bdfreq.BlockError, match=r"ticks takes \d+ GB.*TRACE\(dt, every"):
        run(spiky, 1e10, lambda bd: ["noise"], accelerate=True)


def test_a_kept_loop_follows_every_change():
    bd = diagram(lambda bd: bd.LTI_SISO(2, [1, 2], inputs=bd.CONSTANT(1.0, name="u"), name="plant"))

    def last(*watch):
        return simulator().run(bd, 1, accelerate=True, watch=watch).y[-1, 0]

    assert last("plant") == pytest.approx(1 - math.exp(-2))
    assert last("u") == 1
    bd["plant"].set_param("den", [1, 4])
    assert last("plant") == pytest.approx((1 - math.exp(-4)) / 2)


def test_many_equal_blocks_share_their_code_and_keep_their_own_states():
    def wire(bd):
        for n in range(6):
            y = bd.BIASEDSINE(1e-3, omega=300 + n)
            bd.TRACE(1e-3, inputs=bd.SPLINEESTIMATOR(1e-3, 50, inputs=y))

    assert_agrees(wire, T=0.12, within=0, watch=None)
