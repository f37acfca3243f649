"""One step of Fleet. Each value of `control` has a kernel of its own, so that only the code in use is compiled."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.between_jobs.charging import apply_threshold_rule
from m2m_env.allocation.cheapest import has_free_robot
from m2m_env.allocation.job_index import rebuild_index
from m2m_env.envs.common.env_core import Masks, ResumePoint, StepBuffers, report_ending
from m2m_env.envs.dispatch.features import N_ACTIONS
from m2m_env.envs.dispatch.rounds import Round, choose, choose_cheapest, describe_all, is_legal, plan_round
from m2m_env.envs.fleet.views import VIEW_SIZE, Surroundings, write_move_masks, write_views
from m2m_env.grid.cells import N_MOVES, Cells
from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Flags, Ints, Singles
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.intrinsics import copy_all
from m2m_env.planners.execution.planner_state import PlannerState
from m2m_env.sim.goals import goal_of
from m2m_env.sim.step import World, step_world
from m2m_env.state.codes import START, TASK


class ClaimOrders(NamedTuple):
    """Random orders of the robots, one for each step, in which they claim their jobs. Python draws them in advance."""

    orders: Ints  # (steps, robots)
    used: Ints  # (1,)


class FleetData(NamedTuple):
    world: World
    # Its `jobs` are what the next step will put in force, so a robot sees its goal before it moves. Where the
    # agents drive, a robot without a job has its idle goal in place of a start.
    round: Round
    turns: ClaimOrders
    planner_state: PlannerState  # None unless the control is "jobs"
    around: Surroundings  # None if the control is "jobs"
    has_allocator: bool  # whether Python calls an allocator in place of `nearest`
    progress_reward: float
    moves: Ints  # (robots,)
    before: Cells  # (robots, 2) each robot's cell and goal as the step begins
    rejections: Ints  # (robots, max_queue)
    mask: Masks  # (robots, actions), with rows for any absent robots too


class FleetInfo(NamedTuple):
    rewards: Singles
    blocked: Flags
    rejection: Ints
    action_mask: Masks


@inner
def _resolve_claims(fleet: FleetData, actions: Ints, moves_each: int) -> None:
    turns = fleet.turns
    for robot in turns.orders[min(turns.used[0], len(turns.orders) - 1)]:
        fleet.rejections[robot, 0] = choose(fleet.round, robot, actions[robot] // moves_each)
    turns.used[0] += 1


@inner
def _move(fleet: FleetData, moves: Ints, buffers: StepBuffers, index: int) -> None:
    """Step the warehouse, and pay the robots."""
    world, jobs, before, rewards = fleet.world, fleet.round.jobs, fleet.before, buffers.info.rewards[index]
    cells, for_progress = world.state.robot_cell, np.float32(fleet.progress_reward)
    for robot in range(len(jobs) if for_progress else 0):
        before[robot, 0], before[robot, 1] = cells[robot], goal_of(world.state, jobs, robot)
    completed = step_world(world, jobs, moves)
    if completed:
        buffers.reward[index] = completed
    for robot in range(len(jobs)):
        rewards[robot] = world.outcome.completed[robot]
    for robot in range(len(jobs) if for_progress else 0):
        graph, goal = fleet.round.job_index.graph, before[robot, 1]
        if goal != NONE:
            gained = distance(graph, before[robot, 0], goal) - distance(graph, cells[robot], goal)
            rewards[robot] += for_progress * np.float32(gained)


@inner
def _open_round(fleet: FleetData, needs_index: bool) -> bool:
    """Begin the next step's decisions from the jobs in force. Returns whether Python has work to do first."""
    round_, turns = fleet.round, fleet.turns
    copy_all(round_.jobs, fleet.world.state.allocation)
    if needs_index:
        rebuild_index(round_.job_index, round_.jobs)
    return fleet.world.log.is_on[0] or fleet.has_allocator or turns.used[0] >= len(turns.orders)


@inner
def _show_chargers(round_: Round) -> None:
    """Apply the threshold rule, and make its chargers the goals that the agents see."""
    charging, jobs = round_.charging, round_.jobs
    apply_threshold_rule(round_.job_index.state, round_.job_index.graph, charging, jobs)
    for robot in range(len(charging.goals)):
        if jobs[robot, 0, TASK] == NONE:
            jobs[robot, 0, START] = charging.goals[robot]


@inner
def _report(fleet: FleetData, buffers: StepBuffers, index: int) -> int:
    """Write the infos. A robot's `rejection` is the reason for the first of its jobs that was rejected."""
    info, rejections = buffers.info, fleet.rejections
    first = info.rejection[index]
    if fleet.world.state.time[0] == 0:
        info.rewards[index] = 0
    for robot in range(len(rejections)):
        first[robot] = rejections[robot, 0]
    for place in range(1, rejections.shape[1] if fleet.has_allocator else 0):
        for robot in range(len(rejections)):
            first[robot] = first[robot] or rejections[robot, place]
    copy_all(info.blocked[index], fleet.world.outcome.blocked)
    copy_all(info.action_mask[index], fleet.mask)
    report_ending(fleet.world, buffers, index)
    return ResumePoint.DONE.value


@kernel
def advance_with_moves(fleet: FleetData, resume_at: int, buffers: StepBuffers, index: int) -> int:
    state, round_ = fleet.world.state, fleet.round
    if resume_at == ResumePoint.ACT:
        _move(fleet, buffers.actions[index], buffers, index)
    if resume_at != ResumePoint.RESUME:
        allocates = not fleet.has_allocator and has_free_robot(state.allocation)
        stops = _open_round(fleet, allocates)
        if allocates:
            choose_cheapest(round_)
        if not fleet.has_allocator:
            _show_chargers(round_)
        if stops:
            return ResumePoint.RESUME.value
    write_views(state, round_.job_index.graph, fleet.around, round_.jobs, buffers.observations[index])
    write_move_masks(state, round_.job_index.graph, fleet.mask)
    return _report(fleet, buffers, index)


@kernel
def advance_with_jobs(fleet: FleetData, resume_at: int, buffers: StepBuffers, index: int) -> int:
    round_ = fleet.round
    if resume_at == ResumePoint.ACT:
        _resolve_claims(fleet, buffers.actions[index], 1)
        if not plan_round(round_, fleet.planner_state, fleet.moves):
            return ResumePoint.MOVE.value
    if resume_at <= ResumePoint.MOVE:
        _move(fleet, fleet.moves, buffers, index)
    if resume_at != ResumePoint.RESUME and _open_round(fleet, True):
        return ResumePoint.RESUME.value
    describe_all(round_, buffers.observations[index], 0)
    mask, candidates = fleet.mask, round_.shortlist.candidates
    for robot in range(len(round_.jobs)):
        for action in range(N_ACTIONS):
            mask[robot, action] = is_legal(candidates, robot, action)
    return _report(fleet, buffers, index)


@kernel
def advance_with_both(fleet: FleetData, resume_at: int, buffers: StepBuffers, index: int) -> int:
    state, round_ = fleet.world.state, fleet.round
    if resume_at == ResumePoint.ACT:
        _resolve_claims(fleet, buffers.actions[index], N_MOVES)
        for robot in range(len(round_.jobs)):
            fleet.moves[robot] = buffers.actions[index, robot] % N_MOVES
        _show_chargers(round_)
        _move(fleet, fleet.moves, buffers, index)
    if resume_at != ResumePoint.RESUME and _open_round(fleet, True):
        return ResumePoint.RESUME.value
    _show_chargers(round_)
    write_views(state, round_.job_index.graph, fleet.around, round_.jobs, buffers.observations[index])
    describe_all(round_, buffers.observations[index], VIEW_SIZE)
    mask, candidates = fleet.mask, round_.shortlist.candidates
    write_move_masks(state, round_.job_index.graph, mask)
    # The mask of the moves lies in the first candidate's columns, so those are overwritten last.
    for robot in range(len(round_.jobs)):
        for action in range(N_ACTIONS - 1, -1, -1):
            for move in range(N_MOVES):
                mask[robot, action * N_MOVES + move] = is_legal(candidates, robot, action) & mask[robot, move]
    return _report(fleet, buffers, index)
