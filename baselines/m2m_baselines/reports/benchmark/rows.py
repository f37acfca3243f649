"""What the tables of both suites are made from."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from m2m_baselines.evaluation.aggregates import Estimate
from m2m_baselines.reports.benchmark.standings import Standings
from m2m_baselines.reports.ranking import typical_limit
from m2m_baselines.reports.spreadsheets import Rows
from m2m_baselines.suites.benchmark.protocol import (
    MEASURES,
    REFERENCE,
    SEEDS,
    is_unfinished,
    kind_of,
    short_name,
    track_of,
)
from m2m_env.errors import counted
from m2m_env.files.suite_scenarios import BENCH_2, SUITES


def public_seeds(standings: Standings) -> list[int]:
    fresh = set(standings.fresh_seeds)
    return [seed for seed in standings.results.seeds if seed not in fresh]


def conditions(standings: Standings) -> str:
    """What was run, and whether that is the whole suite."""
    results, suite, seeds = standings.results, standings.suite, public_seeds(standings)
    text = (
        f"{suite}: {counted(len(results.scenarios), 'scenario')}, {counted(len(seeds), 'seed')}, "
        f"{f'against {REFERENCE} under the ' * (suite == BENCH_2)}planner {results.policies[REFERENCE]['planner']}"
    )
    absent = [name for name in SUITES[suite] if name not in results.scenarios]
    begun = set(map(track_of, results.scenarios))
    if not absent and seeds == SEEDS[suite]:
        return text
    if suite == BENCH_2 and seeds == SEEDS[suite] and not begun & set(map(track_of, absent)):
        return f"{text} (only some tracks; cite the score of each, and not the overall one)"
    missing = [
        track_of(name) if suite == BENCH_2 and track_of(name) not in begun else short_name(name)
        for name in absent
    ]
    if count := len(set(SEEDS[suite]) - set(seeds)):
        missing.insert(0, f"{count} of its {len(SEEDS[suite])} seeds")
    listed = f". Missing: {', '.join(dict.fromkeys(missing))}" * bool(missing)
    return f"{text} (a part of the suite; do not cite it){listed}"


def estimate_columns(name: str, estimate: Estimate) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), dataclasses.astuple(estimate), strict=True))


def estimate_in(row: dict[str, Any], name: str) -> Estimate:
    """Undo `estimate_columns`."""
    return Estimate(row[name], row[f"{name}_low"], row[f"{name}_high"])


def scenario_row(standings: Standings, policy: str, scenario: str) -> dict[str, Any]:
    """Means over the public seeds; the oldest task is that of the worst."""
    results, seeds = standings.results, public_seeds(standings)
    episodes = [episode for episode in results.episodes_of(policy, scenario) if episode.seed in seeds]
    index, typical = list(results.scenarios).index(scenario), typical_limit(results, policy, scenario)
    seconds = [episode.timing["cpu_seconds"] or 0 for episode in episodes]
    return {
        "scenario": scenario,
        "policy": policy,
        "score": float(standings.scores(policy)[index].mean()),
        "measure": MEASURES[kind_of(scenario)],
        "figure": float(standings._steps(policy)[index].mean()),
        "unfinished": sum(map(is_unfinished, episodes)),
        "failed": len(seeds) - len(episodes),
        "oldest_task_age": max((episode.measures["oldest_task_age"] for episode in episodes), default=None),
        "cpu_seconds": float(np.mean(seconds)) if seconds else None,
        "limit": typical and typical.limit,
    }


def score_cell(text: str, row: dict[str, Any]) -> str:
    """A scenario's score, with the runs that did not end well."""
    notes = [f"{row[name]} {name}" for name in ("unfinished", "failed") if row[name]]
    return text + f" ({', '.join(notes)})" * bool(notes)


def score_rows(standings: Standings) -> Rows:
    """The score of every run, on public seeds and then on any fresh ones."""
    results = standings.results
    return [
        {"scenario": scenario, "policy": policy, "seed": seed, "score": score}
        for fresh, seeds in enumerate((public_seeds(standings), standings.fresh_seeds))
        for policy in (results.policies if seeds else ())
        for (scenario, seed), score in zip(
            itertools.product(results.scenarios, seeds),
            standings.scores(policy, fresh=bool(fresh)).ravel().tolist(),
            strict=True,
        )
        if not np.isnan(score)
    ]
