"""The loop that takes a block's `step` through a frame."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

from numba.core import types as kinds

from bdfreq._engine.compiler.functions import Uncompilable, entry_point, is_ours
from bdfreq._engine.compiler.memory import state_type, widen
from bdfreq._engine.compiler.native import StateType, TooNarrow, borrow, give_back, on_stack

# The text of a sample, given that of its index.
Sample = Callable[[Any], str]
_PIECE = 256  # samples that pass between two stages in the processor's nearest cache
_INPUT = kinds.Array(kinds.float64, 1, "C", readonly=True)


def indented(lines: list[str]) -> list[str]:
    return ["    " + line for line in lines]


def stepping(
    call: str,
    inputs: list[Sample],
    outputs: list[Sample],
    frame: str,
    factor: str,
    change: int,
    checked: bool = False,
) -> list[str]:
    """Lines of source that run `call`, a step with its state, on each sample of `frame`.

    :param change: 1 if each step gives `factor` samples, -1 if one step in `factor` counts, or 0
    :param checked: whether to clear `finite` at an output that is not
    """

    def step(index: str) -> str:
        return f"result = {call}{''.join(', ' + sample(index) for sample in inputs)})"

    def keep(index: str, results: list[str]) -> list[str]:
        lines = [f"{to(index)} = {result}" for to, result in zip(outputs, results, strict=True)]
        return lines + [f"finite &= abs({result}) < inf" for result in results if checked]

    if change > 0:
        each = indented(keep(f"i * {factor} + j", ["result[j]"]))
        body = [step("i"), f"for j in range({factor}):", *each]
        return [f"for i in range({frame}):", *indented(body)]
    results = ["result"] if len(outputs) == 1 else [f"result[{n}]" for n in range(len(outputs))]
    if change < 0:
        body = ["result = 0.0", f"for j in range({factor}):", f"    {step(f'i * {factor} + j')}"]
        return [f"for i in range({frame} // {factor}):", *indented(body + keep("i", results))]
    if frame == "1":
        return ["i = 0", step("i"), *keep("i", results)]
    return [f"for i in range({frame}):", *indented([step("i"), *keep("i", results)])]


def frame_loop(
    state: Any, stages: Sequence[Any], inputs: int, outputs: int, change: int
) -> tuple[Callable[..., bool], StateType]:
    """The compiled loop(address, frame, factor, out, *frames), and the type that it takes.

    It says whether all that it wrote to `out`, which has a row for each output, is finite.

    :param stages: the step, or methods that make it up, each taking what the one before returns
    """
    first = "first + " if len(stages) > 1 else ""
    samples = [[f"u{n}[{first}{{}}]".format for n in range(inputs)]]
    place = itertools.count(0, _PIECE)
    for stage in stages[1:]:
        count = stage.__code__.co_argcount - 1
        samples.append([f"scratch[{next(place)} + {{}}]".format for _ in range(count)])
    samples.append([f"out{n}[{first}{{}}]".format for n in range(outputs)])
    loops = []
    for n, pair in enumerate(itertools.pairwise(samples)):
        length, is_last = "count" if first else "frame", n == len(stages) - 1
        loops += stepping(f"stage{n}(state", *pair, length, "factor", change, is_last)  # type: ignore[arg-type]
    if first:
        loops = [f"count = min({_PIECE}, frame - first)", *loops]
        loops = [f"for first in range(0, frame, {_PIECE}):", *indented(loops)]
    body = [
        f"state, scratch, finite = borrow(State, address), on_stack({next(place)}), True",
        *(f"out{n} = out[{n}]" for n in range(outputs)),
        *loops,
        "give_back(state, address)",
        "return finite",
    ]
    arguments = ["address", "frame", "factor", "out", *(f"u{n}" for n in range(inputs))]
    source = "\n".join([f"def loop({', '.join(arguments)}):", *indented(body)])
    signature = (kinds.intp, kinds.intp, kinds.intp, kinds.float64[:, ::1], *[_INPUT] * inputs)
    names = {"borrow": borrow, "give_back": give_back, "on_stack": on_stack, "inf": math.inf}
    names |= {f"stage{n}": stage for n, stage in enumerate(stages)}
    is_own = all(map(is_ours, stages))
    label = stages[0].__module__.rpartition(".")[2] if is_own else "block"
    while True:
        kind = state_type(state, *stages)
        try:
            return entry_point(label, source, names | {"State": kind}, signature, not is_own), kind
        except TooNarrow as found:
            widen(found)
        except Uncompilable as failure:
            if len(failure.callers) > 1:
                raise
            cure = "take one sample of each input, and return one number for each output"
            raise ValueError(f"its step does not fit its ports; {cure}") from failure
