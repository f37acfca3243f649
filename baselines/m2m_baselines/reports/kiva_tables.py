"""Every method on the kiva instances, and beside the published figures."""

import itertools
from statistics import fmean
from typing import Any

from rich.console import Group

from m2m_baselines.evaluation.episodes import Episode
from m2m_baselines.evaluation.results import ResultSet
from m2m_baselines.reports.ranking import failure_lines
from m2m_baselines.reports.tables import make_table, plain
from m2m_baselines.suites.kiva import Instance
from m2m_baselines.suites.published import REFERENCES, Figures, Reference

_STYLES = {"service_time_mean": ".1f", "makespan": ",.0f", "ms": ".2f"}
Means = dict[tuple[str, Instance], dict[str, float]]
"""The mean of each measure over the seeds, by policy and instance.

Cases with a failed or unfinished seed are missing.
"""


def kiva_tables(results: ResultSet, instances: list[Instance], published: dict[str, Figures]) -> Group:
    means = _means(results, instances)
    by_rate = {rate: list(some) for rate, some in itertools.groupby(instances, lambda each: each.rate)}
    parts: list[Any] = []
    for rate, some in by_rate.items():
        rows = [[policy, *(_cell(means.get((policy, each))) for each in some)] for policy in results.policies]
        parts += [
            plain(f"{rate:g} tasks a step: mean service time / makespan / CPU ms a step"),
            make_table(["policy", *(f"{each.robots} robots" for each in some)], rows),
        ]
    parts += _summary(results, by_rate, means) + _against_published(instances, published, means)
    unfinished = sum(episode.measures["makespan"] is None for episode in results.episodes)
    blocked = sum(episode.measures["blocked_moves"] for episode in results.episodes)
    minutes = sum(episode.timing["cpu_seconds"] or 0 for episode in results.episodes) / 60
    closing = (
        f"{len(results.episodes):,} episodes took {minutes:.1f} CPU minutes. "
        f"Unfinished episodes: {unfinished:,}. Blocked moves: {blocked:,}."
    )
    return Group(*parts, *map(plain, [closing, *failure_lines(results)]))


def _ms(episode: Episode) -> float:
    """The policy's own time. One that does not report it is charged with the whole step."""
    own = [ms for part in ("allocation_ms", "planning_ms") if (ms := episode.timing[part]) is not None]
    return sum(own) if own else 1000 * (episode.timing["cpu_seconds"] or 0) / episode.measures["steps"]


def _means(results: ResultSet, instances: list[Instance]) -> Means:
    means = {}
    for policy, instance in itertools.product(results.policies, instances):
        episodes = results.episodes_of(policy, instance.name)
        runs = [{**each.measures, "ms": _ms(each)} for each in episodes if each.measures["makespan"]]
        if len(runs) == len(results.seeds):
            means[policy, instance] = {name: fmean(run[name] for run in runs) for name in _STYLES}
    return means


def _cell(figures: dict[str, float] | None) -> str:
    if figures is None:
        return "unfinished"
    return " / ".join(format(figures[name], style) for name, style in _STYLES.items())


def _summary(results: ResultSet, by_rate: dict[float, list[Instance]], means: Means) -> list[Any]:
    instances = list(itertools.chain(*by_rate.values()))
    whole = [policy for policy in results.policies if all((policy, each) in means for each in instances)]

    def mean(policy: str, measure: str = "service_time_mean") -> float:
        return fmean(means[policy, each][measure] for each in instances)

    def above_best(policy: str, instance: Instance) -> float:
        times = {other: means[other, instance]["service_time_mean"] for other in whole}
        return times[policy] / min(times.values()) - 1

    rows = [
        [
            policy,
            *(format(mean(policy, name), style) for name, style in _STYLES.items()),
            *(f"{fmean(above_best(policy, each) for each in some):.1%}" for some in by_rate.values()),
        ]
        for policy in sorted(whole, key=mean)
    ]
    rows += [[policy, "unfinished"] for policy in results.policies if policy not in whole]
    planners = ", ".join(dict.fromkeys(facts["planner"] for facts in results.policies.values()))
    title = (
        f"Means over {len(instances)} instances and {len(results.seeds)} seeds (planners: {planners}). "
        "Under each rate is how far service time is above the best here."
    )
    header = ["policy", "service time", "makespan", "CPU ms", *(f"{rate:g}" for rate in by_rate)]
    return [plain(title), make_table(header, rows)]


def _against_published(instances: list[Instance], published: dict[str, Figures], means: Means) -> list[Any]:
    rows = [
        row
        for reference in REFERENCES
        if (row := _published_row(reference, published.get(reference.file, {}), instances, means))
    ]
    if not rows:
        return []
    header = ["policy", "against", "instances", "mean", "least", "most", "at", "time, largest fleet"]
    title = "Ours against the published figures. Their times are from other machines, and the worst ratio is shown."
    return [plain(title), make_table(header, rows)]


def _published_row(
    reference: Reference, figures: Figures, instances: list[Instance], means: Means
) -> list[str] | None:
    def ratios(measure: str, column: str, allowance: int = 0) -> dict[Instance, float]:
        return {
            each: means[reference.policy, each][measure] / (theirs + allowance)
            for each in instances
            if (reference.policy, each) in means
            and (theirs := figures.get(column, {}).get((each.rate, each.robots)))
        }

    if not (found := ratios(reference.measure, reference.column, reference.allowance)):
        return None
    largest, worst = max(each.robots for each in instances), max(found, key=found.__getitem__)
    times = [
        ratio for each, ratio in ratios("ms", f"{reference.column}_ms").items() if each.robots == largest
    ]
    return [
        reference.policy,
        reference.column + f" + {reference.allowance}" * bool(reference.allowance),
        str(len(found)),
        *(f"{pick(found.values()) - 1:+.1%}" for pick in (fmean, min, max)),
        worst.name,
        f"{max(times):.3f}" if times else "-",
    ]
