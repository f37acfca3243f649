"""One step of Assign: one stage of one job, and the drive to the next decision."""

from typing import NamedTuple

from m2m_env.envs.assign.assign_state import Ballot, end_of
from m2m_env.envs.assign.features import describe_turn
from m2m_env.envs.assign.free_storage import room_to_be_made
from m2m_env.envs.assign.observation_layout import Offsets
from m2m_env.envs.assign.turns import open_ballot, say, show_no_turn
from m2m_env.envs.common.env_core import Masks, Rows, Stage
from m2m_env.envs.common.episode_stats import move_on, report_tally
from m2m_env.envs.dispatch.reward import potential
from m2m_env.jit.arrays import NONE, Flags, Ints, Longs, Records
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.intrinsics import copy_all
from m2m_env.planners.execution.planner_state import Steering, steer
from m2m_env.sim.step import Ending, World, ending_of
from m2m_env.state.codes import TASK, TaskKind


class Assign(NamedTuple):
    world: World
    ballot: Ballot
    offsets: Offsets
    steering: Steering
    moves: Ints  # (robots,)
    tally: Records  # (1,)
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
def _potential(ballot: Ballot, task_steps: float) -> float:
    """Dispatch's, which looks at first jobs, then the room that they will make, and each later job less its steps.

    Where free tasks are few, many robots count the way to the same one, and taking it would cost them all. So that
    way counts in full only with a free task for each robot.
    """
    round_, jobs, free = ballot.round, ballot.round.jobs, 0
    for task, kind in enumerate(round_.market.state.task_kind):
        free += (kind != TaskKind.EMPTY) & (ballot.task_holder[task] == NONE)
    total = potential(round_.market, round_.shortlist, jobs, task_steps, min(1.0, free / len(jobs)))
    total += room_to_be_made(ballot) / task_steps
    for robot in range(len(jobs) if ballot.queue > 1 else 0):
        total -= (ballot.ends[robot, 1] - end_of(ballot, robot, 1)[1]) / task_steps
        for place in range(1, jobs.shape[1]):
            total += jobs[robot, place, TASK] != NONE
    return total


@inner
def _report(assign: Assign, rows: Rows, index: int) -> None:
    ballot, info = assign.ballot, rows.info
    if assign.tally[0]["robot"] == NONE:
        show_no_turn(ballot)
    describe_turn(ballot, assign.offsets, rows.observations[index])
    copy_all(info.action_mask[index], ballot.mask)
    info.stage[index], info.teacher_action[index], info.teacher_exact[index] = (
        ballot.turn[0]["stage"],
        NONE,
        False,
    )
    held = _potential(ballot, assign.task_steps) if assign.shaping else 0.0
    report_tally(assign.world, assign.tally, assign.task_steps, held, rows, index)


@kernel
def go_on(assign: Assign, stage: int, rows: Rows, index: int) -> int:
    world, ballot, tally, jobs = assign.world, assign.ballot, assign.tally[0], assign.ballot.round.jobs
    if stage == Stage.ACT and tally["robot"] != NONE:
        tally["robot"] = say(ballot, rows.actions[index])
    is_open, is_planned = stage != Stage.OPEN, stage == Stage.MOVE
    while tally["robot"] == NONE and (ending_of(world) == Ending.GOES_ON or not is_open):
        if is_open:
            if not is_planned and not steer(assign.steering, world.state, jobs, assign.moves):
                return Stage.MOVE.value
            move_on(world, jobs, assign.moves, assign.tally)
        tally["robot"] = open_ballot(ballot)
        if is_open and world.is_watched[0]:
            return Stage.RESUME.value
        is_open, is_planned = True, False
    _report(assign, rows, index)
    return Stage.DONE.value
