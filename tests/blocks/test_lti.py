"""LTI, against the responses that python-control and scipy work out."""

import control
import numpy as np
import pytest
from block_rig import simulator
from c_rig import feed, needs_compiler
from numpy.testing import assert_allclose
from scipy import signal

import bdfreq

DT, COUNT = 0.05, 40
U = np.random.default_rng(1).normal(size=(2, COUNT))
A, B = np.array([[-1.0, 4], [-4, -2]]), np.array([[1.0, 0.5], [0, 2]])
C, D = np.array([[1.0, 0], [3, -1], [0, 2]]), np.array([[0, 1.0], [0, 0], [-2, 0]])
MIMO, LAG = control.ss(A, B, C, D), control.tf([2, 1], [1, 3, 9])
ROOTS = [-1], [-2 + 3j, -2 - 3j, -4], 5
TABLE = [[LAG, control.tf(3, 1, 0)], [control.tf(0, 1, 0), control.tf([1, 0], [1, 2])]]
# A system, the same in python-control's state space, and x0.
CONTINUOUS = {
    "tf": (LAG, control.ss(LAG), None),
    "ss": (MIMO, MIMO, [1, -2]),
    "one output": (MIMO[0, :], MIMO[0, :], [1, -2]),
    "scipy tf": (signal.lti([2, 1], [1, 3, 9]), control.ss(LAG), None),
    "scipy zpk": (signal.lti(*ROOTS), control.ss(control.zpk(*ROOTS)), None),
    "scipy ss": (signal.lti(A, B, C, 0 * D), control.ss(A, B, C, 0 * D), [1, -2]),
    "gain": (control.tf(3, 2), control.ss([], [], [], 1.5), None),
    "gains": (control.ss([], [], [], D), control.ss([], [], [], D), None),
}
SLOW = [0.5], [0.9, 0.2 + 0.3j, 0.2 - 0.3j], 2
DISCRETE = {
    "tf": (LAG.sample(DT), control.ss(LAG).sample(DT), None),
    "ss": (MIMO.sample(DT), MIMO.sample(DT), [1, -2]),
    "scipy zpk": (signal.dlti(*SLOW, dt=DT), control.ss(control.zpk(*SLOW, dt=DT)), None),
    "gain": (control.tf(3, 2, DT), control.ss([], [], [], 1.5, DT), None),
}


def response(system, x0=None, u=U):
    first = 0 if x0 is None else x0
    times = DT * np.arange(COUNT)
    return control.forced_response(system, times, u[: system.ninputs], first, squeeze=False).outputs


def played(system, x0=None, frame=1, accelerate=False, **options):
    bd = simulator().blockdiagram()
    block = bd.LTI(system, x0, **options)
    for port in range(block.nin):
        bd.connect(bd.RECORDING(DT * frame, U[port], frame=frame), block[port])
    traces = [bd.TRACE(DT * frame, inputs=block[port]) for port in range(block.nout)]
    bd.compile()
    simulator().run(bd, T=DT * COUNT, accelerate=accelerate, rtol=1e-11, atol=1e-13)
    return np.array([trace.values for trace in traces])


@pytest.mark.parametrize("name", CONTINUOUS)
def test_a_continuous_system_behind_a_hold(name):
    system, truth, x0 = CONTINUOUS[name]
    # It has run freely for a step when the first sample comes.
    first = x0 and truth.sample(DT).A @ x0
    assert_allclose(played(system, x0), response(truth.sample(DT), first), atol=1e-9)


def test_the_accelerator_steps_it_exactly():
    stiff = control.ss(A - np.diag([0, 1e9]), B, C, D)
    assert_allclose(played(stiff, accelerate=True), response(stiff.sample(DT)), atol=1e-7)


def test_a_matrix_of_transfer_functions():
    wanted = [
        sum(response(control.ss(it).sample(DT), u=U[j:])[0] for j, it in enumerate(row))
        for row in TABLE
    ]
    assert_allclose(played(control.combine_tf(TABLE), clock=DT), wanted, atol=1e-12)


@pytest.mark.parametrize("name", DISCRETE)
def test_a_discrete_system(name):
    system, truth, x0 = DISCRETE[name]
    assert_allclose(played(system, x0), response(truth, x0), atol=1e-12)


@pytest.mark.parametrize("name", ["tf", "ss"])
@pytest.mark.parametrize("way", [{"accelerate": True}, {"frame": 8, "clock": 8 * DT}], ids=str)
def test_a_discrete_system_compiled(name, way):
    system, truth, x0 = DISCRETE[name]
    assert_allclose(played(system, x0, **way), response(truth, x0), atol=1e-12)


def test_close_poles_keep_their_places():
    roots = signal.butter(12, 0.01, output="zpk")
    wanted = signal.sosfilt(signal.zpk2sos(*roots), np.ones(1500))
    bd = simulator().blockdiagram()
    trace = bd.TRACE(1, inputs=bd.LTI(signal.dlti(*roots, dt=1), inputs=bd.CONSTANT(1.0)))
    bd.compile()
    simulator().run(bd, T=1500)
    assert_allclose(trace.values, wanted, atol=1e-9)


@pytest.mark.parametrize("accelerate", [False, True])
def test_it_closes_a_loop_and_holds_its_output_for_a_plant(accelerate):
    bd, controller = simulator().blockdiagram(), control.tf([0.4], [1, -1], DT)
    plant = bd.LTI(control.tf([1, 2], [1, 5]))
    bd.connect(bd.LTI(controller, inputs=bd.CONSTANT(1.0) - plant), plant)
    trace = bd.TRACE(DT, inputs=plant)
    bd.compile()
    simulator().run(bd, T=DT * COUNT, accelerate=accelerate, rtol=1e-11, atol=1e-13)
    loop = control.feedback(controller * control.tf([1, 2], [1, 5]).sample(DT))
    assert_allclose(trace.values, response(loop, u=np.ones((1, COUNT)))[0], atol=1e-9)


def test_in_a_stream():
    class Filtered(bdfreq.parts.WiredEstimatorBlock):
        @bdfreq.hook
        def wire(self, inside, clock, y, omega, given):
            filtered = inside.LTI(LAG, clock=clock, inputs=y)
            inside.connect(inside.SOGIESTIMATOR(clock, inputs=filtered), omega)

    y = np.sin(0.16 * np.arange(1000)) + 0.1 * np.sin(0.5 * np.arange(1000))
    filtered = np.array(control.forced_response(LAG.sample(DT), inputs=y).outputs)
    got = bdfreq.stream(1 / DT, 0.5, Filtered).push(y).frequency[-100:]
    wanted = bdfreq.stream(1 / DT, 0.5, "sogi-fll").push(filtered).frequency[-100:]
    assert_allclose(got, wanted, rtol=1e-9, equal_nan=False)


@needs_compiler
@pytest.mark.parametrize("name", ["tf", "ss", "gain"])
def test_in_c(name, tmp_path):
    system, truth, x0 = DISCRETE[name]
    bd = simulator().blockdiagram()
    block = bd.LTI(system, x0)
    bd.connect(bd.INPORT(block.nin), block)
    bd.connect(block, bd.OUTPORT(block.nout))
    bdfreq.export_c(bd, tmp_path, name="estimator")
    assert_allclose(feed(tmp_path, *U[: block.nin]).T, response(truth, x0), atol=1e-12)


def test_a_new_system_and_first_state():
    bd = simulator().blockdiagram()
    block = bd.LTI(LAG.sample(DT), inputs=bd.RECORDING(DT, U[0]))
    trace = bd.TRACE(DT, inputs=block)
    bd.compile()
    new = control.ss(0.5, 1, 2, 0, DT)
    block.set_param("system", new)
    assert block.set_param("x0", [3]) is None
    simulator().run(bd, T=DT * COUNT)
    assert_allclose(trace.values, response(new, [3])[0], atol=1e-12)
    with pytest.raises(bdfreq.BlockError, match="a direct term; make a new block"):
        block.set_param("system", new + 1)


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        ([1, 2], {}, "must be a linear system of python-control or scipy"),
        ([1, 2], {"clock": DT}, "must be a linear system of python-control or scipy"),
        (control.tf([1, 0], 1), {}, "no more zeros than poles"),
        (control.tf([1, 0], 1, DT), {}, "no more zeros than poles"),
        (control.tf(1, [1, 0], True), {}, "no sample time; give clock"),
        (LAG, {"x0": [1]}, "x0 has 1 values; give 2"),
        (LAG.sample(DT), {"x0": [1]}, "x0 has 1 values; give 2"),
        (
            LAG.sample(2 * DT),
            {"clock": DT},
            "0.1 s, but it gets a sample every 0.05",
        ),
    ],
)
def test_refusals(system, options, message):
    with pytest.raises(bdfreq.BlockError, match=f"LTI block.*{message}"):
        played(system, **options)
