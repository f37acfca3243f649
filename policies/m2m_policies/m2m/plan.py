"""An allocation under construction, with its estimated times and costs."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.cheapest import haul_between, take_job
from m2m_env.allocation.job_index import JobIndex, release_job
from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Floats, Ints, ints
from m2m_env.jit.decorators import inline, inner
from m2m_env.sim.jobs import set_job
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
    task, start, destination = job
    place = plan.length[robot]
    plan.reached[robot, place, START] = free_in(job_index, plan, robot) + distance(
        job_index.graph, start, last_cell(job_index, plan, robot)
    )
    plan.reached[robot, place, DESTINATION] = plan.reached[robot, place, START] + haul_between(
        job_index, task, start, destination
    )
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
        job = plan.jobs[robot, 0]
        plan.length[robot] = job[TASK] != NONE
        if job[TASK] != NONE:
            via = job[START] if state.robot_task[robot] == NONE else state.robot_cell[robot]
            approach = (
                0
                if via == state.robot_cell[robot]
                else distance(job_index.graph, state.robot_cell[robot], via)
            )
            plan.reached[robot, 0, START] = state.robot_wait[robot] + approach
            plan.reached[robot, 0, DESTINATION] = plan.reached[robot, 0, START] + distance(
                job_index.graph, via, job[DESTINATION]
            )
            plan.cost[robot, 0] = 0.0


@inline
def copy_queue(plan: Plan, source: Plan, robot: int) -> None:
    plan.length[robot] = source.length[robot]
    for place in range(plan.cost.shape[1]):
        plan.cost[robot, place] = source.cost[robot, place]
        for column in range(3):
            plan.jobs[robot, place, column] = source.jobs[robot, place, column]
            plan.reached[robot, place, column] = source.reached[robot, place, column]
