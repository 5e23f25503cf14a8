"""All that we use of numba beyond its public interface. Check it before raising numba's bound."""

import contextlib
import ctypes
import pickle
import random
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import _helperlib
from numba.core import callconv as callconv
from numba.core import cgutils as cgutils
from numba.core import compiler, compiler_machinery, serialize, typed_passes, untyped_passes
from numba.core import errors as errors
from numba.core import imputils as imputils
from numba.core import ir as ir
from numba.core.dispatcher import Dispatcher
from numba.core.lowering import Lower as Lower
from numba.core.registry import cpu_target as cpu_target
from numba.core.runtime import rtsys
from numba.core.typing import templates as templates
from numba.misc.appdirs import AppDirs

# Our own code has no use for these passes, which rewrite array expressions and comprehensions.
_FOR_ARRAYS = (typed_passes.NopythonRewrites, untyped_passes.InlineClosureLikes)


def cache_folder() -> Path:
    return Path(numba.config.CACHE_DIR or AppDirs("bdfreq", appauthor=False).user_cache_dir)


def machine() -> object:
    """What machine code depends on beside its source: the processor, and the libraries."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    return processor, numba.__version__, np.__version__, numba.config.OPT


def is_open_kernel(value: object) -> bool:
    """Whether it is a numba function that would compile for further types."""
    return isinstance(value, Dispatcher) and value._can_compile


def njit(function: Callable[..., Any], allocates: bool, **options: Any) -> Any:
    """:param allocates: whether it may meet a new array, whose references must then be counted"""
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": Pipeline}
    return numba.njit(function, _nrt=allocates, **options)


class Pipeline(compiler.CompilerBase):
    """numba's passes, with two of them open to the `Dialect` in a function's globals."""

    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        swap = {typed_passes.NopythonTypeInference: _Typing, typed_passes.NativeLowering: _Lowering}
        manager.passes = [(swap.get(one, one), text) for one, text in manager.passes]
        if _dialect(self.state.func_id.func).is_ours:
            manager.passes = [pair for pair in manager.passes if pair[0] not in _FOR_ARRAYS]
        if self.state.flags.forceinline and not self.state.flags.nrt:
            # It is optimised where it is inlined, so optimising it here too only takes time.
            codegen = self.state.targetctx.codegen()
            self.state.library = codegen.create_library(self.state.func_id.func_qualname)
            self.state.library._optimize_final_module = lambda: None
        manager.finalize()
        return [manager]

    def compile_extra(self, func: Any) -> Any:
        with _dialect(func).explaining(func):
            return super().compile_extra(func)


def _dialect(function: Any) -> Any:
    return function.__globals__["the dialect"]


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Typing(typed_passes.NopythonTypeInference):
    _name = "bdfreq_typing"

    def run_pass(self, state: Any) -> bool:
        # A step may return an array of its state, which needs no counting of references.
        context = state.targetctx
        state.targetctx = context.subtarget(enable_nrt=True)
        super().run_pass(state)
        state.targetctx = context
        _dialect(state.func_id.func).after_typing(state.func_ir, state.typemap, state.calltypes)
        return True


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "bdfreq_lowering"

    @property
    def lowering_class(self) -> Callable[..., Any]:
        def make(context: Any, library: Any, description: Any, code: Any, **more: Any) -> Any:
            lower = _dialect(code.func_id.func).lower
            return lower(context, library, description, code, **more)

        return make


def call(
    context: Any, builder: Any, function: Any, kinds: Sequence[Any], values: Sequence[Any]
) -> tuple[Any, Any]:
    """Emit a call of a numba function. Returns the result's type and value."""
    callee = numba.types.Dispatcher(function)
    signature = callee.get_call_type(context.typing_context, tuple(kinds), {})
    if signature is None:  # a kernel with fixed types
        raise TypeError(f"it takes no arguments of the types {', '.join(map(str, kinds))}")

    def given(index: int, _: Any, argument: Any) -> Any:
        return context.cast(builder, argument[1], argument[0], signature.args[index])

    def starred(index: int, _: Any, arguments: Any) -> Any:
        return context.make_tuple(builder, signature.args[index], [it for _, it in arguments])

    pairs, omitted = list(zip(kinds, values, strict=True)), lambda *_: context.get_dummy_value()
    folded = templates.fold_arguments(signature.pysig, pairs, {}, given, omitted, starred)
    return signature.return_type, context.get_function(callee, signature)(builder, folded)


def value_of(structure: Any) -> Any:
    return structure._getvalue()


def raise_status(context: Any, builder: Any, code: Any, details: Any) -> None:
    """Emit the return of an error that an earlier call gave."""
    status = context.call_conv._get_return_status(builder, code, details)
    context.call_conv.return_status_propagate(builder, status)


def generators_used(compiled: Any) -> list[str]:
    """Which of the random generators "np" and "py" the code draws from."""
    called = {function.name for function in compiled.library._final_module.functions}
    return [name for name in ("np", "py") if f"numba_get_{name}_random_state" in called]


def to_bytes(compiled: Any) -> bytes | None:
    """None if the code holds an address, which no other process could use."""
    return None if compiled.library.has_dynamic_globals else serialize.dumps(compiled._reduce())


def from_bytes(stored: bytes, is_ours: bool) -> Any:
    context = cpu_target.target_context
    rtsys.initialize(context)
    if not is_ours:
        context.refresh()  # takes a while, and loads all that a user's code might link to
    return compiler.CompileResult._rebuild(context, *pickle.loads(stored))


class _Twister(ctypes.Structure):
    _fields_ = (
        ("index", ctypes.c_int),
        ("words", ctypes.c_uint * 624),
        ("has_gauss", ctypes.c_int),
        ("gauss", ctypes.c_double),
        ("is_initialized", ctypes.c_int),
    )


@contextlib.contextmanager
def drawing_from(generator: str) -> Iterator[None]:
    """Let compiled code go on with the sequence of `np.random`, "np", or of `random`, "py"."""
    own = _Twister.from_address(getattr(_helperlib, f"rnd_get_{generator}_state_ptr")())
    if generator == "np":
        _, own.words[:], own.index, own.has_gauss, own.gauss = np.random.get_state()  # noqa: NPY002
    else:
        version, (*own.words[:], own.index), spare = random.getstate()
    own.is_initialized = 1
    try:
        yield
    finally:
        if generator == "np":
            state = "MT19937", np.array(own.words), own.index, own.has_gauss, own.gauss
            np.random.set_state(state)  # noqa: NPY002
        else:
            random.setstate((version, (*own.words, own.index), spare))
