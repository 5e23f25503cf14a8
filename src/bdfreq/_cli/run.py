"""``bdfreq run``."""

import argparse
import json
import math
import sys
import warnings
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
from bdsim.blockdiagram import BlockDiagram

from bdfreq._editor.loading import examples, load, read_model
from bdfreq._engine.simulator import Simulator
from bdfreq._figures import require_picture_name, save
from bdfreq._output import printable, require_writable
from bdfreq.blocks.trace import Trace


def run(arguments: argparse.Namespace) -> None:
    path, plot = arguments.file, arguments.plot
    if not path.exists():
        path = examples().get(str(path), path)
    if plot is not None:
        require_picture_name(plot)
        require_writable(plot, [path])
        matplotlib.use("agg")
    sim = Simulator(animation=False, hold=False)
    duration = arguments.duration or _saved_duration(path, sim)
    bd = load(path, sim, arguments.allow_eval)
    if not bd.blocklist:
        raise ValueError(f"{path} has no blocks; place some with bdfreq edit")
    bd.compile()
    scopes = [block for block in bd.blocklist if block.isgraphics]
    if plot is not None and not scopes:
        raise ValueError(f"{path} has no SCOPE to draw; add one, or leave out --plot")
    shows = bool(scopes) and plot is None and _has_screen()
    if scopes and plot is None and not shows:
        print("bdfreq: there is no screen for the scopes; --plot saves them", file=sys.stderr)

    tiles = {"tiles": "tall"} if plot is not None and len(scopes) > 1 else {}
    with matplotlib.rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is non-interactive|Glyph .* missing")
        draws = shows or plot is not None
        sim.run(bd, T=duration, accelerate=arguments.accelerate, graphics=draws, **tiles)
    if plot is not None:
        figure = scopes[0].fig
        figure.set_size_inches(9, 1.5 + 3.5 * len(scopes))
        # bdsim letters tiled scopes in white, on a dark ground.
        figure.set_facecolor(scopes[0].ax.get_facecolor())
        save(figure, plot)
        plt.close(figure)
    _report(bd, duration, arguments.json)
    if shows:
        sys.stdout.flush()
        plt.show(block=True)


def _saved_duration(path: Path, sim: Simulator) -> float:
    duration = read_model(path).get("simulation_time")
    if not isinstance(duration, int | float) or not 0 < duration < math.inf:
        raise ValueError(f"{path} holds no simulation time above 0; give --duration")
    return duration


def _has_screen() -> bool:
    figure = plt.figure()
    toolkit = figure.canvas.required_interactive_framework  # closing replaces the canvas
    plt.close(figure)
    return toolkit is not None


def _report(bd: BlockDiagram, duration: float, as_json: bool) -> None:
    traces = [block for block in bd.blocklist if isinstance(block, Trace) and len(block.values)]
    last = {str(trace.name): trace.values[-1] for trace in traces}
    if as_json:
        values = {name: value.tolist() for name, value in last.items()}
        print(json.dumps({"duration_s": duration, "last": values}, indent=2))
        return
    for name, value in last.items():
        print(f"{printable(name)} ends at", *(f"{number:.6g}" for number in value.flat))
