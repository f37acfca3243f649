"""The threshold rule, which charges the robots of every allocator that does not decide that itself.

A robot goes *off duty* when its charge falls to a fifth, or would not last for its next job and the way on to a
charger. It finishes the job that it carries, and then gets no other until it is full.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.travel_times import job_times
from m2m_env.grid.cells import CellKind, Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import Graph, distance_from, nearest_source
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Flags, Ints, int64, ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.sim.batteries import LOADED_COST
from m2m_env.sim.jobs import copy_job
from m2m_env.state.accessors import is_carried, is_drivable, is_free_cell, is_on_charger
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation
from m2m_env.state.state import State

THRESHOLD = 0.2
_MOST_SPARE = 40
_LONG_WAIT = 100


class Charging(NamedTuple):
    """All arrays are empty while batteries are off."""

    chargers: Cells
    to_charger: Ints  # (cells,) steps to the nearest
    is_off_duty: Flags  # (robots,)
    claim: Cells  # (robots,) the charger that is kept for each, or NONE
    user: Ints  # (cells,) the robot for which a charger is kept, or NONE
    goals: Cells  # (robots,) the charger that each robot is to go to, or NONE
    threshold: float  # as a share of a full battery


NO_CHARGING = Charging(ints(0), ints(0), np.zeros(0, bool), ints(0), ints(0), ints(0), 0.0)


def new_charging(state: State, floor: Floor, threshold: float = THRESHOLD) -> Charging:
    if not len(state.battery) or not len(chargers := floor.cells(CellKind.CHARGER)):
        return NO_CHARGING
    robots, steps = len(state.robot_cell), floor.steps_to(chargers)
    return Charging(
        chargers, steps, np.zeros(robots, bool), ints(robots), ints(len(steps)), ints(robots), threshold
    )


@inline
def is_off_duty(charging: Charging, robot: int) -> bool:
    return len(charging.is_off_duty) > 0 and charging.is_off_duty[robot]


@inline
def with_margin(state: State, charge: int) -> int:
    """The charge that a trip needs, with a quarter more and a little to spare for making way."""
    return charge + charge // 4 + min(state.battery[0] // 5, _MOST_SPARE)


@inner
def _affordable_jobs(state: State, graph: Graph, charging: Charging, queue: Ints, robot: int) -> int:
    """How many places of its queue a robot can work through, and still reach a charger."""
    cell, used = int64(state.robot_cell[robot]), 0
    for place in range(len(queue)):
        job, carried = queue[place], is_carried(state, robot, place)
        if is_drivable(state, job):
            approach, steps = job_times(state, graph, cell, 0, job, carried)
            cell, used = int64(job[DESTINATION]), used + approach + LOADED_COST * (steps - approach)
            if (
                not carried
                and with_margin(state, used + charging.to_charger[cell]) > state.robot_charge[robot]
            ):
                return place
    return len(queue)


@kernel
def limit_jobs(state: State, graph: Graph, charging: Charging, jobs: Allocation) -> None:
    """Put robots on and off duty, and take from their queues the jobs that they are not to do."""
    for robot in range(len(charging.is_off_duty)):
        charge, full, queue = state.robot_charge[robot], state.battery[0], jobs[robot]
        kept = _affordable_jobs(state, graph, charging, queue, robot)
        way = charging.to_charger[state.robot_cell[robot]]
        is_short = kept == 0 or charge < with_margin(state, int64(way))
        # A robot that has come straight from a charger would gain nothing by going back, so it has to try.
        if charge <= charging.threshold * full or (
            is_short and charge + with_margin(state, int64(way)) < full
        ):
            charging.is_off_duty[robot] = True
        elif charge == full:
            charging.is_off_duty[robot] = False
        queue[int(state.robot_task[robot] != NONE) if charging.is_off_duty[robot] else max(kept, 1) :] = NONE


@inline
def wants_charger(state: State, charging: Charging, jobs: Allocation, robot: int) -> bool:
    is_able = state.robot_wait[robot] == 0 or is_on_charger(state, robot)
    return charging.is_off_duty[robot] and jobs[robot, 0, TASK] == NONE and is_able


@inline
def keep_charger(charging: Charging, robot: int, charger: int) -> None:
    """Give up a robot's charger, and keep another for it, or with NONE no other. Any earlier user loses that one."""
    if charging.claim[robot] != NONE:
        charging.user[charging.claim[robot]] = NONE
    if charger != NONE:
        if charging.user[charger] != NONE:
            charging.claim[charging.user[charger]] = NONE
        charging.user[charger] = robot
    charging.claim[robot] = charger


@inner
def nearest_free_charger(state: State, graph: Graph, charging: Charging, robot: int) -> tuple[int, int]:
    """The nearest that the robot's charge is enough for, and the steps to it; NONE if there is none."""
    best, least, cell = NONE, FAR, state.robot_cell[robot]
    for charger in charging.chargers:
        steps = distance_from(graph, cell, charger) if charging.user[charger] == NONE else FAR
        is_in_reach = (
            steps == charging.to_charger[cell] or with_margin(state, steps) <= state.robot_charge[robot]
        )
        if steps < least and is_in_reach:
            best, least = int64(charger), steps
    return best, least


@kernel
def send_to_chargers(state: State, graph: Graph, charging: Charging, jobs: Allocation) -> None:
    """Fill `goals`. Free chargers go to the nearest robots, and a robot that gets none queues at the nearest."""
    for robot in range(len(charging.goals)):
        if not wants_charger(state, charging, jobs, robot):
            keep_charger(charging, robot, NONE)
        elif is_on_charger(state, robot):
            keep_charger(charging, robot, int64(state.robot_cell[robot]))
    for _ in charging.chargers:
        first, best, least = NONE, NONE, FAR
        for robot in range(len(jobs)):
            if charging.claim[robot] == NONE and wants_charger(state, charging, jobs, robot):
                charger, steps = nearest_free_charger(state, graph, charging, robot)
                if steps < least:
                    first, best, least = robot, charger, steps
        if first == NONE:
            break
        keep_charger(charging, first, best)
    for robot in range(len(charging.goals)):
        charging.goals[robot] = charging.claim[robot]
        if charging.claim[robot] == NONE and wants_charger(state, charging, jobs, robot):
            charging.goals[robot] = nearest_source(graph, charging.to_charger, int64(state.robot_cell[robot]))


@kernel
def apply_threshold_rule(state: State, graph: Graph, charging: Charging, jobs: Allocation) -> None:
    """The whole rule, once the jobs of a step are chosen."""
    if len(charging.chargers):
        limit_jobs(state, graph, charging, jobs)
        send_to_chargers(state, graph, charging, jobs)


@kernel
def hand_over_jobs(state: State, graph: Graph, charging: Charging, jobs: Allocation) -> None:
    """For an allocator that does not know who is off duty, pass such a robot's new job to the nearest free one.

    Failing that, it takes the place of a far younger task that is just being given out, so that no task starves.
    """
    for robot in range(len(charging.is_off_duty)):
        job, best, least = jobs[robot, 0], NONE, 2 * FAR
        is_lost = charging.is_off_duty[robot] and state.robot_task[robot] == NONE and job[TASK] != NONE
        for other in range(len(jobs) if is_lost and is_free_cell(state, job[START]) else 0):
            own = jobs[other, 0, TASK]
            is_young = state.task_released[own] - state.task_released[job[TASK]] > _LONG_WAIT
            if (
                not charging.is_off_duty[other]
                and state.robot_task[other] == NONE
                and (own == NONE or (state.allocation[other, 0, TASK] == NONE and is_young))
            ):
                steps = distance_from(graph, job[START], state.robot_cell[other]) + FAR * (own != NONE)
                if steps < least:
                    best, least = other, steps
        if best != NONE:
            copy_job(jobs[best, 0], job)
            job[:] = NONE
