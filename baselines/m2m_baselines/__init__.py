"""Evaluation, comparison and Stable-Baselines3 baselines."""

from m2m_baselines.demonstrations import Demonstrations
from m2m_baselines.episodes import Episode
from m2m_baselines.results import Failure, Results
from m2m_baselines.statistics import Summary
from m2m_baselines.sweep import compare, evaluate

__all__ = ["Demonstrations", "Episode", "Failure", "Results", "Summary", "compare", "evaluate"]
