"""`export_fmu`."""

import struct
import sys
import tempfile
import uuid
import zipfile
from importlib.resources import files
from pathlib import Path
from typing import Any

from bdfreq._engine.errors import warn_user
from bdfreq._export.blueprint import Blueprint
from bdfreq._export.c.text import braced, comment, identifier, laid_out
from bdfreq._export.export import C_HEADERS, require_c_name, translated
from bdfreq._export.files import opening
from bdfreq._export.fmu_description import model_description
from bdfreq._export.host_run import host_compiler, require_success
from bdfreq._export.program import CProgram
from bdfreq._export.self_test import call_of_step
from bdfreq._output import FilePath, require_writable, written_whole

# The hyphen keeps these apart from an export's own files.
_UNIT, _MODEL = "fmi-unit.c", "fmi-model.h"
# FMI's name for each system, and how its libraries end.
_SYSTEMS = {"win32": ("win", ".dll"), "darwin": ("darwin", ".dylib")}


def export_fmu(
    diagram: Any,
    path: FilePath,
    *,
    float32: bool = False,
    name: str | None = None,
    rate: float | None = None,
    nominal: float | None = None,
    cycles: float | None = None,
    amplitude: float | None = None,
) -> Path:
    """Write what `export_c` would as an FMI 2.0 co-simulation unit. Returns its path.

    The unit holds its C sources, and a binary for this machine. Without a C compiler it holds the
    sources alone, and a warning says so.

    :param diagram: a diagram, or a block such as a SUBSYSTEM that is placed in one, which stay as
        they are; or an estimator's name or class
    :param path: a file name that ends in .fmu
    :param float32: compute in float; the unit's variables are double all the same
    :param name: the model's identifier, which is a name in C; from the file's name if None
    :param rate: samples a second, for an estimator or for a diagram without a sampled block
    :param nominal: an estimator's rough frequency, in Hz
    :param cycles: about how many cycles an estimator may take to settle
    :param amplitude: a rough amplitude, for an estimator that is not scale-free
    """
    path = Path(path)
    if path.suffix.lower() != ".fmu":
        raise ValueError(f"an importer would not open {path}; give a file name that ends in .fmu")
    name = _name_from(path) if name is None else name
    require_c_name(name)
    require_writable(path)
    knobs = {"nominal": nominal, "cycles": cycles, "amplitude": amplitude}
    export = translated(diagram, name, float32, rate, knobs)
    blueprint, compiled = export.blueprint, [_UNIT, f"{name}.c"]

    sources = {f"{name}.h": export.header, f"{name}.c": export.source}
    sources[_UNIT] = files("bdfreq._export").joinpath(_UNIT).read_text(encoding="utf-8")
    # The same export gets the same fingerprint, and any other gets another.
    content = [*sources.values(), model_description(blueprint, name, "", compiled)]
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, repr(content))}}}"
    sources[_MODEL] = _model_header(blueprint, export.program, guid)

    members = {"modelDescription.xml": model_description(blueprint, name, guid, compiled)}
    members |= {f"sources/{file}": text.encode() for file, text in sources.items()}
    members |= _binary(name, sources, compiled)
    with written_whole(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for member, data in members.items():
            entry = zipfile.ZipInfo(member)
            entry.external_attr = 0o100644 << 16  # a plain file that all may read
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return path


def _name_from(path: Path) -> str:
    name = identifier(path.stem)[:31]
    return f"{name}_unit" if name.lower() in C_HEADERS else name


def _model_header(blueprint: Blueprint, made: CProgram, guid: str) -> str:
    harness, prefix = blueprint.harness, made.unit.prefix
    inputs, outputs = (
        sum(blueprint.wire(port).size for port in ports)
        for ports in (harness.inputs, harness.outputs)
    )
    first = ", ".join(map(repr, harness.first_outputs))
    lines = [
        *comment(opening(_MODEL, blueprint), f"It is what {_UNIT} needs to know of {prefix}.h."),
        f'#include "{prefix}.h"',
        "",
        f"typedef {prefix}_state Model;",
        f"typedef {prefix}_real Real;",
        f"enum {{ Inputs = {inputs}, Outputs = {outputs} }};",
        f'static const char Guid[] = "{guid}";',
        f"static const double SampleTime = {float(harness.clock.T)!r}; /* s */",
        f"static const double FirstSample = {float(harness.clock.time(1))!r}; /* s */",
        f"static const double FirstOutputs[Outputs] = {{{first}}};",
        "",
        f"static void startModel(Model *state) {{ {prefix}_init(state); }}",
        "",
        "static void stepModel(Model *state, const Real *input, double *output)",
        *braced("", ["(void)input;"] * (not inputs) + call_of_step(blueprint, made)),
    ]
    return laid_out(lines)


def _binary(name: str, sources: dict[str, str], compiled: list[str]) -> dict[str, bytes]:
    """The library for this machine, under its place in the unit. Nothing without a compiler."""
    if (compiler := host_compiler()) is None:
        warn_user(
            UserWarning(
                "there is no C compiler, so the FMU holds its sources alone; let the importer "
                "compile them, or install a compiler and export again"
            )
        )
        return {}
    system, ending = _SYSTEMS.get(sys.platform, ("linux", ".so"))
    flags = ["-std=c99", "-O2", "-ffp-contract=off", "-shared"]
    # Hidden, so that two units of one name cannot call each other's step.
    flags += ["-fPIC", "-fvisibility=hidden"] * (system != "win")
    with tempfile.TemporaryDirectory() as folder:
        for file, text in sources.items():
            Path(folder, file).write_text(text, encoding="utf-8")
        require_success([*compiler, *flags, *compiled, "-lm", "-o", name + ending], folder)
        library = Path(folder, name + ending).read_bytes()
    return {f"binaries/{system}{8 * struct.calcsize('P')}/{name}{ending}": library}
