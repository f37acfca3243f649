"""One HTML file with the ranking, the plot and a replay. It needs no network, and users' names stay text in it."""

import base64
import html
from collections.abc import Iterable, Sequence

from m2m_baselines.evaluation.results import Findings
from m2m_baselines.reports.ranking import failure_lines, limit_parts
from m2m_baselines.reports.tables import Part, plain
from m2m_env.files.recording import Recording
from m2m_env.render.page import page_bytes


def report_bytes(
    results: Findings,
    title: str,
    ranking: Iterable[Part],
    plot: tuple[bytes, str],
    recordings: Sequence[Recording],
) -> bytes:
    """`plot` is a PNG, and the words that say what it shows."""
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
    return page_bytes(recordings, title, _article(before), _article(after))


def _conditions(results: Findings) -> str:
    seeds, planners = results.seeds, dict.fromkeys(facts["planner"] for facts in results.policies.values())
    is_run = len(seeds) > 2 and seeds == list(range(seeds[0], seeds[0] + len(seeds)))
    reacts = [not each["tasks"] and each.get("demand") != "fixed" for each in results.scenarios.values()]
    demand = (
        f"{'The' if all(reacts) else 'In some scenarios, the'} stream of tasks reacts to each policy, as in the M2M "
        "paper; set demand=fixed to give all policies the same tasks."
        if any(reacts)
        else "On each seed, every policy faced the same tasks."
    )
    return (
        f"Seeds: {f'{seeds[0]} to {seeds[-1]}' if is_run else ', '.join(map(str, seeds))}. "
        f"Planner: {'; '.join(planners)}. {demand} "
        "Each 95% interval covers the luck of the seeds, and not the choice of scenarios."
    )


def _text(text: str) -> str:
    return html.escape(plain(text).plain)


def _tag(name: str, text: str) -> str:
    return f"<{name}>{_text(text)}</{name}>"


def _part(part: Part) -> str:
    if isinstance(part, str):
        return _tag("p", part)
    head = "".join(_tag("th", name) for name in part.header)
    body = "".join(f"<tr>{''.join(_tag('td', text) for text in row)}</tr>\n" for row in part.rows)
    table = f'<div class="scroll"><table><thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table></div>'
    return (_tag("h3", part.title) if part.title else "") + table


def _article(pieces: list[str]) -> str:
    return "\n".join(["<article>", *pieces, "</article>\n"])
