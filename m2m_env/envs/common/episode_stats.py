"""The running totals of a Dispatch or Assign episode, and the reward that follows from them."""

import numpy as np

from m2m_env.envs.common.env_core import StepBuffers, report_ending
from m2m_env.jit.arrays import NONE, Ints, Records
from m2m_env.jit.decorators import inner
from m2m_env.sim.step import World, measure_waiting, step_world
from m2m_env.state.codes import Allocation

EPISODE_STATS = np.dtype([("robot", "i8"), ("completed", "i8"), ("oldest_task_age", "i8"), ("score", "f8")])
"""`robot` is the one that decides next, or NONE. `score` is the sum of the rewards so far."""


def new_stats() -> Records:
    return np.array([(NONE, 0, 0, 0)], EPISODE_STATS)


@inner
def step_and_count(world: World, jobs: Allocation, moves: Ints, stats_array: Records) -> None:
    """Step the warehouse once, and update the totals."""
    stats = stats_array[0]
    stats["completed"] += step_world(world, jobs, moves)
    oldest = max(stats["oldest_task_age"], measure_waiting(world)[1])
    for steps in world.outcome.service_time:
        oldest = max(oldest, steps)
    stats["oldest_task_age"] = oldest


@inner
def report_stats(
    world: World, stats_array: Records, task_steps: float, potential: float, buffers: StepBuffers, index: int
) -> None:
    """Write the reward and info. The score is the tasks completed, less the robots' time, plus the potential."""
    stats, info, time = stats_array[0], buffers.info, world.state.time[0]
    score = stats["completed"] - time * len(world.state.robot_cell) / task_steps + potential
    buffers.reward[index], stats["score"] = score - stats["score"], score
    info.robot[index], info.time[index], info.completed[index] = stats["robot"], time, stats["completed"]
    info.oldest_task_age[index] = stats["oldest_task_age"]
    report_ending(world, buffers, index)
