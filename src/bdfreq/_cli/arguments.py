"""The commands and their flags."""

import argparse
import ast
import math
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from bdfreq._engine.catalogue import estimators

_AddArgument = Callable[..., argparse.Action]
_Choice = str | tuple[str, dict[str | None, object]]
_TABLE_FILE = "a .csv, .json, .tex or .md; - for standard output"
_SEVERAL = {"nargs": "+", "action": "extend", "metavar": "NAME"}


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def _estimator(text: str) -> _Choice:
    """NAME, or NAME:PARAMETER=VALUE,... with values written as in Python."""
    name, colon, listing = text.partition(":")
    try:
        call = ast.parse(f"settings({listing})", mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            settings = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
            if None not in settings:
                return (name, settings) if colon else name
    except (SyntaxError, ValueError, TypeError):
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not like fixed-time:alpha1=2,beta1=3")


def _estimators(add: _AddArgument, default: str) -> None:
    names = f"{', '.join(estimators())}; with settings as in fixed-time:alpha1=2,beta1=3"
    add("--estimators", **_SEVERAL, type=_estimator, help=f"{names} (default: {default})")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bdfreq",
        description="Estimate the frequency of a biased sinusoid, with bdsim block diagrams.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bdfreq {version('bdfreq')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, add_flags, summary in (
        ("estimate", _estimate, "find a recording's frequency and damping, and track it"),
        ("follow", _follow, "print the frequency of samples as they arrive"),
        ("compare", _compare, "run estimators side by side on scenarios or on a recording"),
        ("sweep", _sweep, "repeat seeded trials over first errors or noise levels"),
        ("export", _export, "write an estimator or a diagram as C, or as an FMU"),
        ("paper", _paper, "reproduce the paper's figures and check its claims"),
        ("edit", _edit, "draw a diagram in bdsim's graphical editor"),
        ("run", _run, "simulate a diagram that the editor saved, and show its scopes"),
    ):
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add_flags(command.add_argument)
        if name not in ("edit", "follow"):
            command.add_argument("--json", action="store_true", help="print one JSON object")
    return parser


def _recording(add: _AddArgument) -> None:
    add("--channel", metavar="NAME|COLUMN", help="the signal's name, or its column counted from 1")
    add("--rate", type=_positive, metavar="HZ", help="samples a second, if the file does not say")
    add(
        "--time-unit", metavar="UNIT", help="of the time column: ns, us, ms, s, min, h, days, years"
    )
    add("--start", type=float, metavar="S", help="begin this long after the first sample")
    add("--stop", type=float, metavar="S", help="end this long after the first sample")
    add(
        "--nominal", type=_positive, metavar="HZ", help="a rough frequency (default: from the data)"
    )


def _estimate(add: _AddArgument) -> None:
    add("file", help="text, spreadsheet, audio, COMTRADE, TDMS, EDF, .mat or .npy; - for stdin")
    _recording(add)
    names = ", ".join(estimators())
    add("--estimator", default="spline", metavar="NAME", help=f"{names} (default: spline)")
    add("--cycles", type=_positive, metavar="N", help="cycles to settle (default: from the data)")
    add("--modes", type=int, metavar="N", help="damped sinusoids to fit (default: from the data)")
    add("--out", type=Path, metavar="TRACK.csv", help="write the track; - for standard output")
    add("--rocof", action="store_true", help="add the rate of change of frequency to --out")
    add("--plot", type=Path, metavar="PICTURE.png", help="draw the fit, the spectrum and the track")


def _follow(add: _AddArgument) -> None:
    add("source", nargs="?", default="-", help="a serial device, pipe or file (default: stdin)")
    add("--rate", type=_positive, metavar="HZ", help="samples a second, unless a WAV header says")
    add(
        "--nominal", type=_positive, metavar="HZ", help="a rough frequency (default: from the data)"
    )
    formats = "u8, s16le, s24le, s32le, f32le, f64le, their be forms, or arecord's names"
    add("--format", default="lines", help=f"lines (default), or raw PCM: {formats}")
    add("--channels", type=int, metavar="N", help="interleaved in raw PCM (default: 1)")
    add(
        "--channel",
        "--column",
        metavar="NAME|COLUMN",
        help="the signal's name, or its column counted from 1 (default: the first with a tone)",
    )
    add("--baud", type=int, metavar="N", help="of a serial device (default: as it is set)")
    add("--interval", type=_positive, default=0.1, metavar="S", help="between rows (default: 0.1)")
    names = f"{', '.join(estimators())}; with settings as in levant:amplitude=2 (default: spline)"
    add("--estimator", type=_estimator, default="spline", metavar="NAME", help=names)
    add("--cycles", type=_positive, default=6.0, metavar="N", help="cycles to settle (default: 6)")
    add("--json", action="store_true", help="print each row as a JSON object, in place of CSV")


def _compare(add: _AddArgument) -> None:
    add("file", nargs="?", help="a recording to compare on, instead of scenarios")
    _estimators(add, "all")
    scenarios = "such as ramp, or a set: grid, class-p, class-m (default: all outside those sets)"
    add("--scenarios", **_SEVERAL, help=scenarios)
    add("--cycles", type=_positive, metavar="N", help="the cycles to settle in (default: 5)")
    add("--as-tuned", action="store_true", help="use --cycles without matching settling times")
    add("--true-frequency", type=_positive, metavar="HZ", help="of the recording, if you know it")
    _recording(add)
    add("--out", type=Path, metavar="TABLE.csv", help=_TABLE_FILE)
    add("--plot", type=Path, metavar="PICTURE.png", help="draw the errors against time")


def _sweep(add: _AddArgument) -> None:
    add("kind", choices=("initial-error", "noise"), help="what to vary")
    _estimators(add, "all that suit the sweep")
    add("--cycles", type=_positive, metavar="N", help="to settle (default: 5 for noise, else 1.5)")
    add("--trials", type=int, metavar="N", help="runs a point (default: 10)")
    add("--seed", type=int, metavar="N", help="(default: 0)")
    add("--workers", type=int, metavar="N", help="processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add("--checkpoint", type=Path, metavar="FILE", help="keep the finished trials in this file")
    add("--out", type=Path, metavar="TABLE.csv", help=_TABLE_FILE)
    add("--plot", type=Path, metavar="PICTURE.png", help="draw the sweep")


def _export(add: _AddArgument) -> None:
    def what(text: str) -> Path | _Choice:
        return Path(text) if text.lower().endswith(".bd") else _estimator(text)

    names = f"{', '.join(estimators())}; with settings as in sogi-fll:k=1; or a FILE.bd"
    add("what", type=what, metavar="NAME", help=names)
    add("--rate", type=_positive, metavar="HZ", help="samples a second")
    add("--nominal", type=_positive, metavar="HZ", help="a rough frequency")
    add("--cycles", type=_positive, metavar="N", help="cycles to settle (default: the block's)")
    add("--amplitude", type=_positive, metavar="A", help="for fixed-time, levant and volterra")
    add("--float32", action="store_true", help="compute in float, and measure what that costs")
    add("--fmu", action="store_true", help="write an FMI 2.0 co-simulation unit")
    add("--name", help="of the files, and in C (default: estimator, or the FMU's file name)")
    out = "the folder for the three files; with --fmu, a FILE.fmu"
    add("--out", type=Path, required=True, metavar="DIR", help=out)
    add("--allow-eval", action="store_true", help="run the Python in a FILE.bd that you trust")


def _paper(add: _AddArgument) -> None:
    add("figures", nargs="*", metavar="FIGURE", help="1, 2 or A.1 (default: all)")
    add("--out", type=Path, default=Path("figures"), metavar="DIR", help="(default: figures)")
    add("--dt", type=_positive, metavar="S", help="the step; the paper's is 1e-6 (default: 1e-4)")


def _edit(add: _AddArgument) -> None:
    add("file", nargs="?", type=Path, metavar="FILE.bd", help="yours, figure1.bd or swap.bd")


def _run(add: _AddArgument) -> None:
    add("file", type=Path, metavar="FILE.bd", help="yours, figure1.bd or swap.bd")
    add("--duration", type=_positive, metavar="S", help="(default: the file's simulation time)")
    add("--accelerate", action="store_true", help="compile the whole diagram")
    add("--plot", type=Path, metavar="PICTURE.png", help="save the scopes, and open no window")
    add("--allow-eval", action="store_true", help="run the Python in a file that you trust")
