"""``bdfreq export``."""

import argparse
import json
import sys
import warnings
from pathlib import Path

from bdfreq._editor.loading import examples, load
from bdfreq._engine.simulator import Simulator
from bdfreq._export.export import export_c
from bdfreq._export.fmu import export_fmu
from bdfreq._output import printable


def run(arguments: argparse.Namespace) -> None:
    what = arguments.what
    if isinstance(what, Path):
        path = what if what.exists() else examples().get(str(what), what)
        what = load(path, Simulator(graphics=False), arguments.allow_eval)
    options = ("float32", "name", "rate", "nominal", "cycles", "amplitude")
    given = {it: getattr(arguments, it) for it in options if getattr(arguments, it) is not None}
    with warnings.catch_warnings(record=True) as caught:
        if arguments.fmu:
            paths = [export_fmu(what, arguments.out, **given)]
        else:
            paths = export_c(what, arguments.out, **given)
    remarks = [str(warning.message) for warning in caught]
    for remark in remarks:
        print(f"bdfreq: warning: {printable(remark)}", file=sys.stderr)
    if arguments.json:
        print(json.dumps({"files": list(map(str, paths)), "warnings": remarks}, indent=2))
    else:
        print(*(printable(str(path)) for path in paths), sep="\n")
