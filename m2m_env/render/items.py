"""Which items a picture shows where."""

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
