"""One step of Assign: one stage of one job, and the drive to the next decision."""

from typing import NamedTuple

from m2m_env.envs.assign.assign_state import AssignState, end_of
from m2m_env.envs.assign.features import describe_turn
from m2m_env.envs.assign.free_storage import storage_to_be_freed
from m2m_env.envs.assign.observation_layout import Offsets
from m2m_env.envs.assign.turns import apply_action, begin_turns, show_no_turn
from m2m_env.envs.common.env_core import Masks, ResumePoint, StepBuffers
from m2m_env.envs.common.episode_stats import report_stats, step_and_count
from m2m_env.envs.dispatch.reward import potential
from m2m_env.envs.dispatch.rounds import plan_round
from m2m_env.jit.arrays import NONE, Flags, Ints, Longs, Records
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.intrinsics import copy_all
from m2m_env.planners.execution.planner_state import PlannerState
from m2m_env.sim.step import Ending, World, ending_of
from m2m_env.state.accessors import is_demand
from m2m_env.state.codes import TASK


class AssignData(NamedTuple):
    world: World
    assign: AssignState
    offsets: Offsets
    planner_state: PlannerState
    moves: Ints  # (robots,)
    stats: Records  # (1,)
    task_steps: float
    shaping: bool


class AssignInfo(NamedTuple):
    robot: Longs
    stage: Longs
    time: Longs
    completed: Longs
    oldest_task_age: Longs
    teacher_action: Longs
    teacher_exact: Flags
    action_mask: Masks


@inner
def _potential(assign: AssignState, task_steps: float) -> float:
    """The potential for reward shaping.

    It is Dispatch's potential for the first jobs, plus `storage_to_be_freed`, plus 1 for each later job less its
    steps. The trip to the next free task counts in full only if there is a free task for each robot. Otherwise many
    robots would count the trip to the same task, and taking it would cost them all.
    """
    round_, jobs, free = assign.round, assign.round.jobs, 0
    state = round_.job_index.state
    for task in range(len(state.task_kind)):
        free += is_demand(state, task) & (assign.task_holder[task] == NONE)
    total = potential(round_.job_index, round_.shortlist, jobs, task_steps, min(1.0, free / len(jobs)))
    total += storage_to_be_freed(assign) / task_steps
    for robot in range(len(jobs) if assign.queue > 1 else 0):
        total -= (assign.ends[robot, 1] - end_of(assign, robot, 1)[1]) / task_steps
        for place in range(1, jobs.shape[1]):
            total += jobs[robot, place, TASK] != NONE and is_demand(state, jobs[robot, place, TASK])
    return total


@inner
def _report(data: AssignData, buffers: StepBuffers, index: int) -> None:
    assign, info = data.assign, buffers.info
    if data.stats[0]["robot"] == NONE:
        show_no_turn(assign)
    describe_turn(assign, data.offsets, buffers.observations[index])
    copy_all(info.action_mask[index], assign.mask)
    info.stage[index], info.teacher_action[index], info.teacher_exact[index] = (
        assign.turn[0]["stage"],
        NONE,
        False,
    )
    held = _potential(assign, data.task_steps) if data.shaping else 0.0
    report_stats(data.world, data.stats, data.task_steps, held, buffers, index)


@kernel
def advance(data: AssignData, resume_at: int, buffers: StepBuffers, index: int) -> int:
    """Take the action, and drive the fleet until a robot has a choice.

    Returns the `ResumePoint` at which it stopped.
    """
    world, assign, stats, jobs = data.world, data.assign, data.stats[0], data.assign.round.jobs
    if resume_at == ResumePoint.ACT and stats["robot"] != NONE:
        stats["robot"] = apply_action(assign, buffers.actions[index])
    is_open, is_planned = resume_at != ResumePoint.OPEN, resume_at == ResumePoint.MOVE
    while stats["robot"] == NONE and (ending_of(world) == Ending.RUNNING or not is_open):
        if is_open:
            if not is_planned and not plan_round(assign.round, data.planner_state, data.moves):
                return ResumePoint.MOVE.value
            step_and_count(world, jobs, data.moves, data.stats)
        stats["robot"] = begin_turns(assign)
        if is_open and world.log.is_on[0]:
            return ResumePoint.RESUME.value
        is_open, is_planned = True, False
    _report(data, buffers, index)
    return ResumePoint.DONE.value
