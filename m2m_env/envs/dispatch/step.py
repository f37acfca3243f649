"""One step of Dispatch: a choice, and the drive to the next decision."""

from typing import NamedTuple

from m2m_env.allocation.cheapest import next_free_robot
from m2m_env.allocation.job_index import open_market
from m2m_env.envs.common.env_core import Masks, Rows, Stage
from m2m_env.envs.common.episode_stats import move_on, report_tally
from m2m_env.envs.dispatch.features import N_ACTIONS, N_FEATURES
from m2m_env.envs.dispatch.reward import potential
from m2m_env.envs.dispatch.rounds import Round, choose, describe_next
from m2m_env.jit.arrays import NONE, Ints, Longs, Records, Singles
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.intrinsics import copy_all
from m2m_env.planners.execution.planner_state import Steering, steer
from m2m_env.sim.step import Ending, World, ending_of


class Dispatch(NamedTuple):
    world: World
    round: Round
    steering: Steering
    moves: Ints  # (robots,)
    observation: Singles
    mask: Masks
    tally: Records  # (1,)
    task_steps: float
    shaping: bool


class DispatchInfo(NamedTuple):
    robot: Longs
    time: Longs
    completed: Longs
    oldest_task_age: Longs
    action_mask: Masks


@inner
def _call_robot(dispatch: Dispatch, first: int) -> None:
    """Find the next robot to decide. With none, nobody sees the observation unless the episode is over."""
    round_, tally = dispatch.round, dispatch.tally[0]
    tally["robot"] = NONE
    if next_free_robot(round_.jobs, first) != NONE or ending_of(dispatch.world) != Ending.GOES_ON:
        if first == 0:
            open_market(round_.market, round_.jobs)
        tally["robot"] = describe_next(round_, first, dispatch.observation)


@inner
def _report(dispatch: Dispatch, rows: Rows, index: int) -> None:
    round_, steps = dispatch.round, dispatch.task_steps
    held = potential(round_.market, round_.shortlist, round_.jobs, steps, 1.0) if dispatch.shaping else 0.0
    report_tally(dispatch.world, dispatch.tally, steps, held, rows, index)
    # The last observation of an episode may be of no robot, so the mask is read off it, not off a shortlist.
    for action in range(N_ACTIONS):
        dispatch.mask[action] = dispatch.observation[action * N_FEATURES] > 0
    copy_all(rows.observations[index], dispatch.observation)
    copy_all(rows.info.action_mask[index], dispatch.mask)


@kernel
def go_on(dispatch: Dispatch, stage: int, rows: Rows, index: int) -> int:
    world, round_, tally = dispatch.world, dispatch.round, dispatch.tally[0]
    if stage == Stage.ACT and tally["robot"] != NONE:
        choose(round_, tally["robot"], rows.actions[index])
        _call_robot(dispatch, tally["robot"] + 1)
    is_open, is_planned = stage != Stage.OPEN, stage == Stage.MOVE
    while tally["robot"] == NONE and (ending_of(world) == Ending.GOES_ON or not is_open):
        if is_open:
            if not is_planned and not steer(dispatch.steering, world.state, round_.jobs, dispatch.moves):
                return Stage.MOVE.value
            move_on(world, round_.jobs, dispatch.moves, dispatch.tally)
        copy_all(round_.jobs, world.state.allocation)
        _call_robot(dispatch, 0)
        if is_open and world.is_watched[0]:
            return Stage.RESUME.value
        is_open, is_planned = True, False
    _report(dispatch, rows, index)
    return Stage.DONE.value
