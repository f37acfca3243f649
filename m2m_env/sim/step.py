"""One step of the rules."""

from enum import IntEnum
from typing import NamedTuple

from m2m_env.demand.pool import InventoryCounts
from m2m_env.demand.release import Demand, is_exhausted, measure_backlog, release
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.intrinsics import are_equal, copy_all
from m2m_env.sim.batteries import drain_and_charge, rescue_empty_robots
from m2m_env.sim.claims import Claims
from m2m_env.sim.destinations import is_destination
from m2m_env.sim.events import EventLog, report_assignment, report_new_tasks
from m2m_env.sim.handling import Delays, Outcome, break_down, handle_items
from m2m_env.sim.jobs import close_gaps, drop_illegal_jobs
from m2m_env.sim.motion import Traffic, move_robots
from m2m_env.sim.turning import hold_turning_robots, turn_robots
from m2m_env.state.accessors import has_batteries, has_turning
from m2m_env.state.codes import DESTINATION, TASK, Allocation, Rejection, TaskKind
from m2m_env.state.state import State


class World(NamedTuple):
    """All that the rules read and write."""

    state: State
    claims: Claims
    traffic: Traffic
    inventory: InventoryCounts
    delays: Delays
    demand: Demand
    outcome: Outcome
    max_steps: int
    log: EventLog


class Ending(IntEnum):
    RUNNING = 0
    TERMINATED = 1
    TRUNCATED = 2


@inner
def _drop_overtaken_jobs(state: State) -> None:
    """Drop each queued job on whose destination an inbound item has appeared."""
    jobs = state.allocation
    for robot in range(len(jobs)):
        for place in range(jobs.shape[1] - 1, 0, -1):
            task = jobs[robot, place, TASK]
            if task != NONE and not is_destination(state, task, jobs[robot, place, DESTINATION]):
                jobs[robot, place, TASK] = NONE
                close_gaps(jobs[robot])


@kernel
def release_tasks(world: World) -> None:
    release(world.state, world.inventory, world.demand)
    if world.log.is_on[0]:
        report_new_tasks(world.log, world.state, world.inventory, world.demand)


@kernel
def step_world(world: World, wanted: Allocation, moves: Ints) -> int:
    """Apply the rules once, and return the number of tasks completed. `wanted` is overwritten."""
    state, outcome, log = world.state, world.outcome, world.log
    log.size[0] = 0
    # The jobs in force are legal, so they need no second look.
    if are_equal(state.allocation, wanted):
        outcome.rejections[:] = Rejection.ACCEPTED.value
    else:
        drop_illegal_jobs(state, world.claims, wanted, outcome.rejections)
        copy_all(state.allocation, wanted)
        for robot in range(len(wanted) if log.is_on[0] else 0):
            report_assignment(log, state, robot, state.time[0])
    driving = world.traffic.driving if has_turning(state) else moves
    turn_robots(state, moves, driving)
    move_robots(state, world.traffic, driving, outcome.blocked)
    if has_batteries(state):
        drain_and_charge(state, driving, outcome.blocked)
    state.time[0] += 1
    state.task_released[world.inventory.slots :] = state.time[0]  # relocations do not age
    completed = handle_items(state, world.inventory, world.demand.book, world.delays, log, outcome)
    if has_turning(state):
        hold_turning_robots(state, moves, driving, log)
    rescue_empty_robots(state, driving, outcome.blocked, world.delays.rescue_steps, log)
    break_down(state, world.delays, log)
    release_tasks(world)
    _drop_overtaken_jobs(state)
    return completed


@kernel
def ending_of(world: World) -> int:
    if world.inventory.totals[0]["open"] == 0 and is_exhausted(world.inventory, world.demand):
        return Ending.TERMINATED.value
    return Ending.TRUNCATED.value if world.state.time[0] >= world.max_steps else Ending.RUNNING.value


@kernel
def measure_waiting(world: World) -> tuple[int, int]:
    """The tasks in the backlog, and the age of the oldest task there or in the pool."""
    state = world.state
    backlog, oldest = measure_backlog(state, world.inventory, world.demand)
    for task in range(len(state.task_kind)):
        if state.task_kind[task] != TaskKind.EMPTY:
            oldest = min(oldest, state.task_released[task])
    return backlog, state.time[0] - oldest
