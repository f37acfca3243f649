"""A full shift with breakdowns under each expert: no collision, no lost item, no jam."""

import argparse
from typing import Any

import numpy as np

import m2m_policies
from m2m_baselines.evaluation.episodes import run_episode
from m2m_env import Scenario, TaskKind
from m2m_env.scenario_setup import SHIFT
from m2m_env.state.codes import Observation
from soak import LIMIT

EXPERTS = ("nearest", "m2m", "m2m-wsku", "lns-pbs", "ppo", "m2m-plus", "learned")


class Audit:
    """Items on the floor and in hand change only by those that arrive and those that are sent out."""

    last: Observation | None = None

    def __call__(self, obs: Observation, info: dict[str, Any]) -> None:
        assert len(set(obs["robot_cell"].tolist())) == len(obs["robot_cell"]), "two robots share a cell"
        if (last := self.last) is not None:
            changed = obs["task_id"] != last["task_id"]
            arrived = np.count_nonzero(obs["task_kind"][changed] == TaskKind.INBOUND.value)
            left = np.count_nonzero(last["task_kind"][changed] == TaskKind.OUTBOUND.value)
            assert _items(obs) == _items(last) + arrived - left, "an item was lost"
        self.last = obs


def _items(obs: Observation) -> int:
    return int(np.count_nonzero(obs["items"] >= 0) + np.count_nonzero(obs["robot_task"] >= 0))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=SHIFT)
    scenario = Scenario(breakdown_rate=0.001, max_steps=parser.parse_args().steps)
    for name in EXPERTS:
        run = run_episode(m2m_policies.make(name), scenario, 0, (name, ""), Audit()).measures
        print(name, {key: run[key] for key in ("throughput", "oldest_task_age", "longest_goal_wait")})
        assert run["blocked_moves"] == 0
        assert run["longest_goal_wait"] <= LIMIT
