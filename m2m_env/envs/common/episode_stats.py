"""What Dispatch and Assign do alike between two decisions: drive, keep count, and pay."""

import numpy as np

from m2m_env.envs.common.env_core import Rows, report_ending
from m2m_env.jit.arrays import NONE, Ints, Records
from m2m_env.jit.decorators import inner
from m2m_env.sim.step import World, measure_waiting, step_world
from m2m_env.state.codes import Allocation

TALLY = np.dtype([("robot", "i8"), ("completed", "i8"), ("oldest_task_age", "i8"), ("score", "f8")])


def new_tally() -> Records:
    return np.array([(NONE, 0, 0, 0)], TALLY)


@inner
def move_on(world: World, jobs: Allocation, moves: Ints, tallies: Records) -> None:
    tally = tallies[0]
    tally["completed"] += step_world(world, jobs, moves)
    oldest = max(tally["oldest_task_age"], measure_waiting(world)[1])
    for steps in world.outcome.service_time:
        oldest = max(oldest, steps)
    tally["oldest_task_age"] = oldest


@inner
def report_tally(
    world: World, tallies: Records, task_steps: float, potential: float, rows: Rows, index: int
) -> None:
    """The reward is the change in the score, which is tasks completed less the robots' time, plus the potential."""
    tally, info, time = tallies[0], rows.info, world.state.time[0]
    score = tally["completed"] - time * len(world.state.robot_cell) / task_steps + potential
    rows.reward[index], tally["score"] = score - tally["score"], score
    info.robot[index], info.time[index], info.completed[index] = tally["robot"], time, tally["completed"]
    info.oldest_task_age[index] = tally["oldest_task_age"]
    report_ending(world, rows, index)
