"""The entry points of the vector envs. Stored Gymnasium specs and datasets name them by this path."""

from typing import Any

from m2m_env.envs.assign.env import AssignEnv
from m2m_env.envs.dispatch.env import DispatchEnv
from m2m_env.envs.fleet.env import FleetEnv
from m2m_env.envs.vector.batch import Batch


def dispatch_batch(**options: Any) -> Batch:
    return Batch(DispatchEnv, **options)


def fleet_batch(**options: Any) -> Batch:
    return Batch(FleetEnv, **options)


def assign_batch(**options: Any) -> Batch:
    return Batch(AssignEnv, **options)
