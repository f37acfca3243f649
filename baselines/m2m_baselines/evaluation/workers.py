"""Running trials in this process, on local processes, or on a Dask cluster."""

import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from typing import Any, TypeVar

from m2m_env.errors import InputError

Trial = TypeVar("Trial")
Outcomes = Iterator[tuple[Trial, Any]]
"""Each trial with its result, or with the exception that kept it from running, as they finish."""


class SchedulerLostError(Exception):
    """The Dask scheduler went away during a sweep."""


def run_trials(
    function: Callable[[Trial], Any], trials: Sequence[Trial], workers: int | None, scheduler: str | None
) -> Outcomes[Trial]:
    if not trials:
        return iter(())
    if scheduler:
        return _on_cluster(function, trials, scheduler)
    if workers == 1:
        return ((trial, function(trial)) for trial in trials)
    return _on_processes(function, trials, workers)


def _serve(parent: int) -> None:
    """Set up a worker process, so that it leaves Ctrl-C to its parent and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_processes(
    function: Callable[[Trial], Any], trials: Sequence[Trial], workers: int | None
) -> Outcomes[Trial]:
    """A worker that dies takes its whole pool down. The trials under way then run again, one at a time."""
    import loky

    pending = list(reversed(trials))
    while pending:
        suspects: list[Trial] = []
        for trial, outcome in _until_broken(
            function, pending, min(workers or loky.cpu_count(), len(pending))
        ):
            if isinstance(outcome, BrokenExecutor):
                suspects.append(trial)
            else:
                yield trial, outcome
        for suspect in suspects:
            for trial, outcome in _until_broken(function, [suspect], 1):
                if isinstance(cause := outcome, BrokenExecutor):
                    outcome = RuntimeError(f"its worker process died twice: {' '.join(str(cause).split())}")
                    outcome.__cause__ = cause
                yield trial, outcome


def _until_broken(function: Callable[[Trial], Any], pending: list[Trial], workers: int) -> Outcomes[Trial]:
    import loky

    # loky replaces a worker that has grown, as one does on a large floor. No trial is lost, so its warning is noise.
    warnings.filterwarnings("ignore", "A worker (stopped|was restarted) while some jobs", UserWarning)
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    pool = loky.ProcessPoolExecutor(workers, initializer=_serve, initargs=(os.getpid(),), env=one_thread)
    running: dict[Future[Any], Trial] = {}
    broken = False
    try:
        while running or (pending and not broken):
            try:
                while pending and len(running) < workers and not broken:
                    running[pool.submit(function, pending[-1])] = pending[-1]
                    pending.pop()
            except BrokenExecutor:
                broken = True
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                broken |= isinstance(future.exception(), BrokenExecutor)
                yield running.pop(future), future.exception() or future.result()
    finally:
        pool.shutdown(kill_workers=True)


_SCHEDULER_TIMEOUT = 15
"""The seconds that a scheduler may take to answer."""


_ONE_AT_A_TIME = threading.Lock()


def _run_alone(function: Callable[[Trial], Any], trial: Trial) -> Any:
    """A trial is charged the CPU time of its whole process, so the threads of a Dask worker take turns."""
    with _ONE_AT_A_TIME:
        return function(trial)


def _on_cluster(function: Callable[[Trial], Any], trials: Sequence[Trial], scheduler: str) -> Outcomes[Trial]:
    """Dask itself moves the work of a lost worker to the others."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            "a scheduler needs Dask; in the project's folder, run: pip install '.[cluster]'"
        ) from None
    try:
        client = Client(scheduler, timeout=_SCHEDULER_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        try:
            running = {client.submit(_run_alone, function, trial, pure=False): trial for trial in trials}
            for future in as_completed(running, loop=client.loop):
                yield running[future], future.exception() if future.status == "error" else future.result()
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            _close_quietly(client)
            raise SchedulerLostError(
                f"the Dask scheduler at {scheduler} went away, or cancelled the work"
            ) from None


def _close_quietly(client: Any) -> None:
    """A client that is trying to reconnect logs a long traceback when it is closed."""
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        client.close()
    finally:
        log.disabled = was_disabled
