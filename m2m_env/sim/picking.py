"""What a pickup and a drop do under orders: units change hands, and orders start and end."""

from m2m_env.demand.orders.admission import open_item, open_line
from m2m_env.demand.orders.book import Book
from m2m_env.demand.orders.generated import replace_item
from m2m_env.demand.pool import InventoryCounts, close_task
from m2m_env.jit.arrays import NONE, int64
from m2m_env.jit.decorators import inner
from m2m_env.sim.events import EventLog, describe_last, emit, report_assignment
from m2m_env.sim.jobs import close_gaps
from m2m_env.state.accessors import is_line
from m2m_env.state.codes import DESTINATION, TASK
from m2m_env.state.events import EventKind
from m2m_env.state.state import State


@inner
def pick_units(state: State, book: Book, log: EventLog, robot: int) -> None:
    """Give a robot the units of the item that it has picked up. The first line of an order takes its slot."""
    task, cell = state.robot_task[robot], state.robot_cell[robot]
    if not is_line(state, task):
        state.robot_units[robot] = state.task_units[task]
        return
    state.robot_units[robot], state.item_units[cell] = state.item_units[cell], 0
    order, station = book.orders[book.slots[task]["order"]], state.allocation[robot, 0, DESTINATION]
    if order["station"] == NONE:
        order["station"] = station
        state.free_slots[station] -= 1
        for other in range(len(state.task_order)):
            if state.task_order[other] == order["number"]:
                state.task_destination[other] = station
        emit(log, EventKind.ORDER_STARTED, state.time[0], NONE, robot, station, NONE)
        describe_last(log, state, task, NONE)


@inner
def store_units(state: State, book: Book, log: EventLog, robot: int) -> None:
    """Leave a robot's units on its cell. Those of a supply now count as stock."""
    task, units = state.robot_task[robot], state.robot_units[robot]
    state.item_units[state.robot_cell[robot]], state.robot_units[robot] = units, 0
    describe_last(log, state, task, units)
    if book.slots[task]["is_supply"]:
        book.skus[state.task_sku[task]]["received"] += units
        book.counts[0]["supplying"] -= 1


@inner
def _drop_job_of(state: State, log: EventLog, task: int) -> None:
    jobs = state.allocation
    for robot in range(jobs.shape[0]):
        for place in range(jobs.shape[1]):
            if jobs[robot, place, TASK] == task:
                jobs[robot, place, TASK] = NONE
                close_gaps(jobs[robot])
                report_assignment(log, state, robot, state.time[0])
                return


@inner
def _serve(
    state: State, inventory: InventoryCounts, book: Book, log: EventLog, robot: int, task: int
) -> None:
    """Complete a task from the robot's item. If that holds too few units, the rest is a new task."""
    time, station, sku = state.time[0], state.robot_cell[robot], state.task_sku[task]
    index, line = int64(book.slots[task]["order"]), book.slots[task]["line"]
    order, units = book.orders[index], min(state.robot_units[robot], state.task_units[task])
    rest = state.task_units[task] - units
    state.robot_units[robot] -= units
    book.skus[sku]["delivered"] += units
    emit(log, EventKind.DONE, time, state.task_id[task], robot, station, time - order["released"])
    describe_last(log, state, task, units)
    order["done"] += rest == 0
    if order["done"] == order["lines"]:
        state.free_slots[station] += 1
        order["next"], book.counts[0]["unused"] = book.counts[0]["unused"], index
        emit(log, EventKind.ORDER_DONE, time, NONE, robot, station, time - order["released"])
        describe_last(log, state, task, NONE)
    close_task(state, inventory, task)
    _drop_job_of(state, log, task)
    if rest:
        book.slots[open_line(state, inventory, book, index, sku, rest)]["line"] = line


@inner
def _next_line(state: State, sku: int, station: int) -> int:
    """The oldest line of a SKU at a station that no robot carries, or NONE."""
    best = NONE
    for task in range(len(state.task_sku)):
        if state.task_sku[task] == sku and state.task_destination[task] == station:
            is_carried = False
            for carried in state.robot_task:
                is_carried |= carried == task
            if not is_carried and (best == NONE or _age_rank(state, task) < _age_rank(state, best)):
                best = task
    return best


@inner
def _age_rank(state: State, task: int) -> tuple[int, int]:
    return state.task_released[task], state.task_id[task]


@inner
def serve_lines(state: State, inventory: InventoryCounts, book: Book, log: EventLog, robot: int) -> int:
    """Serve a robot's own line, and then the others at its station. Returns the number of tasks completed.

    The task of taking the item back has the slot in the pool that its own line had, so there is always room for it.
    """
    task, station, served = int64(state.robot_task[robot]), state.robot_cell[robot], 0
    sku, state.robot_task[robot], log.assigned[robot] = state.task_sku[task], NONE, NONE
    while task != NONE:
        _serve(state, inventory, book, log, robot, task)
        task, served = _next_line(state, sku, station) if state.robot_units[robot] else NONE, served + 1
    if state.robot_units[robot]:
        open_item(state, inventory, book, station, sku, state.robot_units[robot])
        state.robot_units[robot] = 0
    else:
        replace_item(book, sku, state.time[0])
    return served
