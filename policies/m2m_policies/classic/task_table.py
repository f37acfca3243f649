"""The tasks of a one-to-one method, and each robot's sequence of them.

Such a method fixes a task's *pair*, which is its start and destination, before it assigns a robot. The simulator is
shown only the front of each sequence. Times are those of the simulator.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.cheapest import take_job
from m2m_env.allocation.job_index import JobIndex, JobIndexCache
from m2m_env.allocation.travel_times import arrival_time
from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import Graph, distance
from m2m_env.jit.arrays import NONE, Ints, Records, int64, ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.sim.jobs import rejection_reason, set_job
from m2m_env.state.codes import DESTINATION, START, Allocation, Rejection, TaskKind
from m2m_env.state.state import State
from m2m_policies.common.pairs import closest_pair

NEVER = 2**31 - 1
ENTRY = np.dtype(
    [
        (name, "i4")
        for name in (
            *("id", "slot", "released"),  # slot is NONE unless the task is in the pool
            *("start", "destination", "haul"),  # start is NONE while it has no pair
            *("robot", "next"),  # whose sequence it is in, and what follows it there
            *("picked", "dropped"),  # when that is planned for, or NEVER
            "carried",
        )
    ]
)
_COUNTS = np.dtype([(name, "i8") for name in ("now", "open", "new", "done")])


class TaskTable(NamedTuple):
    graph: Graph
    tasks: Records  # ENTRY, by slot, or by id if `is_by_id`
    first: Ints  # (robots,) the front of each sequence
    cell: Cells  # (robots,) where each robot is now
    oldest: Ints  # (pool,) the tasks in the pool that have a pair, oldest first
    counts: (
        Records  # (1,) the time, the length of `oldest`, and the tasks that just got a pair or left the pool
    )
    job: Ints  # (3,) working memory
    is_by_id: bool
    turnaround: (
        int  # steps from a drop to a pickup on the same cell; it takes a queue of two jobs to save that step
    )


def new_task_table(state: State, floor: Floor, ids: int = 0) -> TaskTable:
    """Make a table with an entry for each slot, or with `ids` for each task id, so that future tasks can be entered."""
    (robots, max_queue, _), pool = state.allocation.shape, len(state.task_kind)
    tasks, counts = np.full(ids or pool, NONE, ENTRY), np.zeros(1, _COUNTS)
    tasks["carried"], tasks["picked"], tasks["dropped"] = False, NEVER, NEVER
    graph = floor.graph_for(robots)
    return TaskTable(
        graph, tasks, ints(robots), ints(robots), ints(pool), counts, ints(3), ids > 0, int(max_queue == 1)
    )


def read_pool(task_table: TaskTable, memory: JobIndexCache, state: State, floor: Floor, salt: int) -> None:
    """Bring the table up to date with a state. A task keeps its pair for as long as that is legal."""
    carried = ints(state.allocation.shape)
    np.copyto(carried[:, 0], state.allocation[:, 0], where=state.robot_task[:, None] != NONE)
    oldest_first = state.task_id.argsort(kind="stable").astype(np.int32)
    _read_pool(task_table, memory.open(state, floor, carried), oldest_first, salt)


@inline
def now(task_table: TaskTable) -> int:
    return task_table.counts[0]["now"]


@inline
def n_open(task_table: TaskTable) -> int:
    return task_table.counts[0]["open"]


@inline
def after(task_table: TaskTable, robot: int, index: int) -> int:
    """The task that follows `index` in a robot's sequence. For NONE, it is the first."""
    return int64(task_table.first[robot] if index == NONE else task_table.tasks[index]["next"])


@inline
def carried_by(task_table: TaskTable, robot: int) -> int:
    """The task that a robot carries, or NONE."""
    index = int64(task_table.first[robot])
    return index if index != NONE and task_table.tasks[index]["carried"] else NONE


@inline
def _follow_with(task_table: TaskTable, robot: int, before: int, index: int) -> None:
    if before == NONE:
        task_table.first[robot] = index
    else:
        task_table.tasks[before]["next"] = index


@inner
def attach(task_table: TaskTable, index: int, robot: int, before: int) -> None:
    """Put a task into a robot's sequence after `before`."""
    task_table.tasks[index]["robot"], task_table.tasks[index]["next"] = (
        robot,
        after(task_table, robot, before),
    )
    _follow_with(task_table, robot, before, index)


@inner
def detach(task_table: TaskTable, index: int) -> int:
    """Take a task out of any sequence that it is in. Returns the one that was before it, or NONE."""
    task, before = task_table.tasks[index], NONE
    robot = int64(task["robot"])
    if robot != NONE:
        while after(task_table, robot, before) != index:
            before = after(task_table, robot, before)
        _follow_with(task_table, robot, before, int64(task["next"]))
    task["robot"], task["next"], task["carried"] = NONE, NONE, False
    task["picked"] = task["dropped"] = NEVER
    return before


@inline
def _entry_of(task_table: TaskTable, state: State, slot: int) -> int:
    return int64(state.task_id[slot] if task_table.is_by_id else slot)


@inner
def _set_pair(task_table: TaskTable, index: int, start: int, destination: int) -> None:
    task = task_table.tasks[index]
    task["start"], task["destination"] = start, destination
    task["haul"] = max(1, distance(task_table.graph, start, destination))


@inner
def _forget_finished(task_table: TaskTable, state: State) -> None:
    for index in range(len(task_table.tasks)):
        task = task_table.tasks[index]
        slot = task["slot"]
        if slot != NONE and (state.task_kind[slot] == TaskKind.EMPTY or state.task_id[slot] != task["id"]):
            detach(task_table, index)
            task["slot"] = task["start"] = NONE
            task_table.counts[0]["done"] += 1


@inner
def _follow_carriers(task_table: TaskTable, state: State) -> None:
    """Make each carrier's sequence begin with the job that it carries, whatever was planned."""
    for robot in range(len(task_table.first)):
        task_table.cell[robot], slot, believed = (
            state.robot_cell[robot],
            state.robot_task[robot],
            carried_by(task_table, robot),
        )
        index = NONE if slot == NONE else _entry_of(task_table, state, int64(slot))
        if believed != NONE and believed != index:
            detach(task_table, believed)
        if index != NONE:
            if task_table.first[robot] != index:
                detach(task_table, index)
                attach(task_table, index, robot, NONE)
            job = state.allocation[robot, 0]
            _set_pair(task_table, index, int64(job[START]), int64(job[DESTINATION]))
            task_table.tasks[index]["carried"] = True


@inner
def _keep_pair(task_table: TaskTable, job_index: JobIndex, slot: int) -> None:
    """Claim a task's pair again, or drop it if it has become illegal, as when an inbound item takes its station."""
    state = job_index.state
    index = _entry_of(task_table, state, slot)
    task = task_table.tasks[index]
    task["id"], task["slot"], task["released"] = state.task_id[slot], slot, state.task_released[slot]
    if task["start"] == NONE or task["carried"]:
        return
    if (
        rejection_reason(state, job_index.claims, slot, task["start"], task["destination"])
        == Rejection.ACCEPTED
    ):
        take_job(job_index, task_table.job, slot, task["start"], task["destination"])
    else:
        detach(task_table, index)
        task["start"] = NONE


@kernel
def _read_pool(task_table: TaskTable, job_index: JobIndex, oldest_first: Ints, salt: int) -> None:
    state, counts = job_index.state, task_table.counts[0]
    counts["now"], counts["open"], counts["new"], counts["done"] = state.time[0], 0, 0, 0
    _forget_finished(task_table, state)
    _follow_carriers(task_table, state)
    for slot in oldest_first:
        if state.task_kind[slot] != TaskKind.EMPTY:
            _keep_pair(task_table, job_index, int64(slot))
    for slot in oldest_first:
        if state.task_kind[slot] == TaskKind.EMPTY:
            continue
        index = _entry_of(task_table, state, int64(slot))
        if task_table.tasks[index]["start"] == NONE:
            start, destination, _ = closest_pair(job_index, slot, salt)
            if destination == NONE:
                continue
            take_job(job_index, task_table.job, slot, start, destination)
            _set_pair(task_table, index, start, destination)
            counts["new"] += 1
        task_table.oldest[counts["open"]] = index
        counts["open"] += 1


@inline
def write_job(task_table: TaskTable, index: int, job: Ints) -> None:
    task = task_table.tasks[index]
    set_job(job, task["slot"], task["start"], task["destination"])


@kernel
def write_sequences(task_table: TaskTable, jobs: Allocation) -> None:
    """Fill each empty queue with as much of the robot's sequence as fits."""
    for robot in range(len(jobs)):
        index = int64(task_table.first[robot])
        for place in range(jobs.shape[1]):
            if index != NONE:
                write_job(task_table, index, jobs[robot, place])
                index = after(task_table, robot, index)


@inline
def finish_time(task_table: TaskTable, cell: int, time: int, index: int, earliest: int) -> int:
    """When a robot that is free on `cell` at `time` drops a task that it cannot pick up before `earliest`."""
    task = task_table.tasks[index]
    return max(arrival_time(task_table.graph, cell, time, task["start"]), earliest) + task["haul"]
