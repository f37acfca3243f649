"""What the cores of Dispatch and Assign share: a planner that drives, reward shaping, and a user's features."""

from abc import ABC
from typing import Any

from m2m_env.checks.values import check_flag
from m2m_env.envs.common.adapters import own_planner, plan_moves
from m2m_env.envs.common.env_core import EnvCore, ResumePoint
from m2m_env.envs.common.episodes import Episodes
from m2m_env.envs.common.own_features import FeatureFunction, OwnFeatures
from m2m_env.protocols import Planner


class DecisionCore(EnvCore, ABC):
    _round: Any  # the `Round` of this step's decisions; `begin` sets it

    def __init__(
        self, episodes: Episodes, planner: str | Planner, shaping: bool, features: FeatureFunction | None
    ) -> None:
        self.episodes, self._planner = episodes, own_planner(planner)
        self._shaping = check_flag("shaping", shaping)
        self._own = None if features is None else OwnFeatures(features)

    def handle_callback(self, resume_at: int) -> None:
        if resume_at == ResumePoint.MOVE:
            jobs, goals = self._round.jobs, self._round.charging.goals
            self.data.moves[:] = plan_moves(self._planner, self.episodes.warehouse, jobs, goals)
        else:
            self.episodes.warehouse.show()
