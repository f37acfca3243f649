"""Stored actions still lead to the stored results. If they do not, the change needs a new version of the envs.

No policy runs here. Each file holds the settings of one episode, its actions, and every observation and info.
"""

import json

import numpy as np
import pytest

from m2m_env import Rejection, WarehouseEnv
from tests.helpers import ROOT

FOLDER = ROOT / "tests/fixtures/dynamics-v0"
FILES = sorted(FOLDER.glob("*.npz"))


def replay(stored):
    settings = json.loads(stored["settings"].item())
    files = {name: FOLDER / settings[name] for name in ("layout", "tasks") if "." in settings.get(name, "")}
    env = WarehouseEnv(**settings | files)
    obs, info = env.reset(seed=0)
    results = [obs | info | {"reward": 0, "terminated": False}]
    for jobs, moves in zip(stored["action_allocation"], stored["action_moves"], strict=True):
        obs, reward, terminated, _, info = env.step({"allocation": jobs, "moves": moves})
        results.append(obs | info | {"reward": reward, "terminated": terminated})
    for step, result in enumerate(results):
        assert set(result) == set(stored) - {"settings", "action_allocation", "action_moves"}
        for name, value in result.items():
            np.testing.assert_array_equal(value, stored[name][step], f"step {step}, field {name}")


@pytest.mark.smoke
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_stored_actions_lead_to_the_stored_results(path):
    replay(dict(np.load(path)))


def test_a_difference_is_named_by_its_step_and_field():
    stored = dict(np.load(FILES[0]))
    stored["robot_wait"][17, 0] += 1
    with pytest.raises(AssertionError, match="step 17, field robot_wait"):
        replay(stored)


def test_the_stored_episodes_have_both_kinds_of_collision_and_every_rejection():
    swaps = same_cell = 0
    rejections = set()
    for stored in map(np.load, FILES):
        cells, width = stored["robot_cell"][:-1], stored["grid"].shape[2]
        wanted = cells + np.array([0, -width, 1, width, -1])[stored["action_moves"]]
        moving = stored["blocked"][1:] & (stored["robot_wait"][:-1] == 0)
        pairs = np.triu(moving[:, :, None] & moving[:, None], 1)
        swaps += (
            pairs & (wanted[:, :, None] == cells[:, None]) & (cells[:, :, None] == wanted[:, None])
        ).sum()
        same_cell += (pairs & (wanted[:, :, None] == wanted[:, None])).sum()
        rejections |= set(stored["rejections"].ravel().tolist())
    assert min(swaps, same_cell) >= 10
    assert rejections == set(Rejection)
