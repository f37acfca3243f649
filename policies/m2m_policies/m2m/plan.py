"""An allocation under construction, with its estimated times and costs."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.cheapest import haul_between, take_job
from m2m_env.allocation.job_index import JobIndex, release_job
from m2m_env.allocation.travel_times import arrival_time, job_times
from m2m_env.jit.arrays import NONE, Floats, Ints, ints
from m2m_env.jit.decorators import inline, inner
from m2m_env.sim.jobs import set_job
from m2m_env.state.accessors import is_carried
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation


class Plan(NamedTuple):
    jobs: Allocation  # (robots, max_queue, 3)
    length: Ints  # (robots,)
    cost: Floats  # (robots, max_queue)
    reached: Ints  # (robots, max_queue, 3) steps from now to each job's START and DESTINATION


def new_plan(robots: int, max_queue: int) -> Plan:
    return Plan(
        ints((robots, max_queue, 3)),
        ints(robots, 0),
        np.zeros((robots, max_queue)),
        ints((robots, max_queue, 3), 0),
    )


@inline
def last_cell(job_index: JobIndex, plan: Plan, robot: int) -> int:
    """Where a robot will be when its queue is done."""
    length = plan.length[robot]
    return job_index.state.robot_cell[robot] if length == 0 else plan.jobs[robot, length - 1, DESTINATION]


@inline
def free_in(job_index: JobIndex, plan: Plan, robot: int) -> int:
    """The steps until a robot's queue is done."""
    length = plan.length[robot]
    return job_index.state.robot_wait[robot] if length == 0 else plan.reached[robot, length - 1, DESTINATION]


@inner
def append_job(job_index: JobIndex, plan: Plan, robot: int, job: tuple[int, int, int], cost: float) -> None:
    (task, start, destination), place = job, plan.length[robot]
    cell, time, reached = (
        last_cell(job_index, plan, robot),
        free_in(job_index, plan, robot),
        plan.reached[robot, place],
    )
    reached[START] = arrival_time(job_index.graph, cell, time, start)
    reached[DESTINATION] = reached[START] + haul_between(job_index, task, start, destination)
    take_job(job_index, plan.jobs[robot, place], task, start, destination)
    plan.cost[robot, place] = cost
    plan.length[robot] += 1


@inline
def cut_queue(job_index: JobIndex, plan: Plan, robot: int, length: int) -> None:
    """Free all but the first `length` jobs of a robot."""
    while plan.length[robot] > length:
        plan.length[robot] -= 1
        job = plan.jobs[robot, plan.length[robot]]
        release_job(job_index, job)
        set_job(job, NONE, NONE, NONE)


@inner
def keep_first_jobs(job_index: JobIndex, plan: Plan) -> None:
    """Begin with the jobs being worked on. They are the same in every solution, so they cost nothing."""
    state = job_index.state
    for robot in range(len(plan.length)):
        job, reached = plan.jobs[robot, 0], plan.reached[robot, 0]
        plan.length[robot], plan.cost[robot, 0] = job[TASK] != NONE, 0.0
        if job[TASK] != NONE:
            cell, wait, carried = (
                state.robot_cell[robot],
                state.robot_wait[robot],
                is_carried(state, robot, 0),
            )
            reached[START], reached[DESTINATION] = job_times(state, job_index.graph, cell, wait, job, carried)


@inline
def copy_queue(plan: Plan, source: Plan, robot: int) -> None:
    plan.length[robot] = source.length[robot]
    for place in range(plan.cost.shape[1]):
        plan.cost[robot, place] = source.cost[robot, place]
        for column in range(3):
            plan.jobs[robot, place, column] = source.jobs[robot, place, column]
            plan.reached[robot, place, column] = source.reached[robot, place, column]
