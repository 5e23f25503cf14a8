"""Imports follow the drawing in docs/architecture.md, and nothing is public by accident."""

import ast
import functools
import graphlib
import importlib.util
import re
from pathlib import Path

import pytest

import bdfreq
import bdfreq.parts

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src" / "bdfreq"
LINKS = ("blocks", "diagrams")
FILES = {
    path.relative_to(base).with_suffix("").parts: path
    for base, folder in [(SOURCE, SOURCE), *((ROOT, ROOT / link) for link in LINKS)]
    for path in folder.rglob("*.py")
}
MODULES = {".".join(("bdfreq", *it)).removesuffix(".__init__"): FILES[it] for it in FILES}
PACKAGES = {name for name, path in MODULES.items() if path.stem == "__init__"}
MANUAL = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))


@functools.cache
def named_by(module):
    """The dotted names of ours that it imports, anywhere in its text."""
    package, named = module if module in PACKAGES else module.rpartition(".")[0], set()
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.Import):
            named |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            home = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            named |= {f"{home}.{alias.name}" for alias in node.names}
    return {name for name in named if name.partition(".")[0] == "bdfreq"}


def home_of(name):
    """The module that it comes from. A public name loads only that, and not the whole package."""
    module, _, member = name.rpartition(".")
    if name in MODULES:
        return name
    return f"bdfreq{bdfreq._HOMES[member]}" if module == "bdfreq" else module


def imports_of(module):
    return set(map(home_of, named_by(module))) - {module}


def box(module):
    """Its name in the drawing, with the folder that holds it."""
    first, second, *_ = *module.split(".")[1:], "__init__", "__init__"
    return ("_engine", second) if first == "_engine" else ("", first)


def drawn_rows():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    drawing, rows, folder = re.search(r"```text\n(┌.*?)```", page, re.DOTALL)[1], {}, ""
    for row, line in enumerate(drawing.splitlines()):
        if line.startswith("│"):
            rows |= {(folder, name): row for name in re.findall(r"\w+", line.split("│")[1])}
        else:
            folder = "_engine" if "_engine/" in line else ""
    return rows | {("_engine", "__init__"): 1000}


def test_the_drawing_has_each_file_and_folder():
    assert {box(module) for module in MODULES} == set(drawn_rows())


def test_imports_only_go_down_the_drawing():
    rows = drawn_rows()
    upward = [
        f"{module} imports {other}"
        for module in MODULES
        for other in imports_of(module)
        if box(other) != box(module) and rows[box(other)] <= rows[box(module)]
    ]
    assert not upward


def test_no_modules_import_each_other_in_a_circle():
    order = graphlib.TopologicalSorter({module: imports_of(module) for module in MODULES})
    assert set(order.static_order()) == set(MODULES)


def test_editors_see_each_public_name_at_its_home():
    assert named_by("bdfreq") == {f"bdfreq{home}.{name}" for name, home in bdfreq._HOMES.items()}


def test_blocks_import_only_what_a_user_may():
    public = {f"bdfreq.{name}" for name in bdfreq.__all__}
    public |= {f"bdfreq.parts.{name}" for name in bdfreq.parts.__all__}
    private = [
        f"{module} imports {name}"
        for module in MODULES
        if box(module) == ("", "blocks")
        for name in named_by(module) - public
        if not name.startswith("bdfreq.blocks.")
    ]
    assert not private


def test_only_these_modules_are_visible():
    visible = [name.split(".")[1:] for name in MODULES if "._" not in name and "." in name]
    assert {first for first, *_ in visible} == {"blocks", "diagrams", "parts"}
    diagrams = [inner[0] for first, *inner in visible if first == "diagrams" and inner]
    assert [name for name in diagrams if name not in MANUAL] == []


@pytest.mark.parametrize("module", [bdfreq, bdfreq.parts], ids=lambda it: it.__name__)
def test_every_public_name_is_in_the_manual(module):
    assert [name for name in module.__all__ if not re.search(rf"[`.]{name}\b", MANUAL)] == []


def test_the_wheel_gets_every_folder():
    listed = re.search(r"packages = \[(.*?)\]", (ROOT / "pyproject.toml").read_text(), re.DOTALL)[1]
    assert set(re.findall(r'"(.+)"', listed)) == PACKAGES
    assert {name.rpartition(".")[0] for name in MODULES} - {""} <= PACKAGES


@pytest.mark.parametrize("link", LINKS)
def test_a_link_leads_to_the_real_folder(link):
    if not (SOURCE / link).is_symlink():
        pytest.skip("this checkout has no links, as on Windows")
    assert (SOURCE / link).resolve() == (ROOT / link).resolve()


def test_the_tests_mirror_the_sources_folders():
    tests = ROOT / "tests"
    tested = {path.relative_to(tests).parts[0] for path in tests.glob("*/**/test_*.py")}
    assert tested == {name.split(".")[1].lstrip("_") for name in PACKAGES - {"bdfreq"}}
