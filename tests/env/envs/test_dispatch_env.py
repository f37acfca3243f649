import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_env import FEATURES, DispatchAllocator, DispatchEnv, InputError, WarehouseEnv, make_planner
from tests.drawing import SMALL, flat, kiva, observation_of, trajectory
from tests.referee import accepted_queues
from tests.references import all_distances, valid_cells


def erratic(observation, mask):
    legal = np.flatnonzero(mask)
    return legal[int(observation.sum() * 1000) % len(legal)]


def through_dispatch(chooser, seed, **settings):
    """The warehouse at each time that a decision is due."""
    env, seen = DispatchEnv(**settings), {}
    (observation, info), over = env.reset(seed=seed), False
    while not over:
        observation, _, terminated, truncated, info = env.step(chooser(observation, env.action_masks()))
        seen[info["time"]], over = flat(observation_of(env)), terminated or truncated
    seen.pop(0, None)
    return seen


@pytest.mark.parametrize("settings", [SMALL, {"density": 0.9}, kiva()])
@pytest.mark.parametrize(
    ("chooser", "allocator"),
    [(erratic, DispatchAllocator(erratic)), (lambda *_: 0, m2m_policies.make_allocator("nearest"))],
)
def test_a_policy_gives_the_same_trajectory_through_dispatch_and_wrapped(settings, chooser, allocator):
    policy = m2m_policies.Expert(allocator, make_planner())
    wrapped = trajectory(WarehouseEnv(**settings, max_steps=150), policy, 150, seed=3)
    seen = through_dispatch(chooser, 3, **settings, max_steps=150)
    assert len(seen) > 15
    assert seen == {time: wrapped[time - 1] for time in seen}


@given(seed=st.integers(0, 999), density=st.sampled_from([0.2, 0.9]))
def test_candidates_are_legal_distinct_sorted_and_include_the_cheapest_and_the_oldest(seed, density):
    env = DispatchEnv(**{**SMALL, "pool_size": 30}, density=density)
    observation, info = env.reset(seed=seed)
    for _ in range(seed % 60):
        observation, *_, info = env.step(erratic(observation, env.action_masks()))
    jobs, robot = env._control.round.jobs, info["robot"]
    obs = observation_of(env) | {"allocation": jobs}
    listed = env._control.round.shortlist.candidates[robot][["task", "start", "destination"]][
        env.action_masks()
    ][:-1].tolist()
    for job in listed:
        wanted = jobs.copy()
        wanted[robot, 0] = job
        assert accepted_queues(obs, wanted)[1] == 0
    assert len(set(listed)) == len(listed)

    distances, (starts, ends), held = (
        all_distances(obs["grid"]),
        valid_cells(obs),
        jobs[jobs[:, 0, 0] >= 0, 0],
    )
    starts[held[:, 0]] = ends[:, held[:, 2]] = False
    starts[:, jobs[(jobs[:, 0, 0] >= 0) & (obs["robot_task"] < 0), 0, 1]] = False
    trips = distances[obs["robot_cell"][robot]][:, None] + distances
    best = np.where(starts[:, :, None] & ends[:, None, :], trips, np.inf).min(axis=(1, 2))
    costs = [trips[start, end] for _, start, end in listed]
    assert costs == sorted(costs)
    assert costs[0] == best.min()
    assert (
        min(obs["task_released"][task] for task, _, _ in listed) == obs["task_released"][best < np.inf].min()
    )


def test_candidates_vary_in_task_start_and_destination():
    env = DispatchEnv()
    _, info = env.reset(seed=0)
    while info["time"] < 100:
        observation, *_, info = env.step(0)
    listed = env._control.round.shortlist.candidates[info["robot"]][:-1]
    assert all(len(set(listed[name])) > 3 for name in ("task", "start", "destination"))
    assert len(set(listed["start"])) < (listed["task"] >= 0).sum()
    assert observation.shape == (21 * len(FEATURES),)


def episode_return(action, **options):
    env, total, truncated = DispatchEnv(**SMALL, max_steps=400, **options), 0, False
    env.reset(seed=0)
    while not truncated:
        _, reward, _, truncated, info = env.step(action)
        total += reward
    return total, info["completed"]


def test_the_reward_charges_time_and_shaping_only_moves_it():
    plain, completed = episode_return(0, shaping=False)
    assert plain == pytest.approx(completed - 400 * 6 / 38.5)
    assert episode_return(0)[0] == pytest.approx(plain, abs=12)
    assert episode_return(20)[0] < episode_return(0)[0] - 100


def test_without_tasks_only_waiting_is_legal():
    env = DispatchEnv(**{**SMALL, "release_rate": 0}, max_steps=5)
    env.reset(seed=0)
    assert np.flatnonzero(env.action_masks()).tolist() == [20]
    assert env.step(0)[3]


def test_a_chooser_that_answers_nonsense_is_told_so():
    with pytest.raises(InputError, match="action holds 21"):
        DispatchAllocator(lambda *_: 21).allocate(WarehouseEnv().reset(seed=0)[0])
