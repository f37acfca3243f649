"""One HTML file with the ranking, the plot and a replay. It needs no network, and users' names stay text in it."""

import base64
import html
from collections.abc import Iterable, Sequence

from m2m_baselines.evaluation.results import ResultSet
from m2m_baselines.reports.ranking import failure_lines, limit_parts
from m2m_baselines.reports.tables import LOSS, Part, plain
from m2m_baselines.suites.benchmark.fresh_seeds import FRESH_SEEDS
from m2m_env.files.recording import Recording
from m2m_env.render.page import page_bytes
from m2m_env.render.palette import line_colour


def report_bytes(
    results: ResultSet,
    title: str,
    ranking: Iterable[Part],
    plot: tuple[bytes, str],
    recordings: Sequence[Recording],
) -> bytes:
    """The report as HTML. `plot` is a PNG and its description."""
    picture, caption = base64.b64encode(plot[0]).decode(), plot[1]
    size = "single" if len(results.scenarios) == 1 else "several"
    problems = [*failure_lines(results), *(f"warning: {line}" for line in results.warning_lines())]
    before = [
        _tag("h1", title),
        _tag("p", _conditions(results)),
        *([_tag("h2", "Failures and warnings"), *map(_part, problems)] if problems else []),
        _tag("h2", "Ranking"),
        *map(_part, ranking),
        _tag("h2", "Plot"),
        _tag("p", caption),
        f'<div class="scroll"><img class="{size}" alt="{_text(caption)}" src="data:image/png;base64,{picture}"></div>',
    ]
    if recordings:
        before += [
            _tag("h2", "Replay"),
            _tag("p", "This shows how the policies work. One episode does not rank them."),
        ]
    after = [_tag("h2", "What limited each policy")]
    for scenario in results.scenarios:
        parts = "".join(map(_part, limit_parts(results, scenario))) or _tag("p", "These results do not say.")
        after.append(f"<details{' open' * (size == 'single')}>{_tag('summary', scenario)}{parts}</details>")
    after.append(_tag("p", "Made with " + ", ".join(map(" ".join, results.libraries.items())) + "."))
    return page_bytes(recordings, title, _article(before), _article(after), _run_colours(results, recordings))


def _run_colours(results: ResultSet, recordings: Sequence[Recording]) -> list[str]:
    """A recording has its policy's colour in the plot, or else one that no policy has."""
    labels, colours = list(results.policies), []
    for spare, recording in enumerate(recordings, len(labels)):
        named = [label for label in labels if f"{recording.title} ".startswith(f"{label} ")]
        colour = line_colour(labels.index(max(named, key=len)) if named else spare)
        colours.append(line_colour(spare) if colour in colours else colour)
    return colours


def _conditions(results: ResultSet) -> str:
    seeds = [seed for seed in results.seeds if seed not in FRESH_SEEDS] or results.seeds
    fresh = f", and {len(results.seeds) - len(seeds)} fresh ones" * (seeds != results.seeds)
    planners = dict.fromkeys(facts["planner"] for facts in results.policies.values())
    is_run = len(seeds) > 2 and seeds == list(range(seeds[0], seeds[0] + len(seeds)))
    reacts = [not each["tasks"] and each.get("demand") != "fixed" for each in results.scenarios.values()]
    same = "orders" if all(each.get("order_slots") for each in results.scenarios.values()) else "tasks"
    demand = (
        f"{'The' if all(reacts) else 'In some scenarios, the'} stream of tasks reacts to each policy, as in the M2M "
        "paper; set demand=fixed to give all policies the same tasks."
        if any(reacts)
        else f"On each seed, every policy faced the same {same}."
    )
    return (
        f"Seeds: {f'{seeds[0]} to {seeds[-1]}' if is_run else ', '.join(map(str, seeds))}{fresh}. "
        f"Planner: {'; '.join(planners)}. {demand} "
        "Each 95% interval covers the luck of the seeds, and not the choice of scenarios."
    )


def _text(text: str) -> str:
    return html.escape(plain(text).plain)


def _tag(name: str, text: str) -> str:
    return f"<{name}>{_text(text)}</{name}>"


def _cell(text: str) -> str:
    is_loss = text == "worse" or LOSS in text
    return f'<td class="loss">{_text(text)}</td>' if is_loss else _tag("td", text)


def _part(part: Part) -> str:
    if isinstance(part, str):
        return _tag("p", part)
    # A phone shows only the first columns, so the verdict follows the name.
    order = sorted(
        range(len(part.header)), key=lambda column: column > 0 and part.header[column] != "verdict"
    )
    head = "".join(_tag("th", part.header[column]) for column in order)
    body = "".join(f"<tr>{''.join(_cell(row[column]) for column in order)}</tr>\n" for row in part.rows)
    table = f'<div class="scroll"><table><thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table></div>'
    return (_tag("h3", part.title) if part.title else "") + table


def _article(pieces: list[str]) -> str:
    return "\n".join(["<article>", *pieces, "</article>\n"])
