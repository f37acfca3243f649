"""A batch against Gymnasium's own `SyncVectorEnv` of the same envs."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from m2m_env import InputError
from tests.env.envs.ids import BATCHED

needs_modes = pytest.mark.skipif(
    not hasattr(gym.vector, "AutoresetMode"), reason="Gymnasium 1.0 has one mode"
)
MODES = ["NextStep", *(pytest.param(mode, marks=needs_modes) for mode in ("SameStep", "Disabled"))]


def pair(name, mode="NextStep", **options):
    vector = {} if mode == "NextStep" else {"autoreset_mode": mode}
    batch = gym.make_vec(name, 3, max_steps=20, **vector, **options)
    single = gym.make_vec(name, 3, "sync", vector, max_steps=20, **options)
    assert type(batch.unwrapped) is not type(single.unwrapped)
    assert data_equivalence(batch.reset(seed=5), single.reset(seed=5))
    batch.action_space.seed(0)
    return batch, single


@pytest.mark.parametrize(("name", "options"), BATCHED)
@pytest.mark.parametrize("mode", MODES)
def test_a_batch_equals_its_envs_stepped_one_by_one(name, options, mode):
    (batch, single), ends = pair(name, mode, **options), 0
    for _ in range(120):
        action = batch.action_space.sample()
        ours, theirs = batch.step(action), single.step(action)
        assert data_equivalence(ours, theirs, exact=True)
        assert (batch.action_masks().reshape(3, -1) == single.call("action_masks")).all()
        ends += ours[3].sum()
        if mode == "Disabled" and ours[3].any():
            with pytest.raises(gym.error.ResetNeeded):
                batch.step(action)
            assert data_equivalence(*(env.reset(options={"reset_mask": ours[3]}) for env in (batch, single)))
    assert ends >= 3


@needs_modes
@pytest.mark.parametrize(("name", "options"), BATCHED)
def test_a_reset_mask_resets_only_those_envs_with_their_seeds_and_options(name, options):
    batch, single = pair(name, **options)
    for step in range(60):
        action, mask = batch.action_space.sample(), np.array([step % 7 == 0, False, step % 21 == 0])
        assert data_equivalence(batch.step(action), single.step(action), exact=True)
        if mask.any():
            resets = (
                env.reset(seed=step, options={"reset_mask": mask, "density": 0.8}) for env in (batch, single)
            )
            assert data_equivalence(*resets, exact=True)


@pytest.mark.parametrize("mask", [[True], [1, 0, 0], [False] * 3])
def test_a_bad_reset_mask_is_refused(mask):
    with pytest.raises(InputError, match="reset_mask"):
        gym.make_vec("M2M/DispatchTiny-v0", 3).reset(options={"reset_mask": np.array(mask)})


@pytest.mark.parametrize(("name", "options"), BATCHED[:2])
def test_a_batch_has_every_attribute_of_a_sync_vector_env(name, options):
    batch, single = pair(name, render_mode="ansi", **options)
    # The first three are objects with no equality, and a spec records how its env was made.
    alike_in_kind = {"envs", "env_fns", "unwrapped", "spec", "np_random"}
    for attribute in (each for each in dir(single) if not each.startswith("_")):
        ours, theirs = getattr(batch, attribute), getattr(single, attribute)
        if attribute == "metadata":
            assert ours.items() >= theirs.items()
        elif not callable(theirs) and attribute not in alike_in_kind:
            assert ours == theirs, attribute
    assert batch.np_random_seed == (5, 6, 7)
    assert [rng.random() for rng in batch.np_random] == [rng.random() for rng in single.np_random]
    assert batch.render() == single.render()
    batch.set_attr("render_mode", ["ansi", None, "ansi"])
    assert [frame is None for frame in batch.call("render")] == [False, True, False]
    batch.close()
    assert batch.closed


def test_make_vec_works_for_full_control_too():
    envs = gym.make_vec("M2M/WarehouseTiny-v0", 2)
    envs.reset(seed=0)
    assert envs.step(envs.action_space.sample())[0]["time"].tolist() == [[1], [1]]
