"""A user's block can close a loop, be continuous, be typed as an ODE, and use every hook."""

import inspect
import math

import numpy as np
import pytest
from accelerator_rig import TIGHT, assert_agrees, run
from block_rig import Rig, simulator, times
from c_rig import feed, needs_compiler
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

import bdfreq
from bdfreq.blocks.gradient_estimator import GradientEstimator
from bdfreq.blocks.sogi_estimator import SogiEstimator

pytestmark = pytest.mark.filterwarnings("ignore::bdfreq.LostSignalWarning")
DT, COUNT = 1e-3, 200
Y = 1 + 4 * np.sin(300 * times(COUNT * DT, DT))
WAYS = {"ticks": (1, False), "frames": (50, False), "accelerated": (1, True), "both": (50, True)}


def played(kind, way, y=Y, dt=DT, **parameters):
    frame, accelerate = WAYS[way]
    rig = Rig(dt, frame)
    block = kind(rig.clock, name="b", inputs=rig.source("RECORDING", samples=y), **parameters)
    traces = rig.traces(block)
    rig.run(len(y) * dt, accelerate=accelerate)
    return np.squeeze([trace.values for trace in traces])


class Late(bdfreq.StepBlock):
    inlabels, outlabels = ("u",), ("y",)
    feedthrough = False

    def step(self, u):
        return u


class LatePair(Late):
    outlabels = ("same", "double")

    @bdfreq.hook
    def first_output(self, u):
        return 7, 8

    def step(self, u):
        return u, 2 * u


@pytest.mark.parametrize("way", WAYS)
def test_without_feedthrough_a_result_comes_one_sample_later(way):
    assert_array_equal(played(Late, way), [0, *Y[:-1]])
    assert_array_equal(played(LatePair, way), [[7, *Y[:-1]], [8, *2 * Y[:-1]]])


def fed_back(bd, y, clock=DT):
    """total = y + 0.5 total, two samples ago."""
    first = Late(clock, bd=bd, name="first")
    total = y + 0.5 * Late(clock, inputs=first, bd=bd)
    bd.connect(total, first)
    return total


@pytest.mark.parametrize("accelerate", [False, True])
@pytest.mark.parametrize("beside", ["nothing", "a plant", "another clock"])
def test_it_closes_a_loop(beside, accelerate):
    rig = Rig(DT)
    y = rig.source("RECORDING", samples=Y)
    trace = rig.trace(fed_back(rig.bd, y))
    if beside == "a plant":
        rig.bd.INTEGRATOR(inputs=y)
    elif beside == "another clock":
        rig.bd.ZOH(0.7 * DT, inputs=y)
    for _ in range(2):
        rig.run(60 * DT, accelerate=accelerate)
        assert_allclose(trace.values, lfilter([1], [1, 0, -0.5], Y[:60]), rtol=1e-14)


@needs_compiler
def test_such_a_loop_in_c(tmp_path):
    bd = simulator().blockdiagram()
    y = bd.INPORT(1)
    bd.OUTPORT(2, inputs=(fed_back(bd, y), Late(DT, inputs=y, bd=bd)))
    bdfreq.export_c(bd, tmp_path)
    assert_allclose(feed(tmp_path, Y).T, [lfilter([1], [1, 0, -0.5], Y), [0, *Y[:-1]]])


def test_frames_cannot_go_round_a_loop():
    rig = Rig(DT, 50)
    fed_back(rig.bd, rig.sine(), rig.clock)
    with pytest.raises(bdfreq.BlockError, match=r"LATE block .*frames of 50 .*frame=1"):
        rig.run(1)


class Duffing(bdfreq.ContinuousBlock):
    inlabels, outlabels = ("force",), ("position",)
    stiffness = bdfreq.parameter(1.0, above=0, live=True)

    def begin(self):
        return 0.0, 0.0

    def derivative(self, x, force):
        return x[1], force - 0.1 * x[1] - self.stiffness * x[0] - x[0] ** 3

    def outputs(self, x):
        return x[0]


@pytest.mark.parametrize(
    "options", [{}, {"accelerate": True}, {"accelerate": True, "solver": "BDF"}]
)
def test_a_continuous_block_follows_its_equation(options):
    sim = simulator()
    bd = sim.blockdiagram()
    plant = Duffing(stiffness=5, inputs=bd.WAVEFORM("sine", freq=0.3), bd=bd)
    bd.compile()
    for stiffness in (5, 2):
        plant.set_param("stiffness", stiffness)
        out = sim.run(bd, 4, dt=0.5, watch=[plant], solver_args=TIGHT, **options)

        def rates(t, x, k=stiffness):
            return x[1], math.sin(0.6 * math.pi * t) - 0.1 * x[1] - k * x[0] - x[0] ** 3

        truth = solve_ivp(rates, (0, 4), [0, 0], "DOP853", out.t, rtol=1e-12, atol=1e-14).y[0]
        assert_allclose(out.y[:, 0], truth, atol=1e-7)


class Rotor(bdfreq.ContinuousBlock):
    """Vectors in and out, a direct term, a derived gain, and a list and an array as results."""

    inlabels, outlabels = ("push", "brake"), ("state", "power")
    feedthrough = True
    hertz = bdfreq.parameter(1.0)

    @bdfreq.hook
    def retune(self):
        self.omega = 2 * math.pi * self.hertz

    def begin(self):
        self.name = "any name will do"
        return [1, 0]

    def derivative(self, x, push, brake):
        return self.omega * np.array([-x[1], x[0]]) + push - brake * x

    def outputs(self, x, push, brake):
        return 2 * x, push[0] * x[0]


def test_a_continuous_block_in_a_loop_and_in_a_subsystem():
    def wire(bd):
        inside = bd.runtime.blockdiagram("spring")
        inside.connect(Duffing(inputs=inside.INPORT(1), bd=inside), inside.OUTPORT(1))
        spring = bd.SUBSYSTEM(inside)
        rotor = Rotor(0.7, inputs=(bd.MUX(2, inputs=(spring, bd.TIME())), bd.STEP(0.5)), bd=bd)
        bd.connect(Late(0.05, inputs=rotor.power, bd=bd) - spring + 1, spring)

    assert_agrees(wire, T=2)


@pytest.mark.parametrize("accelerate", [False, True])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"begin": lambda self: None}, "begin returned None; return the first state"),
        ({"outputs": None}, "no outputs method"),
        ({"derivative": lambda self, x, force: (x[1], 0.0, 0.0)}, "(2 rates|too many or too few)"),
        (
            {"derivative": lambda self, x, t: (math.sqrt(0.5 - t), 0)},
            "domain error at t = 0.5",
        ),
    ],
)
def test_a_faulty_continuous_block_is_named(change, cause, accelerate):
    kind = type("Faulty", (Duffing,), change)
    with pytest.raises(bdfreq.BlockError, match=f"FAULTY block 'it'.*{cause}"):
        run(lambda bd: kind(inputs=bd.TIME(), name="it", bd=bd), 1, None, accelerate=accelerate)


class Fll(bdfreq.EstimatorBlock):
    gain = bdfreq.parameter(50.0)

    def begin(self):
        return 0.0, 0.0, 2 * math.pi * self.nominal, 0.0

    def derivative(self, x, y):
        v, q, w, offset = x
        e = y - v - offset
        pull = self.gain * 1.414 * w * e * q / (v * v + q * q + e * e + 1e-12)
        return w * (1.414 * e - q), w * v, -pull, 0.221 * w * e

    def outputs(self, x):
        return x[2]


@pytest.mark.parametrize("way", WAYS)
def test_an_estimator_follows_its_differential_equation(way):
    t = times(0.1, 1e-4)
    omega = played(Fll, way, np.sin(325 * t), 1e-4, nominal=50)
    assert_array_equal(omega, played(Fll, "frames", np.sin(325 * t), 1e-4, nominal=50))
    fll = Fll(1e-4, 50, bd=simulator().blockdiagram())
    # Before its first sample, it knows no other.
    rates = lambda s, x: fll.derivative(x, math.sin(325 * max(s, 1e-4)))  # noqa: E731
    truth = solve_ivp(rates, (0, t[-1]), fll.begin(), t_eval=t, rtol=1e-10, atol=1e-12).y[2]
    assert_allclose(omega, truth, rtol=2e-5)


@pytest.mark.parametrize(("samples_a_cycle", "within"), [(12, 1e-3), (24, 1e-4), (200, 1e-7)])
def test_a_coarse_step_hardly_biases_it(samples_a_cycle, within):
    dt = 1 / (50 * samples_a_cycle)
    omega = played(Fll, "frames", np.sin(320 * times(1, dt)), dt, nominal=50)
    assert_allclose(omega[-samples_a_cycle:], 320, rtol=within)


class Stiff(Fll):
    def derivative(self, x, y):
        return -self.gain * (x[0] - y), 0, x[0] - y, 0

    def outputs(self, x):
        return x[0]


@pytest.mark.parametrize("way", WAYS)
def test_a_step_too_coarse_for_the_equation_says_so(way):
    with pytest.raises(bdfreq.BlockError, match=r"'b'.*too coarse.*at most 0.00167 s"):
        played(Fll, way, dt=2e-3, nominal=50)
    assert_allclose(played(Stiff, way, gain=2e4)[5:], Y[5:], atol=0.07)
    for gain in (1e5, 1e9):
        with pytest.raises(bdfreq.BlockError, match=r"'b'.*step of 0.001 s is too coarse"):
            played(Stiff, way, gain=gain)


class LateFll(Fll):
    feedthrough = False


@pytest.mark.parametrize("kind", [Fll, LateFll])
def test_it_works_wherever_an_estimator_does(kind):
    y = np.sin(2 * math.pi * 50.2 * times(2, 1 / 400))  # too coarse, until it is upsampled
    assert bdfreq.stream(400, estimator=kind).push(y).frequency[-1] == pytest.approx(50.2, abs=0.01)
    assert bdfreq.estimate(y, 400, estimator=kind).frequency[-1] == pytest.approx(50.2, abs=0.01)
    [row] = bdfreq.compare([kind], ["white-noise"]).rows
    assert row["status"] == "ok"
    [row] = bdfreq.sweep_noise([kind], snr_db=[40], trials=2, workers=1).rows
    assert math.isfinite(row["rms_hz"])


@needs_compiler
def test_it_is_exported_to_c(tmp_path):
    y = np.sin(325 * times(0.1, 1e-4))
    bdfreq.export_c(Fll, tmp_path, rate=1e4, nominal=50)
    assert_allclose(feed(tmp_path, y)[:, 0], played(Fll, "frames", y, 1e-4, nominal=50), rtol=1e-10)


class Lag(bdfreq.StepBlock):
    inlabels, outlabels = ("u",), ("y",)
    corner = bdfreq.parameter(10.0, above=0, live=True)  # Hz
    pole = bdfreq.parameter(None, above=0, live=True)  # rad/s

    @bdfreq.hook
    def derive(self, given):
        return bdfreq.parts.fill(given, pole=2 * math.pi * given["corner"])

    def begin(self):
        self.y = 0.0

    @bdfreq.hook
    def retune(self):
        self.keep = math.exp(-self.pole * self.dt)

    @bdfreq.hook
    def first_output(self, u):
        return -1.0

    def step(self, u):
        self.y = u + self.keep * (self.y - u)
        return self.y

    @bdfreq.hook
    def verdict(self):
        return f"it ends at {self.y:.3f}" if self.y < 0.999 else None


@pytest.mark.parametrize("accelerate", [False, True])
def test_hooks_derive_retune_start_and_judge(accelerate):
    rig = Rig(0.01)
    lag = Lag(rig.clock, corner=0.1, inputs=rig.bd.CONSTANT(1.0), name="lag")
    now = rig.bd.INTEGRATOR(x0=-0.505, inputs=rig.bd.CONSTANT(1.0))
    rig.bd.EVENT("^", lambda *_: lag.set_param("corner", 0.3), inputs=now)
    end = 1 - math.exp(-2 * math.pi * (0.1 + 0.3) * 0.5)
    with pytest.warns(UserWarning, match=f"LAG block 'lag': it ends at {end:.3f}"):
        out = rig.run(1, accelerate=accelerate, watch=[lag])
    assert (out.y[0, 0], out.y[-1, 0]) == (-1, pytest.approx(end))


HOOKS = [line.split("``")[1].partition("(")[0] for line in bdfreq.hook.__doc__.split("- ")[1:]]


@pytest.mark.parametrize("base", [SogiEstimator, Late])
def test_a_helper_with_a_hooks_name_is_left_alone(base):
    assert len(HOOKS) > 10
    helped = type("Helped", (base,), dict.fromkeys([*HOOKS, "derivative"], lambda *_: 1 / 0))
    settings = {"nominal": 50} if base is SogiEstimator else {}
    assert_array_equal(played(helped, "frames", **settings), played(base, "frames", **settings))


def test_a_misspelt_hook_is_refused():
    def retuned(self):
        pass

    with pytest.raises(ValueError, match="no hook 'retuned'; choose from derive, retune"):
        bdfreq.hook(retuned)


def test_a_users_block_shows_its_parameters():
    assert [*inspect.signature(Lag).parameters][:3] == ["clock", "corner", "pole"]
    assert inspect.signature(Duffing).parameters["stiffness"].default == 1


@pytest.mark.parametrize("way", WAYS)
def test_an_overridden_method_counts_in_every_way(way):
    class Steady(GradientEstimator):
        def unwarp(self, zeta):
            return 125.66

    assert_array_equal(played(Steady, way, nominal=20), 125.66)


def test_a_helper_named_advance_gets_a_warning():
    both = type("Both", (Late,), {"advance": lambda self, u: 2 * u, "feedthrough": True})
    with pytest.warns(UserWarning, match="BOTH block 'b': its advance runs, and not its step"):
        assert_array_equal(played(both, "ticks"), 2 * Y)


@pytest.mark.parametrize("way", WAYS)
def test_the_amplitude_is_the_papers_unless_given(way):
    sized = type("Sized", (bdfreq.EstimatorBlock,), {"step": lambda self, y: self.amplitude})
    assert_array_equal(played(sized, way), 4)


def test_compare_says_what_an_estimator_must_be():
    with pytest.raises(ValueError, match=r"Duffing: an estimator is a sampled .*EstimatorBlock"):
        bdfreq.compare([Duffing])


@pytest.mark.parametrize("gains", [0, 1, 2])
def test_a_held_first_estimate_reaches_the_root_through_any_wire(gains):
    rig = Rig(0.01)
    zeta = rig.add("ADAPTIVELAW", rig.bd.CONSTANT(1.0), rig.bd.CONSTANT(1.0), zeta0=4, hold=0.5)
    for _ in range(gains):
        zeta = rig.bd.GAIN(1, inputs=zeta)
    trace = rig.trace(rig.add("SQRTOUTPUT", zeta, spacing=0.8))
    steady = rig.trace(rig.add("SQRTOUTPUT", rig.bd.CONSTANT(4.0), spacing=0.8))
    rig.run(6)
    assert_array_equal(trace.values[:50], 2)
    assert trace.values[-1] == pytest.approx(math.asin(0.4) / 0.4)
    assert_allclose(steady.values, math.asin(0.8) / 0.4)
