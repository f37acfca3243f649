"""The base class of the built-in allocators."""

import dataclasses
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from m2m_env.allocation.between_jobs.rules import IdleOptions, IdleRules
from m2m_env.allocation.job_index import JobIndexCache
from m2m_env.allocation.stale_jobs import drop_stale_jobs
from m2m_env.checks.guard import Guarded
from m2m_env.features import BASIC_FEATURES, BETWEEN_JOBS, LEAGUE_FEATURES, check_support
from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE
from m2m_env.seeding import Purpose, seeded
from m2m_env.state.codes import Allocation, Observation
from m2m_env.state.padding import add_absent_robots, strip_absent_robots
from m2m_env.state.state import State, features_of
from m2m_env.state.state_view import ObservationView, StateView, read_view
from m2m_env.state.validation import read_allocation, read_state


def _checking(assign: Callable[..., Allocation]) -> Callable[..., Allocation]:
    """Wrap an `assign` method so that it validates its arguments, unless `allocate_in` has just done so."""

    @functools.wraps(assign)
    def checking(self: "BaseAllocator", state: State, floor: Floor) -> Allocation:
        checked = self._checked
        if checked and checked[0] is state and checked[1] is floor:
            return assign(self, state, floor)
        state, floor = read_state(state, floor)
        drop_stale_jobs(state, floor)
        return self._assign_on_duty(functools.partial(assign, self), state, floor)

    return checking


class BaseAllocator(Guarded, ABC):
    """Validates the observation, and leaves the choice of jobs to `assign`.

    That is shown only the robots on duty, and no relocations, so it need not know what robots do between jobs.
    """

    _role = "policy"
    _supports = BASIC_FEATURES | BETWEEN_JOBS | LEAGUE_FEATURES
    _idle_options = IdleOptions()
    _assigns_relocations = False
    _may_hold_back = False  # whether it leaves robots idle beside legal jobs on purpose
    _is_trusted = False  # whether `assign` is built in, so that kernels can take its jobs unchecked
    _checked: tuple[State, Floor] | None = None  # the validated arguments of the call that is under way

    def __init__(self) -> None:
        self.reset()

    def __init_subclass__(cls) -> None:
        """Wrap the `assign` of each built-in allocator in `_checking`, since users can call it directly."""
        if "assign" in vars(cls):
            cls._is_trusted = cls.__module__.startswith(("m2m_env.", "m2m_policies."))
            if cls._is_trusted:
                cls.assign = _checking(vars(cls)["assign"])  # type: ignore[method-assign]

    def reset(self, seed: int | None = None) -> None:
        self._rng = seeded(seed, Purpose.ALLOCATOR)
        self._memory, self._idle_rules = JobIndexCache(), IdleRules(self._idle_options)

    def _set_idle_options(self, **options: Any) -> None:
        self._idle_options = dataclasses.replace(self._idle_options, **options)
        self._idle_rules = IdleRules(self._idle_options)

    def allocate(self, obs: Observation) -> Allocation:
        obs, absent = strip_absent_robots(obs)
        return add_absent_robots(self.allocate_in(ObservationView(obs)), absent, NONE)

    def allocate_in(self, scene: StateView) -> Allocation:
        """`allocate` for a `StateView`, so that an allocator and a planner can share one validation."""
        state, floor = read_view(scene)
        if isinstance(scene, ObservationView):
            check_support(features_of(state), self)
            drop_stale_jobs(state, floor)
        return self._assign_on_duty(self.assign, state, floor)

    def idle_goals(self, obs: Observation, allocation: Allocation) -> Cells:
        """For each robot without a job, the charger or parking spot that it is to go to, or -1.

        Call it after `allocate` at every step, and give the result to the planner.

        Args:
            obs: The observation that `allocate` was given.
            allocation: What `allocate` returned.
        """
        obs, absent = strip_absent_robots(obs)
        state, floor = ObservationView(obs).read()
        jobs = read_allocation(state, allocation[:-absent] if absent else allocation)
        return add_absent_robots(self._idle_goals(state, floor, jobs), absent, NONE)

    def _idle_goals(self, state: State, floor: Floor, jobs: Allocation) -> Cells:
        return self._run_guarded(self._idle_rules.idle_goals, state, floor, jobs)

    def _assign_on_duty(self, assign: Callable[..., Allocation], state: State, floor: Floor) -> Allocation:
        checked = functools.partial(self._assign_checked, assign)
        return self._run_guarded(self._idle_rules.allocate, checked, state, floor, self._assigns_relocations)

    def _assign_checked(self, assign: Callable[..., Allocation], state: State, floor: Floor) -> Allocation:
        self._checked = state, floor
        try:
            jobs = assign(state, floor)
            return jobs if self._is_trusted else read_allocation(state, jobs)
        finally:
            self._checked = None

    @abstractmethod
    def assign(self, state: State, floor: Floor) -> Allocation:
        """Return a new array of job queues. `state` is the observation as flat arrays; leave it unchanged."""
