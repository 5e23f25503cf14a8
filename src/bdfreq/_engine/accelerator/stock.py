"""Which small steps stand for each of bdsim's own blocks.

Each function takes the workspace, the block, its input wires and its output wires.
"""

import inspect
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bdfreq._engine import maths
from bdfreq._engine.accelerator import formulas
from bdfreq._engine.accelerator.calls import as_users, user_call
from bdfreq._engine.accelerator.noise import seeded_normals
from bdfreq._engine.accelerator.workspace import Workspace
from bdfreq._engine.bdsim_internals import blocks_read_by, noise_mean, waveform_hertz
from bdfreq._engine.compiler.nodes import Call, Signal, Whole, copy, each, same

Signals = Sequence[Signal]
Translator = Callable[[Workspace, Any, Signals, Signals], list[Call]]


def _formula(function: Callable[..., Any], *parameters: str) -> Translator:
    """Element by element, on the inputs and then the parameters."""
    return lambda w, block, u, y: [each(function, [*u, *map(w.attribute, parameters)], *y)]


def _of_time(function: Callable[..., Any], *parameters: str) -> Translator:
    return lambda w, block, u, y: _formula(function, *parameters)(w, block, [w.now], y)


def _joined(target: Signal, parts: Signals) -> list[Call]:
    if sum(part.size for part in parts) != target.size:
        raise ValueError(f"its inputs do not add up to {target.size} numbers; give that many")
    firsts = itertools.accumulate((part.size for part in parts), initial=0)
    return [copy(it, target.part(at, it.shape)) for at, it in zip(firsts, parts, strict=False)]


def _product(left: Signal, right: Signal, y: Signal) -> Call:
    """A vector on the right is a column."""
    columns = right.shape[1] if len(right.shape) > 1 else 1
    inner = right.size // columns
    shapes = (left.size // inner, inner), (inner, columns), (left.size // inner, columns)
    matrices = [
        Whole(it.part(0, shape)) for it, shape in zip((left, right, y), shapes, strict=True)
    ]
    return Call(formulas.matrix_product, matrices)


def _waveform(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    wave = w.parameter(lambda: ("square", "triangle", "sine").index(block.wave))
    hertz = w.parameter(lambda: waveform_hertz(block), "hertz")
    return [
        each(formulas.waveform, [wave, w.now, hertz, *map(w.attribute, ("phase", "duty"))], *y),
        each(formulas.multiply_add, [*y, *map(w.attribute, ("amplitude", "offset"))], *y),
    ]


def _piecewise(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    times, values = w.attribute("t"), w.attribute("y")
    arrays = times, values.part(0, (times.size, y[0].size)), y[0].part(0, (y[0].size,))
    return [Call(formulas.piecewise, [w.now, *map(Whole, arrays)])]


def _interpolate(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    """Every kind is a polynomial between the points and their midpoints, read off scipy's curve."""
    terms = w.choice(lambda: max(4, block.kind + 1) if isinstance(block.kind, int) else 4)
    shares = (np.arange(terms) + 0.5) / terms

    def knots() -> np.ndarray:
        x = np.unique(block.x).astype(float)
        return np.unique([*x, *(x[1:] / 2 + x[:-1] / 2)])

    def pieces() -> np.ndarray:
        at = knots()
        inside = at + np.outer(shares, np.diff(at, append=at[-1]))
        fits = np.linalg.solve(np.vander(shares), block.f(inside).reshape(terms, -1))
        return np.vstack([block.f(at).ravel(), fits]).reshape(terms + 1, len(at), -1).T

    x, at, table = u[0] if u else w.now, Whole(w.parameter(knots)), w.parameter(pieces)
    count, shape = table.shape[0], table.shape[1:]
    curves = [Whole(table.part(n * math.prod(shape), shape)) for n in range(count)]
    if count == 1:
        return [each(formulas.interpolate, [x, at, *curves], *y)]
    pairs = enumerate(itertools.product(range(x.size), curves))
    return [each(formulas.interpolate, [x.part(i), at, it], y[0].part(n)) for n, (i, it) in pairs]


def _sum(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    signs = [w.parameter(lambda n=n: float(f"{block.signs[n]}1")) for n in range(len(u))]  # type: ignore[misc]
    calls, are_truths = [each(formulas.multiply, [signs[0], u[0]], *y)], u[0].kind is bool
    for n in range(1, len(u)):
        # numpy's True + True is True.
        are_truths &= u[n].kind is bool and any(it.is_numpy for it in u[: n + 1])
        if are_truths and block.signs[0] == "+":
            calls.append(each(formulas.either, [u[n], *y], *y))
        else:
            calls.append(each(formulas.multiply_add, [signs[n], u[n], *y], *y))
    if y[0].kind is int:  # a difference of large ones would lose all its digits
        calls += [each(formulas.if_exact, [*y, wire], *y) for wire in u]
    if w.choice(lambda: block.mode is None):
        return calls
    modes = w.parameter(lambda: [*map("rcCL".index, block.mode[: y[0].size].replace("l", "L"))])
    return [*calls, each(formulas.wrap, [*y, modes], *y)]


def _prod(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    calls, so_far = [], w.parameter(lambda: 1.0)
    for n, (symbol, factor) in enumerate(zip(w.choice(lambda: block.ops), u, strict=True)):
        if factor.shape and symbol == "/":
            raise ValueError("it inverts a matrix; divide element by element in a FUNCTION")
        if factor.shape and n > 0:
            result = w.spare(np.shape(np.zeros(so_far.shape) @ np.zeros(factor.shape)))
            calls.append(_product(so_far, factor, result))
        else:
            result = w.spare(so_far.shape or factor.shape)
            operation = formulas.divide if symbol == "/" else formulas.multiply
            calls.append(each(operation, [so_far, factor], result))
        so_far = result
    return [*calls, copy(so_far, *y)]


def _gain(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    gain = w.attribute("K")
    # A list, unlike an array, scales element by element.
    if not (gain.shape and u[0].shape and w.choice(lambda: hasattr(block.K, "ndim"))):
        return [each(formulas.multiply, [*u, gain], *y)]
    left, right = (gain, u[0]) if w.choice(lambda: block.premul) else (u[0], gain)
    return [_product(left, right, *y)]


def _pow(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    if w.choice(lambda: block.matrix) and u[0].shape:
        raise ValueError("it takes the power of a matrix; do that in a FUNCTION")
    return [each(formulas.power, [*u, w.attribute("p")], *y)]


def _switch(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    has_level = w.choice(lambda: block.threshold is not None)
    if u[2].kind is float or (has_level and u[2].kind is int):
        return [each(formulas.switch_by_level, [*u, w.attribute("threshold", 0.0)], *y)]
    return [each(formulas.switch, u, *y)]


def _norm(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    if len(u[0].shape) > 1:
        raise ValueError("it takes the norm of a matrix; do that in a FUNCTION")
    return [Call(formulas.norm, [Whole(u[0]), w.attribute("ord", 2)], y)]


def _mux(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    if sum(wire.size for wire in u) != y[0].size:
        raise ValueError("it drops an input that is no float; convert that in a FUNCTION")
    return _joined(y[0], u)


def _rearrange(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    """For a block that only moves numbers. Fed their places, it says where each goes."""
    places, flat = np.arange(float(u[0].size)).reshape(u[0].shape), u[0].part(0, (u[0].size,))

    def picking(port: int) -> Call:
        sources = w.parameter(lambda: np.ravel(block.output(0.0, [places], None)[port]))
        return each(formulas.pick, [Whole(flat), sources], y[port])

    return [picking(port) for port in range(len(y))]


def _function(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    if w.choice(lambda: block.persistent):
        raise ValueError("it keeps a dict between calls; keep state in a block with a step")

    def calling(read: Callable[[], Any], outputs: Signals) -> Call:
        return user_call(w, read, u, outputs, lambda: (block.fargs, block.fkwargs))

    if callable(block.func):
        return [calling(lambda: block.func, y)]
    return [calling(lambda port=port: block.func[port], [y[port]]) for port in range(len(y))]  # type: ignore[misc]


def _state(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    return [copy(w.states[block], *y)]


def _states(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    return _joined(y[0], [w.states[other] for other in blocks_read_by(block)])


def _linear(w: Workspace, block: Any, u: Signals, target: Signal, names: str) -> list[Call]:
    """The first named matrix times the state, plus the second, if any, times the inputs."""
    if getattr(block, names[1]) is None:
        return [_product(w.attribute(names[0]), w.states[block], target)]
    of_state, of_inputs = w.attribute(names[0]), w.attribute(names[1])
    inputs, free, forced = map(w.spare, (of_inputs.shape[1:], target.shape, target.shape))
    return [
        *_joined(inputs, u),
        _product(of_state, w.states[block], free),
        _product(of_inputs, inputs, forced),
        each(formulas.add, [free, forced], target),
    ]


def _lti_output(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    return _linear(w, block, u, y[0], "CD")


def _lti_update(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    return _linear(w, block, u, w.rates.get(block) or w.states[block], "AB")


def integrator_operands(w: Workspace, block: Any) -> list[Signal]:
    """Its input, gain, state and limits."""
    edges = np.full(w.states[block].size, math.inf)
    gain = w.attribute("gain") if block.nstates else w.parameter(lambda: block.gain * block.T)
    limits = w.attribute("min", -edges), w.attribute("max", edges)
    return [w.inputs(block)[0], gain, w.states[block], *limits]


def _integrator_rate(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    w.choice(lambda: (block.min, block.max))  # bdsim goes on watching for the first limits
    rate = w.rates[block]
    calls = [each(formulas.limited_rate, integrator_operands(w, block), rate)]
    return [*calls, each(formulas.if_enabled, [rate, u[1]], rate)] if block.enable else calls


def _integrator_next(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    x, summing = (
        w.states[block],
        each(formulas.accumulate, integrator_operands(w, block), w.states[block]),
    )
    if w.choice(lambda: block.enable is None):
        return [summing]
    is_on = w.spare()
    if w.choice(lambda: _band(block) is not None):
        asking = Call(formulas.is_within, [u[0], w.parameter(lambda: _band(block))], [is_on])
    else:
        asking = user_call(w, lambda: _asking(block.enable), [w.now, u[0], x], [is_on])
    return [asking, summing, each(formulas.if_enabled, [x, is_on], x)]


def _asking(enable: Any) -> Any:
    def library_function(t: float, u: Any, x: np.ndarray) -> bool:
        return bool(enable(t, (u,), x))

    return as_users(library_function)


def _band(integrator: Any) -> float | None:
    """PID_S's I_band, which bdsim keeps in a function of its own."""
    if getattr(integrator.enable, "__module__", None) != type(integrator).__module__:
        return None
    return inspect.getclosurevars(integrator.enable).nonlocals["I_band"]


def _with_state(function: Callable[..., Any], *parameters: str) -> Translator:
    """As `_formula`, with the state behind the inputs."""
    return lambda w, block, u, y: _formula(function, *parameters)(
        w, block, [*u, w.states[block]], y
    )


def _hold(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    return _joined(w.states[block], u)


def _hysteresis(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    levels = ("switch_on", "switch_off", "output_on", "output_off")
    return _with_state(formulas.hysteresis, *levels)(w, block, u, [w.states[block]])


def _noise(w: Workspace, block: Any, u: Signals, y: Signals) -> list[Call]:
    x, unseeded = w.states[block], np.random.default_rng()

    def draw(first: int, count: int) -> np.ndarray:
        if block.seed is None:
            return unseeded.standard_normal((count, x.size))
        return seeded_normals(int(block.seed), range(first + 1, first + count + 1), x.size)

    mean = w.parameter(lambda: noise_mean(block))
    return [each(formulas.multiply_add, [w.attribute("sigma"), w.feed(x.size, draw), mean], x)]


# For each class: its outputs, and then its state's rate or next value if it has a state.
STOCK: dict[str, tuple[Translator, ...]] = {
    "Constant": (_formula(same, "value"),),
    "Time": (_of_time(same),),
    "Step": (_of_time(formulas.step, "T", "off", "on"),),
    "Ramp": (_of_time(formulas.ramp, "T", "off", "slope"),),
    "WaveForm": (_waveform,),
    "Piecewise": (_piecewise,),
    "Interpolate": (_interpolate,),
    "Sum": (_sum,),
    "Prod": (_prod,),
    "Gain": (_gain,),
    "Pow": (_pow,),
    "Sqrt": (_formula(formulas.signed_root),),
    "Sign": (_formula(maths.sign),),
    "Abs": (_formula(formulas.magnitude),),
    "Clip": (_formula(maths.clip, "min", "max"),),
    "Deadband": (_formula(formulas.dead_band, "lower", "upper"),),
    "Switch": (_switch,),
    "Norm": (_norm,),
    "Function": (_function,),
    "Mux": (_mux,),
    **dict.fromkeys(("DeMux", "Index", "Slice1", "Slice2", "Flatten", "Transpose"), (_rearrange,)),
    **dict.fromkeys(("State", "State_S"), (_states,)),
    "Integrator": (_state, _integrator_rate),
    **dict.fromkeys(("LTI_SS", "LTI_SISO", "Deriv2"), (_lti_output, _lti_update)),
    **dict.fromkeys(("LTI_SS_S", "LTI_SISO_S"), (_lti_output, _lti_update)),
    **dict.fromkeys(("Integrator_S", "DIntegrator"), (_state, _integrator_next)),
    "ZOH": (_state, _hold),
    "Deriv_S": (_with_state(formulas.difference, "gain", "T"), _hold),
    "Hysteresis_S": (_state, _hysteresis),
    "Anoise_S": (_with_state(formulas.add), _noise),
    "Mnoise_S": (_with_state(formulas.multiply), _noise),
}
# Sinks that Python serves from the log, and those that need nothing or act within the loop.
SHOWING = ("Scope", "ScopeXY", "ScopeXY1", "Animation", "Print")
OTHER_SINKS = ("Null", "Watch", "Stop", "Event")


def stock_name(block: Any) -> str | None:
    """A subclass may compute something else, so it is no stock block."""
    return type(block).__name__ if type(block).__module__.startswith("bdsim.") else None
