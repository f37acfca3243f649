"""The standings as tables for the terminal, Markdown and CSV."""

import dataclasses
import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from rich.console import Group

from m2m_baselines.evaluation.aggregates import Estimate
from m2m_baselines.reports.ranking import failure_lines, typical_limit
from m2m_baselines.reports.spreadsheets import Rows
from m2m_baselines.reports.standings import Standings
from m2m_baselines.reports.tables import Sheet, as_group, plain
from m2m_baselines.suites.benchmark import REFERENCE, SEEDS, figures, is_unfinished, is_wave
from m2m_env.files.suite_scenarios import SCENARIOS, SUITE


def conditions(standings: Standings) -> str:
    results = standings.results
    is_whole = results.seeds == SEEDS and len(results.scenarios) == len(SCENARIOS)
    return (
        f"{SUITE}: {len(results.scenarios)} scenarios, {len(results.seeds)} seeds, "
        f"planner {results.policies[REFERENCE]['planner']}"
        + " (a part of the suite; do not cite it)"
        * (not is_whole)
    )


def scenario_rows(standings: Standings) -> Rows:
    """Means over the seeds; the oldest task is that of the worst."""
    results, rows = standings.results, []
    for policy in standings.ranking():
        by_scenario = zip(results.scenarios, standings.scores(policy), figures(results, policy), strict=True)
        for scenario, scores, steps in by_scenario:
            episodes, typical = (
                results.episodes_of(policy, scenario),
                typical_limit(results, policy, scenario),
            )
            seconds = list(results.values(policy, scenario, "cpu_seconds").values())
            rows.append(
                {
                    "scenario": scenario,
                    "policy": policy,
                    "score": float(scores.mean()),
                    "measure": "makespan" if is_wave(scenario) else "service_time_all",
                    "figure": float(steps.mean()),
                    "unfinished": sum(map(is_unfinished, episodes)),
                    "failed": len(results.seeds) - len(episodes),
                    "oldest_task_age": max(
                        results.values(policy, scenario, "oldest_task_age").values(), default=None
                    ),
                    "cpu_seconds": float(np.mean(seconds)) if seconds else None,
                    "limit": typical and typical.limit,
                }
            )
    return rows


def leader_rows(standings: Standings) -> Rows:
    rows = []
    for policy in standings.ranking():
        episodes = [episode for episode in standings.results.episodes if episode.policy == policy]
        rows.append(
            {
                "policy": policy,
                "planner": standings.results.policies[policy]["planner"],
                **_columns("iqm", standings.iqm(policy)),
                **_columns("improvement", standings.improvement(policy)),
                "unfinished": sum(map(is_unfinished, episodes)),
                "failed": sum(failure.policy == policy for failure in standings.results.failures),
                "cpu_minutes": sum(episode.timing["cpu_seconds"] or 0 for episode in episodes) / 60,
            }
        )
    return rows


def improvement_rows(standings: Standings) -> Rows:
    return [
        {
            "policy": policy,
            "over": other,
            **_columns("improvement", standings.improvement(policy, other)),
            **_columns("lead", standings.lead(policy, other)),
        }
        for policy, other in itertools.combinations(standings.ranking(), 2)
    ]


def score_rows(standings: Standings) -> Rows:
    results = standings.results
    runs = list(itertools.product(results.scenarios, results.seeds))
    return [
        {"scenario": scenario, "policy": policy, "seed": seed, "score": score}
        for policy in results.policies
        for (scenario, seed), score in zip(runs, standings.scores(policy).ravel().tolist(), strict=True)
    ]


def _columns(name: str, estimate: Estimate) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), dataclasses.astuple(estimate), strict=True))


def _estimate(row: dict[str, Any], name: str) -> Estimate:
    """Undo `_columns`."""
    return Estimate(row[name], row[f"{name}_low"], row[f"{name}_high"])


def _with_interval(estimate: Estimate, style: str) -> str:
    return f"{estimate.value:{style}} ({estimate.low:{style}}..{estimate.high:{style}})"


def _leader_sheet(standings: Standings) -> Sheet:
    ranking, usual = standings.ranking(), standings.results.policies[REFERENCE]["planner"]
    rows = [
        [
            row["policy"]
            + f" (planner: {row['planner']})" * (row["planner"] not in (usual, *row["policy"].split("="))),
            _with_interval(_estimate(row, "iqm"), ".3f"),
            _with_interval(_estimate(row, "improvement"), ".2f") if row["policy"] != REFERENCE else "-",
            _with_interval(standings.lead(row["policy"], below), "+.3f") if below else "-",
            str(row["unfinished"]),
            f"{row['cpu_minutes']:.1f}",
        ]
        for row, below in zip(leader_rows(standings), [*ranking[1:], None], strict=True)
    ]
    header = [
        "policy",
        "IQM score",
        f"P(beats {REFERENCE})",
        "lead over next",
        "unfinished waves",
        "CPU minutes",
    ]
    return Sheet(conditions(standings), header, rows)


def _lead_sheet(standings: Standings, baseline: str) -> Sheet:
    rows = []
    for policy in standings.ranking():
        if policy != baseline:
            lead, chance = standings.lead(policy, baseline), standings.improvement(policy, baseline)
            verdict = "better" if lead.low > 0 else "worse" if lead.high < 0 else "not told apart"
            rows.append(
                [
                    f"{policy} - {baseline}",
                    _with_interval(lead, "+.3f"),
                    verdict,
                    _with_interval(chance, ".2f"),
                ]
            )
    return Sheet(f"Differences from {baseline}", ["paired by seed", "lead", "verdict", "P(beats it)"], rows)


def _score_cell(row: dict[str, Any]) -> str:
    notes = [f"{row[name]} {name}" for name in ("unfinished", "failed") if row[name]]
    return f"{row['score']:.3f}" + f" ({', '.join(notes)})" * bool(notes)


def _cost_cell(row: dict[str, Any]) -> str:
    return "-" if row["cpu_seconds"] is None else f"{row['oldest_task_age']:,} / {row['cpu_seconds']:.1f}"


def sheets(standings: Standings, baseline: str | None = None) -> Iterator[Sheet]:
    """With a `baseline`, they include each policy's difference from that."""
    ranking = standings.ranking()
    found = {(row["scenario"], row["policy"]): row for row in scenario_rows(standings)}

    def by_scenario(cell: Callable[[dict[str, Any]], str]) -> list[list[str]]:
        return [
            [scenario.removeprefix(f"{SUITE}/"), *(cell(found[scenario, policy]) for policy in ranking)]
            for scenario in standings.results.scenarios
        ]

    scores = by_scenario(_score_cell)
    for row, scenario in zip(scores, standings.results.scenarios, strict=True):
        row[1 + ranking.index(REFERENCE)] += f" = {found[scenario, REFERENCE]['figure']:,.1f}"
    yield _leader_sheet(standings)
    if baseline and len(ranking) > 1:
        yield _lead_sheet(standings, baseline)
    yield Sheet(
        f"Mean score, with the makespan or service time of {REFERENCE} in steps",
        ["scenario", *ranking],
        scores,
    )
    yield Sheet(
        "Oldest task in steps / CPU seconds an episode", ["scenario", *ranking], by_scenario(_cost_cell)
    )


def standings_tables(standings: Standings, baseline: str = REFERENCE) -> Group:
    return as_group([*sheets(standings, baseline), *failure_lines(standings.results)])


def markdown(standings: Standings) -> str:
    def line(cells: list[str]) -> str:
        return f"| {' | '.join(map(_escaped, cells))} |"

    return "\n".join(
        "\n".join([f"{_escaped(title)}:", "", line(header), "|---" * len(header) + "|", *map(line, rows), ""])
        for title, header, rows in sheets(standings)
    )


def _escaped(text: str) -> str:
    """A user's name is no markup."""
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", plain(text).plain)
