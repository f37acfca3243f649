import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import m2m_policies
from m2m_env import Floor, Layout, TaskList, WarehouseEnv
from m2m_env.demand.task_lists import TaskCycle
from tests.helpers import SMALL, env_from, layout_from, observation_of, play, random_transfers, state_of, step
from tests.referee import is_legal
from tests.references import all_distances


@given(seed=st.integers(0, 10**6), robots=st.integers(1, 12), count=st.integers(1, 14))
def test_transfers_are_assigned_as_cheaply_as_by_the_hungarian_method(seed, robots, count):
    grid = np.where(np.random.default_rng(seed).random((9, 9)) < 0.15, 1, 2)
    layout = Layout(Layout(grid).reachable_grid)
    tasks = random_transfers(count, len(layout.task_cells), seed, spread=1)
    obs, _ = WarehouseEnv(layout=layout, n_robots=robots, tasks=tasks).reset(seed=seed)
    steps, starts = all_distances(layout.grid), obs["task_start"]
    prices = steps[obs["robot_cell"]][:, starts] + np.floor(0.15 * steps[starts, obs["task_destination"]])
    jobs = m2m_policies.make_allocator("flow").allocate(obs)
    busy = np.flatnonzero(jobs[:, 0, 0] >= 0)
    assert is_legal(obs, jobs)
    assert len(busy) == min(robots, count)
    assert prices[busy, jobs[busy, 0, 0]].sum() == prices[linear_sum_assignment(prices)].sum()


@given(
    seed=st.integers(0, 10**6),
    robots=st.integers(1, 6),
    pool=st.integers(1, 6),
    density=st.sampled_from([0.3, 0.8]),
)
def test_inventory_tasks_and_items_are_the_cheapest_choice(seed, robots, pool, density):
    """The reference gives each item of a SKU a column, and uses up those that no task needs with spare rows."""
    settings = {**SMALL, "n_robots": robots, "pool_size": pool, "release_rate": 50, "stations": "shared"}
    obs, _ = WarehouseEnv(**settings, density=density).reset(seed=seed)
    steps, grid, items = all_distances(obs["grid"]), obs["grid"].ravel(), obs["items"].ravel()
    to_empty = steps[(grid == 2) & (items < 0)].min(axis=0)
    room = (to_empty - Floor.of(obs["grid"]).sites.gate_depth - 3).clip(0, 6)
    haul = np.where(grid == 2, steps[grid == 3].min(axis=0) - 4 * room, to_empty)
    starts, skus = obs["task_start"][obs["task_kind"] == 1].tolist(), obs["task_sku"][obs["task_kind"] == 2]
    spare = []
    for sku in set(skus.tolist()):
        cells = np.flatnonzero(items == sku).tolist()
        starts, spare = starts + cells, spare + [sku] * (len(cells) - np.count_nonzero(skus == sku))
    prices = steps[obs["robot_cell"]][:, starts] + haul[starts]
    prices = np.vstack([prices, *(np.where(items[starts] == sku, -1e6, 1e9) for sku in spare)])
    jobs = m2m_policies.make_allocator("flow").allocate(obs)
    busy = jobs[:, 0, 0] >= 0
    assert is_legal(obs, jobs)
    assert busy.sum() == min(robots, np.count_nonzero(obs["task_kind"]))
    ours = steps[obs["robot_cell"][busy], jobs[busy, 0, 1]].sum() + haul[jobs[busy, 0, 1]].sum()
    assert ours == prices[linear_sum_assignment(prices)].sum() + 1e6 * len(spare)


@pytest.mark.parametrize(("rival", "taker"), [(3, 0), (6, 1)])
def test_a_task_changes_hands_only_for_a_real_gain(rival, taker):
    env = env_from("..0....e", "1.......", transfers=((0, 1, 1),))
    step(env, jobs={0: (0, 7, 7)})
    state_of(env).robot_cell[1] = rival
    assert m2m_policies.make_allocator("flow").allocate(observation_of(env))[:, 0, 0].argmax() == taker


@pytest.mark.parametrize(("name", "is_done"), [("flow", True), ("nearest", False)])
def test_a_far_task_is_done_though_near_ones_never_run_out(name, is_done):
    layout = layout_from("." * 60, "." * 60)
    start, end = np.array([(59, 58), *[(0, 1)] * 999], np.int32).T.copy()
    tasks = TaskCycle(start, end, np.array([0, 1], np.int32), (2, 60), 3, "corner")
    *_, (obs, _, _) = play(
        WarehouseEnv(layout=layout, n_robots=2, tasks=tasks), m2m_policies.make(name, "pibt"), 200
    )
    assert (0 not in obs["task_id"]) == is_done


def test_its_work_grows_with_the_fleet_and_not_with_the_pairs():
    work = []
    for side in (30, 120):
        robots, rng = side * side // 10, np.random.default_rng(0)
        tasks = TaskList(np.zeros(2 * robots, int), *[rng.integers(side * side, size=2 * robots)] * 2)
        obs, _ = WarehouseEnv(layout=Layout(np.full((side, side), 2)), n_robots=robots, tasks=tasks).reset(
            seed=0
        )
        (allocator := m2m_policies.make_allocator("flow")).allocate(obs)
        work.append(allocator._debt / robots)
    assert 1 < work[1] < 1.5 * work[0]


def test_a_pick_deep_in_a_full_part_of_storage_is_worth_a_detour():
    env = env_from("eeeeeeeeeeeee0e", "sssssssssssssss", transfers=None, release_rate=0, n_skus=1)
    state = state_of(env)
    state.items[:14], state.items[14], state.task_kind[0], state.task_sku[0], state.task_id[0] = (
        0,
        -1,
        2,
        0,
        0,
    )
    assert m2m_policies.make_allocator("flow").allocate(observation_of(env))[0, 0, 1] == 14 - 3 - 6
