"""What sets each classic method apart, on drawn cases and against plain versions of its rule."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_env import TaskList, WarehouseEnv
from tests.helpers import SMALL, layout_from, observation_of, play, random_transfers, state_of
from tests.references import all_distances, valid_cells

# Endpoint n is in column n + 2 of the middle row.
STRIP = ["..............", ".reeeeeeeeeer.", ".............."]
HALL = layout_from("........", ".eeeeee.", "........", ".eeeeee.", "........", ".r.r.r.r", "........")
DISTANCES = all_distances(HALL.grid)


def run(name, transfers, rows=STRIP, **options):
    """For each task, the column where its robot began, and the step of its drop."""
    tasks = TaskList(*np.array(transfers).T)
    env, done = WarehouseEnv(layout=layout_from(*rows), n_robots=2, tasks=tasks), {}
    policy = m2m_policies.make(name, **options, **({"tasks": tasks} if name == "ta-hybrid" else {}))
    homes = env.reset(seed=0)[0]["robot_cell"] % len(rows[0])
    for obs, _, (after, _, _, _, info) in play(env, policy, 200):
        for robot in np.flatnonzero(info["service_time"] >= 0):
            done[int(obs["task_id"][obs["robot_task"][robot]])] = (int(homes[robot]), after["time"].item())
    return [done[number] for number in range(len(transfers))]


def test_the_token_goes_by_robot_but_hbh_and_central_by_distance():
    # The only task starts beside the second robot.
    homes = {name: run(name, [(0, 9, 7)])[0][0] for name in ("tp", "hbh-mla", "central", "rmca", "ta-hybrid")}
    assert homes == {"tp": 1, "hbh-mla": 12, "central": 12, "rmca": 12, "ta-hybrid": 12}


def test_labels_let_a_robot_pass_a_start_where_another_will_rest():
    # The first task ends where the second starts.
    transfers = [(0, 0, 8), (0, 8, 9)]
    assert run("hbh-mla", transfers) == [(1, 9), (12, 3)]
    assert run("tp", transfers)[1][1] > 9


def test_central_takes_the_least_sum_where_hbh_takes_the_nearest_pair():
    rows = ["..............", ".e...r.e.r....", "..............", ".e.....e......"]
    transfers = [(0, 0, 2), (0, 1, 3)]
    assert [home for home, _ in run("hbh-mla", transfers, rows)] == [9, 5]
    assert [home for home, _ in run("central", transfers, rows)] == [5, 9]


def test_rmca_queues_a_task_behind_another_rather_than_send_a_far_robot():
    transfers = [(0, 0, 1), (0, 2, 3)]
    assert run("rmca", transfers) == [(1, 2), (1, 4)]
    assert [home for home, _ in run("hbh-mla", transfers)] == [1, 12]


def test_the_offline_method_waits_at_the_start_for_a_release():
    assert run("ta-hybrid", [(30, 4, 6)]) == [(1, 33)]
    assert run("rmca", [(30, 4, 6)]) == [(1, 37)]


@pytest.mark.parametrize("name", ["tp", "hbh-mla", "central"])
def test_an_idle_robot_leaves_the_destination_of_a_waiting_task(name):
    # The second robot rests on endpoint 8, to which only the first is near enough to bring the second task.
    assert run(name, [(0, 9, 8), (20, 0, 8), (40, 0, 1)])[1][1] < 45


def first_state(seed, robots, count):
    """Robots on any cells, and each task as its start and destination."""
    env = WarehouseEnv(layout=HALL, n_robots=robots, tasks=random_transfers(count, 12, seed, 1), max_queue=8)
    env.reset(seed=seed)
    state_of(env).robot_cell[:] = np.random.default_rng(seed).choice(HALL.grid.size, robots, replace=False)
    obs = observation_of(env)
    assert obs["task_id"][:count].tolist() == list(range(count))
    return obs, list(zip(obs["task_start"][:count], obs["task_destination"][:count], strict=True))


def queues_of(name, obs, **options):
    jobs = m2m_policies.make_allocator(name, **options).allocate(obs)
    return [[task for task in queue if task >= 0] for queue in jobs[..., 0].tolist()]


STATES = {"seed": st.integers(0, 10**6), "robots": st.integers(1, 4), "count": st.integers(1, 6)}


@given(**STATES)
def test_hbh_joins_the_nearest_pairs_first(seed, robots, count):
    obs, tasks = first_state(seed, robots, count)
    pairs = itertools.product(enumerate(obs["robot_cell"]), enumerate(tasks))
    expected = [[] for _ in range(robots)]
    for _, robot, task in sorted((DISTANCES[cell, ends[0]], r, t) for (r, cell), (t, ends) in pairs):
        if not expected[robot] and [task] not in expected:
            expected[robot] = [task]
    assert queues_of("hbh-allocation", obs) == expected


@given(**STATES)
def test_central_fills_the_most_starts_with_the_least_travel(seed, robots, count):
    obs, tasks = first_state(seed, robots, count)
    steps = DISTANCES[np.ix_(obs["robot_cell"], [start for start, _ in tasks])]
    wide = steps if robots <= count else steps.T
    least = min(
        wide[range(len(wide)), list(some)].sum()
        for some in itertools.permutations(range(wide.shape[1]), len(wide))
    )
    chosen = [
        steps[robot, task]
        for robot, queue in enumerate(queues_of("central-allocation", obs))
        for task in queue
    ]
    assert (len(chosen), sum(chosen)) == (min(robots, count), least)


def drop_times(cell, queue, tasks):
    """A robot's first pickup takes a step, even from its own cell."""
    time, times = 0, []
    for start, destination in (tasks[task] for task in queue):
        time += max(DISTANCES[cell, start], not times) + max(DISTANCES[start, destination], 1)
        cell, times = destination, [*times, time]
    return times


def plain_regret_insertion(cells, tasks):
    queues, left = [[] for _ in cells], list(range(len(tasks)))

    def candidate(task, robot):
        queue = queues[robot]
        tries = [[*queue[:place], task, *queue[place:]] for place in range(len(queue) + 1)]
        best = min(tries, key=lambda each: sum(drop_times(cells[robot], each, tasks)))
        old, new = (drop_times(cells[robot], each, tasks) for each in (queue, best))
        return max(0, sum(new) - sum(old) - max(DISTANCES[tasks[task]], 1)), robot, new[-1], best

    def rank(task):
        (cost, robot, end, queue), *others = sorted(candidate(task, robot) for robot in range(len(cells)))
        regret = 100 * (others[0][0] + 1) // (cost + 1) if others else 0
        return -regret, cost, end, task, robot, queue

    while left:
        *_, task, robot, queues[robot] = min(map(rank, left))
        left.remove(task)
    return queues


@given(**STATES)
def test_rmca_inserts_by_the_ratio_of_regret_and_its_search_does_no_harm(seed, robots, count):
    obs, tasks = first_state(seed, robots, count)
    inserted, improved = (queues_of("rmca-allocation", obs, iterations=n) for n in (0, 20))
    assert inserted == plain_regret_insertion(obs["robot_cell"], tasks)
    before, after = (
        sum(
            sum(drop_times(cell, queue, tasks)) for cell, queue in zip(obs["robot_cell"], queues, strict=True)
        )
        for queues in (inserted, improved)
    )
    assert after <= before
    assert sorted(itertools.chain(*improved)) == list(range(count))


@pytest.mark.parametrize("seed", range(8))
def test_the_tour_of_one_robot_has_the_least_makespan_of_any_order(seed):
    rng = np.random.default_rng(seed)
    tasks = TaskList(np.sort(rng.integers(25, size=5)), *rng.permutation(12)[:10].reshape(2, 5))
    env = WarehouseEnv(layout=HALL, n_robots=1, tasks=tasks)
    home = env.reset(seed=0)[0]["robot_cell"][0]

    def makespan(order):
        cell, time = home, 0
        for task in order:
            start, end = HALL.task_cells[[tasks.start[task], tasks.destination[task]]]
            cell, time = (
                end,
                max(time + DISTANCES[cell, start], tasks.released[task] + 1) + DISTANCES[start, end],
            )
        return time

    steps = len(list(play(env, m2m_policies.make("ta-hybrid", tasks=tasks), 500)))
    assert steps == min(map(makespan, itertools.permutations(range(5))))


@pytest.mark.parametrize("name", ["central-allocation", "hbh-allocation", "rmca-allocation"])
@pytest.mark.parametrize("seed", range(4))
def test_an_inventory_task_gets_its_closest_pair_before_any_robot_is_looked_at(name, seed):
    obs, _ = WarehouseEnv(**SMALL | {"pool_size": 1, "density": 0.2 + 0.2 * seed}).reset(seed=seed)
    (starts,), (ends,), distances = *valid_cells(obs), all_distances(obs["grid"])
    jobs = m2m_policies.make_allocator(name).allocate(obs)
    ((_, start, end),) = jobs[jobs[..., 0] >= 0]
    assert distances[start, end] == distances[np.ix_(starts, ends)].min()
