"""The ids under which Gymnasium and PettingZoo know the environments."""

from typing import Any

import gymnasium
import pettingzoo

from m2m_env.envs.assign.env import AssignCore
from m2m_env.envs.dispatch.env import DispatchCore
from m2m_env.envs.fleet.env import FleetCore
from m2m_env.envs.warehouse import WarehouseEnv
from m2m_env.features import BUILT_IN

READY_MADE: dict[str, dict[str, Any]] = {
    "": {},
    "Small": {
        "layout": "restricted-17x20",
        "n_robots": 10,
        "n_skus": 10,
        "pool_size": 30,
        "release_rate": 2,
        "max_steps": 1000,
    },
    "Tiny": {
        "layout": "open-12x10",
        "n_robots": 4,
        "n_skus": 3,
        "pool_size": 8,
        "release_rate": 1,
        "max_steps": 200,
    },
}


BUILT_IN["env"] = {
    "Warehouse": WarehouseEnv,
    "Dispatch": DispatchCore,
    "Assign": AssignCore,
    "Fleet": FleetCore,
}


def register() -> None:
    for size, settings in READY_MADE.items():
        gymnasium.register(f"M2M/Warehouse{size}-v0", "m2m_env:WarehouseEnv", kwargs=settings)
        for name in ("Dispatch", "Assign", "Fleet"):
            batch = f"m2m_env.envs.batches:{name.lower()}_batch"
            gymnasium.register(
                f"M2M/{name}{size}-v0", f"m2m_env:{name}Env", kwargs=settings, vector_entry_point=batch
            )
        # Older releases of PettingZoo have no registry.
        for api in ("parallel", "aec") if hasattr(pettingzoo, "register") else ():
            pettingzoo.register(api, f"M2M/Robots{size}-v0", f"m2m_env:{api}_env", kwargs=settings)
