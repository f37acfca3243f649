import numpy as np
import pytest

import m2m_policies
from fleet_run import Dealer, even_costs
from m2m_env import Floor, InputError, Layout, Move, WarehouseEnv, make_planner
from m2m_env.demand.task_lists import TaskCycle
from m2m_env.planners.guided.costs import round_costs
from m2m_env.planners.guided.pockets import with_pockets
from tests.helpers import SMALL, carry, env_from, layout_from, observation_of, play, trajectory


def crowded_env(seed):
    rng = np.random.default_rng(seed)
    layout = Layout((rng.random((24, 24)) < 0.18).astype(int))
    free = np.flatnonzero(layout.reachable_grid == 0).astype(np.int32)
    tasks = TaskCycle(rng.choice(free, 5000), rng.choice(free, 5000), free[:0], (24, 24), 1, "goals")
    return WarehouseEnv(layout=layout, n_robots=200, tasks=tasks)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_its_lanes_do_far_more_in_a_crowd_than_pibt_or_even_costs(seed):
    done = []
    for planner in (make_planner("guided"), make_planner("pibt"), make_planner("guided", costs=even_costs)):
        results = [
            result for *_, result in play(crowded_env(seed), m2m_policies.Expert(Dealer(), planner), 400)
        ]
        assert not any(result[4]["blocked"].any() for result in results)
        done.append(sum(result[1] for result in results))
    assert done[0] > 1.25 * max(done[1:])


def test_two_corridors_become_a_lane_each_way():
    grid = layout_from("ee........ss", "ee.######.ss", "ee........ss").grid
    costs = make_planner("guided").costs_for(grid, 14)[::2, 5]
    assert np.prod(costs[:, Move.RIGHT] - costs[:, Move.LEFT]) < -4


def test_a_lone_robot_pays_little_for_going_against_a_lane():
    lone, crowd = (
        make_planner("guided").costs_for(np.zeros((30, 30), int), robots)[1:-1, 1:-1] for robots in (1, 300)
    )
    assert lone.max() < 1.5 < 4 < crowd.max()


@pytest.mark.parametrize("dear", [0, 2])
@pytest.mark.parametrize("price", [3, np.inf])
def test_a_robot_takes_the_way_that_given_costs_make_cheap(dear, price):
    env, costs = env_from(".....", "0###e", "....."), np.full((3, 5, 5), 0.01)
    costs[dear, 2, Move.RIGHT] *= price
    carry(env, [9])
    obs = observation_of(env)
    assert make_planner("guided", costs=costs).plan(obs, obs["allocation"]) == (
        Move.UP if dear else Move.DOWN
    )


def test_its_own_costs_given_back_change_nothing():
    env = WarehouseEnv(**SMALL)
    planners = [make_planner("guided"), make_planner("guided", costs=make_planner("guided").costs_for)]
    planners.append(
        make_planner("guided", costs=planners[0].costs_for(env.reset(seed=0)[0]["grid"], 6).tolist())
    )
    first, *others = (trajectory(env, m2m_policies.make("flow", planner), 60) for planner in planners)
    assert others == [first, first]


@pytest.mark.parametrize(
    ("costs", "cause"),
    [
        (np.ones((3, 5)), r"shape \(3, 5\), but this floor needs \(1, 3, 5\)"),
        (np.zeros((1, 3, 5)), r"0.0 for WAIT at \(row, column\) \(0, 0\)"),
        (lambda grid, robots: np.full((1, 3, 5), np.nan), "nan for WAIT"),
        ("lanes", "must be an array of numbers"),
    ],
)
def test_bad_costs_are_named(costs, cause):
    with pytest.raises(InputError, match=cause):
        make_planner("guided", costs=costs).costs_for([[0, 0, 0]], 1)


@pytest.mark.parametrize(("length", "unit"), [(50, 5), (700, 1)])
def test_costs_get_coarser_until_the_longest_trip_fits(length, unit):
    costs = np.tile([1.0, 1, 50, 1, 1], (length, 1))
    whole, cheapest = round_costs(costs, Floor(np.zeros((1, length), int)).graph.neighbour)
    assert (cheapest, whole[0, Move.RIGHT]) == (unit, 50 * unit)


def test_a_small_room_with_one_door_counts_as_a_dead_end():
    floor = Floor(layout_from("......#..", "......#..", "......##.", ".........", "......###").grid)
    marked = np.argwhere(with_pockets(floor).dead_end.reshape(5, 9) >= 0).tolist()
    assert marked == [[0, 7], [0, 8], [1, 7], [1, 8], [2, 8], [3, 6], [3, 7], [3, 8]]
    assert (floor.aisles.dead_end == -1).all()


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.slow
def test_it_keeps_up_with_pibt_where_robots_all_but_fill_the_floor(seed):
    rng = np.random.default_rng(seed)
    layout = Layout((rng.random((16, 16)) < 0.22).astype(int))
    free = np.flatnonzero(layout.reachable_grid == 0).astype(np.int32)
    tasks = TaskCycle(rng.choice(free, 500), rng.choice(free, 500), free[:0], (16, 16), 1.5, "goals")
    env = WarehouseEnv(layout=layout, n_robots=int(0.95 * len(free)), tasks=tasks, max_queue=1)
    guided, pibt = (
        sum(result[1] for *_, result in play(env, m2m_policies.make("flow", planner), 1000))
        for planner in ("guided", "pibt")
    )
    assert guided > 0.9 * pibt
