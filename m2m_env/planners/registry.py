"""Planners by name."""

from collections.abc import Callable
from typing import Any

from m2m_env.checks.options import build
from m2m_env.features import BUILT_IN
from m2m_env.planners.ecbs import EcbsPlanner
from m2m_env.planners.epibt.planner import EpibtPlanner
from m2m_env.planners.guided.planner import GuidedPlanner
from m2m_env.planners.pbs import PbsPlanner
from m2m_env.planners.pbs_complete.planner import CompletePlanner
from m2m_env.planners.pbs_leg import LegPlanner
from m2m_env.planners.pibt import PibtPlanner
from m2m_env.protocols import Planner

PLANNERS: dict[str, Callable[..., Planner]] = {
    "pbs": PbsPlanner,
    "pbs-leg": LegPlanner,
    "pbs-complete": CompletePlanner,
    "ecbs": EcbsPlanner,
    "pibt": PibtPlanner,
    "guided": GuidedPlanner,
    "epibt": EpibtPlanner,
}


BUILT_IN["planner"] = PLANNERS


def make_planner(name: str = "pbs", **options: Any) -> Planner:
    """Make a built-in planner.

    Args:
        name: `"pbs"`, `"pibt"`, `"guided"`, `"epibt"`, `"ecbs"`, `"pbs-leg"` or `"pbs-complete"`.
        **options: That planner's options, such as `window` or `patience`. The manual's page on planners lists them.

    Example:
        >>> policy = m2m_policies.make("nearest", m2m_env.make_planner("pbs", window=20))
    """
    return build("planner", PLANNERS, name, options)
