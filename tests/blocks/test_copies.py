"""A user may copy any file of blocks/ into a script, and get the same numbers from it."""

import ast
import importlib
import math
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from block_rig import Rig, block_classes
from numpy.testing import assert_array_equal
from scipy import signal

import bdfreq
import bdfreq.parts

FOLDER = Path(__file__).parents[2] / "blocks"
FILES = sorted(path.stem for path in FOLDER.glob("*.py") if path.stem != "__init__")
BLOCKS = {name: it for name, it in block_classes().items() if ".blocks." in it.__module__}
# A file that offers no block is tried through one that is built on it.
USERS = {
    "chain": "SPLINEESTIMATOR",
    "pmu_parts": "PMU",
    "sliding_differentiator": "LEVANTDIFFERENTIATOR",
    "state_space": "LTI",
    "tracker": "SOGIESTIMATOR",
}
NOMINAL, COUNT = 50.0, 240
SETTINGS = {
    "DOWNSAMPLER": {"factor": 1},
    "DELAY": {"seconds": 0.0025},
    "UPSAMPLER": {"factor": 1},
    "LTI": {"system": signal.lti(1, [1, 1])},
    "RECORDING": {"samples": np.sin(np.arange(COUNT))},
    "WINDOWINTEGRATOR": {"r": 0.02},
    "FIXEDTIMEESTIMATOR": {"hold": 0, "epsilon": 0},
    "LEVANTESTIMATOR": {"hold": 0, "epsilon": 0},
    "VOLTERRAESTIMATOR": {"epsilon": 0},
}
WAYS = {"ticks": (1, False), "frames": (40, False), "accelerated": (1, True)}


def source_of(file):
    return (FOLDER / f"{file}.py").read_text(encoding="utf-8")


def kind_in(file):
    return USERS.get(file) or file.replace("_", "").upper()


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """Import a file's copy as `my_FILE`, and return the block class, whose name starts with My."""
    monkeypatch.syspath_prepend(tmp_path)

    def copied(file):
        original = BLOCKS[kind_in(file)]
        name, home = original.__name__, original.__module__.rpartition(".")[2]
        for one in {file, home}:
            text = re.sub(rf"\b{name}\b", f"My{name}", source_of(one))
            text = text.replace(f"from bdfreq.blocks.{file} ", f"from my_{file} ")
            (tmp_path / f"my_{one}.py").write_text(text, encoding="utf-8")
        importlib.invalidate_caches()
        return getattr(importlib.import_module(f"my_{home}"), f"My{name}")

    yield copied
    for file in FILES:
        sys.modules.pop(f"my_{file}", None)


def numbers(block, kind, way):
    frame, accelerate = WAYS[way]
    settings = dict(SETTINGS.get(kind, {}))
    if kind.endswith("SAMPLER") and frame > 1:
        settings["factor"] = 2
    shared = {"nominal": NOMINAL, "frame": frame}
    settings |= {name: value for name, value in shared.items() if name in block._declared}
    dt = 1 / (NOMINAL * max(20, 1.1 * getattr(block, "samples_per_cycle", 0)))
    rig = Rig(dt, frame)
    made = block(clock=rig.clock, **settings)
    for port in range(made.nin):
        # An input that is a frequency needs to lie near the nominal one.
        is_rate = made.inport_name(port) == "omega"
        offset = 2 * math.pi * NOMINAL if is_rate else 1 + port
        rig.bd.connect(rig.sine(offset=offset, omega=2 * math.pi * 51), made[port])
    traces = rig.traces(made) or [made]
    rig.run(COUNT * dt, accelerate=accelerate)
    return np.array([trace.values for trace in traces])


def assert_same(copy, file, way):
    kind = kind_in(file)
    expected = numbers(BLOCKS[kind], kind, way)
    assert np.ptp(expected, axis=1).any(), "a block that stands still shows nothing"
    assert_array_equal(numbers(copy(file), kind, way), expected)


@pytest.mark.parametrize("file", FILES)
def test_it_imports_only_public_names(file):
    public = {"bdfreq": bdfreq.__all__, "bdfreq.parts": bdfreq.parts.__all__}
    for node in ast.walk(ast.parse(source_of(file))):
        if isinstance(node, ast.Import):
            assert not [it.name for it in node.names if "._" in it.name]
        elif isinstance(node, ast.ImportFrom):
            names = {it.name for it in node.names}
            assert not node.level and "._" not in node.module
            assert not [name for name in names if name.startswith("_")]
            assert names <= set(public.get(node.module, names))


@pytest.mark.filterwarnings("ignore::bdfreq.LostSignalWarning")
@pytest.mark.parametrize("file", FILES)
def test_its_copy_gives_the_same_numbers_in_ticks(copy, file):
    assert_same(copy, file, "ticks")


@pytest.mark.parametrize(
    ("file", "way"),
    [("tracker", "frames"), ("upsampler", "frames"), ("window_integrator", "accelerated")],
)
def test_its_copy_gives_the_same_numbers_compiled(copy, file, way):
    """A user's code is compiled with checks, and ours without."""
    assert_same(copy, file, way)
