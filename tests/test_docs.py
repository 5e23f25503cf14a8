"""The manual's examples run and print what they say, and its links lead somewhere."""

import inspect
import linecache
import re
import runpy
import shlex
import shutil
import sys
from itertools import pairwise
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from bdsim import BDSim

import bdfreq

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"\d+(?:\.\d+)?")
# These install or check the project, so they cannot run inside its tests.
SET_UP = ("pip install ", ".ci/run", "pytest ", "python benchmarks/")


def text_of(path):
    if path.suffix == ".ipynb":
        cells = nbformat.read(path, as_version=4).cells
        return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    return path.read_text(encoding="utf-8")


def run_python(page, code, first_line, names):
    """Run `code`, and require the numbers in the comment of a `print` among those printed."""
    lines = text_of(page).splitlines()

    def checked_print(*values):
        promised = lines[inspect.currentframe().f_back.f_lineno - 1].partition("  # ")[2]
        printed = " ".join(map(str, values))
        assert set(NUMBER.findall(promised)) <= set(NUMBER.findall(printed)), printed

    names["print"] = checked_print
    # Kept as a notebook keeps a cell, since exporting a block reads its source.
    cell, source = f"<{page.name}:{first_line}>", "\n" * first_line + code
    linecache.cache[cell] = len(source), None, source.splitlines(keepends=True), cell
    exec(compile(source, cell, "exec"), names)


def run_command(line, cli, monkeypatch):
    words = shlex.split(line, comments=True)
    if words[:2] == ["python", "-m"]:
        shown = []
        plt.close("all")  # an earlier example's scope must not count as this one's
        monkeypatch.setattr(sys, "argv", words[2:])
        monkeypatch.setattr(plt, "show", lambda *_, **__: shown.extend(plt.gcf().axes))
        monkeypatch.delitem(sys.modules, words[2], raising=False)
        runpy.run_module(words[2], run_name="__main__")
        assert any(axes.lines for axes in shown), line
        plt.close("all")
    else:
        assert words[0] == "bdfreq", f"cannot test {line!r}"
        # More trials would only repeat the same runs with other noise.
        status, _, errors = cli(*words[1:], *["--trials", 2] * (words[1] == "sweep"))
        assert status == 0, errors
        for flag, name in pairwise(words):
            assert flag not in ("--out", "--plot") or Path(name).exists()


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search(r"```python|```sh\nbdfreq", text_of(page))],
    ids=lambda page: page.stem,
)
@pytest.mark.filterwarnings("error::bdfreq.WiringWarning")
def test_the_examples_run(page, cli, monkeypatch):
    shutil.copytree(ROOT / "tests" / "data" / "layouts", "tests/data/layouts")
    bdfreq.Simulator()
    monkeypatch.setattr(BDSim, "_blocklibrary", dict(BDSim._blocklibrary))  # a page may add to it
    text, names = text_of(page), {"__name__": "__main__"}
    for block in FENCED.finditer(text):
        language, code = block.groups()
        assert language in ("python", "sh", "text", "c")
        if language == "python":
            run_python(page, code, text.count("\n", 0, block.start(2)), names)
        elif language == "sh":
            for line in code.splitlines():
                if not line.startswith(SET_UP):
                    run_command(line, cli, monkeypatch)


def anchors(path):
    titles = re.findall(r"^#+ (.*)", FENCED.sub("", text_of(path)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize(
    "page", [*PAGES, *sorted((ROOT / "notebooks").glob("*.ipynb"))], ids=lambda page: page.stem
)
def test_links_and_named_files_exist(page):
    text = text_of(page)
    for link in re.findall(r"\]\((?!https:)([^)]+)\)", FENCED.sub("", text)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
    for name in re.findall(r"\b(?:tests|blocks|benchmarks)/[a-z_/]+\.py", text):
        assert (ROOT / name).exists(), name


def test_the_readme_lists_every_page():
    table = text_of(PAGES[0]).partition("## Docs")[2]
    assert set(re.findall(r"\(docs/(.+?)\)", table)) == {page.name for page in PAGES[1:]}


def test_the_table_of_errors_is_what_compare_measures():
    section = text_of(ROOT / "docs" / "choosing.md").partition("## At equal")[2].partition("##")[0]
    cells = [re.findall(r"[^|*` ]+", line) for line in section.splitlines() if "| " in line]
    (_, *estimators), *rows = cells
    stated = {
        (row[0], name): float(cell)
        for row in rows[:-2]  # the last two are no errors
        for name, cell in zip(estimators, row[1:], strict=True)
    }
    result = bdfreq.compare(scenarios=[row[0] for row in rows[:-2]])
    measured = {(row["scenario"], row["estimator"]): 1000 * row["rms_hz"] for row in result.rows}
    # The page gives two digits, and a sliding mode's chatter differs between processors.
    assert stated == pytest.approx(measured, rel=0.15)
