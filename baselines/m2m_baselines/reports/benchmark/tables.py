"""The standings as tables for the terminal, Markdown and CSV."""

import dataclasses
import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from rich.console import Group

from m2m_baselines.evaluation.aggregates import Estimate
from m2m_baselines.reports.benchmark.standings import Standings
from m2m_baselines.reports.ranking import failure_lines, typical_limit
from m2m_baselines.reports.spreadsheets import Rows
from m2m_baselines.reports.tables import LOSS, TableSpec, as_group, plain
from m2m_baselines.suites.benchmark import KINDS, REFERENCE, SEEDS, figures, is_unfinished, is_wave, kind_of
from m2m_env.errors import counted
from m2m_env.files.suite_scenarios import SCENARIOS, SUITE


def conditions(standings: Standings) -> str:
    results = standings.results
    text = (
        f"{SUITE}: {counted(len(results.scenarios), 'scenario')}, {counted(len(results.seeds), 'seed')}, "
        f"planner {results.policies[REFERENCE]['planner']}"
    )
    missing = [_short(name) for name in SCENARIOS if name not in results.scenarios]
    if seeds := len(set(SEEDS) - set(results.seeds)):
        missing.insert(0, f"{seeds} of its {len(SEEDS)} seeds")
    if not missing and results.seeds == SEEDS:
        return text
    return f"{text} (a part of the suite; do not cite it)" + f". Missing: {', '.join(missing)}" * bool(
        missing
    )


def _short(scenario: str) -> str:
    return scenario.removeprefix(f"{SUITE}/")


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
    rows, scenarios = [], list(standings.results.scenarios)
    for policy in standings.ranking():
        episodes = [episode for episode in standings.results.episodes if episode.policy == policy]
        means = standings.scores(policy).mean(axis=1)
        rows.append(
            {
                "policy": policy,
                "planner": standings.results.policies[policy]["planner"],
                **_columns("iqm", standings.iqm(policy)),
                **_columns("improvement", standings.improvement(policy)),
                "unfinished": sum(map(is_unfinished, episodes)),
                "failed": sum(failure.policy == policy for failure in standings.results.failures),
                "cpu_minutes": sum(episode.timing["cpu_seconds"] or 0 for episode in episodes) / 60,
                **_columns("geometric_mean", standings.geometric_mean(policy)),
                **{
                    f"{kind}s": standings.geometric_mean(policy, kind).value
                    if kind in map(kind_of, scenarios)
                    else None
                    for kind in KINDS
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


def _marked(score: float | None) -> str:
    return "-" if score is None else f"{score:.3f}" + LOSS * (round(score, 3) < 1)


def _leader_sheets(standings: Standings) -> Iterator[TableSpec]:
    ranking, usual = standings.ranking(), standings.results.policies[REFERENCE]["planner"]
    scores, details = [], []
    for row, below in zip(leader_rows(standings), [*ranking[1:], None], strict=True):
        policy, is_reference = row["policy"], row["policy"] == REFERENCE
        iqm, every = _estimate(row, "iqm"), _estimate(row, "geometric_mean")
        scores.append(
            [
                policy
                + f" (planner: {row['planner']})" * (row["planner"] not in (usual, *policy.split("="))),
                *(_with_interval(each, ".3f") + LOSS * (each.high < 1) for each in (iqm, every)),
                _marked(row["waves"]),
                _marked(row["flows"]),
                "-" if is_reference else f"{_marked(row['worst_score'])} on {_short(row['worst_scenario'])}",
            ]
        )
        details.append(
            [
                policy,
                "-" if is_reference else _with_interval(_estimate(row, "improvement"), ".2f"),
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


def _score_cell(row: dict[str, Any]) -> str:
    notes = [f"{row[name]} {name}" for name in ("unfinished", "failed") if row[name]]
    return _marked(row["score"]) + f" ({', '.join(notes)})" * bool(notes)


def _cost_cell(row: dict[str, Any]) -> str:
    return "-" if row["cpu_seconds"] is None else f"{row['oldest_task_age']:,} / {row['cpu_seconds']:.1f}"


def sheets(standings: Standings, baseline: str | None = None) -> Iterator[TableSpec]:
    """With a `baseline`, they include each policy's difference from that."""
    ranking = standings.ranking()
    found = {(row["scenario"], row["policy"]): row for row in scenario_rows(standings)}

    def by_scenario(cell: Callable[[dict[str, Any]], str]) -> list[list[str]]:
        return [
            [_short(scenario), *(cell(found[scenario, policy]) for policy in ranking)]
            for scenario in standings.results.scenarios
        ]

    scores = by_scenario(_score_cell)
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
    """Escape a user's text for Markdown."""
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", plain(text).plain)
