"""`bdfreq paper`, against values measured from the paper's listings in Octave."""

import json
import os
import re

import numpy as np
import pytest
from PIL import Image

import bdfreq
from bdfreq._paper import pictures


def check_fit_for_print(figure):
    figure.canvas.draw()
    page = figure.bbox.padded(1)
    assert all(page.contains(*corner) for corner in figure.get_tightbbox().corners() * figure.dpi)
    for letter, axes in zip("abcdefgh", figure.axes, strict=False):
        assert axes.get_title("left").startswith(f"({letter}) ")
        for line in axes.lines:
            if (name := line.get_label().lower()) in bdfreq.estimators():
                assert line.get_color() == bdfreq.style(name)["color"]
                points = line.get_xydata()
                assert axes.viewLim.contains(*points.min(0))
                assert axes.viewLim.contains(*points.max(0))


def test_it_draws_each_figure_and_judges_each_claim(cli, monkeypatch):
    drawn = {}
    for name, draw in pictures.DRAW.items():
        monkeypatch.setitem(
            pictures.DRAW, name, lambda runs, n=name, d=draw: drawn.setdefault(n, d(runs))
        )
    status, out, _ = cli("paper", "--json", "--out", "here")
    report = json.loads(out)
    assert status == 0
    assert sorted(report["files"]) == sorted(os.path.join("here", f) for f in os.listdir("here"))
    for name in ("1", "2", "a1"):
        assert np.asarray(Image.open(f"here/figure_{name}.png")).std() > 10
    for figure in drawn.values():
        check_fit_for_print(figure)
    assert "the text's gains" in drawn["1"].get_supxlabel().replace("\n", " ")
    starts = [line.get_ydata()[0] for line in drawn["2"].axes[2].lines[:3]]
    assert starts == [5e6**0.5] * 3

    def settling(**settings):
        return [run["settling_s"] for run in report["runs"] if settings.items() <= run.items()]

    assert settling(figure="1", preset="listing", zeta0=5e6) == pytest.approx([3.81, 25.8], 0.01)
    assert settling(figure="A.1") == pytest.approx([0.73, 0.70, 92, 291, 900], rel=0.01)
    lost = [run for run in report["runs"] if run["lost"]]
    assert all(run["settling_s"] is None for run in lost)
    assert {("volterra", "1"), ("fixed-time", "2")} <= {(r["estimator"], r["figure"]) for r in lost}
    verdicts = {claim["claim"]: claim["verdict"] for claim in report["claims"]}
    assert next(iter(verdicts.values())) == "holds"
    assert verdicts["The estimate is then exact."] == "does not hold"
    assert [verdict == "holds" for claim, verdict in verdicts.items() if "noise" in claim] == [
        *(True, True),  # slow
        *(False, False),  # white
    ]
    (loss,) = re.findall(r"white noise within 0.25 it is (\d+) % off", " ".join(report["loses"]))
    assert int(loss) == pytest.approx(100 * 0.53 / 2, abs=1)


def test_one_figure_at_another_step(cli):
    status, out, _ = cli("paper", "fig1", "--dt", "1e-3")
    assert status == 0
    assert "at a step of 0.001 s" in out and "Where the paper's estimator loses" in out
    assert sorted(os.listdir("figures")) == ["figure_1.pdf", "figure_1.png"]


@pytest.mark.parametrize(
    ("arguments", "cause"), [(["3"], "no figure '3'"), (["1", "--dt", "0.1"], "too coarse")]
)
def test_refusals(cli, arguments, cause):
    status, out, error = cli("paper", *arguments)
    assert (status, out, os.listdir()) == (1, "", [])
    assert cause in error
