"""Each trap that a wiring shows gives a warning, its cure gives none, and the others are mended."""

import copy
import math

import control
import numpy as np
import pytest
from accelerator_rig import diagram, simulator
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import bdfreq

pytestmark = pytest.mark.filterwarnings("error::bdfreq.WiringWarning")
SKEW = np.array([[1.0, 2], [3, 4]])


def plant(bd, u):
    return bd.LTI_SISO(1, [1, 1], inputs=u, name="it")


def summed(bd):
    return bd.INTEGRATOR_S(0.1, inputs=bd.TIME(), name="sum")


def pid_s(bd, **gains):
    return bd.PID_S(0.1, inputs=(bd.TIME(), bd.STEP()), name="pid", **gains)


def hold(bd, dt=0.1):
    return bd.ZOH(dt, inputs=bd.TIME(), name="hold")


def vector(bd):
    return bd.MUX(2, inputs=(bd.TIME(), bd.TIME()))


def event(bd, u):
    bd.INTEGRATOR(inputs=bd.TIME())
    bd.EVENT("^", print, inputs=u, name="it")


def switch(bd, by, **options):
    bd.SWITCH(inputs=(bd.TIME(), bd.TIME(), by), name="it", **options)


def pid(bd, **options):
    bd.PID(inputs=(bd.TIME(), bd.TIME()), name="it", **options)


def loop_through_a_hold(bd):
    total = bd.SUM("++", inputs=bd.TIME())
    held = bd.ZOH(0.1, inputs=bd.BANDPASS(0.1, 1, inputs=total))
    bd.connect(held, total[1])


def counting(bd):
    return bd.FUNCTION(lambda t, kept: t, persistent=True, inputs=bd.TIME(), name="counter")


# What the warning says, the trap, and wirings like it that are right.
TRAPS = {
    "'it': it reads 'sum' between.*put a ZOH": (
        lambda bd: plant(bd, 2 * summed(bd)),
        lambda bd: plant(bd, bd.ZOH(0.1, inputs=summed(bd))),
        lambda bd: plant(bd, bd.LTI(control.tf(1, [1, -1], 0.1), inputs=bd.TIME())),
        lambda bd: plant(bd, bd.ANOISE_S(0.1, inputs=bd.TIME())),
    ),
    "'it': it reads 'pid' between": (
        lambda bd: plant(bd, pid_s(bd, P=1)),
        lambda bd: plant(bd, bd.ZOH(0.1, inputs=pid_s(bd, P=1, I=1, D=1))),
    ),
    "TRACE block 'it': it reads 'sum' between": (
        lambda bd: bd.TRACE(0.05, inputs=summed(bd), name="it"),
        lambda bd: bd.TRACE(0.3, inputs=summed(bd)),
    ),
    "'it': it reads what the ZOH 'hold' held.*DELAY": (
        lambda bd: bd.TRACE(0.1, inputs=2 * hold(bd), name="it"),
        lambda bd: bd.TRACE(0.1, inputs=plant(bd, hold(bd))),
        lambda bd: bd.TRACE(bd.clock(0.1, offset=0.05), inputs=hold(bd)),
        loop_through_a_hold,
    ),
    "dot product of two vectors": (
        lambda bd: vector(bd) * vector(bd),
        lambda bd: vector(bd) * bd.TIME(),
        lambda bd: bd.CONSTANT(SKEW) * vector(bd),
    ),
    "dot product of K.*as a list": (
        lambda bd: bd.GAIN(SKEW[0], inputs=vector(bd)),
        lambda bd: bd.GAIN([1, 2], inputs=vector(bd)),
        lambda bd: bd.GAIN(SKEW[0], premul=True, inputs=vector(bd)),
    ),
    "u K, and not K u; give premul": (
        lambda bd: bd.GAIN(SKEW, inputs=vector(bd)),
        lambda bd: bd.GAIN(SKEW + SKEW.T, inputs=vector(bd)),
    ),
    "'counter': it keeps a state.*StepBlock": (lambda bd: plant(bd, counting(bd)), counting),
    "'it': it misses the crossings.*'hold'": (
        lambda bd: event(bd, hold(bd) - 1),
        lambda bd: event(bd, hold(bd) - bd.TIME()),
    ),
    "never fires without": (lambda bd: bd.EVENT("^", print, inputs=bd.TIME()),),
    "'it': it never switches.*threshold=0.5": (
        lambda bd: switch(bd, bd.STEP(), threshold=0),
        lambda bd: switch(bd, bd.STEP(), threshold=0.5),
        lambda bd: switch(bd, bd.STEP(off=-1), threshold=0),
        lambda bd: switch(bd, bd.STEP(off=False, on=True), threshold=0),
    ),
    "never switches.*threshold=1": (
        lambda bd: switch(bd, bd.WAVEFORM("square", offset=1.0)),
        lambda bd: switch(bd, bd.WAVEFORM("square")),
    ),
    "stops only above 0": (
        lambda bd: bd.STOP(inputs=bd.STEP(on=-1)),
        lambda bd: bd.STOP(lambda u: u != 0, inputs=bd.STEP(on=-1)),
        lambda bd: bd.STOP(inputs=bd.STEP(off=-1)),
    ),
    "'it': its derivative is filtered at 1 rad/s.*D_pole": (
        lambda bd: pid(bd, D=1),
        lambda bd: pid(bd, D=1, D_pole=1),
        lambda bd: pid(bd, P=1, I=1),
    ),
    r"delay of 200 samples.*DELAY\(0.1, seconds=20\)": (
        lambda bd: bd.LTI_SISO_S(0.1, [1], [1] + [0] * 200, inputs=bd.TIME()),
        lambda bd: bd.LTI_SISO_S(0.1, [1], [1, 0], inputs=bd.TIME()),
        lambda bd: bd.LTI_SISO_S(0.1, [1] * 200, [1] + [0] * 200, inputs=bd.TIME()),
    ),
}


@pytest.mark.parametrize("message", TRAPS)
def test_a_trap_warns_and_a_right_wiring_does_not(message):
    trap, *right = TRAPS[message]
    with pytest.warns(bdfreq.WiringWarning, match=message):
        diagram(trap)
    for wire in right:
        diagram(wire)


def test_several_traps_give_one_warning_at_the_users_line():
    with pytest.warns(bdfreq.WiringWarning) as caught:
        diagram(lambda bd: (plant(bd, pid_s(bd, P=1, I=1, D=1)), vector(bd) * vector(bd)))
    assert [len(str(it.message).splitlines()) for it in caught] == [2]
    assert caught[0].filename.endswith("accelerator_rig.py")


def test_the_default_tolerance_follows_the_mains_and_a_given_one_wins():
    def error(**options):
        bd = diagram(lambda bd: bd.INTEGRATOR(inputs=bd.WAVEFORM("sine", 50)))
        out, omega = simulator().run(bd, T=2, **options), 100 * math.pi
        return abs(out.x[:, 0] * omega - 1 + np.cos(omega * out.t)).max()

    assert error() < 0.002
    assert error(rtol=1e-3) == error(solver_args={"rtol": 1e-3}) > 0.01


@pytest.mark.parametrize("options", [{}, {"dt": 0.25}, {"accelerate": True}], ids=str)
def test_stop_acts_at_the_tick_beside_a_continuous_block(options):
    def wire(bd):
        bd.INTEGRATOR(inputs=bd.CONSTANT(1.0))
        bd.STOP(inputs=bd.SAMPLETIME(0.01) - 0.555)

    assert simulator().run(diagram(wire), T=200, **options).t[-1] == pytest.approx(0.56)


def test_lti_ss_takes_lists_and_a_vector_through_a_demux():
    bd = simulator().blockdiagram()
    block = bd.LTI_SS([[-1]], [[1, 2]], [[3]], name="plant")
    both = bd.MUX(2, inputs=(bd.CONSTANT(1.0), bd.CONSTANT(2.0)), name="both")
    with pytest.raises(bdfreq.BlockError, match=r"'plant': 'both' does not fit.*DEMUX"):
        bd.connect(both, block)
    bd.connect(bd.DEMUX(2, inputs=both), block)
    trace = bd.TRACE(1, inputs=block)
    delayed = bd.TRACE(1, inputs=bd.LTI_SS_S(1, 0, 1, C=[2], inputs=block))
    bd.compile()
    simulator().run(bd, T=2)
    assert_allclose(trace.values, 15 * (1 - np.exp([-1, -2])), rtol=1e-5)
    assert_allclose(delayed.values, [0, 2 * trace.values[0]])


@pytest.mark.parametrize(
    ("wire", "message"),
    [
        (lambda bd: bd.LTI_SISO(control.tf(1, [1, 1])), r"LTI_SISO block.*bd.LTI\(system\)"),
        (lambda bd: bd.LTI_SS(control.ss(-1, 1, 1, 0)), r"LTI_SS block.*bd.LTI\(system\)"),
        (lambda bd: bd.LTI_SISO_S(1, num=signal.dlti(1, [1, 0])), r"bd.LTI\(system\)"),
        (lambda bd: bd.LTI_SS_S(control.ss(0, 1, 1, 0, 1)), r"bd.LTI\(system\)"),
        (lambda bd: bd.LTI_SS([[1, 2]], [1], [1], name="p"), "'p': A must be square"),
        (lambda bd: bd.LTI_SS([[1, 2], [1]], [1], [1]), "A is no matrix; give rows"),
        (lambda bd: bd.LTI_SS(-1, [[1, 2]], 1, inputs=vector(bd), name="p"), "'?p.*DEMUX"),
        (lambda bd: bd.connect(gain := bd.GAIN(2), gain), "cycle.*DELAY.*feedthrough = False"),
    ],
)
def test_an_error_gives_the_cure(wire, message):
    with pytest.raises(bdfreq.BlockError, match=message):
        diagram(wire)


def metered(kind):
    """An estimator feeds a subsystem that has another inside it, and a bare wire."""
    inner = simulator().blockdiagram("inner")
    inner.connect(inner.BANDPASS(0.02, 1, inputs=inner.INPORT(1)), inner.OUTPORT(1))
    outer = simulator().blockdiagram("outer")
    u = outer.INPORT(1)
    outer.OUTPORT(2, inputs=(outer.SUBSYSTEM(inner, inputs=u), u))
    bd = simulator().blockdiagram()
    y = bd.BIASEDSINE(0.02, 10, 4, 7, 2, name="y")
    after = bd.SUBSYSTEM(
        outer, inputs=getattr(bd, kind)(0.02, 1, inputs=y, name="it"), name="after"
    )
    bd.TRACE(0.02, inputs=after[0] + after[1], name="trace")
    bd.compile()
    return bd


def values(bd):
    simulator().run(bd, T=3)
    return bd["trace"].values


@pytest.mark.filterwarnings("ignore::bdfreq.LostSignalWarning")
@pytest.mark.parametrize("is_copy", [False, True])
def test_a_compiled_subsystem_is_deleted_and_another_takes_its_place(is_copy):
    bd = metered("SPLINEESTIMATOR")
    values(bd)
    bd = copy.deepcopy(bd) if is_copy else bd
    for kind in ("SOGIESTIMATOR", "SPLINEESTIMATOR", "SPLINEESTIMATOR"):
        bd.delete_block("it" if is_copy else bd["it"])
        bd.connect(getattr(bd, kind)(0.02, 1, inputs=bd["y"], name="it"), bd["after"])
        bd.compile()
        fresh = metered(kind)
        assert_array_equal(values(bd), values(fresh))
        assert {it.name for it in bd.blocklist} == {it.name for it in fresh.blocklist}


def test_a_deleted_subsystem_leaves_no_wire_and_no_part_on_a_clock():
    bd = metered("SPLINEESTIMATOR")
    bd.delete_block("after")
    with pytest.raises(bdfreq.BlockError, match=r"input 0 is not.*input 1 is not"):
        bd.compile()
    for block in ("it", "trace", "sum.0"):
        bd.delete_block(block)
    bd.SPLINEESTIMATOR(0.01, 1, inputs=bd["y"], name="alone on its clock")
    trace = bd.TRACE(0.02, inputs=bd["y"])
    bd.compile()
    bd.delete_block("alone on its clock")
    bd.compile()
    for accelerate in (False, True):
        simulator().run(bd, T=1, accelerate=accelerate)
        assert_allclose(trace.values, 10 + 4 * np.sin(7 * trace.time + 2))
