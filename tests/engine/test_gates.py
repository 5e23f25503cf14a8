"""`enable`, `reset` and `channels`, against the same block on its own in separate runs."""

import math

import numpy as np
import pytest
from block_rig import Rig, play
from c_rig import feed, needs_compiler, self_test
from numpy.testing import assert_allclose, assert_array_equal

import bdfreq

DT = 1e-3
TICKS = np.arange(600)
ON = ((TICKS < 200) | (TICKS >= 290)).astype(float)
PULSE = ((TICKS >= 350) & (TICKS < 380)).astype(float)
WAYS = {"ticks": (1, False), "frames": (50, False), "accelerated": (1, True), "both": (50, True)}
every_way = pytest.mark.parametrize(("frame", "accelerate"), WAYS.values(), ids=WAYS)
both_ways = pytest.mark.parametrize("accelerate", [False, True])
pytestmark = pytest.mark.filterwarnings("ignore::bdfreq.LostSignalWarning")


def tone(hertz=51.0):
    return 0.2 + np.sin(2 * np.pi * hertz * TICKS * DT)


class Total(bdfreq.StepBlock):
    nin = nout = 1
    start_at = bdfreq.parameter(10.0)

    def begin(self):
        self.total = self.start_at

    def step(self, u):
        self.total += u
        return self.total


class LateTotal(Total):
    feedthrough = False


def gated(make, y, frame=1, accelerate=False, **gates):
    rig = Rig(DT, frame)
    signals = {name: rig.source("RECORDING", samples=it) for name, it in gates.items()}
    trace = rig.trace(make(rig, rig.source("RECORDING", samples=y), **signals)[0])
    rig.run(len(y) * DT, accelerate=accelerate)
    return trace.values


def total(rig, y, kind=Total, **options):
    return kind(rig.clock, inputs=y, bd=rig.bd, **options)


def nominal(kind):
    """Some need a thousand samples a cycle. They agree with themselves whatever the signal is."""
    return 0.5 if kind in ("fixed-time", "volterra", "levant") else 50


def estimator(kind):
    return lambda rig, y, **options: rig.add(kind, y, nominal=nominal(kind), **options)


def time_past(rig, moment):
    """From a state, since only bdsim's solver looks for events."""
    return rig.bd.INTEGRATOR(x0=-moment, inputs=rig.bd.CONSTANT(1.0))


def alone(kind, y):
    out = play(kind, y, dt=DT, nominal=nominal(kind))
    return out[0] if isinstance(out, list) else out


def paused_and_restarted(kind, y):
    """As if the samples while it is off had never come, and a new run began at the pulse."""
    first = alone(kind, y[:350][ON[:350] > 0])
    return np.concatenate([first[:200], np.full(90, first[199]), first[200:], alone(kind, y[350:])])


@every_way
def test_a_users_block_holds_while_off_and_starts_again_on_a_rising_edge(frame, accelerate):
    y = gated(total, np.ones(600), frame, accelerate, enable=ON, reset=PULSE)
    assert_array_equal(y, 10 + np.append(np.cumsum(ON[:350]), np.arange(1, 251)))


@both_ways
def test_only_above_zero_is_on_and_a_reset_works_while_off(accelerate):
    gates = {"enable": [0, 2, 0.1, -1, 0, 0, 1], "reset": [0, 0, -1, 0, 3, 1, 1]}
    assert_array_equal(gated(total, np.ones(7), 1, accelerate, **gates), [0, 11, 12, 12, 0, 0, 11])


@both_ways
def test_without_feedthrough_the_gates_act_with_the_input_a_sample_later(accelerate):
    def make(rig, y, **gates):
        return total(rig, y, LateTotal, **gates)

    gates = {"enable": [1, 1, 0, 1, 1, 1], "reset": [0, 0, 0, 0, 1, 0]}
    assert_array_equal(gated(make, np.ones(6), 1, accelerate, **gates), [0, 11, 12, 12, 13, 11])


@pytest.mark.parametrize("kind", bdfreq.estimators())
def test_every_estimator_pauses_and_restarts(kind):
    y = gated(estimator(kind), tone(), enable=ON, reset=PULSE)
    assert_allclose(y, paused_and_restarted(kind, tone()), rtol=1e-9)


@every_way
@pytest.mark.parametrize("kind", ["sogi-fll", "fixed-time"])
def test_every_way_of_running_agrees(kind, frame, accelerate):
    y = gated(estimator(kind), tone(), frame, accelerate, enable=ON, reset=PULSE)
    assert_allclose(y, paused_and_restarted(kind, tone()), rtol=1e-9)


@both_ways
def test_a_source_waits_and_starts_again(accelerate):
    def make(rig, y, **gates):
        return rig.source("RECORDING", samples=[1, 2, 3, 4, 5, 6], **gates)

    gates = {"enable": [1, 1, 0, 1, 1, 1], "reset": [0, 0, 0, 0, 1, 0]}
    assert_array_equal(gated(make, np.ones(6), 1, accelerate, **gates), [1, 2, 2, 3, 1, 2])


@both_ways
def test_a_gate_may_be_connected_later(accelerate):
    def make(rig, y, enable):
        block = total(rig, y, enable=True)
        rig.bd.connect(enable, block.enable)
        return block

    assert_array_equal(gated(make, np.ones(3), 1, accelerate, enable=[1, 0, 1]), [11, 11, 12])


@both_ways
def test_a_callback_resets_a_block(accelerate):
    rig = Rig(DT)
    block = total(rig, rig.bd.CONSTANT(1.0))
    trace = rig.trace(block)
    rig.bd.EVENT("+", lambda *_: block.reset(), inputs=time_past(rig, 2.5 * DT))
    rig.run(5 * DT, accelerate=accelerate)
    assert_array_equal(trace.values, [11, 12, 11, 12, 13])


@pytest.mark.filterwarnings("error::bdfreq.LostSignalWarning")
@both_ways
@pytest.mark.parametrize("kind", ["sogi-fll", "spline"])
def test_a_fault_that_the_gates_cover_is_no_lost_signal(kind, accelerate):
    t = np.arange(3000) * DT
    is_on = (t < 1) | (t >= 2)
    y = np.where(is_on, np.sin(2 * np.pi * 51 * t), 0)
    omega = gated(estimator(kind), y, 1, accelerate, enable=1.0 * is_on, reset=1.0 * (t >= 2))
    assert_allclose(omega[[1900, -1]], 2 * math.pi * 51, rtol=1e-3)


HERTZ = [48.0, 50.5, 53.0]


def three_tones(rig):
    return rig.bd.MUX(3, inputs=[rig.source("RECORDING", samples=tone(it)) for it in HERTZ])


@both_ways
@pytest.mark.parametrize("kind", bdfreq.estimators())
def test_each_channel_is_as_if_alone(kind, accelerate):
    rig = Rig(DT)
    trace = rig.trace(estimator(kind)(rig, three_tones(rig), channels=3)[0])
    rig.run(0.2, accelerate=accelerate)
    assert_allclose(trace.values.T, [alone(kind, tone(it))[:200] for it in HERTZ], rtol=1e-9)


@both_ways
def test_a_gate_is_one_for_all_channels_or_one_for_each(accelerate):
    rig = Rig(DT)
    enable = rig.bd.CONSTANT(np.array([1.0, 0, 1]))
    reset = rig.source("RECORDING", samples=[0, 0, 1])
    u = rig.bd.CONSTANT(np.array([1.0, 2, 3]))
    trace = rig.trace(total(rig, u, channels=3, enable=enable, reset=reset))
    rig.run(3 * DT, accelerate=accelerate)
    assert_array_equal(trace.values, [[11, 0, 13], [12, 0, 16], [11, 0, 13]])


@both_ways
def test_set_param_reaches_every_channel(accelerate):
    class Scaled(Total):
        gain = bdfreq.parameter(1.0, live=True)

        def step(self, u):
            return self.gain * u

    rig = Rig(DT)
    block = total(rig, rig.bd.CONSTANT(np.array([1.0, 2])), Scaled, channels=2)
    trace = rig.trace(block)
    rig.bd.EVENT("+", lambda *_: block.set_param("gain", 3), inputs=time_past(rig, 1.5 * DT))
    rig.run(2 * DT, accelerate=accelerate)
    assert_array_equal(trace.values, [[1, 2], [3, 6]])


@both_ways
def test_an_error_names_its_channel(accelerate):
    class Inverse(Total):
        def step(self, u):
            self.total += u
            return 1 / self.total

    rig = Rig(DT)
    rig.trace(total(rig, rig.bd.CONSTANT(np.array([1.0, -5])), Inverse, channels=2))
    with pytest.raises(bdfreq.BlockError, match=r"channel 1.*t = 0.002 s"):
        rig.run(3 * DT, accelerate=accelerate)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"channels": 0}, "channels is 0"),
        ({"channels": 2}, "2 channels, but .* gives 3"),
        ({"enable": 1.0}, "enable is 1.0, but must be a signal"),
    ],
)
def test_bad_options_are_named(options, said):
    rig = Rig(DT)
    with pytest.raises(bdfreq.BlockError, match=said):
        rig.trace(total(rig, three_tones(rig), **options))
        rig.run(DT)


def test_channels_and_frames_are_not_confused():
    rig = Rig(DT, frame=3)
    rig.trace(total(rig, rig.sine(), channels=3))
    with pytest.raises(bdfreq.BlockError, match="channels or frames"):
        rig.run(3 * DT)


@needs_compiler
@pytest.mark.parametrize("kind", ["sogi-fll", "fixed-time"])
def test_c_pauses_and_restarts(kind, tmp_path):
    rig = Rig(DT)
    y, enable, reset = (rig.source("RECORDING", samples=it) for it in (tone(49), ON, ON))
    rig.trace(estimator(kind)(rig, y, enable=enable, reset=reset)[0])
    bdfreq.export_c(rig.bd, tmp_path)
    omega = feed(tmp_path, tone(), ON, PULSE)[:, 0]
    assert_allclose(omega, paused_and_restarted(kind, tone()), rtol=1e-9)
    assert self_test(tmp_path).returncode == 0


@needs_compiler
@pytest.mark.parametrize("kind", ["sogi-fll", "spline"])
def test_c_has_channels(kind, tmp_path):
    rig = Rig(DT)
    y, reset = three_tones(rig), rig.source("RECORDING", samples=PULSE)
    rig.trace(estimator(kind)(rig, y, channels=3, reset=reset)[0])
    bdfreq.export_c(rig.bd, tmp_path)
    tones = [tone(it + 1) for it in HERTZ]
    truth = [np.append(alone(kind, it[:350]), alone(kind, it[350:])) for it in tones]
    assert_allclose(feed(tmp_path, *tones, PULSE).T, truth, rtol=1e-9)


@needs_compiler
def test_a_placed_estimator_exports_with_its_channels_and_its_gate(tmp_path):
    rig = Rig(DT)
    enable = rig.source("RECORDING", samples=ON)
    placed = estimator("sogi-fll")(rig, three_tones(rig), channels=3, enable=enable)
    rig.trace(placed[0])
    rig.bd.compile()
    bdfreq.export_c(placed, tmp_path)
    omega = feed(tmp_path, *map(tone, HERTZ), ON)[ON > 0]
    assert_allclose(omega.T, [alone("sogi-fll", tone(it)[ON > 0]) for it in HERTZ], rtol=1e-9)


@both_ways
def test_a_step_sees_the_ports_that_its_block_was_given(accelerate):
    class Mean(Total):
        def step(self, *u):
            return (u[0] + u[1]) / self.nin

    rig = Rig(DT)
    two, four = rig.bd.CONSTANT(2.0), rig.bd.CONSTANT(4.0)
    trace = rig.trace(total(rig, (two, four), Mean, nin=2, enable=two))
    rig.run(DT, accelerate=accelerate)
    assert_array_equal(trace.values, [3])


def test_the_pmu_pauses_and_restarts():
    omega = gated(estimator("PMU"), tone(), enable=ON, reset=PULSE)
    assert_allclose(omega, paused_and_restarted("PMU", tone()), rtol=1e-9, atol=1e-12)


def test_the_mode_estimator_has_channels():
    rig = Rig(DT)
    block = estimator("MODEESTIMATOR")(rig, three_tones(rig), channels=3)
    trace = rig.trace(block[0])
    rig.run(0.6)
    assert_allclose(trace.values[-1], 2 * np.pi * np.array(HERTZ), rtol=1e-4)


@both_ways
def test_a_gate_may_be_a_comparison(accelerate):
    def make(rig, y, enable):
        return total(rig, y, enable=rig.bd.FUNCTION(lambda u: u < 2, inputs=enable))

    assert_array_equal(gated(make, np.ones(3), 1, accelerate, enable=[1, 3, 1]), [11, 11, 12])
