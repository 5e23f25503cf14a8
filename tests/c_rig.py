"""Builds exported C with every check on, and feeds it samples that its export never saw."""

import functools
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

from bdfreq._export import harness
from bdfreq._export.host_run import host_compiler

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-Wdouble-promotion", "-O1"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
needs_compiler = pytest.mark.skipif(host_compiler() is None, reason="there is no C compiler")

# Halfway, the state moves to another place in memory, and the old one is spoiled.
FEEDER = """
#include "estimator.h"
#include <stdio.h>
#include <string.h>
static estimator_state first, second;
int main(void) {
    estimator_state *state = &first;
    estimator_real u[WIDTH + 1];
    if (sizeof first != ESTIMATOR_STATE_BYTES) return 3;
    memset(&first, 0x55, sizeof first);
    estimator_init(state);
    for (long step = 0; step < STEPS; step++) {
        if (step == STEPS / 2) {
            second = first;
            state = &second;
            memset(&first, 0x55, sizeof first);
        }
        if (fread(u, sizeof *u, WIDTH, stdin) != WIDTH) return 4;
        RESULT result = estimator_step(state ARGUMENTS);
        fwrite(&result, sizeof result, 1, stdout);
    }
    return 0;
}
"""


@pytest.fixture(scope="module")
def short_self_test():
    """For tests that check the C themselves. The export's own check would take most of the time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(harness.Harness, "_plan_the_test", lambda _: (harness.Sine(1, 0.3), 20))
        yield


@functools.cache
def checks():
    """The sanitizers too, where they work."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "main.c").write_text("int main(void) { return 0; }")
        command = [*host_compiler(), *SANITIZERS, "main.c", "-o", "main"]
        built = subprocess.run(command, cwd=folder, capture_output=True).returncode == 0
        works = (
            built and subprocess.run([Path(folder, "main")], capture_output=True).returncode == 0
        )
    return STRICT + SANITIZERS * works


def build(folder, *sources, flags=None):
    command = [*host_compiler(), *(flags or checks()), *sources, "-lm", "-o", "program"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return Path(folder, "program")


def self_test(folder, name="estimator"):
    program = build(folder, f"{name}.c", f"{name}_selftest.c")
    return subprocess.run([program], capture_output=True, text=True)


def feed(folder, *signals, steps=None):
    """What the C in `folder` returns for these signals, with a row for each step."""
    header = Path(folder, "estimator.h").read_text(encoding="utf-8")
    real = np.float32 if "typedef float" in header else np.float64
    result, given = re.search(r"(\w+) estimator_step\(([^)]*)\);", header).groups()
    steps, first, arguments = steps or len(signals[0]), 0, ""
    for argument in given.split(",")[1:]:
        size = int((re.findall(r"\[(\d+)\]", argument) or [1])[0])
        arguments, first = f"{arguments}, {'&' * (size > 1)}u[{first}]", first + size
    words = {"WIDTH": first, "STEPS": steps, "RESULT": result, "ARGUMENTS": arguments}
    Path(folder, "feeder.c").write_text(
        re.sub("|".join(words), lambda it: str(words[it[0]]), FEEDER)
    )
    rows = np.column_stack(signals).astype(real).tobytes() if signals else b""
    done = subprocess.run(
        [build(folder, "estimator.c", "feeder.c")], input=rows, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    return np.frombuffer(done.stdout, real).reshape(steps, -1).astype(float)
