"""``bdfreq sweep``."""

import argparse
import sys
from pathlib import Path

from .files import check_outputs, report_table


def run(arguments: argparse.Namespace) -> None:
    checkpoint = arguments.checkpoint or Path(f"bdfreq-{arguments.kind}.unfinished.jsonl")
    check_outputs(arguments)
    if checkpoint.resolve() in (path.resolve() for path in (arguments.out, arguments.plot) if path):
        raise ValueError(f"{checkpoint} is the checkpoint; give the output another name")
    from .._sweeps.sweep import sweep_initial_error, sweep_noise

    sweep = sweep_noise if arguments.kind == "noise" else sweep_initial_error
    flags = {name: getattr(arguments, name) for name in ("cycles", "trials", "seed", "workers")}
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        result = sweep(arguments.estimators, checkpoint=checkpoint, **given)
    except KeyboardInterrupt:
        print(f"bdfreq: finished trials are in {checkpoint}; run again to go on", file=sys.stderr)
        raise
    report_table(result, arguments)
    if arguments.checkpoint is None:
        checkpoint.unlink()
