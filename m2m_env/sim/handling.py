"""Picking up, dropping and breaking down."""

from typing import NamedTuple

from m2m_env.demand.orders.book import Book
from m2m_env.demand.pool import InventoryCounts, close_task
from m2m_env.jit.arrays import NONE, Flags, Ints
from m2m_env.jit.decorators import inner
from m2m_env.jit.rng import Rng, uniform
from m2m_env.sim.errands import is_on_only_errand, visit_errand
from m2m_env.sim.events import EventLog, emit, report_assignment
from m2m_env.sim.jobs import close_gaps
from m2m_env.sim.picking import pick_units, serve_lines, store_units
from m2m_env.sim.relocations import relocate
from m2m_env.state.accessors import has_orders, is_line, is_relocation, next_errand
from m2m_env.state.codes import DESTINATION, START, TASK, TaskKind
from m2m_env.state.events import EventKind
from m2m_env.state.state import State


class Outcome(NamedTuple):
    blocked: Flags  # (robots,) asked to move, and did not
    service_time: Ints  # (robots,) of the task that the robot just completed, or NONE
    rejections: Ints  # (robots, max_queue) a `Rejection` for each job of the action
    completed: Ints  # (robots,) tasks; under orders, one drop can complete several


class Delays(NamedTuple):
    pick: Ints  # the steps for each task id, repeating, so a single entry applies to every task
    drop: Ints  # (tasks,)
    breakdown_rate: float
    breakdown_steps: int
    rescue_steps: int
    rng: Rng


@inner
def _drop(state: State, inventory: InventoryCounts, robot: int) -> None:
    task, totals = state.robot_task[robot], inventory.totals[0]
    if state.task_kind[task] == TaskKind.INBOUND:
        state.items[state.robot_cell[robot]] = state.task_sku[task]
        inventory.spare[state.task_sku[task]] += 1
        totals["stored"] += 1
        totals["spare"] += 1
        totals["inbound"] -= 1
    close_task(state, inventory, task)
    state.robot_task[robot] = state.allocation[robot, 0, TASK] = NONE
    close_gaps(state.allocation[robot])


@inner
def _pick_up(
    state: State, inventory: InventoryCounts, book: Book, delays: Delays, log: EventLog, robot: int
) -> None:
    task, cell = state.allocation[robot, 0, TASK], state.robot_cell[robot]
    state.robot_wait[robot] += delays.pick[state.task_id[task] % len(delays.pick)]
    if is_relocation(state, task):
        relocate(state, log, robot)
        return
    state.robot_task[robot] = task
    if state.task_kind[task] != TaskKind.TRANSFER:
        state.items[cell] = NONE
    if state.task_kind[task] == TaskKind.OUTBOUND:
        inventory.totals[0]["stored"] -= 1
    emit(log, EventKind.PICKED, state.time[0], state.task_id[task], robot, cell, NONE)
    if has_orders(state):
        pick_units(state, book, log, robot)


@inner
def handle_items(
    state: State, inventory: InventoryCounts, book: Book, delays: Delays, log: EventLog, outcome: Outcome
) -> int:
    """Each robot that is not held drops, and then picks up. Returns the number of tasks completed."""
    completed, time, service_time = 0, state.time[0], outcome.service_time
    for robot in range(len(state.robot_cell)):
        service_time[robot], outcome.completed[robot] = NONE, 0
        if state.robot_wait[robot] > 0:
            state.robot_wait[robot] -= 1
            continue
        cell, job = state.robot_cell[robot], state.allocation[robot, 0]
        if is_on_only_errand(state, robot):
            _pick_up(state, inventory, book, delays, log, robot)
        if next_errand(state, state.robot_task[robot]) != NONE:
            visit_errand(state, log, robot)
        elif cell == job[DESTINATION] and is_relocation(state, state.robot_task[robot]):
            relocate(state, log, robot)
            state.robot_wait[robot] += delays.drop[0]
        elif cell == job[DESTINATION] and state.robot_task[robot] != NONE:
            task, service_time[robot] = state.task_id[job[TASK]], time - state.task_released[job[TASK]]
            if is_line(state, job[TASK]):
                outcome.completed[robot] = serve_lines(state, inventory, book, log, robot)
            else:
                emit(log, EventKind.DONE, time, task, robot, cell, service_time[robot])
                if has_orders(state):
                    store_units(state, book, log, robot)
                _drop(state, inventory, robot)
                outcome.completed[robot], log.assigned[robot] = 1, NONE
                report_assignment(log, state, robot, time)
            state.robot_wait[robot] += outcome.completed[robot] * delays.drop[task % len(delays.drop)]
            completed += outcome.completed[robot]
        if state.robot_task[robot] == NONE and cell == job[START]:
            _pick_up(state, inventory, book, delays, log, robot)
        if state.robot_wait[robot] > 0:
            emit(log, EventKind.HANDLING, time, NONE, robot, cell, state.robot_wait[robot])
    return completed


@inner
def break_down(state: State, delays: Delays, log: EventLog) -> None:
    if delays.breakdown_rate > 0:
        for robot in range(len(state.robot_cell)):
            if uniform(delays.rng) < delays.breakdown_rate and state.robot_wait[robot] == 0:
                state.robot_wait[robot] = delays.breakdown_steps
                emit(
                    log,
                    EventKind.BROKE_DOWN,
                    state.time[0],
                    NONE,
                    robot,
                    state.robot_cell[robot],
                    delays.breakdown_steps,
                )
