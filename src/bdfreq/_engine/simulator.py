"""bdsim's simulator, with these blocks in its library."""

import atexit
import contextlib
import functools
import importlib
import inspect
import pkgutil
import re
import sys
import warnings
import weakref
from typing import Any

from bdsim.block import Block

from bdfreq._engine import stock_arguments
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
from bdfreq._engine.subsystems import note_diagram
from bdfreq._engine.typed_diagram import TypedDiagram

_QUIET: dict[str, Any] = {
    "banner": False,
    "sysargs": False,
    "quiet": True,
    "progress": False,
    "hold": False,
}
# With scipy's 1e-3, the integral of a 50 Hz sine is over 1 % off within 2 s.
_RTOL = 1e-5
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
        if not (accelerate or options.get("rtol") or getattr(self.options, "rtol", None)):
            options["rtol"] = _RTOL  # one in solver_args wins over it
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
        doc = _doc(block)
        entry: dict[str, Any] = {
            "path": [],
            "classname": block.__name__,
            "blockname": name,
            "url": None,
            "deprecated": False,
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

    def blockdiagram(self, name: str | None = None) -> TypedDiagram:
        """An empty diagram, with a method for each block."""
        diagram = TypedDiagram(name=name)
        diagram.runtime = self
        note_diagram(diagram)
        for block_name, info in block_library().items():
            setattr(diagram, block_name, _Factory(diagram, block_name, info["doc"]))
        return diagram


# bd.NAME, which shows the class's parameters without loading each class for that.
# It is no bound method, since Jedi, in a notebook, shows nothing for one that the source lacks.
# It has no docstring, which IPython would show under each block's.
class _Factory:
    def __init__(self, bd: Diagram, name: str, doc: str) -> None:
        self._diagram, self.__doc__ = bd, doc
        self.__name__ = self.__qualname__ = name

    def __get__(self, *_: Any) -> "_Factory":
        return self  # for `help` to take it for a function

    def __repr__(self) -> str:
        return f"<bd.{self.__name__}>"

    def __call__(self, /, *args: Any, **kwargs: Any) -> Block:
        bd, block, kind = self._diagram, block_class(self.__name__), f"{self.__name__} block"
        stock_arguments.refuse_a_system(self.__name__, [*args, *kwargs.values()])
        if not issubclass(block, Tunable) and "clock" in [*_signature(block).parameters][:1]:
            if "clock" in kwargs:
                kwargs["clock"] = clock_for(kind, kwargs["clock"], bd)
            elif args:
                args = (clock_for(kind, args[0], bd), *args[1:])
        allow_a_lone_port(kwargs)
        return stock_arguments.make(block, bd, args, kwargs)

    @property
    def __signature__(self) -> inspect.Signature:
        own = _signature(block_class(self.__name__))
        return own.replace(return_annotation=own.empty)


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
    kinds = [it.kind for it in own.parameters.values()]
    hands_on = kinds == [inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD]
    return _signature(block.__mro__[1]) if hands_on else own


def _doc(block: type) -> str:
    """Of a base class's docstring only the parameters, since the rest tells how to subclass it."""
    author = next(base for base in block.__mro__ if base.__doc__)
    doc = inspect.getdoc(author) or ""
    if not author.__module__.startswith("bdfreq._engine."):
        return doc
    return f"A {block.__name__} block.\n\n{''.join(doc.partition(':param')[1:])}".strip()


def _is_block(member: object) -> bool:
    # Not issubclass, which raises on Python 3.10 for an alias such as tuple[float, ...].
    return isinstance(member, type) and Block in member.__mro__
