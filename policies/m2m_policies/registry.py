"""Policies by name."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

from m2m_env.core.options import build
from m2m_env.offers.allocators import NearestAllocator
from m2m_env.planners.registry import make_planner
from m2m_env.protocols import Allocator, Planner
from m2m_policies.expert import Expert
from m2m_policies.lns_pbs.allocator import LnsAllocator
from m2m_policies.m2m.allocator import M2MAllocator
from m2m_policies.m2m_plus import plus_allocator
from m2m_policies.ppo import load_allocator, shipped_allocator
from m2m_policies.random import RandomAllocator

ALLOCATORS: dict[str, Callable[..., Allocator]] = {
    "random": RandomAllocator,
    "nearest": NearestAllocator,
    "m2m": M2MAllocator,
    "m2m-wsku": partial(M2MAllocator, sku_weight=0.25),
    "lns-pbs": LnsAllocator,
    "m2m-plus": plus_allocator,
    "ppo": shipped_allocator,
}


def make_allocator(name: str | os.PathLike[str], **options: Any) -> Allocator:
    """A built-in allocator, or exported `.npz` weights; docs/policies.md has the names and options."""
    path = os.fspath(name)
    makers = {path: lambda: load_allocator(path)} if path.endswith(".npz") else ALLOCATORS
    return build("policy", makers, path, options)


def make(name: str | os.PathLike[str], planner: str | Planner = "pbs", **options: Any) -> Expert:
    """A policy for `M2M/Warehouse-v0`: the named allocator with its options, driven by `planner`."""
    return Expert(
        make_allocator(name, **options), make_planner(planner) if isinstance(planner, str) else planner
    )
