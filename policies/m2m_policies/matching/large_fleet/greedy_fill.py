"""Jobs for the free robots of a large fleet that the matching left without one."""

from m2m_env.allocation.cheapest import take_job
from m2m_env.allocation.job_index import JobIndex, rebuild_index
from m2m_env.jit.arrays import NONE, Ints, int64
from m2m_env.jit.decorators import inner, kernel
from m2m_env.state.codes import TASK, Allocation
from m2m_policies.matching.cost_tables import CostTables
from m2m_policies.matching.large_fleet.task_groups import TaskGroups
from m2m_policies.matching.nearby_search import begin_search, expand
from m2m_policies.matching.routes import any_destination


@inner
def _nearest_start(
    job_index: JobIndex, tables: CostTables, groups: TaskGroups, origin: int, closed: int
) -> tuple[int, int]:
    """The nearest free task and its start, or NONE twice. `closed` has a bit for each kind of task to skip."""
    search, claims = tables.search, job_index.claims
    done, count = 0, begin_search(search, origin)
    while done < count:
        cell, done = int64(search.cells[done]), done + 1
        for sort in range(2):
            task = int64(groups.at[sort, cell])
            while task != NONE and claims.task[task]:
                task = int64(groups.after[task])
            if task != NONE and not claims.start[cell] and not closed >> job_index.state.task_kind[task] & 1:
                return task, cell
        count = expand(search, job_index.graph.neighbour, cell, count)
    return NONE, NONE


@kernel
def fill_greedily(
    job_index: JobIndex, tables: CostTables, groups: TaskGroups, next_task: Ints, jobs: Allocation
) -> None:
    """Give each free robot its nearest job. A carrier keeps its `next_task`, even if its queue has no room for that."""
    rebuild_index(job_index, jobs)
    closed = 0
    for robot in range(len(jobs)):
        if job_index.state.robot_task[robot] != NONE and next_task[robot] != NONE:
            job_index.claims.task[next_task[robot]] = True
    for robot in range(len(jobs)):
        while jobs[robot, 0, TASK] == NONE:
            task, start = _nearest_start(
                job_index, tables, groups, int64(job_index.state.robot_cell[robot]), closed
            )
            if task == NONE:
                return
            destination, _ = any_destination(job_index, tables, task, start, robot)
            if destination == NONE:
                closed |= 1 << job_index.state.task_kind[task]
            else:
                take_job(job_index, jobs[robot, 0], task, start, destination)
