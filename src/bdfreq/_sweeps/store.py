"""Finished trials, kept so that an interrupted sweep can go on.

A checkpoint is a text file of JSON lines that is only ever appended to. The first line gives the
format's version. Each other line is a trial's settings with its result.
"""

import json
import math
from pathlib import Path
from typing import Any

from bdfreq._output import FilePath, require_writable
from bdfreq._sweeps.code import code_of
from bdfreq._sweeps.trials import Result, Trial, key_of

_HEADER = {"format": "bdfreq-sweep", "version": 1}
# Release 0.1.0 wrote no digest for its own estimators. These still give the results that they
# gave then, which a test checks against a checkpoint of that release.
AS_FIRST_RELEASED = ("volterra", "spline", "sogi-fll", "epll", "ekf", "gradient")
# The trials of this process's sweeps that did not reach their end.
_unclaimed: dict[str, Result] = {}


class Store:
    def __init__(self, checkpoint: FilePath | None) -> None:
        self._path = None if checkpoint is None else Path(checkpoint)
        self._on_disk = {} if self._path is None else _open(self._path)

    def find(self, trial: Trial) -> Result | None:
        if trial.key in _unclaimed and trial.key not in self._on_disk:
            self.keep(trial, _unclaimed[trial.key])
        return self._on_disk.get(trial.key) or _unclaimed.get(trial.key)

    def keep(self, trial: Trial, result: Result) -> None:
        _unclaimed[trial.key] = result
        if self._path is not None:
            line = json.loads(trial.key) | vars(result) | {"value": _written(result.value)}
            _append(self._path, json.dumps(line) + "\n")
            self._on_disk[trial.key] = result

    def release(self, trials: list[Trial]) -> None:
        """The sweep has reached its end, so memory need not hold its trials."""
        for trial in trials:
            _unclaimed.pop(trial.key, None)


def _written(value: Any) -> Any:
    """JSON has only finite numbers, so inf is null and the others are text."""
    if isinstance(value, dict):
        return {name: _written(number) for name, number in value.items()}
    return value if math.isfinite(value) else None if value == math.inf else str(value)


def _read(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _read(number) for name, number in value.items()}
    return math.inf if value is None else float(value)


def _entry(line: dict[str, Any]) -> tuple[str, Result]:
    value, cause = _read(line.pop("value")), line.pop("cause")
    result = Result(value, cause, line.pop("status", "ok"), line.pop("lost", None))
    if line["code"] == "" and line["estimator"] in AS_FIRST_RELEASED:
        line["code"] = code_of(line["estimator"], {})
    return key_of(line), result


def _append(path: Path, text: str) -> None:
    with path.open("a", encoding="utf-8") as file:
        file.write(text)


def _open(path: Path) -> dict[str, Result]:
    require_writable(path, in_place=True)
    if not path.exists() or path.stat().st_size == 0:
        _append(path, json.dumps(_HEADER) + "\n")
        return {}
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        last = file.readline(1000)
        _require_header(path, last)
        found = {}
        for last in file:
            try:
                key, result = _entry(json.loads(last))
                found[key] = result
            except (ValueError, KeyError, TypeError, AttributeError):
                continue  # cut off in the writing, so that trial runs again
    if not last.endswith("\n"):
        _append(path, "\n")
    return found


def _require_header(path: Path, line: str) -> None:
    try:
        header = json.loads(line)
        kind, version = header["format"], header["version"]
    except (ValueError, KeyError, TypeError):
        kind = version = None
    if kind != _HEADER["format"]:
        raise ValueError(f"{path} is no checkpoint of a sweep; give another name")
    if version != _HEADER["version"]:
        raise ValueError(f"{path} is a checkpoint of version {version}; upgrade bdfreq to read it")
