"""Watching one episode of any of our environments, as recordings and tables do."""

from collections.abc import Callable
from typing import Any

from m2m_env.checks.values import check_integer
from m2m_env.envs.common.base import BaseEnv
from m2m_env.errors import InputError
from m2m_env.sim.warehouse import Warehouse

Watcher = Callable[[Warehouse], None]


def unwrap(env: Any, index: int) -> BaseEnv:
    """Our own env inside any wrappers. `index` picks one of a batch."""
    inner = getattr(env, "unwrapped", env)
    members = getattr(inner, "envs", [inner])
    inner = members[check_integer("index", index, 0, len(members) - 1)]
    inner = getattr(inner, "unwrapped", inner)
    if not isinstance(inner, BaseEnv):
        raise InputError(f"{env!r} is not one of our envs, or runs in another process")
    return inner


def follow(env: BaseEnv, watcher: Watcher) -> None:
    """Call `watcher` at step 0 and after every step of the first episode that is stepped.

    If the env is reset again before its first step, `watcher` sees step 0 again.
    """
    episodes, followed = env._episodes, list[Warehouse]()

    def on_reset(warehouse: Warehouse) -> None:
        if not followed or followed[0].time == 0:
            followed[:] = [warehouse]
            watcher(warehouse)
            warehouse.watch(watcher)

    episodes.watchers.append(on_reset)
    if episodes.has_started and episodes.warehouse.time == 0:
        on_reset(episodes.warehouse)
