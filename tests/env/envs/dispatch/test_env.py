import numpy as np
import pytest

import m2m_policies
from m2m_env import DispatchAllocator, DispatchEnv, InputError, WarehouseEnv, make_planner
from tests.helpers import SMALL, erratic, flat, kiva, observation_of, trajectory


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
