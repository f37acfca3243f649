"""Dispatch's reward: the tasks completed, less the robots' time, plus the change in a potential.

Nearly every decision follows one completion, so completions alone would tell a learner nothing. The potential (Ng,
Harada and Russell, ICML 1999) moves reward to the decision that earns it, and cancels over an episode.
"""

from m2m_env.allocation.aisle_occupancy import aisle_wait
from m2m_env.allocation.job_index import JobIndex, wait_at
from m2m_env.envs.dispatch.candidates import Shortlist, arrivals, follow_on
from m2m_env.jit.arrays import NONE
from m2m_env.jit.decorators import inner
from m2m_env.state.accessors import is_demand
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation

_OVERDUE_AGE = 400
_PAPER_SPAN = 27 + 50  # rows plus columns; jobs on smaller maps are hardly shorter


def task_steps(shape: tuple[int, ...]) -> float:
    """How many steps of one robot a task is worth. It is more than a job takes, so that waiting does not pay."""
    return max(sum(shape), _PAPER_SPAN) / 2


@inner
def potential(
    job_index: JobIndex, shortlist: Shortlist, jobs: Allocation, steps_per_task: float, onward: float
) -> float:
    """The number of jobs in hand, less the steps to finish them and reach the next, less a penalty for old free
    tasks.

    `onward` is the share of the steps to the next job that counts.
    """
    state, total = job_index.state, 0.0
    for robot in range(len(jobs)):
        job, (to_start, steps) = jobs[robot, 0], arrivals(job_index, jobs, robot)
        waits, end = 0, state.robot_cell[robot] if job[TASK] == NONE else job[DESTINATION]
        if job[TASK] != NONE:
            waits = aisle_wait(shortlist.occupancy, robot, end, steps)
            waits += aisle_wait(shortlist.occupancy, robot, job[START], to_start) if to_start else 0
            waits += wait_at(job_index, end) + (wait_at(job_index, job[START]) if to_start else 0)
        # Both robots count the same wait, so each bears half of it.
        total += (job[TASK] != NONE and is_demand(state, job[TASK])) - (
            steps + waits / 2 + onward * follow_on(shortlist, end)
        ) / steps_per_task
    for task in range(len(state.task_kind)):
        if is_demand(state, task) and not job_index.claims.task[task]:
            total -= min((state.time[0] - state.task_released[task]) / _OVERDUE_AGE, 1.4) ** 4
    return total
