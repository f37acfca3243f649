"""Our figures beside those of the M2M paper."""

from typing import Any

from rich.console import Group

from m2m_baselines.evaluation.results import ResultSet
from m2m_baselines.evaluation.statistics import Summary
from m2m_baselines.reports.tables import cell, interval, make_table, plain
from m2m_baselines.suites.paper import INITIAL_ALLOCATION_MS, POLICIES, SETTINGS


def paper_tables(results: ResultSet, timings: dict[tuple[str, int], Summary | None]) -> Group:
    names = list(SETTINGS)
    header = ["", "paper", "mean", "median", "std", "95% interval", "oldest task", "alloc. CPU ms"]
    parts: list[Any] = []
    for title, scenarios in (
        ("Table II: layouts", names[:3]),
        ("Table III: densities", [names[0], *names[3:]]),
    ):
        rows = [_row(results, scenario, policy) for scenario in scenarios for policy in results.policies]
        parts += [plain(f"{title} (tasks/min)"), make_table(header, rows)]
    rows = [
        [
            f"{layout}, {size} robots and tasks",
            str(INITIAL_ALLOCATION_MS[layout, size]),
            cell(ms, "mean", ".2f"),
            cell(ms, "std", ".2f"),
        ]
        for (layout, size), ms in timings.items()
    ]
    parts += [plain("Table IV: initial allocation (CPU ms)"), make_table(header[:3] + header[4:5], rows)]
    return Group(*parts)


def _row(results: ResultSet, scenario: str, policy: str) -> list[str]:
    throughput = results.summary(policy, scenario)
    return [
        f"{scenario} {policy}",
        f"{SETTINGS[scenario][2][POLICIES.index(policy)]:.1f}" if policy in POLICIES else "-",
        cell(throughput),
        cell(throughput, "median"),
        cell(throughput, "std", ".2f"),
        interval(throughput),
        cell(results.summary(policy, scenario, "oldest_task_age"), "max", ".0f"),
        cell(results.summary(policy, scenario, "allocation_ms"), style=".2f"),
    ]
