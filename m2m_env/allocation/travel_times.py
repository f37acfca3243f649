"""When a robot will be where. Every allocator estimates with these, so a rule that lengthens a job is added here.

Times are in steps, along shortest paths. They leave out other robots, turns, and the pick and drop times of jobs ahead.
"""

from m2m_env.grid.graph import Graph, distance_from
from m2m_env.jit.arrays import NONE, Ints, int64
from m2m_env.jit.decorators import inline, inner
from m2m_env.state.accessors import is_carried
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation
from m2m_env.state.state import State


@inline
def arrival_time(graph: Graph, cell: int, time: int, target: int) -> int:
    """When a robot that sets out from `cell` at `time` reaches `target`."""
    return time + distance_from(graph, cell, target)


@inner
def through_errands(state: State, graph: Graph, task: int, cell: int, time: int) -> tuple[int, int]:
    """Where and when a robot that sets out from `cell` has visited all that a task has before its destination."""
    for place in range(0 if task == NONE else state.task_errands.shape[1]):
        errand = int64(state.task_errands[task, place])
        if errand != NONE:
            cell, time = errand, arrival_time(graph, cell, time, errand)
    return cell, time


@inline
def job_times(state: State, graph: Graph, cell: int, time: int, job: Ints, carried: bool) -> tuple[int, int]:
    """When that robot reaches a job's start, and its destination. A carrier is past the start."""
    if not carried:
        cell, time = int64(job[START]), arrival_time(graph, cell, time, job[START])
    cell, later = through_errands(state, graph, int64(job[TASK]), int64(cell), int64(time))
    return time, arrival_time(graph, cell, later, job[DESTINATION])


@inner
def when_free(state: State, graph: Graph, jobs: Allocation, robot: int, places: int) -> tuple[int, int]:
    """Where a robot will be once it has done the first `places` jobs of its queue, and in how many steps."""
    cell, time = int64(state.robot_cell[robot]), int64(state.robot_wait[robot])
    for place in range(places):
        job = jobs[robot, place]
        if job[TASK] != NONE:
            time = job_times(state, graph, cell, time, job, is_carried(state, robot, place))[1]
            cell = int64(job[DESTINATION])
    return cell, time


@inline
def after_drop(state: State, graph: Graph, robot: int) -> tuple[int, int]:
    """`when_free` for a robot that does only the job that it carries, if any."""
    return when_free(state, graph, state.allocation, robot, int(state.robot_task[robot] != NONE))
