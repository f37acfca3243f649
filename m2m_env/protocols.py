"""Where users plug in. All three see observations and nothing else."""

from typing import Any, Protocol, runtime_checkable

from m2m_env.core.codes import Allocation, Ints, Observation


@runtime_checkable
class Allocator(Protocol):
    def reset(self, seed: int | None = None) -> None:
        """Forget the last episode."""

    def allocate(self, obs: Observation) -> Allocation:
        """The job queues, shaped like `obs["allocation"]`."""


@runtime_checkable
class Planner(Protocol):
    def reset(self, seed: int | None = None) -> None:
        """Forget the last episode."""

    def plan(self, obs: Observation, allocation: Allocation) -> Ints:
        """One move for each robot."""


@runtime_checkable
class Policy(Protocol):
    def reset(self, seed: int | None = None) -> None:
        """Forget the last episode."""

    def __call__(self, obs: Observation) -> dict[str, Any]:
        """An action of `M2M/Warehouse-v0`."""
