"""Compiling plain functions, with all that they call, and keeping the result on disk."""

import contextlib
import functools
import gc
import linecache
import types
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import compiler, compiler_machinery, errors, ir, typed_passes, untyped_passes
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

from bdfreq._engine.compiler import native
from bdfreq._engine.compiler.digest import LIBRARIES, attributes_in, digest, is_from, surroundings

_CURE = (
    "use only numbers, arrays of a fixed size, if, loops, math, numpy and small functions of those"
)
# Our own code has no use for these passes, which rewrite array expressions and comprehensions.
_IS_PLAIN, _FOR_ARRAYS = (
    "is plain",
    (typed_passes.NopythonRewrites, untyped_passes.InlineClosureLikes),
)
_compiled: dict[str, Any] = {}


class Uncompilable(Exception):
    """Gives the line, the cause and the cure.

    :ivar callers: the compiled functions that led there, innermost first
    """

    def __init__(self, function: Any, error: Exception) -> None:
        code, place = function.__code__, getattr(error, "loc", None)
        line = place.line if place and place.filename == code.co_filename else code.co_firstlineno
        text = linecache.getline(code.co_filename, line).strip()
        where = f"line {line} of {Path(code.co_filename).name}, in {code.co_name}"
        said = [part.strip() for part in str(error).splitlines() if part.strip()]
        said = [part for part in said if not part.startswith("Failed in")][:2] or [repr(error)]
        why = " ".join(said if said[0].endswith(":") else said[:1]).rstrip(".")
        cure = "" if "; " in why else f"; {_CURE}"
        super().__init__(f"cannot compile {where}{text and f' (`{text}`)'}: {why}{cure}")
        self.callers = [function]


def is_ours(value: Any) -> bool:
    return is_from(frozenset({"bdfreq"}), value)


def jit(value: Any, attributes: tuple[str, ...] = ()) -> Any:
    """`value` as compiled code is to see it: a function compiles at its first use.

    What a function reads from outside is frozen now. Of a module, only `attributes` are kept.
    """
    if isinstance(value, np.ndarray):
        return value.copy()
    if isinstance(value, types.ModuleType) and not is_from(LIBRARIES, value):
        module = types.ModuleType(value.__name__)
        for name in set(attributes) & set(vars(value)):
            setattr(module, name, jit(vars(value)[name], tuple(set(attributes) - {name})))
        return module
    # A kernel compiled earlier has frozen older values, unless its types are fixed too.
    is_kernel = isinstance(value, Dispatcher) and value._can_compile
    function = value.py_func if is_kernel else value
    if not isinstance(function, types.FunctionType) or is_from(LIBRARIES, function):
        return value
    if function.__module__ == native.__name__:
        return value
    # Our own steps allocate nothing and stay within their arrays, so they need no bookkeeping.
    careful = is_kernel or not is_ours(function) or getattr(function, "allocates", False)
    options = {"_nrt": careful, "boundscheck": not is_ours(function), "forceinline": not is_kernel}
    options["fastmath"] = is_kernel and value.targetoptions.get("fastmath", False)
    key = digest(function, options)
    if key not in _compiled:
        _build(function, key, no_cpython_wrapper=True, **options)
    return _compiled[key]


def define(source: str, names: dict[str, Any], filename: str = "<bdfreq>") -> Any:
    """The function that `source` defines, with `names` as its globals."""
    scope: dict[str, Any] = {}
    exec(compile(source, filename, "exec"), names | {"__name__": __name__}, scope)
    [function] = scope.values()
    return function


def entry_point(
    label: str, source: str, names: dict[str, Any], signature: Any, allocates: bool
) -> Callable[..., Any]:
    """Compile `source` to be called from Python, or load it from the cache.

    :param label: starts the names of the cache's files
    :param allocates: whether it may be handed a new array, which must then be freed
    """
    key = digest(define(source, names), str(signature), allocates, _machinery())
    if key not in _compiled:
        anchor = _anchor(f"{label}.{key}.py", source)
        try:
            with warnings.catch_warnings(), _without_collecting():
                warnings.simplefilter("ignore", errors.NumbaWarning)
                function = define(source, names, anchor or "<bdfreq>")
                dispatcher = _build(function, key, _nrt=allocates, nogil=True, cache=bool(anchor))
                rtsys.initialize(dispatcher.targetctx)
                _load_or_compile(dispatcher, signature)
        except BaseException:
            _compiled.pop(key, None)
            raise
    return _compiled[key]


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """numba makes so many objects that looking for garbage would take a fifth of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _load_or_compile(dispatcher: Any, signature: Any) -> None:
    try:
        dispatcher.compile(signature)
    except (Uncompilable, native.TooNarrow):
        raise
    except Exception:  # a damaged file in the cache, or a full disk
        with contextlib.suppress(OSError):
            dispatcher._cache.flush()
        dispatcher._cache.disable()
        dispatcher.compile(signature)
    dispatcher.disable_compile()


def _build(function: Any, key: str, cache: bool = False, **options: Any) -> Any:
    code = function.__code__
    scope = {"__name__": __name__, _IS_PLAIN: is_ours(function)}
    cells = {name: types.CellType() for name in code.co_freevars}
    copy = types.FunctionType(code, scope, None, function.__defaults__, tuple(cells.values()))
    # Machine code is linked by name, also when it comes from another process's cache.
    copy.__qualname__ = f"f{key}"
    _compiled[key] = numba.njit(
        copy, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=_Pipeline, **options
    )
    if cache:
        with contextlib.suppress(RuntimeError):  # numba found no writable folder
            _compiled[key].enable_caching()
    for name, value in surroundings(function):
        if name in cells:
            cells[name].cell_contents = jit(value, attributes_in(function))
        else:
            scope[name] = jit(value, attributes_in(function))
    return _compiled[key]


def _anchor(name: str, source: str) -> str | None:
    """numba caches only what has a source file. This one is written once, and never run."""
    folder = numba.config.CACHE_DIR or AppDirs("bdfreq", appauthor=False).user_cache_dir
    path = Path(folder, "compiled", name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(FileExistsError), path.open("x", encoding="utf-8") as file:
            file.write(source)
    except OSError:
        return None
    return str(path)


@functools.cache
def _machinery() -> str:
    """All else that machine code depends on. numba itself minds its version and the processor."""
    files = sorted(Path(__file__).parent.glob("*.py"))
    return digest(np.__version__, [file.read_bytes() for file in files])


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _TypeInference(typed_passes.NopythonTypeInference):
    _name = "bdfreq_type_inference"

    def run_pass(self, state: Any) -> bool:
        # A step may return an array of its state, which needs no counting of references.
        context = state.targetctx
        state.targetctx = context.subtarget(enable_nrt=True)
        super().run_pass(state)
        state.targetctx = context
        # numba would cut a float down to fit an attribute that started as a whole number.
        for block in state.func_ir.blocks.values():
            for store in block.find_insts(ir.SetAttr):
                owner = state.typemap[store.target.name]
                if isinstance(owner, native.StateType):
                    owner.require_room(store.attr, state.typemap[store.value.name], store.loc)
        if not context.enable_nrt:
            _index_from_the_start(state.calltypes)
        return True


def _index_from_the_start(calls: dict[Any, Any]) -> None:
    """Our own steps use no negative index, and testing for one would take a third of their time."""
    for step, signature in list(calls.items()):
        if isinstance(step, ir.SetItem) or getattr(step, "op", None) == "getitem":
            array, index, *value = signature.args
            if isinstance(array, numba.types.Array) and index == numba.intp:
                del calls[step]
                calls[step] = signature.replace(args=(array, numba.uintp, *value))


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        swap = {typed_passes.NopythonTypeInference: _TypeInference}
        manager.passes = [(swap.get(one, one), text) for one, text in manager.passes]
        if self.state.func_id.func.__globals__.get(_IS_PLAIN):
            manager.passes = [pair for pair in manager.passes if pair[0] not in _FOR_ARRAYS]
        if self.state.flags.forceinline and not self.state.flags.nrt:
            # It is optimised where it is inlined, so optimising it here too only takes time.
            library = self.state.targetctx.codegen().create_library(
                self.state.func_id.func_qualname
            )
            library._optimize_final_module = lambda: None
            self.state.library = library
        manager.finalize()
        return [manager]

    def compile_extra(self, func: Any) -> Any:
        # numba lets an error of another class through whole, so the innermost line is kept.
        try:
            return super().compile_extra(func)
        except Uncompilable as failure:
            failure.callers.append(func)
            raise
        except (native.TooNarrow, errors.ForceLiteralArg):
            raise
        except Exception as error:
            raise Uncompilable(func, error) from error
