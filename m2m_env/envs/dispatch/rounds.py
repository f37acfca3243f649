"""A *round* is all the decisions of one step. The envs and `DispatchAllocator` both make theirs here."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.cheapest import has_free_robot, next_free_robot, take_job
from m2m_env.allocation.job_index import JobIndex, list_offers, new_job_index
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
from m2m_env.jit.arrays import NONE, Flags, Records, Singles
from m2m_env.jit.decorators import inline, inner, kernel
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


def new_round(state: State, floor: Floor, skus: int) -> Round:
    shortlist = new_shortlist(floor, len(state.robot_cell))
    return Round(new_job_index(state, floor, skus), shortlist, state.allocation.copy())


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
    offers, robot = prepare_round(round_), next_free_robot(jobs, first)
    if robot == NONE or list_candidates(job_index, offers, shortlist, robot) == 0:
        robot = NONE
        shortlist.candidates[0, 0]["task"] = NONE
    describe_candidates(job_index, shortlist, jobs, max(robot, 0), describe_pool(job_index, len(jobs)), out)
    return robot


@inner
def describe_all(round_: Round, out: Singles, first_column: int) -> None:
    """Write each robot's candidates into its row of `out`, from `first_column` on."""
    job_index, shortlist, jobs = round_.job_index, round_.shortlist, round_.jobs
    offers = prepare_round(round_) if has_free_robot(jobs) else 0
    pool = describe_pool(job_index, len(jobs))
    for robot in range(len(jobs)):
        # A busy robot's list is emptied once.
        if jobs[robot, 0, TASK] == NONE or shortlist.candidates[robot, 0]["task"] != NONE:
            list_candidates(job_index, offers if jobs[robot, 0, TASK] == NONE else 0, shortlist, robot)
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
