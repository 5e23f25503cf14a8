import inspect
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

from bdfreq._engine.catalogue import estimator_class
from bdfreq.diagrams import disturbance, two_modes


def during(trace, start, end):
    return trace.values[(trace.time > start) & (trace.time <= end)]


def attenuation_db(traces, hertz, start, end):
    """Against the closed-form response of 100 / (s + 100) to the disturbance alone."""
    uncontrolled = abs(100 / (2j * np.pi * hertz + 100)) / np.sqrt(2)
    return 20 * np.log10(uncontrolled / np.sqrt(np.mean(during(traces["output"], start, end) ** 2)))


@pytest.mark.parametrize("estimator", ["spline", "sogi-fll", "ekf"])
def test_it_finds_and_cancels_the_disturbance_before_and_after_the_step(estimator):
    traces = disturbance.build(estimator, duration=4).run(accelerate=True)
    for hertz, start, end in ((50, 1, 2), (52, 3, 4)):
        assert attenuation_db(traces, hertz, start, end) > 40
        assert during(traces["estimate"], start, end) / (2 * np.pi) == pytest.approx(hertz, abs=0.2)


def test_it_is_the_estimate_that_does_it():
    experiment = disturbance.build(duration=4)
    experiment.diagram["estimator"].set_param("hold", 10.0)
    traces = experiment.run(accelerate=True)
    assert attenuation_db(traces, 50, 1, 2) > 40
    assert attenuation_db(traces, 52, 3, 4) < 15


def test_the_actuator_saturates_at_first_and_ends_as_the_disturbances_opposite():
    u = disturbance.build(duration=4).run(accelerate=True)["actuator"]
    assert (u.values.min(), u.values.max()) == (-1.2, 1.2)
    assert np.sum(np.abs(during(u, 0, 0.1)) == 1.2) > 100
    d = np.sin(2 * np.pi * (50 * 2 + 52 * (u.time - 2)))
    assert u.values[-5000:] == pytest.approx(-d[-5000:], abs=0.02)


def test_the_scopes_show_a_whole_minute():
    experiment = disturbance.build(graphics=True)
    experiment.run(accelerate=True)
    estimate, true = experiment.diagram["frequency in Hz"].line
    (output,) = experiment.diagram["plant output"].line
    assert output.get_xdata()[-1] == pytest.approx(60)
    assert (true.get_ydata()[0], true.get_ydata()[-1]) == (50, 52)
    assert estimate.get_ydata()[-1] == pytest.approx(52, abs=0.1)
    assert np.abs(output.get_ydata()[-1000:]).max() < 0.003
    plt.close("all")


def test_the_accelerator_agrees_with_bdsim():
    # Long enough for the saturation, the step, and the estimator's first answers at 0.08 s.
    experiment = disturbance.build(duration=0.12)
    fast = {name: trace.values.copy() for name, trace in experiment.run(accelerate=True).items()}
    bd = experiment.diagram
    bd.runtime.run(bd, T=experiment.duration, solver_args={"rtol": 1e-9, "atol": 1e-12})
    for name, values in fast.items():
        assert values == pytest.approx(bd[name].values, abs=1e-4 * np.abs(values).max())


def test_it_takes_a_name_or_a_class():
    for choice in ("ekf", estimator_class("ekf")):
        assert type(disturbance.build(choice).diagram["estimator"]) is estimator_class("ekf")


def test_it_refuses_what_is_no_estimator():
    for choice in ("splines", int):
        with pytest.raises(ValueError, match="there is no estimator"):
            disturbance.build(choice)


@pytest.mark.parametrize("example", [disturbance, two_modes])
def test_an_example_imports_public_names_only(example):
    assert not re.search(r"^\s*(from|import) .*[. ]_", inspect.getsource(example), re.MULTILINE)
