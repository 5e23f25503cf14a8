"""`sweep`: any parameters of any diagram, against any measure."""

import contextlib
import functools
import inspect
import itertools
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bdfreq._checks import require, several
from bdfreq._engine.diagram import Diagram
from bdfreq._engine.rules import optional, positive
from bdfreq._engine.simulator import Simulator
from bdfreq._output import FilePath
from bdfreq._sweeps.code import code_of, registered_blocks
from bdfreq._sweeps.result import Sweep, mishaps
from bdfreq._sweeps.trials import Measure, Result, Trial, key_of
from bdfreq._sweeps.workers import Plan
from bdfreq._table import Row, cell
from bdfreq.diagrams import Experiment

_OWN_COLUMNS = ("status", "lost")
_latest: dict[str | None, Experiment] = {}  # this process's latest diagram, by its origin


def sweep(
    build: Callable[..., Any],
    parameters: Mapping[str, Any],
    measure: Measure,
    *,
    T: float | None = None,
    accelerate: bool = False,
    workers: int | None = None,
    client: Any = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
) -> Sweep:
    """Run a diagram once for each combination of the parameters' values, and measure each run.

    An interrupted sweep keeps its finished runs: call it again, in the same process or with the
    same `checkpoint`, and only the others run.

    :param build: a function that wires and returns a new diagram, or a ``diagrams.Experiment``
    :param parameters: the values to try, by name. A name with a dot, such as "estimator.alpha1",
        is a block and its parameter. Any other name is an argument of `build`.
    :param measure: a function that gets the TRACE blocks by name, and returns a number or a dict
        of numbers. `settling_time` and `rms_error` help to write one.
    :param T: how long each run lasts, in s; an Experiment's own duration if None
    :param accelerate: compile the whole diagram, for the same results far sooner
    :param workers: how many processes to use; one a core if None
    :param client: a ``distributed.Client``, to run on its Dask cluster instead
    :param checkpoint: a file that keeps finished runs, and gives back those that it holds
    :param progress: whether to show a progress bar; on a terminal or in a notebook if None
    """
    if not callable(build) or isinstance(build, Diagram):
        raise ValueError(
            "each run needs a new diagram; give as build a function that wires and returns one"
        )
    if not callable(measure):
        raise ValueError("measure must be a function that gets the traces and returns a number")
    points, T = _grid(parameters), require("T", T, optional(positive))
    _require_arguments(build, [name for name in parameters if "." not in name])
    plan, code = Plan(workers, client, checkpoint, progress), code_of(build, measure, T)
    parameters_with_code = [it for point in points for it in point.values() if callable(it)]
    trials, own_blocks = [], registered_blocks(build, parameters_with_code)
    for point in points:
        cells = {name: repr(cell(value)) for name, value in point.items()}
        settings = {"sweep": "diagram", "point": cells, "accelerate": bool(accelerate)}
        key = key_of(settings | {"code": code_of(code, sorted(point.items()))})
        arguments = {name: value for name, value in point.items() if "." not in name}
        # bdsim's own run is slow beside any build, and lets a FUNCTION change the diagram.
        origin = code_of(code, list(point), sorted(arguments.items())) if accelerate else None
        making = functools.partial(_built, build, own_blocks, arguments, T)
        prepare = functools.partial(_prepare, making, origin, point, measure)
        trials.append(Trial(key, prepare, accelerate))
    try:
        results, resumed = plan.run(trials, code_of(code, parameters_with_code))
    finally:
        _latest.clear()
    return Sweep(_rows(points, results), _notes(points, results) + resumed, tuple(parameters))


def _grid(parameters: Any) -> list[dict[str, Any]]:
    names = list(parameters) if isinstance(parameters, Mapping) else []
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError('parameters must give values by name, as in {"estimator.alpha1": [1, 2]}')
    for name in set(names) & set(_OWN_COLUMNS):
        raise ValueError(f"the table has its own column {name!r}; rename that parameter")
    choices = [several(name, values) for name, values in parameters.items()]
    return [dict(zip(names, values, strict=True)) for values in itertools.product(*choices)]


def _require_arguments(build: Callable[..., Any], names: list[str]) -> None:
    for name in names:
        try:
            inspect.signature(build).bind_partial(**{name: None})
        except TypeError:
            raise ValueError(
                f'build has no argument {name!r}; for a parameter of a block, write "BLOCK.{name}"'
            ) from None


def _prepare(
    make: Callable[[], Experiment], origin: str | None, point: dict[str, Any], measure: Measure
) -> tuple[Experiment, Measure]:
    """Trials of one `origin` differ only in the parameters of blocks, so they share a diagram."""

    def tuned(built: Experiment) -> tuple[Experiment, Measure]:
        for name in (name for name in point if "." in name):
            block, _, parameter = name.rpartition(".")
            _block(built.diagram, block).set_param(parameter, point[name])
        return built, functools.partial(_figures, measure)

    if origin in _latest:
        with contextlib.suppress(ValueError):  # a value may clash with one of the last trial's
            return tuned(_latest[origin])
    _latest.clear()
    built = make()
    # An EVENT's callback may leave its mark.
    if origin and not any(block.type == "event" for block in built.diagram.blocklist):
        _latest[origin] = built
    return tuned(built)


def _built(
    build: Callable[..., Any], own_blocks: list[type], arguments: dict[str, Any], T: float | None
) -> Experiment:
    quiet = Simulator(graphics=False)
    for own in own_blocks:
        quiet.register(own)  # a worker has not run the user's script
    built = build(**arguments)
    if isinstance(built, Diagram):
        if T is None:
            raise ValueError("a diagram does not say how long to run; give T, in s")
        built = Experiment(built, T)
    if not isinstance(built, Experiment):
        raise ValueError(
            f"build returned {type(built).__name__}; return a diagram from "
            "bdfreq.Simulator().blockdiagram(), or an Experiment"
        )
    built.duration = T or built.duration
    built.diagram.runtime = quiet  # or each run would open its SCOPEs
    return built


def _block(diagram: Diagram, name: str) -> Any:
    blocks = diagram.subsystems | diagram.blocknames
    if name not in blocks:
        raise ValueError(f"the diagram has no block {name!r}; choose from {', '.join(blocks)}")
    return blocks[name]


def _figures(measure: Measure, traces: dict[str, Any]) -> dict[str, float]:
    """What `measure` returns, by the names of its columns."""
    if not traces:
        raise ValueError("the diagram has no TRACE; wire each signal to be measured into one")
    found, name = measure(traces), getattr(measure, "__name__", "")
    figures = (
        found if isinstance(found, Mapping) else {name if name.isidentifier() else "value": found}
    )
    if not figures or not all(isinstance(it, numbers.Real | np.bool_) for it in figures.values()):
        raise ValueError(
            f"measure returned {type(found).__name__}; return a number, or a dict of numbers"
        )
    return {str(name): float(value) for name, value in figures.items()}


def _rows(points: list[dict[str, Any]], results: list[Result]) -> list[Row]:
    measured: list[Row] = [result.value if result.status == "ok" else {} for result in results]
    blank = dict.fromkeys(name for figures in measured for name in figures)
    for name in blank.keys() & {*points[0], *_OWN_COLUMNS}:
        raise ValueError(f"the table has a column {name!r} already; rename that measure")
    return [
        {name: cell(value) for name, value in point.items()}
        | (blank | figures)
        | {"status": result.status, "lost": bool(result.lost)}
        for point, figures, result in zip(points, measured, results, strict=True)
    ]


def _notes(points: list[dict[str, Any]], results: list[Result]) -> list[str]:
    """The first run with each kind of mishap."""
    notes: dict[str, str] = {}
    for point, result in zip(points, results, strict=True):
        where = ", ".join(f"{name} = {cell(value)}" for name, value in point.items())
        for what, why in mishaps(result):
            notes.setdefault(what, f"The first run that {what} has {where}: {why}.")
    return list(notes.values())
