"""The command line. A command's module loads only when it runs, so `--help` is quick."""

import importlib
import os
import sys
from collections.abc import Sequence

from bdfreq._cli.arguments import build_parser
from bdfreq._output import on_command_line, printable


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    # bdsim asks matplotlib for its backend, which would otherwise go looking for a screen.
    if arguments.command not in ("edit", "run"):
        os.environ.setdefault("MPLBACKEND", "agg")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    wording = on_command_line.set(True)
    try:
        importlib.import_module(f".{arguments.command}", __name__).run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes again on exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError) as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("out of memory; take a shorter part, or a coarser step", 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    finally:
        on_command_line.reset(wording)
    return 0


def _fail(message: str, status: int) -> int:
    print(f"bdfreq: {printable(message)}", file=sys.stderr)
    return status
