"""The experts keep their trajectories. `test_pinned_dynamics` pins the rules apart from them."""

import hashlib
import json

import pytest

import m2m_policies
from m2m_env import WarehouseEnv
from tests.helpers import STORED, trajectory


@pytest.mark.parametrize(
    "run",
    json.loads((STORED / "trajectories.json").read_text()),
    ids=lambda run: f"{run['policy']}-{run['planner']}-{run['settings']['max_steps']}",
)
def test_the_experts_keep_the_trajectories_that_people_cite(run):
    """Many of these runs have stalls that PIBT clears by itself."""
    policy, settings = m2m_policies.make(run["policy"], run["planner"]), run["settings"]
    frames = trajectory(WarehouseEnv(**settings), policy, settings["max_steps"], run["seed"])
    assert hashlib.sha256(b"".join(frames)).hexdigest() == run["sha256"]
    assert policy.planner.fallbacks == run["fallbacks"]
