"""A block that is placed in a diagram exports as it is tuned, whatever bdsim has done to it."""

import warnings

import bdsim
import numpy as np
import pytest
from block_rig import simulator, times
from c_rig import feed, needs_compiler, short_self_test  # noqa: F401
from numpy.testing import assert_allclose

import bdfreq

pytestmark = [
    needs_compiler,
    pytest.mark.usefixtures("short_self_test"),
    pytest.mark.filterwarnings("ignore::bdfreq.LostSignalWarning"),
]
DT = 1e-3
Y = 0.3 + np.sin(2 * np.pi * 51 * times(0.2, DT))
STAGES = ["drawn", "compiled", "run"]


def bring_to(stage, bd):
    if stage != "drawn":
        bd.compile()
    if stage == "run":
        bd.runtime.run(bd, T=len(Y) * DT)


def mixer():
    """Gives 2 a - b, and the sum of the last three of those, times DT."""
    bd = simulator().blockdiagram("mixer")
    ports = bd.INPORT(2, onames=["a", "b"])
    mixed = bd.GAIN(2.0, inputs=ports[0], name="gain") - ports[1]
    window = bd.WINDOWINTEGRATOR(DT, r=3 * DT, inputs=mixed, name="window")
    bd.OUTPORT(2, inames=["mixed", "area"], inputs=(mixed, window))
    return bd


def place(source):
    """Twice, and both inputs from one wire, which compiling makes hard to tell apart."""
    top = simulator().blockdiagram("top")
    y = top.RECORDING(DT, Y)
    first = top.SUBSYSTEM(source, inputs=(y, y), name="first")
    second = top.SUBSYSTEM(source, inputs=(first[0], y), name="second")
    return top, first, top.TRACE(DT, inputs=second[0])


def named(placed, name):
    return next(it for it in placed.subsystem.blocklist if it.name.endswith(name))


@pytest.mark.parametrize("stage", STAGES)
def test_a_subsystem_exports_with_its_tuning_and_stays_as_it_is(stage, tmp_path):
    top, first, trace = place(mixer())
    bring_to(stage, top)
    named(first, "gain").set_param("K", 5.0)
    named(first, "window").set_param("r", 2 * DT)
    bdfreq.export_c(first, tmp_path)
    assert "estimator_real a, estimator_real b)" in (tmp_path / "estimator.h").read_text()
    a, b = np.arange(1.0, 9), np.full(8, 0.5)
    mixed = 5 * a - b
    area = DT * np.convolve(mixed, [1, 1])[:8]
    assert_allclose(feed(tmp_path, a, b), np.transpose([mixed, area]), rtol=1e-12)
    bring_to("run", top)
    assert_allclose(trace.values, 7 * Y, rtol=1e-12)


@pytest.mark.parametrize(
    ("kind", "stage", "change"),
    [
        ("SPLINEESTIMATOR", "drawn", {"cycles": 3}),
        ("SPLINEESTIMATOR", "run", {"cycles": 3}),
        ("PMU", "compiled", {"nominal": 60}),
        ("SOGIESTIMATOR", "run", {"cycles": 8}),
    ],
)
def test_one_of_our_blocks_exports_with_its_tuning(kind, stage, change, tmp_path):
    bd = simulator().blockdiagram()
    block = getattr(bd, kind)(DT, nominal=50, inputs=bd.RECORDING(DT, Y))
    traces = [bd.TRACE(DT, inputs=block[port]) for port in range(block.nout)]
    bring_to(stage, bd)
    block.set_param(*next(iter(change.items())))
    bdfreq.export_c(block, tmp_path)
    assert "Output:  omega, in rad/s" in (tmp_path / "estimator.h").read_text()
    bring_to("run", bd)
    wanted = np.transpose([trace.values for trace in traces])
    assert_allclose(feed(tmp_path, Y), wanted, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("stage", ["drawn", "run"])
@pytest.mark.parametrize("depth", [1, 2])
def test_nested_subsystems_in_a_loop_with_a_plant(stage, depth, tmp_path):
    middle = simulator().blockdiagram("middle")
    u = middle.INPORT(1)
    inner = middle.SUBSYSTEM(mixer(), inputs=(u, middle.CONSTANT(1.0)), name="inner")
    middle.OUTPORT(2, inputs=(inner[0], u))
    top = simulator().blockdiagram()
    plant = top.LTI_SISO(-1, [1, 1])
    outer = top.SUBSYSTEM(middle, inputs=plant)
    top.connect(outer[0], plant)
    bring_to(stage, top)
    inner = named(outer, "inner")
    named(inner, "gain").set_param("K", 3.0)
    if depth == 1:
        bdfreq.export_c(outer, tmp_path)
        assert_allclose(feed(tmp_path, Y), np.transpose([3 * Y - 1, Y]))
    else:
        bdfreq.export_c(inner, tmp_path)
        assert_allclose(feed(tmp_path, Y, Y**2)[:, 0], 3 * Y - Y**2)


@pytest.mark.parametrize("stage", ["drawn", "compiled"])
def test_a_vector_input_keeps_its_size(stage, tmp_path):
    top = simulator().blockdiagram()
    y = top.RECORDING(DT, Y)
    gain = top.GAIN(np.array([[1.0, 2], [3, 4]]), premul=True, inputs=top.MUX(2, inputs=(y, y)))
    bring_to(stage, top)
    bdfreq.export_c(gain, tmp_path, rate=1 / DT)
    assert_allclose(feed(tmp_path, [1.0], [10.0]), [[21, 43]])


def test_ports_without_names_are_numbered(tmp_path):
    inside, top = simulator().blockdiagram(), simulator().blockdiagram()
    ports = inside.INPORT(2)
    difference = ports[0] - ports[1]
    inside.OUTPORT(3, inputs=(difference, difference, ports[1]))
    bdfreq.export_c(top.SUBSYSTEM(inside), tmp_path, rate=1 / DT)
    assert "estimator_real y, estimator_real y_2)" in (tmp_path / "estimator.h").read_text()
    assert_allclose(feed(tmp_path, [5.0], [2.0]), [[3, 3, 2]])


def test_what_would_change_its_meaning_is_refused(tmp_path):
    bd = simulator().blockdiagram()
    y = bd.RECORDING(20 * DT, Y, frame=20)
    framed = bd.SPLINEESTIMATOR(20 * DT, nominal=50, inputs=y, name="it")
    top, first, trace = place(mixer())
    top.compile()
    top.delete_block(top["first/window"])
    plain = bdsim.BDSim(graphics=False, sysargs=False, banner=False, quiet=True).blockdiagram()
    foreign = plain.PID_S(plain.clock(DT), inputs=(plain.CONSTANT(1.0), plain.CONSTANT(1.0)))
    plain.compile()
    for block, cause in [
        (framed, "'it': it gets frames of 20"),
        (first, "'first/window' was taken out"),
        (trace, "no output"),
        (foreign, "compiled its inside away"),
    ]:
        with pytest.raises(bdfreq.BlockError, match=cause):
            bdfreq.export_c(block, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("stage", STAGES)
def test_exporting_the_source_of_a_tuned_copy_says_so(stage, tmp_path):
    source = mixer()
    top, first, _ = place(source)
    bring_to(stage, top)
    named(first, "gain").set_param("K", 5.0)
    said = r"'first': its gain.K is 5.0, but the export gets 2.0.*give the placed block"
    with pytest.warns(UserWarning, match=said):
        bdfreq.export_c(source, tmp_path)


def test_a_tuned_copy_of_a_copy_is_found_and_an_untuned_one_is_no_cause_to_warn(tmp_path):
    source, middle, top = (simulator().blockdiagram(name) for name in ("meter", "middle", "top"))
    omega = source.SPLINEESTIMATOR(DT, nominal=50, inputs=source.INPORT(1), name="spline")
    source.OUTPORT(1, inputs=source.FUNCTION(lambda u: u / 2, inputs=source.ZOH(DT, inputs=omega)))
    middle.OUTPORT(1, inputs=middle.SUBSYSTEM(source, inputs=middle.INPORT(1), name="b"))
    top.TRACE(DT, inputs=top.SUBSYSTEM(middle, inputs=top.RECORDING(DT, Y), name="a"))
    bring_to("run", top)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", bdfreq.WiringWarning)  # of the ZOH
        bdfreq.export_c(source, tmp_path)
    top["a/b/spline"].set_param("cycles", 3)
    with pytest.warns(UserWarning, match="'a/b': its spline.cycles is 3"):
        bdfreq.export_fmu(source, tmp_path / "meter.fmu")
