"""A *round* is all the decisions of one step. The envs and `DispatchAllocator` both make theirs here."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.between_jobs.charging import (
    NO_CHARGING,
    Charging,
    apply_threshold_rule,
    is_off_duty,
    new_charging,
)
from m2m_env.allocation.cheapest import give_cheapest_job, take_job
from m2m_env.allocation.job_index import JobIndex, list_offers, new_job_index, queue_outbound_tasks
from m2m_env.envs.common.own_features import OwnFeatures
from m2m_env.envs.dispatch.candidates import (
    Shortlist,
    list_candidates,
    measure_follow_on,
    new_shortlist,
    note_visits,
)
from m2m_env.envs.dispatch.features import (
    N_ACTIONS,
    N_FEATURES,
    WAIT_ACTION,
    describe_candidates,
    describe_pool,
)
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Flags, Ints, Records, Singles
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.planners.execution.planner_state import PlannerState, plan_step
from m2m_env.sim.jobs import rejection_reason
from m2m_env.state.codes import TASK, Allocation, Rejection
from m2m_env.state.state import State

OBSERVATION_SIZE = N_ACTIONS * N_FEATURES


def legal_actions(observation: Singles) -> Flags:
    """The action mask, read off one observation or a batch of them."""
    return observation[..., :: observation.shape[-1] // N_ACTIONS] > 0


def with_own_features(
    observation: Singles, round_: "Round", floor: Floor, robot: int, own: OwnFeatures
) -> Singles:
    """Append the user's columns to each row. If `robot` is NONE, they are computed for robot 0."""
    legal, listed = legal_actions(observation), round_.shortlist.candidates[max(robot, 0)]
    jobs = np.column_stack([listed[name] for name in ("task", "start", "destination")])
    jobs[~legal] = jobs[WAIT_ACTION] = NONE
    columns = own(round_.job_index.state, floor, round_.jobs, max(robot, 0), jobs, legal)
    return np.hstack([observation.reshape(N_ACTIONS, N_FEATURES), columns]).ravel()


class Round(NamedTuple):
    """The free robots choose in turn (`describe_next`) or all at once (`describe_all`).

    The index must be up to date.
    """

    job_index: JobIndex
    shortlist: Shortlist
    jobs: Allocation
    charging: Charging = NO_CHARGING  # the robots that are off duty have no choice


def new_round(state: State, floor: Floor, skus: int) -> Round:
    shortlist = new_shortlist(floor, len(state.robot_cell))
    return Round(
        new_job_index(state, floor, skus), shortlist, state.allocation.copy(), new_charging(state, floor)
    )


@inline
def is_free(round_: Round, robot: int) -> bool:
    return round_.jobs[robot, 0, TASK] == NONE and not is_off_duty(round_.charging, robot)


@inner
def next_free_robot(round_: Round, robot: int) -> int:
    """The first robot from `robot` on that is on duty and has no job, or NONE."""
    while robot < len(round_.jobs) and not is_free(round_, robot):
        robot += 1
    return robot if robot < len(round_.jobs) else NONE


@inner
def choose_cheapest(round_: Round) -> None:
    """Decide the whole round as `nearest` would."""
    queue_outbound_tasks(round_.job_index)
    for robot in range(len(round_.jobs)):
        if is_free(round_, robot) and not give_cheapest_job(round_.job_index, round_.jobs[robot, 0], robot):
            return


@inner
def plan_round(round_: Round, planner_state: PlannerState, moves: Ints) -> bool:
    """Once the jobs are chosen, send the robots that are low to charge, and then do `plan_step`."""
    state, charging = round_.job_index.state, round_.charging
    apply_threshold_rule(state, round_.job_index.graph, charging, round_.jobs)
    return plan_step(planner_state, state, round_.jobs, charging.goals, moves)


@inner
def prepare_round(round_: Round) -> int:
    """List the offers, and work out what all robots' features share. Returns the number of offers."""
    offers = list_offers(round_.job_index)
    measure_follow_on(round_.job_index, offers, round_.shortlist)
    note_visits(round_.job_index, round_.shortlist, round_.jobs)
    return offers


@kernel
def describe_next(round_: Round, first: int, out: Singles) -> int:
    """Describe the choices of the next free robot from `first` on, and return it; NONE if it has no job to take."""
    job_index, shortlist, jobs = round_.job_index, round_.shortlist, round_.jobs
    offers, robot = prepare_round(round_), next_free_robot(round_, first)
    if robot == NONE or list_candidates(job_index, offers, shortlist, robot) == 0:
        robot = NONE
        shortlist.candidates[0, 0]["task"] = NONE
    describe_candidates(job_index, shortlist, jobs, max(robot, 0), describe_pool(job_index, len(jobs)), out)
    return robot


@inner
def describe_all(round_: Round, out: Singles, first_column: int) -> None:
    """Write each robot's candidates into its row of `out`, from `first_column` on."""
    job_index, shortlist, jobs = round_.job_index, round_.shortlist, round_.jobs
    offers = prepare_round(round_) if next_free_robot(round_, 0) != NONE else 0
    pool = describe_pool(job_index, len(jobs))
    for robot in range(len(jobs)):
        # A busy robot's list is emptied once.
        if is_free(round_, robot) or shortlist.candidates[robot, 0]["task"] != NONE:
            list_candidates(job_index, offers if is_free(round_, robot) else 0, shortlist, robot)
        describe_candidates(job_index, shortlist, jobs, robot, pool, out[robot, first_column:])


@inline
def is_legal(candidates: Records, robot: int, action: int) -> bool:
    """Whether an action is legal for a robot whose candidates have just been listed."""
    return (action == WAIT_ACTION) | (candidates[robot, action]["task"] != NONE)


@kernel
def choose(round_: Round, robot: int, action: int) -> int:
    """Give a robot the candidate that it chose, and return the `Rejection`. A masked action means waiting."""
    job_index, job = round_.job_index, round_.shortlist.candidates[robot, action]
    task, start, destination = job["task"], job["start"], job["destination"]
    if task == NONE:
        return Rejection.ACCEPTED.value
    reason = rejection_reason(job_index.state, job_index.claims, task, start, destination)
    if reason == Rejection.ACCEPTED:
        take_job(job_index, round_.jobs[robot, 0], task, start, destination)
    return reason.value
