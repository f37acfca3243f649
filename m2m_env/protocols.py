"""Where users plug in. All three see observations and nothing else."""

from typing import Any, Protocol, runtime_checkable

from m2m_env.jit.arrays import Ints
from m2m_env.state.codes import Allocation, Observation


@runtime_checkable
class Allocator(Protocol):
    """What decides which robot does which job. Any object with these two methods is one.

    It may also have a method `idle_goals(obs, allocation)`, which returns for each robot the cell where it is to wait
    while it has no job, or -1. Under batteries, a threshold rule sends its robots to charge, unless it has the
    attribute `decides_charging = True`.
    """

    def reset(self, seed: int | None = None) -> None:
        """Forget the last episode.

        Args:
            seed: The seed from which any random choices follow. It need not be the episode's.
        """

    def allocate(self, obs: Observation) -> Allocation:
        """Return the job queues, shaped like `obs["allocation"]`.

        Args:
            obs: An observation of `M2M/Warehouse-v0`.
        """


@runtime_checkable
class Planner(Protocol):
    """What takes robots to their goals without collisions. Any object with these two methods is one.

    If `plan` takes a further argument `idle_goals`, it is given those of the allocator, in steps that have any.
    """

    def reset(self, seed: int | None = None) -> None:
        """Forget the last episode.

        Args:
            seed: The seed from which any random choices follow. It need not be the episode's.
        """

    def plan(self, obs: Observation, allocation: Allocation) -> Ints:
        """Return one `Move` for each robot.

        Args:
            obs: An observation of `M2M/Warehouse-v0`.
            allocation: The job queues that will be sent with these moves.
        """


@runtime_checkable
class Policy(Protocol):
    """What gives whole actions of `M2M/Warehouse-v0`. Any object with these two methods is one."""

    def reset(self, seed: int | None = None) -> None:
        """Forget the last episode.

        Args:
            seed: The seed from which any random choices follow. It need not be the episode's.
        """

    def __call__(self, obs: Observation) -> dict[str, Any]:
        """Return an action of `M2M/Warehouse-v0`, which is a dict of `allocation` and `moves`.

        Args:
            obs: The observation to act on.
        """
