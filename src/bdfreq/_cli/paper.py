"""``bdfreq paper``."""

import argparse
import dataclasses
import json
import textwrap
from pathlib import Path

from bdfreq._figures import save
from bdfreq._output import require_writable_folder
from bdfreq._paper import claims, pictures, runs


def run(arguments: argparse.Namespace) -> None:
    names = list(dict.fromkeys(map(runs.figure_name, arguments.figures))) or list(runs.FIGURES)
    if str(arguments.out) == "-":
        raise ValueError("the figures cannot go to standard output; give --out a folder")
    if arguments.out.exists() and not arguments.out.is_dir():
        raise ValueError(f"{arguments.out} is a file; give --out a folder")
    paths = {name: _paths_of(name, arguments.out) for name in names}
    files = [path for name in names for path in paths[name]]
    require_writable_folder(arguments.out, files)
    measured = runs.measure(names, arguments.dt)
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name in names:
        figure = pictures.DRAW[name](measured[name])
        for path in paths[name]:
            save(figure, path)
    checked = [claim for name in names for claim in claims.CHECK[name](measured[name])]
    losses = claims.losses(measured)

    if arguments.json:
        report = {
            "claims": [dataclasses.asdict(claim) for claim in checked],
            "loses": losses,
            "runs": [run.row() for name in names for run in measured[name]],
            "files": list(map(str, files)),
        }
        print(json.dumps(report, indent=2))
        return
    for claim in checked:
        print(f"Fig. {claim.figure}")
        for label in ("claim", "measured", "verdict"):
            print(_paragraph(f"  {label:10}", getattr(claim, label)))
        print()
    for title, items in (
        ("Where the paper's estimator loses", losses),
        ("Runs in which an estimator lost the signal", claims.lost_signals(measured)),
    ):
        if items:
            print(title, *(_paragraph("  - ", item) for item in items), sep="\n", end="\n\n")
    print(f"Figures, as PNG and PDF, are in {arguments.out}")


def _paths_of(figure: str, folder: Path) -> list[Path]:
    stem = f"figure_{figure.replace('.', '').lower()}"
    return [folder / f"{stem}.{suffix}" for suffix in ("png", "pdf")]


def _paragraph(lead: str, text: str) -> str:
    return textwrap.fill(text, 96, initial_indent=lead, subsequent_indent=" " * len(lead))
