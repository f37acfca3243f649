"""One step of the rules, either side of the release of new tasks."""

from typing import NamedTuple

from m2m_env.core.codes import DESTINATION, NONE, TASK, Allocation, Flags, Ints, TaskKind
from m2m_env.core.compiled import kernel
from m2m_env.core.state import State
from m2m_env.demand.pool import Ledger
from m2m_env.sim.handling import Delays, break_down, handle_items
from m2m_env.sim.jobs import Claims, close_gaps, copy_jobs, drop_illegal_jobs, is_destination
from m2m_env.sim.motion import Traffic, move_robots


class Outcome(NamedTuple):
    blocked: Flags  # (robots,) asked to move, and did not
    service_time: Ints  # (robots,) of the task that the robot just completed, or NONE
    rejections: Ints  # (robots, max_queue) a `Rejection` for each job of the action


@kernel
def take_allocation(state: State, claims: Claims, wanted: Allocation, rejections: Ints) -> int:
    """Put the legal jobs in force and count the others. `wanted` is overwritten."""
    rejected = drop_illegal_jobs(state, claims, wanted, rejections)
    copy_jobs(state.allocation, wanted)
    return rejected


@kernel
def advance(
    state: State, traffic: Traffic, ledger: Ledger, delays: Delays, moves: Ints, outcome: Outcome
) -> int:
    """Move, drop, pick up and advance the clock. Returns the number of tasks completed."""
    move_robots(state, traffic, moves, outcome.blocked)
    completed = handle_items(state, ledger, delays, outcome.service_time)
    state.time[0] += 1
    break_down(state, delays)
    return completed


@kernel
def drop_overtaken_jobs(state: State) -> None:
    """Drop each queued job on whose destination an inbound item has appeared."""
    for robot in range(len(state.allocation)):
        queue = state.allocation[robot]
        for place in range(1, len(queue)):
            task = queue[place, TASK]
            if task != NONE and not is_destination(state, task, queue[place, DESTINATION]):
                queue[place, TASK] = NONE
        close_gaps(queue)


@kernel
def oldest_release(state: State) -> int:
    """When the oldest task in the pool was released; now, if it is empty."""
    oldest = state.time[0]
    for task in range(len(state.task_kind)):
        if state.task_kind[task] != TaskKind.EMPTY:
            oldest = min(oldest, state.task_released[task])
    return oldest
