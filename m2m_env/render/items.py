"""What pictures and text show of the items and the batteries."""

import numpy as np

from m2m_env.jit.arrays import Ints
from m2m_env.state.codes import Observation, TaskKind


def visible_items(obs: Observation) -> Ints:
    """The SKU on each cell. A shared station shows the oldest item in its buffer."""
    items = obs["items"].flatten()
    if "shared_stations" in obs:
        waiting = np.setdiff1d(np.flatnonzero(obs["task_kind"] == TaskKind.INBOUND), obs["robot_task"])
        for task in waiting[np.argsort(-obs["task_id"][waiting])]:
            items[obs["task_start"][task]] = obs["task_sku"][task]
    return items


def describe_charge(obs: Observation) -> list[str]:
    """A part of the title, if there are batteries."""
    if "battery" not in obs:
        return []
    shares = obs["robot_charge"] / obs["battery"][0]
    return [f"charge: mean {shares.mean():.0%}, least {shares.min():.0%}"]
