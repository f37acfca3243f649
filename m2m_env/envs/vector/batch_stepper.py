"""Many controls stepped in one compiled call, on a team of threads."""

import functools
import operator
import types
import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from m2m_env.checks.limits import DISTANCE_TABLE_BYTES
from m2m_env.envs.common.env_core import Control, Rows, Stage
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import Graph, build_graph, fill_table
from m2m_env.jit.arrays import NONE, Longs
from m2m_env.jit.decorators import kernel
from m2m_env.jit.structs import group_at
from m2m_env.jit.thread_pool import ADDRESS, Team, Work, claim_item, next_shift

_go_on: Any = None
"""In each copy of `_work`, the kernel of one kind of control."""
_parts_of = operator.attrgetter("parts")


class Shift(NamedTuple):
    stages: Longs  # (envs,) where each goes on from, and then where it stopped
    rows: Rows
    addresses: Longs  # (lanes, envs) the `id` of each env's parts, for each lane
    claims: Longs  # (envs,)
    like: Any  # any env's parts, for their types


def _work(signals: Longs, lane: int, like: Shift) -> int:
    """Returns how many envs need Python."""
    number = next_shift(signals, lane, 0)
    while number:
        shift = group_at(signals[ADDRESS], like)
        for turn in range(len(shift.stages)):
            index = claim_item(signals, shift.claims, number, lane, turn)
            if index != NONE and shift.stages[index] != Stage.DONE:
                parts = group_at(shift.addresses[lane, index], like.like)
                shift.stages[index] = _go_on(parts, shift.stages[index], shift.rows, index)
        number = next_shift(signals, lane, number)
    waiting = 0
    for stage in like.stages:
        waiting += stage != Stage.DONE
    return waiting


@functools.cache
def _work_for(go_on: Callable[..., int]) -> Work:
    """A copy of `_work`, since numba does not cache a function that takes another or closes over one."""
    copy = types.FunctionType(_work.__code__, {**globals(), "_go_on": go_on})
    copy.__name__ = f"{go_on.__module__.rpartition('.')[2]}_{go_on.__name__}"
    return kernel(copy, nogil=True, calls=go_on.__module__)


def _with_graph(group: Any, graph: Graph) -> Any:
    if isinstance(group, Graph):
        return graph
    return group._make(_with_graph(field, graph) for field in group) if hasattr(group, "_make") else group


class Lanes:
    """The controls must be of one kind. A copy starts threads of its own."""

    def __init__(self, controls: Sequence[Control], threads: int) -> None:
        self._controls, self._team = controls, Team(threads)
        self._addresses = np.zeros((threads, len(controls)), np.int64)
        self._claims = np.zeros(len(controls), np.int64)
        self._parts: list[Any] = [None] * len(controls)
        self._by_lane: list[Any] = [None] * len(controls)  # keeps alive what the addresses name
        self._graphs: weakref.WeakKeyDictionary[Floor, list[Graph]] = weakref.WeakKeyDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        return Lanes, (self._controls, self._team.lanes)

    def run(self, stages: Longs, rows: Rows) -> Rows:
        """Take each env from its stage to the end of its step. `stages` is overwritten."""
        controls = self._controls
        if any(map(operator.is_not, map(_parts_of, controls), self._parts)):
            self._take_new_episodes()
        stepped = np.flatnonzero(stages).tolist() if controls[0].has_more else ()
        shift = Shift(stages, rows, self._addresses, self._claims, self._parts[0])
        while self._team.run(_work_for(controls[0].go_on), shift, self._empty_shift):
            for index in np.flatnonzero(stages).tolist():
                controls[index].attend(stages.item(index))
        for index in stepped:
            controls[index].add_more(rows, index)
        return controls[0].settle(rows)

    def close(self) -> None:
        self._team.close()

    def _empty_shift(self) -> Shift:
        rows = self._controls[0].new_rows(0)
        return Shift(np.zeros(0, np.int64), rows, self._addresses, self._claims, self._parts[0])

    def _take_new_episodes(self) -> None:
        for index, control in enumerate(self._controls):
            if control.parts is not self._parts[index]:
                self._by_lane[index] = self._for_each_lane(control.parts, control.episodes.warehouse.floor)
                self._addresses[:, index] = list(map(id, self._by_lane[index]))
                self._parts[index] = control.parts

    def _for_each_lane(self, parts: Any, floor: Floor) -> list[Any]:
        """Distances are filled on demand, so lanes share a table only if it can be filled once and for all."""
        if floor.graph.table.shape == (floor.grid.size,) * 2:
            fill_table(floor.graph)
            return [parts]
        rows = len(floor.graph.table)
        if floor not in self._graphs or len(self._graphs[floor][0].table) < rows:
            self._graphs[floor] = [
                build_graph(floor.grid, DISTANCE_TABLE_BYTES, rows) for _ in self._addresses
            ]
        return [_with_graph(parts, graph) for graph in self._graphs[floor]]
