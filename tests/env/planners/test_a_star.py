"""The search for one robot's path, with all its shortcuts, against a plain A* that has none."""

import heapq
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from m2m_env import Floor, generate_layout
from m2m_env.jit.decorators import kernel
from m2m_env.jit.heap import sort_by
from m2m_env.planners.single_agent.a_star import UNBOUNDED, find_path
from m2m_env.planners.single_agent.reservation_table import new_reservation_table, reserve_path
from m2m_env.planners.single_agent.space_time import HARD, Routes, new_search
from tests.helpers import examples
from tests.references import all_distances

HORIZON = 8
FLOORS = [Floor.of(generate_layout(style, 13, 12).grid) for style in ("restricted", "open")]
DISTANCES = [all_distances(floor.grid) for floor in FLOORS]


@kernel
def plan_last(search, others):
    for robot in range(len(others)):
        reserve_path(search.table, robot, others[robot], HORIZON, 0)
    return find_path(search, len(others), UNBOUNDED)


@kernel
def order_of(keys, order):
    sort_by(keys, order)


def plain_a_star(floor, distances, start, wait, goals, rest, others, weights):
    """Cheapest first, then fewest clashes, then least left to go, then oldest."""

    def left_from(cell, stage):
        if stage == len(goals):
            return floor.aisles.to_rest[cell] if rest < 0 else distances[cell, rest]
        return max(distances[cell, goals[stage]], 1) + left_from(goals[stage], stage + 1)

    numbers, best = itertools.count(1), {}
    heap = [(0, 0, 0, 0, [start], 0, 0)]
    while heap:
        _, conflicts, _, _, path, stage, cost = heapq.heappop(heap)
        here, time = path[-1], len(path)
        if best.get((here, time - 1, stage), (cost, conflicts)) != (cost, conflicts):
            continue
        if time > HORIZON:
            return path, cost + left_from(here, stage)
        for cell in floor.graph.neighbour[here, : 1 if time <= wait else 5].tolist():
            meets = (others[:, time] == cell) | ((others[:, time] == here) & (others[:, time - 1] == cell))
            if cell < 0 or weights[meets].sum() >= HARD:
                continue
            reached = stage + (stage < len(goals) and cell == goals[stage] and time > wait)
            left = left_from(cell, reached)
            rank = (cost + (stage < len(goals) or cell != here or left > 0), conflicts + weights[meets].sum())
            if rank < best.get((cell, time, reached), (np.inf,)):
                best[cell, time, reached] = rank
                key = (rank[0] + left, rank[1], left or HORIZON - time, next(numbers))
                heapq.heappush(heap, (*key, [*path, cell], reached, rank[0]))
    return None, 0


@examples(400)
@given(
    seed=st.integers(0, 10**6),
    style=st.integers(0, 1),
    crowd=st.integers(0, 50),
    n_goals=st.integers(0, 3),
    wait=st.sampled_from([0, 0, 0, 2]),
    has_rest=st.booleans(),
    lazy_room=st.sampled_from([None, None, 0, 30]),
)
@pytest.mark.slow
def test_the_search_finds_the_very_path_of_a_plain_one(
    seed, style, crowd, n_goals, wait, has_rest, lazy_room
):
    floor, distances, rng = FLOORS[style], DISTANCES[style], np.random.default_rng(seed)
    cells = rng.choice(np.flatnonzero(floor.graph.neighbour[:, 0] >= 0), crowd + 1, replace=False)
    walks = [cells[:-1]]
    for _ in range(HORIZON):
        ahead = floor.graph.neighbour[walks[-1], rng.integers(5, size=crowd)]
        walks.append(np.where(ahead < 0, walks[-1], ahead))
    others, weights = np.array(walks, np.int32).T.copy(), rng.choice([0, 1, 1, HARD], crowd)
    goals = rng.choice(np.flatnonzero(distances[cells[-1]] <= rng.integers(1, 12)), n_goals).tolist()

    each = np.full((crowd + 1, 4), -1, np.int32)
    each[-1, :n_goals] = goals
    rest = rng.choice(np.flatnonzero(distances[cells[-1]] <= rng.integers(6))) if has_rest else -1
    waits, homes, rests = (np.full(crowd + 1, value, np.int32) for value in (wait, -1, rest))
    routes = Routes(cells.astype(np.int32), waits, each, homes, rests, floor.aisles.to_rest)
    search = new_search(floor.graph, routes, new_reservation_table(crowd + 1, HORIZON, floor.grid.size), 4000)
    search = search._replace(waiting=search.waiting[:, :lazy_room].copy())
    search.weight[:crowd] = weights
    end, cost = plan_last(search, others)
    found = search.found.tolist() if end == HORIZON else None
    assert (found, cost) == plain_a_star(floor, distances, cells[-1], wait, goals, rest, others, weights)
    assert (search.seen == -1).all()


@given(keys=st.lists(st.integers(-(2**32), 2**32) | st.integers(-2, 2), max_size=40))
def test_sorting_in_a_kernel_is_stable(keys):
    order_of(np.array(keys, np.int64), order := np.empty(len(keys), np.int32))
    assert order.tolist() == sorted(range(len(keys)), key=keys.__getitem__)
