"""``bdfreq compare``."""

import argparse

from bdfreq._cli.files import check_outputs, read_recording, report_table


def run(arguments: argparse.Namespace) -> None:
    recording = None
    if arguments.file is not None:
        recording = read_recording(arguments)
    else:
        check_outputs(arguments)
        for flag in ("channel", "rate", "time-unit", "start", "stop", "nominal", "true-frequency"):
            if getattr(arguments, flag.replace("-", "_")) is not None:
                raise ValueError(f"--{flag} describes a recording; name a file, or leave it out")
    from bdfreq._comparison.compare import compare

    result = compare(
        arguments.estimators,
        arguments.scenarios,
        recording=recording,
        true_frequency=arguments.true_frequency,
        nominal=arguments.nominal,
        cycles=arguments.cycles,
        equal_settling=not arguments.as_tuned,
    )
    report_table(result, arguments)
