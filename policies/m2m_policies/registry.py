"""Policies by name."""

import dataclasses
import os
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, overload

from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.between_jobs.rules import IdleOptions
from m2m_env.allocation.nearest import NearestAllocator
from m2m_env.checks.options import build
from m2m_env.checks.values import check_choice, check_keywords
from m2m_env.errors import InputError
from m2m_env.features import BUILT_IN
from m2m_env.planners.registry import make_planner
from m2m_env.protocols import Allocator, Planner
from m2m_policies.central.allocator import CentralAllocator
from m2m_policies.central.policy import Central
from m2m_policies.classic.policy import ClassicPolicy
from m2m_policies.common.weights import SHIPPED, WeightsFile
from m2m_policies.exact.allocator import ExactAllocator
from m2m_policies.expert import Expert
from m2m_policies.flow.allocator import FlowAllocator
from m2m_policies.hbh_mla import HbhAllocator, HbhMla
from m2m_policies.league.allocator import LeagueAllocator
from m2m_policies.learned.allocator import load_prices
from m2m_policies.lns_pbs.allocator import LnsAllocator
from m2m_policies.m2m.allocator import M2MAllocator
from m2m_policies.m2m_plus import plus_allocator
from m2m_policies.ppo.assign import load_entity_scorer
from m2m_policies.ppo.dispatch import load_scorer
from m2m_policies.random import RandomAllocator
from m2m_policies.rmca.policy import Rmca, RmcaAllocator
from m2m_policies.ta_hybrid.policy import TaHybrid
from m2m_policies.tp import TokenPassing

# Each kind of weights, with the options that it takes.
_KINDS: dict[str, tuple[Callable[..., BaseAllocator], tuple[str, ...]]] = {
    "dispatch": (load_scorer, ("features",)),
    "assign": (load_entity_scorer, ("features", "revise_every", "queue", "relocations")),
    "prices": (load_prices, ("room",)),
}


def _load(path: str | os.PathLike[str], options: dict[str, Any]) -> BaseAllocator:
    weights = WeightsFile.read(path)
    if str(kind := weights.header.get("kind")) not in _KINDS:
        raise weights.damaged(f"its kind is {kind!r}")
    load, known = _KINDS[str(kind)]
    check_keywords(f"{path} option", options, known)
    return load(weights, **options)


ALLOCATORS: dict[str, Callable[..., BaseAllocator]] = {
    "random": RandomAllocator,
    "nearest": NearestAllocator,
    "m2m": M2MAllocator,
    "m2m-wsku": partial(M2MAllocator, sku_weight=0.25),
    "lns-pbs": LnsAllocator,
    "flow": FlowAllocator,
    "league": LeagueAllocator,
    "m2m-plus": plus_allocator,
    "learned": lambda room=0.0: load_prices(WeightsFile.read(SHIPPED / "learned.npz"), room),
    "ppo": lambda: load_entity_scorer(WeightsFile.read(SHIPPED / "ppo-assign.npz")),
    "central-allocation": CentralAllocator,
    "hbh-allocation": HbhAllocator,
    "rmca-allocation": RmcaAllocator,
    "exact": ExactAllocator,
}
SELF_PLANNING: dict[str, Callable[..., ClassicPolicy]] = {
    "tp": TokenPassing,
    "central": Central,
    "hbh-mla": HbhMla,
    "rmca": Rmca,
    "ta-hybrid": TaHybrid,
}
BUILT_IN["policy"] = {**ALLOCATORS, **SELF_PLANNING}

DEFAULT_PLANNER = "pbs"


def make_allocator(name: str | os.PathLike[str], **options: Any) -> Allocator:
    """Make an allocator without a planner, as a teacher or as an env's `allocator=`.

    Args:
        name: The name of a built-in policy that does not plan for itself, or the path of exported `.npz` weights.
        **options: That policy's options, as for `make`.
    """
    idle = {
        field.name: options.pop(field.name)
        for field in dataclasses.fields(IdleOptions)
        if field.name in options
    }
    allocator = _build(os.fspath(name), options)
    allocator._set_idle_options(**idle)
    return allocator


def _build(path: str, options: dict[str, Any]) -> BaseAllocator:
    if path.endswith(".npz"):
        return _load(path, options)
    check_choice("policy", path, [*ALLOCATORS, *SELF_PLANNING])
    if path in SELF_PLANNING:
        raise InputError(
            f"{path} allocates and plans together, so it is no allocator; use m2m_policies.make({path!r})"
        )
    return build("policy", ALLOCATORS, path, options)


@overload
def make(
    name: Literal["tp", "central", "hbh-mla", "rmca", "ta-hybrid"], planner: str = ..., **options: Any
) -> ClassicPolicy: ...
@overload
def make(name: str | os.PathLike[str], planner: str | Planner = ..., **options: Any) -> Expert: ...
def make(
    name: str | os.PathLike[str], planner: str | Planner = DEFAULT_PLANNER, **options: Any
) -> Expert | ClassicPolicy:
    """Make a policy for `M2M/Warehouse-v0`.

    Args:
        name: The name of a built-in policy, such as `"m2m"` or `"central"`, or the path of exported `.npz` weights.
        planner: The planner that drives the allocator, or its name. For a method that plans for itself, the default
            means its own, and any other is an error.
        **options: That policy's options, such as `iterations`. The manual's pages on policies list them. Every
            allocator also takes `park`, `charge` and `relocate`, which say what its robots do between jobs.

    Example:
        >>> env, policy = m2m_env.WarehouseEnv(), m2m_policies.make("m2m", iterations=50)
        >>> obs, info = env.reset(seed=0)
        >>> policy.reset(seed=0)
        >>> sorted(policy(obs))
        ['allocation', 'moves']
    """
    if (text := os.fspath(name)) not in SELF_PLANNING:
        return Expert(
            make_allocator(name, **options), make_planner(planner) if isinstance(planner, str) else planner
        )
    if planner != DEFAULT_PLANNER:
        shown = planner if isinstance(planner, str) else type(planner).__name__
        raise InputError(
            f"{text} plans its own paths, so it cannot run with the planner {shown!r}; leave that out"
        )
    return build("policy", SELF_PLANNING, text, options)
