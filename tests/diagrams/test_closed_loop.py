import matplotlib.pyplot as plt
import numpy as np
import pytest

from bdfreq.diagrams import closed_loop


def rejection_db(traces, omega, end):
    """Of the tone, against the plant's closed-form response, over the 10 s before `end`."""
    late = (traces["output"].time > end - 10) & (traces["output"].time <= end)
    uncontrolled = 1 / abs(1 + 1j * omega)
    assert np.ptp(traces["uncontrolled"].values[late]) / 2 == pytest.approx(uncontrolled, rel=0.01)
    return 20 * np.log10(uncontrolled / np.abs(traces["output"].values[late]).max())


@pytest.mark.parametrize("estimator", ["spline", "sogi-fll", "fixed-time"])
def test_it_rejects_by_30_db_before_and_after_the_step(estimator):
    traces = closed_loop.build(estimator).run()
    assert rejection_db(traces, 2.0, end=50) > 30
    assert rejection_db(traces, 2.6, end=100) > 30


def test_it_is_the_estimate_that_does_it():
    experiment = closed_loop.build(None, step=30, graphics=True)
    assert rejection_db(experiment.run(), 2.6, end=60) < 10
    true, held = experiment.diagram["omega"].line
    assert (true.get_ydata()[-1], held.get_ydata()[-1]) == (2.6, 2.0)
    plt.close("all")
