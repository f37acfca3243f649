"""A search for a fleet size as a table, a verdict and a picture."""

import textwrap

from rich.table import Table

from m2m_baselines.evaluation.episodes import Episode
from m2m_baselines.reports.ranking import typical_limit
from m2m_baselines.reports.spreadsheets import Rows
from m2m_baselines.reports.tables import make_table, plain
from m2m_baselines.suites.remedies import Remedy
from m2m_baselines.suites.sizing import ON_TIME, WORTHWHILE, Fleet, best_fleet, smallest
from m2m_env.errors import counted
from m2m_env.render.palette import DISTINCT


def _typical(fleet: Fleet) -> Episode:
    first = fleet.results.episodes[0]
    return typical_limit(fleet.results, first.policy, first.scenario) or first


def _has_orders(fleet: Fleet) -> bool:
    return "orders_done" in fleet.results.episodes[0].measures


def _time_name(fleet: Fleet, measure: str) -> str:
    return f"{'mean' if measure == ON_TIME else measure} {'order' if _has_orders(fleet) else 'service'} time"


def _outcome(fleet: Fleet, measure: str) -> str:
    if fleet.on_time is None:
        return f"a {_time_name(fleet, measure)} of {fleet.service_time:,.1f}"
    return f"{fleet.on_time:.1%} of orders on time"


def _aim(target: float, measure: str) -> str:
    return f"{100 * target:g}% on time" if measure == ON_TIME else f"{target:g} steps"


def fleet_rows(fleets: list[Fleet]) -> Rows:
    return [
        {
            "n_robots": fleet.n_robots,
            "pool_size": fleet.results.scenarios[_typical(fleet).scenario]["pool_size"],
            **({} if fleet.n_chargers is None else {"n_chargers": fleet.n_chargers}),
            "throughput": fleet.throughput,
            "order_time" if _has_orders(fleet) else "service_time": fleet.service_time,
            **({} if fleet.on_time is None else {"on_time_share": fleet.on_time}),
            "oldest_task_age": max(episode.measures["oldest_task_age"] for episode in fleet.results.episodes),
            "keeps_up": fleet.keeps_up,
            "meets_target": fleet.meets_target,
            "limit": _typical(fleet).limit,
        }
        for fleet in fleets
    ]


def fleet_table(fleets: list[Fleet], measure: str) -> Table:
    rows = [
        [
            f"{row['n_robots']:,}",
            f"{row['pool_size']:,}",
            *([] if fleet.n_chargers is None else [f"{fleet.n_chargers:,}"]),
            f"{row['throughput']:,.1f}",
            f"{fleet.service_time:,.1f}",
            *([] if fleet.on_time is None else [f"{fleet.on_time:.1%}"]),
            f"{row['oldest_task_age']:,}",
            "met" if row["meets_target"] else "missed" if row["keeps_up"] else "falls behind",
            row["limit"],
        ]
        for fleet, row in zip(fleets, fleet_rows(fleets), strict=True)
    ]
    return make_table(
        [
            "robots",
            "pool",
            *["chargers"] * (fleets[0].n_chargers is not None),
            "tasks/min",
            f"{_time_name(fleets[0], measure)} (steps)",
            *["on time"] * (measure == ON_TIME),
            "oldest task (steps)",
            "target",
            "limit",
        ],
        rows,
    )


def verdict(fleets: list[Fleet], target: float, measure: str) -> str:
    if enough := smallest(fleets):
        return (
            f"The smallest fleet that meets the target of {_aim(target, measure)} is {enough.n_robots:,}, "
            f"with {_outcome(enough, measure)}."
        )
    best, least = best_fleet(fleets), min(fleets, key=lambda fleet: (not fleet.keeps_up, fleet.service_time))
    why = (
        f" No smaller fleet comes within {1 - WORTHWHILE:.0%} of the least, which is {least.service_time:,.1f} with "
        f"{least.n_robots:,}, and so small a gain is not worth more robots."
    )
    return (
        f"No fleet of up to {fleets[-1].n_robots:,} meets the target of {_aim(target, measure)}. "
        f"The best is {best.n_robots:,}, with {_outcome(best, measure)}."
        f"{why * (best is not least and measure != ON_TIME)} "
        f"{_obstacle([fleet for fleet in fleets if fleet.n_robots >= best.n_robots])}"
    )


def charger_line(fleet: Fleet, measure: str) -> str:
    chargers = counted(fleet.n_chargers or 0, "charger")
    return f"That fleet needs {chargers}, with which it had {_outcome(fleet, measure)}."


def remedy_lines(remedies: list[Remedy], measure: str) -> list[str]:
    """What each change to the site did when it was run."""
    return [
        f"With {change}, the target is {'met' if fleet.meets_target else 'still missed'}: "
        f"a run of {counted(fleet.n_robots, 'robot')} had {_outcome(fleet, measure)}"
        f"{'' if fleet.keeps_up else ', and fell behind'}."
        for change, _, fleet in remedies
    ]


def _obstacle(fleets: list[Fleet]) -> str:
    """A sentence on what keeps the best fleet, which is `fleets[0]`, and the larger ones from doing better."""
    for fleet in fleets:
        episode = _typical(fleet)
        if episode.limit == "arrivals":
            return (
                f"With {fleet.n_robots:,}, tasks seldom wait, so the trips themselves take too long; "
                "raise the target, or change the layout, the handling times or the policy."
            )
        if "raise n_robots" not in episode.advice:
            return f"The limit with {fleet.n_robots:,}: {episode.limit}. {episode.advice}"
    if len(fleets) == 1:
        return "The limit of the largest: robots. Allow more with --most."
    return "The limit of the largest: robots, but more of them gained little; try a roomier layout or another policy."


def sizing_png(fleets: list[Fleet], target: float, measure: str, title: str) -> bytes:
    # matplotlib is slow to import, and most commands draw nothing.
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogFormatter, MaxNLocator, PercentFormatter

    from m2m_baselines.reports.plots import add_legend, png_bytes

    figure = Figure((7.5, 6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    sizes = [fleet.n_robots for fleet in fleets]
    top.plot(sizes, [fleet.throughput for fleet in fleets], "o-", color=DISTINCT[0])
    top.set(ylabel="tasks/min", ylim=(0, 1.1 * max(1, *(fleet.throughput for fleet in fleets))))
    # matplotlib's own wrapping would read a name with $ in it as a formula.
    top.set_title(textwrap.fill(plain(title).plain, 90), parse_math=False, fontsize=10)
    values = {
        fleet.n_robots: fleet.service_time if fleet.on_time is None else fleet.on_time for fleet in fleets
    }
    bottom.plot(sizes, list(values.values()), "o-", color=DISTINCT[0])
    lines, labels = (
        [bottom.axhline(target, linestyle="--", color=DISTINCT[1])],
        [f"target: {_aim(target, measure)}"],
    )
    if behind := [fleet for fleet in fleets if not fleet.keeps_up]:
        points = [fleet.n_robots for fleet in behind], [values[fleet.n_robots] for fleet in behind]
        lines += bottom.plot(*points, "o", color=DISTINCT[0], markerfacecolor="white")
        labels.append("falls behind the demand")
    if enough := smallest(fleets):
        top.axvline(enough.n_robots, linestyle=":", color=DISTINCT[2])
        lines.append(bottom.axvline(enough.n_robots, linestyle=":", color=DISTINCT[2]))
        labels.append(f"smallest fleet: {enough.n_robots:,}")
    bottom.xaxis.set_major_locator(MaxNLocator(integer=True))
    if measure == ON_TIME:
        bottom.set(xlabel="robots", ylabel="orders on time", ylim=(-0.03, 1.05))
        bottom.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        bottom.set(xlabel="robots", ylabel=f"{_time_name(fleets[0], measure)} (steps)", yscale="log")
        bottom.yaxis.set_major_formatter(LogFormatter())
        bottom.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    add_legend(bottom, lines, labels, "best")
    return png_bytes(figure)
