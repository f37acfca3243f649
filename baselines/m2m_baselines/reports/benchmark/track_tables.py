"""The standings of m2m-bench-2 as tables. Policies are rows, so that the width does not grow with their number."""

import math
from collections.abc import Iterator
from typing import Any

from m2m_baselines.evaluation.aggregates import Estimate
from m2m_baselines.reports.benchmark.rows import conditions, estimate_in, score_cell
from m2m_baselines.reports.benchmark.standings import OUTSIDE, Standings
from m2m_baselines.reports.benchmark.track_rows import (
    GROUPS,
    OVERALL,
    leader_rows,
    listed_policies,
    scenario_rows,
)
from m2m_baselines.reports.spreadsheets import Rows
from m2m_baselines.reports.tables import Part, TableSpec
from m2m_baselines.suites.benchmark.protocol import REFERENCE, REFERENCE_PLANNER, TRACKS, short_name

EXPLANATION = (
    "A run's score is the makespan, service time or order time of nearest under the planner pbs, divided by the "
    "policy's on the same demand, so higher is better. A policy's score is the geometric mean over all of its runs, "
    "with a 95% interval. The slowest 5% of the tasks or orders have a second score. "
    "In a track, min marks a policy's worst scenario, and * one that lies outside what our learners train on."
)
_MEASURE_NAMES = {"makespan": "makespan", "service_time_all": "service time", "order_time_all": "order time"}
_Groups = dict[str, dict[str, dict[str, Any]]]
"""The rows of the leaderboard, by track and policy."""


def _with_margin(estimate: Estimate) -> str:
    """The interval is even on a logarithmic scale, so one percentage gives both of its ends."""
    if not estimate.value < estimate.high < math.inf:
        return f"{estimate.value:.3f}"
    return f"{estimate.value:.3f} ±{estimate.high / estimate.value - 1:.1%}"


def _cell(row: dict[str, Any] | None, name: str = "score") -> str:
    return "-" if row is None else _with_margin(estimate_in(row, name))


def _name(row: dict[str, Any]) -> str:
    policy, planner = row["policy"], row["planner"]
    is_named = planner == REFERENCE_PLANNER or f"planner={planner}" in policy
    return policy + f" (planner: {planner})" * (not is_named) + " (too slow)" * (not row["real_time"])


def _starred(row: dict[str, Any]) -> str:
    return short_name(row["scenario"]) + "*" * row["outside_training"]


def _overall_table(standings: Standings, groups: _Groups) -> TableSpec:
    rows = [
        [
            _name(row),
            _cell(row),
            _cell(row, "tail"),
            _cell(groups[OUTSIDE].get(policy)),
            "-"
            if policy == REFERENCE
            else f"{row['worst_score']:.3f} on {short_name(row['worst_scenario'])}",
        ]
        for policy, row in groups[OVERALL].items()
    ]
    header = ["policy", "score", "slowest 5%", "outside training", "worst scenario"]
    return TableSpec(conditions(standings), header, rows)


def _fresh_parts(standings: Standings, groups: _Groups) -> Iterator[Part]:
    """A policy is set beside itself overall, or else in each of its tracks."""
    rows = []
    for policy in listed_policies(standings):
        for group in [OVERALL] if policy in groups[OVERALL] else TRACKS.values():
            if (row := groups[group].get(policy)) and policy != REFERENCE:
                change = f"{row['fresh'] / row['score'] - 1:+.1%}" if row["score"] else "-"
                verdict = "worse" if row["lower_on_fresh"] else "not shown to be worse"
                rows.append(
                    [
                        policy + f" ({group})" * (group != OVERALL),
                        _cell(row),
                        _cell(row, "fresh"),
                        change,
                        verdict,
                    ]
                )
    yield TableSpec("On fresh seeds", ["policy", "public seeds", "fresh seeds", "change", "verdict"], rows)
    yield f"The {len(standings.fresh_seeds)} fresh seeds were drawn for this run, and are in results.json."


def _track_table(track: str, ranked: dict[str, dict[str, Any]], by_scenario: Rows) -> TableSpec:
    def cell(row: dict[str, Any]) -> str:
        is_worst = row["policy"] != REFERENCE and row["scenario"] == ranked[row["policy"]]["worst_scenario"]
        return score_cell("min " * is_worst + f"{row['score']:.3f}", row)

    own = {
        policy: [row for row in by_scenario if (row["policy"], row["track"]) == (policy, track)]
        for policy in ranked
    }
    rows = [
        [_name(row), _cell(row), _cell(row, "tail"), *map(cell, own[policy])]
        for policy, row in ranked.items()
    ]
    scenarios = [_starred(row).partition("-")[2] for row in own[REFERENCE]]
    return TableSpec(track.capitalize(), ["policy", "score", "slowest 5%", *scenarios], rows)


def _cost_table(standings: Standings, groups: _Groups) -> TableSpec:
    ranking = list(groups[OVERALL])
    rows = [
        [
            policy,
            _with_margin(standings.score(policy, over=below)) if below else "-",
            *(
                "-" if row[name] is None else f"{row[name]:,.2f}"
                for name in ("cpu_ms_a_step", "slowest_decision_ms")
            ),
            "yes" if row["real_time"] else "no",
            f"{row['cpu_minutes']:.1f}",
        ]
        for (policy, row), below in zip(groups[OVERALL].items(), [*ranking[1:], None], strict=True)
    ]
    header = ["policy", "over the next", "CPU ms a step", "slowest step (ms)", "real time", "CPU minutes"]
    return TableSpec("Leads and compute", header, rows)


def _baseline_table(standings: Standings, groups: _Groups, baseline: str) -> TableSpec:
    shared = [group for group, rows in groups.items() if baseline in rows]
    rows = [
        [
            policy,
            *(
                _with_margin(standings.score(policy, GROUPS[group], over=baseline))
                if policy in groups[group]
                else "-"
                for group in shared
            ),
        ]
        for policy in listed_policies(standings)
        if policy != baseline
    ]
    return TableSpec(f"Scores over that of {baseline}, paired by seed", ["policy", *shared], rows)


def _bound_table(by_scenario: Rows) -> TableSpec:
    rows = []
    for row in (each for each in by_scenario if each["policy"] == REFERENCE):
        best = max(
            (each for each in by_scenario if each["scenario"] == row["scenario"]),
            key=lambda each: each["score"],
        )
        steps = (f"{each:,.1f}" for each in (row["figure"], best["figure"], row["lower_bound"]))
        rows.append(
            [
                _starred(row),
                _MEASURE_NAMES[row["measure"]],
                *steps,
                f"{best['score']:.2f}",
                f"{row['highest_score']:.2f}",
            ]
        )
    header = ["scenario", "figure", REFERENCE, "best here", "lower bound", "best score", "score at most"]
    return TableSpec("What is left to win, in steps", header, rows)


def sheets(standings: Standings, baseline: str | None = None) -> Iterator[Part]:
    """With another `baseline` than the reference, they include each policy's ratio to that."""
    groups: _Groups = {group: {} for group in GROUPS}
    for row in leader_rows(standings):
        groups[row["track"]][row["policy"]] = row
    by_scenario = scenario_rows(standings)
    yield _overall_table(standings, groups)
    if partial := [policy for policy in standings.results.policies if policy not in groups[OVERALL]]:
        yield f"Ranked only in the tracks that they support: {', '.join(partial)}."
    if standings.fresh_seeds:
        yield from _fresh_parts(standings, groups)
    if baseline not in (None, REFERENCE):
        yield _baseline_table(standings, groups, str(baseline))
    yield from (_track_table(track, groups[track], by_scenario) for track in TRACKS.values() if groups[track])
    yield _cost_table(standings, groups)
    yield _bound_table(by_scenario)
