"""Seeded random functions of every kind of number: accelerated, they agree or are refused by name.

For more seeds, run in tests/: python -m engine.test_random_functions FIRST LAST
"""

import collections
import math
import random
import re
import sys
import warnings
from dataclasses import dataclass

import numpy as np
from accelerator_rig import run

import bdfreq

TIMES, PARTS = 8, 16
REALS = [0.0, 1.0, -1.0, 0.5, 2.5, -1.5, 0.1, 1.9, -7.3, 0.285, 1234.567, 3e-5]
WHOLES = [0, 1, -1, 2, 3, -3, 5, 12, 21, 40, 1000003, -(2**31)]
SOURCES = {
    "float(table[int(t)])": REALS,
    "int(table[int(t)])": WHOLES,
    "bool(table[int(t)])": [True, False],
    "table[int(t)] * 1.0": REALS,
    "table[int(t)] * 1": WHOLES,
    "table[int(t)] > 0": [1, 0],
}
CONSTANTS = ["0", "1", "2", "3", "7", "(-2)", "255", "6364136223846793005", "0.0", "0.5", "2.0"]
CONSTANTS += ["(-1.5)", "True", "False", "N", "X", "B"]
SCOPE = {"math": math, "np": np, "N": np.int64(3), "X": np.float64(0.7), "B": np.True_}
BINARY = [*"+-*+-*/", "//", *"%&|^<", "<=", "==", "!=", ">", "and", "or"]
MATH = ["sin", "cos", "tanh", "exp", "log", "sqrt", "floor", "ceil", "trunc", "atan", "fabs"]
FORMS = [
    *(f"(# {symbol} #)" for symbol in BINARY),
    *(f"(# {symbol} (# % 70 - 2))" for symbol in ("**", "<<", ">>")),
    *(f"({symbol}#)" for symbol in ("-", "+", "~", "not ")),
    *(f"{name}(#)" for name in ("abs", "round", "int", "float", "bool")),
    *(f"{name}(#, #)" for name in ("min", "max", "min", "max", "math.atan2", "math.copysign")),
    *("(# if # else #)", "(# if # > # else #)", "(# ** 2)", "(# ** 3)", "(# ** 0.5)"),
    *("round(#, 2)", "(# & 65535)", "(# % 1024)", "math.pow(#, #)", "math.$(#)", "math.$(#)"),
]
STOCK = {
    1: ["GAIN(1.5)", "GAIN(-3)", "POW(2)", "POW(3)", "POW(-1)", "POW(0.5)", "ABS()", "SIGN()"],
    2: ["SUM('++')", "SUM('+-')", "SUM('-+')", "PROD('**')", "PROD('*/')", "MUX(2)"],
    3: ["SUM('+++')", "SWITCH(threshold=0.5)", "SWITCH(threshold=1)"],
}
STOCK[1] += ["CLIP(-1, 2)", "CLIP(-0.5, 1.5)"]


@dataclass(frozen=True)
class Part:
    """:ivar source: makes the block, as a method of the diagram"""

    name: str
    source: str
    inputs: tuple = ()

    def draw(self, bd, blocks):
        if self.name not in blocks:
            inputs = [part.draw(bd, blocks) for part in self.inputs]
            made = eval(f"bd.{self.source[:-1]}{self._more()})", SCOPE | {"bd": bd})
            for port, wire in enumerate(inputs):
                bd.connect(wire, made[port])
            is_vector = self.source.startswith("MUX")
            blocks[self.name] = (bd.DEMUX(2, inputs=made) if is_vector else made)[0]
        return blocks[self.name]

    def _more(self):
        return f"{'' if self.source.endswith('()') else ', '}name={self.name!r}"

    def needs(self, name):
        return self.name == name or any(part.needs(name) for part in self.inputs)


def outputs(parts, **options):
    blocks = {}

    def wire(bd):
        bd.ZOH(bd.clock(1.0), inputs=bd.TIME())
        for part in parts:
            part.draw(bd, blocks)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # numpy's, of overflow and division by zero
        done = run(wire, TIMES - 1, lambda _: [blocks[it.name] for it in parts], **options)
    return [np.asarray(values, float).ravel() for values in done.out[".ywatch"]]


def expression(pick, names, depth):
    if depth == 0:
        return pick(pick([names, names, CONSTANTS]))
    form = pick(FORMS).replace("$", pick(MATH))
    return re.sub("#", lambda _: expression(pick, names, pick(range(depth))), form)


def random_parts(seed):
    """The parts that bdsim runs, and those on which it raises after their start."""
    draw, time = random.Random(seed), Part("time", "TIME()")
    sound, failing = [], []
    for formula, values in SOURCES.items():
        table = f"np.array({draw.choices(values, k=TIMES)})"
        source = f"FUNCTION(lambda t, table: {formula}, fkwargs=dict(table={table}))"
        sound.append(Part(f"source{len(sound)}", source, (time,)))
    outputs(sound)  # or else a fault of theirs would fail every part, for ever
    while len(sound) < len(SOURCES) + PARTS:
        count = draw.choice((1, 2, 2, 3))
        names = list("abc"[:count])
        body = expression(draw.choice, names, 3)
        function = f"FUNCTION(lambda {', '.join(names)}: {body}, nin={count})"
        source = draw.choice([function, function, draw.choice(STOCK[count])])
        inputs = tuple(draw.choices(sound[: len(SOURCES)] + sound, k=count))
        part = Part(f"part{len(sound)}x{len(failing)}x", source, inputs)
        try:
            outputs([part])
            sound.append(part)
        except Exception as error:
            if is_about_a_number(error):
                failing.append(part)
    return sound, failing


def is_about_a_number(error):
    """bdsim also refuses a wire that changes its type, such as that of max(x, 0)."""
    if error is None:
        return False
    is_numeric = isinstance(error, ArithmeticError) or re.search("math |negative", str(error))
    return bool(is_numeric) or is_about_a_number(error.__cause__ or error.__context__)


def verdicts(seed):
    """Each random part with "agrees", "refused", "raises" in both runs, or "differs"."""
    parts, failing = random_parts(seed)
    while True:
        try:
            fast = outputs(parts, accelerate=True)
            break
        except bdfreq.BlockError as error:
            [refused] = [part for part in parts if part.name in str(error)]
            yield refused, "refused", error
            parts = [part for part in parts if not part.needs(refused.name)]
    for part, got, wanted in zip(parts, fast, outputs(parts), strict=True):
        if not part.name.startswith("source"):
            is_same = got.tobytes() == wanted.tobytes()
            yield part, "agrees" if is_same else "differs", (got.tolist(), wanted.tolist())
    for part in failing:
        try:
            yield part, "differs", (outputs([part], accelerate=True), "an error")
        except Exception as error:  # bdsim's own, if the part fails at t = 0
            yield part, "raises", error


def test_random_functions_agree_with_bdsim_or_are_refused_by_name():
    found = [verdict for seed in range(2) for verdict in verdicts(seed)]
    assert not [(part, why) for part, verdict, why in found if verdict == "differs"]
    assert sum(verdict == "agrees" for _, verdict, _ in found) >= 0.75 * 2 * PARTS


if __name__ == "__main__":
    counts = collections.Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        for part, verdict, why in verdicts(seed):
            counts[verdict] += 1
            if verdict in ("differs", "refused"):
                given = [it.name for it in part.inputs]
                print(f"{verdict}: {part.source} of {given}: {why}")
        print(f"up to seed {seed}: {dict(counts)}", flush=True)
