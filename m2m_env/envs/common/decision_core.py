"""What the cores of Dispatch and Assign share: a planner that drives, reward shaping, and a user's features."""

from abc import ABC

from m2m_env.checks.values import check_flag
from m2m_env.envs.common.adapters import own_planner, plan_moves
from m2m_env.envs.common.env_core import EnvCore, ResumePoint
from m2m_env.envs.common.episodes import Episodes
from m2m_env.envs.common.own_features import FeatureFunction, OwnFeatures
from m2m_env.protocols import Planner
from m2m_env.state.codes import Allocation


class DecisionCore(EnvCore, ABC):
    _jobs: Allocation  # the jobs chosen so far in this step; `begin` sets it

    def __init__(
        self, episodes: Episodes, planner: str | Planner, shaping: bool, features: FeatureFunction | None
    ) -> None:
        self.episodes, self._planner = episodes, own_planner(planner)
        self._shaping = check_flag("shaping", shaping)
        self._own = None if features is None else OwnFeatures(features)

    def handle_callback(self, resume_at: int) -> None:
        if resume_at == ResumePoint.MOVE:
            self.data.moves[:] = plan_moves(self._planner, self.episodes.warehouse, self._jobs)
        else:
            self.episodes.warehouse.show()
