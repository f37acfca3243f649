"""The first sequences, for the least largest finish and then the least sum.

The authors solve a travelling-salesman problem with LKH-3. Here simulated annealing moves runs of tasks and swaps the
tails of sequences. Each move puts a task behind one that ends near its start.
"""

import math
from typing import NamedTuple

import numpy as np

from m2m_env.checks.memory import check_pairs
from m2m_env.jit.arrays import NONE, Ints, Longs, int64, ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.rng import Rng, randint, uniform
from m2m_policies.classic.task_table import TaskTable, after, now
from m2m_policies.ta_hybrid.sequences import drop_time

_NEIGHBOURS = 12
_HOTTEST, _COLDEST = 2.0, 0.3  # in steps
_OVERTIME = 1.0  # the extra cost of each step by which a finish fails to beat the best tour's largest
_LONGEST_RUN = 4
_BATCH = 100_000  # moves between chances to press Ctrl-C
_ROBOT, _PLACE = 0, 1
_LARGEST, _SUM = 0, 1


class Tour(NamedTuple):
    """The sequences as arrays. A *stop* is a task's index in the table, or a robot, numbered after all tasks."""

    stops: Ints  # those in use, robots last
    near: Ints  # (stops in use, neighbours) tasks that start near each one's end
    where: Ints  # (stops, 2) its robot, and its place in the sequence
    order: Ints  # (robots, tasks)
    length: Ints  # (robots,)
    finish: Longs  # (robots,)
    trial: Ints  # (2, tasks) the sequences that a move would make
    best: Longs  # (2,) the largest finish and the sum, of the tour in the task table


def improve_sequences(task_table: TaskTable, width: int, rng: Rng, moves_a_task: int) -> None:
    """Improve the sequences by simulated annealing. No robot may carry a task yet. `width` is that of the grid."""
    from scipy.spatial import KDTree

    tasks, robots = np.flatnonzero(task_table.tasks["robot"] != NONE), len(task_table.first)
    if len(tasks) < 2:
        return
    check_pairs("ta-hybrid", robots, len(tasks))
    starts, ends = (
        np.column_stack(np.divmod(cells, width))
        for cells in (
            task_table.tasks["start"][tasks],
            np.r_[task_table.tasks["destination"][tasks], task_table.cell],
        )
    )
    nearest = KDTree(starts).query(ends, min(_NEIGHBOURS, len(tasks)), p=1)[1]
    tour = Tour(
        np.r_[tasks, len(task_table.tasks) + np.arange(robots)].astype(np.int32),
        np.ascontiguousarray(tasks[nearest], np.int32),
        ints((len(task_table.tasks) + robots, 2)),
        ints((robots, len(tasks))),
        ints(robots),
        np.zeros(robots, np.int64),
        ints((2, len(tasks))),
        np.full(2, 1 << 60, np.int64),
    )
    _read_task_table(task_table, tour)
    moves = moves_a_task * len(tasks)
    for done in range(0, moves, _BATCH):
        _anneal(task_table, tour, rng, done, min(done + _BATCH, moves), moves)


@inner
def _finish_of(task_table: TaskTable, robot: int, sequence: Ints) -> int:
    cell, time = int64(task_table.cell[robot]), now(task_table)
    for index in sequence:
        cell, time = (
            int64(task_table.tasks[index]["destination"]),
            drop_time(task_table, cell, time, int64(index)),
        )
    return time


@inner
def _set_sequence(tour: Tour, robot: int, sequence: Ints, finish: int) -> None:
    tour.length[robot], tour.finish[robot] = len(sequence), finish
    for place in range(len(sequence)):
        index = tour.order[robot, place] = sequence[place]
        tour.where[index, _ROBOT], tour.where[index, _PLACE] = robot, place


@inner
def _write_if_best(task_table: TaskTable, tour: Tour) -> None:
    largest = total = 0
    for finish in tour.finish:
        largest, total = max(largest, finish), total + finish
    if (largest, total) < (tour.best[_LARGEST], tour.best[_SUM]):
        tour.best[_LARGEST], tour.best[_SUM] = largest, total
        for robot in range(len(task_table.first)):
            following = NONE
            for place in range(tour.length[robot] - 1, -1, -1):
                task = task_table.tasks[tour.order[robot, place]]
                task["robot"], task["next"], following = robot, following, int64(tour.order[robot, place])
            task_table.first[robot] = following


@kernel
def _read_task_table(task_table: TaskTable, tour: Tour) -> None:
    for robot in range(len(task_table.first)):
        index, length = int64(task_table.first[robot]), 0
        while index != NONE:
            tour.trial[0, length], index, length = index, after(task_table, robot, index), length + 1
        sequence, stop = tour.trial[0, :length], len(task_table.tasks) + robot
        _set_sequence(tour, robot, sequence, _finish_of(task_table, robot, sequence))
        tour.where[stop, _ROBOT], tour.where[stop, _PLACE] = robot, NONE
    _write_if_best(task_table, tour)


@inline
def _add(trial: Ints, length: int, run: Ints) -> int:
    for place in range(len(run)):
        trial[length + place] = run[place]
    return length + len(run)


@inner
def _splice(trial: Ints, sequence: Ints, first: int, last: int, run: Ints) -> int:
    """Write a sequence with `run` in place of a stretch of it, and return the length."""
    return _add(trial, _add(trial, _add(trial, 0, sequence[:first]), run), sequence[last:])


@inline
def _cost(tour: Tour, finish: int) -> float:
    return finish + _OVERTIME * max(0, finish + 1 - tour.best[_LARGEST])


@inner
def _try_exchange(
    task_table: TaskTable, tour: Tour, rng: Rng, to: Ints, source: Ints, allowed: float
) -> bool:
    """Two robots exchange runs or tails, so that the task at `source` follows the stop at `to`."""
    one, first, other, begin = int64(to[_ROBOT]), to[_PLACE] + 1, int64(source[_ROBOT]), int64(source[_PLACE])
    ours, theirs = tour.order[one, : tour.length[one]], tour.order[other, : tour.length[other]]
    last, end = len(ours), len(theirs)
    if randint(rng, 4):
        last, end = (
            min(last, first + randint(rng, _LONGEST_RUN + 1)),
            min(end, begin + 1 + randint(rng, _LONGEST_RUN)),
        )
    new_ours = tour.trial[0, : _splice(tour.trial[0], ours, first, last, theirs[begin:end])]
    new_theirs = tour.trial[1, : _splice(tour.trial[1], theirs, begin, end, ours[first:last])]
    our_finish, their_finish = (
        _finish_of(task_table, one, new_ours),
        _finish_of(task_table, other, new_theirs),
    )
    old = _cost(tour, tour.finish[one]) + _cost(tour, tour.finish[other])
    if _cost(tour, our_finish) + _cost(tour, their_finish) > old + allowed:
        return False
    _set_sequence(tour, one, new_ours, our_finish)
    _set_sequence(tour, other, new_theirs, their_finish)
    return True


@inner
def _try_shift(task_table: TaskTable, tour: Tour, rng: Rng, to: Ints, source: Ints, allowed: float) -> bool:
    """Like `_try_exchange`, but within one sequence, where two adjacent runs change places."""
    robot, first, begin = int64(to[_ROBOT]), to[_PLACE] + 1, int64(source[_PLACE])
    sequence, trial = tour.order[robot, : tour.length[robot]], tour.trial[0]
    if begin > first:
        left, middle, right = first, begin, begin + 1 + randint(rng, len(sequence) - begin)
    elif begin < first - 1:
        left, middle, right = begin, begin + 1 + randint(rng, first - 1 - begin), first
    else:
        return False
    length = _splice(trial, sequence[:middle], left, left, sequence[middle:right])
    shifted = trial[: _add(trial, length, sequence[right:])]
    finish = _finish_of(task_table, robot, shifted)
    if _cost(tour, finish) > _cost(tour, tour.finish[robot]) + allowed:
        return False
    _set_sequence(tour, robot, shifted, finish)
    return True


@kernel
def _anneal(task_table: TaskTable, tour: Tour, rng: Rng, first: int, last: int, moves: int) -> None:
    tasks = len(tour.stops) - len(task_table.first)
    for move in range(first, last):
        temperature = _HOTTEST * (_COLDEST / _HOTTEST) ** (move / moves)
        row, allowed = randint(rng, len(tour.stops)), -temperature * math.log1p(-uniform(rng))
        # Some moves take any task, since release times can matter more than distances.
        task = (
            tour.near[row, randint(rng, tour.near.shape[1])]
            if randint(rng, 8)
            else tour.stops[randint(rng, tasks)]
        )
        to, source = tour.where[tour.stops[row]], tour.where[task]
        if to[_ROBOT] == source[_ROBOT]:
            is_made = _try_shift(task_table, tour, rng, to, source, allowed)
        else:
            is_made = _try_exchange(task_table, tour, rng, to, source, allowed)
        if is_made:
            _write_if_best(task_table, tour)
