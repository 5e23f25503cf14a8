"""The recording and the output files of a command."""

import argparse
import contextlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from bdfreq._output import require_writable, written_whole
from bdfreq._reading import Recording, read

if TYPE_CHECKING:
    from bdfreq._comparison.result import Comparison
    from bdfreq._sweeps.result import Sweep

_STANDARD_OUTPUT = (Path("-"), Path("/dev/stdout"))


def check_outputs(arguments: argparse.Namespace, inputs: Iterable[Path] = ()) -> None:
    """Refuse a bad output path before the work, rather than after it."""
    out, plot = None if arguments.out in _STANDARD_OUTPUT else arguments.out, arguments.plot
    for path in (out, plot):
        if path is not None:
            require_writable(path, inputs)
    if plot is not None:
        from bdfreq._figures import require_picture_name

        require_picture_name(plot)
        if out is not None and out.resolve() == plot.resolve():
            raise ValueError(f"--out and --plot both name {out}; give two names")


def read_recording(arguments: argparse.Namespace) -> Recording:
    # Standard input may be redirected from the very file that an output names.
    named = Path("/dev/stdin" if arguments.file == "-" else arguments.file)
    check_outputs(arguments, [named] if os.path.isfile(named) else [])
    span = {"rate": arguments.rate, "start": arguments.start, "stop": arguments.stop}
    recording = read(arguments.file, arguments.channel, time_unit=arguments.time_unit, **span)
    check_outputs(arguments, recording.files)
    return recording


def write_together(*outputs: tuple[Path | None, Callable[[Path], object]]) -> None:
    """Write every output that has a path. If one fails, none appears."""
    with contextlib.ExitStack() as finished:
        for path, write in outputs:
            if path is not None:
                whole = _printed_whole() if path in _STANDARD_OUTPUT else written_whole(path)
                write(finished.enter_context(whole))


@contextlib.contextmanager
def _printed_whole() -> Iterator[Path]:
    """Yield a temporary path, whose text goes to standard output if all goes well."""
    with tempfile.TemporaryDirectory(prefix="bdfreq-") as folder:
        yield (path := Path(folder, "table"))
        with path.open(encoding="utf-8-sig") as file:
            shutil.copyfileobj(file, sys.stdout)


def print_summary(summary: object, arguments: argparse.Namespace) -> None:
    """To standard error if the table has taken standard output."""
    print(summary, file=sys.stderr if arguments.out in _STANDARD_OUTPUT else sys.stdout)


def report_table(result: "Comparison | Sweep", arguments: argparse.Namespace) -> None:
    """Write and print a comparison or a sweep."""
    if arguments.out is None or arguments.out in _STANDARD_OUTPUT:
        suffix = ".json" if arguments.json else ".csv"
    else:
        suffix = arguments.out.suffix.lower()
    writers = {".json": result.to_json, ".tex": result.to_latex, ".md": result.to_markdown}
    write_together(
        (arguments.out, writers.get(suffix, result.to_csv)),
        (arguments.plot, result.plot),
    )
    print_summary(result.to_json() if arguments.json else result, arguments)
