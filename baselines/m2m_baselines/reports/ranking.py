"""A comparison as tables and sentences: who is ahead, by how much, and what held each policy back."""

import itertools
import math
from collections import Counter
from typing import Any, NamedTuple

from rich.console import Group

from m2m_baselines.evaluation.episodes import Episode
from m2m_baselines.evaluation.results import ResultSet
from m2m_baselines.evaluation.statistics import Summary
from m2m_baselines.reports.spreadsheets import ACTIVITIES, known_measures
from m2m_baselines.reports.tables import Part, TableSpec, as_group, cell, interval
from m2m_baselines.suites.benchmark.protocol import REFERENCE
from m2m_env.checks.values import check_choice
from m2m_env.errors import counted

_FEW_SEEDS = 5
_OLDEST = "oldest task (steps, worst seed)"


class RankingMetric(NamedTuple):
    measure: str
    heading: str
    sign: int  # 1 if more is better
    reason: str


_THROUGHPUT = RankingMetric("throughput", "tasks/min", 1, "tasks a minute")
_SERVICE = RankingMetric(
    "service_time_all",
    "service, all tasks (steps)",
    -1,
    "mean service time in steps, since arrivals limit the throughput",
)
_ORDER_TIME = RankingMetric(
    "order_time_all",
    "order time, all orders (steps)",
    -1,
    "mean order time in steps, since a policy that serves more lines at a visit needs fewer tasks",
)
_ORDER_COLUMNS = {
    "orders_done": ("orders done", ",.0f"),
    "orders_unfinished": ("unfinished", ",.0f"),
    "order_time_mean": ("order time (steps)", ",.1f"),
    "order_time_p95": ("95th percentile", ",.0f"),
    "on_time_share": ("on time", ".1%"),
    "lines_per_visit": ("lines a visit", ".2f"),
}


_BETWEEN_JOBS_COLUMNS = {
    "charge_mean": ("mean charge", ".0%"),
    "charge_min": ("least charge", ".0%"),
    "rescues": ("rescues", ",.1f"),
    "charger_use": ("chargers in use", ".0%"),
    "relocations_done": ("relocations", ",.0f"),
}


def choose_baseline(labels: list[str], given: str | None) -> str:
    """The one that was named, or else the simple `nearest`, or else the first."""
    if given is None:
        return REFERENCE if REFERENCE in labels else labels[0]
    check_choice("baseline", given, labels)
    return given


def typical_limit(results: ResultSet, policy: str, scenario: str) -> Episode | None:
    """The first episode with the limit that most seeds had. Older results name none."""
    episodes = [episode for episode in results.episodes_of(policy, scenario) if episode.limit]
    counts = Counter(episode.limit for episode in episodes)
    return max(episodes, key=lambda episode: counts[episode.limit], default=None)


def _ranking_metric(results: ResultSet, scenario: str) -> RankingMetric:
    """The measure to rank by. Throughput does not tell policies apart when they all keep up with the arrivals."""
    if results.scenarios[scenario].get("order_slots"):
        return _ORDER_TIME
    for policy in results.policies:
        episodes = results.episodes_of(policy, scenario)
        kept_up = [bool(each.measures.get("kept_up")) or each.limit == "arrivals" for each in episodes]
        if kept_up and 2 * sum(kept_up) >= len(kept_up):
            return _SERVICE
    return _THROUGHPUT


def ranked(results: ResultSet, scenario: str) -> list[str]:
    """The policies, best first. One with a failed episode comes after those with none."""
    measure, _, sign, _ = _ranking_metric(results, scenario)

    def rank(policy: str) -> tuple[bool, float]:
        summary = results.summary(policy, scenario, measure)
        return _has_failed(results, policy, scenario), math.inf if summary is None else -sign * summary.mean

    return sorted(results.policies, key=rank)


def _has_failed(results: ResultSet, policy: str, scenario: str) -> bool:
    return len(results.episodes_of(policy, scenario)) < len(results.seeds)


def _ends(settings: dict[str, Any]) -> bool:
    return bool(settings["tasks"] or settings.get("n_tasks"))


def _verdict(paired: Summary | None, sign: int) -> str:
    if paired is None or paired.low is None or paired.high is None:
        return "needs more seeds"
    return (
        "not told apart"
        if paired.low <= 0 <= paired.high
        else "better"
        if sign * paired.mean > 0
        else "worse"
    )


def ranking_parts(results: ResultSet, scenario: str, baseline: str, all_pairs: bool = False) -> list[Part]:
    settings, stick, order = (
        results.scenarios[scenario],
        _ranking_metric(results, scenario),
        ranked(results, scenario),
    )
    length = "to the end" if _ends(settings) else counted(settings["max_steps"], "step")
    title = f"{scenario} ({counted(settings['n_robots'], 'robot')}, {length}, {counted(len(results.seeds), 'seed')})"
    other = "service (steps)" if stick is _THROUGHPUT else _THROUGHPUT.heading
    header = ["policy", stick.heading, "95% interval", "median", "std", _OLDEST, other]
    rows = [_policy_row(results, policy, scenario, stick) for policy in order]
    parts: list[Part] = [TableSpec(title, header + ["makespan (steps)"] * _ends(settings), rows)]
    for columns in (_ORDER_COLUMNS, _BETWEEN_JOBS_COLUMNS):
        parts += _measure_tables(results, order, scenario, columns)
    if len(order) == 1:
        return parts
    pairs = itertools.combinations(order, 2) if all_pairs else [(p, baseline) for p in order if p != baseline]
    header = ["paired by seed", stick.heading, "95% interval", "verdict", _OLDEST]
    parts.append(TableSpec("", header, [_pair_row(results, *pair, scenario, stick) for pair in pairs]))
    return [*parts, _lead(results, order[0], order[1], scenario, stick)]


def _measure_tables(
    results: ResultSet, policies: list[str], scenario: str, columns: dict[str, tuple[str, str]]
) -> list[TableSpec]:
    """A table of those measures that the scenario has, if it has any. `columns` gives their headings and formats."""
    known = (
        known_measures(results, scenario)
        if any(results.episodes_of(each, scenario) for each in policies)
        else []
    )
    columns = {name: column for name, column in columns.items() if name in known}
    rows = [
        [
            policy,
            *(
                cell(results.summary(policy, scenario, name), style=style)
                for name, (_, style) in columns.items()
            ),
        ]
        for policy in policies
    ]
    return [TableSpec("", ["policy", *(heading for heading, _ in columns.values())], rows)] if columns else []


def _policy_row(results: ResultSet, policy: str, scenario: str, stick: RankingMetric) -> list[str]:
    main, episodes = results.summary(policy, scenario, stick.measure), results.episodes_of(policy, scenario)
    failed = len(results.seeds) - len(episodes)
    row = [
        policy + f" ({failed} failed)" * bool(failed),
        cell(main),
        interval(main),
        cell(main, "median"),
        cell(main, "std", ".2f"),
        cell(results.summary(policy, scenario, "oldest_task_age"), "max", ".0f"),
        cell(
            results.summary(policy, scenario, "service_time_mean" if stick is _THROUGHPUT else "throughput")
        ),
    ]
    if _ends(results.scenarios[scenario]):
        unfinished = sum(episode.measures["makespan"] is None for episode in episodes)
        makespan = cell(results.summary(policy, scenario, "makespan"), style=".0f")
        row.append(makespan + f" ({unfinished} unfinished)" * bool(unfinished))
    return row


def _pair_row(results: ResultSet, policy: str, other: str, scenario: str, stick: RankingMetric) -> list[str]:
    paired = results.difference(policy, other, scenario, stick.measure)
    ours, theirs = (results.summary(each, scenario, "oldest_task_age") for each in (policy, other))
    return [
        f"{policy} - {other}",
        cell(paired, style="+.1f"),
        interval(paired, "+.1f"),
        _verdict(paired, stick.sign),
        f"{ours.max - theirs.max:+.0f}" if ours and theirs else "-",
    ]


def _lead(results: ResultSet, first: str, second: str, scenario: str, stick: RankingMetric) -> str:
    paired = results.difference(first, second, scenario, stick.measure)
    gap = f"{cell(paired, style='+.1f')}, 95% interval {interval(paired, '+.1f')}"
    if paired is None or paired.low is None:
        finding = f"One seed gives no interval, so nothing shows that {first} is ahead of {second}."
    elif _verdict(paired, stick.sign) == "better":
        finding = f"{first} is ahead of the next policy, {second} ({gap})."
    else:
        finding = f"These seeds do not show that {first} is ahead of the next policy, {second} ({gap})."
    few = f" Under {_FEW_SEEDS} seeds say little; try 10." * (len(results.seeds) < _FEW_SEEDS)
    return f"The ranking is by {stick.reason}. {finding}{few}"


def limit_parts(results: ResultSet, scenario: str) -> list[Part]:
    """What became of the demand and the robots' time, and a line on each policy's limit."""
    typical = {
        policy: found
        for policy in ranked(results, scenario)
        if (found := typical_limit(results, policy, scenario))
    }
    columns = {name: (name, ",.0f") for name in ("refused", "unfinished")}
    columns |= {f"time_{name}": (name, ".0%") for name in ACTIVITIES}
    lines = [f"limit for {policy}: {episode.limit}. {episode.advice}" for policy, episode in typical.items()]
    return [*_measure_tables(results, list(typical), scenario, columns), *lines]


def failure_lines(results: ResultSet) -> list[str]:
    return [f"failed: {f.policy} on {f.scenario}, seed {f.seed}: {f.error}" for f in results.failures]


def results_tables(results: ResultSet, baseline: str | None = None, all_pairs: bool = False) -> Group:
    baseline, parts = choose_baseline(list(results.policies), baseline), list[Part]()
    for scenario in results.scenarios:
        parts += ranking_parts(results, scenario, baseline, all_pairs) + limit_parts(results, scenario)
    return as_group([*parts, *failure_lines(results)])
