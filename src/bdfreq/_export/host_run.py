"""Runs an export on this computer, before it is written, to see how far it is from bdsim."""

import math
import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from bdfreq._engine.errors import warn_user
from bdfreq._export.blueprint import Blueprint
from bdfreq._export.c.text import braced, laid_out
from bdfreq._export.files import header, source, unit_of
from bdfreq._export.program import CProgram
from bdfreq._export.self_test import checked_steps, driver

# As shares of a signal's size.
_ROUNDING, _JITTER = 1e-9, 1e-13
_FLOAT_CARRIES = 2e-5  # 1 mHz at 50 Hz
_FLOAT_FAILS = 1e-2  # for a frequency

_LONG_RUN = 10_000_000  # samples, over which a float's drift is measured
_KEPT_EVERY = 101  # steps of that run


def host_compiler() -> list[str] | None:
    wanted = [shlex.split(os.environ.get("CC", "")), ["cc"], ["gcc"], ["clang"]]
    return next((words for words in wanted if words and shutil.which(words[0])), None)


class HostRun:
    """bdsim's run of the test signal, with a row for each step.

    :ivar tolerance: for each output, how far from that run the C may be
    """

    def __init__(self, blueprint: Blueprint) -> None:
        self._blueprint, self._compiler, harness = blueprint, host_compiler(), blueprint.harness
        self._ports = [port for port in harness.outputs for _ in range(blueprint.wire(port).size)]
        self.inputs, self.outputs = harness.run()
        # A sliding mode turns another library's rounding into another chatter.
        chatter = np.abs(harness.run(_JITTER)[1] - self.outputs).max(axis=0)
        self.tolerance = np.maximum(_ROUNDING * np.abs(self.outputs).max(axis=0), 10 * chatter)

    def hold_to_bdsim(self, exact: CProgram) -> None:
        if self._compiler is None:
            return
        checked = checked_steps(len(self.outputs), is_single=False)
        off = np.abs(self._run(exact) - self.outputs)[checked].max(axis=0)
        for n in np.flatnonzero(~(off <= self.tolerance)):
            raise ValueError(
                f"in C, {self._ports[n].name} is {off[n]:.3g} off bdsim's result, so nothing was "
                "written; look for a whole number beyond 64 bits (53 in a list, or from **), or "
                "for source that was edited since its import"
            )

    def measure_floats(self, exact: CProgram, single: CProgram) -> list[str]:
        """Widens `tolerance` to suit floats, and returns their errors in words."""
        steps = len(self.outputs)
        sizes = np.abs(self.outputs[steps // 2 :]).max(axis=0)
        self.tolerance = _FLOAT_CARRIES * sizes
        if self._compiler is None:
            remark = "The error of float was not measured, for want of a C compiler."
            warn_user(UserWarning(f"{remark} Run the self-test."))
            return [remark]
        more = _LONG_RUN // max(wire.size for wire in self._blueprint.workspace.wires.values())
        with np.errstate(invalid="ignore"):
            columns = np.abs(self._run(single, more) - self._run(exact, more)).T
        remarks = []
        for n, (port, errors, size) in enumerate(zip(self._ports, columns, sizes, strict=True)):
            unit = unit_of(port)
            errors = np.minimum(errors, abs(2 * math.pi - errors)) if unit == "rad" else errors
            worst = errors[steps // 2 :].max()
            remark = f"In float, {port.name} was {_amount(worst, unit)}"
            remarks.append(f"{remark}, over {steps + more:,} steps of the test signal.")
            if not worst < (_FLOAT_FAILS * size if unit == "rad/s" else math.inf):
                raise ValueError(f"float cannot carry this; export it in double. {remarks[-1]}")
            if worst > _FLOAT_CARRIES * size:
                warn_user(UserWarning(f"{remarks[-1]} Export it in double if that is too much."))
            usual = np.quantile(errors[steps // 2 : steps], 0.99)
            checked = errors[checked_steps(steps, is_single=True)].max()
            self.tolerance[n] = max(self.tolerance[n], 4 * usual, 4 * checked)
        return remarks

    def _run(self, made: CProgram, more: int = 0) -> np.ndarray:
        """The C's outputs at each step of the test, and then at some of `more` steps."""
        prefix, (steps, width) = made.unit.prefix, self.outputs.shape
        loop = [
            "advance(&state, step, output);",
            f"if (step < {steps} || step % {_KEPT_EVERY} == 0) fwrite(output, 8, {width}, file);",
        ]
        main = [
            f"static {prefix}_state state;",
            f"double output[{width}];",
            'FILE *file = fopen("outputs", "wb");',
            f"{prefix}_init(&state);",
            *braced(f"for (long step = 0; step < {steps + more}; step++)", loop),
            "return fclose(file);",
        ]
        probe = [*driver(self._blueprint, made, self.inputs, more > 0), "#include <stdio.h>"]
        files = {
            f"{prefix}.h": header(self._blueprint, made, []),
            f"{prefix}.c": source(self._blueprint, made),
            "0.c": laid_out([*probe, *braced("int main(void)", main)]),
        }
        with tempfile.TemporaryDirectory() as folder:
            for name, text in files.items():
                Path(folder, name).write_text(text, encoding="utf-8")
            program = str(Path(folder, "probe.exe"))
            flags = ["-std=c99", "-O2" if more else "-O0", "-ffp-contract=off"]
            building = [*(self._compiler or ()), *flags, f"{prefix}.c", "0.c", "-lm", "-o", program]
            for command in (building, [program]):
                require_success(command, folder)
            return np.fromfile(Path(folder, "outputs")).reshape(-1, width)


def require_success(command: list[str], folder: str) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        said = (line for line in done.stderr.splitlines() if "error" in line)
        cause = next(said, f"status {done.returncode}")
        raise ValueError(f"the C could not be tried, since {Path(command[0]).name} failed: {cause}")


def _amount(error: float, unit: str | None) -> str:
    if not math.isfinite(error):
        return "NaN or infinite"
    error, unit = (error / (2 * math.pi) * 1e3, "mHz") if unit == "rad/s" else (error, unit)
    return f"up to {error:.3g}{f' {unit}' if unit else ''} off its value in double"
