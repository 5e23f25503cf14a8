"""Running the trials that no checkpoint holds yet, on this machine's cores or a Dask cluster."""

import contextlib
import copyreg
import os
import threading
import time
import warnings
from collections.abc import Generator
from typing import TYPE_CHECKING

import joblib

from bdfreq._checks import require
from bdfreq._engine.rules import optional, whole
from bdfreq._engine.simulator import Simulator
from bdfreq._output import FilePath
from bdfreq._progress import progress_bar
from bdfreq._sweeps.store import Store
from bdfreq._sweeps.trials import Result, Trial, run_trial

if TYPE_CHECKING:
    from distributed import Client

# Each trial's index and result, as it finishes. Closing it cancels the others.
Finished = Generator[tuple[int, Result], None, None]
# A user's function often names their simulator, which cannot travel. A worker makes its own.
copyreg.pickle(Simulator, lambda simulator: (Simulator, ()))
_POLL_S = 0.2  # how long a worker may outlive its parent


class Plan:
    """Where trials run and are kept. It checks all that before any work starts."""

    def __init__(
        self,
        workers: int | None,
        client: "Client | None",
        checkpoint: FilePath | None,
        progress: bool | None,
    ) -> None:
        self._workers = require("workers", workers, optional(whole(1)))
        if client is not None and not hasattr(client, "scheduler_info"):
            raise ValueError(f"client is {client!r}, but must be a distributed.Client")
        if client is not None and workers is not None:
            raise ValueError("a cluster has its own workers; give client or workers, not both")
        self._client, self._progress = client, progress
        self._store, self._source = Store(checkpoint), checkpoint or "the interrupted sweep"

    def run(self, trials: list[Trial], code: str) -> tuple[list[Result], list[str]]:
        """Each trial's result, and a note if some were there already.

        :param code: a digest of all the code that the trials run
        """
        done = {trial: result for trial in trials if (result := self._store.find(trial))}
        left = [trial for trial in dict.fromkeys(trials) if trial not in done]
        resumed = (
            f"Resumed: {len(done)} of {len(done) + len(left)} trials came from {self._source}."
        )
        notes, title = ([resumed], "resuming") if done else ([], "sweeping")
        if self._client is None:
            finished = _on_cores(left, code, self._workers)
        else:
            finished = _on_cluster(left, self._client)
        with (
            progress_bar(len(done) + len(left), title, self._progress) as bar,
            contextlib.closing(finished),
        ):
            bar.update(len(done))
            for index, result in finished:
                self._store.keep(left[index], result)
                done[left[index]] = result
                bar.update()
        self._store.release(trials)
        return [done[trial] for trial in trials], notes


def _numbered(index: int, trial: Trial) -> tuple[int, Result]:
    return index, run_trial(trial)


def _start_worker(parent: int, code: str) -> None:
    """`code` is not read. joblib keeps its workers, and their imports, until it changes."""
    if os.name == "posix":  # elsewhere an orphan keeps its parent's id
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so each one watches for that itself."""
    while os.getppid() == parent:
        time.sleep(_POLL_S)
    os._exit(1)


def _on_cores(trials: list[Trial], code: str, workers: int | None) -> Finished:
    start = {"initializer": _start_worker, "initargs": (os.getpid(), code)}
    parallel = joblib.Parallel(n_jobs=workers or -1, return_as="generator_unordered", **start)
    finished = parallel(joblib.delayed(_numbered)(*each) for each in enumerate(trials))
    try:
        while (each := next(finished, None)) is not None:
            yield each
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # that tasks were cancelled
            finished.close()


def _on_cluster(trials: list[Trial], client: "Client") -> Finished:
    from distributed import as_completed

    futures = client.map(_numbered, range(len(trials)), trials, pure=False)
    try:
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
    finally:
        client.cancel(futures)
