"""A pool of threads that share the items of one kernel call.

The calling thread is worker 0. It opens a batch of work, works on it, and closes it once no other worker is busy.
Each worker begins with its own range of items and then steals what is left of the others, so a thread that is asleep
or gone only costs time. Waking a thread takes longer than a step, so between batches a worker spins for a moment,
inside the kernel and without the GIL, before it sleeps.
"""

import contextlib
import os
import threading
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from m2m_env.jit.arrays import NONE, Longs
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.intrinsics import exchange, load, yield_core
from m2m_env.jit.speedups import is_on

ADDRESS, _OPEN, _LAST = range(3)
"""The `sync` array holds the open batch's `id`, its number (0 if none is open), the last number, and the busy flags."""
_LINE = 16  # entries between two workers' busy flags, so that they share no cache line
_POLLS = 1000
"""How often a worker looks for a batch before it sleeps. That takes about a third of a millisecond."""


@kernel
def _close_batch(sync: Longs) -> None:
    """Stop workers from joining the batch, and wait for those that are busy with it."""
    exchange(sync, _OPEN, 0)
    for flag in range(2 * _LINE, len(sync), _LINE):
        while load(sync, flag):
            yield_core()


@inner
def next_batch(sync: Longs, worker: int, done: int) -> int:
    """Leave batch number `done`, which is 0 at first. Returns the number of the next batch, or 0 to stop."""
    if worker == 0 and done:
        _close_batch(sync)
        return 0
    if worker == 0:
        sync[_LAST] += 1
        exchange(sync, _OPEN, sync[_LAST])
        return sync[_LAST]
    flag = (worker + 1) * _LINE
    exchange(sync, flag, 0)
    for _ in range(_POLLS):
        number = load(sync, _OPEN)
        if number and number != done:
            exchange(sync, flag, 1)
            if load(sync, _OPEN) == number:
                return number
            exchange(sync, flag, 0)
        yield_core()
    return 0


@inner
def claim_item(sync: Longs, claims: Longs, work_batch: int, worker: int, turn: int) -> int:
    """Claim the item that a worker tries on its `turn`.

    Returns NONE if another worker has taken it. `claims` holds, for each item, the last batch in which it was taken.
    """
    items, workers = len(claims), len(sync) // _LINE - 1
    first, last = worker * items // workers, (worker + 1) * items // workers
    item = first + turn if first + turn < last else (last - 1 - turn) % items
    return (
        item
        if load(claims, item) != work_batch and exchange(claims, item, work_batch) != work_batch
        else NONE
    )


Work = Callable[[Longs, int, Any], Any]
"""A kernel that releases the GIL. It takes the sync flags, a worker index, and a sample batch for type inference."""


class _WorkerThread(threading.Thread):
    def __init__(self, work: Work, sync: Longs, worker: int, sample: Any) -> None:
        super().__init__(name=f"m2m-worker-{worker}", daemon=True)
        self._work, self._sync, self._worker, self._sample = work, sync, worker, sample
        self.gate, self.is_wanted = threading.Lock(), True
        self.error: Exception | None = None

    def run(self) -> None:
        while self.gate.acquire() and self.is_wanted:
            try:
                self._work(self._sync, self._worker, self._sample)
            except Exception as error:
                self.error = error
                self._sync[(self._worker + 1) * _LINE] = 0


def _stop_threads(threads: list[_WorkerThread], process: int) -> None:
    for thread in threads if os.getpid() == process else ():
        thread.is_wanted = False
        with contextlib.suppress(RuntimeError):
            thread.gate.release()
        if thread is not threading.current_thread():
            thread.join()


class ThreadPool:
    """Its threads start with the first batch, and again after `close`, a fork or a copy."""

    def __init__(self, workers: int) -> None:
        self.workers, self._process = workers, NONE
        self._sync = np.zeros((workers + 1) * _LINE, np.int64)
        self._threads: list[_WorkerThread] = []
        self._stop_threads: Callable[[], Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return ThreadPool, (self.workers,)

    def run(self, work: Work, work_batch: Any, sample: Callable[[], Any]) -> Any:
        """Run `work` on a batch with all workers.

        `sample` makes an empty batch of the same types for the threads to keep.
        """
        sync, is_new = self._sync, self._process != os.getpid()
        if is_new:
            # A fork may have copied the busy flag of a thread that this process does not have.
            sync[2 * _LINE :] = 0
        for thread in self._threads:
            if thread.gate.locked():
                thread.gate.release()
        sync[ADDRESS] = id(work_batch)
        try:
            result = work(sync, 0, work_batch)
        except BaseException:
            _close_batch(sync)
            raise
        if is_new:
            self._start_threads(work, sample())
        for thread in self._threads:
            if (error := thread.error) is not None:
                thread.error = None
                raise error
        return result

    def _start_threads(self, work: Work, sample: Any) -> None:
        self._threads, self._process = [], os.getpid()
        self._stop_threads = weakref.finalize(self, _stop_threads, self._threads, self._process)
        # Where the system allows no more threads, fewer do the work.
        with contextlib.suppress(RuntimeError):
            for worker in range(1, self.workers if is_on("thread_pool") else 1):
                thread = _WorkerThread(work, self._sync, worker, sample)
                thread.start()
                self._threads.append(thread)

    def close(self) -> None:
        if self._stop_threads is not None:
            self._stop_threads()
        self._threads, self._process = [], NONE
