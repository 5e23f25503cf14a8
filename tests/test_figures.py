"""An estimator has one colour and one line style in every picture."""

import itertools

import matplotlib.pyplot as plt
import pytest
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

import bdfreq
from bdfreq._figures import panel_groups, styles
from bdfreq._sweeps.picture import draw_measures, draw_sweep
from bdfreq.diagrams import _style, closed_loop, disturbance, figure2


def look(line):
    return to_hex(line.get_color()), line._unscaled_dash_pattern


def wanted(name):
    return look(Line2D([], [], **bdfreq.style(name)))


def looks_by_label(figure):
    return {line.get_label(): look(line) for axes in figure.axes for line in axes.lines}


def test_every_estimator_has_its_own_and_those_in_a_panel_differ_in_grey():
    assert list(_style.LOOKS) == bdfreq.estimators()
    for group in panel_groups(bdfreq.estimators()):
        for one, other in itertools.combinations(map(wanted, group), 2):
            assert one[0] != other[0] and one[1] != other[1]


def test_a_users_estimator_keeps_its_look_whatever_its_company():
    class Prony(bdfreq.EstimatorBlock):
        pass

    for company in ([], ["spline"], ["ekf", "Mine"]):
        assert bdfreq.style(Prony).items() <= styles([*company, "Prony"])["Prony"].items()
    many = styles([f"own {number}" for number in range(7)])
    assert len({it["color"] for it in many.values()}) == 7


@pytest.mark.parametrize("names", [["ekf", "spline", "Mine"], ["Mine", "spline", "ekf"]])
def test_the_sweeps_use_it_in_any_order(names):
    grid = list(itertools.product((10, 20), names))
    spread = {"rms_hz": 1, "low": 1, "high": 1, "failed": 0}
    seeded = [{"estimator": name, "snr_db": x} | spread for x, name in grid]
    own = [{"x": x, "kind": name, "error": 1, "status": "ok", "lost": False} for x, name in grid]
    for name in names:
        assert looks_by_label(draw_sweep(seeded, None))[name] == wanted(name)
        drawn = looks_by_label(draw_measures(own, ("x", "kind"), None))
        assert drawn[f"kind = {name}"] == wanted(name)


def test_compare_uses_it():
    drawn = looks_by_label(bdfreq.compare(["ekf", "spline"], ["ramp"], equal_settling=False).plot())
    assert (drawn["ekf"], drawn["spline"]) == (wanted("ekf"), wanted("spline"))


@pytest.mark.filterwarnings("ignore")
def test_the_diagrams_use_it():
    plt.close("all")
    _style.show(figure2.build(dt=1e-3, duration=1))
    assert looks_by_label(plt.gcf()) == {
        name: wanted(name) for name in ("fixed-time", "volterra", "spline")
    }
    for experiment, scope, port in (
        (closed_loop.build("ekf", step=0.5, graphics=True), "omega", 1),
        (disturbance.build("ekf", duration=0.002, graphics=True), "frequency in Hz", 0),
    ):
        experiment.run()
        assert look(experiment.diagram[scope].line[port]) == wanted("ekf")
    plt.close("all")
