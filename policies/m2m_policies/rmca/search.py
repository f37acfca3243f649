"""RMCA online: new tasks are inserted into the standing sequences, which are then improved."""

import numpy as np

from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, int64
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.rng import Rng, randint
from m2m_policies.classic.task_table import TaskTable, after, carried_by, detach, n_open, now
from m2m_policies.classic.token import Token, forget_paths, restore_paths
from m2m_policies.rmca.insertion import Insertion, insert_pending, will_change
from m2m_policies.rmca.routes import delay_after, draft_route, estimate, follow_route

_REMOVED = 5


@inner
def _accept(token: Token | None, insertion: Insertion) -> None:
    insertion.is_changed[:] = False
    if token is not None:
        forget_paths(token)


@inner
def _revert(task_table: TaskTable, token: Token | None, insertion: Insertion) -> None:
    for robot in range(len(task_table.first)):
        if insertion.is_changed[robot]:
            task_table.first[robot] = index = int64(insertion.old_first[robot])
            while index != NONE:
                task_table.tasks[index] = insertion.old_tasks[index]
                index = after(task_table, robot, index)
    insertion.is_changed[:] = False
    if token is not None:
        restore_paths(token)


@inner
def _insert_waiting(task_table: TaskTable, token: Token | None, insertion: Insertion) -> None:
    """A task with no candidate waits, and is tried again in the next step."""
    count = 0
    for index in task_table.oldest[: n_open(task_table)]:
        if task_table.tasks[index]["robot"] == NONE and count < len(insertion.pending):
            insertion.pending[count], count = index, count + 1
    insert_pending(task_table, token, insertion, count)
    _accept(token, insertion)


@inner
def _remove(task_table: TaskTable, token: Token | None, insertion: Insertion, index: int) -> bool:
    """Take a task from its robot, and plan that again. False if it has no path."""
    robot = int64(task_table.tasks[index]["robot"])
    will_change(task_table, token, insertion, robot)
    before = detach(task_table, index)
    if token is None:
        estimate(task_table, robot, before, True)
    if token is not None:
        end = draft_route(token, robot, before, np.inf)[0]
        if end == NONE:
            return False
        follow_route(token, robot, before, token.search.found, end)
    return True


@inner
def _growth(task_table: TaskTable, insertion: Insertion) -> int:
    growth = 0
    for robot in range(len(task_table.first)):
        if insertion.is_changed[robot]:
            growth += delay_after(task_table, robot, NONE) - insertion.old_delay[robot]
    return growth


@inner
def _improve(task_table: TaskTable, token: Token | None, insertion: Insertion, rng: Rng, rounds: int) -> bool:
    """Each round inserts a few random tasks anew, and is kept unless total delay grew. False if none can move."""
    movable, count = insertion.movable, 0
    for index in task_table.oldest[: n_open(task_table)]:
        if task_table.tasks[index]["robot"] != NONE and not task_table.tasks[index]["carried"]:
            movable[count], count = index, count + 1
    removed = min(_REMOVED, count)
    for _ in range(rounds if count else 0):
        is_sound = True
        for row in range(removed):
            drawn = row + randint(rng, count - row)
            movable[row], movable[drawn] = movable[drawn], movable[row]
            insertion.pending[row] = movable[row]
            is_sound = is_sound and _remove(task_table, token, insertion, int64(movable[row]))
        if (
            is_sound
            and insert_pending(task_table, token, insertion, removed) == 0
            and _growth(task_table, insertion) <= 0
        ):
            _accept(token, insertion)
        else:
            _revert(task_table, token, insertion)
    return count > 0


@kernel
def insert_with_paths(token: Token, insertion: Insertion) -> None:
    _insert_waiting(token.task_table, token, insertion)


@kernel
def improve_with_paths(token: Token, insertion: Insertion, rng: Rng, rounds: int) -> bool:
    return _improve(token.task_table, token, insertion, rng, rounds)


@kernel
def insert_by_distances(task_table: TaskTable, insertion: Insertion) -> None:
    """Insert the waiting tasks. No stored path fixes a robot's times, so they are first estimated from where it is."""
    for robot in range(len(task_table.first)):
        carried = carried_by(task_table, robot)
        if carried != NONE:
            task = task_table.tasks[carried]
            task["dropped"] = now(task_table) + max(
                1, distance(task_table.graph, task_table.cell[robot], task["destination"])
            )
        estimate(task_table, robot, carried, True)
    _insert_waiting(task_table, None, insertion)


@kernel
def improve_by_distances(task_table: TaskTable, insertion: Insertion, rng: Rng, rounds: int) -> bool:
    return _improve(task_table, None, insertion, rng, rounds)
