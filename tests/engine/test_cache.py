"""Compiled code is kept on disk, and never outlives what it was compiled from."""

import os
import subprocess
import sys
import types

import numba
import numpy as np
import pytest
from block_rig import Rig

import bdfreq

SCRIPT = """
import bdfreq, helper
from numba.core import event

class Scaled(bdfreq.EstimatorBlock):
    def begin(self):
        self.x = 0.0
    def step(self, y):
        return helper.twice(y) + {plus}

sim = bdfreq.Simulator(graphics=False)
bd = sim.blockdiagram()
source = bd.CONSTANT(1.0, name="x'); import os; os._exit(7) #")
trace = bd.TRACE(0.1, inputs=Scaled(0.1, inputs=source, bd=bd))
bd.compile()
with event.install_recorder("numba:compile") as compiles:
    sim.run(bd, T=0.3, accelerate=True)
print(trace.values[-1], bool(compiles.buffer))
"""


@pytest.fixture
def start(tmp_path):
    def start(plus=0, factor=2, cache=tmp_path / "cache"):
        (tmp_path / "helper.py").write_text(f"FACTOR = {factor}\ntwice = lambda y: FACTOR * y\n")
        (tmp_path / "script.py").write_text(SCRIPT.format(plus=plus))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        command = [sys.executable, "-B", "script.py"]
        return subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE)

    return start


def said(process):
    output = process.communicate(timeout=300)[0].decode().strip()
    assert process.returncode == 0
    return output


def test_two_processes_fill_it_and_an_edit_or_damage_empties_it(start, tmp_path):
    assert [said(process)[:3] for process in (start(), start())] == ["2.0", "2.0"]
    assert said(start()) == "2.0 False"
    assert not any("os._exit" in path.read_text() for path in tmp_path.glob("cache/**/*.py"))
    assert said(start(plus=1)) == "3.0 True"
    assert said(start(factor=5)) == "5.0 True"
    for path in tmp_path.glob("cache/**/*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    assert said(start()) == "2.0 True"


def test_machine_code_with_a_zeroed_page_is_compiled_again(start, tmp_path):
    said(start())
    [path] = tmp_path.glob("cache/**/*.nbc")
    whole = path.read_bytes()
    path.write_bytes(whole[:512] + bytes(4096) + whole[512 + 4096 :])
    assert [said(start()), said(start())] == ["2.0 True", "2.0 False"]


def test_a_module_with_the_name_of_one_of_pythons_is_still_the_users(tmp_path, monkeypatch):
    def last(factor):
        module = types.ModuleType("wave")
        module.__file__ = str(tmp_path / "wave.py")
        exec(f"def scaled(u): return {factor} * u", vars(module))
        monkeypatch.setitem(sys.modules, "wave", module)
        rig = Rig(0.1)
        trace = rig.trace(rig.bd.FUNCTION(lambda u: module.scaled(u), inputs=rig.bd.CONSTANT(1.0)))
        rig.run(0.2, accelerate=True)
        return trace.values[-1]

    assert [last(2), last(3)] == [2, 3]


def test_a_long_compile_says_so(capsys, monkeypatch):
    monkeypatch.setattr("bdfreq._engine.compiler.program._LONG_COMPILE_S", 0)
    unseen, rig = os.urandom(8).hex(), Rig(0.1)
    rig.trace(rig.bd.FUNCTION(lambda t: t * len(unseen), inputs=rig.bd.TIME()))
    for notices in (1, 0):
        rig.run(0.2, accelerate=True)
        assert capsys.readouterr().err.count("still compiling") == notices


def test_it_runs_with_nowhere_to_write(start, tmp_path):
    (tmp_path / "wall").touch()
    assert said(start(cache=tmp_path / "wall" / "cache")) == "2.0 True"


def test_a_value_that_a_function_reads_is_never_stale():
    gain, table, settings = 2.0, np.ones(2), types.ModuleType("settings")
    settings.bias = 0.0

    def scaled(u, power=1):
        return gain * u**power + table[1] + settings.bias

    rig = Rig(0.1)
    function = rig.bd.FUNCTION(lambda u: scaled(u), inputs=rig.bd.CONSTANT(3.0))
    trace = rig.trace(function)

    def last():
        rig.run(0.2, accelerate=True)
        return trace.values[-1]

    assert last() == 7
    gain = 4.0
    assert last() == 13
    table[1] = 2
    assert last() == 14
    settings.bias = 10.0
    assert last() == 24
    scaled.__defaults__ = (2,)
    assert last() == 48


def test_new_parameters_compile_nothing():
    rig = Rig(1e-3)
    y = rig.sine(omega=300)
    gain = rig.bd.GAIN(2, inputs=y)
    plant = rig.bd.LTI_SISO(900, [1, 900], inputs=gain)
    estimator = rig.add("spline", plant, nominal=50)
    trace = rig.trace(estimator)
    rig.run(0.3, accelerate=True)
    with numba.core.event.install_recorder("numba:compile") as compiles:
        y.set_param("omega", 250)
        gain.set_param("K", 0.5)
        plant.set_param("den", [1, 700])
        for name, value in {"cycles": 9, "nominal": 41, "amplitude": 3, "zeta0": 0}.items():
            estimator.set_param(name, value)
        rig.run(0.5, accelerate=True)
    assert not compiles.buffer
    assert trace.values[-1] == pytest.approx(250)


def test_a_long_run_says_once_that_it_could_be_accelerated(capsys, monkeypatch):
    from bdfreq._engine import diagram

    clock = iter(range(10**6))
    monkeypatch.setattr(diagram, "time", types.SimpleNamespace(perf_counter=lambda: next(clock)))
    for ticks, frame, hints in [(300, 1, 1), (30, 1, 0), (300, 1000, 0)]:
        rig = Rig(1e-3, frame)
        rig.trace(rig.sine())
        rig.run(ticks * rig.clock.T)
        assert capsys.readouterr().err.count("accelerate=True") == hints


def test_a_diagram_of_plain_bdsim_is_refused():
    with pytest.raises(bdfreq.BlockError, match=r"Simulator\.blockdiagram"):
        bdfreq.Simulator().run(types.SimpleNamespace(), accelerate=True)
