"""Shortest paths over a floor's links. `links[place, move]` is where a move leads, or NONE."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from m2m_env.grid.cells import N_MOVES, Move
from m2m_env.grid.headings import N_HEADINGS
from m2m_env.jit.arrays import NONE, Ints, Longs, int64, unsigned
from m2m_env.jit.decorators import inline, inner

Steps: TypeAlias = NDArray[np.uint16]
Costs: TypeAlias = NDArray[np.uint8]

FAR = 65_535
"""The distance to a wall or a cell out of reach. Longer paths count as FAR - 1."""
MAX_MOVE_COST = 255
"""The highest cost of a move."""


def work_size(cells: int) -> int:
    """The length of the working memory that any of these searches needs."""
    return N_MOVES * (cells + 1) + MAX_MOVE_COST + 1


@inner
def bfs(links: Ints, queue: Ints, steps: Steps, sources: int) -> None:
    """Breadth-first search from the first `sources` places of `queue`, which has room for all places."""
    steps[:] = FAR
    for index in range(sources):
        steps[queue[index]] = 0
    head, tail = 0, sources
    while head < tail:
        place = unsigned(queue[unsigned(head)])
        further, head = min(steps[place] + 1, FAR - 1), head + 1
        for move in range(1, N_MOVES):
            other = links[place, move]
            if other != NONE and steps[unsigned(other)] == FAR:
                steps[unsigned(other)], queue[unsigned(tail)] = further, other
                tail += 1


@inner
def dijkstra(links: Ints, inward: Costs, work: Ints, totals: Steps, target: int) -> None:
    """The least cost from every place to `target`, by Dijkstra's method with a ring of buckets (Dial, 1969).

    `inward[place, move]` is the cost of coming from where that move leads. A bucket is a list of such links.
    """
    first, following, ends = work[: MAX_MOVE_COST + 1], work[MAX_MOVE_COST + 1 :], links.flat
    totals[:], first[:] = FAR, NONE
    totals[target], first[0], following[N_MOVES * target] = 0, N_MOVES * target, NONE
    total, waiting = 0, 1
    while waiting:
        link = first[total & MAX_MOVE_COST]
        if link == NONE:
            total += 1
            continue
        first[total & MAX_MOVE_COST], waiting = following[unsigned(link)], waiting - 1
        place = unsigned(ends[unsigned(link)])
        if totals[place] != total:
            continue
        for move in range(1, N_MOVES):
            other, further = links[place, move], min(total + inward[place, move], FAR - 1)
            if other != NONE and further < totals[unsigned(other)]:
                onward, totals[unsigned(other)] = N_MOVES * int64(place) + move, further
                following[unsigned(onward)], first[further & MAX_MOVE_COST] = (
                    first[further & MAX_MOVE_COST],
                    onward,
                )
                waiting += 1


@inner
def a_star_distance(
    neighbour: Ints, columns: int, seen: Longs, work: Ints, cell: int, target: int
) -> tuple[int, int]:
    """Returns the steps between two cells, and how many cells A* expanded. `seen[-1]` numbers the searches.

    A move away from the target lengthens the path by two steps, so such moves are put off until no other is left.
    """
    seen[-1] += 1
    stamp, stack, later, (last_row, last_column) = (
        seen[-1],
        work,
        work[len(neighbour) :],
        divmod(target, columns),
    )
    steps = abs(cell // columns - last_row) + abs(cell % columns - last_column)
    later[0], put_off, looked = cell, 1, 0
    while put_off:
        size = 0
        for other in later[:put_off]:
            if seen[other] != stamp:
                stack[size], seen[other], size = other, stamp, size + 1
        put_off = 0
        while size:
            here, size, looked = int64(stack[size - 1]), size - 1, looked + 1
            if here == target:
                return min(steps, FAR - 1), looked
            row, column = divmod(here, columns)
            gaining = (row > last_row) << Move.UP.value | (row < last_row) << Move.DOWN.value
            gaining |= (column > last_column) << Move.LEFT.value | (column < last_column) << Move.RIGHT.value
            for move in range(1, N_MOVES):
                other = neighbour[here, move]
                if other == NONE or seen[other] == stamp:
                    continue
                if gaining >> move & 1:
                    stack[size], seen[other], size = other, stamp, size + 1
                else:
                    later[put_off], put_off = other, put_off + 1
        steps += 2
    return FAR, looked


def heading_work_size(cells: int) -> int:
    """The length of the working memory of `dijkstra_with_headings`. A state enters a bucket at most three times."""
    return 6 * N_HEADINGS * (cells + 1) + MAX_MOVE_COST + 1


@inline
def _enter(work: Ints, used: int, totals: Steps, state: int, total: int) -> int:
    """Put a state into its bucket if this total is its least so far. Returns how much of `work` is then used."""
    if total >= totals[unsigned(state)]:
        return used
    bucket, totals[unsigned(state)] = unsigned(total & MAX_MOVE_COST), total
    work[unsigned(used)], work[unsigned(used + 1)], work[bucket] = state, work[bucket], used
    return used + 2


@inner
def dijkstra_with_headings(
    links: Ints, inward: Costs, turn: int, work: Ints, totals: Steps, target: int
) -> None:
    """`dijkstra` for a robot that pays `turn` for each quarter turn, and may arrive facing any way.

    A *state* is `N_HEADINGS * place + heading - 1`. `target` is the first state of its place.
    """
    totals[:], work[: MAX_MOVE_COST + 1] = FAR, NONE
    used = done = MAX_MOVE_COST + 1
    for side in range(N_HEADINGS):
        used = _enter(work, used, totals, target + side, 0)
    total = 0
    while done < used:
        entry = int64(work[unsigned(total & MAX_MOVE_COST)])
        if entry == NONE:
            total += 1
            continue
        state, done = int64(work[unsigned(entry)]), done + 2
        work[unsigned(total & MAX_MOVE_COST)] = work[unsigned(entry + 1)]
        if totals[unsigned(state)] != total:
            continue
        place, side = unsigned(state >> 2), state & 3
        backwards, turned = unsigned((side ^ 2) + 1), min(total + turn, FAR - 1)
        if links[place, backwards] != NONE:
            further = min(total + inward[place, backwards], FAR - 1)
            used = _enter(work, used, totals, N_HEADINGS * links[place, backwards] + side, further)
        used = _enter(work, used, totals, state ^ 1, turned)
        used = _enter(work, used, totals, state ^ 3, turned)
