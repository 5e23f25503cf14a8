"""FMUs as FMPy imports them, against the blocks in bdsim and against sums worked by hand."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from block_rig import play, simulator, times
from c_rig import build, checks, needs_compiler, short_self_test  # noqa: F401
from numpy.testing import assert_allclose, assert_array_equal

import bdfreq
from bdfreq._export import fmu, host_run

fmpy = pytest.importorskip("fmpy")
from fmpy.build import build_platform_binary  # noqa: E402
from fmpy.fmi1 import FMICallException  # noqa: E402
from fmpy.validation import validate_fmu  # noqa: E402

pytestmark = [needs_compiler, pytest.mark.usefixtures("short_self_test")]
DT = 1e-3
Y = 0.3 + np.sin(2 * np.pi * 51 * times(0.3, DT)) + np.random.default_rng(0).normal(0, 0.01, 300)


class Unit:
    """One instance, stepped by hand."""

    def __init__(self, path, start=0.0):
        folder = path if path.is_dir() else path.with_suffix("")
        if not folder.exists():
            fmpy.extract(path, folder)
        self.about = fmpy.read_model_description(folder)
        self.fmu = fmpy.instantiate_fmu(str(folder), self.about)
        self.inputs, self.outputs = (
            [it.valueReference for it in self.about.modelVariables if it.causality == kind]
            for kind in ("input", "output")
        )
        self.start(start)

    def start(self, time=0.0):
        self.time = time
        self.fmu.setupExperiment(startTime=time)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def step(self, *inputs, by=DT):
        self.fmu.setReal(self.inputs, list(inputs))
        self.status = self.fmu.fmi2DoStep(self.fmu.component, self.time, by, 1)
        self.time += by
        return self.fmu.getReal(self.outputs)

    def play(self, samples, by=DT):
        return np.array([self.step(sample, by=by)[0] for sample in samples])


@pytest.fixture(scope="module")
def meter(tmp_path_factory):
    path = tmp_path_factory.mktemp("fmu") / "meter.fmu"
    return bdfreq.export_fmu("spline", path, rate=1 / DT, nominal=50)


@pytest.fixture(scope="module")
def omega():
    return play("spline", Y, dt=DT, frame=1, nominal=50)


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    """It shows its latest sample, and that sample's time."""
    bd = simulator().blockdiagram()
    bd.OUTPORT(
        2, inames=["seen", "at"], inputs=(bd.GAIN(1, inputs=bd.INPORT(1)), bd.SAMPLETIME(DT))
    )
    return bdfreq.export_fmu(bd, tmp_path_factory.mktemp("fmu") / "time.fmu")


def names(path):
    return [it.name for it in fmpy.read_model_description(path).modelVariables]


def test_it_validates_and_gives_the_blocks_numbers(meter, omega):
    assert validate_fmu(str(meter)) == []
    assert names(meter) == ["y", "omega"]
    signal = np.rec.fromarrays([times(0.3, DT) - DT, Y], names="time,y")
    result = fmpy.simulate_fmu(meter, stop_time=0.3, output_interval=DT, input=signal)
    assert result["omega"][0] == pytest.approx(2 * np.pi * 50)
    assert_allclose(result["omega"][1:], omega, rtol=1e-9)
    assert result["omega"][-1] / (2 * np.pi) == pytest.approx(51, abs=0.1)


def test_a_step_of_several_samples_holds_the_input_and_says_so_once(meter, capfd):
    wanted = play("spline", np.repeat(Y[::3], 3), dt=DT, frame=1, nominal=50)[2::3]
    assert_allclose(Unit(meter).play(Y[::3], by=3 * DT), wanted, rtol=1e-9)
    assert capfd.readouterr().out.count("inputs are held") == 1


@pytest.mark.parametrize("tenths", [1, 3, 10, 25, 70])
def test_any_step_takes_each_sample_once(probe, tenths):
    unit, statuses = Unit(probe, start=1e4), set()
    for n in range(1, 400):
        _, at = unit.step(0.0, by=(1e4 + n * tenths * DT / 10) - unit.time)
        assert at == pytest.approx(n * tenths // 10 * DT)
        statuses.add(unit.status)
    assert statuses == ({0} if 10 % tenths == 0 else {0, 1})


def test_input_derivatives_give_each_sample_its_own_value(probe):
    unit = Unit(probe)
    unit.fmu.setRealInputDerivatives([0, 0], [1, 2], [100.0, 4e4])
    assert unit.step(1.0, by=3.5 * DT) == pytest.approx([1 + 0.3 + 0.18, 3 * DT])
    assert unit.step(1.0, by=0.7 * DT) == pytest.approx([1 + 0.05 + 0.005, 4 * DT])
    assert unit.status == 0


def test_it_resets_and_goes_back_to_a_saved_state(meter):
    unit = Unit(meter)
    first = unit.play(Y)
    unit.step(5.0, by=0.4 * DT)
    unit.fmu.reset()
    unit.start()
    assert_array_equal(unit.play(Y[:150]), first[:150])
    saved, time = unit.fmu.getFMUstate(), unit.time
    unit.play(-Y)
    unit.fmu.setFMUstate(saved)
    unit.fmu.freeFMUstate(saved)
    unit.time = time
    assert_array_equal(unit.play(Y[150:]), first[150:])


def test_two_run_side_by_side(meter, omega):
    one, other = Unit(meter), Unit(meter)
    tone = np.sin(2 * np.pi * 47 * times(0.3, DT))
    both = np.array([one.step(a) + other.step(b) for a, b in zip(Y, tone, strict=True)])
    assert_allclose(both[:, 0], omega, rtol=1e-9)
    assert both[-1, 1] == pytest.approx(2 * np.pi * 47)


def test_a_wrong_call_is_an_error_with_its_cause(probe, capfd):
    unit = Unit(probe)
    unit.step(1.0)
    for call, cause in [
        (lambda: unit.fmu.setReal([0], [np.nan]), "NaN or infinite"),
        (lambda: unit.fmu.setReal([1], [0.0]), "only an input"),
        (lambda: unit.fmu.getReal([3]), "no such variable"),
        (lambda: unit.fmu.getInteger([0]), "are real"),
        (lambda: unit.fmu.doStep(0, DT), "where the last one ended"),
        (lambda: unit.fmu.doStep(DT, -DT), "negative"),
        (lambda: unit.fmu.setRealInputDerivatives([0], [6], [1.0]), "order 1 to 5"),
    ]:
        with pytest.raises(FMICallException):
            call()
        assert cause in capfd.readouterr().out


@pytest.mark.parametrize("float32", [False, True])
def test_vectors_and_several_ports(float32, tmp_path, monkeypatch):
    monkeypatch.setattr(host_run, "_LONG_RUN", 1000)
    bd = simulator().blockdiagram()
    u, v = (bd.RECORDING(3 * DT, Y, frame=3, name=name) for name in "uv")
    bd.OUTPORT(2, inames=["mix", "at"], inputs=(u - 2 * v, bd.SAMPLETIME(3 * DT)))
    path = bdfreq.export_fmu(bd, tmp_path / "9 lives.fmu", float32=float32)
    assert validate_fmu(str(path)) == []
    assert names(path) == [f"{it}[{n}]" for it in ("u", "v", "mix") for n in (1, 2, 3)] + ["at"]
    got = Unit(path).step(1, 2, 3, 10, 20, 40, by=3 * DT)
    assert got == pytest.approx([-19, -38, -77, 3 * DT])


def test_a_placed_subsystem_without_inputs_on_a_late_clock(tmp_path):
    inside, top = simulator().blockdiagram(), simulator().blockdiagram()
    inside.INPORT(0)
    time = inside.SAMPLETIME(inside.clock(DT, offset=0.25 * DT))
    inside.OUTPORT(1, inputs=inside.GAIN(2.0, inputs=time, name="gain"))
    placed = top.SUBSYSTEM(inside)
    placed.subsystem["gain"].set_param("K", 1000.0)
    unit = Unit(bdfreq.export_fmu(placed, tmp_path / "clock.fmu"))
    got = [unit.step(by=DT / 2)[0] for _ in range(5)]
    assert got[2:] == pytest.approx([1.25, 1.25, 2.25])
    assert got[1] == got[0] < 1


def test_users_names_stay_text(tmp_path):
    wishes = ['<a b="&amp;"/>', "ω ]]>", "a\nb\0", "y", "Inputs", " "]
    bd = simulator().blockdiagram('"><!-- */ \x01')
    y = bd.INPORT(1)
    bd.OUTPORT(6, inames=wishes, inputs=[bd.GAIN(n + 1, inputs=y) for n in range(6)])
    path = bdfreq.export_fmu(bd, tmp_path / "ω.fmu", rate=1 / DT)
    assert validate_fmu(str(path)) == []
    assert names(path) == ["y", *wishes[:2], r"a\nb\x00", "y_2", "Inputs", "unnamed"]
    unit = Unit(path)
    assert unit.about.modelName == r'"><!-- */ \x01'
    assert unit.step(1.0) == [1, 2, 3, 4, 5, 6]


def test_without_a_compiler_the_command_writes_sources_that_fmpy_compiles(cli, monkeypatch, omega):
    for module in (fmu, host_run):
        monkeypatch.setattr(module, "host_compiler", lambda: None)
    words = ["export", "spline", "--rate", 1000, "--nominal", 50, "--fmu", "--out", "meter.fmu"]
    status, printed, errors = cli(*words, "--json")
    assert (status, json.loads(printed)["files"]) == (0, ["meter.fmu"])
    assert "sources alone" in errors
    assert fmpy.supported_platforms("meter.fmu") == ["c-code"]
    assert validate_fmu("meter.fmu") == []
    folder = Path(fmpy.extract("meter.fmu", Path("unit").absolute()))
    # FMPy runs cmake, which was installed with it.
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    build_platform_binary(folder)
    assert_allclose(Unit(folder).play(Y), omega, rtol=1e-9)


def test_a_program_with_the_standards_headers_links_it_under_a_prefix(probe, tmp_path):
    sources = Path(fmpy.extract(probe, tmp_path), "sources")
    about = fmpy.read_model_description(probe)
    (sources / "main.c").write_text(
        f"""#include "fmi2FunctionTypes.h"
        fmi2InstantiateTYPE my_fmi2Instantiate;
        fmi2SetRealTYPE my_fmi2SetReal;
        fmi2GetRealTYPE my_fmi2GetReal;
        fmi2DoStepTYPE my_fmi2DoStep;
        fmi2FreeInstanceTYPE my_fmi2FreeInstance;
        int main(void) {{
            const fmi2CallbackFunctions callbacks = {{0}};
            const fmi2ValueReference y = 0, seen = 1;
            fmi2Real value = 7;
            if (my_fmi2Instantiate("a", fmi2CoSimulation, "other", "", &callbacks, 0, 0)) return 1;
            fmi2Component c = my_fmi2Instantiate(
                "a", fmi2CoSimulation, "{about.guid}", "", &callbacks, 0, 0);
            my_fmi2SetReal(c, &y, 1, &value);
            my_fmi2DoStep(c, 0, {DT}, fmi2True);
            value = 0;
            my_fmi2GetReal(c, &seen, 1, &value);
            my_fmi2FreeInstance(c);
            return (int)value;
        }}
        """
    )
    flags = [*checks(), "-DFMI2_FUNCTION_PREFIX=my_", f"-I{Path(fmpy.__file__).parent / 'c-code'}"]
    program = build(sources, *sources.glob("*.c"), flags=flags)
    assert subprocess.run([program]).returncode == 7


def test_a_failure_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full(*_):
        raise OSError("no space left")

    bd = simulator().blockdiagram()
    bd.OUTPORT(1, inputs=bd.SAMPLETIME(DT))
    (path := tmp_path / "old.fmu").write_text("old")
    with pytest.raises(ValueError, match=r"ends in \.fmu"):
        bdfreq.export_fmu(bd, tmp_path / "meter")
    with pytest.raises(ValueError, match="no name in C"):
        bdfreq.export_fmu(bd, path, name="../up")
    monkeypatch.setattr(zipfile.ZipFile, "writestr", full)
    with pytest.raises(OSError, match="no space"):
        bdfreq.export_fmu(bd, path)
    assert [(it.name, it.read_text()) for it in tmp_path.iterdir()] == [("old.fmu", "old")]
