"""bdsim's own blocks as lines of source. The tests hold each to the block itself.

Each function takes the program, the block, its input wires and its output wires.
"""

import contextlib
import copy
import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bdfreq._engine.accelerator import formulas
from bdfreq._engine.accelerator.calls import argument, call, store
from bdfreq._engine.accelerator.noise import seeded_normals
from bdfreq._engine.accelerator.program import Program, Wire, assign, each, join, product
from bdfreq._engine.compiler.frames import indented
from bdfreq._engine.maths import clip, sign

Wires = list[Wire]
Translation = Callable[[Program, Any, Wires, Wires], list[str]]


def _formula(text: str, *parameters: str, function: Any = None) -> Translation:
    """Element by element. The inputs come first, then the parameters, and F is `function`."""

    def translate(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
        formula = text.replace("F", p.name(function)) if function else text
        return assign(y[0], formula, *u, *(p.attribute(block, name) for name in parameters))

    return translate


def _limits(p: Program, block: Any) -> Wires:
    edges = np.full(p.states[block].size, math.inf)
    return [p.attribute(block, "min", -edges), p.attribute(block, "max", edges)]


def _waveform(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    wave = p.parameter(lambda: ("square", "triangle", "sine").index(block.wave))
    more = [p.attribute(block, it) for it in ("_hz", "phase", "duty", "amplitude", "offset")]
    shape = p.name(formulas.waveform) + "({0}, t * {1} - {2}, {3})"
    return assign(y[0], shape + " * {4} + {5}", wave, *more)


def _piecewise(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    times, values = p.attribute(block, "t"), p.attribute(block, "y")
    # Before the first time, bdsim gives the last value.
    found = f"{p.name(formulas.last_reached)}(v, {times.first}, {times.size}, t) % {times.size}"
    pick = each(y[0].size, lambda i: f"{y[0].at(i)} = {values.at(f'row * {y[0].size} + {i}')}")
    return [f"row = {found}", *pick]


def _interpolate(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    """Every kind is a polynomial between the points and their midpoints, read off scipy's curve."""
    terms = p.choice(block, lambda: max(4, block.kind + 1) if isinstance(block.kind, int) else 4)
    shares = (np.arange(terms) + 0.5) / terms

    def knots() -> np.ndarray:
        x = np.unique(block.x).astype(float)
        return np.unique([*x, *(x[1:] / 2 + x[:-1] / 2)])

    def pieces() -> np.ndarray:
        at = knots()
        inside = at + np.outer(shares, np.diff(at, append=at[-1]))
        fits = np.linalg.solve(np.vander(shares), block.f(inside).reshape(terms, -1))
        return np.vstack([block.f(at).ravel(), fits]).reshape(terms + 1, len(at), -1).T

    at, table = p.parameter(knots), p.parameter(pieces)
    columns, function = table.shape[0], p.name(formulas.interpolate)

    def line(i: Any) -> str:
        x = u[0].at(f"{i} // {columns}") if u else "t"
        piece = f"{table.first} + {i} % {columns} * {table.size // columns}"
        return f"{y[0].at(i)} = {function}(v, {at.first}, {at.size}, {piece}, {terms}, {x})"

    return each(y[0].size, line)


def _sum(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    signs = p.parameter(lambda: [float(f"{symbol}1") for symbol in block.signs])
    total = " + ".join(f"{signs.at(n)} * {{{n}}}" for n in range(len(u)))
    if p.choice(block, lambda: block.mode is None):
        return assign(y[0], total, *u)
    modes = p.parameter(
        lambda: ["rcCL".index(it.replace("l", "L")) for it in block.mode[: y[0].size]]
    )
    return assign(y[0], f"{p.name(formulas.wrap)}({{{len(u)}}}, {total})", *u, modes)


def _prod(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    lines, so_far = [], p.parameter(lambda: 1.0)
    for n, (symbol, factor) in enumerate(zip(p.choice(block, lambda: block.ops), u, strict=True)):
        if factor.shape and symbol == "/":
            raise ValueError("it inverts a matrix; divide element by element in a FUNCTION")
        if factor.shape and n > 0:
            result = p.new(np.shape(np.zeros(so_far.shape) @ np.zeros(factor.shape)))
            lines += product(result, (so_far, factor))
        else:
            result = p.new(so_far.shape or factor.shape)
            lines += assign(result, "{0} / {1}" if symbol == "/" else "{0} * {1}", so_far, factor)
        so_far = result
    return lines + assign(y[0], "{0}", so_far)


def _gain(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    gain = p.attribute(block, "K")
    # A list, unlike an array, scales element by element.
    if not (gain.shape and u[0].shape and p.choice(block, lambda: hasattr(block.K, "ndim"))):
        return assign(y[0], "{0} * {1}", u[0], gain)
    return product(y[0], (gain, u[0]) if p.choice(block, lambda: block.premul) else (u[0], gain))


def _pow(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    if p.choice(block, lambda: block.matrix) and u[0].shape:
        raise ValueError("it takes the power of a matrix; do that in a FUNCTION")
    return assign(y[0], "{0} ** {1}", u[0], p.attribute(block, "p"))


def _switch(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    has_level = p.choice(block, lambda: block.threshold is not None)
    by_level = u[2].kind is float or (has_level and u[2].kind is int)
    test = f"{u[2]} >= {p.attribute(block, 'threshold', 0.0)}" if by_level else f"{u[2]} != 0"
    return assign(y[0], f"{{0}} if {test} else {{1}}", u[0], u[1])


def _norm(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    if len(u[0].shape) > 1:
        raise ValueError("it takes the norm of a matrix; do that in a FUNCTION")
    order = p.attribute(block, "ord", 2)
    return [f"{y[0]} = {p.name(formulas.norm)}(v, {u[0].first}, {u[0].size}, {order})"]


def _rearrange(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    """For a block that only moves numbers. Fed their places in memory, it says where each goes."""
    places = [np.arange(it.first, it.first + it.size, dtype=float).reshape(it.shape) for it in u]
    lines = []
    for port, wire in enumerate(y):

        def read(port: int = port) -> np.ndarray:
            return np.ravel(block.output(0.0, places, None)[port])

        sources = p.parameter(read)
        if sources.size != wire.size:
            raise ValueError("it drops an input that is no float; convert that in a FUNCTION")
        lines += assign(wire, "v[int({0})]", sources)
    return lines


def _function(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    if p.choice(block, lambda: block.persistent):
        raise ValueError("it keeps a dict between calls; keep state in a block with a step")
    inputs = [argument(p, wire) for wire in u]

    def more() -> tuple[Any, Any]:
        return block.fargs, block.fkwargs

    def one_of_several(port: int) -> list[str]:
        return [*call(p, block, lambda: block.func[port], inputs, more), store(y[port], "value")]

    if not callable(block.func):
        return [line for port in range(len(y)) for line in one_of_several(port)]
    lines = call(p, block, lambda: block.func, inputs, more)
    sample = None
    with contextlib.suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
        sample = block.func(*copy.deepcopy(block.inport_values), *block.fargs, **block.fkwargs)
    if len(y) != 1 or isinstance(sample, list | tuple):
        return lines + [store(wire, f"value[{port}]") for port, wire in enumerate(y)]
    return [*lines, store(y[0], "value")]


def _state(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    return assign(y[0], "{0}", p.states[block])


def _states(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    return join(y[0], [p.states[other] for other in block._blocks()])


def _linear(p: Program, block: Any, u: Wires, target: Wire, *matrices: str) -> list[str]:
    """The first matrix times the state, plus the second, if there is one, times the inputs."""
    pairs, lines = [(p.attribute(block, matrices[0]), p.states[block])], []
    if getattr(block, matrices[1]) is not None:
        gain = p.attribute(block, matrices[1])
        inputs = u[0] if [wire.size for wire in u] == [gain.shape[1]] else p.new(gain.shape[1:])
        lines = [] if inputs is u[0] else join(inputs, u)
        pairs.append((gain, inputs))
    return lines + product(target, *pairs)


def _lti_output(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    return _linear(p, block, u, y[0], "C", "D")


def _lti_rate(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    return _linear(p, block, u, p.rates[block], "A", "B")


def _lti_next(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    following = p.new(p.states[block].shape)
    return _linear(p, block, u, following, "A", "B") + assign(p.states[block], "{0}", following)


def _integrator_rate(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    rate = p.name(formulas.limited) + "({0} * {1}, {2}, {3}, {4})"
    rate += f" if {u[1]} > 0 else 0.0" if block.enable else ""
    gain = p.attribute(block, "gain")
    return assign(p.rates[block], rate, gain, u[0], p.states[block], *_limits(p, block))


def within_limits(p: Program, block: Any) -> list[str]:
    x = p.states[block]
    return assign(x, p.name(clip) + "({0}, {1}, {2})", x, *_limits(p, block))


def _integrator_next(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    x, gain = p.states[block], p.parameter(lambda: block.gain * block.T)
    lines = assign(x, "{0} + {1} * {2}", x, gain, u[0]) + within_limits(p, block)
    if p.choice(block, lambda: block.enable is None):
        return lines
    if p.choice(block, lambda: _band(block) is not None):
        asked = [f"value = abs({u[0]}) < {p.parameter(lambda: _band(block))}"]
    else:
        arguments = ["t", f"({argument(p, u[0])},)", argument(p, x)]
        asked = call(p, block, lambda: block.enable, arguments)
    return [*asked, "if value:", *indented(lines), "else:", *indented(assign(x, "0.0"))]


def _band(integrator: Any) -> float | None:
    """PID_S's I_band, which bdsim keeps in a function of its own."""
    if getattr(integrator.enable, "__module__", None) != type(integrator).__module__:
        return None
    return inspect.getclosurevars(integrator.enable).nonlocals["I_band"]


def _derivative(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    gain, period = p.attribute(block, "gain"), p.attribute(block, "T")
    return assign(y[0], "{0} * ({1} - {2}) / {3}", gain, u[0], p.states[block], period)


def _hold(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    return join(p.states[block], u)


def _hysteresis(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    x, names = p.states[block], ("switch_on", "switch_off", "output_on", "output_off")
    formula = "{4} if {0} >= {2} or ({0} > {3} and {1} == {4}) else {5}"
    return assign(x, formula, u[0], x, *(p.attribute(block, name) for name in names))


def _with_noise(symbol: str) -> Translation:
    return lambda p, block, u, y: assign(y[0], f"{{0}} {symbol} {{1}}", u[0], p.states[block])


def _noise(p: Program, block: Any, u: Wires, y: Wires) -> list[str]:
    x, unseeded = p.states[block], np.random.default_rng()

    def draw(first: int, count: int) -> np.ndarray:
        if block.seed is None:
            return unseeded.standard_normal((count, x.size))
        return seeded_normals(int(block.seed), range(first + 1, first + count + 1), x.size)

    feed = p.feed(x.size, draw)
    mean, sigma = p.attribute(block, "_mean"), p.attribute(block, "sigma")
    return feed.take() + each(
        x.size, lambda i: f"{x.at(i)} = {mean} + {sigma.at(i)} * {feed.at(i)}"
    )


# For each class: its outputs, and then its state's rate or next value if it has a state.
STOCK: dict[str, tuple[Translation, ...]] = {
    "Constant": (_formula("{0}", "value"),),
    "Time": (_formula("t"),),
    "Step": (_formula("{2} if t >= {0} else {1}", "T", "off", "on"),),
    "Ramp": (_formula("{1} + {2} * (t - {0}) if t >= {0} else {1}", "T", "off", "slope"),),
    "WaveForm": (_waveform,),
    "Piecewise": (_piecewise,),
    "Interpolate": (_interpolate,),
    "Sum": (_sum,),
    "Prod": (_prod,),
    "Gain": (_gain,),
    "Pow": (_pow,),
    "Sqrt": (_formula("F({0}) * abs({0}) ** 0.5", function=sign),),
    "Sign": (_formula("F({0})", function=sign),),
    "Abs": (_formula("abs({0})"),),
    "Clip": (_formula("F({0}, {1}, {2})", "min", "max", function=clip),),
    "Deadband": (_formula("{0} - F({0}, {1}, {2})", "lower", "upper", function=clip),),
    "Switch": (_switch,),
    "Norm": (_norm,),
    "Function": (_function,),
    **dict.fromkeys(("Mux", "DeMux", "Index", "Slice1", "Slice2"), (_rearrange,)),
    **dict.fromkeys(("Flatten", "Transpose"), (_rearrange,)),
    **dict.fromkeys(("State", "State_S"), (_states,)),
    "Integrator": (_state, _integrator_rate),
    **dict.fromkeys(("LTI_SS", "LTI_SISO", "Deriv2"), (_lti_output, _lti_rate)),
    **dict.fromkeys(("LTI_SS_S", "LTI_SISO_S"), (_lti_output, _lti_next)),
    **dict.fromkeys(("Integrator_S", "DIntegrator"), (_state, _integrator_next)),
    "ZOH": (_state, _hold),
    "Deriv_S": (_derivative, _hold),
    "Hysteresis_S": (_state, _hysteresis),
    "Anoise_S": (_with_noise("+"), _noise),
    "Mnoise_S": (_with_noise("*"), _noise),
}
# Sinks that Python serves from the log, and those that need nothing or act within the loop.
SHOWING = ("Scope", "ScopeXY", "ScopeXY1", "Animation", "Print")
OTHER_SINKS = ("Null", "Watch", "Stop", "Event")


def stock_name(block: Any) -> str | None:
    """A subclass may compute something else, so it is no stock block."""
    return type(block).__name__ if type(block).__module__.startswith("bdsim.") else None
