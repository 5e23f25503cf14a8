"""`export_c`, and the steps that it shares with `export_fmu`."""

import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bdsim.block import Block

from bdfreq._checks import require
from bdfreq._comparison.entrants import named_estimators
from bdfreq._engine.rules import positive
from bdfreq._export.blueprint import Blueprint
from bdfreq._export.files import header, source
from bdfreq._export.harness import Harness
from bdfreq._export.host_run import HostRun
from bdfreq._export.placed import diagram_around
from bdfreq._export.program import CProgram, translate
from bdfreq._export.self_test import self_test
from bdfreq._export.tuned_copies import warn_of_tuned_copies
from bdfreq._output import FilePath, option, require_writable_folder, written_whole
from bdfreq.diagrams._experiment import new_diagram
from bdfreq.diagrams._stage import add_stage

# With the folder on the include path, a header of such a name would hide the system's.
C_HEADERS = """assert complex ctype errno features fenv float inttypes limits locale math setjmp
signal stdarg stdbool stddef stdint stdio stdlib string tgmath time wchar""".split()  # noqa: SIM905


@dataclass(frozen=True)
class Export:
    """The three files' texts, and what they were written from."""

    blueprint: Blueprint
    program: CProgram
    header: str
    source: str
    self_test: str


def export_c(
    diagram: Any,
    folder: FilePath,
    *,
    float32: bool = False,
    name: str = "estimator",
    rate: float | None = None,
    nominal: float | None = None,
    cycles: float | None = None,
    amplitude: float | None = None,
) -> list[Path]:
    """Write a diagram of sampled blocks as C99, with a self-test. Returns the three files' paths.

    The diagram's INPORT or RECORDING blocks become the inputs of ``estimator_step``. Its OUTPORT
    becomes the outputs, or without one, whatever its TRACE and SCOPE blocks show.

    :param diagram: a diagram, or a block such as a SUBSYSTEM that is placed in one, which stay as
        they are; or an estimator's name or class
    :param folder: for ``estimator.h``, ``estimator.c`` and ``estimator_selftest.c``
    :param float32: compute in float; warns, with the measured error, where that costs accuracy
    :param name: in place of "estimator", in the files' names and in the C names
    :param rate: samples a second, for an estimator or for a diagram without a sampled block
    :param nominal: an estimator's rough frequency, in Hz
    :param cycles: about how many cycles an estimator may take to settle
    :param amplitude: a rough amplitude, for an estimator that is not scale-free
    """
    require_c_name(name)
    knobs = {"nominal": nominal, "cycles": cycles, "amplitude": amplitude}
    paths = [Path(folder, f"{name}{ending}") for ending in (".h", ".c", "_selftest.c")]
    require_writable_folder(folder, paths)
    for path in paths:
        _require_replaceable(path)
    export = translated(diagram, name, float32, rate, knobs)
    texts = export.header, export.source, export.self_test
    Path(folder).mkdir(parents=True, exist_ok=True)
    for path, text in zip(paths, texts, strict=True):
        with written_whole(path) as temporary:
            temporary.write_text(_sealed(text), encoding="utf-8")
    return paths


def require_c_name(name: Any) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", name):
        raise ValueError(
            f"{name!r} is no name in C; give up to 31 letters, digits and _, a letter first"
        )
    if name.lower() in C_HEADERS:
        raise ValueError(f"{name}.h is one of C's own headers; give another name")


def translated(
    diagram: Any, name: str, float32: bool, rate: float | None, knobs: dict[str, Any]
) -> Export:
    """The C, once it has been held to bdsim's run."""
    rate = None if rate is None else require("rate", rate, positive)
    blueprint = Blueprint(Harness(_as_diagram(diagram, rate, knobs), rate))
    # All translation comes before the run, which moves the blocks' states on.
    exact = translate(blueprint, name, is_single=False)
    made = translate(blueprint, name, is_single=True) if float32 else exact
    host = HostRun(blueprint)
    host.hold_to_bdsim(exact)
    remarks = host.measure_floats(exact, made) if float32 else []
    test = self_test(blueprint, made, host.inputs, host.outputs, host.tolerance)
    return Export(blueprint, made, header(blueprint, made, remarks), source(blueprint, made), test)


def _as_diagram(given: Any, rate: float | None, knobs: dict[str, Any]) -> Any:
    is_block = isinstance(given, Block)
    given = given if is_block else getattr(given, "diagram", given)
    if is_block or hasattr(given, "blocklist"):
        for knob in (name for name, value in knobs.items() if value is not None):
            raise ValueError(
                f"{option(knob)} is for an estimator; in a diagram, give it to the block"
            )
        if is_block:
            return diagram_around(given)
        warn_of_tuned_copies(given)
        return given
    if not isinstance(given, str | type | tuple):
        raise ValueError(
            f"a {type(given).__name__} cannot be exported; give a diagram with an INPORT and an "
            "OUTPORT, a block in a diagram, or an estimator's name or class"
        )
    [(name, estimator)] = named_estimators([given]).items()
    if rate is None or knobs["nominal"] is None:
        raise ValueError(f"an estimator needs {option('rate')} and {option('nominal')}; give both")
    bd = new_diagram(name)
    knobs = knobs | {"nominal": require("nominal", knobs["nominal"], positive)}
    stage = add_stage(bd, bd.clock(1 / rate), bd.INPORT(1), rate, estimator, **knobs)
    bd.connect(stage.omega, bd.OUTPORT(1, inames=["omega"]))
    return bd


def _sealed(text: str) -> str:
    checksum = f"{zlib.crc32(text.encode()):08x}"
    return f"/* Checksum {checksum}. A later export replaces this file only if unedited. */\n{text}"


def _require_replaceable(path: Path) -> None:
    text = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    if path.exists() and text != _sealed(text.partition("\n")[2]):
        raise ValueError(
            f"{path} is not an earlier export, or was edited since, and so is kept; "
            "move it, or give another folder"
        )
