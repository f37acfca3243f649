"""Stepping many `EnvCore`s in one compiled call, on a pool of threads."""

import functools
import operator
import types
import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from m2m_env.checks.limits import DISTANCE_TABLE_BYTES
from m2m_env.envs.common.env_core import EnvCore, ResumePoint, StepBuffers
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import Graph, build_graph, fill_table
from m2m_env.jit.arrays import NONE, Longs
from m2m_env.jit.decorators import kernel
from m2m_env.jit.structs import struct_at
from m2m_env.jit.thread_pool import ADDRESS, ThreadPool, Work, claim_item, next_batch

_advance: Any = None
"""A placeholder. Each copy of `_work` has the kernel of one kind of core here."""
_data_of = operator.attrgetter("data")


class WorkBatch(NamedTuple):
    resume_points: Longs  # (envs,) where each env begins; it is overwritten with where it stopped
    buffers: StepBuffers
    addresses: Longs  # (workers, envs) the `id` of each env's data, for each worker
    claims: Longs  # (envs,)
    sample: Any  # any env's data, for type inference


def _work(sync: Longs, worker: int, sample: WorkBatch) -> int:
    """One worker's share of each batch. Returns how many envs stopped because they need Python."""
    number = next_batch(sync, worker, 0)
    while number:
        work_batch = struct_at(sync[ADDRESS], sample)
        for turn in range(len(work_batch.resume_points)):
            index = claim_item(sync, work_batch.claims, number, worker, turn)
            if index != NONE and work_batch.resume_points[index] != ResumePoint.DONE:
                data = struct_at(work_batch.addresses[worker, index], sample.sample)
                work_batch.resume_points[index] = _advance(
                    data, work_batch.resume_points[index], work_batch.buffers, index
                )
        number = next_batch(sync, worker, number)
    waiting = 0
    for resume_at in sample.resume_points:
        waiting += resume_at != ResumePoint.DONE
    return waiting


@functools.cache
def _work_for(advance: Callable[..., int]) -> Work:
    """Compile a copy of `_work` for one kernel. numba cannot cache a function that takes another as an argument."""
    copy = types.FunctionType(_work.__code__, {**globals(), "_advance": advance})
    copy.__name__ = f"{advance.__module__.split('.')[-2]}_{advance.__name__}"
    return kernel(copy, nogil=True, calls=advance.__module__)


def _with_graphs(struct: Any, graphs: dict[int, Graph]) -> Any:
    """`graphs` has one for each cost of turning."""
    if isinstance(struct, Graph):
        return graphs[struct.turn]
    return (
        struct._make(_with_graphs(field, graphs) for field in struct) if hasattr(struct, "_make") else struct
    )


class BatchStepper:
    """The cores must all be of one kind. A copy of it starts threads of its own."""

    def __init__(self, cores: Sequence[EnvCore], threads: int) -> None:
        self._cores, self._pool = cores, ThreadPool(threads)
        self._addresses = np.zeros((threads, len(cores)), np.int64)
        self._claims = np.zeros(len(cores), np.int64)
        self._data: list[Any] = [None] * len(cores)
        self._by_worker: list[Any] = [None] * len(cores)  # keeps alive what the addresses name
        self._graphs: weakref.WeakKeyDictionary[Floor, dict[int, list[Graph]]] = weakref.WeakKeyDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        return BatchStepper, (self._cores, self._pool.workers)

    def run(self, resume_points: Longs, buffers: StepBuffers) -> StepBuffers:
        """Take each env from its resume point to the end of its step. `resume_points` is overwritten."""
        cores = self._cores
        if any(map(operator.is_not, map(_data_of, cores), self._data)):
            self._take_new_episodes()
        stepped = np.flatnonzero(resume_points).tolist() if cores[0].has_extras else ()
        work_batch = WorkBatch(resume_points, buffers, self._addresses, self._claims, self._data[0])
        while self._pool.run(_work_for(cores[0].advance), work_batch, self._sample_batch):
            for index in np.flatnonzero(resume_points).tolist():
                cores[index].handle_callback(resume_points.item(index))
        for index in stepped:
            cores[index].add_extras(buffers, index)
        return cores[0].finish(buffers)

    def close(self) -> None:
        self._pool.close()

    def _sample_batch(self) -> WorkBatch:
        buffers = self._cores[0].new_buffers(0)
        return WorkBatch(np.zeros(0, np.int64), buffers, self._addresses, self._claims, self._data[0])

    def _take_new_episodes(self) -> None:
        for index, core in enumerate(self._cores):
            if core.data is not self._data[index]:
                self._by_worker[index] = self._for_each_worker(core.data, core.episodes.warehouse.floor)
                self._addresses[:, index] = list(map(id, self._by_worker[index]))
                self._data[index] = core.data

    def _for_each_worker(self, data: Any, floor: Floor) -> list[Any]:
        """An env's data for each worker. Workers share a distance table only if it can be filled completely now."""
        searched = data.planner_state.plan.search.graph if data.planner_state else floor.graph
        graphs = {searched.turn: searched, 0: floor.graph}
        if all(len(graph.table) == len(graph.links) == floor.grid.size for graph in graphs.values()):
            for graph in graphs.values():
                fill_table(graph)
            return [data]
        copies = self._graphs.setdefault(floor, {})
        for turn, graph in graphs.items():
            if turn not in copies or len(copies[turn][0].table) < len(graph.table):
                copies[turn] = [
                    build_graph(floor.grid, DISTANCE_TABLE_BYTES, len(graph.table), turn=turn)
                    for _ in self._addresses
                ]
        return [
            _with_graphs(data, {turn: copies[turn][worker] for turn in graphs})
            for worker in range(len(self._addresses))
        ]
