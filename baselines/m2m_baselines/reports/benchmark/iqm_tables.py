"""The standings of m2m-bench-1 as tables and as rows for its CSV files."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

from m2m_baselines.evaluation.aggregates import Estimate
from m2m_baselines.reports.benchmark.rows import (
    conditions,
    estimate_columns,
    estimate_in,
    scenario_row,
    score_cell,
)
from m2m_baselines.reports.benchmark.standings import Standings
from m2m_baselines.reports.spreadsheets import Rows
from m2m_baselines.reports.tables import LOSS, TableSpec
from m2m_baselines.suites.benchmark.protocol import REFERENCE, is_unfinished, is_wave, kind_of, short_name

EXPLANATION = (
    "A run's score is the makespan or service time of nearest on the same tasks, divided by the policy's, so nearest "
    "scores 1 and higher is better. The IQM is the mean of the middle half of all scores, so it ignores the best and "
    "worst scenarios. In the geometric mean, every scenario counts. A lead whose interval "
    "includes 0 does not tell two policies apart."
)


def scenario_rows(standings: Standings) -> Rows:
    runs = itertools.product(standings.ranking(), standings.results.scenarios)
    return [scenario_row(standings, policy, scenario) for policy, scenario in runs]


def leader_rows(standings: Standings) -> Rows:
    rows, scenarios = [], list(standings.results.scenarios)
    for policy in standings.ranking():
        episodes = [episode for episode in standings.results.episodes if episode.policy == policy]
        means = standings.scores(policy).mean(axis=1)
        rows.append(
            {
                "policy": policy,
                "planner": standings.results.policies[policy]["planner"],
                **estimate_columns("iqm", standings.iqm(policy)),
                **estimate_columns("improvement", standings.improvement(policy)),
                "unfinished": sum(map(is_unfinished, episodes)),
                "failed": sum(failure.policy == policy for failure in standings.results.failures),
                "cpu_minutes": sum(episode.timing["cpu_seconds"] or 0 for episode in episodes) / 60,
                **estimate_columns("geometric_mean", standings.geometric_mean(policy)),
                **{
                    f"{kind}s": standings.geometric_mean(policy, kind).value
                    if kind in map(kind_of, scenarios)
                    else None
                    for kind in ("wave", "flow")
                },
                "worst_scenario": scenarios[means.argmin()],
                "worst_score": float(means.min()),
            }
        )
    return rows


def improvement_rows(standings: Standings) -> Rows:
    return [
        {
            "policy": policy,
            "over": other,
            **estimate_columns("improvement", standings.improvement(policy, other)),
            **estimate_columns("lead", standings.lead(policy, other)),
        }
        for policy, other in itertools.combinations(standings.ranking(), 2)
    ]


def _with_interval(estimate: Estimate, style: str) -> str:
    return f"{estimate.value:{style}} ({estimate.low:{style}}..{estimate.high:{style}})"


def _marked(score: float | None) -> str:
    return "-" if score is None else f"{score:.3f}" + LOSS * (round(score, 3) < 1)


def _leader_sheets(standings: Standings) -> Iterator[TableSpec]:
    ranking, usual = standings.ranking(), standings.results.policies[REFERENCE]["planner"]
    scores, details = [], []
    for row, below in zip(leader_rows(standings), [*ranking[1:], None], strict=True):
        policy, is_reference = row["policy"], row["policy"] == REFERENCE
        iqm, every = estimate_in(row, "iqm"), estimate_in(row, "geometric_mean")
        scores.append(
            [
                policy
                + f" (planner: {row['planner']})" * (row["planner"] not in (usual, *policy.split("="))),
                *(_with_interval(each, ".3f") + LOSS * (each.high < 1) for each in (iqm, every)),
                _marked(row["waves"]),
                _marked(row["flows"]),
                "-"
                if is_reference
                else f"{_marked(row['worst_score'])} on {short_name(row['worst_scenario'])}",
            ]
        )
        details.append(
            [
                policy,
                "-" if is_reference else _with_interval(estimate_in(row, "improvement"), ".2f"),
                _with_interval(standings.lead(policy, below), "+.3f") if below else "-",
                str(row["unfinished"]),
                f"{row['cpu_minutes']:.1f}",
            ]
        )
    header = ["policy", "IQM score", "geometric mean", "waves", "flows", "worst scenario"]
    yield TableSpec(conditions(standings), header, scores)
    header = ["policy", f"P(beats {REFERENCE})", "IQM lead over next", "unfinished waves", "CPU minutes"]
    yield TableSpec("Leads and costs", header, details)


def _lead_sheet(standings: Standings, baseline: str) -> TableSpec:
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
    return TableSpec(
        f"Differences from {baseline}", ["paired by seed", "IQM lead", "verdict", "P(beats it)"], rows
    )


def _cost_cell(row: dict[str, Any]) -> str:
    return "-" if row["cpu_seconds"] is None else f"{row['oldest_task_age']:,} / {row['cpu_seconds']:.1f}"


def sheets(standings: Standings, baseline: str | None = None) -> Iterator[TableSpec]:
    """With a `baseline`, they include each policy's difference from that."""
    ranking = standings.ranking()
    found = {(row["scenario"], row["policy"]): row for row in scenario_rows(standings)}

    def by_scenario(cell: Callable[[dict[str, Any]], str]) -> list[list[str]]:
        return [
            [short_name(scenario), *(cell(found[scenario, policy]) for policy in ranking)]
            for scenario in standings.results.scenarios
        ]

    scores = by_scenario(lambda row: score_cell(_marked(row["score"]), row))
    for row, scenario in zip(scores, standings.results.scenarios, strict=True):
        measure = "makespan" if is_wave(scenario) else "service time"
        row.append(f"{measure} {found[scenario, REFERENCE]['figure']:,.1f}")
    yield from _leader_sheets(standings)
    if baseline and len(ranking) > 1:
        yield _lead_sheet(standings, baseline)
    yield TableSpec("Mean score", ["scenario", *ranking, f"what {REFERENCE} took (steps)"], scores)
    yield TableSpec(
        "Oldest task of the worst seed, in steps / CPU seconds an episode",
        ["scenario", *ranking],
        by_scenario(_cost_cell),
    )
