"""Results as terminal tables and CSV. Users' names stay plain text in both."""

import csv
import dataclasses
import io
import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from m2m_baselines.evaluation.episodes import Episode
from m2m_baselines.evaluation.results import Findings
from m2m_baselines.evaluation.statistics import Summary

Rows = list[dict[str, Any]]
ACTIVITIES = ("loaded", "empty", "handling", "queueing", "broken", "idle")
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
)


def plain(text: object) -> Text:
    """No markup, and no control characters for the terminal to act on."""
    return Text("".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text)))


def make_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_header=any(header))
    for index, name in enumerate(header):
        table.add_column(plain(name), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(plain, row))
    return table


def fact_table(facts: Iterable[tuple[str, str]]) -> Table:
    table = make_table(["", ""], facts)
    table.columns[1].justify = "left"
    return table


def as_text(tables: Group) -> str:
    console = Console(file=(buffer := io.StringIO()), width=140, color_system=None)
    console.print(tables)
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def cell(summary: Summary | None, part: str = "mean", style: str = ".1f") -> str:
    value = None if summary is None else getattr(summary, part)
    return "-" if value is None else format(value, style)


def interval(summary: Summary | None, style: str = ".1f") -> str:
    return "-" if summary is None or summary.low is None else f"{summary.low:{style}}..{summary.high:{style}}"


def results_tables(results: Findings) -> Group:
    parts: list[Any] = []
    for scenario, settings in results.scenarios.items():
        length = "to the end" if _ends(settings) else f"{settings['max_steps']:,} steps"
        parts.append(
            plain(f"{scenario} ({settings['n_robots']} robots, {length}, {len(results.seeds)} seeds)")
        )
        header = ["policy", "tasks/min", "median", "std", "95% interval", "oldest task", "service"]
        rows = [_policy_row(results, policy, scenario) for policy in results.policies]
        parts.append(make_table(header + ["makespan"] * _ends(settings), rows))
        differences = [
            [
                f"{policy} - {other}",
                cell(paired, style="+.1f"),
                interval(paired, "+.1f"),
                cell(age, style="+.0f"),
            ]
            for other, policy in itertools.combinations(results.policies, 2)
            for paired in [results.difference(policy, other, scenario)]
            for age in [results.difference(policy, other, scenario, "oldest_task_age")]
        ]
        if differences:
            parts.append(
                make_table(["paired by seed", "tasks/min", "95% interval", "oldest task"], differences)
            )
        parts += _limit_parts(results, scenario)
    return Group(*parts, *map(plain, failure_lines(results)))


def failure_lines(results: Findings) -> list[str]:
    return [f"failed: {f.policy} on {f.scenario}, seed {f.seed}: {f.error}" for f in results.failures]


def _ends(settings: dict[str, Any]) -> bool:
    return bool(settings["tasks"] or settings.get("n_tasks"))


def typical_limit(results: Findings, policy: str, scenario: str) -> Episode | None:
    """The first episode with the limit that most seeds had. Older results name none."""
    episodes = [episode for episode in results.episodes_of(policy, scenario) if episode.limit]
    counts = Counter(episode.limit for episode in episodes)
    return max(episodes, key=lambda episode: counts[episode.limit], default=None)


def _limit_parts(results: Findings, scenario: str) -> list[Any]:
    """What became of the demand and the robots' time, and a line on each policy's limit."""
    typical = {
        policy: found for policy in results.policies if (found := typical_limit(results, policy, scenario))
    }
    styles = {"refused": ",.0f", "unfinished": ",.0f"} | {f"time_{name}": ".0%" for name in ACTIVITIES}
    rows = [
        [
            policy,
            *(cell(results.summary(policy, scenario, name), style=style) for name, style in styles.items()),
        ]
        for policy in typical
    ]
    lines = [
        plain(f"limit for {policy}: {episode.limit}. {episode.advice}") for policy, episode in typical.items()
    ]
    return [make_table(["policy", "refused", "unfinished", *ACTIVITIES], rows), *lines] if rows else []


def _policy_row(results: Findings, policy: str, scenario: str) -> list[str]:
    throughput = results.summary(policy, scenario)
    row = [
        policy,
        cell(throughput),
        cell(throughput, "median"),
        cell(throughput, "std", ".2f"),
        interval(throughput),
    ]
    row.append(cell(results.summary(policy, scenario, "oldest_task_age"), "max", ".0f"))
    row.append(cell(results.summary(policy, scenario, "service_time_mean")))
    if _ends(results.scenarios[scenario]):
        unfinished = sum(e.measures["makespan"] is None for e in results.episodes_of(policy, scenario))
        row.append(
            cell(results.summary(policy, scenario, "makespan"), style=".0f")
            + f" ({unfinished} unfinished)" * bool(unfinished)
        )
    return row


def episode_rows(results: Findings) -> Rows:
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


def _known_measures(results: Findings) -> list[str]:
    """Older results have fewer."""
    return [name for name in _SUMMARISED if all(name in episode.measures for episode in results.episodes)]


def summary_rows(results: Findings) -> Rows:
    return [
        {"scenario": scenario, "policy": policy, "measure": measure, **dataclasses.asdict(summary)}
        for scenario, policy, measure in itertools.product(
            results.scenarios, results.policies, _known_measures(results)
        )
        if (summary := results.summary(policy, scenario, measure))
    ]


def difference_rows(results: Findings) -> Rows:
    pairs = itertools.combinations(results.policies, 2)
    return [
        {
            "scenario": scenario,
            "policy": policy,
            "minus": other,
            "measure": measure,
            **dataclasses.asdict(paired),
        }
        for scenario, (other, policy), measure in itertools.product(
            results.scenarios, pairs, _known_measures(results)
        )
        if (paired := results.difference(policy, other, scenario, measure))
    ]


def with_settings(results: Findings, rows: Rows) -> Rows:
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
    writer = csv.writer(buffer := io.StringIO())
    writer.writerows([*(list(row) for row in rows[:1]), *(map(_not_a_formula, row.values()) for row in rows)])
    return buffer.getvalue().encode()
