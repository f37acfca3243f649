"""Evaluation, comparison, the benchmark and Stable-Baselines3 baselines."""

from m2m_baselines.evaluation.aggregates import Estimate
from m2m_baselines.evaluation.demonstrations import Demonstrations
from m2m_baselines.evaluation.episodes import Episode
from m2m_baselines.evaluation.results import Failure
from m2m_baselines.evaluation.statistics import Summary
from m2m_baselines.reports.benchmark.leaderboard import Leaderboard, benchmark
from m2m_baselines.reports.comparison import Results, compare, evaluate
from m2m_baselines.reports.episode_tables import Tables

__all__ = [
    "Demonstrations",
    "Episode",
    "Estimate",
    "Failure",
    "Leaderboard",
    "Results",
    "Summary",
    "Tables",
    "benchmark",
    "compare",
    "evaluate",
]
