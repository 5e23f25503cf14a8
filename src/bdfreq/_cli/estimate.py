"""``bdfreq estimate``."""

import argparse
import json
import sys

from bdfreq._cli.files import print_summary, read_recording, write_together
from bdfreq._output import printable


def run(arguments: argparse.Namespace) -> None:
    if arguments.rocof and arguments.out is None:
        raise ValueError("--rocof adds a column to the track; give --out too")
    recording = read_recording(arguments)
    # A file that cannot be read is refused before the slow imports.
    from bdfreq._estimation.estimate import track
    from bdfreq._estimation.report import as_dict, as_text
    from bdfreq._estimation.tuning import Request

    request = Request(arguments.estimator, arguments.nominal, arguments.cycles, arguments.modes)
    result = track(recording, request, progress=None)
    write_together(
        (arguments.out, lambda path: result.to_csv(path, rocof=arguments.rocof)),
        (arguments.plot, result.plot),
    )
    for note in result.warnings:
        print(f"bdfreq: warning: {printable(note)}", file=sys.stderr)
    if arguments.json:
        print_summary(json.dumps(as_dict(result, recording), indent=2), arguments)
    else:
        print_summary(as_text(result, recording), arguments)
