"""The notebooks run, and can be read without being run."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
LONG_COMPILE = re.compile("bdfreq: still compiling.*")  # it depends on the machine's speed
# Runs in the sliders notebook's kernel. Each estimator is wired, but only two are compiled.
MOVE_THE_SLIDERS = """
assert list(ESTIMATORS) == bdfreq.estimators()
for name, (_, gains) in ESTIMATORS.items():
    assert set(gains) <= set(diagram(name)["estimator"].parameters()), name
for control in [*sliders.values(), *factors]:
    before, value = bytes(picture.value), control.value
    control.value = control.max if isinstance(control, widgets.FloatSlider) else 3
    assert bytes(picture.value) != before, control.description
    control.value = value
    assert bytes(picture.value) == before, control.description
sliders["omega"].value = 3
assert "lost the signal" in message.value
menu.value = "spline"
assert abs(estimate.get_ydata()[-1] - 3) < 1e-6 and not message.value
assert estimate.get_color() == bdfreq.style("spline")["color"]
"""


def prints(cell):
    texts = (output.get("text", "") for output in cell.outputs)
    return any(text.rpartition("\r")[2].strip() for text in texts)


def pictures(notebook):
    """How many each cell shows."""
    return [
        sum("image/png" in output.get("data", {}) for output in cell.get("outputs", []))
        for cell in notebook.cells
    ]


def test_they_are_numbered_without_a_gap():
    assert len(NOTEBOOKS) >= 7
    assert [int(path.name.split("-")[0]) for path in NOTEBOOKS] == [*range(1, len(NOTEBOOKS) + 1)]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs_and_shows_the_pictures_that_are_stored(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    stored = pictures(notebook)
    has_sliders = any("ipywidgets" in cell.source for cell in notebook.cells)
    if has_sliders:
        notebook.cells.append(nbformat.v4.new_code_cell(MOVE_THE_SLIDERS))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert pictures(notebook)[: len(stored)] == stored
    assert sum(stored) >= (2 if has_sliders else 3)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            assert "print(" not in cell.source or prints(cell), cell.source
            said = "".join(it.text for it in cell.outputs if it.get("name") == "stderr")
            assert not LONG_COMPILE.sub("", said).strip(), cell.source
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_is_stored_small_and_names_no_machines_path(path):
    assert path.stat().st_size < 300_000
    text = re.sub(r'"image/png": ".*"', "", path.read_text(encoding="utf-8"))
    assert not re.search(r"/(tmp|home|root|work|Users|var)/|site-packages|[A-Z]:\\\\", text)
