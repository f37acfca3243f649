"""The searches for paths that run to their end, against breadth-first search and brute force."""

import heapq
import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from m2m_env import Floor
from m2m_env.jit.arrays import ints
from m2m_env.jit.decorators import kernel
from m2m_env.planners.multi_agent.ecbs import new_conflict_tree, solve_ecbs
from m2m_env.planners.single_agent.a_star import UNBOUNDED, find_leg
from m2m_env.planners.single_agent.reservation_table import new_reservation_table, reserve_path
from m2m_env.planners.single_agent.space_time import HARD, Routes, new_search
from tests.helpers import examples, layout_from
from tests.referee import moved

HORIZON = 40
GRID = layout_from("e....", ".#.#.", "....s", ".#...").grid
FREE = np.flatnonzero(GRID != 1)
NEXT = {cell: sorted({moved(GRID, cell, move) for move in range(5)}) for cell in FREE.tolist()}


@kernel
def leg_of_last(search, others, begin, earliest, stays):
    for robot in range(len(others)):
        reserve_path(search.table, robot, others[robot], others.shape[1] - 1, 0)
    return find_leg(search, len(others), begin, earliest, UNBOUNDED, stays)


def search_for(cells, homes):
    routes = Routes(
        np.array(cells, np.int32),
        ints(len(cells), 0),
        ints((len(cells), 3)),
        np.array(homes, np.int32),
        ints(len(cells)),
        ints(0),
    )
    return new_search(
        Floor.of(GRID).graph, routes, new_reservation_table(len(cells), HORIZON, GRID.size), 20_000, 2000
    )


def meets(others, source, cell, time):
    before, now = (others[:, min(step, others.shape[1] - 1)] for step in (time - 1, time))
    return ((now == cell) | ((now == source) & (before == cell))).any()


def soonest_arrival(others, start, via, target, begin, earliest, stays):
    reached = {(start, via < 0)}
    for time in range(begin, HORIZON + 1):
        is_holdable = not (others[:, min(time, others.shape[1] - 1) :] == target).any()
        if (target, True) in reached and time >= earliest and (is_holdable or not stays):
            return time
        reached = {
            (cell, has_been or cell == via)
            for here, has_been in reached
            for cell in NEXT[here]
            if not meets(others, here, cell, time + 1)
        }
    return -1


@examples(400)
@given(
    seed=st.integers(0, 10**6),
    crowd=st.integers(1, 5),
    begin=st.integers(0, 9),
    least=st.integers(0, 1),
    stays=st.booleans(),
    has_via=st.booleans(),
)
def test_a_leg_arrives_as_soon_as_breadth_first_search_does(seed, crowd, begin, least, stays, has_via):
    rng = np.random.default_rng(seed)
    walks = [rng.choice(FREE, crowd, replace=False).tolist()]
    for _ in range(7):
        walks.append([rng.choice(NEXT[cell]) for cell in walks[-1]])
    others = np.array(walks, np.int32).T.copy()
    start = int(rng.choice(np.setdiff1d(FREE, others[:, min(begin, 7)])))
    via, target = int(rng.choice(FREE)) if has_via else -1, int(rng.choice(FREE))

    search = search_for([*walks[0], start], [target] * (crowd + 1))
    search.weight[:crowd], search.found[: begin + 1], search.routes.goals[crowd, 0] = HARD, start, via
    end = leg_of_last(search, others, begin, begin + least, stays)
    assert end == soonest_arrival(others, start, via, target, begin, begin + least, stays)
    path = search.found.tolist()
    for time in range(begin + 1, end + 1):
        assert path[time] in NEXT[path[time - 1]]
        assert not meets(others, path[time - 1], path[time], time)
    assert end < 0 or (path[end] == target and (via < 0 or via in path[begin + 1 : end + 1]))


def is_safe(now, then):
    edges = {(a, b) for a, b in zip(now, then, strict=True) if a != b}
    return len(set(then)) == len(then) and not any((b, a) in edges for a, b in edges)


def least_sum_of_costs(cells, homes):
    """Dijkstra's search over the whole team. A robot that is home may stop for good, and then costs nothing."""
    heap, seen = [(0, cells, (False,) * len(cells))], set()
    while True:
        cost, now, stopped = heapq.heappop(heap)
        if all(stopped):
            return cost
        if (now, stopped) in seen:
            continue
        seen.add((now, stopped))
        for robot in range(len(now)):
            if now[robot] == homes[robot]:
                heapq.heappush(heap, (cost, now, (*stopped[:robot], True, *stopped[robot + 1 :])))
        for then in itertools.product(*([c] if s else NEXT[c] for c, s in zip(now, stopped, strict=True))):
            if (then, stopped) not in seen and is_safe(now, then):
                heapq.heappush(heap, (cost + stopped.count(False), then, stopped))


@given(seed=st.integers(0, 10**6), robots=st.integers(2, 3))
def test_conflict_based_search_finds_the_least_sum_of_costs(seed, robots):
    rng = np.random.default_rng(seed)
    cells, homes = (tuple(rng.choice(FREE, robots, replace=False).tolist()) for _ in range(2))
    search = search_for(cells, homes)
    assert solve_ecbs(
        search, new_conflict_tree(robots, HORIZON, 2000), np.arange(robots, dtype=np.int32), 1.0
    )
    ends = search.table.end
    steps = [
        tuple(search.table.path[range(robots), np.minimum(time, ends)].tolist())
        for time in range(ends.max() + 1)
    ]
    assert (steps[0], steps[-1]) == (cells, homes)
    assert all(itertools.starmap(is_safe, itertools.pairwise(steps)))
    assert ends.sum() == least_sum_of_costs(cells, homes)
