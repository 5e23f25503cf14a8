"""Every error names the block, the cause and the cure, and no run ends in a silent NaN."""

import math
import re

import numpy as np
import pytest
from block_rig import Rig, block_classes, paper_signal, play, times
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import bdfreq

NEEDED = {
    "BANDPASS": {"nominal": 1},
    "DELAY": {"seconds": 0.002},
    "UPSAMPLER": {"factor": 2},
    "DOWNSAMPLER": {"factor": 1},
    "RECORDING": {"samples": [1]},
    "LTI": {"system": signal.lti([1, 0], [1, 1])},
}
BLOCKS = block_classes()
WITH_INPUTS = [kind for kind, block in BLOCKS.items() if block.nin]


def refused(*parts):
    return pytest.raises(bdfreq.BlockError, match=".*".join(map(re.escape, parts)))


@pytest.mark.parametrize("kind", BLOCKS)
def test_every_parameter_refuses_nonsense_and_the_diagram_is_as_before(kind):
    rig = Rig(1e-3)
    for name in BLOCKS[kind]._rules:
        for value in (math.nan, math.inf, "much", 1j, True, 10**400, {}.keys):
            with refused(f"{kind} block 'b': {name} is ", "but must be"):
                rig.add(kind, name="b", **NEEDED.get(kind, {}) | {name: value})
    assert rig.bd.blocklist == rig.clock.blocklist == []


@pytest.mark.parametrize("kind", BLOCKS)
def test_a_misspelt_parameter_or_a_missing_clock(kind):
    rig = Rig(1e-3)
    with refused(kind, "no parameter 'omgea'", "choose from", next(iter(BLOCKS[kind]._rules))):
        rig.add(kind, omgea=1, **NEEDED.get(kind, {}))
    with refused(kind, "must be a clock", "bd.clock(period)"):
        getattr(rig.bd, kind)(clock="0.01", **NEEDED.get(kind, {}))


@pytest.mark.parametrize(
    ("kind", "parameters", "message"),
    [
        ("BIASEDSINE", {"omega": -1}, "omega is -1, but must be a number of 0 or more"),
        ("BIASEDSINE", {"frame": 2.5}, "frame is 2.5, but must be a whole number of 1 or more"),
        ("BOUNDEDNOISE", {"kind": "pink"}, "kind is 'pink', but must be one of 'white', 'held'"),
        ("BOUNDEDNOISE", {"kind": "held"}, "held noise has no hold time; give hold"),
        ("RECORDING", {"samples": []}, "samples is [], but must be a 1-D array"),
        ("RECORDING", {"samples": [[1, 2]]}, "samples is [[1, 2]], but must be a 1-D array"),
        ("WINDOWINTEGRATOR", {"r": 0}, "r is 0, but must be a number above 0"),
        ("ADAPTIVELAW", {"p": 2}, "p is 2, but must be a positive odd whole number"),
        ("SPLINEESTIMATOR", {"q": 7}, "q is 7, but must be below 2 p = 6"),
        ("FIXEDTIMEESTIMATOR", {"m": 3}, "m is 3, but must be a whole number of 4 or more"),
        ("FIXEDTIMEESTIMATOR", {"kappa": [1, 2]}, "kappa has 2 values; give 4"),
        ("FIXEDTIMEESTIMATOR", {"nominal": 1e200}, "the derived gains overflow; rescale"),
        ("UNIFORMDIFFERENTIATOR", {"k": [1, -1]}, "k is [1, -1], but must be a sequence in which"),
        ("LEVANTESTIMATOR", {"m": 7}, "gains are known up to m + nf = 8; lower m or nf"),
        ("VOLTERRAESTIMATOR", {"betas": [1, 1, 2]}, "two of the betas are equal"),
    ],
)
def test_a_bad_parameter(kind, parameters, message):
    with refused(f"{kind} block 'b': {message}"):
        Rig(1e-3).add(kind, name="b", **parameters)


def test_numbers_of_numpy_and_long_seeds_are_numbers():
    noise = Rig(1e-3).add("BOUNDEDNOISE", bound=np.float32(2), frame=np.array(3), seed=2**64 + 1)
    assert (noise.bound, noise.frame, noise.seed) == (2, 3, 2**64 + 1)


@pytest.mark.parametrize(
    ("clock", "parts"),
    [({"dt": 0}, ["period is 0", "above 0"]), ({"dt": 1, "offset": -1}, ["never", "offset above"])],
)
def test_a_clock_that_never_ticks(clock, parts):
    with refused("BIASEDSINE block", *parts):
        Rig(**clock).sine()


@pytest.mark.parametrize(
    ("kind", "dt", "parameters"),
    [
        *[(name, 2.0, {}) for name in bdfreq.estimators() if name != "levant"],
        ("levant", 0.1, {}),
        ("fixed-time", 1e-3, {"L": 1e7}),
        ("BANDPASS", 1.0, {"nominal": 1}),
    ],
)
def test_a_step_too_coarse_is_refused_with_one_that_will_do(kind, dt, parameters):
    def run(step):
        return play(kind, paper_signal(times(4, step)), dt=step, name="b", **parameters)

    for _ in range(2):  # the sliding modes have one limit from the gains and one from the signal
        with refused("block 'b", "too coarse", "use a step of at most", "or lower") as error:
            run(dt)
        dt = 0.99 * float(re.search(r"at most (\S+) s", str(error.value))[1])
        try:
            assert np.isfinite(run(dt)).all()
            return
        except bdfreq.BlockError:
            continue
    pytest.fail("the advised step is refused too")


@pytest.mark.parametrize(
    ("kind", "parameters", "parts"),
    [
        ("WINDOWINTEGRATOR", {"r": 1e-4}, ["shorter than the step", "lengthen the window"]),
        ("WINDOWINTEGRATOR", {"r": 1e9}, ["spans 1e+12 samples", "shorten the window"]),
        ("WINDOWINTEGRATOR", {"r": 1e308}, ["samples", "shorten"]),
        ("ADAPTIVELAW", {"hold": 1e308}, ["samples", "shorten"]),
        ("epll", {"zeta0": 1e20}, ["cannot start from 1e+10 rad/s", "lower zeta0"]),
        (
            "UNIFORMDIFFERENTIATOR",
            {"z0": [1e30, 0, 0, 0]},
            ["diverged", "at t = ", "start z0 nearer"],
        ),
    ],
)
def test_parameters_that_do_not_suit_the_step(kind, parameters, parts):
    inputs = [np.ones(1_000)] * (2 if kind == "ADAPTIVELAW" else 1)
    with refused("block 'b'", *parts):
        play(kind, *inputs, dt=1e-3, name="b", **parameters)


@pytest.mark.parametrize("frames", [(10, 20), (10, 1)])
@pytest.mark.parametrize("through_sum", [False, True])
def test_mismatched_frames(frames, through_sum):
    rig = Rig(0.1)
    sources = [rig.add("BIASEDSINE", frame=frame) for frame in frames]
    if through_sum:
        rig.add("TRACE", rig.bd.SUM("++", inputs=sources, name="b.sum"), name="b")
    else:
        rig.add("ADAPTIVELAW", *sources, name="b")
    with refused("block 'b", "frames of", "10", "give the sources the same frame"):
        rig.run(1)


@pytest.mark.parametrize("clock", [{"arg": 0.2}, {"arg": 0.1, "offset": 0.05}])
def test_mismatched_clocks(clock):
    rig = Rig(0.01, 10)
    y = rig.bd.FUNCTION(lambda u: u**2, inputs=rig.sine(name="y"))
    rig.bd.TRACE(rig.bd.clock(**clock), inputs=y, name="b")
    with refused("TRACE block 'b'", "is not that of 'y'", "give both blocks the same clock"):
        rig.run(1)


def test_a_clock_of_another_diagram():
    rig = Rig(0.1)
    rig.bd.TRACE(Rig(0.1).clock, inputs=rig.sine(), name="b")
    with refused("TRACE block 'b'", "another diagram", "in the diagram that runs"):
        rig.run(1)


@pytest.mark.parametrize("value", [np.eye(2), 1j])
def test_an_input_that_is_no_frame(value):
    rig = Rig(0.1)
    rig.add("TRACE", rig.bd.CONSTANT(value, name="c"), name="b")
    with refused("TRACE block 'b'", "'c' gives", "give real scalars or 1-D frames"):
        rig.run(1)


@pytest.mark.parametrize(
    ("wire", "cure"),
    [
        (lambda rig, y: rig.bd.LTI_SISO(1, [1, 1], inputs=y, name="b"), "frame=1"),
        (lambda rig, y: rig.bd.INTEGRATOR(inputs=2 * y, name="b"), "frame=1"),
        (lambda rig, y: rig.bd.ZOH(rig.clock, inputs=y, name="b"), "frame=1"),
        (lambda rig, y: rig.bd.PROD("**", inputs=(y, y), name="b"), "FUNCTION"),
    ],
)
def test_a_frame_into_a_stock_block_that_would_take_it_for_a_vector(wire, cure):
    rig = Rig(0.01, 10)
    rig.trace(wire(rig, rig.sine()))
    with refused("block 'b'", "frames", cure):
        rig.run(1)


def test_a_loop_without_a_state():
    rig = Rig(0.01)
    total = rig.bd.SUM("++")
    rig.bd.connect(rig.sine(), total[0])
    rig.bd.connect(rig.add("epll", total, name="b"), total[1])
    with refused("cycle found", "'b'"):
        rig.run(1)


@pytest.mark.parametrize("kind", WITH_INPUTS)
@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_a_nan_input(kind, bad):
    rig = Rig(1e-4, 10)
    u = rig.bd.FUNCTION(lambda t: np.where(t > 0.00255, bad, 1), inputs=rig.source("SAMPLETIME"))
    rig.add(kind, *[u] * BLOCKS[kind].nin, name="b", **NEEDED.get(kind, {}))
    with refused("FUNCTION block", "NaN or Inf at t = 0.003 s", "keep its output finite"):
        rig.run(0.01)
    with refused("block 'b", "NaN or infinite at t = 0.0026 s", "remove or fill"):
        rig.run(0.01, check=False)


@pytest.mark.parametrize("samples", [[1, 2, math.nan, 4], np.ma.masked_equal([1, 2, 3, 4], 3)])
def test_a_gap_in_a_recording(samples):
    with refused("RECORDING block", "samples[2] is NaN", "remove or fill it"):
        play("SQRTOUTPUT", samples, dt=1, frame=2)


def test_a_run_past_the_end_of_a_recording():
    rig = Rig(0.5, 2)
    rig.trace(rig.source("RECORDING", samples=[1, 2, 3], name="b"))
    with refused("RECORDING block 'b'", "past its 3 samples", "at most T = 2 s"):
        rig.run(3)


def test_a_users_block_that_misbehaves():
    class Careless(bdfreq.EstimatorBlock):
        def advance(self, y):
            return self.result(y)

    for result, parts in [
        (lambda y: y[1:], ["must return 10 samples"]),
        (lambda y: np.nan * y, ["diverged", "omega is NaN", "raise cycles"]),
        (lambda y: y[99], ["out of bounds", "at t = 0.1 s"]),
    ]:
        rig = Rig(0.01, 10)
        block = Careless(rig.clock, name="b", inputs=rig.sine())
        block.result = result
        rig.trace(block)
        with refused("CARELESS block 'b'", *parts):
            rig.run(1)


magnitudes = st.floats(-300, 300).map(lambda exponent: 10**exponent)


@pytest.mark.parametrize("kind", [kind for kind in WITH_INPUTS if kind != "TRACE"])
@settings(max_examples=8)
@given(size=magnitudes, value=magnitudes, data=st.data())
def test_extreme_numbers_give_finite_outputs_or_an_error(kind, size, value, data):
    # Lengths of time are left out, since a long one fills the memory first.
    lengths = ("nominal", "cycles", "r", "taper", "spacing", "factor", "m", "nf")
    names = [name for name in BLOCKS[kind]._rules if name not in lengths]
    extreme = {data.draw(st.sampled_from(names)): value} if names else {}
    inputs = [size * np.sin(2 * times(15, 1e-3) + port) for port in range(BLOCKS[kind].nin)]
    try:
        outputs = play(kind, *inputs, dt=1e-3, name="b", **NEEDED.get(kind, {}) | extreme)
    except bdfreq.BlockError as error:
        assert re.match(r"[A-Z]+ block 'b.*(; |but must be)", str(error))
    else:
        assert np.isfinite(outputs).all()
