"""Planners by name."""

from collections.abc import Callable
from typing import Any

from m2m_env.options import build
from m2m_env.planners.base import PibtPlanner
from m2m_env.planners.resting import CompletePlanner, LegPlanner
from m2m_env.planners.windowed import EcbsPlanner, PbsPlanner
from m2m_env.protocols import Planner

PLANNERS: dict[str, Callable[..., Planner]] = {
    "pbs": PbsPlanner,
    "pbs-leg": LegPlanner,
    "pbs-complete": CompletePlanner,
    "ecbs": EcbsPlanner,
    "pibt": PibtPlanner,
}


def make_planner(name: str = "pbs", **options: Any) -> Planner:
    """A built-in planner; docs/planners.md has the names and options."""
    return build("planner", PLANNERS, name, options)
