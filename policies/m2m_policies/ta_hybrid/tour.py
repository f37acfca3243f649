"""The first sequences, for the least largest finish and then the least sum.

The authors solve a travelling-salesman problem with LKH-3. Here simulated annealing moves runs of tasks and swaps the
tails of sequences. Each move puts a task behind one that ends near its start.
"""

import math
from typing import NamedTuple

import numpy as np

from m2m_env.checks.memory import check_pairs
from m2m_env.jit.arrays import NONE, Ints, Longs, ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.rng import Chance, below, uniform
from m2m_policies.classic.task_table import Book, after, now
from m2m_policies.ta_hybrid.sequences import drop_time

_NEIGHBOURS = 12
_HOTTEST, _COLDEST = 2.0, 0.3  # in steps
_OVERTIME = 1.0  # the extra cost of each step by which a finish fails to beat the best tour's largest
_LONGEST_RUN = 4
_BATCH = 100_000  # moves between chances to press Ctrl-C
_ROBOT, _PLACE = 0, 1
_LARGEST, _SUM = 0, 1


class Tour(NamedTuple):
    """A *stop* is a task's entry in the book, or after those a robot, which stands before its sequence."""

    stops: Ints  # those in use, robots last
    near: Ints  # (stops in use, neighbours) tasks that start near each one's end
    where: Ints  # (stops, 2) its robot, and its place in the sequence
    order: Ints  # (robots, tasks)
    length: Ints  # (robots,)
    finish: Longs  # (robots,)
    trial: Ints  # (2, tasks) the sequences that a move would make
    best: Longs  # (2,) the largest finish and the sum, of the tour in the book


def improve_sequences(book: Book, width: int, chance: Chance, moves_a_task: int) -> None:
    """Nobody may carry yet. `width` is that of the grid."""
    from scipy.spatial import KDTree

    tasks, robots = np.flatnonzero(book.tasks["robot"] != NONE), len(book.first)
    if len(tasks) < 2:
        return
    check_pairs("ta-hybrid", robots, len(tasks))
    starts, ends = (
        np.column_stack(np.divmod(cells, width))
        for cells in (book.tasks["start"][tasks], np.r_[book.tasks["destination"][tasks], book.cell])
    )
    nearest = KDTree(starts).query(ends, min(_NEIGHBOURS, len(tasks)), p=1)[1]
    tour = Tour(
        np.r_[tasks, len(book.tasks) + np.arange(robots)].astype(np.int32),
        np.ascontiguousarray(tasks[nearest], np.int32),
        ints((len(book.tasks) + robots, 2)),
        ints((robots, len(tasks))),
        ints(robots),
        np.zeros(robots, np.int64),
        ints((2, len(tasks))),
        np.full(2, 1 << 60, np.int64),
    )
    _read_book(book, tour)
    moves = moves_a_task * len(tasks)
    for done in range(0, moves, _BATCH):
        _anneal(book, tour, chance, done, min(done + _BATCH, moves), moves)


@inner
def _finish_of(book: Book, robot: int, sequence: Ints) -> int:
    cell, time = book.cell[robot] + 0, now(book)
    for index in sequence:
        cell, time = book.tasks[index]["destination"] + 0, drop_time(book, cell, time, index + 0)
    return time


@inner
def _set_sequence(tour: Tour, robot: int, sequence: Ints, finish: int) -> None:
    tour.length[robot], tour.finish[robot] = len(sequence), finish
    for place in range(len(sequence)):
        index = tour.order[robot, place] = sequence[place]
        tour.where[index, _ROBOT], tour.where[index, _PLACE] = robot, place


@inner
def _write_if_best(book: Book, tour: Tour) -> None:
    largest = total = 0
    for finish in tour.finish:
        largest, total = max(largest, finish), total + finish
    if (largest, total) < (tour.best[_LARGEST], tour.best[_SUM]):
        tour.best[_LARGEST], tour.best[_SUM] = largest, total
        for robot in range(len(book.first)):
            following = NONE
            for place in range(tour.length[robot] - 1, -1, -1):
                task = book.tasks[tour.order[robot, place]]
                task["robot"], task["next"], following = robot, following, tour.order[robot, place] + 0
            book.first[robot] = following


@kernel
def _read_book(book: Book, tour: Tour) -> None:
    for robot in range(len(book.first)):
        index, length = book.first[robot] + 0, 0
        while index != NONE:
            tour.trial[0, length], index, length = index, after(book, robot, index), length + 1
        sequence, stop = tour.trial[0, :length], len(book.tasks) + robot
        _set_sequence(tour, robot, sequence, _finish_of(book, robot, sequence))
        tour.where[stop, _ROBOT], tour.where[stop, _PLACE] = robot, NONE
    _write_if_best(book, tour)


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
def _try_exchange(book: Book, tour: Tour, chance: Chance, to: Ints, source: Ints, allowed: float) -> bool:
    """Two robots exchange runs or tails, so that the task at `source` follows the stop at `to`."""
    one, first, other, begin = to[_ROBOT] + 0, to[_PLACE] + 1, source[_ROBOT] + 0, source[_PLACE] + 0
    ours, theirs = tour.order[one, : tour.length[one]], tour.order[other, : tour.length[other]]
    last, end = len(ours), len(theirs)
    if below(chance, 4):
        last, end = (
            min(last, first + below(chance, _LONGEST_RUN + 1)),
            min(end, begin + 1 + below(chance, _LONGEST_RUN)),
        )
    new_ours = tour.trial[0, : _splice(tour.trial[0], ours, first, last, theirs[begin:end])]
    new_theirs = tour.trial[1, : _splice(tour.trial[1], theirs, begin, end, ours[first:last])]
    our_finish, their_finish = _finish_of(book, one, new_ours), _finish_of(book, other, new_theirs)
    old = _cost(tour, tour.finish[one]) + _cost(tour, tour.finish[other])
    if _cost(tour, our_finish) + _cost(tour, their_finish) > old + allowed:
        return False
    _set_sequence(tour, one, new_ours, our_finish)
    _set_sequence(tour, other, new_theirs, their_finish)
    return True


@inner
def _try_shift(book: Book, tour: Tour, chance: Chance, to: Ints, source: Ints, allowed: float) -> bool:
    """The same within one sequence, where two runs that meet change places."""
    robot, first, begin = to[_ROBOT] + 0, to[_PLACE] + 1, source[_PLACE] + 0
    sequence, trial = tour.order[robot, : tour.length[robot]], tour.trial[0]
    if begin > first:
        left, middle, right = first, begin, begin + 1 + below(chance, len(sequence) - begin)
    elif begin < first - 1:
        left, middle, right = begin, begin + 1 + below(chance, first - 1 - begin), first
    else:
        return False
    length = _splice(trial, sequence[:middle], left, left, sequence[middle:right])
    shifted = trial[: _add(trial, length, sequence[right:])]
    finish = _finish_of(book, robot, shifted)
    if _cost(tour, finish) > _cost(tour, tour.finish[robot]) + allowed:
        return False
    _set_sequence(tour, robot, shifted, finish)
    return True


@kernel
def _anneal(book: Book, tour: Tour, chance: Chance, first: int, last: int, moves: int) -> None:
    tasks = len(tour.stops) - len(book.first)
    for move in range(first, last):
        temperature = _HOTTEST * (_COLDEST / _HOTTEST) ** (move / moves)
        row, allowed = below(chance, len(tour.stops)), -temperature * math.log1p(-uniform(chance))
        # Some moves take any task, since release times can matter more than distances.
        task = (
            tour.near[row, below(chance, tour.near.shape[1])]
            if below(chance, 8)
            else tour.stops[below(chance, tasks)]
        )
        to, source = tour.where[tour.stops[row]], tour.where[task]
        if to[_ROBOT] == source[_ROBOT]:
            is_made = _try_shift(book, tour, chance, to, source, allowed)
        else:
            is_made = _try_exchange(book, tour, chance, to, source, allowed)
        if is_made:
            _write_if_best(book, tour)
