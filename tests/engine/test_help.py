"""`help` and `inspect` show each block's real parameters, on its class and on ``bd.NAME``."""

import copy
import inspect
import pydoc

import pytest
from block_rig import block_classes, simulator

import bdfreq


def help_of(thing):
    return pydoc.render_doc(thing, renderer=pydoc.plaintext)


@pytest.mark.parametrize(("kind", "block"), block_classes().items())
def test_our_blocks(kind, block):
    method, signature = getattr(simulator().blockdiagram(), kind), inspect.signature(block)
    assert inspect.signature(method) == signature
    assert f"{kind}{signature}" in help_of(method)
    assert f"{block.__name__}{signature}" in help_of(block)
    assert inspect.getdoc(method) == inspect.getdoc(block)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("GAIN", "K premul"),
        ("ZOH", "clock x0"),
        ("PIECEWISE", "args seq"),
        ("DINTEGRATOR", "clock"),
    ],
)
def test_stock_blocks(kind, names):
    method, names = getattr(simulator().blockdiagram(), kind), names.split()
    assert [*inspect.signature(method).parameters][: len(names)] == names
    assert f"{kind}({'*' * (kind == 'PIECEWISE')}{names[0]}" in help_of(method)


def test_a_users_blocks():
    class HelpedLag(bdfreq.StepBlock):
        inlabels = ("u",)
        gain = bdfreq.parameter(2.0)

    class HelpedSpring(bdfreq.ContinuousBlock):
        """A mass on a spring."""

        inlabels = ("force",)
        stiffness = bdfreq.parameter(1.0)

    class HelpedTracker(bdfreq.EstimatorBlock):
        pass

    sim = bdfreq.Simulator()
    for block in (HelpedLag, HelpedSpring, HelpedTracker):
        sim.register(block)
    bd = sim.blockdiagram()
    assert "HELPEDLAG(clock, gain=2.0, *, inputs=None, name=None" in help_of(bd.HELPEDLAG)
    assert "HELPEDSPRING(stiffness=1.0, *, inputs=None" in help_of(bd.HELPEDSPRING)
    assert "A mass on a spring." in help_of(bd.HELPEDSPRING)
    assert ":param nominal:" in help_of(bd.HELPEDTRACKER)
    assert "subclass" not in help_of(bd.HELPEDLAG) + help_of(bd.HELPEDTRACKER)


def test_a_copys_methods_add_to_the_copy():
    bd = simulator().blockdiagram()
    twin = copy.deepcopy(bd, {id(bd.runtime): bd.runtime})
    gain = twin.GAIN(2)
    assert (bd.blocklist, twin.blocklist) == ([], [gain])
