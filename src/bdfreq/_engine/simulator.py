"""bdsim's simulator, with these blocks in its library."""

import atexit
import contextlib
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
from bdsim.run_sim import BDSim

from bdfreq._engine.accelerator.run import Run
from bdfreq._engine.diagram import Diagram, printing_without
from bdfreq._engine.errors import BlockError
from bdfreq._engine.parameters import Tunable, allow_a_lone_port, clock_for

_QUIET: dict[str, Any] = {
    "banner": False,
    "sysargs": False,
    "quiet": True,
    "progress": False,
    "hold": False,
}
_scopes: weakref.WeakSet[Any] = weakref.WeakSet()


class Simulator(BDSim):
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
        for found in pkgutil.iter_modules(importlib.import_module("bdfreq.blocks").__path__):
            if not found.name.startswith("_"):
                module = importlib.import_module(f"bdfreq.blocks.{found.name}")
                for member in vars(module).values():
                    if _is_block(member) and member.__module__ == module.__name__:
                        self.register(member)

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
            _keep_open([block._fig for block in bd.blocklist if block.isgraphics])
        bd.end()
        return results

    # bdsim hands these one interval between events. An accelerated run has only one.

    def _interval_hybrid(self, bd: Any, *interval: Any) -> Any:
        return self._interval(super()._interval_hybrid, bd, *interval)

    def _interval_discrete(self, bd: Any, *interval: Any) -> Any:
        return self._interval(super()._interval_discrete, bd, *interval)

    def _interval(self, in_python: Any, bd: Any, t0: float, t1: float, x: Any, run: Any) -> Any:
        if not getattr(bd, "_accelerates", False):
            return in_python(bd, t0, t1, x, run)
        return Run(bd, run, bd._events, self._require_context().progress).complete()

    def register(self, block: type[Block]) -> None:
        """Offer a block class as ``bd.NAME(...)``, its name in capitals, in later diagrams."""
        if not _is_block(block):
            raise TypeError(f"{block!r} is no block class; subclass bdfreq.StepBlock")
        # bdsim keeps one library for all its simulators.
        library, modules = BDSim._blocklibrary, BDSim._moduledicts
        assert library is not None and modules is not None
        name, package = block.__name__.upper(), block.__module__.partition(".")[0]
        known = library.get(name, {})
        if known.get("class") is block:
            return
        if known.get("package", package) != package and known["package"] in ("bdsim", "bdfreq"):
            raise ValueError(f"{known['package']} has a block {name} already; rename the class")
        doc = inspect.getdoc(block) or ""
        library[name] = {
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
            "blockclass": block._blockclass,
        }
        modules.setdefault(package, {})[block.__module__] = [block.__name__]

    def blockdiagram(self, name: str | None = None) -> Any:
        """An empty diagram, with a method for each block."""
        diagram = Diagram(name=name)
        diagram.runtime = self
        for block_name, info in (self._blocklibrary or {}).items():
            setattr(diagram, block_name, self._factory(diagram, block_name, info["doc"]))
        return diagram

    def _factory(self, diagram: Diagram, block_name: str, doc: str) -> types.MethodType:
        def make(bd: Diagram, /, *args: Any, **kwargs: Any) -> Block:
            block: Any = self._resolve_block_class(block_name)
            if not issubclass(block, Tunable) and "clock" in _arguments(block)[:1]:
                if "clock" in kwargs:
                    kwargs["clock"] = clock_for(f"{block_name} block", kwargs["clock"], bd)
                elif args:
                    args = (clock_for(f"{block_name} block", args[0], bd), *args[1:])
            allow_a_lone_port(kwargs)
            return block(*args, bd=bd, **kwargs)

        make.__name__, make.__doc__ = block_name, doc
        return types.MethodType(make, diagram)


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


def _arguments(block: type) -> list[str]:
    """The names that its constructor takes, or that of its base if it hands them all on."""
    names = list(inspect.signature(block).parameters)
    return _arguments(block.__mro__[1]) if names[:1] == ["args"] and block is not Block else names


def _is_block(member: object) -> bool:
    # Not issubclass, which raises on Python 3.10 for an alias such as tuple[float, ...].
    return isinstance(member, type) and Block in member.__mro__
