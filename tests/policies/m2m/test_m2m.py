import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_env import TaskKind, WarehouseEnv
from m2m_policies import make_allocator
from numpy_greedy import numpy_greedy, task_sets
from spacing import mean_spacing
from tests.helpers import SMALL, env_from, kiva, measured, observation_of, play, trajectory
from tests.referee import holds, is_legal
from tests.references import all_distances, total_travel, valid_cells

CASES = {
    **{density: {"layout": "open-11x6", "density": density} for density in (0.2, 0.6, 0.95)},
    "shared": {"layout": "open-11x6", "stations": "shared", "pick_time": 1, "drop_time": 1},
}
# Each of these stations is a step into a pocket of its own, so a turn there takes four steps.
HALF_A_TURN = 2


def mid_episode(seed, **settings):
    env = WarehouseEnv(**{**SMALL, "n_robots": 3, "release_rate": 6, **settings})
    *_, (obs, _, _) = play(env, m2m_policies.make("random", "pibt"), 1 + seed % 25, seed)
    return obs


def spacing(obs, distances, sku, cell):
    others = [other for other in np.flatnonzero((obs["items"] == sku) & (obs["grid"] == 2)) if other != cell]
    return min(distances[cell, others], default=0)


def pair_costs(obs, distances, weight):
    """Tasks by starts by destinations."""
    starts, ends = valid_cells(obs)
    costs = np.where(starts[:, :, None] & ends[:, None, :], distances, np.inf)
    for task, kind in enumerate(obs["task_kind"]):
        apart = weight * np.array(
            [
                spacing(obs, distances, obs["task_sku"][task], c) if g != 1 else 0
                for c, g in enumerate(obs["grid"].flat)
            ]
        )
        costs[task] += apart[:, None] if kind == TaskKind.OUTBOUND else -apart * (kind == TaskKind.INBOUND)
    return costs


def replays_as_greedy(obs, distances, costs, queues, done, ends, free=(0, 0, 0), wait_weight=0):
    """Whether the jobs can be put in an order in which each is a minimum of the full tensor."""
    room = [robot for robot in range(len(queues)) if done[robot] < 3]
    tensor = distances[[ends[robot] for robot in room]][:, None, :, None] + costs
    tensor += wait_weight * np.array([free[robot] for robot in room]).reshape(-1, 1, 1, 1)
    least = tensor.min(initial=np.inf)
    if least == np.inf:
        return done == [len(queue) for queue in queues]
    for place, robot in enumerate(room):
        if done[robot] < len(queues[robot]) and np.isclose(
            tensor[place, *(job := queues[robot][done[robot]])], least
        ):
            onward = (
                [*done[:robot], done[robot] + 1, *done[robot + 1 :]],
                [*ends[:robot], job[2], *ends[robot + 1 :]],
            )
            later = list(free)
            later[robot] += distances[ends[robot], job[1]] + distances[job[1], job[2]]
            if replays_as_greedy(
                obs, distances, without(obs, costs, job), queues, *onward, later, wait_weight
            ):
                return True
    return False


def without(obs, costs, job, carried=False):
    costs = costs.copy()
    costs[job[0]] = np.inf
    for cell, others in [(job[2], costs[:, :, job[2]]), (job[1], costs[:, job[1]])][: 1 if carried else 2]:
        if holds(obs, job[0], cell):
            others[:] = np.inf
        elif "shared_stations" in obs:
            costs[:, cell] += HALF_A_TURN
            costs[:, :, cell] += HALF_A_TURN
    return costs


@given(
    seed=st.integers(0, 999),
    weight=st.sampled_from([0, 0.25, 1]),
    case=st.sampled_from([*CASES, "transfers"]),
)
def test_each_greedy_choice_is_a_minimum_of_the_full_tensor(seed, weight, case):
    settings = {**kiva(12, seed), "n_robots": 3} if case == "transfers" else CASES[case]
    obs = mid_episode(seed, **settings)
    allocator = make_allocator("m2m", iterations=0, sku_weight=weight)
    allocator.reset(seed)
    queues = [[job for job in queue if job[0] >= 0] for queue in allocator.allocate(obs).tolist()]
    distances = all_distances(obs["grid"])
    costs, done, ends = pair_costs(obs, distances, weight), [0] * 3, obs["robot_cell"].tolist()
    for robot, job in enumerate(obs["allocation"][:, 0].tolist()):
        if job[0] >= 0:
            assert queues[robot][0] == job
            costs, done[robot], ends[robot] = (
                without(obs, costs, job, obs["robot_task"][robot] >= 0),
                1,
                job[2],
            )
    assert replays_as_greedy(obs, distances, costs, queues, done, ends)


def test_the_numpy_greedy_that_benchmarks_use_is_greedy_too():
    obs = mid_episode(0, layout="open-11x6")
    distances = all_distances(obs["grid"])
    queues = numpy_greedy(distances, obs["robot_cell"], *task_sets(obs))
    assert replays_as_greedy(
        obs, distances, pair_costs(obs, distances, 0), queues, [0] * 3, obs["robot_cell"].tolist()
    )


def score(obs, seed, **options):
    allocator = make_allocator("m2m", **options)
    allocator.reset(seed)
    jobs = allocator.allocate(obs)
    assert is_legal(obs, jobs)
    travel = total_travel(all_distances(obs["grid"]), obs["robot_cell"], jobs)
    return -(jobs[..., 0] >= 0).sum(), travel + 5 * (jobs[:, 0, 0] < 0).sum()


@given(
    seed=st.integers(0, 999), temperature=st.sampled_from([0, 1, 1000]), density=st.sampled_from([0.3, 0.95])
)
def test_search_never_returns_worse_than_it_was_given(seed, temperature, density):
    obs = mid_episode(seed, density=density)
    assert score(obs, seed, iterations=40, temperature=temperature) <= score(obs, seed, iterations=0)


def test_search_improves_cases_that_greedy_gets_wrong():
    cases = [
        (mid_episode(seed, layout="restricted-17x20", n_robots=12, pool_size=36), seed) for seed in range(20)
    ]
    assert sum(score(obs, seed, iterations=200) < score(obs, seed, iterations=0) for obs, seed in cases) >= 10


def test_ties_are_broken_by_seeded_chance():
    obs = observation_of(env_from("ee0ee", transfers=[(0, 1, 0), (0, 3, 4)], max_queue=1))
    allocator, chosen = make_allocator("m2m", iterations=0), []
    for seed in range(200):
        allocator.reset(seed)
        chosen.append(allocator.allocate(obs)[0, 0, 0])
    assert np.mean(chosen) == pytest.approx(0.5, abs=0.1)


def test_wsku_with_no_weight_is_m2m_step_for_step():
    runs = [
        trajectory(WarehouseEnv(**SMALL), m2m_policies.make(name, sku_weight=0), 200)
        for name in ("m2m", "m2m-wsku")
    ]
    assert runs[0] == runs[1] != trajectory(WarehouseEnv(**SMALL), m2m_policies.make("m2m-wsku"), 200)


@pytest.mark.slow
def test_wsku_spreads_stock():
    assert all(
        mean_spacing("m2m-wsku", seed, 1500) > mean_spacing("m2m", seed, 1500) + 0.5 for seed in range(3)
    )


@given(seed=st.integers(0, 999), weight=st.sampled_from([0.25, 1, 3]))
def test_with_a_wait_weight_each_choice_is_the_cheapest_once_the_wait_for_its_robot_is_added(seed, weight):
    obs = mid_episode(seed, **CASES[0.6], pick_time=3)
    allocator = make_allocator("m2m", iterations=0, wait_weight=weight)
    allocator.reset(seed)
    queues = [[job for job in queue if job[0] >= 0] for queue in allocator.allocate(obs).tolist()]
    distances = all_distances(obs["grid"])
    costs, done = pair_costs(obs, distances, 0), [0] * 3
    ends, free = obs["robot_cell"].tolist(), obs["robot_wait"].tolist()
    for robot, job in enumerate(obs["allocation"][:, 0].tolist()):
        if job[0] >= 0:
            is_carried = obs["robot_task"][robot] >= 0
            via = ends[robot] if is_carried else job[1]
            free[robot] += distances[ends[robot], via] + distances[via, job[2]]
            costs, done[robot], ends[robot] = without(obs, costs, job, is_carried), 1, job[2]
    assert replays_as_greedy(obs, distances, costs, queues, done, ends, free, weight)


def test_a_wait_weight_keeps_jobs_from_queueing_behind_busy_robots():
    flow = {"scenario": "m2m-bench-1/flow-breakdowns", "max_steps": 1200}
    paper, weighted = (measured(m2m_policies.make("m2m", wait_weight=weight), **flow) for weight in (0, 1))
    assert weighted.measures["service_time_all"] < paper.measures["service_time_all"] / 2
