"""The input delay and the inverter, against their frequency responses."""

import ast
import inspect

import control
import numpy as np
import pytest
from block_rig import rms

import bdfreq
from bdfreq.diagrams import input_delay, inverter

pytestmark = pytest.mark.filterwarnings("error::bdfreq.WiringWarning")


def during(trace, start, end):
    return trace.values[(trace.time > start) & (trace.time <= end)]


@pytest.mark.parametrize(("hertz", "delay"), [(53, 0.008), (46, 0.01234)])
def test_the_delayed_loop_fails_without_a_predictor_and_works_with_one(hertz, delay):
    uncontrolled = abs(100 / (2j * np.pi * hertz + 100)) / np.sqrt(2)
    without, with_one = (
        input_delay.build(predictor, delay, hertz).run(accelerate=True, warn=predictor)
        for predictor in (False, True)
    )
    assert rms(during(without["output"], 0.8, 1)) > uncontrolled
    assert rms(during(with_one["output"], 0.8, 1)) < uncontrolled / 100
    assert with_one["estimate"].values[-1] / (2 * np.pi) == pytest.approx(hertz, abs=0.01)


def test_the_filter_is_the_circuit():
    s = 2j * np.pi * 700
    near, shunt, far = 0.1 + 2e-3 * s, 4 + 1 / (1e-5 * s), 0.1 + 1e-3 * s
    truth = np.array([[shunt, -(near + shunt)]]) / (near * far + near * shunt + far * shunt)
    np.testing.assert_allclose(control.evalfr(inverter.lcl_filter(), s), truth)


def test_the_inverter_holds_its_estimate_through_the_fault_and_tracks_again():
    traces = inverter.build().run(accelerate=True)
    assert during(traces["estimate"], 0.4, 0.549) / (2 * np.pi) == pytest.approx(50.5, abs=0.01)
    assert during(traces["estimate"], 0.9, 1) / (2 * np.pi) == pytest.approx(49.5, abs=0.01)
    for start in (0.3, 0.9):
        assert rms(during(traces["error"], start, start + 0.099)) < 0.01
        assert during(traces["current"], start, start + 0.099).max() == pytest.approx(10, abs=0.02)
    free = inverter.build(gated=False).run(accelerate=True, warn=False)
    assert np.ptp(during(free["estimate"], 0.4, 0.549)) / (2 * np.pi) > 1


@pytest.mark.parametrize("module", [input_delay, inverter])
def test_bdsims_own_run_agrees(module):
    own, fast = module.build(), module.build()
    own.duration = fast.duration = 0.02
    slow = own.run(warn=False)
    for name, trace in fast.run(accelerate=True, warn=False).items():
        size = np.abs(trace.values).max()
        np.testing.assert_allclose(trace.values, slow[name].values, atol=1e-4 * size)


@pytest.mark.parametrize("module", [input_delay, inverter])
def test_they_import_public_names_only(module):
    for node in ast.walk(ast.parse(inspect.getsource(module))):
        if isinstance(node, ast.ImportFrom):
            assert "._" not in node.module
            assert node.module != "bdfreq" or {it.name for it in node.names} <= {*bdfreq.__all__}
