"""Large neighbourhood search (section IV-B)."""

import math
from typing import NamedTuple

import numpy as np

from m2m_env.allocation.job_index import JobIndex, claim_job
from m2m_env.jit.arrays import NONE, Floats, Ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.rng import randint, uniform
from m2m_env.state.codes import DESTINATION, START, TASK
from m2m_policies.common.shaw import grid_steps
from m2m_policies.m2m.greedy import Greedy, assign_greedily
from m2m_policies.m2m.plan import Plan, copy_queue, cut_queue, keep_first_jobs


class Settings(NamedTuple):
    n_remove: int
    space_weight: float
    time_weight: float
    cooling: float
    idle_penalty: float


class LnsState(NamedTuple):
    settings: Settings
    width: int  # of the grid
    accepted: Plan
    best: Plan
    temperature: Floats  # (1,)
    unlikeness: Floats  # (robots, max_queue) working memory


@inline
def _fixed(job_index: JobIndex, robot: int) -> int:
    """How many of a robot's jobs the search leaves alone: the one it is working on."""
    return int(job_index.state.allocation[robot, 0, TASK] != NONE)


@inner
def _score(plan: Plan, idle_penalty: float) -> tuple[int, float]:
    """Lower is better: minus the number of jobs first, then their cost."""
    jobs, cost = 0, 0.0
    for robot in range(len(plan.length)):
        jobs += plan.length[robot]
        cost += idle_penalty * (plan.length[robot] == 0)
        for place in range(plan.length[robot]):
            cost += plan.cost[robot, place]
    return -jobs, cost


@inner
def _rate_unlikeness(job_index: JobIndex, plan: Plan, search: LnsState, job: Ints, reached: Ints) -> None:
    for robot in range(len(plan.length)):
        for place in range(_fixed(job_index, robot), plan.length[robot]):
            space = time = 0
            for end in (START, DESTINATION):
                space += grid_steps(search.width, job[end], plan.jobs[robot, place, end])
                time += abs(reached[end] - plan.reached[robot, place, end])
            search.unlikeness[robot, place] = (
                search.settings.space_weight * space + search.settings.time_weight * time
            )


@inner
def _remove_related_jobs(job_index: JobIndex, plan: Plan, greedy: Greedy, search: LnsState) -> bool:
    """Shaw removal: a random job, those most like it, and all that follow them in their queues."""
    movable = 0
    for robot in range(len(plan.length)):
        movable += plan.length[robot] - _fixed(job_index, robot)
    if movable == 0:
        return False
    robot, place = 0, randint(greedy.rng, movable)
    while place >= plan.length[robot] - _fixed(job_index, robot):
        robot, place = robot + 1, place - (plan.length[robot] - _fixed(job_index, robot))
    place += _fixed(job_index, robot)
    _rate_unlikeness(job_index, plan, search, plan.jobs[robot, place], plan.reached[robot, place])
    search.unlikeness[robot, place] = -1.0
    for _ in range(min(search.settings.n_remove, movable)):
        least = np.inf
        for other in range(len(plan.length)):
            for index in range(_fixed(job_index, other), search.accepted.length[other]):
                if search.unlikeness[other, index] < least:
                    robot, place, least = other, index, search.unlikeness[other, index]
        search.unlikeness[robot, place] = np.inf
        cut_queue(job_index, plan, robot, place)
    return True


@inner
def _copy_plan(plan: Plan, source: Plan) -> None:
    for robot in range(len(plan.length)):
        copy_queue(plan, source, robot)


@inner
def _revert(job_index: JobIndex, plan: Plan, accepted: Plan) -> None:
    for robot in range(len(plan.length)):
        cut_queue(job_index, plan, robot, _fixed(job_index, robot))
    _copy_plan(plan, accepted)
    for robot in range(len(plan.length)):
        for place in range(_fixed(job_index, robot), plan.length[robot]):
            claim_job(job_index, plan.jobs[robot, place])


@kernel
def begin(job_index: JobIndex, plan: Plan, greedy: Greedy, search: LnsState) -> None:
    """The initial allocation, from a plan that holds each robot's first job."""
    keep_first_jobs(job_index, plan)
    assign_greedily(job_index, plan, greedy)
    _copy_plan(search.accepted, plan)
    _copy_plan(search.best, plan)


@kernel
def improve(job_index: JobIndex, plan: Plan, greedy: Greedy, search: LnsState, iterations: int) -> bool:
    """Destroy, repair, accept. False if there is no job to move."""
    penalty = search.settings.idle_penalty
    accepted, best = _score(search.accepted, penalty), _score(search.best, penalty)
    for _ in range(iterations):
        if not _remove_related_jobs(job_index, plan, greedy, search):
            return False
        assign_greedily(job_index, plan, greedy)
        score = _score(plan, penalty)
        luck = -search.temperature[0] * math.log1p(-uniform(greedy.rng))  # Metropolis
        if score <= (accepted[0], accepted[1] + luck):
            accepted = score
            _copy_plan(search.accepted, plan)
        else:
            _revert(job_index, plan, search.accepted)
        if accepted < (best[0], best[1] - 1e-9):
            best = accepted
            _copy_plan(search.best, plan)
        search.temperature[0] *= search.settings.cooling
    return True
