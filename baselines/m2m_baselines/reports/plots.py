"""Pictures of results. They need no display and leave matplotlib's global state alone."""

import io
import warnings
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from m2m_baselines.evaluation.results import ResultSet
from m2m_baselines.reports.tables import plain
from m2m_env.render.palette import DISTINCT, line_colour


def png_bytes(figure: Figure) -> bytes:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=110)
    return buffer.getvalue()


def add_legend(
    axes: Any, lines: list[Any], labels: list[str], place: str = "lower right", **options: Any
) -> None:
    legend = axes.legend(lines, ["-"] * len(lines), fontsize=8, loc=place, framealpha=0.85, **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=plain(label).plain, parse_math=False)  # a user's name is no formula


def throughput_png(results: ResultSet) -> bytes:
    """Rolling throughput, one panel a scenario: the mean over seeds, and a band of one standard deviation."""
    columns = min(3, len(results.scenarios))
    rows = -(-len(results.scenarios) // columns)
    # A long legend would hide the lines, so it gets room below its panel, in inches.
    below = 0.17 * len(results.policies) if len(results.policies) > 6 else 0
    figure = Figure((max(7.0, 4.6 * columns), (3.9 + below) * rows), layout="constrained")
    for place, scenario in enumerate(results.scenarios, 1):
        axes = figure.add_subplot(rows, columns, place)
        series = {
            policy: [e.per_minute for e in results.episodes_of(policy, scenario)]
            for policy in results.policies
        }
        series = {policy: runs for policy, runs in series.items() if runs and all(runs)}
        window = max(1, min([30, *(len(run) // 6 for runs in series.values() for run in runs)]))
        lines, labels = [], []
        for policy, runs in series.items():
            minutes = min(map(len, runs))
            rolling = np.array(
                [np.convolve(run[:minutes], np.ones(window) / window, "valid") for run in runs]
            )
            time, mean, std = np.arange(window, minutes + 1), rolling.mean(axis=0), rolling.std(axis=0)
            colour = line_colour(list(results.policies).index(policy))
            lines += axes.plot(time, mean, "o" if len(time) == 1 else "-", color=colour)
            axes.fill_between(time, mean - std, mean + std, color=colour, alpha=0.2, linewidth=0)
            labels.append(
                f"{policy} (oldest task {max(results.values(policy, scenario, 'oldest_task_age').values()):,} steps)"
            )
        axes.set_title(plain(scenario).plain, parse_math=False)
        axes.set(xlabel="minutes", ylabel=f"tasks/min, {window}-minute mean")
        if lines and below:
            add_legend(axes, lines, labels, "upper center", bbox_to_anchor=(0.5, -0.16))
        elif lines:
            low, high = axes.get_ylim()
            axes.set_ylim(max(0, low - 0.12 * len(lines) * (high - low)), high)  # room for the legend
            add_legend(axes, lines, labels)
        else:
            axes.text(0.5, 0.5, "no episode lasted a whole minute", ha="center", transform=axes.transAxes)
    return png_bytes(figure)


def learning_curve_png(curve: list[dict[str, float]], references: dict[str, dict[str, float]]) -> bytes:
    """Plot the validation scores. A point from an old checkpoint has no score, so its throughput stands in."""
    figure = Figure((7, 5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    decisions, usual = [point["decisions"] for point in curve], max(references["nearest"]["throughput"], 1e-9)
    scores = [point.get("score", point["throughput"] / usual) for point in curve]
    lines = top.plot(decisions, scores, "o-", color=DISTINCT[0])
    lines += [
        top.axhline(reference["score"], linestyle="--", color=colour)
        for reference, colour in zip(references.values(), DISTINCT[1:], strict=False)
    ]
    add_legend(top, lines, ["in training", *references])
    top.set(ylabel="score against nearest", title="In validation")
    bottom.plot(decisions, [point["oldest_task_age"] for point in curve], "o-", color=DISTINCT[0])
    bottom.set(xlabel="decisions trained on", ylabel="oldest task (steps)", ylim=(0, None))
    return png_bytes(figure)
