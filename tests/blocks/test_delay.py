"""DELAY against shifted arrays and closed forms, in every way that a diagram runs."""

import control
import numpy as np
import pytest
from block_rig import Rig, play, simulator
from c_rig import feed, needs_compiler
from numpy.testing import assert_allclose, assert_array_equal

import bdfreq

DT = 0.01
U = np.random.default_rng(0).normal(size=60)
both_ways = pytest.mark.parametrize("accelerate", [False, True])


def shifted(u, samples, initial=0.0):
    ticks = np.arange(len(u))
    return np.interp(ticks - samples, np.append(-1, ticks), np.append(initial, u))


@pytest.mark.parametrize("frame", [1, 20])
@pytest.mark.parametrize("samples", [0, 0.25, 1, 1.5, 2, 7, 29, 33.75, 100])
def test_it_shifts_by_whole_and_fractional_samples(samples, frame):
    y = play("DELAY", U, dt=DT, frame=frame, seconds=samples * DT, initial=3.0)
    assert_allclose(y, shifted(U, samples, 3.0), rtol=0, atol=0 if samples % 1 == 0 else 1e-12)


@both_ways
@pytest.mark.parametrize("samples", [0.5, 3, 4.25])
def test_a_vector_is_delayed_element_by_element(samples, accelerate):
    rig = Rig(DT)
    pair = rig.bd.MUX(2, inputs=[rig.source("RECORDING", samples=it) for it in (U, U**2)])
    trace = rig.trace(rig.add("DELAY", pair, seconds=samples * DT))
    rig.run(len(U) * DT, accelerate=accelerate)
    assert_allclose(trace.values.T, [shifted(U, samples), shifted(U**2, samples)], atol=1e-12)


def loop(rig, source, samples, **options):
    """y = z^-samples (u + y / 2)"""
    late = rig.add("DELAY", seconds=samples * DT, **options)
    rig.bd.connect(source + 0.5 * late, late)
    return rig.trace(late)


@both_ways
@pytest.mark.parametrize("samples", [1, 2, 9])
def test_from_one_sample_up_it_closes_a_loop(samples, accelerate):
    rig = Rig(DT)
    trace = loop(rig, rig.source("RECORDING", samples=U), samples)
    rig.run(len(U) * DT, accelerate=accelerate)
    truth = control.feedback(control.tf(1, [1] + [0] * samples, DT), 0.5, sign=1)
    assert_allclose(trace.values, control.forced_response(truth, U=U).outputs, atol=1e-12)


@both_ways
def test_a_loop_of_vectors_starts_from_initial(accelerate):
    rig = Rig(DT)
    trace = loop(rig, rig.bd.CONSTANT(np.zeros(2)), 2, initial=[8.0, -4.0])
    rig.run(6 * DT, accelerate=accelerate)
    assert_array_equal(trace.values, np.outer([1, 1, 0.5, 0.5, 0.25, 0.25], [8, -4]))


@both_ways
def test_a_loop_takes_the_size_of_the_vector_that_enters_it(accelerate):
    rig = Rig(DT)
    trace = loop(rig, rig.bd.CONSTANT(np.array([1.0, 2, 3])), 2)
    rig.run(6 * DT, accelerate=accelerate)
    assert_array_equal(trace.values, np.outer([0, 0, 1, 1, 1.5, 1.5], [1, 2, 3]))


def test_frames_cannot_go_round_a_loop():
    rig = Rig(DT, frame=3)
    loop(rig, rig.source("RECORDING", samples=U), 6)
    with pytest.raises(bdfreq.BlockError, match="frames of 3"):
        rig.run(6 * DT)


def test_under_one_sample_a_loop_is_refused():
    rig = Rig(DT)
    loop(rig, rig.bd.CONSTANT(1.0), 0.5)
    with pytest.raises(RuntimeError, match="cycle found"):
        rig.run(DT)


@both_ways
def test_it_delays_the_input_of_a_continuous_plant(accelerate):
    rig = Rig(DT)
    plant = rig.bd.INTEGRATOR(inputs=rig.add("DELAY", rig.bd.CONSTANT(2.0), seconds=0.2))
    trace = rig.trace(plant)
    rig.run(0.5, accelerate=accelerate)
    # The first sample is taken at the first tick.
    assert_allclose(trace.values, 2 * np.maximum(trace.time - DT - 0.2, 0), atol=1e-9)


def test_a_compiled_diagram_keeps_its_side_of_one_sample():
    rig = Rig(DT)
    late = rig.add("DELAY", rig.source("RECORDING", samples=U), seconds=2 * DT)
    trace = rig.trace(late)
    rig.run(DT)
    late.set_param("seconds", 5 * DT)
    rig.run(len(U) * DT)
    assert_array_equal(trace.values, shifted(U, 5))
    with pytest.raises(ValueError, match="at least one tick"):
        late.set_param("seconds", 0)


@needs_compiler
def test_its_c_gives_the_same_numbers(tmp_path):
    bd = simulator().blockdiagram()
    u = bd.RECORDING(DT, samples=np.zeros(9))
    pair = bd.DELAY(DT, 2.5 * DT, [1.0, 2.0], inputs=bd.MUX(2, inputs=[u, -1 * u]))
    bd.TRACE(DT, inputs=pair)
    bd.TRACE(DT, inputs=bd.DELAY(DT, 0.5 * DT, inputs=u))
    bdfreq.export_c(bd, tmp_path)
    truth = [shifted(U, 2.5, 1), shifted(-U, 2.5, 2), shifted(U, 0.5)]
    assert_allclose(feed(tmp_path, U).T, truth, atol=1e-12)
