"""Charging in the lulls."""

import numpy as np

from m2m_env.allocation.between_jobs.charging import Charging, keep_charger, nearest_free_charger
from m2m_env.grid.graph import Graph
from m2m_env.jit.arrays import NONE, Floats
from m2m_env.jit.decorators import inner, kernel
from m2m_env.state.accessors import is_demand
from m2m_env.state.codes import TASK
from m2m_env.state.state import State

L = np.array([0.05, 0.15, 0.85, 0.4, 0.05, 0.0, 0.5, 2.0, 0.0, 0.0])


@inner
def count_spare_robots(state: State, charging: Charging) -> int:
    """The free robots on duty, less the tasks that are no robot's first job."""
    spare = 0
    for task in range(len(state.task_kind)):
        spare -= is_demand(state, task)
    for robot in range(len(state.robot_cell)):
        task = state.allocation[robot, 0, TASK]
        spare += (task != NONE and is_demand(state, task)) or (
            state.robot_task[robot] == NONE and not charging.is_off_duty[robot]
        )
    return spare


@kernel
def charge_in_lulls(state: State, graph: Graph, charging: Charging, p: Floats) -> None:
    robots, full, charge = len(state.robot_cell), state.battery[0], state.robot_charge
    spare, queued, fullest, fullest_on, free, total = (
        count_spare_robots(state, charging),
        0,
        NONE,
        NONE,
        len(charging.chargers),
        0,
    )
    for robot in range(robots):
        total += charge[robot]
        if charging.is_off_duty[robot]:
            free -= 1
            if state.allocation[robot, 0, TASK] == NONE and (
                fullest == NONE or charge[robot] > charge[fullest]
            ):
                fullest = robot
    mean = total / robots / full
    is_short = len(charging.chargers) * full / state.battery[1] < p[5] * robots
    if (
        fullest != NONE
        and charge[fullest] >= p[3] * full
        and (
            (spare < p[4] * robots - p[9] * robots and not is_short)
            or (free < 0 and charge[fullest] >= p[6] * full)
        )
    ):
        charging.is_off_duty[fullest] = False
    elif free > 0:
        best, least, to = NONE, 1e9, NONE
        is_lull = spare > p[1] * robots
        limit = p[2] if is_lull else p[8] if is_short else 0.0
        for robot in range(robots):
            is_free = state.allocation[robot, 0, TASK] == NONE if is_lull else state.robot_task[robot] == NONE
            if (
                is_free
                and not charging.is_off_duty[robot]
                and state.robot_wait[robot] == 0
                and charge[robot] < limit * full
            ):
                charger, steps = nearest_free_charger(state, graph, charging, robot)
                cost = charge[robot] + p[7] * steps * full / state.battery[1]
                if charger != NONE and cost < least and charge[robot] + 2 * steps < limit * full:
                    best, least, to = robot, cost, charger
        if best != NONE:
            charging.is_off_duty[best] = True
            keep_charger(charging, best, to)
