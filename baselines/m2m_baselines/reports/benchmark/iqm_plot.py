"""The standings of m2m-bench-1 as a picture."""

import functools
import textwrap

import numpy as np
from matplotlib.figure import Figure

from m2m_baselines.evaluation.aggregates import bootstrap, profile
from m2m_baselines.reports.benchmark.rows import conditions
from m2m_baselines.reports.benchmark.standings import Standings
from m2m_baselines.reports.plots import add_legend, png_bytes
from m2m_baselines.reports.tables import plain
from m2m_baselines.suites.benchmark.protocol import REFERENCE
from m2m_env.render.palette import line_colour

CAPTION = (
    "On the left is each policy's IQM with its interval, and its geometric mean. "
    "On the right is the share of its runs above each score."
)


def standings_png(standings: Standings) -> bytes:
    """The interquartile means and the performance profiles, each with its 95% interval."""
    ranking = standings.ranking()
    figure = Figure((11, 4.4), layout="constrained")
    means, profiles = figure.subplots(1, 2, width_ratios=(2, 3))
    scores = {policy: standings.scores(policy) for policy in ranking}
    thresholds = np.linspace(
        min(s.min() for s in scores.values()) - 0.05, max(s.max() for s in scores.values()) + 0.05, 200
    )
    share_above, lines = functools.partial(profile, thresholds=thresholds), []
    for place, policy in enumerate(ranking):
        colour, iqm = line_colour(list(standings.results.policies).index(policy)), standings.iqm(policy)
        means.barh(place, iqm.high - iqm.low, 0.5, iqm.low, color=colour, alpha=0.5)
        means.vlines(iqm.value, place - 0.25, place + 0.25, color=colour)
        means.annotate(f"{iqm.value:.3f}", (iqm.high, place), (5, 0), textcoords="offset points", va="center")
        every = standings.geometric_mean(policy).value
        marks = means.plot(every, place + 0.38, "^", color=colour, markeredgecolor="black", markersize=5)
        lines += profiles.plot(thresholds, share_above(scores[policy]), color=colour)
        profiles.fill_between(
            thresholds, *bootstrap(share_above, scores[policy]), color=colour, alpha=0.2, linewidth=0
        )
    means.set_yticks(range(len(ranking)), [plain(label).plain for label in ranking], parse_math=False)
    add_legend(means, marks, ["geometric mean"])
    means.use_sticky_edges = False
    means.margins(x=0.25)
    means.set(title="Interquartile mean", xlabel=f"score ({REFERENCE} = 1)", ylim=(len(ranking) - 0.3, -0.6))
    profiles.set(title="Performance profile", xlabel="score", ylabel="share of runs that score higher")
    add_legend(profiles, lines, ranking, "upper right")
    figure.suptitle(textwrap.fill(plain(conditions(standings)).plain, 130), parse_math=False)
    return png_bytes(figure)
