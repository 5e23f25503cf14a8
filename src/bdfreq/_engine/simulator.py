"""bdsim's simulator, with these blocks in its library."""

import atexit
import contextlib
import functools
import importlib
import inspect
import pkgutil
import re
import sys
import types
import warnings
import weakref
from typing import Any

from bdsim.block import Block

from bdfreq._engine.bdsim_internals import (
    OpenSimulator,
    add_to_library,
    block_class,
    block_library,
    figure_of,
)
from bdfreq._engine.clocks import clock_for
from bdfreq._engine.diagram import Diagram, printing_without
from bdfreq._engine.errors import BlockError
from bdfreq._engine.parameters import Tunable, allow_a_lone_port

_QUIET: dict[str, Any] = {
    "banner": False,
    "sysargs": False,
    "quiet": True,
    "progress": False,
    "hold": False,
}
_scopes: weakref.WeakSet[Any] = weakref.WeakSet()


class Simulator(OpenSimulator):
    """A ``bdsim.BDSim`` that has bdfreq's blocks, is quiet, and ignores the command line.

    It also works after another ``BDSim()`` and in an editable install, where ``packages=`` does
    not. A block's error is raised as a `BlockError` that holds the cause. A script that ends
    with a SCOPE open waits until it is closed, unless `hold` is given.

    :param options: any option of ``BDSim``, such as ``progress=True`` or ``hold=True``
    """

    def __init__(self, **options: Any) -> None:
        with printing_without("toolbox not loaded"):
            super().__init__(**(_QUIET | options))
        self._was_told_of_hold = "hold" in options
        for block in _our_blocks():
            self.register(block)

    def run(self, bd: Any, *args: Any, accelerate: bool = False, **options: Any) -> Any:
        """Simulate, as ``BDSim.run`` does and with its arguments, such as T in s and `watch`.

        :param accelerate: compile the whole diagram, for the same results far sooner
        """
        # In a notebook, a run with graphics closes every open figure, the user's own included.
        draws = any(block.isgraphics for block in getattr(bd, "blocklist", ()))
        if not draws and not {"graphics", "animation", "movies"} & options.keys():
            options["graphics"] = False
        if accelerate and not isinstance(bd, Diagram):
            raise BlockError("only a diagram from Simulator.blockdiagram can be accelerated")
        if accelerate and (options.get("movies") or options.get("debug")):
            raise BlockError("an accelerated run can neither film nor debug; leave one of them out")
        if not isinstance(bd, Diagram):
            return super().run(bd, *args, **options)
        bd._accelerates, bd._is_supervised = accelerate, True
        try:
            results = super().run(bd, *args, **options)
        finally:
            bd._accelerates = bd._is_supervised = False
        if draws and not self._was_told_of_hold and not {"hold", "block"} & options.keys():
            _keep_open([figure_of(block) for block in bd.blocklist if block.isgraphics])
        bd.end()
        return results

    def register(self, block: type[Block]) -> None:
        """Offer a block class as ``bd.NAME(...)``, its name in capitals, in later diagrams."""
        if not _is_block(block):
            raise TypeError(f"{block!r} is no block class; subclass bdfreq.StepBlock")
        name, package = block.__name__.upper(), block.__module__.partition(".")[0]
        known = block_library().get(name, {})
        if known.get("class") is block:
            return
        if known.get("package", package) != package and known["package"] in ("bdsim", "bdfreq"):
            raise ValueError(f"{known['package']} has a block {name} already; rename the class")
        doc = inspect.getdoc(block) or ""
        entry: dict[str, Any] = {
            "path": [],
            "classname": block.__name__,
            "blockname": name,
            "url": None,
            "class": block,
            "module": block.__module__,
            "package": package,
            "doc": doc,
            "params": {key: (None, text) for key, text in re.findall(r":param (\w+):(.*)", doc)},
            "inputs": None,
            "outputs": None,
            "nin": block.nin,
            "nout": block.nout,
        }
        add_to_library(entry)

    def blockdiagram(self, name: str | None = None) -> Any:
        """An empty diagram, with a method for each block."""
        diagram = Diagram(name=name)
        diagram.runtime = self
        for block_name, info in block_library().items():
            setattr(diagram, block_name, types.MethodType(_Factory(block_name, info), diagram))
        return diagram


class _Factory:
    """``bd.NAME``, which shows the class's parameters without loading each class for that."""

    def __init__(self, name: str, info: dict[str, Any]) -> None:
        self.__name__ = self.__qualname__ = name
        self.__doc__ = info["doc"]

    def __call__(self, bd: Any, /, *args: Any, **kwargs: Any) -> Block:
        block, kind = block_class(self.__name__), f"{self.__name__} block"
        if not issubclass(block, Tunable) and "clock" in [*_signature(block).parameters][:1]:
            if "clock" in kwargs:
                kwargs["clock"] = clock_for(kind, kwargs["clock"], bd)
            elif args:
                args = (clock_for(kind, args[0], bd), *args[1:])
        allow_a_lone_port(kwargs)
        return block(*args, bd=bd, **kwargs)

    @property
    def __signature__(self) -> inspect.Signature:
        own = _signature(block_class(self.__name__))
        diagram = inspect.Parameter("_", inspect.Parameter.POSITIONAL_ONLY)
        return inspect.Signature([diagram, *own.parameters.values()])


@functools.cache
def _our_blocks() -> list[type[Block]]:
    """Each lies in the file of its name."""
    found = []
    for file in pkgutil.iter_modules(importlib.import_module("bdfreq.blocks").__path__):
        members = vars(importlib.import_module(f"bdfreq.blocks.{file.name}"))
        found += [it for name, it in members.items() if name.lower() == file.name.replace("_", "")]
    return list(filter(_is_block, found))


def _keep_open(figures: list[Any]) -> None:
    """bdsim's `hold` would stop the script at each run, and then close all of its figures."""
    _scopes.update(figure for figure in figures if figure is not None)
    atexit.unregister(_show_scopes)
    atexit.register(_show_scopes)


def _show_scopes() -> None:
    import matplotlib.pyplot as plt

    is_script = not hasattr(sys, "ps1")
    if is_script and any(plt.fignum_exists(figure.number) for figure in _scopes):
        with warnings.catch_warnings(), contextlib.suppress(KeyboardInterrupt):
            warnings.simplefilter("ignore")  # a backend without windows says so
            plt.show(block=True)


@functools.cache
def _signature(block: type) -> inspect.Signature:
    """Its constructor's, or that of its base if it hands all arguments on."""
    own = inspect.signature(block)
    hands_on = [*own.parameters][:1] == ["args"] and block is not Block
    return _signature(block.__mro__[1]) if hands_on else own


def _is_block(member: object) -> bool:
    # Not issubclass, which raises on Python 3.10 for an alias such as tuple[float, ...].
    return isinstance(member, type) and Block in member.__mro__
