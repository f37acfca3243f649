"""One step of Dispatch: a choice, and the drive to the next decision."""

from typing import NamedTuple

from m2m_env.allocation.job_index import rebuild_index
from m2m_env.envs.common.env_core import Masks, ResumePoint, StepBuffers
from m2m_env.envs.common.episode_stats import report_stats, step_and_count
from m2m_env.envs.dispatch.features import N_ACTIONS, N_FEATURES
from m2m_env.envs.dispatch.reward import potential
from m2m_env.envs.dispatch.rounds import Round, choose, describe_next, next_free_robot, plan_round
from m2m_env.jit.arrays import NONE, Ints, Longs, Records, Singles
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.intrinsics import copy_all
from m2m_env.planners.execution.planner_state import PlannerState
from m2m_env.sim.step import Ending, World, ending_of


class DispatchData(NamedTuple):
    world: World
    round: Round
    planner_state: PlannerState
    moves: Ints  # (robots,)
    observation: Singles
    mask: Masks
    stats: Records  # (1,)
    task_steps: float
    shaping: bool


class DispatchInfo(NamedTuple):
    robot: Longs
    time: Longs
    completed: Longs
    oldest_task_age: Longs
    action_mask: Masks


@inner
def _next_decision(dispatch: DispatchData, first: int) -> None:
    """Find the next robot to decide, and write its observation. If none is free, that is only needed at the end."""
    round_, stats = dispatch.round, dispatch.stats[0]
    stats["robot"] = NONE
    if next_free_robot(round_, first) != NONE or ending_of(dispatch.world) != Ending.RUNNING:
        if first == 0:
            rebuild_index(round_.job_index, round_.jobs)
        stats["robot"] = describe_next(round_, first, dispatch.observation)


@inner
def _report(dispatch: DispatchData, buffers: StepBuffers, index: int) -> None:
    round_, steps = dispatch.round, dispatch.task_steps
    held = potential(round_.job_index, round_.shortlist, round_.jobs, steps, 1.0) if dispatch.shaping else 0.0
    report_stats(dispatch.world, dispatch.stats, steps, held, buffers, index)
    # An episode may end with no robot to decide, so the mask is read from the observation and not the shortlist.
    for action in range(N_ACTIONS):
        dispatch.mask[action] = dispatch.observation[action * N_FEATURES] > 0
    copy_all(buffers.observations[index], dispatch.observation)
    copy_all(buffers.info.action_mask[index], dispatch.mask)


@kernel
def advance(dispatch: DispatchData, resume_at: int, buffers: StepBuffers, index: int) -> int:
    """Take the action, and drive the fleet until a robot has a choice.

    Returns the `ResumePoint` at which it stopped.
    """
    world, round_, stats = dispatch.world, dispatch.round, dispatch.stats[0]
    if resume_at == ResumePoint.ACT and stats["robot"] != NONE:
        choose(round_, stats["robot"], buffers.actions[index])
        _next_decision(dispatch, stats["robot"] + 1)
    is_open, is_planned = resume_at != ResumePoint.OPEN, resume_at == ResumePoint.MOVE
    while stats["robot"] == NONE and (ending_of(world) == Ending.RUNNING or not is_open):
        if is_open:
            if not is_planned and not plan_round(round_, dispatch.planner_state, dispatch.moves):
                return ResumePoint.MOVE.value
            step_and_count(world, round_.jobs, dispatch.moves, dispatch.stats)
        copy_all(round_.jobs, world.state.allocation)
        _next_decision(dispatch, 0)
        if is_open and world.log.is_on[0]:
            return ResumePoint.RESUME.value
        is_open, is_planned = True, False
    _report(dispatch, buffers, index)
    return ResumePoint.DONE.value
