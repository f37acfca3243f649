"""The base of the built-in allocators, and the one that environments fall back on."""

from abc import ABC, abstractmethod

from m2m_env.core.absent import with_absent, without_absent
from m2m_env.core.chance import Purpose, seeded
from m2m_env.core.codes import NONE, Allocation, Observation
from m2m_env.core.copies import OwnsArrays
from m2m_env.core.floor import Floor
from m2m_env.core.scene import ObservedScene, Scene
from m2m_env.core.state import State
from m2m_env.offers.choices import give_cheapest_jobs, has_free_robot
from m2m_env.offers.market import MarketMemory


class BaseAllocator(OwnsArrays, ABC):
    """Validates the observation, and leaves the choice of jobs to `assign`."""

    def __init__(self) -> None:
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._chance = seeded(seed, Purpose.ALLOCATOR)
        self._memory = MarketMemory()

    def allocate(self, obs: Observation) -> Allocation:
        obs, absent = without_absent(obs)
        return with_absent(self.allocate_in(ObservedScene(obs)), absent, NONE)

    def allocate_in(self, scene: Scene) -> Allocation:
        return self.assign(*scene.read())

    @abstractmethod
    def assign(self, state: State, floor: Floor) -> Allocation:
        """A new array of job queues. `state` is the observation as flat arrays; leave it unchanged."""


class NearestAllocator(BaseAllocator):
    """Each free robot takes the job with the fewest steps, and keeps it."""

    def assign(self, state: State, floor: Floor) -> Allocation:
        jobs = state.allocation.copy()
        if has_free_robot(jobs):
            give_cheapest_jobs(self._memory.open(state, floor, jobs), jobs)
        return jobs
