"""The figures of m2m-bench-2, as rows for its CSV files, tables and plot."""

import itertools
from typing import Any

import numpy as np

from m2m_baselines.evaluation.aggregates import geometric_ratio, log_by_seed
from m2m_baselines.reports.benchmark.rows import estimate_columns, public_seeds, scenario_row
from m2m_baselines.reports.benchmark.standings import OUTSIDE, Standings
from m2m_baselines.reports.spreadsheets import Rows
from m2m_baselines.suites.benchmark.lower_bounds import suite_bound
from m2m_baselines.suites.benchmark.protocol import (
    REFERENCE,
    TRACKS,
    is_outside_training,
    keeps_real_time,
    track_of,
)
from m2m_env.files.suite_scenarios import SCENARIOS
from m2m_env.jit.arrays import Floats

OVERALL = "overall"
GROUPS = {OVERALL: None, **{track: track for track in (*TRACKS.values(), OUTSIDE)}}
"""For each name in the column `track`, the argument of `Standings.score`."""
_SIGNIFICANCE, _MARGIN = 0.002, 0.02
"""A fall on fresh seeds must clearly exceed a margin, since every run shares the luck of the same public seeds."""


def listed_policies(standings: Standings) -> list[str]:
    """The ranking, and then the policies that support only some tracks."""
    return list(dict.fromkeys([*standings.ranking(), *standings.results.policies]))


def _geometric_mean(values: Floats) -> float:
    return geometric_ratio(values.reshape(-1, 1), np.ones((1, 1))).value


def _fresh_columns(standings: Standings, policy: str, track: str | None) -> dict[str, Any]:
    """The score on fresh seeds, and whether Welch's test finds it well below that on the public ones."""
    from scipy.stats import ttest_ind_from_stats

    if not standings.fresh_seeds:
        return {}
    public, fresh = (
        log_by_seed(standings._whole_scores(policy, track, fresh=each)) for each in (False, True)
    )
    is_lower = bool(np.isfinite(public).all() and not np.isfinite(fresh).all())
    if (
        np.isfinite([*public, *fresh]).all()
        and min(len(public), len(fresh)) > 1
        and public.std() + fresh.std() > 0
    ):
        facts = [
            fact for logs in (fresh + _MARGIN, public) for fact in (logs.mean(), logs.std(ddof=1), len(logs))
        ]
        is_lower = bool(ttest_ind_from_stats(*facts, equal_var=False, alternative="less")[1] < _SIGNIFICANCE)
    return estimate_columns("fresh", standings.score(policy, track, fresh=True)) | {
        "lower_on_fresh": is_lower
    }


def _compute_columns(standings: Standings, policy: str, scenarios: list[str]) -> dict[str, Any]:
    """Each episode weighs the same in the time of a step, however long it is."""
    episodes = [
        each for each in standings.results.episodes if each.policy == policy and each.scenario in scenarios
    ]
    timings = [{name: seconds or 0 for name, seconds in each.timing.items()} for each in episodes]
    paces = [
        timing["policy_cpu_seconds"] / each.measures["steps"]
        for timing, each in zip(timings, episodes, strict=True)
    ]
    return {
        "cpu_ms_a_step": 1000 * float(np.mean(paces)) if paces else None,
        "slowest_decision_ms": max(
            (1000 * each["slowest_decision_seconds"] for each in timings), default=None
        ),
        "real_time": all(map(keeps_real_time, episodes)),
        "cpu_minutes": sum(each["cpu_seconds"] for each in timings) / 60,
    }


def leader_rows(standings: Standings) -> Rows:
    """A row for each policy in each of GROUPS in which it is ranked."""
    rows = []
    for group, track in GROUPS.items():
        scenarios = list(itertools.compress(standings.results.scenarios, standings._chosen(track)))
        for rank, policy in enumerate(standings.ranking(track), 1):
            means = list(map(_geometric_mean, standings._whole_scores(policy, track)))
            rows.append(
                {
                    "track": group,
                    "rank": rank,
                    "policy": policy,
                    "planner": standings.results.policies[policy]["planner"],
                    **estimate_columns("score", standings.score(policy, track)),
                    **estimate_columns("tail", standings.score(policy, track, tail=True)),
                    **_fresh_columns(standings, policy, track),
                    "worst_scenario": scenarios[np.argmin(means)],
                    "worst_score": min(means),
                    **_compute_columns(standings, policy, scenarios),
                }
            )
    return rows


def scenario_rows(standings: Standings) -> Rows:
    """`highest_score` is what a policy would score if it met the lower bound on every seed."""
    rows, policies = [], listed_policies(standings)
    for index, scenario in enumerate(standings.results.scenarios):
        bounds = np.array([suite_bound(scenario, seed) for seed in public_seeds(standings)])
        facts = {
            "track": track_of(scenario),
            "outside_training": is_outside_training(SCENARIOS[scenario]),
            "lower_bound": float(bounds.mean()),
            "highest_score": _geometric_mean(standings._steps(REFERENCE)[index] / bounds),
        }
        for policy in policies:
            scores, tails = (standings.scores(policy, tail=tail)[index, None] for tail in (False, True))
            if not np.isnan(scores).any():
                rows.append(
                    scenario_row(standings, policy, scenario)
                    | estimate_columns("score", geometric_ratio(scores, np.ones_like(scores)))
                    | estimate_columns("tail", geometric_ratio(tails, np.ones_like(tails)))
                    | facts
                )
    return rows


def improvement_rows(standings: Standings) -> Rows:
    """The ratio of each pair's scores, in each of GROUPS."""
    return [
        {"track": group, "policy": policy, "over": other}
        | estimate_columns("ratio", standings.score(policy, track, over=other))
        for group, track in GROUPS.items()
        for policy, other in itertools.combinations(standings.ranking(track), 2)
    ]
