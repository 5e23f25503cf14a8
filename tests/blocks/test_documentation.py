"""The reference page and the docstrings keep up with the blocks."""

import inspect
import re
from pathlib import Path

import pytest
from block_rig import block_classes

import bdfreq

PAGE = (Path(__file__).parents[2] / "docs" / "blocks.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^#+ ([^\n]+)\n(.*?)(?=^#+ |\Z)", PAGE, re.MULTILINE | re.DOTALL))
BLOCKS = block_classes()


def test_the_page_has_a_section_for_each_block_and_no_other():
    assert {title for title in SECTIONS if title.isupper()} == set(BLOCKS)
    for name in bdfreq.estimators():
        assert f"| {name} |" in SECTIONS["Estimators"]


@pytest.mark.parametrize("kind", BLOCKS)
def test_the_page_names_every_parameter_and_port(kind):
    block, text = BLOCKS[kind], SECTIONS[kind]
    if kind.endswith("ESTIMATOR"):
        text += SECTIONS["Estimators"]
    if kind.endswith("DIFFERENTIATOR"):
        text += SECTIONS["Parts of the paper's chain"]
    names = {*block._rules, *(block.inlabels or ()), *(block.outlabels or ())}
    assert names <= set(re.findall(r"`(\w+)`", text))
    assert set(re.findall(r"\*\*`(\w+)`\*\*", text)) == set(block._live)


@pytest.mark.parametrize("kind", BLOCKS)
def test_the_docstring_has_the_signatures_parameters_in_order(kind):
    """A chain lists those of the blocks inside in one field, `blockargs`."""
    doc = inspect.getdoc(BLOCKS[kind])
    fields = dict(re.findall(r"^:param (\w+):(.*?)(?=^:|\Z)", doc, re.MULTILINE | re.DOTALL))
    listed = re.search(r"\((.*?)\)", fields.pop("blockargs", "()"), re.DOTALL)[1]
    inner = re.findall(r"\w+", listed)
    listed = [*inspect.signature(BLOCKS[kind]).parameters]
    listed = [it for it in listed if it not in ("enable", "reset", "channels")]
    common = ["inputs"] * bool(BLOCKS[kind].nin) + ["name", "blockargs"]
    names = listed[: -len(common)]
    assert listed == names + common
    assert [*fields] == [it for it in names if it not in inner]
    assert set(inner) <= set(names)
