"""The notebooks run, and can be read without being run."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def prints(cell):
    texts = (output.get("text", "") for output in cell.outputs)
    return any(text.rpartition("\r")[2].strip() for text in texts)


def pictures(notebook):
    """How many each cell shows."""
    return [
        sum("image/png" in output.get("data", {}) for output in cell.get("outputs", []))
        for cell in notebook.cells
    ]


def test_there_are_five():
    assert len(NOTEBOOKS) == 5


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs_and_shows_the_pictures_that_are_stored(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    stored = pictures(notebook)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert pictures(notebook) == stored
    assert sum(stored) >= 3
    for cell in notebook.cells:
        if cell.cell_type == "code":
            assert "print(" not in cell.source or prints(cell), cell.source
            assert all(output.get("name") != "stderr" for output in cell.outputs), cell.source
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_is_stored_small_and_names_no_machines_path(path):
    assert path.stat().st_size < 300_000
    text = re.sub(r'"image/png": ".*"', "", path.read_text(encoding="utf-8"))
    assert not re.search(r"/(tmp|home|root|work|Users|var)/|site-packages|[A-Z]:\\\\", text)
