"""The C program that holds an export to bdsim's run."""

import math

import numpy as np

from bdfreq._export.blueprint import Blueprint
from bdfreq._export.c.text import braced, comment, laid_out
from bdfreq._export.files import opening
from bdfreq._export.program import CProgram

_CHECKS = 50


def checked_steps(steps: int, is_single: bool) -> np.ndarray:
    """Counted from 0. For floats the start is left out, where their rounding shows most."""
    return np.unique(np.linspace(steps // 2 if is_single else 0, steps - 1, _CHECKS).astype(int))


def self_test(
    blueprint: Blueprint,
    made: CProgram,
    inputs: np.ndarray,
    outputs: np.ndarray,
    tolerance: np.ndarray,
) -> str:
    prefix, macro = made.unit.prefix, made.unit.prefix.upper()
    steps, width = checked_steps(len(outputs), made.unit.is_single), outputs.shape[1]
    about = comment(
        opening(f"{prefix}_selftest.c", blueprint),
        f"It runs {len(outputs)} steps, and compares {len(steps)} with the Python blocks' outputs.",
        "",
        f"    cc -std=c99 {prefix}.c {prefix}_selftest.c -lm && ./a.out",
        "",
        f"To call {prefix}_selftest() from a main of your own, define {macro}_NO_MAIN.",
    )
    checks = [f"{{{step}, {{{_listed(outputs[step])}}}}}," for step in steps]
    count = "if (!(fabs(output[i] - checks[check].output[i]) <= tolerance[i])) wrong++;"
    test = [
        f"static {prefix}_state state;",
        f"double output[{width}] = {{0}};",
        "long step = 0;",
        "int wrong = 0;",
        f"{prefix}_init(&state);",
        *braced(
            f"for (int check = 0; check < {len(steps)}; check++)",
            [
                "while (step <= checks[check].step) advance(&state, step++, output);",
                *braced(f"for (int i = 0; i < {width}; i++)", [count]),
            ],
        ),
        "return wrong;",
    ]
    main = [
        f"const int wrong = {prefix}_selftest();",
        'if (wrong) printf("self-test FAILED: %d numbers are off\\n", wrong);',
        f'else puts("self-test passed: {len(steps) * width} numbers agree with Python");',
        "return wrong != 0;",
    ]
    lines = [
        *about,
        *driver(blueprint, made, inputs),
        f"static const double tolerance[] = {{{', '.join(f'{it:.3g}' for it in tolerance)}}};",
        *braced(
            f"static const struct {{ long step; double output[{width}]; }} checks[] =", checks, ";"
        ),
        "",
        "/* Returns how many numbers are off. */",
        f"int {prefix}_selftest(void)",
        *braced("", test),
        "",
        f"#ifndef {macro}_NO_MAIN",
        "#include <stdio.h>",
        "",
        "int main(void)",
        *braced("", main),
        "#endif",
    ]
    return laid_out(lines)


def _listed(numbers: np.ndarray) -> str:
    return ", ".join(map(repr, numbers.ravel().tolist()))


def driver(
    blueprint: Blueprint, made: CProgram, inputs: np.ndarray, goes_on: bool = False
) -> list[str]:
    """Defines advance(), which takes the export through one step of the test signal.

    :param goes_on: beyond the test, with a frequency that wanders by 2 %. On a steady tone,
        roundings may cancel that would add up on a real one.
    """
    harness, prefix, width = blueprint.harness, made.unit.prefix, inputs.shape[1]
    lines = [f'#include "{prefix}.h"', "", "#include <math.h>", ""]
    if harness.sine:
        angle = f"{harness.sine.turn!r} * (double)(step + 1) - {2 * math.pi / 3!r} * i"
        if goes_on:
            slow = f"{harness.sine.turn / 1000!r} * fmax(step - {len(inputs)}, 0)"
            angle += f" + 20 * (cos({slow}) - 1)"
        sample = f"{harness.sine.amplitude!r} * (0.25 + sin({angle}))"
    else:
        lines += [*braced("static const double recorded[] =", [_listed(inputs)], ";"), ""]
        sample = f"recorded[step % {len(inputs)} * {width} + i]"
    body = [
        f"{prefix}_real input[{width}];",
        f"for (int i = 0; i < {width}; i++) input[i] = ({prefix}_real)({sample});",
    ]
    body = (body if width else ["(void)step;"]) + call_of_step(blueprint, made)
    head = f"static void advance({prefix}_state *state, long step, double *output)"
    return [*lines, head, *braced("", body), ""]


def call_of_step(blueprint: Blueprint, made: CProgram) -> list[str]:
    """Statements that step `state` with the array `input`, and fill the array `output`."""
    harness, prefix, first, given = blueprint.harness, made.unit.prefix, 0, ""
    for wire in map(blueprint.wire, harness.inputs):
        given, first = f"{given}, {'&' * (wire.size > 1)}input[{first}]", first + wire.size
    call = f"{prefix}_step(state{given})"
    if made.step.startswith(f"{prefix}_real"):
        return [f"output[0] = (double){call};"]
    body = [f"const {prefix}_outputs result = {call};"]
    for name, wire in zip(made.outputs, map(blueprint.wire, harness.outputs), strict=True):
        each = f"for (int i = 0; i < {wire.size}; i++) *output++ = (double)result.{name}[i];"
        body.append(each if wire.size > 1 else f"*output++ = (double)result.{name};")
    return body
