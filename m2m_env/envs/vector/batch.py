"""Many warehouses stepped together, with arrays in and out."""

import enum
import functools
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import loky
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import SyncVectorEnv

from m2m_env.checks.arrays import read_indices
from m2m_env.checks.guard import Guard
from m2m_env.checks.limits import MAX_ENVS
from m2m_env.checks.values import check_choice, check_integer
from m2m_env.envs.assign.env import AssignEnv
from m2m_env.envs.common.array_env import info_in
from m2m_env.envs.common.env_core import BufferSupply, ResumePoint, StepBuffers
from m2m_env.envs.dispatch.env import DispatchEnv
from m2m_env.envs.fleet.env import FleetEnv
from m2m_env.envs.vector.batch_stepper import BatchStepper
from m2m_env.errors import InputError
from m2m_env.jit.arrays import Flags, Floats, Longs
from m2m_env.sampler import Scenarios, read_scenarios
from m2m_env.scenario import Scenario

_MODES = {"NEXT_STEP": "NextStep", "SAME_STEP": "SameStep", "DISABLED": "Disabled"}
# Gymnasium 1.0 has no such class.
AutoresetMode: Any = getattr(gymnasium.vector, "AutoresetMode", None) or enum.Enum(
    "AutoresetMode", _MODES, module=__name__
)


class Batch(SyncVectorEnv):
    """A `SyncVectorEnv` of our envs that steps them in one compiled call, and has `action_masks()`."""

    envs: list[Any]

    def __init__(
        self,
        kind: type[AssignEnv | DispatchEnv | FleetEnv],
        num_envs: int = 1,
        scenario: Scenarios = None,
        autoreset_mode: Any = "NextStep",
        threads: int | None = None,
        **options: Any,
    ) -> None:
        check_choice("autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), _MODES.values())
        num_envs = check_integer("num_envs", num_envs, 1, MAX_ENVS)
        self.threads = min(
            num_envs, loky.cpu_count() if threads is None else check_integer("threads", threads, 1)
        )
        settings = {name: options.pop(name) for name in Scenario.setting_names() if name in options}
        self.scenario = read_scenarios(scenario, **settings)
        super().__init__([functools.partial(kind, self.scenario, **options)] * num_envs)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._cores = [env._core for env in self.envs]
        self._shape = (self.num_envs, *(self.single_action_space.shape or ()))
        self._stepper, self._all_bits = BatchStepper(self._cores, self.threads), (1 << num_envs) - 1
        self._guard = Guard(self._all_bits)
        for index, core in enumerate(self._cores):
            core.episodes.guard, core.episodes.bit = self._guard, 1 << index
        self._buffers = BufferSupply(self._cores[0], num_envs)
        self._ended: list[int] = []
        self._info_keys = [(name, f"_{name}") for name in self._cores[0].new_buffers(0).info._fields]
        self._all_acting, self._everyone = (
            np.full(num_envs, ResumePoint.ACT, np.int64),
            np.ones(num_envs, bool),
        )

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """One seed gives warehouse `i` the seed `seed + i`. The option `reset_mask` says which are reset."""
        seeds, chosen = self._read_seeds(seed), np.ones(self.num_envs, bool)
        if isinstance(options, Mapping) and "reset_mask" in options:
            options = dict(options)
            chosen = np.asarray(options.pop("reset_mask"))
            if chosen.dtype != bool or chosen.shape != (self.num_envs,) or not chosen.any():
                raise InputError(
                    f"reset_mask={chosen}, but it must be {self.num_envs} booleans, one or more of them true"
                )
        with self._guard.lock:
            return self._reset(seeds, chosen, options)

    def _reset(
        self, seeds: list[int | None], chosen: Flags, options: dict[str, Any] | None
    ) -> tuple[Any, dict[str, Any]]:
        infos: dict[str, Any] = {}
        buffers = self._buffers.take()
        for index in np.flatnonzero(chosen).tolist():
            first = self.envs[index]._start(seeds[index], options)
            buffers.observations[index] = first.observations[0]
            self._add_info(infos, info_in(first, 0), index)
        self._ended = [index for index in self._ended if not chosen[index]]
        if self._guard.unfinished:
            raise ResetNeeded("reset every env before resetting some with reset_mask")
        if not chosen.all():
            self._guard.unfinished = self._all_bits
            self._stepper.run(
                np.where(chosen, ResumePoint.DONE, ResumePoint.RESUME).astype(np.int64), buffers
            )
            self._guard.unfinished = 0
        return self._cores[0].present(buffers.observations.view()), infos

    def step(self, actions: Any) -> tuple[Any, Floats, Flags, Flags, dict[str, Any]]:
        guard = self._guard
        with guard.lock:
            buffers = self._buffers.take()
            read_indices("actions", actions, self._shape, self._cores[0].n_actions, buffers.actions)
            for core in self._cores if guard.unfinished else ():
                core.episodes.check_ready()
            if self._ended and self.autoreset_mode == AutoresetMode.DISABLED:
                raise ResetNeeded(f"env {self._ended[0]} has ended; reset it with the option reset_mask")
            guard.unfinished = self._all_bits
            infos = self._advance(buffers)
            guard.unfinished = 0
        if self.render_mode == "human":
            self.render()
        # The caller gets views, so that reshaping one cannot harm a kernel that reuses these buffers.
        for (name, flag), array in zip(self._info_keys, buffers.info, strict=True):
            infos[name], infos[flag] = array.view(), self._everyone.copy()
        return (
            self._cores[0].present(buffers.observations.view()),
            buffers.reward.view(),
            buffers.terminated.view(),
            buffers.truncated.view(),
            infos,
        )

    def action_masks(self) -> Flags:
        """(envs, actions) for Dispatch and Assign, and (envs, robots, actions) for Fleet."""
        return np.array([core.mask for core in self._cores]).view(bool)

    def close_extras(self, **options: Any) -> None:
        super().close_extras(**options)
        # Gymnasium also closes a batch whose arguments were refused.
        if hasattr(self, "_stepper"):
            with self._cores[0].episodes.guard.lock:
                self._stepper.close()

    def _advance(self, buffers: StepBuffers) -> dict[str, Any]:
        """Step every env, or begin its next episode.

        Returns the final infos of episodes that were replaced in this step.
        """
        resume_points, opened = self._all_acting.copy(), self._ended
        if opened:
            self._begin_again(opened, resume_points)
        self._stepper.run(resume_points, buffers)
        if opened:
            buffers.reward[opened] = buffers.terminated[opened] = buffers.truncated[opened] = 0
        if np.count_nonzero(buffers.terminated) or np.count_nonzero(buffers.truncated):
            self._ended = np.flatnonzero(buffers.terminated | buffers.truncated).tolist()
            if self.autoreset_mode == AutoresetMode.SAME_STEP:
                return self._replace_ended(buffers)
        return {}

    def _begin_again(self, ended: list[int], resume_points: Longs) -> None:
        for index in ended:
            self._cores[index].begin(None)
        resume_points[ended], self._ended = ResumePoint.OPEN, []

    def _replace_ended(self, buffers: StepBuffers) -> dict[str, Any]:
        """Begin new episodes where the old have ended. Returns the old ones' last observations and infos."""
        finals: dict[str, Any] = {
            "final_obs": np.full(self.num_envs, None),
            "_final_obs": np.zeros(self.num_envs, bool),
        }
        ended, resume_points = self._ended, np.zeros(self.num_envs, np.int64)
        for index in ended:
            self._add_info(finals, {"final_info": info_in(buffers, index)}, index)
            finals["final_obs"][index] = self._cores[index].present(buffers.observations[index].copy())
            finals["_final_obs"][index] = True
        self._begin_again(ended, resume_points)
        first = self._stepper.run(resume_points, self._buffers.take())
        for old, new in zip(
            (buffers.observations, *buffers.info), (first.observations, *first.info), strict=True
        ):
            old[ended] = new[ended]
        return finals

    def _read_seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if np.ndim(seed) == 0:
            return [check_integer("seed", seed, 0) + index for index in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"{len(seed)} seeds for {self.num_envs} envs")
        return [None if own is None else check_integer("seed", own, 0) for own in seed]
