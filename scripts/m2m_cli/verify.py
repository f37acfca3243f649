"""m2m verify"""

from pathlib import Path
from statistics import fmean
from typing import Annotated

from typer import Argument, Exit, Option

from m2m_baselines import Episode, Leaderboard
from m2m_baselines.evaluation.provenance import library_versions
from m2m_baselines.reports.benchmark import iqm_tables, track_tables
from m2m_baselines.reports.tables import Fitted, TableSpec
from m2m_baselines.suites.benchmark.verification import Check, play_again
from m2m_cli import settings
from m2m_cli.sweeping import compile_once
from m2m_cli.terminal import progress_bar, say, show
from m2m_env.errors import InputError, counted
from m2m_env.files.suite_scenarios import BENCH_1

_MOST_SHOWN = 10


def verify(
    results: Annotated[Path, Argument(help="The results.json of `m2m bench`, or the folder that holds it.")],
    policy: Annotated[
        list[str] | None,
        Option(metavar="LABEL", help="Only this policy and the reference. Repeat it for several."),
    ] = None,
    quick: Annotated[bool, Option("--quick", help="One seed of each scenario, drawn at random.")] = False,
    import_code: Annotated[
        bool,
        Option("--import-code", help="Let the file name code to run, as module:name. Read that code first."),
    ] = False,
    workers: settings.Workers = None,
    scheduler: settings.Scheduler = None,
) -> None:
    board = Leaderboard.load(results)
    try:
        claims = list((iqm_tables if board.suite == BENCH_1 else track_tables).sheets(board))
    except (LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{results} is damaged: {error!r}") from None
    compile_once()
    with progress_bar("episodes") as report:
        checks = play_again(board.results, policy, quick, import_code, workers, scheduler, report)
    show(Fitted([*claims, _table(board, checks)]), 100)
    wrong = [(check.claimed, text) for check in checks if (text := check.difference())]
    for episode, text in wrong[:_MOST_SHOWN]:
        say(f"differs: {episode.policy} on {episode.scenario}, seed {episode.seed}: {text}")
    if wrong:
        for name, version in library_versions().items():
            if (theirs := board.results.libraries.get(name)) != version:
                say(f"The file was made with {name} {theirs}, and this is {version}.")
        say(f"error: not verified; {len(wrong):,} of {counted(len(checks), 'episode')} came out otherwise")
        raise Exit(1)
    total = len(board.results.episodes)
    print(
        f"Verified: {len(checks):,} of the file's {counted(total, 'episode')} were played again, and none differs."
    )


def _table(board: Leaderboard, checks: list[Check]) -> TableSpec:
    """CPU time depends on the machine, so it is shown and not judged."""
    rows = []
    for label in dict.fromkeys(check.claimed.policy for check in checks):
        own = [check for check in checks if check.claimed.policy == label]
        seconds = (
            [each.timing["cpu_seconds"] or 0 for each in side if isinstance(each, Episode)]
            for side in zip(*own, strict=True)
        )
        recipe = board.results.policies[label].get("recipe", label)
        rows.append(
            [
                label + f" (built as {recipe})" * (recipe != label),
                f"{len(own):,}",
                f"{sum(check.difference() is None for check in own):,}",
                *(f"{fmean(each):.2f}" if each else "-" for each in seconds),
            ]
        )
    return TableSpec("Played again", ["policy", "episodes", "the same", "CPU seconds, claimed", "here"], rows)
