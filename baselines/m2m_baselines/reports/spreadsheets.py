"""Results as rows for CSV files. A user's name stays text in a spreadsheet."""

import csv
import dataclasses
import io
import itertools
from collections.abc import Iterable
from typing import Any

from m2m_baselines.evaluation.results import ResultSet
from m2m_baselines.metrics.utilisation import REPORTED

Rows = list[dict[str, Any]]
ACTIVITIES = tuple(REPORTED)
_SUMMARISED = (
    "throughput",
    "oldest_task_age",
    "service_time_mean",
    "service_time_p95",
    "makespan",
    "idle_share",
    "service_time_all",
    "refused",
    "unfinished",
    *(f"time_{activity}" for activity in ACTIVITIES),
    "orders_done",
    "orders_unfinished",
    "order_time_mean",
    "order_time_p95",
    "order_time_all",
    "on_time_share",
    "lines_per_visit",
    "rescues",
    "charge_mean",
    "charge_min",
    "charger_use",
    "relocations_done",
    "service_time_tail",
    "order_time_tail",
)


def episode_rows(results: ResultSet) -> Rows:
    return [
        {
            "scenario": e.scenario,
            "policy": e.policy,
            "seed": e.seed,
            **e.measures,
            **e.timing,
            "limit": e.limit,
        }
        for e in results.episodes
    ]


def known_measures(results: ResultSet, scenario: str) -> list[str]:
    """The summarised measures that a scenario's episodes all have. Results of earlier releases have fewer."""
    episodes = [episode for episode in results.episodes if episode.scenario == scenario]
    return [name for name in _SUMMARISED if all(name in episode.measures for episode in episodes)]


def summary_rows(results: ResultSet) -> Rows:
    return [
        {"scenario": scenario, "policy": policy, "measure": measure, **dataclasses.asdict(summary)}
        for scenario in results.scenarios
        for policy, measure in itertools.product(results.policies, known_measures(results, scenario))
        if (summary := results.summary(policy, scenario, measure))
    ]


def difference_rows(results: ResultSet) -> Rows:
    pairs = list(itertools.combinations(results.policies, 2))
    return [
        {
            "scenario": scenario,
            "policy": policy,
            "minus": other,
            "measure": measure,
            **dataclasses.asdict(paired),
        }
        for scenario in results.scenarios
        for (other, policy), measure in itertools.product(pairs, known_measures(results, scenario))
        if (paired := results.difference(policy, other, scenario, measure))
    ]


def with_settings(results: ResultSet, rows: Rows) -> Rows:
    """The rows, with a column at the end for each setting that differs between the scenarios."""
    first, *others = results.scenarios.values()
    varied = [
        name for name in first if name != "digest" and any(other[name] != first[name] for other in others)
    ]
    return [row | {name: results.scenarios[row["scenario"]][name] for name in varied} for row in rows]


def _not_a_formula(value: object) -> object:
    risky = isinstance(value, str) and (
        value.lstrip()[:1] in ("=", "+", "-", "@") or value[:1] in ("\t", "\r")
    )
    return f"'{value}" if risky else value


def csv_bytes(rows: Rows) -> bytes:
    """A row that lacks a column, as one without orders may, has an empty cell there."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    return table_bytes([*[names] * bool(rows), *(map(row.get, names) for row in rows)])


def table_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """A CSV file. Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    csv.writer(buffer := io.StringIO()).writerows(map(_not_a_formula, row) for row in rows)
    return buffer.getvalue().encode(errors="backslashreplace")
