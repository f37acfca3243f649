"""The tasks of a one-to-one method, each with one start and one destination, and each robot's sequence of them.

The simulator is shown only the front of a sequence. Times are those of the simulator.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.cheapest import take_job
from m2m_env.allocation.job_index import Market, MarketMemory
from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import Graph, distance
from m2m_env.jit.arrays import NONE, Ints, Records, ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.sim.jobs import objection_to, set_job
from m2m_env.state.codes import DESTINATION, START, Allocation, Rejection, TaskKind
from m2m_env.state.state import State
from m2m_policies.common.pairs import closest_pair

NEVER = 2**31 - 1
ENTRY = np.dtype(
    [
        (name, "i4")
        for name in (
            *("id", "slot", "released"),  # slot is NONE unless the task is in the pool
            *("start", "destination", "haul"),  # start is NONE while it has no pair
            *("robot", "next"),  # whose sequence it is in, and what follows it there
            *("picked", "dropped"),  # when that is planned for, or NEVER
            "carried",
        )
    ]
)
_TALLY = np.dtype([(name, "i8") for name in ("now", "open", "new", "done")])


class Book(NamedTuple):
    graph: Graph
    tasks: Records  # ENTRY, by slot, or by id if `is_by_id`
    first: Ints  # (robots,) the front of each sequence
    cell: Cells  # (robots,) where each robot is now
    oldest: Ints  # (pool,) the tasks in the pool that have a pair, oldest first
    tally: (
        Records  # (1,) the time, the length of `oldest`, and the tasks that just got a pair or left the pool
    )
    job: Ints  # (3,) working memory
    is_by_id: bool
    turnaround: (
        int  # steps from a drop to a pickup on the same cell; it takes a queue of two jobs to save that step
    )


def new_book(state: State, floor: Floor, ids: int = 0) -> Book:
    """With `ids`, it has an entry for each of so many tasks, so that those still to come can be entered."""
    (robots, max_queue, _), pool = state.allocation.shape, len(state.task_kind)
    tasks, tally = np.full(ids or pool, NONE, ENTRY), np.zeros(1, _TALLY)
    tasks["carried"], tasks["picked"], tasks["dropped"] = False, NEVER, NEVER
    graph = floor.graph_for(robots)
    return Book(
        graph, tasks, ints(robots), ints(robots), ints(pool), tally, ints(3), ids > 0, int(max_queue == 1)
    )


def read_pool(book: Book, memory: MarketMemory, state: State, floor: Floor, salt: int) -> None:
    """Bring the book up to date. A task keeps its pair for as long as that is legal."""
    carried = ints(state.allocation.shape)
    np.copyto(carried[:, 0], state.allocation[:, 0], where=state.robot_task[:, None] != NONE)
    oldest_first = state.task_id.argsort(kind="stable").astype(np.int32)
    _read_pool(book, memory.open(state, floor, carried), oldest_first, salt)


@inline
def now(book: Book) -> int:
    return book.tally[0]["now"]


@inline
def n_open(book: Book) -> int:
    return book.tally[0]["open"]


@inline
def after(book: Book, robot: int, index: int) -> int:
    """What follows a task in a robot's sequence. The front follows NONE."""
    return (book.first[robot] if index == NONE else book.tasks[index]["next"]) + 0


@inline
def carried_by(book: Book, robot: int) -> int:
    """The task that a robot carries, or NONE."""
    index = book.first[robot] + 0
    return index if index != NONE and book.tasks[index]["carried"] else NONE


@inline
def _follow_with(book: Book, robot: int, before: int, index: int) -> None:
    if before == NONE:
        book.first[robot] = index
    else:
        book.tasks[before]["next"] = index


@inner
def attach(book: Book, index: int, robot: int, before: int) -> None:
    """Put a task into a robot's sequence after `before`."""
    book.tasks[index]["robot"], book.tasks[index]["next"] = robot, after(book, robot, before)
    _follow_with(book, robot, before, index)


@inner
def detach(book: Book, index: int) -> int:
    """Take a task out of any sequence that it is in. Returns the one that was before it, or NONE."""
    task, before = book.tasks[index], NONE
    robot = task["robot"] + 0
    if robot != NONE:
        while after(book, robot, before) != index:
            before = after(book, robot, before)
        _follow_with(book, robot, before, task["next"] + 0)
    task["robot"], task["next"], task["carried"] = NONE, NONE, False
    task["picked"] = task["dropped"] = NEVER
    return before


@inline
def _entry_of(book: Book, state: State, slot: int) -> int:
    return (state.task_id[slot] if book.is_by_id else slot) + 0


@inner
def _set_pair(book: Book, index: int, start: int, destination: int) -> None:
    task = book.tasks[index]
    task["start"], task["destination"] = start, destination
    task["haul"] = max(1, distance(book.graph, start, destination))


@inner
def _forget_finished(book: Book, state: State) -> None:
    for index in range(len(book.tasks)):
        task = book.tasks[index]
        slot = task["slot"]
        if slot != NONE and (state.task_kind[slot] == TaskKind.EMPTY or state.task_id[slot] != task["id"]):
            detach(book, index)
            task["slot"] = task["start"] = NONE
            book.tally[0]["done"] += 1


@inner
def _follow_carriers(book: Book, state: State) -> None:
    """Whatever was planned, a robot's sequence begins with the job that it carries."""
    for robot in range(len(book.first)):
        book.cell[robot], slot, believed = (
            state.robot_cell[robot],
            state.robot_task[robot],
            carried_by(book, robot),
        )
        index = NONE if slot == NONE else _entry_of(book, state, slot + 0)
        if believed != NONE and believed != index:
            detach(book, believed)
        if index != NONE:
            if book.first[robot] != index:
                detach(book, index)
                attach(book, index, robot, NONE)
            job = state.allocation[robot, 0]
            _set_pair(book, index, job[START] + 0, job[DESTINATION] + 0)
            book.tasks[index]["carried"] = True


@inner
def _keep_pair(book: Book, market: Market, slot: int) -> None:
    """An inbound item can appear on a station that was to be a destination. The task then waits again."""
    state = market.state
    index = _entry_of(book, state, slot)
    task = book.tasks[index]
    task["id"], task["slot"], task["released"] = state.task_id[slot], slot, state.task_released[slot]
    if task["start"] == NONE or task["carried"]:
        return
    if objection_to(state, market.claims, slot, task["start"], task["destination"]) == Rejection.ACCEPTED:
        take_job(market, book.job, slot, task["start"], task["destination"])
    else:
        detach(book, index)
        task["start"] = NONE


@kernel
def _read_pool(book: Book, market: Market, oldest_first: Ints, salt: int) -> None:
    state, tally = market.state, book.tally[0]
    tally["now"], tally["open"], tally["new"], tally["done"] = state.time[0], 0, 0, 0
    _forget_finished(book, state)
    _follow_carriers(book, state)
    for slot in oldest_first:
        if state.task_kind[slot] != TaskKind.EMPTY:
            _keep_pair(book, market, slot + 0)
    for slot in oldest_first:
        if state.task_kind[slot] == TaskKind.EMPTY:
            continue
        index = _entry_of(book, state, slot + 0)
        if book.tasks[index]["start"] == NONE:
            start, destination, _ = closest_pair(market, slot, salt)
            if destination == NONE:
                continue
            take_job(market, book.job, slot, start, destination)
            _set_pair(book, index, start, destination)
            tally["new"] += 1
        book.oldest[tally["open"]] = index
        tally["open"] += 1


@inline
def write_job(book: Book, index: int, job: Ints) -> None:
    task = book.tasks[index]
    set_job(job, task["slot"], task["start"], task["destination"])


@kernel
def write_sequences(book: Book, jobs: Allocation) -> None:
    """Fill each empty queue with as much of the robot's sequence as fits."""
    for robot in range(len(jobs)):
        index = book.first[robot] + 0
        for place in range(jobs.shape[1]):
            if index != NONE:
                write_job(book, index, jobs[robot, place])
                index = after(book, robot, index)
