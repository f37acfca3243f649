"""The standings of m2m-bench-2 as a picture."""

import textwrap
from typing import Any

from matplotlib import ticker
from matplotlib.figure import Figure

from m2m_baselines.reports.benchmark.rows import conditions
from m2m_baselines.reports.benchmark.standings import OUTSIDE, Standings
from m2m_baselines.reports.benchmark.track_rows import OVERALL, leader_rows, listed_policies
from m2m_baselines.reports.plots import add_legend, png_bytes
from m2m_baselines.reports.spreadsheets import Rows
from m2m_baselines.reports.tables import plain
from m2m_baselines.suites.benchmark.protocol import REFERENCE
from m2m_env.render.palette import line_colour

CAPTION = (
    "Above are the scores with their intervals, overall and in each track. "
    "Below is each policy's score against the CPU time that it takes for a step."
)
_REAL_TIME_MS = 1000
_Styles = dict[str, tuple[int, str]]
"""Each policy's place in the picture, from 1, and its colour."""


def _interval(row: dict[str, Any]) -> list[list[float]]:
    """The reach of an error bar to either side. One seed gives none."""
    is_known = row["score_high"] < float("inf")
    return [[row["score"] - row["score_low"]], [row["score_high"] - row["score"]]] if is_known else [[0], [0]]


def _draw_scores(axes: Any, rows: Rows, styles: _Styles) -> None:
    for row in rows:
        place, colour = styles[row["policy"]]
        style = {"color": colour, "markeredgecolor": "black", "markeredgewidth": 0.5}
        axes.errorbar(row["score"], place, xerr=_interval(row), fmt="o", **style)
        axes.plot(row["tail"], place + 0.27, "^", markersize=4.5, **style)
        if "fresh" in row:
            axes.plot(row["fresh"], place - 0.27, "s", markersize=4, **style)
    axes.axvline(1, color="grey", linewidth=0.8, zorder=0)
    axes.grid(axis="y", color="#eeeeee")
    axes.set(title=rows[0]["track"], axisbelow=True)


def _draw_compute(axes: Any, rows: Rows, styles: _Styles) -> None:
    rows = [row for row in rows if row["cpu_ms_a_step"]]
    for row in rows:
        (place, colour), spot = styles[row["policy"]], (row["cpu_ms_a_step"], row["score"])
        axes.errorbar(
            *spot,
            yerr=_interval(row),
            fmt="o" if row["real_time"] else "X",
            color=colour,
            mec="black",
            mew=0.5,
        )
        axes.annotate(place, spot, (6, -3), textcoords="offset points", fontsize=9)
    if any(row["cpu_ms_a_step"] > _REAL_TIME_MS / 10 for row in rows):
        add_legend(
            axes, [axes.axvline(_REAL_TIME_MS, color="grey", linestyle="--")], ["real time on one core"]
        )
    axes.axhline(1, color="grey", linewidth=0.8, zorder=0)
    axes.set(xscale="log", xlabel="the policy's CPU time for a step (ms)", ylabel=f"score ({REFERENCE} = 1)")
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.set_title(
        "Score against compute"
        + " (a cross is too slow for real time)" * any(not r["real_time"] for r in rows)
    )


def standings_png(standings: Standings) -> bytes:
    policies, rows = listed_policies(standings), leader_rows(standings)
    labels = list(standings.results.policies)
    styles = {policy: (place, line_colour(labels.index(policy))) for place, policy in enumerate(policies, 1)}
    groups = {row["track"]: [each for each in rows if each["track"] == row["track"]] for row in rows}
    groups.pop(OUTSIDE, None)
    height = 1.3 + 0.3 * len(policies)
    figure = Figure((11, height + 4.2), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=(height, 3.8))
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    panels = above.subplots(1, len(groups), sharex=True, sharey=True)
    for axes, each in zip(panels, groups.values(), strict=True):
        _draw_scores(axes, each, styles)
    names = [
        f"{textwrap.fill(plain(policy).plain[:70], 35)}  {place}" for policy, (place, _) in styles.items()
    ]
    panels[0].set_yticks(range(1, len(policies) + 1), names, parse_math=False)
    panels[0].set_ylim(len(policies) + 0.7, 0.3)
    key = f"● score ({REFERENCE} = 1)     ▲ of the slowest 5%" + "     ■ on fresh seeds" * bool(
        standings.fresh_seeds
    )
    above.supxlabel(key, fontsize=10)
    _draw_compute(below.subplots(), groups[OVERALL], styles)
    figure.suptitle(textwrap.fill(plain(conditions(standings)).plain, 120), parse_math=False)
    return png_bytes(figure)
