import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from m2m_env import FEATURES, DispatchEnv
from tests.helpers import SMALL, erratic, observation_of
from tests.referee import is_legal
from tests.references import all_distances, valid_cells


@given(seed=st.integers(0, 999), density=st.sampled_from([0.2, 0.9]))
def test_candidates_are_legal_distinct_sorted_and_include_the_cheapest_and_the_oldest(seed, density):
    env = DispatchEnv(**{**SMALL, "pool_size": 30}, density=density)
    observation, info = env.reset(seed=seed)
    for _ in range(seed % 60):
        observation, *_, info = env.step(erratic(observation, env.action_masks()))
    jobs, robot = env._core.data.round.jobs, info["robot"]
    obs = observation_of(env) | {"allocation": jobs}
    listed = env._core.data.round.shortlist.candidates[robot][["task", "start", "destination"]][
        env.action_masks()
    ][:-1].tolist()
    for job in listed:
        wanted = jobs.copy()
        wanted[robot, 0] = job
        assert is_legal(obs, wanted)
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
    listed = env._core.data.round.shortlist.candidates[info["robot"]][:-1]
    assert all(len(set(listed[name])) > 3 for name in ("task", "start", "destination"))
    assert len(set(listed["start"])) < (listed["task"] >= 0).sum()
    assert observation.shape == (21 * len(FEATURES),)
