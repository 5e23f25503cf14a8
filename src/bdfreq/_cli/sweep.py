"""``bdfreq sweep``."""

import argparse
import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from bdfreq._cli.files import check_outputs, report_table

if TYPE_CHECKING:
    from distributed import Client

_PATIENCE_S = 10


def run(arguments: argparse.Namespace) -> None:
    checkpoint = arguments.checkpoint or Path(f"bdfreq-{arguments.kind}.unfinished.jsonl")
    check_outputs(arguments)
    if checkpoint.resolve() in (path.resolve() for path in (arguments.out, arguments.plot) if path):
        raise ValueError(f"{checkpoint} is the checkpoint; give the output another name")
    from bdfreq._sweeps.estimators import sweep_initial_error, sweep_noise

    sweep = sweep_noise if arguments.kind == "noise" else sweep_initial_error
    flags = {name: getattr(arguments, name) for name in ("cycles", "trials", "seed", "workers")}
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        with _client(arguments) as client:
            result = sweep(arguments.estimators, client=client, checkpoint=checkpoint, **given)
    except KeyboardInterrupt:
        print(f"bdfreq: finished trials are in {checkpoint}; run again to go on", file=sys.stderr)
        raise
    report_table(result, arguments)
    if arguments.checkpoint is None:
        checkpoint.unlink()


def _client(arguments: argparse.Namespace) -> "contextlib.AbstractContextManager[Client | None]":
    if arguments.scheduler is None:
        return contextlib.nullcontext()
    if arguments.workers is not None:
        raise ValueError("a cluster has its own workers; give --scheduler or --workers, not both")
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            '--scheduler needs Dask; install it with pip install "bdfreq[dask]"'
        ) from None
    try:
        return Client(arguments.scheduler, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise ValueError(
            f"no Dask scheduler answers at {arguments.scheduler!r} ({cause}); give the address "
            "that `dask scheduler` prints"
        ) from None
