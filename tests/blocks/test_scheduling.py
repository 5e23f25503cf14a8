"""A block advances once a tick, on that instant's input, whatever else bdsim evaluates."""

import math

import numpy as np
import pytest
from block_rig import Rig, paper_signal, simulator, times
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

DT = 2e-4
SAMPLES = 6_000


def every_kind_of_state(frame, seed, dt=DT):
    """Noise of each kind into a block of each kind, tuned to be busy within the run."""
    rig = Rig(dt, frame)
    noises = [
        rig.source("BOUNDEDNOISE", bound=1e-3, kind=kind, seed=seed, hold=3.3 * dt, omega=9)
        for kind in ("white", "held", "sinusoidal")
    ]
    y = rig.bd.SUM("++++", inputs=(rig.sine(omega=30), *noises))
    omega = rig.add("spline", y, nominal=5, cycles=2.5)
    blocks = [
        y,
        omega,
        rig.source("SAMPLETIME"),
        rig.add("fixed-time", y, Tu=0.3, r=0.1234),
        rig.add("SINEPARAMETERS", y, omega),
        rig.add("UPSAMPLER", rig.add("BANDPASS", y, nominal=5), factor=3),
    ]
    return rig, [trace for block in blocks for trace in rig.traces(block)]


def outcome(rig, traces, samples=SAMPLES, **options):
    rig.run(samples * rig.dt, **options)
    return [trace.values[trace.time < (samples + 0.1) * rig.dt] for trace in traces]


def assert_same(ours, theirs):
    for one, other in zip(ours, theirs, strict=True):
        assert len(one) > 0
        assert_allclose(one, other, rtol=1e-13, atol=0)


seeds = st.integers(0, 2**32)


@settings(max_examples=8)
@given(frame=st.integers(20, 7_000), seed=seeds)
def test_frame_size_changes_nothing(frame, seed):
    assert_same(
        outcome(*every_kind_of_state(frame, seed)), outcome(*every_kind_of_state(SAMPLES, seed))
    )


@pytest.mark.parametrize("frame", [1, 2])
def test_scalars_give_what_frames_give(frame):
    assert_same(
        outcome(*every_kind_of_state(frame, 1, 2e-3), 400),
        outcome(*every_kind_of_state(400, 1, 2e-3), 400),
    )


@settings(max_examples=5)
@given(seed=seeds, first=st.integers(1, 2 * SAMPLES))
def test_a_second_run_owes_nothing_to_the_first(seed, first):
    rig, traces = every_kind_of_state(500, seed)
    outcome(rig, traces, first)
    assert_same(outcome(rig, traces), outcome(*every_kind_of_state(500, seed)))


@settings(max_examples=6)
@given(ratio=st.floats(0.1, 10), offset=st.floats(0, 0.1), seed=seeds)
@example(ratio=1, offset=0, seed=0)
@example(ratio=0.1, offset=0, seed=0)
@example(ratio=3, offset=0, seed=0)
@example(ratio=1 / math.sqrt(2), offset=0, seed=0)
@example(ratio=1 - 3e-6, offset=0, seed=0)  # drifts out of the span in which bdsim merges ticks
@example(ratio=1, offset=5e-7, seed=0)
def test_a_second_clock_changes_nothing(ratio, offset, seed):
    rig, traces = every_kind_of_state(500, seed)
    other = rig.bd.clock(ratio * rig.clock.T, offset=offset)
    rig.bd.ZOH(other, inputs=rig.bd.TIME())
    their_times = rig.bd.TRACE(other, inputs=rig.bd.SAMPLETIME(other))

    assert_same(outcome(rig, traces), outcome(*every_kind_of_state(500, seed)))
    ticks = offset + other.T * np.arange(1, 200)
    assert_allclose(their_times.values, ticks[ticks < SAMPLES * DT + 1e-6])


@settings(max_examples=4)
@given(pole=st.floats(0.1, 30), seed=seeds, options=st.just({}))
@example(pole=3, seed=0, options={"dt": 0.07})
@example(pole=3, seed=0, options={"max_step": 0.04})
@example(pole=3, seed=0, options={"solver": "LSODA"})
@example(pole=3, seed=0, options={"solver": "Radau"})
def test_a_continuous_block_changes_nothing(pole, seed, options):
    rig, traces = every_kind_of_state(1_000, seed)
    rig.bd.LTI_SISO(1, [1, pole], inputs=rig.bd.STEP(0.33))
    assert_same(outcome(rig, traces, **options), outcome(*every_kind_of_state(1_000, seed)))


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize(("horizon", "ticks"), [(0.05, 0), (0.3, 3), (0.37, 3), (0.7, 7)])
def test_the_end_of_a_run_is_no_tick(horizon, ticks, continuous):
    rig = Rig(0.01, 10)
    trace = rig.trace(rig.sine())
    if continuous:
        rig.bd.INTEGRATOR(inputs=rig.bd.CONSTANT(1))
    rig.bd.compile()
    simulator().run(rig.bd, T=horizon)
    assert_allclose(trace.values, paper_signal(times(ticks * 0.1, 0.01)))


def test_ticks_closer_than_bdsim_merges_events():
    rig = Rig(1e-7)
    trace = rig.trace(rig.source("SAMPLETIME"))
    rig.run(5e-6)
    assert_allclose(trace.values, times(5e-6, 1e-7))


def test_a_clock_offset_moves_the_samples():
    rig = Rig(0.01, 10, offset=0.037)
    trace = rig.trace(rig.sine())
    rig.run(1)
    assert_allclose(trace.time, 0.037 + times(1, 0.01))
    assert_allclose(trace.values, paper_signal(trace.time))


def nothing(bd, x):
    pass


def second_clock(bd, x):
    bd.ZOH(bd.clock(0.1 / math.pi), inputs=x)


def corners(bd, x):
    bd.INTEGRATOR(inputs=bd.ABS(inputs=x - 0.1))


def events(bd, x):
    for level in (0.1, 0.2, 0.45):
        for direction in "^v":
            bd.EVENT(direction, lambda *_: None, inputs=x - level)


def events_on_ticks(bd, x):
    for time in (0.3, 0.5 - 1e-10, 0.7 + 1e-10):
        bd.EVENT("^", lambda *_: None, inputs=bd.TIME() - time)


BYSTANDERS = [nothing, second_clock, corners, events, events_on_ticks]
TIGHT = {"solver_args": {"rtol": 1e-10, "atol": 1e-12}}


@pytest.mark.parametrize("bystander", BYSTANDERS)
@pytest.mark.parametrize("options", [{}, {"dt": 0.03}], ids=["free", "grid"])
def test_a_continuous_input_is_sampled_at_the_tick(bystander, options):
    rig = Rig(0.1)
    x = rig.bd.LTI_SISO(9, [1, 0, 9], inputs=rig.bd.CONSTANT(1))
    sampled, summed = rig.trace(x), rig.trace(rig.add("WINDOWINTEGRATOR", x, r=9))
    bystander(rig.bd, x)
    rig.run(2.4, **TIGHT, **options)

    truth = 1 - np.cos(3 * times(2.4, 0.1))
    assert_allclose(sampled.values, truth, atol=1e-7)
    assert_allclose(summed.values, 0.1 * np.cumsum(truth), atol=1e-7)


@pytest.mark.parametrize("bystander", BYSTANDERS)
@settings(max_examples=3)
@given(gain=st.floats(0.5, 5))
def test_a_feedback_loop_follows_its_difference_equation(bystander, gain):
    """x' = u - x under an integral controller, which is a window longer than the run."""
    rig = Rig(0.1)
    plant = rig.bd.LTI_SISO(1, [1, 1])
    # The 10 keeps the window's input positive, and the second window takes it out again.
    ramp = rig.add("WINDOWINTEGRATOR", rig.bd.CONSTANT(10.0), r=9)
    rig.bd.connect(gain * (rig.add("WINDOWINTEGRATOR", 11 - plant, r=9) - ramp), plant)
    trace = rig.trace(plant)
    bystander(rig.bd, plant)
    rig.run(1.5, **TIGHT)

    a = math.exp(-0.1)
    b = (1 - a) * gain * 0.1
    assert_allclose(trace.values, lfilter([0, b], [1, b - 1 - a, a], np.ones(15)), atol=1e-7)


def test_an_estimator_behind_a_continuous_plant():
    rig = Rig(0.1)
    y = rig.bd.LTI_SISO(9, [1, 0, 9], inputs=rig.bd.CONSTANT(1))
    trace = rig.trace(rig.add("spline", y, nominal=0.5, cycles=2))
    rig.run(6, **TIGHT)
    assert_allclose(trace.values[trace.time > 4.5], 3, rtol=1e-7)
