"""Policies by name."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

from m2m_env.core.options import build
from m2m_env.errors import check_keywords
from m2m_env.offers.allocators import NearestAllocator
from m2m_env.planners.registry import make_planner
from m2m_env.protocols import Allocator, Planner
from m2m_policies.common.weights import SHIPPED, Weights
from m2m_policies.expert import Expert
from m2m_policies.flow.allocator import FlowAllocator
from m2m_policies.learned.allocator import load_prices
from m2m_policies.lns_pbs.allocator import LnsAllocator
from m2m_policies.m2m.allocator import M2MAllocator
from m2m_policies.m2m_plus import plus_allocator
from m2m_policies.ppo.assign import load_entity_scorer
from m2m_policies.ppo.dispatch import load_scorer
from m2m_policies.random import RandomAllocator

_KINDS: dict[str, tuple[Callable[..., Allocator], tuple[str, ...]]] = {  # with the options that each takes
    "dispatch": (load_scorer, ("features",)),
    "assign": (load_entity_scorer, ("features", "revise_every", "queue")),
    "prices": (load_prices, ("room",)),
}


def _load(path: str | os.PathLike[str], options: dict[str, Any]) -> Allocator:
    weights = Weights.read(path)
    if str(kind := weights.header.get("kind")) not in _KINDS:
        raise weights.damaged(f"its kind is {kind!r}")
    load, known = _KINDS[str(kind)]
    check_keywords(f"{path} option", options, known)
    return load(weights, **options)


ALLOCATORS: dict[str, Callable[..., Allocator]] = {
    "random": RandomAllocator,
    "nearest": NearestAllocator,
    "m2m": M2MAllocator,
    "m2m-wsku": partial(M2MAllocator, sku_weight=0.25),
    "lns-pbs": LnsAllocator,
    "flow": FlowAllocator,
    "m2m-plus": plus_allocator,
    "learned": lambda room=0.0: load_prices(Weights.read(SHIPPED / "learned.npz"), room),
    "ppo": lambda: load_entity_scorer(Weights.read(SHIPPED / "ppo-assign.npz")),
}


def make_allocator(name: str | os.PathLike[str], **options: Any) -> Allocator:
    """A built-in allocator, or exported `.npz` weights; docs/policies.md has the names and options."""
    path = os.fspath(name)
    return _load(path, options) if path.endswith(".npz") else build("policy", ALLOCATORS, path, options)


def make(name: str | os.PathLike[str], planner: str | Planner = "pbs", **options: Any) -> Expert:
    """A policy for `M2M/Warehouse-v0`: the named allocator with its options, driven by `planner`."""
    return Expert(
        make_allocator(name, **options), make_planner(planner) if isinstance(planner, str) else planner
    )
