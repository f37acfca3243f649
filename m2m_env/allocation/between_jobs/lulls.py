"""Charging in the lulls. It changes who is off duty, and leaves the rest to the threshold rule.

Each trip to a charger costs the way there and back. So while work waits, robots run low and then charge fully, unless
they pass a free charger, or so many are low that they would have to queue.
"""

from m2m_env.allocation.between_jobs.charging import Charging, keep_charger, nearest_free_charger
from m2m_env.allocation.between_jobs.on_duty import count_spare_robots
from m2m_env.grid.graph import Graph
from m2m_env.jit.arrays import NONE
from m2m_env.jit.decorators import inner, kernel
from m2m_env.state.codes import TASK
from m2m_env.state.state import State

LOW_THRESHOLD = 0.08
"""This and the next levels are shares of a full battery. A robot must charge at this one, or if its job needs more."""
_IN_LULL, _BEFORE_QUEUE, _IN_PASSING = 0.8, 0.7, 0.4
"""A robot goes to a free charger below these levels, if it is idle in a lull, a queue is ahead, or it is near."""
_CALLED_OFF, _CALLED_BACK = 0.95, 0.6
"""When it is needed, a robot leaves its charger from the first level on, and turns back on the way from the second."""
_ON_CALL = 0.1
"""It is a lull when more than this share of the fleet is spare."""
_NEAR = 0.6
"""A charger is near within this share of the fleet's mean distance from one."""
_DRAIN, _CHANGEOVER = 1.4, 15
"""The charge that a busy robot uses in a step, and the steps for which a charger waits for its next robot."""


@inner
def _expects_queue(state: State, charging: Charging) -> bool:
    """Whether, at full load, more robots would run low by some time than the chargers can serve until then."""
    full, turn, charge = state.battery[0], state.battery[1] + _CHANGEOVER, state.robot_charge
    for tenths in range(10):
        due = 0.0
        for robot in range(len(charge)):
            is_low = 10 * charge[robot] <= (tenths + 1) * full
            due += 1 - charge[robot] / full if charging.is_off_duty[robot] else is_low
        if due > len(charging.chargers) * (1 + tenths / 10 * full / _DRAIN / turn):
            return True
    return False


@inner
def _call_back(state: State, charging: Charging, expects_queue: bool) -> bool:
    """Put the fullest robot that is off duty back on duty, if it is full enough. Returns whether it was."""
    fullest, charge = NONE, state.robot_charge
    for robot in range(len(charge)):
        is_there = charging.to_charger[state.robot_cell[robot]] <= 2  # it may have had to make way
        level = (_CALLED_OFF if is_there or expects_queue else _CALLED_BACK) * state.battery[0]
        if charging.is_off_duty[robot] and charge[robot] >= max(level, charge[fullest] * (fullest != NONE)):
            fullest = robot
    if fullest != NONE:
        charging.is_off_duty[fullest] = False
    return fullest != NONE


@inner
def _send_early(state: State, graph: Graph, charging: Charging, is_lull: bool, expects_queue: bool) -> None:
    """Send the robot that gains most to a free charger: one that is low and near."""
    full, charge, near = state.battery[0], state.robot_charge, 0.0
    best, best_charger, least, per_step = NONE, NONE, 1e18, 2 * full / state.battery[1]
    for cell in state.robot_cell:
        near += _NEAR * charging.to_charger[cell] / len(charge)
    for robot in range(len(charge)):
        is_idle = is_lull and state.allocation[robot, 0, TASK] == NONE
        level = _IN_LULL if is_idle else _BEFORE_QUEUE if expects_queue else 0.0
        could_win = charge[robot] + per_step * charging.to_charger[state.robot_cell[robot]] < least
        is_free = state.robot_task[robot] == NONE and not charging.is_off_duty[robot]
        if is_free and could_win and charge[robot] < max(level, _IN_PASSING) * full:
            charger, steps = nearest_free_charger(state, graph, charging, robot)
            level, cost = max(level, _IN_PASSING * (steps < near)), charge[robot] + per_step * steps
            if charger != NONE and cost < least and charge[robot] + 2 * steps < level * full:
                best, best_charger, least = robot, charger, cost
    if best != NONE:
        charging.is_off_duty[best] = True
        keep_charger(charging, best, best_charger)


@kernel
def charge_in_lulls(state: State, graph: Graph, charging: Charging) -> None:
    """Call one robot back, or send one to charge. Call it before the jobs of a step are chosen."""
    spare, free_chargers = count_spare_robots(state, charging, state.allocation), len(charging.chargers)
    for is_off_duty in charging.is_off_duty:
        free_chargers -= is_off_duty
    expects_queue = _expects_queue(state, charging)
    if (
        not (min(spare, free_chargers) < 0 and _call_back(state, charging, expects_queue))
        and free_chargers > 0
    ):
        _send_early(state, graph, charging, spare > _ON_CALL * len(state.robot_cell), expects_queue)
