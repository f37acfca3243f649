"""The paths behind a planner's moves."""

import numpy as np
import pytest

import m2m_policies
from m2m_env import Floor, InputError, WarehouseEnv, make_planner
from m2m_env.planners.registry import PLANNERS
from tests.helpers import SMALL, env_from, kiva, observation_of, play


@pytest.mark.parametrize("name", PLANNERS)
def test_paths_begin_with_the_move_that_is_made_and_never_collide(name):
    settings = kiva() if name == "pbs-complete" else {**SMALL, "breakdown_rate": 0.01}
    expert, longest = m2m_policies.make("nearest", name), 0
    for before, _, (after, *_) in play(WarehouseEnv(**settings), expert, 120):
        paths = expert.paths()
        assert paths[:, :2].T.tolist() == [before["robot_cell"].tolist(), after["robot_cell"].tolist()]
        assert Floor.of(before["grid"]).distance(paths[:, :-1], paths[:, 1:]).max() <= 1
        for now, then in zip(paths.T.tolist(), paths.T[1:].tolist(), strict=False):
            steps = set(zip(now, then, strict=True))
            assert len(set(then)) == len(then)
            assert not any(a != b and (b, a) in steps for a, b in steps)
        longest = max(longest, paths.shape[1] - 1)
    assert longest == {"pibt": 1, "guided": 1, "epibt": 3}.get(name, max(longest, 6))


def test_robots_follow_their_paths_until_the_next_plan():
    env, expert = env_from("0..........ee", transfers=[(0, 1, 2)]), m2m_policies.make("nearest")
    obs, planned = observation_of(env), []
    for _ in range(3):
        obs = env.step(expert(obs))[0]
        planned.append(expert.paths().tolist())
    assert planned == [[list(range(first, 11))] for first in range(3)]


class Rightwards:
    def reset(self, seed=None):
        pass

    def plan(self, obs, allocation):
        return np.full(len(allocation), 2)


def test_a_planner_without_paths_gives_those_of_its_moves():
    expert = m2m_policies.make("nearest", Rightwards())
    expert(observation_of(env_from("0.e1")))
    assert expert.paths().tolist() == [[0, 1], [3, 3]]


@pytest.mark.parametrize("planner", [make_planner(), Rightwards()])
def test_there_are_no_paths_after_a_reset(planner):
    expert = m2m_policies.make("nearest", planner)
    expert(observation_of(env_from("0.e1")))
    expert.reset()
    with pytest.raises(InputError, match="no paths yet"):
        expert.paths()
