"""The blocks reach bdsim through Simulator and through plain BDSim, wherever they lie."""

import math
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import bdsim.blocks
import matplotlib
import pytest
from block_rig import block_classes, simulator

import bdfreq
import bdfreq.blocks

RUN_EVERY_BLOCK = """
from scipy.signal import lti
bd = sim.blockdiagram()
clock = bd.clock(1.0)
y = bd.BIASEDSINE(clock, 10, 4, 2, 2, frame=10_000)
needs = {"BANDPASS": [1], "UPSAMPLER": [2], "DOWNSAMPLER": [1], "RECORDING": [list(range(20))]}
needs["DELAY"] = [0.25]  # under a tick, as plain BDSim needs for frames
traces = {}
for kind in sys.argv[1:]:
    if kind == "LTI":
        block = bd.LTI(lti([1, 2], [1, 1]), clock=clock)
    else:
        block = getattr(bd, kind)(clock, *needs.get(kind, []))
    for port in range(block.nin):
        bd.connect(y, block[port])
    traces[kind] = bd.TRACE(clock, inputs=(block[0],)) if block.nout else block
bd.compile()
sim.run(bd, T=20)
for kind, trace in traces.items():
    print("ends", kind, trace.values[-1])
print("from", bdfreq.__file__)
"""
PLAIN = "bdsim.BDSim(banner=False, sysargs=False, graphics=False, quiet=True, progress=False{})"


def run_script(sim, kinds, folder, **environment):
    """The last value of each block's first output, and the file that bdfreq came from."""
    script = f"import sys, bdsim, bdfreq\nsim = {sim}\n{RUN_EVERY_BLOCK}"
    done = subprocess.run(
        [sys.executable, "-c", script, *kinds],
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "agg"} | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    lines = [
        line.split(maxsplit=2) for line in done.stdout.splitlines() if line.startswith("ends ")
    ]
    home = done.stdout.rpartition("from ")[2].strip()
    return {kind: float(value) for _, kind, value in lines}, Path(home)


@pytest.fixture
def site(tmp_path):
    """A folder that holds the package as a wheel would lay it out."""
    package = tmp_path / "site" / "bdfreq"
    skip = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(bdfreq.__file__).parent, package, ignore=skip)
    shutil.copytree(
        Path(bdfreq.blocks.__file__).parent, package / "blocks", ignore=skip, dirs_exist_ok=True
    )
    return package.parent


def test_plain_bdsim_runs_every_block_from_a_read_only_install(site, tmp_path):
    # Permissions do not stop root, but a file where numba wants a folder stops anyone.
    wall = site / "bdfreq" / "blocks" / "__pycache__"
    wall.touch()
    nowhere = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(wall / "home"))
    ends, home = run_script(
        PLAIN.format(", packages='bdfreq'"),
        block_classes(),
        tmp_path,
        PYTHONPATH=str(site),
        MPLCONFIGDIR=matplotlib.get_cachedir(),
        **nowhere,
    )
    assert home.is_relative_to(site)
    assert not list(tmp_path.rglob("*.nbi"))
    assert list(ends) == list(block_classes())
    estimates = [value for kind, value in ends.items() if kind.endswith("ESTIMATOR")]
    # MODEESTIMATOR has other ports, so it is not in the catalogue.
    assert estimates == pytest.approx([2] * (len(bdfreq.estimators()) + 1), rel=0.01)


def test_simulator_after_another_bdsim_caches_its_kernels_and_ignores_the_command_line(tmp_path):
    ends, _ = run_script(
        f"{PLAIN.format('')} and bdfreq.Simulator(graphics=False)",
        ["SQRTOUTPUT"],
        tmp_path,
        NUMBA_CACHE_DIR=str(tmp_path / "cache"),
    )
    assert ends["SQRTOUTPUT"] == pytest.approx(math.sqrt(10 + 4 * math.sin(42)))
    assert list((tmp_path / "cache").rglob("sqrt_output.*.nbi"))


def test_simulator_is_quiet(capsys):
    sim = bdfreq.Simulator(graphics=False)
    bd = sim.blockdiagram()
    clock = bd.clock(1)
    bd.SPLINEESTIMATOR(clock, inputs=bd.BIASEDSINE(clock, frame=10))
    bd.compile()
    sim.run(bd, T=2)
    assert capsys.readouterr() == ("", "")


def test_no_block_hides_a_stock_one():
    stock = {
        name.upper()
        for found in pkgutil.iter_modules(bdsim.blocks.__path__, "bdsim.blocks.")
        for name in re.findall(
            r"^class (\w+)", Path(find_spec(found.name).origin).read_text("utf-8"), re.M
        )
    }
    assert "SQRT" in stock
    assert not stock & set(block_classes())


def test_register_refuses_what_would_break_the_library():
    class Gain(bdfreq.EstimatorBlock):
        pass

    with pytest.raises(ValueError, match="bdsim has a block GAIN already; rename"):
        simulator().register(Gain)
    with pytest.raises(TypeError, match="no block class; subclass"):
        simulator().register(dict)
