"""An expert's decisions in Dispatch, as a data set for behaviour cloning."""

import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from m2m_env.allocation.between_jobs.charging import hand_over_jobs
from m2m_env.checks.limits import MAX_ARCHIVE_BYTES
from m2m_env.checks.values import check_integer
from m2m_env.envs.dispatch.env import DispatchCore
from m2m_env.envs.dispatch.features import WAIT_ACTION
from m2m_env.envs.dispatch.rounds import OBSERVATION_SIZE, legal_actions
from m2m_env.errors import InputError
from m2m_env.files.archives import read_archive, write_archive
from m2m_env.jit.arrays import NONE, Ints, Singles
from m2m_env.protocols import Allocator
from m2m_env.sampler import Scenarios
from m2m_env.state.codes import TASK
from m2m_env.state.validation import read_allocation

FORMAT, VERSION = "m2m-demonstrations", 1


@dataclass(frozen=True)
class Demonstrations:
    """An expert's decisions in `M2M/Dispatch-v0`, for a network to imitate.

    Args:
        observations: One row for each decision that was kept.
        actions: The candidate that was the expert's job on each.
        missed: How many more decisions were left out, because the expert's job was not among the candidates.

    Example:
        >>> shown = m2m_baselines.Demonstrations.record(m2m_policies.make_allocator("m2m"), decisions=100)
        >>> len(shown.actions) + shown.missed
        100
    """

    observations: Singles  # (decisions, observation size)
    actions: Ints  # (decisions,)
    missed: int

    @property
    def missed_share(self) -> float:
        """The share of all decisions that was left out."""
        return self.missed / max(1, self.missed + len(self.actions))

    @classmethod
    def record(
        cls,
        expert: Allocator,
        scenario: Scenarios = None,
        decisions: int = 20_000,
        seed: int = 0,
        progress: Callable[[int, int], None] | None = None,
    ) -> "Demonstrations":
        """Ask an expert at each decision. Where its job is no candidate, the robot takes the cheapest.

        Args:
            expert: The allocator to ask.
            scenario: Anything that an env takes as its scenario.
            decisions: How many decisions to ask about.
            seed: The seed of the first episode.
            progress: A function that is called with the decisions made and their total.
        """
        decisions = check_integer("decisions", decisions, 1, MAX_ARCHIVE_BYTES // (5 * OBSERVATION_SIZE))
        seed = check_integer("seed", seed, 0)
        core, count = DispatchCore(scenario), 0
        observations = np.empty((decisions, OBSERVATION_SIZE), np.float32)
        actions, buffers = np.empty(decisions, np.int32), core.new_buffers(1)
        for decision in range(decisions):
            if decision == 0 or core.episodes.warehouse.is_over:
                core.reset(None if decision else seed, None, buffers)
                expert.reset(seed + decision)
            observations[count] = buffers.observations[0]
            action = _expert_action(expert, core)
            if action is not None:
                actions[count] = action
                count += 1
            buffers.actions[0] = action or 0
            core.run(buffers)
            if progress:
                progress(decision + 1, decisions)
        return cls(observations[:count], actions[:count], decisions - count)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the decisions to a file.

        Args:
            path: The `.npz` file to write.
        """
        write_archive(
            path,
            FORMAT,
            VERSION,
            {"missed": self.missed},
            {"observations": self.observations, "actions": self.actions},
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Demonstrations":
        """Read the decisions that any release saved.

        Args:
            path: A file from `save`.
        """
        header, arrays = read_archive(path, FORMAT, VERSION)
        try:
            loaded = cls(
                arrays["observations"].astype(np.float32),
                arrays["actions"].astype(np.int32),
                int(header["missed"]),
            )
            fits = loaded.observations.shape == (*loaded.actions.shape, OBSERVATION_SIZE)
            if (
                fits
                and legal_actions(loaded.observations)[np.arange(len(loaded.actions)), loaded.actions].all()
            ):
                return loaded
        except (KeyError, TypeError, ValueError, IndexError):
            pass
        raise InputError(f"{path} is damaged: its actions do not fit its observations")


def _expert_action(expert: Allocator, core: DispatchCore) -> int | None:
    robot = core.data.stats["robot"].item()
    if robot == NONE:
        return WAIT_ACTION
    warehouse, round_ = core.episodes.warehouse, core.data.round
    jobs = read_allocation(
        warehouse.state, expert.allocate(warehouse.observe() | {"allocation": round_.jobs.copy()})
    )
    hand_over_jobs(warehouse.state, warehouse.floor.graph, round_.charging, jobs)
    job = tuple(jobs[robot, 0].tolist())
    if job[TASK] == NONE:
        return WAIT_ACTION
    candidates = core.data.round.shortlist.candidates[robot][["task", "start", "destination"]].tolist()
    return candidates.index(job) if job in candidates else None
