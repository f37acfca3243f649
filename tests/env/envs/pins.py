"""Digests of what Dispatch and Fleet give, which `tests/fixtures/array-envs` holds for the first release."""

import hashlib

import gymnasium as gym
import numpy as np

FLOORS = {
    "paper": {},
    "held": {"layout": "open-12x10", "n_robots": 12, "pick_time": 2, "breakdown_rate": 0.01},
    "crowded": {"layout": "restricted-17x20", "n_robots": 60, "density": 0.9, "arrivals": "poisson"},
}
ENVS = {
    "moves": ("Fleet", {"control": "moves", "progress_reward": 0.1}),
    "jobs": ("Fleet", {"control": "jobs", "reward": "shared"}),
    "both": ("Fleet", {"control": "both"}),
    "dispatch": ("Dispatch", {}),
}


def digest_of(kind, floor):
    name, options = ENVS[kind]
    envs = gym.make_vec(f"m2m_env:M2M/{name}-v0", 2, max_steps=250, **FLOORS[floor], **options)
    digest, rng = hashlib.sha256(envs.reset(seed=1)[0].tobytes()), np.random.default_rng(0)
    for _ in range(300):
        masks = envs.action_masks()
        obs, reward, *ends, _ = envs.step((rng.random(masks.shape) + 0.9 * masks).argmax(axis=-1))
        digest.update(b"".join(array.tobytes() for array in (masks, obs, reward.round(5) + 0, *ends)))
    return digest.hexdigest()


def assign_digest_of(floor):
    """Those in `tests/fixtures/assign` cover its turns, features and rewards."""
    env = gym.make("m2m_env:M2M/Assign-v0", revise_every=3, queue=2, **FLOORS[floor])
    (obs, info), digest, rng = env.reset(seed=1), hashlib.sha256(), np.random.default_rng(0)
    for _ in range(1500):
        mask = info["action_mask"]
        obs, reward, *_, info = env.step((rng.random(mask.shape) + mask).argmax())
        digest.update(b"".join(array.tobytes() for array in (mask, *obs.values(), np.round(reward, 5) + 0)))
    return digest.hexdigest()
